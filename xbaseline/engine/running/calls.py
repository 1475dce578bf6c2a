"""From a user's array and keywords to the result that they get."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from ..axis import labels
from ..axis.finding import find_axis
from ..axis.quantities import with_units_of
from ..checks import check_spectra
from ..declaring.keywords import UNSET
from ..declaring.operation import Method, Operation
from ..declaring.rules import FLAG
from . import mapping
from .plan import Plan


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
    da: xr.DataArray,
    operation: Operation,
    keywords: Mapping[str, Any],
    output: str,
    is_recalibrated: bool = False,
) -> xr.DataArray:
    name = operation.name_of(output, da)
    if _is_probe(da):
        return labels.like(da, _empty(da, operation, keywords, output), name)
    may_warn = isinstance(operation, Method) and operation.warning is not None
    run = mapping.as_array_with_warning if may_warn else mapping.as_array
    plan = Plan.make(da, operation, keywords, None, is_recalibrated)
    return with_units_of(da, run(plan, output, name), plan.axis.dim if plan.new_axis else None)


def with_uncertainty(
    operation: Method, keywords: Mapping[str, Any], given: Any
) -> tuple[dict[str, Any], bool]:
    """The method's keywords, and whether an uncertainty is wanted. An outside function keeps that keyword."""
    if given is UNSET:
        return dict(keywords), False
    if operation.passed_on:
        return {**keywords, "uncertainty": given}, False
    if (is_wanted := FLAG("uncertainty", given)) and not operation.check_uncertainty:
        raise ValueError(
            f"{operation.name} has no uncertainty: only the default method can tell how sure it is. "
            "Leave out the method, or uncertainty=True"
        )
    return dict(keywords), is_wanted


def as_dataset(
    da: xr.DataArray, operation: Method, keywords: Mapping[str, Any], uncertainty: Any
) -> xr.Dataset:
    keywords, is_wanted = with_uncertainty(operation, keywords, uncertainty)
    outputs = operation.fit_outputs + ("uncertainty",) * is_wanted
    if _is_probe(da):
        return xr.Dataset({name: _empty(da, operation, keywords, name) for name in outputs}, da.coords)
    plan = Plan.make(da, operation, keywords)
    if is_wanted:
        plan.check_uncertainty()
    return with_units_of(da, mapping.as_dataset(plan, outputs))
