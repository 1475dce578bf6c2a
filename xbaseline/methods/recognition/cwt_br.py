"""CWT-BR (Bertinetto and Vuorinen 2014): a curve through the points that a wavelet takes for baseline."""

from typing import Annotated, Literal, Unpack

import numpy as np
import xarray as xr

from ...engine.arrays import Fit, Grid, Parameters
from ...engine.axis import Axis
from ...engine.declaring.keywords import SmootherKeywords
from ...engine.declaring.operation import Choice, Sample
from ...engine.declaring.rules import Number, Whole
from ...engine.decorators import Accessor, method
from ...engine.outputs import Output
from ...kernels import status
from ...kernels.compiler import Floats
from ..keywords import FixedLam, PolyOrder
from ..polynomial.poly import fit_poly
from .curve import whittaker
from .ipf import iterative_polynomial
from .wavelet import entropy_scale, recognise


def _fit(
    spectra: Floats,
    grid: Grid,
    *,
    scale: float,
    curve: str,
    poly_order: int,
    lam: Floats,
    max_iter: int,
    out: Floats | None = None,
) -> Fit:
    is_baseline = recognise(spectra, scale)
    is_scarce = is_baseline.sum(axis=1) < (2 if curve == "whittaker" else poly_order + 2)
    used = is_baseline.copy()
    used[is_scarce] = ~np.isnan(spectra[is_scarce])
    if curve == "ipf":
        fit = iterative_polynomial(spectra, grid, used, poly_order, max_iter, out)
    elif curve == "poly":
        fit = fit_poly(np.where(used, spectra, np.nan), grid, poly_order=poly_order)
    else:
        fit = whittaker(spectra, grid, used.astype(float), lam, 2)
    fit.status[is_scarce & (fit.status != status.FAILED)] = status.FALLBACK
    fit.further["is_baseline"] = is_baseline
    return fit


def _spacing_of_curve(parameters: Parameters, da: xr.DataArray, axis: Axis) -> Parameters:
    """Polynomials use the coordinate whatever `spacing` says, so a gap calls for no warning."""
    return {} if parameters["curve"] == "whittaker" else {"spacing": parameters["spacing"] or "index"}


def _choose_scale(sample: Sample) -> Parameters:
    return {"scale": float(entropy_scale(sample.spectra)) if len(sample.spectra) else 5.0}


@method(
    _fit,
    fewest_points=lambda parameters: max(parameters["poly_order"] + 2, 10),
    further_outputs=(Output("is_baseline", {"long_name": "recognised as baseline"}, bool, per_point=True),),
    takes_out=True,
    settle=_spacing_of_curve,
    choice=Choice(lambda parameters: parameters["scale"] is None, _choose_scale),
)
def cwt_br(
    self: Accessor,
    scale: Annotated[float | None, Number(1, 10_000, includes_low=True, includes_high=True)] = None,
    *,
    curve: Literal["ipf", "poly", "whittaker"] = "ipf",
    poly_order: PolyOrder = 5,
    lam: FixedLam = 1e6,
    max_iter: Annotated[int, Whole(1, 10_000)] = 100,
    **shared: Unpack[SmootherKeywords],
) -> xr.DataArray:
    """Baseline recognition by the continuous wavelet transform (CWT-BR).

    Points where the transform is within the noise count as baseline, and a curve is drawn through them;
    `fit` reports them as `is_baseline`. It suits large sets of noisy spectra with narrow peaks. Broad
    bands are taken for baseline, which the "ipf" curve partly corrects.

    Parameters
    ----------
    scale : float, optional
        Of the wavelet, in points; about a peak's half width. By default one scale is chosen for the whole
        array, by entropy, from a sample that is read at once.
    curve : {"ipf", "poly", "whittaker"}
        A polynomial that goes on to drop high points, a plain one, or a Whittaker smoother.
    poly_order : int
        Degree of the polynomial in the coordinate.
    lam : float or DataArray
        Smoothness of the "whittaker" curve.
    max_iter : int
        Most rounds of the "ipf" curve.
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
    Bertinetto and Vuorinen (2014), Applied Spectroscopy 68, 155.

    Examples
    --------
    >>> import xbaseline
    >>> da = xbaseline.synthetic.raman_image(3, 4, 512).intensity
    >>> da.baseline.fit("cwt_br", scale=4).is_baseline.dtype
    dtype('bool')
    """
