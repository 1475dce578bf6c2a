"""IAsLS (He 2014): AsLS with squared weights and a slope term, in passes over the residual."""

from collections.abc import Callable
from functools import partial
from typing import Annotated, Unpack

import numpy as np
import xarray as xr

from ...engine.arrays import Fit, Grid
from ...engine.declaring.keywords import WeightedSmootherKeywords
from ...engine.declaring.rules import Whole
from ...engine.decorators import Accessor, method
from ...kernels import status
from ...kernels.compiler import Floats, frozen, jit
from ...kernels.driver import Queue, make_queue, per_lane, refill, retire, signal_fit_weights
from ...kernels.simd.lanes import sqrt
from ...kernels.simd.planes import filled
from ...kernels.weights import replace_weight
from ...kernels.whittaker import Smoother, smooth
from ..automatic.choice import AUTOMATIC_LAM
from ..keywords import Asymmetry, Lam, MaxIter, Multiplier, Tolerance, above_diff_order
from ..polynomial.poly import fit_poly
from .asls import asls_weight

_PASS_TOL = 0.1


@jit
def _one_pass(queue: Queue, smoother: Smoother, lam: Floats, lam_1: Floats, p: Floats) -> None:
    y, z, w = signal_fit_weights(queue)
    while refill(queue):
        smooth(smoother, per_lane(queue, lam), y, w, z, None, per_lane(queue, lam_1))
        share = per_lane(queue, p)
        above = share * share
        below = (1.0 - share) * (1.0 - share)
        change = norm = filled(y, 0.0)
        for i in range(len(y)):
            change, norm = replace_weight(w, i, asls_weight(y[i], z[i], above, below), change, norm)
        retire(queue, sqrt(change / norm))


@jit
def _start_weights(spectra: Floats, start: Floats, p: Floats, weights: Floats) -> None:
    for index in range(len(spectra)):
        above = p[index] ** 2
        below = (1.0 - p[index]) ** 2
        for i in range(spectra.shape[1]):
            weights[index, i] = above if spectra[index, i] > start[index, i] else below


def _quadratic_start(residual: Floats, grid: Grid) -> Floats:
    return fit_poly(residual, grid, poly_order=2).baseline


def in_passes(
    start: Callable[[Floats, Grid], Floats],
    spectra: Floats,
    grid: Grid,
    *,
    lam: Floats,
    lam_1: Floats,
    p: Floats,
    max_passes: int,
    diff_order: int,
    max_iter: int,
    tol: float,
    sigma: Floats | None = None,
) -> Fit:
    def one_pass(residual: Floats, rows: np.ndarray) -> Fit:
        weights = start(residual, grid)
        _start_weights(frozen(residual), weights, frozen(p[rows]), weights)
        queue = make_queue(residual, tol, max_iter + 1, weights, sigma=None if sigma is None else sigma[rows])
        _one_pass(
            queue, grid.smoother(queue, diff_order), frozen(lam[rows]), frozen(lam_1[rows]), frozen(p[rows])
        )
        return Fit.of(queue)

    rows = np.arange(len(spectra))
    fit = one_pass(spectra, rows)
    for _ in range(max_passes - 1):
        residual = spectra[rows] - fit.baseline[rows]
        step = one_pass(residual, rows)
        total = fit.baseline[rows] + step.baseline
        is_valid = ~np.isnan(residual)
        moved, size = (np.square(each * is_valid).sum(axis=1) for each in (step.baseline, total))
        is_done = moved <= _PASS_TOL**2 * size
        fit.baseline[rows] = total
        fit.iterations[rows] += step.iterations
        # Stopping each pass early is part of the method, so only the passes decide the status.
        fit.status[rows] = np.select(
            [step.status == status.FAILED, is_done], [status.FAILED, status.CONVERGED], status.CAPPED
        )
        rows = rows[fit.status[rows] == status.CAPPED]
        if not len(rows):
            break
    return fit


@method(partial(in_passes, _quadratic_start), fewest_points=above_diff_order, choice=AUTOMATIC_LAM)
def iasls(
    self: Accessor,
    lam: Lam = 1e6,
    p: Asymmetry = 0.01,
    lam_1: Multiplier = 1e-4,
    *,
    max_passes: Annotated[int, Whole(1)] = 10,
    diff_order: Annotated[int, Whole(2, 3)] = 2,
    max_iter: MaxIter = 9,
    tol: Tolerance = 1e-3,
    **shared: Unpack[WeightedSmootherKeywords],
) -> xr.DataArray:
    """Improved asymmetric least squares (IAsLS).

    AsLS with squared weights and a slope term, started from a parabola and repeated on the residual. It
    suits nearly noise-free spectra on gently curved backgrounds. Stopping each pass early is part of
    the method: with a larger `max_iter` the fit sags under humps. `diff_order` is 2 or 3.

    Parameters
    ----------
    lam : float, DataArray or "auto"
        Smoothness: larger is stiffer. Try powers of ten. "auto" picks one value for the whole array.
    p : float or DataArray
        Weight of points above the fit, between 0 and 1. Usually 0.001 to 0.1.
    lam_1 : float or DataArray
        Weight of the term that draws the fit's slope towards the spectrum's.
    max_passes : int
        Most passes. They end sooner when one moves the baseline by under a tenth of its size.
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
    He et al. (2014), Analytical Methods 6, 4402.

    Examples
    --------
    >>> import xbaseline
    >>> da = xbaseline.synthetic.raman_image(3, 4, 512).intensity
    >>> da.baseline.iasls(lam=1e4, p=0.05).shape
    (3, 4, 512)
    """
