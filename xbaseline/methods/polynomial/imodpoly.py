"""I-ModPoly (Zhao 2007): ModPoly that clips above the fit, and stops on the deviation."""

from typing import Annotated, Unpack

import xarray as xr

from ...engine.declaring import Accessor, method
from ...engine.keywords import MethodKeywords
from ...engine.rules import Number
from ..keywords import MaxIter, PolyOrder, Tolerance, above_poly_order
from .modpoly import fit_modpoly


@method(fit_modpoly, fewest_points=above_poly_order)
def imodpoly(
    self: Accessor,
    poly_order: PolyOrder = 2,
    *,
    num_std: Annotated[float, Number(0, includes_low=True)] = 1.0,
    use_original: bool = False,
    mask_initial_peaks: bool = True,
    max_iter: MaxIter = 250,
    tol: Tolerance = 1e-3,
    **shared: Unpack[MethodKeywords],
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
    dim, where, exclude, peaks, workers
        The axis, the points to fit, the bands' direction and the threads: see `correct`.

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
