"""Labels in, labels out: the one apply_ufunc call."""

import math
from collections.abc import Hashable
from dataclasses import replace

import xarray as xr
from dask import is_dask_collection

from . import labels
from .blocks import fit_array
from .chunking import whole_spectra
from .methods import METHODS
from .plan import Plan


def _variables(plan: Plan, outputs: tuple[str, ...]) -> dict[str, xr.Variable]:
    """Works on bare variables, since comparing DataArrays' coordinates would compute lazy ones."""
    data, dim = plan.da.variable, plan.axis.dim
    masks = [] if plan.where is None else [plan.where.variable]
    masks = [
        mask if dim in mask.dims else mask.set_dims({**mask.sizes, dim: data.sizes[dim]}) for mask in masks
    ]
    inputs = [data, *masks, *(value.variable for value in plan.per_pixel.values())]
    swept = {name: size for each in inputs for name, size in each.sizes.items() if name not in data.dims}
    total = math.prod(swept.values()) * data.size // data.sizes[dim]
    job = replace(plan.job, outputs=outputs, total=total)
    if any(map(is_dask_collection, inputs)):
        chunks = {**whole_spectra(data, dim), **dict.fromkeys(swept, 1)}
        inputs = [each.chunk({name: chunks[name] for name in each.dims}) for each in inputs]
        job = replace(job, workers=1)
    layouts = [job.layout(name, data.dtype) for name in outputs]
    results = xr.apply_ufunc(
        fit_array,
        *inputs,
        kwargs={"job": job},
        input_core_dims=[[dim] if dim in each.dims else [] for each in inputs],
        output_core_dims=[[dim] if has_points else [] for _, has_points in layouts],
        dask="parallelized",
        output_dtypes=[kind for kind, _ in layouts],
        keep_attrs=False,
    )
    provenance, variables = plan.provenance(), {}
    for name, result in zip(outputs, results if len(outputs) > 1 else [results], strict=True):
        order = tuple(each for each in (*swept, *data.dims) if each in result.dims)
        variables[name] = result if result.dims == order else result.transpose(*order)
        variables[name].attrs = labels.output_attrs(name, data.attrs, METHODS[job.method].extras)
        if name in ("baseline", "corrected"):
            variables[name].attrs.update(provenance)
    return variables


def _swept_coords(plan: Plan) -> dict[Hashable, xr.Variable]:
    arrays = plan.per_pixel.values()
    return {
        dim: each[dim].variable
        for each in arrays
        for dim in each.indexes
        if dim in each.dims and dim not in plan.da.dims
    }


def as_array(plan: Plan, output: str, name: Hashable) -> xr.DataArray:
    return labels.like(plan.da, _variables(plan, (output,))[output], name, _swept_coords(plan))


def as_dataset(plan: Plan, outputs: tuple[str, ...] | None = None) -> xr.Dataset:
    extras = (extra.name for extra in METHODS[plan.job.method].extras)
    outputs = outputs or ("baseline", "corrected", "iterations", "status", *extras)
    variables, coords = _variables(plan, outputs), plan.da.coords.assign(_swept_coords(plan))
    if taken := [name for name in outputs if name in coords or name in variables[outputs[0]].dims]:
        raise ValueError(
            f"the result needs the names {taken} for its variables: rename those coordinates first"
        )
    result = xr.Dataset(variables, coords, plan.provenance()).copy(deep=False)
    labels.forget_storage(result.coords)
    return result
