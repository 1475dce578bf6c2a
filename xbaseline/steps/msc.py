"""Multiplicative scatter correction."""

from typing import Annotated, Unpack

import numpy as np
import xarray as xr

from ..engine.arrays import Grid
from ..engine.declaring.keywords import StepKeywords
from ..engine.declaring.rules import spectra_array
from ..engine.decorators import step
from ..kernels.compiler import Floats
from .mean_spectrum import mean_unless_given
from .moments import centred, finite_or_nan


def _match(spectra: Floats, grid: Grid, *, reference: Floats) -> Floats:
    reference = finite_or_nan(reference)
    is_valid = ~np.isnan(spectra + reference)
    dy, mean_y = centred(spectra, is_valid)
    dr, mean_r = centred(reference, is_valid)
    slope = (dy * dr).sum(axis=1, keepdims=True) / (dr * dr).sum(axis=1, keepdims=True)
    return finite_or_nan((spectra - mean_y) / slope + mean_r)


@step(_match, attribute="scatter_correction", uses_axis=False, settle=mean_unless_given)
def msc(
    da: xr.DataArray,
    reference: Annotated[xr.DataArray | None, spectra_array] = None,
    **shared: Unpack[StepKeywords],
) -> xr.DataArray:
    """Multiplicative scatter correction: fit y = a + b * reference, and return (y - a) / b.

    Parameters
    ----------
    da : DataArray
        Spectra. NaN and infinite points are left out and become NaN, as does a constant spectrum.
    reference : DataArray, optional
        A spectrum on the same axis. By default it is the mean of all spectra, which depends on every
        chunk. A `Recipe` keeps that mean for new samples.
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
    Geladi, MacDougall and Martens (1985), Applied Spectroscopy 39, 491.

    Examples
    --------
    >>> reference = xr.DataArray([1.0, 3.0, 2.0])
    >>> msc(2 * reference + 5, reference).values
    array([1., 3., 2.])
    """
