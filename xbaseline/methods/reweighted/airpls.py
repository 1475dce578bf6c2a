"""airPLS (Zhang 2010): only points below the fit keep a weight, and more in each round."""

from typing import Unpack

import xarray as xr

from ...engine.arrays import Fit, Grid
from ...engine.declaring import Accessor, method
from ...engine.keywords import SmootherKeywords
from ...kernels.compiler import Floats, frozen, helper, jit
from ...kernels.driver import STALLED, Queue, make_queue, per_lane, refill, retire, signal_fit_weights
from ...kernels.simd.lanes import Lanes, absolute, exp, maximum, minimum, where
from ...kernels.simd.planes import Plane, filled
from ...kernels.whittaker import Smoother, smooth
from ..automatic.choice import AUTOMATIC_LAM
from ..keywords import DiffOrder, Lam, MaxIter, Tolerance, above_diff_order
from .weights import negative_residuals


@helper
def _airpls_rule(y: Plane, z: Plane, w: Plane, level: Lanes, round_number: Lanes, order: int) -> Lanes:
    count, mean, _, _ = negative_residuals(y, z)
    rate = minimum(round_number, 50.0) / (count * mean)
    size = filled(y, 0.0)
    for i in range(len(y) - 1, -1, -1):
        d = y[i] - z[i]
        w[i] = where(d < 0.0, exp(rate * d), 0.0)
        size += maximum(absolute(y[i] + level), 0.0)
    # Only points below the fit keep a weight, and the next solve needs `order` of them.
    return where(count < max(2, order), STALLED, absolute(count * mean) / size)


@jit
def _airpls(queue: Queue, smoother: Smoother, lam: Floats) -> None:
    y, z, w = signal_fit_weights(queue)
    while refill(queue):
        smooth(smoother, per_lane(queue, lam), y, w, z, None, None)
        level = per_lane(queue, queue.level)
        round_number = per_lane(queue, queue.iterations) + 1.0
        retire(queue, _airpls_rule(y, z, w, level, round_number, len(smoother.spans)))


def _fit(spectra: Floats, grid: Grid, *, lam: Floats, diff_order: int, max_iter: int, tol: float) -> Fit:
    queue = make_queue(spectra, tol, max_iter + 1)
    _airpls(queue, grid.smoother(diff_order), frozen(lam))
    return Fit.of(queue)


@method(_fit, fewest_points=above_diff_order, choice=AUTOMATIC_LAM)
def airpls(
    self: Accessor,
    lam: Lam = 1e6,
    *,
    diff_order: DiffOrder = 2,
    max_iter: MaxIter = 50,
    tol: Tolerance = 1e-3,
    **shared: Unpack[SmootherKeywords],
) -> xr.DataArray:
    """Adaptive iteratively reweighted penalised least squares (airPLS).

    Only points below the fit keep a weight. It needs few rounds and suits chromatograms and crowded
    spectra with little noise. It sits low in noise, and a large offset makes it stop sooner.

    Parameters
    ----------
    lam : float, DataArray or "auto"
        Smoothness: larger is stiffer. Try powers of ten. "auto" picks one value for the whole array.
    diff_order : int
        Order of the differences that are penalised, at most 3.
    max_iter : int
        Most refits after the first solve.
    tol : float
        Stop when the relative change falls below this.
    spacing : {"index", "coordinate"}, optional
        Whether points count as evenly spaced, as by default, or lie where the coordinate says.
    dim, where, exclude, peaks, workers
        The axis, the points to fit, the bands' direction and the threads: see `correct`.

    Returns
    -------
    DataArray
        The baseline; lazy if the input is.

    References
    ----------
    Zhang, Chen and Liang (2010), Analyst 135, 1138.

    Examples
    --------
    >>> import xbaseline
    >>> da = xbaseline.synthetic.raman_image(3, 4, 512).intensity
    >>> da.baseline.airpls(lam=1e5).shape
    (3, 4, 512)
    """
