"""Labels in, labels out: runs a plan on its array, lazily if that is lazy."""

import math
from collections.abc import Hashable

import numpy as np
import xarray as xr

from ..axis import labels
from ..outputs import Output, result_type
from .chunking import aligned_chunks
from .job import Job
from .pixels import Reader, reader_of
from .plan import Plan
from .threads import run_array


def _own_dim(output: Output) -> str:
    """Its real name may be that of the spectral dimension, which has another length."""
    return f"__own {output.along}"


def _through_ufunc(inputs: list[xr.Variable], dim: Hashable, job: Job, is_lazy: bool) -> list[xr.Variable]:
    from .graph import run_lazily  # Dask is slow to import

    outputs = [job.declared[name] for name in job.outputs]
    results = xr.apply_ufunc(
        run_lazily if is_lazy else run_array,
        *inputs,
        kwargs={"job": job},
        input_core_dims=[[dim] if dim in each.dims else [] for each in inputs],
        output_core_dims=[
            [dim] if each.per_point else [_own_dim(each)] * bool(each.along) for each in outputs
        ],
        dask="allowed",
        keep_attrs=False,
    )
    return list(results) if len(outputs) > 1 else [results]


def as_variables(plan: Plan, outputs: tuple[str, ...]) -> dict[str, xr.Variable]:
    """Works on bare variables, since comparing DataArrays' coordinates would compute lazy ones."""
    data = plan.da.variable
    dim = plan.axis.dim
    points = len(plan.axis.x)
    along = [
        each.variable if dim in each.dims else each.variable.set_dims({**each.sizes, dim: points})
        for each in plan.per_point.values()
    ]
    inputs = [data, *along, *(each.variable for each in plan.per_pixel.values())]
    swept = {name: size for each in inputs[1:] for name, size in each.sizes.items() if name not in data.dims}
    job = plan.job._replace(outputs=outputs, total=math.prod(swept.values()) * data.size // points)
    is_lazy = any(each.__dask_graph__() is not None for each in inputs)
    if is_lazy and job.picks is None:
        inputs = aligned_chunks(inputs, dim)
        job = job._replace(workers=1)
    if job.picks is not None:  # so a lazy array reads no other points
        kept = data.isel({dim: job.picks})
        results = [xr.Variable(kept.dims, kept.data.astype(result_type(data.dtype), copy=False))]
    elif len(inputs) == 1 and data.dims[-1] == dim and not is_lazy and not job.own_outputs:
        # There is nothing to line up, and apply_ufunc would take as long as fitting one spectrum.
        arrays = run_array(data.values, job=job)
        arrays = arrays if len(outputs) > 1 else [arrays]
        results = [xr.Variable(data.dims[: each.ndim], each, fastpath=True) for each in arrays]
    else:
        results = _through_ufunc(inputs, dim, job, is_lazy)
    variables = {}
    for name, result in zip(outputs, results, strict=True):
        output = job.declared[name]
        if output.along and job.picks is None:
            result = xr.Variable((*result.dims[:-1], output.along[0]), result.data)
        last = result.dims[-1:] if output.along and job.bands else ()
        order = (*(each for each in (*swept, *data.dims) if each in result.dims and each not in last), *last)
        variables[name] = result if result.dims == order else result.transpose(*order)
        made_by = plan.attributes_of(name) if output.dtype is None else {}
        variables[name].attrs = labels.output_attrs(output, data.attrs, made_by)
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
    like = plan.da if plan.new_axis is None else plan.new_axis.template
    return labels.like(like, as_variables(plan, (output,))[output], name, _swept_coords(plan))


def as_array_with_warning(plan: Plan, output: str, name: Hashable) -> xr.DataArray:
    """For a result that has no place for doubts. A lazy one is not computed for them."""
    if any(each.chunks is not None for each in (plan.da, *plan.per_point.values(), *plan.per_pixel.values())):
        plan.warn_of_doubts()
        return as_array(plan, output, name)
    variables = as_variables(plan, (output, "own_doubt", "status"))
    plan.warn_of_doubts(variables["own_doubt"].values[variables["status"].values == 0])
    return labels.like(plan.da, variables[output], name, _swept_coords(plan))


def as_dataset(plan: Plan, outputs: tuple[str, ...]) -> xr.Dataset:
    variables = as_variables(plan, outputs)
    da = plan.da
    if plan.job.bands:
        da = da.drop_vars([name for name, each in da.coords.items() if plan.axis.dim in each.dims])
    coords = da.coords.assign(_swept_coords(plan))
    if taken := [name for name in outputs if name in coords or name in variables[outputs[0]].dims]:
        raise ValueError(
            f"the result needs the names {taken} for its variables: rename those coordinates first"
        )
    result = xr.Dataset(variables, coords, plan.attributes_of("corrected")).copy(deep=False)
    labels.forget_storage(result.coords)
    return result


def reader_through(step: Plan) -> Reader:
    """Reads samples as they will be after the step."""
    read = step.reader or reader_of(step.da, step.axis.dim)
    job = step.job._replace(outputs=("spectra",))
    return lambda pixels: np.asarray(run_array(read(pixels), job=job))


def finite_mean(values: xr.Variable, dims: list[Hashable]) -> xr.Variable:
    """Over the finite values, and NaN without a warning where there are none."""
    is_valid = abs(values.astype(float)) < np.inf
    count = is_valid.sum(dims)
    return values.astype(float).where(is_valid, 0.0).sum(dims) / count.where(count > 0)
