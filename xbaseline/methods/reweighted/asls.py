"""AsLS (Eilers and Boelens 2005): one weight above the fit, and another below."""

from typing import Unpack

import xarray as xr

from ...engine.arrays import Fit, Grid
from ...engine.declaring.keywords import WeightedSmootherKeywords
from ...engine.decorators import Accessor, method
from ...kernels.compiler import Floats, frozen, helper, jit
from ...kernels.driver import Queue, make_queue, per_lane, refill, retire, signal_fit_weights
from ...kernels.simd.lanes import Lanes, present, sqrt, where
from ...kernels.simd.planes import filled
from ...kernels.weights import replace_weight
from ...kernels.whittaker import Smoother, absorb, recover, start, turn
from ..automatic.choice import AUTOMATIC_LAM
from ..keywords import Asymmetry, DiffOrder, Lam, MaxIter, Tolerance, above_diff_order
from .limits import single_within


@helper
def asls_weight(value: Lanes, fit: Lanes, above: Lanes, below: Lanes) -> Lanes:
    return where(value > fit, above, where(present(value), below, 0.0))


@jit
def _asls(queue: Queue, smoother: Smoother, lam: Floats, p: Floats) -> None:
    y, z, w = signal_fit_weights(queue)
    while refill(queue):
        sweep, cost = start(smoother, per_lane(queue, lam), z)
        for i in range(len(y)):
            cost = absorb(sweep, cost, i, y[i], w[i])
        known = turn(cost)
        above = per_lane(queue, p)
        change = norm = filled(y, 0.0)
        for i in range(len(y) - 1, -1, -1):
            known = recover(sweep, known, i)
            change, norm = replace_weight(w, i, asls_weight(y[i], z[i], above, 1.0 - above), change, norm)
        retire(queue, sqrt(change / norm))


def _fit(
    spectra: Floats,
    grid: Grid,
    *,
    lam: Floats,
    p: Floats,
    diff_order: int,
    max_iter: int,
    tol: float,
    out: Floats | None = None,
    sigma: Floats | None = None,
) -> Fit:
    queue = make_queue(spectra, tol, max_iter + 1, out=out, is_quick=True, sigma=sigma)
    _asls(queue, grid.smoother(queue, diff_order), frozen(lam), frozen(p))
    return Fit.of(queue)


@method(
    _fit,
    fewest_points=above_diff_order,
    choice=AUTOMATIC_LAM,
    takes_out=True,
    single=single_within(most_lam=1e8, least_tol=1e-4, least_p=1e-3),
)
def asls(
    self: Accessor,
    lam: Lam = 1e6,
    p: Asymmetry = 0.01,
    *,
    diff_order: DiffOrder = 2,
    max_iter: MaxIter = 50,
    tol: Tolerance = 1e-3,
    **shared: Unpack[WeightedSmootherKeywords],
) -> xr.DataArray:
    """Asymmetric least squares (AsLS).

    Points above the fit get the small weight `p`. Suits clean spectra. In noise it runs along the
    bottom of the noise, so corrected values are biased upwards; raise `p` to counter that.

    Parameters
    ----------
    lam : float, DataArray or "auto"
        Smoothness: larger is stiffer. Try powers of ten. "auto" picks one value for the whole array.
    p : float or DataArray
        Weight of points above the fit, between 0 and 1. Usually 0.001 to 0.1.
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
    Eilers and Boelens (2005), Baseline correction with asymmetric least squares smoothing.

    Examples
    --------
    >>> import xbaseline
    >>> da = xbaseline.synthetic.raman_image(3, 4, 512).intensity
    >>> da.baseline.asls(lam=1e5, p=0.01).shape
    (3, 4, 512)
    """
