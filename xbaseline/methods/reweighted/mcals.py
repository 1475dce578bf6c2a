"""mcaLS (Yang 2020): arPLS that also makes the two flanks of each peak region end up level.

(W + lam D'D + lam_2 E'E) z = W y + lam_2 E'E y_f, where E has a row for each region. With
A = W + lam D'D, Woodbury's identity gives z = inv(A) (W y + E'c), where c solves the small system
(I + lam_2 E inv(A) E') c = lam_2 E (y_f - inv(A) W y).
"""

from typing import Annotated, NamedTuple, Unpack

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ...engine.arrays import Fit, Grid, Parameters
from ...engine.declaring.keywords import Ranges, WeightedSmootherKeywords
from ...engine.declaring.rules import FlagOr, Number, Whole
from ...engine.decorators import Accessor, method
from ...kernels.arpls import arpls_rule
from ...kernels.compiler import Floats, frozen, helper, jit
from ...kernels.driver import Queue, make_queue, per_lane, refill, retire, signal_fit_weights
from ...kernels.elimination import solve_in_place
from ...kernels.interrupts import spend
from ...kernels.simd.planes import Plane, Workspace, plane, workspace
from ...kernels.weights import empty_tally, with_point
from ...kernels.whittaker import Smoother, smooth
from ...kernels.windows import blurred
from ...statistics.noise import median_noise
from ..automatic.choice import AUTOMATIC_LAM
from ..keywords import DiffOrder, Lam, MaxIter, Multiplier, Tolerance, above_diff_order
from .arpls import fit_arpls

Integers = NDArray[np.int64]
Regions = tuple[tuple[float, float], ...]

_BLUR = 1.5  # points
_MOST_FOUND = 64  # each region costs a solve in every round


class Constraints(NamedTuple):
    flanks: Integers  # [spectrum, region, side, k]: the points where E is +1 (left) and -1 (right)
    counts: Integers  # regions in each spectrum
    goals: Floats  # E y_f


@helper
def _imbalance(queue: Queue, flanks: Integers, lane: int) -> float:
    z, sigma = plane(queue.work, 1), plane(queue.sigma_plane, 0)
    total = 0.0
    for k in range(flanks.shape[1]):
        left, right = flanks[0, k], flanks[1, k]
        if len(queue.sigma):
            total += z[left, lane] * sigma[left, lane] - z[right, lane] * sigma[right, lane]
        else:
            total += z[left, lane] - z[right, lane]
    return total


@helper
def _push(flanks: Integers, force: Plane, lane: int, amount: float) -> None:
    for k in range(flanks.shape[1]):
        force[flanks[0, k], lane] = force[flanks[0, k], lane] + amount
        force[flanks[1, k], lane] = force[flanks[1, k], lane] - amount


@jit
def _mcals(
    queue: Queue,
    smoother: Smoother,
    spare: Workspace,
    constraints: Constraints,
    lam: Floats,
    lam_2: Floats,
    matrices: Floats,
    vectors: Floats,
) -> None:
    y, z, w = signal_fit_weights(queue)
    force = plane(spare, 0)
    zero = plane(spare, 1)
    flanks, counts, goals = constraints
    lane_rows = queue.lane_rows
    while refill(queue):
        stiffness = per_lane(queue, lam)
        most = 0
        smooth(smoother, stiffness, y, w, z, force, None)
        for lane, index in enumerate(lane_rows):
            for row in range(counts[index] if index >= 0 else 0):
                vectors[lane, row] = lam_2[index] * (
                    goals[index, row] - _imbalance(queue, flanks[index, row], lane)
                )
                most = max(most, row + 1)
        for column in range(most):
            spend(queue.meter, len(y))
            for lane, index in enumerate(lane_rows):
                if index >= 0 and column < counts[index]:
                    _push(flanks[index, column], force, lane, 1.0)
            smooth(smoother, stiffness, zero, w, z, force, None)
            for lane, index in enumerate(lane_rows):
                if index >= 0 and column < counts[index]:
                    _push(flanks[index, column], force, lane, -1.0)
                    for row in range(counts[index]):
                        response = _imbalance(queue, flanks[index, row], lane)
                        matrices[lane, row, column] = (row == column) + lam_2[index] * response
        for lane, index in enumerate(lane_rows):
            if index >= 0:
                solve_in_place(matrices[lane], vectors[lane], counts[index])
                for row in range(counts[index]):
                    _push(flanks[index, row], force, lane, vectors[lane, row])
        smooth(smoother, stiffness, y, w, z, force, None)
        for i in range(len(force)):
            force[i] = 0.0
        tally = empty_tally(y)
        for i in range(len(y) - 1, -1, -1):
            tally = with_point(tally, y[i], z[i])
        retire(queue, arpls_rule(y, z, w, tally))


@jit
def _place_flanks(reference: Floats, bounds: Integers, constraints: Constraints) -> None:
    """Take the nearest valid points outwards from each bound. A region that lacks them is dropped."""
    flanks, counts, goals = constraints
    width = flanks.shape[3]
    for index in range(len(reference)):
        for region in range(bounds.shape[1]):
            slot = counts[index]
            found = 0
            goal = 0.0
            for side in range(2):
                i = bounds[index, region, side]
                k = 0
                outwards = 2 * side - 1
                while 0 <= i < reference.shape[1] and k < width:
                    if not np.isnan(reference[index, i]):
                        flanks[index, slot, side, k] = i
                        k = k + 1
                        found = found + 1
                        goal = goal - outwards * reference[index, i]
                    i += outwards
            if found == 2 * width:
                goals[index, slot] = goal
                counts[index] += 1


@jit
def _find_runs(residual: Floats, floor: Floats, needed: Floats, bounds: Integers, tops: Floats) -> None:
    """Keep the tallest runs above `floor` that reach `needed`. A missing point does not end a run."""
    for index in range(len(residual)):
        outside = -1
        top = 0.0
        for i in range(residual.shape[1]):
            if residual[index, i] > floor[index]:
                top = max(top, residual[index, i])
            elif not np.isnan(residual[index, i]):
                if top > needed[index] and outside >= 0:
                    slot = 0
                    for other in range(tops.shape[1]):
                        slot = other if tops[index, other] < tops[index, slot] else slot
                    if top > tops[index, slot]:
                        tops[index, slot] = top
                        bounds[index, slot, 0] = outside
                        bounds[index, slot, 1] = i
                outside = i
                top = 0.0


def _found_bounds(
    spectra: Floats, grid: Grid, lam: Floats, diff_order: int, sigma: Floats | None
) -> Integers:
    rough = fit_arpls(spectra, grid, lam=lam, diff_order=diff_order, max_iter=49, tol=1e-3, sigma=sigma)
    residual = spectra - rough.baseline
    noise = median_noise(spectra if sigma is None else residual / sigma)
    residual = blurred(residual if sigma is None else residual / sigma, _BLUR)
    tallest = np.fmax.reduce(residual, axis=1)
    bounds = np.full((len(spectra), _MOST_FOUND, 2), -1, np.int64)
    tops = np.zeros((len(spectra), _MOST_FOUND))
    _find_runs(
        residual, np.maximum(noise, 0.01 * tallest), np.maximum(5 * noise, 0.05 * tallest), bounds, tops
    )
    return bounds


def _given_bounds(grid: Grid, regions: Regions) -> Integers:
    low, high = np.reshape(regions, (-1, 2)).T
    return np.stack([np.searchsorted(grid.x, low), np.searchsorted(grid.x, high, "right") - 1], axis=1)


def _check_regions(grid: Grid, parameters: Parameters) -> None:
    regions = parameters["regions"] or ()
    flank = parameters["flank"]
    for (low, high), (left, right) in zip(regions, _given_bounds(grid, regions), strict=True):
        if right <= left:
            raise ValueError(f"regions: ({low:g}, {high:g}) holds fewer than two points of the axis")
        if left < flank - 1 or right + flank > len(grid.x):
            raise ValueError(
                f"regions: ({low:g}, {high:g}) leaves no room for flank={flank} points on the axis, "
                f"which runs from {grid.x[0]:g} to {grid.x[-1]:g}"
            )


def _fit(
    spectra: Floats,
    grid: Grid,
    *,
    lam: Floats,
    lam_2: Floats,
    regions: Regions | None,
    flank: int,
    denoise: bool | float,
    diff_order: int,
    max_iter: int,
    tol: float,
    sigma: Floats | None = None,
) -> Fit:
    count, points = spectra.shape
    if regions is None:
        bounds = _found_bounds(spectra, grid, lam, diff_order, sigma)
    else:
        bounds = np.tile(_given_bounds(grid, regions), (count, 1, 1))
    most = bounds.shape[1]
    constraints = Constraints(
        np.zeros((count, most, 2, flank), np.int64), np.zeros(count, np.int64), np.zeros((count, most))
    )
    reference = blurred(spectra, _BLUR if denoise is True else denoise) if denoise else spectra
    _place_flanks(frozen(reference), bounds, constraints)
    queue = make_queue(spectra, tol, max_iter + 1, sigma=sigma)
    width = len(queue.lane_rows)
    _mcals(
        queue,
        grid.smoother(queue, diff_order),
        workspace(2, points, width),
        constraints,
        frozen(lam),
        frozen(lam_2),
        np.empty((width, most, most)),
        np.empty((width, most)),
    )
    return Fit.of(queue)


@method(_fit, fewest_points=above_diff_order, choice=AUTOMATIC_LAM, check=_check_regions)
def mcals(
    self: Accessor,
    lam: Lam = 1e5,
    lam_2: Multiplier = 1e2,
    *,
    regions: Ranges = None,
    flank: Annotated[int, Whole(1)] = 2,
    denoise: Annotated[bool | float, FlagOr(Number(0, 1000, includes_low=True))] = False,
    diff_order: DiffOrder = 2,
    max_iter: MaxIter = 200,
    tol: Tolerance = 1e-3,
    **shared: Unpack[WeightedSmootherKeywords],
) -> xr.DataArray:
    """Multiple constrained asymmetric least squares (mcaLS).

    arPLS that also makes the corrected spectrum equal on both sides of each peak region. It suits clean
    spectra with known peak positions. Flanks must lie clear of the peaks' tails. In noise, widen
    `flank` or set `denoise`.

    Parameters
    ----------
    lam : float, DataArray or "auto"
        Smoothness: larger is stiffer. Try powers of ten. "auto" picks one value for the whole array.
    lam_2 : float or DataArray
        Weight of the constraint. At 0 this is arPLS.
    regions : list of (low, high), optional
        Peak regions in coordinate units. By default the 64 tallest are found in each spectrum.
    flank : int
        Points compared on each side of a region, from its boundary outwards.
    denoise : bool or float
        Use a smoothed copy of the spectrum in the constraint. A number is the standard deviation of the
        Gaussian filter in points; True means 1.5.
    diff_order : int
        Order of the differences that are penalised, at most 3.
    max_iter : int
        Most refits after the first solve.
    tol : float
        Stop when the relative change falls below this.
    sigma : DataArray, optional
        The standard deviation of each point. Noisier points count for less, and may lie further from the fit.
    spacing : {"index", "coordinate"}, optional
        Whether points count as evenly spaced, as by default, or lie where the coordinate says.
    dim, where, exclude, breaks, peaks, precision, workers
        The axis, the points to fit, the bands' direction, the arithmetic and the threads: see `correct`.

    Returns
    -------
    DataArray
        The baseline; lazy if the input is.

    References
    ----------
    Yang et al. (2020), Multiple constrained reweighted penalized least squares for spectral baseline
    correction, Applied Spectroscopy.

    Examples
    --------
    >>> import xbaseline
    >>> da = xbaseline.synthetic.raman_image(3, 4, 512).intensity
    >>> da.baseline.mcals(regions=[(960, 1060), (1400, 1500)], flank=5).shape
    (3, 4, 512)
    """
