"""From a user's array and keywords to the result that they get."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from . import labels, mapping
from .axis import find_axis
from .checks import check_spectra
from .operation import Method, Operation
from .plan import Plan
from .quantities import with_units_of


def _is_probe(da: xr.DataArray) -> bool:
    """xarray's `map_blocks` first tries a function on an array with no values along any dimension."""
    check_spectra(da)
    return da.ndim > 1 and not any(da.shape)


def _empty(da: xr.DataArray, operation: Operation, keywords: Mapping[str, Any], name: str) -> xr.Variable:
    output = operation.outputs[name]
    spectral = find_axis(da, keywords.get("dim"))[0]
    dims = [dim for dim in da.dims if output.per_point or dim != spectral]
    values = np.empty((0,) * len(dims), output.type_for(da.dtype))
    return xr.Variable(dims, values, labels.output_attrs(output, da.attrs, {}))


def as_array(
    da: xr.DataArray, operation: Operation, keywords: Mapping[str, Any], output: str, name: Hashable
) -> xr.DataArray:
    if _is_probe(da):
        return labels.like(da, _empty(da, operation, keywords, output), name)
    return with_units_of(da, mapping.as_array(Plan.make(da, operation, keywords), output, name))


def as_dataset(da: xr.DataArray, operation: Method, keywords: Mapping[str, Any]) -> xr.Dataset:
    if _is_probe(da):
        return xr.Dataset(
            {name: _empty(da, operation, keywords, name) for name in operation.fit_outputs}, da.coords
        )
    return with_units_of(da, mapping.as_dataset(Plan.make(da, operation, keywords), operation.fit_outputs))
