"""IarPLS (Ye 2020): arPLS with weights that harden into a step, two deviations above the fit."""

from typing import Unpack

import xarray as xr

from ...engine.arrays import Fit, Grid
from ...engine.declaring.keywords import WeightedSmootherKeywords
from ...engine.decorators import Accessor, method
from ...kernels.compiler import Floats, frozen, jit
from ...kernels.driver import STALLED, Queue, make_queue, per_lane, refill, retire, signal_fit_weights
from ...kernels.simd.lanes import present, sqrt, where
from ...kernels.simd.planes import filled
from ...kernels.weights import growing_steepness, mean_and_deviation, replace_weight, tally_of
from ...kernels.whittaker import Smoother, smooth
from ..automatic.choice import AUTOMATIC_LAM
from ..keywords import DiffOrder, Lam, MaxIter, Tolerance, above_diff_order


@jit
def _iarpls(queue: Queue, smoother: Smoother, lam: Floats) -> None:
    y, z, w = signal_fit_weights(queue)
    while refill(queue):
        smooth(smoother, per_lane(queue, lam), y, w, z, None, None)
        tally = tally_of(y, z)
        deviation = mean_and_deviation(tally)[1]
        steepness = growing_steepness(per_lane(queue, queue.iterations), deviation)
        change = norm = filled(y, 0.0)
        for i in range(len(y)):
            u = steepness * (y[i] - z[i] - 2.0 * deviation)
            new = where(present(u), 0.5 - 0.5 * u / sqrt(1.0 + u * u), 0.0)
            change, norm = replace_weight(w, i, new, change, norm)
        retire(queue, where(tally.below < 2.0, STALLED, sqrt(change / norm)))


def _fit(
    spectra: Floats,
    grid: Grid,
    *,
    lam: Floats,
    diff_order: int,
    max_iter: int,
    tol: float,
    out: Floats | None = None,
    sigma: Floats | None = None,
) -> Fit:
    queue = make_queue(spectra, tol, max_iter + 1, out=out, sigma=sigma)
    _iarpls(queue, grid.smoother(queue, diff_order), frozen(lam))
    return Fit.of(queue)


@method(_fit, fewest_points=above_diff_order, choice=AUTOMATIC_LAM, takes_out=True)
def iarpls(
    self: Accessor,
    lam: Lam = 1e5,
    *,
    diff_order: DiffOrder = 2,
    max_iter: MaxIter = 50,
    tol: Tolerance = 1e-3,
    **shared: Unpack[WeightedSmootherKeywords],
) -> xr.DataArray:
    """Improved asymmetrically reweighted penalised least squares (IarPLS).

    It lets go of points sooner than arPLS does, so small peaks keep more of their height. In return it
    lies a little low in noise.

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
    Ye, Tian, Wei and Li (2020), Applied Optics 59, 10933.

    Examples
    --------
    >>> import xbaseline
    >>> da = xbaseline.synthetic.raman_image(3, 4, 512).intensity
    >>> da.baseline.iarpls(lam=1e5).shape
    (3, 4, 512)
    """
