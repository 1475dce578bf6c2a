"""Labels in, labels out: the one apply_ufunc call."""

import math
from collections.abc import Hashable
from dataclasses import replace

import xarray as xr
from dask import is_dask_collection

from . import labels
from .blocks import Job, fit_array
from .chunking import aligned_chunks
from .methods import METHODS
from .plan import Plan


def _apply(inputs: list[xr.Variable], dim: Hashable, job: Job) -> list[xr.Variable]:
    data = inputs[0]
    layouts = [job.layout(name, data.dtype) for name in job.outputs]
    if len(inputs) == 1 and data.dims[-1] == dim and not is_dask_collection(data):
        # There is nothing to line up, and apply_ufunc would take as long as fitting one spectrum.
        arrays = fit_array(data.values, job=job)
        return [
            xr.Variable(data.dims[: each.ndim], each)
            for each in (arrays if isinstance(arrays, tuple) else [arrays])
        ]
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
    return list(results) if len(layouts) > 1 else [results]


def _variables(plan: Plan, outputs: tuple[str, ...]) -> dict[str, xr.Variable]:
    """Works on bare variables, since comparing DataArrays' coordinates would compute lazy ones."""
    data, dim, points = plan.da.variable, plan.axis.dim, len(plan.axis.x)
    masks = [] if plan.where is None else [plan.where.variable]
    masks = [mask if dim in mask.dims else mask.set_dims({**mask.sizes, dim: points}) for mask in masks]
    inputs = [data, *masks, *(value.variable for value in plan.per_pixel.values())]
    swept = {name: size for each in inputs[1:] for name, size in each.sizes.items() if name not in data.dims}
    job = replace(plan.job, outputs=outputs, total=math.prod(swept.values()) * data.size // points)
    if any(map(is_dask_collection, inputs)):
        inputs, job = aligned_chunks(inputs, dim), replace(job, workers=1)
    provenance, variables = plan.provenance(), {}
    for name, result in zip(outputs, _apply(inputs, dim, job), strict=True):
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
    outputs = outputs or ("baseline", "corrected", "iterations", "status", "doubt", *extras)
    variables, coords = _variables(plan, outputs), plan.da.coords.assign(_swept_coords(plan))
    if taken := [name for name in outputs if name in coords or name in variables[outputs[0]].dims]:
        raise ValueError(
            f"the result needs the names {taken} for its variables: rename those coordinates first"
        )
    result = xr.Dataset(variables, coords, plan.provenance()).copy(deep=False)
    labels.forget_storage(result.coords)
    return result
