"""psalsa (Oller-Moreno 2014): AsLS in which the weight of a point above the fit decays with its height."""

from typing import Annotated, Unpack

import numpy as np
import xarray as xr

from ...engine.arrays import Fit, Grid
from ...engine.declaring.keywords import PerPixel, WeightedSmootherKeywords
from ...engine.declaring.rules import Number
from ...engine.decorators import Accessor, method
from ...kernels.compiler import Floats, frozen, jit
from ...kernels.driver import Queue, make_queue, per_lane, refill, retire, signal_fit_weights
from ...kernels.simd.exponential import exp
from ...kernels.simd.lanes import sqrt
from ...kernels.simd.planes import filled
from ...kernels.weights import replace_weight
from ...kernels.whittaker import Smoother, smooth
from ..automatic.choice import AUTOMATIC_LAM
from ..keywords import Asymmetry, DiffOrder, Lam, MaxIter, Tolerance, above_diff_order
from .asls import asls_weight


@jit
def _psalsa(queue: Queue, smoother: Smoother, lam: Floats, p: Floats, k: Floats) -> None:
    y, z, w = signal_fit_weights(queue)
    while refill(queue):
        smooth(smoother, per_lane(queue, lam), y, w, z, None, None)
        above = per_lane(queue, p)
        decay = 1.0 / per_lane(queue, k)
        change = norm = filled(y, 0.0)
        for i in range(len(y)):
            new = asls_weight(y[i], z[i], above * exp((z[i] - y[i]) * decay), 1.0 - above)
            change, norm = replace_weight(w, i, new, change, norm)
        retire(queue, sqrt(change / norm))


def _deviations(spectra: Floats) -> Floats:
    deviations = spectra.std(axis=1)
    has_gaps = np.isnan(deviations)  # nanstd is several times slower
    deviations[has_gaps] = np.nanstd(spectra[has_gaps], axis=1)
    return deviations


def _fit(
    spectra: Floats,
    grid: Grid,
    *,
    lam: Floats,
    p: Floats,
    k: Floats | None,
    diff_order: int,
    max_iter: int,
    tol: float,
    out: Floats | None = None,
    sigma: Floats | None = None,
) -> Fit:
    queue = make_queue(spectra, tol, max_iter + 1, out=out, sigma=sigma)
    heights = _deviations(spectra) / 10 if k is None else k
    _psalsa(queue, grid.smoother(queue, diff_order), frozen(lam), frozen(p), frozen(heights))
    return Fit.of(queue)


@method(_fit, fewest_points=above_diff_order, choice=AUTOMATIC_LAM, takes_out=True)
def psalsa(
    self: Accessor,
    lam: Lam = 1e5,
    p: Asymmetry = 0.5,
    *,
    k: Annotated[PerPixel | None, Number(0)] = None,
    diff_order: DiffOrder = 2,
    max_iter: MaxIter = 50,
    tol: Tolerance = 1e-3,
    **shared: Unpack[WeightedSmootherKeywords],
) -> xr.DataArray:
    """Asymmetric least squares for peaked signals (psalsa).

    Tall peaks lose their weight altogether, so `p` can be large and the fit stays amid the noise. It suits
    chromatograms, and other signals with peaks of very different heights.

    Parameters
    ----------
    lam : float, DataArray or "auto"
        Smoothness: larger is stiffer. Try powers of ten. "auto" picks one value for the whole array.
    p : float or DataArray
        Weight of a point just above the fit, between 0 and 1.
    k : float or DataArray, optional
        The height, in the data's units, over which that weight falls by a factor of e. By default it is a
        tenth of each spectrum's standard deviation.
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
    Oller-Moreno et al. (2014), IEEE International Multi-Conference on Systems, Signals and Devices 11, 1.

    Examples
    --------
    >>> import xbaseline
    >>> da = xbaseline.synthetic.raman_image(3, 4, 512).intensity
    >>> da.baseline.psalsa(lam=1e5).shape
    (3, 4, 512)
    """
