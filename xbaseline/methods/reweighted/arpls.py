"""arPLS (Baek 2015): weights that fall smoothly above the noise."""

from typing import Unpack

import xarray as xr

from ...engine.arrays import Fit, Grid
from ...engine.declaring.keywords import WeightedSmootherKeywords
from ...engine.decorators import Accessor, method
from ...kernels.arpls import iterate_arpls
from ...kernels.compiler import Floats, frozen
from ...kernels.driver import make_queue
from ..automatic.choice import AUTOMATIC_LAM
from ..keywords import DiffOrder, Lam, MaxIter, Tolerance, above_diff_order
from .limits import single_within


def fit_arpls(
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
    iterate_arpls(queue, grid.smoother(queue, diff_order), frozen(lam))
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
    **shared: Unpack[WeightedSmootherKeywords],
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
    Baek, Park, Ahn and Choo (2015), Analyst 140, 250.

    Examples
    --------
    >>> import xbaseline
    >>> da = xbaseline.synthetic.raman_image(3, 4, 512).intensity
    >>> da.baseline.arpls(lam=1e5).shape
    (3, 4, 512)
    """
