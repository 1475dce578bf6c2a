"""airPLS (Zhang 2010): only points below the fit keep a weight, and more in each round."""

from typing import Unpack

import numpy as np
import xarray as xr

from ...engine.arrays import Fit, Grid
from ...engine.declaring.keywords import WeightedSmootherKeywords
from ...engine.decorators import Accessor, method
from ...kernels.compiler import Floats, frozen, jit
from ...kernels.driver import STALLED, Queue, make_queue, per_lane, refill, retire, signal_fit_weights
from ...kernels.simd.exponential import exp
from ...kernels.simd.lanes import absolute, maximum, minimum, present, where
from ...kernels.simd.planes import filled
from ...kernels.weights import empty_tally, unless_tied, with_point
from ...kernels.whittaker import Smoother, absorb, over_sigma, recover, start, turn
from ..automatic.choice import AUTOMATIC_LAM
from ..keywords import DiffOrder, Lam, MaxIter, Tolerance, above_diff_order
from .limits import single_within


@jit
def _airpls(queue: Queue, smoother: Smoother, lam: Floats) -> None:
    """Each weight is used as soon as it is made, so none is stored."""
    y, z, _ = signal_fit_weights(queue)
    total = filled(y, 0.0)
    while refill(queue):
        rounds = per_lane(queue, queue.iterations)
        rate = minimum(rounds, 50.0) / total
        level = per_lane(queue, queue.level)
        sweep, cost = start(smoother, per_lane(queue, lam), z)
        for i in range(len(y)):
            d = y[i] - z[i]
            later = where(d < 0.0, exp(rate * d), 0.0)
            cost = absorb(sweep, cost, i, y[i], where((rounds == 0.0) & present(y[i]), 1.0, later))
        known = turn(cost)
        tally = empty_tally(y)
        size = filled(y, 0.0)
        for i in range(len(y) - 1, -1, -1):
            known = recover(sweep, known, i)
            tally = with_point(tally, y[i], z[i])
            size += maximum(absolute(y[i] + over_sigma(sweep, i, level)), 0.0)
        total = tally.total
        change = unless_tied(z, tally, absolute(total) / size, np.inf)
        # Only points below the fit keep a weight, and the next solve needs one for each order.
        retire(queue, where(tally.below < max(2, len(smoother.gains)), STALLED, change))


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
    queue = make_queue(spectra, tol, max_iter + 1, out=out, keeps_weights=False, is_quick=True, sigma=sigma)
    _airpls(queue, grid.smoother(queue, diff_order), frozen(lam))
    return Fit.of(queue)


@method(
    _fit,
    fewest_points=above_diff_order,
    choice=AUTOMATIC_LAM,
    takes_out=True,
    single=single_within(most_lam=1e7, least_tol=1e-3),
)
def airpls(
    self: Accessor,
    lam: Lam = 1e6,
    *,
    diff_order: DiffOrder = 2,
    max_iter: MaxIter = 50,
    tol: Tolerance = 1e-3,
    **shared: Unpack[WeightedSmootherKeywords],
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
    Zhang, Chen and Liang (2010), Analyst 135, 1138.

    Examples
    --------
    >>> import xbaseline
    >>> da = xbaseline.synthetic.raman_image(3, 4, 512).intensity
    >>> da.baseline.airpls(lam=1e5).shape
    (3, 4, 512)
    """
