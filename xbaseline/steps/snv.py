"""The standard normal variate."""

from typing import Unpack

import numpy as np
import xarray as xr

from ..engine.arrays import Grid
from ..engine.declaring.keywords import StepKeywords
from ..engine.decorators import step
from ..kernels.compiler import Floats
from .moments import centred, finite_or_nan


def _standardise(spectra: Floats, grid: Grid) -> Floats:
    is_valid = ~np.isnan(spectra)
    deviations, mean = centred(spectra, is_valid)
    freedom = is_valid.sum(axis=1, keepdims=True) - 1
    variance = np.square(deviations).sum(axis=1, keepdims=True) / freedom
    return finite_or_nan((spectra - mean) / np.sqrt(variance))


@step(_standardise, attribute="scatter_correction", keeps_units=False, uses_axis=False)
def snv(da: xr.DataArray, **shared: Unpack[StepKeywords]) -> xr.DataArray:
    """The standard normal variate: each spectrum less its mean, over its sample standard deviation.

    Parameters
    ----------
    da : DataArray
        Spectra. NaN and infinite points are left out and become NaN, as does a constant spectrum.
    dim : str, optional
        The spectral dimension. By default it is found from names and units.
    workers : int, optional
        Threads for an array in memory; by default one for each core.

    Returns
    -------
    DataArray
        Without units; lazy if the input is.

    References
    ----------
    Barnes, Dhanoa and Lister (1989), Applied Spectroscopy 43, 772.

    Examples
    --------
    >>> snv(xr.DataArray([2.0, 4.0, 6.0])).values
    array([-1.,  0.,  1.])
    """
