"""Extended multiplicative signal correction (Martens and Stark 1991)."""

from typing import Annotated, Unpack

import numpy as np
import xarray as xr

from ..engine.arrays import Grid, Parameters
from ..engine.checks import TooShortError
from ..engine.declaring.keywords import Known, StepKeywords
from ..engine.declaring.rules import Whole, spectra_array
from ..engine.decorators import step
from ..kernels.compiler import Floats
from ..kernels.regression import regress
from .mean_spectrum import mean_unless_given
from .moments import finite_or_nan

_NEGLIGIBLE = 1e-12  # of a spectrum; with less of the reference in it, only rounding would be scaled up


def _match(
    spectra: Floats, grid: Grid, *, reference: Floats, poly_order: int, interferents: Floats | None
) -> Floats:
    is_known = np.isfinite(reference)
    if not is_known.all():
        spectra, reference = np.where(is_known, spectra, np.nan), np.where(is_known, reference, 0.0)
    fits, amounts = regress(spectra, grid.x, poly_order, interferents, reference)
    has_some = np.abs(amounts) * np.abs(reference).max(axis=1) > _NEGLIGIBLE * np.abs(fits).max(axis=1)
    return finite_or_nan(reference + (spectra - fits) / np.where(has_some, amounts, np.nan)[:, None])


def _check(grid: Grid, parameters: Parameters) -> None:
    others = parameters["interferents"]
    if (terms := parameters["poly_order"] + 2 + (0 if others is None else len(others))) > len(grid.x):
        raise TooShortError(f"emsc fits {terms} terms here, but the axis has only {len(grid.x)} points")


@step(_match, attribute="scatter_correction", settle=mean_unless_given, check=_check)
def emsc(
    da: xr.DataArray,
    reference: Annotated[xr.DataArray | None, spectra_array] = None,
    poly_order: Annotated[int, Whole(0, 20)] = 2,
    interferents: Known = None,
    **shared: Unpack[StepKeywords],
) -> xr.DataArray:
    """Extended multiplicative signal correction (EMSC).

    It fits y = b * reference + a polynomial + multiples of the interferents, takes off the last two, and
    divides by b.

    Parameters
    ----------
    da : DataArray
        Spectra. NaN and infinite points are left out and become NaN, as does a spectrum that the polynomial
        and the interferents explain by themselves.
    reference : DataArray, optional
        A spectrum on the same axis. By default it is the mean of all spectra, which depends on every
        chunk. A `Recipe` keeps that mean for new samples.
    poly_order : int
        Degree of the polynomial in the coordinate.
    interferents : DataArray or list of them, optional
        Up to eight spectra to take off, such as water's or paraffin's. They are interpolated onto the axis.
    dim : str, optional
        The spectral dimension. By default it is found from names and units.
    workers : int, optional
        Threads for an array in memory; by default one for each core.

    Returns
    -------
    DataArray
        Lazy if the input is.

    References
    ----------
    Martens and Stark (1991), Journal of Pharmaceutical and Biomedical Analysis 9, 625.

    Examples
    --------
    >>> reference = xr.DataArray([1.0, 3.0, 2.0, 5.0, 1.0])
    >>> emsc(2 * reference + [0, 1, 4, 9, 16], reference).values.round(6)
    array([1., 3., 2., 5., 1.])
    """
