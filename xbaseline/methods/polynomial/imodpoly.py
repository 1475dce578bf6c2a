"""I-ModPoly (Zhao 2007): ModPoly that clips above the fit, and stops on the deviation."""

from typing import Annotated, Unpack

import numpy as np
import xarray as xr

from ...engine.arrays import Fit, Grid
from ...engine.declaring.keywords import WeightedKeywords
from ...engine.declaring.rules import Number
from ...engine.decorators import Accessor, method
from ...kernels import status
from ...kernels.compiler import Floats, frozen, helper, jit
from ...kernels.projection import (
    Basis,
    begin,
    make_basis,
    open_pass,
    orthonormalise,
    project,
    unload_fit,
    value_at,
)
from ...kernels.simd.lanes import add_product, lane_sum, minimum, where
from ...kernels.simd.planes import Plane, Workspace, filled, plane, spectrum_planes
from ..keywords import MaxIter, PolyOrder, Tolerance, above_poly_order


@helper
def _renew(basis: Basis, valid: Plane, used: Plane, clipped: Plane, z: Plane) -> tuple[float, float]:
    """Evaluate the fit. Returns how far z moved where `valid`, over its former size; and its deviation."""
    terms, _ = open_pass(basis)
    change = norm = count = squares = filled(z, 0.0)
    for i in range(len(z)):
        value = value_at(terms, i)
        moved = (value - z[i]) * valid[i]
        change = add_product(change, moved, moved)
        norm = add_product(norm, z[i] * valid[i], z[i])
        z[i] = value
        residual = (clipped[i] - value) * used[i]
        count, squares = count + used[i], add_product(squares, residual, residual)
    deviation = np.sqrt(lane_sum(squares) / lane_sum(count))
    return np.sqrt(lane_sum(change) / max(lane_sum(norm), 1e-300)), deviation


@jit
def _clip_and_refit(
    spectra: Floats,
    whole: Basis,
    without_peaks: Basis,
    work: Workspace,
    settings: tuple[int, float, bool, bool, float],
    is_improved: bool,
    baseline: Floats,
    iterations: np.ndarray,
    outcome: np.ndarray,
) -> None:
    max_iter, tol, use_original, mask_initial_peaks, num_std = settings
    y = plane(work, 0)
    valid = plane(work, 1)
    z = plane(work, 2)
    used = plane(work, 3)
    clipped = plane(work, 4)
    basis = without_peaks if mask_initial_peaks else whole
    for index in range(len(spectra)):
        begin(whole, spectra, index, y, valid)
        spread = _renew(whole, valid, valid, y, z)[1]
        for i in range(len(y)):
            used[i] = where(y[i] > z[i] + spread, 0.0, valid[i]) if mask_initial_peaks else valid[i]
            clipped[i] = y[i]
        if mask_initial_peaks:
            orthonormalise(basis, used)
        source = y if use_original else clipped
        outcome[index] = status.CAPPED
        for _ in range(max_iter):
            for i in range(len(y)):
                clipped[i] = minimum(source[i], z[i] + num_std * spread) * used[i]
            project(basis, clipped)
            change, new_spread = _renew(basis, used if is_improved else valid, used, clipped, z)
            iterations[index] += 1
            if is_improved:
                before, spread = spread, new_spread
                # An exact fit leaves only rounding in the deviation, which never settles.
                change = 0.0 if change < 1e-13 else abs(before - spread) / max(spread, 1e-300)
            if change < tol:
                outcome[index] = status.CONVERGED
                break
        unload_fit(basis, z, baseline, index)


def fit_clipped(
    spectra: Floats,
    grid: Grid,
    *,
    poly_order: int,
    max_iter: int,
    tol: float,
    use_original: bool,
    mask_initial_peaks: bool,
    num_std: float | None = None,
    sigma: Floats | None = None,
) -> Fit:
    """Without `num_std` this is ModPoly, which needs this slower kernel to mask its peaks."""
    fit = Fit.blank(spectra)
    whole, without_peaks = (make_basis(grid.x, poly_order, sigma=sigma) for _ in range(2))
    _clip_and_refit(
        frozen(spectra),
        whole,
        without_peaks._replace(lowest=whole.lowest),
        spectrum_planes(5, len(grid.x)),
        (max_iter, tol, use_original, mask_initial_peaks, num_std or 0.0),
        num_std is not None,
        fit.baseline,
        fit.iterations,
        fit.status,
    )
    return fit


@method(fit_clipped, fewest_points=above_poly_order)
def imodpoly(
    self: Accessor,
    poly_order: PolyOrder = 2,
    *,
    num_std: Annotated[float, Number(0, includes_low=True)] = 1.0,
    use_original: bool = False,
    mask_initial_peaks: bool = True,
    max_iter: MaxIter = 250,
    tol: Tolerance = 1e-3,
    **shared: Unpack[WeightedKeywords],
) -> xr.DataArray:
    """The improved modified polynomial (I-ModPoly).

    ModPoly that clips above the fit by the residuals' deviation, so it copes better with noise. Orders
    4 to 6 are usual. Only points in the fit count in that deviation; pybaselines 1.2.1 also counts
    masked ones, so the two agree only with ``mask_initial_peaks=False``.

    Parameters
    ----------
    poly_order : int
        Degree of the polynomial in the coordinate.
    num_std : float
        Deviations above the fit at which to clip.
    use_original : bool
        Clip the original spectrum in each round, rather than the last clipped one.
    mask_initial_peaks : bool
        Drop points more than one deviation above the first fit.
    max_iter : int
        Most refits.
    tol : float
        Stop when the relative change of the deviation falls below this.
    sigma : DataArray, optional
        The standard deviation of each point. Noisier points count for less, and may lie further from the fit.
    dim, where, exclude, breaks, peaks, precision, workers
        The axis, the points to fit, the bands' direction, the arithmetic and the threads: see `correct`.

    Returns
    -------
    DataArray
        The baseline; lazy if the input is.

    References
    ----------
    Zhao, Lui, McLean and Zeng (2007), Applied Spectroscopy 61, 1225.

    Examples
    --------
    >>> import xbaseline
    >>> da = xbaseline.synthetic.raman_image(3, 4, 512).intensity
    >>> da.baseline.imodpoly(poly_order=5).shape
    (3, 4, 512)
    """
