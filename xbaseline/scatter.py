"""Corrections for multiplicative scatter. They return spectra, not baselines."""

from collections.abc import Callable, Hashable
from typing import Any

import numpy as np
import xarray as xr
from dask import is_dask_collection

from . import labels
from .axis import find_axis
from .chunking import aligned_chunks
from .kernels.compiler import Floats
from .plan import check_aligned, check_spectra


def _finite(values: np.ndarray) -> Floats:
    values = np.array(values, dtype=float, order="C")
    values[np.isinf(values)] = np.nan
    return values


def _centred(values: Floats, is_valid: np.ndarray) -> tuple[Floats, Floats]:
    """The deviations from the mean (zero where not valid), and that mean."""
    # Taking off a value of the spectrum first makes a constant one exactly zero.
    first = np.take_along_axis(values, is_valid.argmax(axis=-1, keepdims=True), axis=-1)
    shifted = np.where(is_valid, values - first, 0.0)
    mean = shifted.sum(axis=-1, keepdims=True) / is_valid.sum(axis=-1, keepdims=True)
    return np.where(is_valid, shifted - mean, 0.0), mean + first


def _snv(spectra: np.ndarray) -> np.ndarray:
    y = _finite(spectra)
    is_valid = ~np.isnan(y)
    with np.errstate(all="ignore"):
        deviations, mean = _centred(y, is_valid)
        variance = np.square(deviations).sum(axis=-1, keepdims=True) / (
            is_valid.sum(axis=-1, keepdims=True) - 1
        )
        return _finite((y - mean) / np.sqrt(variance)).astype(np.result_type(spectra, np.float32))


def _msc(spectra: np.ndarray, reference: np.ndarray) -> np.ndarray:
    y, r = (_finite(each) for each in np.broadcast_arrays(spectra, reference))
    is_valid = ~np.isnan(y + r)
    with np.errstate(all="ignore"):
        (dy, mean_y), (dr, mean_r) = _centred(y, is_valid), _centred(r, is_valid)
        slope = (dy * dr).sum(axis=-1, keepdims=True) / (dr * dr).sum(axis=-1, keepdims=True)
        return _finite((y - mean_y) / slope + mean_r).astype(np.result_type(spectra, np.float32))


def finite_mean(values: xr.Variable, dims: list[Hashable]) -> xr.Variable:
    """Over the finite values, and NaN without a warning where there are none."""
    is_valid = abs(values.astype(float)) < np.inf
    count = is_valid.sum(dims)
    return values.astype(float).where(is_valid, 0.0).sum(dims) / count.where(count > 0)


def _map(function: Callable[..., Any], da: xr.DataArray, dim: Hashable, *others: xr.Variable) -> xr.DataArray:
    inputs = [da.variable, *others]
    if any(map(is_dask_collection, inputs)):
        inputs = aligned_chunks(inputs, dim)
    result = xr.apply_ufunc(
        function,
        *inputs,
        input_core_dims=[[dim]] * len(inputs),
        output_core_dims=[[dim]],
        dask="parallelized",
        output_dtypes=[np.result_type(da.dtype, np.float32)],
        keep_attrs=False,
    )
    result = result.transpose(*da.dims)
    result.attrs = {**labels.inherited(da.attrs), "scatter_correction": function.__name__.lstrip("_")}
    return labels.like(da, result, da.name)


def snv(da: xr.DataArray, *, dim: Hashable | None = None) -> xr.DataArray:
    """The standard normal variate: each spectrum less its mean, over its sample standard deviation.

    Parameters
    ----------
    da : DataArray
        Spectra. NaN and infinite points are left out and become NaN, as does a constant spectrum.
    dim : str, optional
        The spectral dimension. By default it is found from names and units.

    Returns
    -------
    DataArray
        Without units; lazy if the input is.

    Examples
    --------
    >>> snv(xr.DataArray([2.0, 4.0, 6.0])).values
    array([-1.,  0.,  1.])
    """
    check_spectra(da)
    result = _map(_snv, da, find_axis(da, dim)[0])
    result.attrs.pop("units", None)
    return result


def msc(
    da: xr.DataArray, reference: xr.DataArray | None = None, *, dim: Hashable | None = None
) -> xr.DataArray:
    """Multiplicative scatter correction: fit y = a + b * reference, and return (y - a) / b.

    Parameters
    ----------
    da : DataArray
        Spectra. NaN and infinite points are left out and become NaN, as does a constant spectrum.
    reference : DataArray, optional
        A spectrum on the same axis. By default it is the mean of all spectra, which depends on every
        chunk; for new samples, pass the calibration set's mean.
    dim : str, optional
        The spectral dimension. By default it is found from names and units.

    Returns
    -------
    DataArray
        Lazy if the input is.

    Examples
    --------
    >>> reference = xr.DataArray([1.0, 3.0, 2.0])
    >>> msc(2 * reference + 5, reference).values
    array([1., 3., 2.])
    """
    check_spectra(da)
    dim = find_axis(da, dim)[0]
    if reference is None:
        return _map(_msc, da, dim, finite_mean(da.variable, [name for name in da.dims if name != dim]))
    if not isinstance(reference, xr.DataArray):
        raise TypeError(f"reference must be a DataArray along {dim!r}, not {type(reference).__name__}")
    if dim not in reference.dims or not set(reference.dims) <= set(da.dims):
        raise ValueError(f"reference must lie along {dim!r} and within {da.dims}, but has {reference.dims}")
    check_spectra(reference)
    check_aligned("reference", da, reference)
    return _map(_msc, da, dim, reference.variable)
