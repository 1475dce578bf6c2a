"""arPLS (Baek 2015): weights that fall smoothly above the noise."""

from typing import Unpack

import xarray as xr

from ...engine.arrays import Fit, Grid
from ...engine.declaring import Accessor, method
from ...engine.keywords import SmootherKeywords
from ...kernels.compiler import Floats, frozen, helper, jit
from ...kernels.driver import STALLED, Queue, make_queue, per_lane, refill, retire, signal_fit_weights
from ...kernels.simd.exponential import exp
from ...kernels.simd.lanes import Lanes, present, sqrt, where
from ...kernels.simd.planes import Plane, filled
from ...kernels.whittaker import Smoother, absorb, recover, start, turn
from ..automatic.choice import AUTOMATIC_LAM
from ..keywords import DiffOrder, Lam, MaxIter, Tolerance, above_diff_order
from .limits import single_within
from .weights import Tally, empty_tally, mean_and_deviation, replace_weight, unless_tied, with_point


@helper
def arpls_rule(y: Plane, z: Plane, w: Plane, tally: Tally) -> Lanes:
    mean, deviation = mean_and_deviation(tally)
    steepness = 2.0 / deviation
    midpoint = 2.0 * deviation - mean
    change = norm = filled(y, 0.0)
    for i in range(len(y)):
        d = y[i] - z[i]
        new = where(present(d), 1.0 / (1.0 + exp(steepness * (d - midpoint))), 0.0)
        change, norm = replace_weight(w, i, new, change, norm)
    return where(tally.below < 2.0, STALLED, sqrt(change / norm))


@jit
def _arpls(queue: Queue, smoother: Smoother, lam: Floats) -> None:
    y, z, w = signal_fit_weights(queue)
    while refill(queue):
        sweep, cost = start(smoother, per_lane(queue, lam), z)
        for i in range(len(y)):
            cost = absorb(sweep, cost, i, y[i], w[i])
        known = turn(cost)
        tally = empty_tally(y)
        for i in range(len(y) - 1, -1, -1):
            known = recover(sweep, known, i)
            tally = with_point(tally, y[i], z[i])
        change = arpls_rule(y, z, w, tally)
        # One point more or less below the fit moves the weights by 1e-3, which larger changes wash out.
        retire(queue, unless_tied(y, tally, change, queue.tol + 1e-2))


def fit_arpls(
    spectra: Floats,
    grid: Grid,
    *,
    lam: Floats,
    diff_order: int,
    max_iter: int,
    tol: float,
    out: Floats | None = None,
) -> Fit:
    queue = make_queue(spectra, tol, max_iter + 1, out=out)
    _arpls(queue, grid.smoother(queue, diff_order), frozen(lam))
    return Fit.of(queue)


@method(
    fit_arpls,
    fewest_points=above_diff_order,
    choice=AUTOMATIC_LAM,
    takes_out=True,
    single=single_within(most_lam=1e9, least_tol=1e-4),
)
def arpls(
    self: Accessor,
    lam: Lam = 1e5,
    *,
    diff_order: DiffOrder = 2,
    max_iter: MaxIter = 50,
    tol: Tolerance = 1e-3,
    **shared: Unpack[SmootherKeywords],
) -> xr.DataArray:
    """Asymmetrically reweighted penalised least squares (arPLS).

    Weights fall smoothly once a point rises above the noise, so the fit runs through the middle of the
    noise. It is the first method to try on Raman and infrared spectra. Raise `lam` if it cuts into
    broad bands, and lower it if it misses the background's bends.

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
    dim, where, exclude, breaks, peaks, precision, workers
        The axis, the points to fit, the bands' direction, the arithmetic and the threads: see `correct`.

    Returns
    -------
    DataArray
        The baseline; lazy if the input is.

    References
    ----------
    Baek, Park, Ahn and Choo (2015), Analyst 140, 250.

    Examples
    --------
    >>> import xbaseline
    >>> da = xbaseline.synthetic.raman_image(3, 4, 512).intensity
    >>> da.baseline.arpls(lam=1e5).shape
    (3, 4, 512)
    """
