"""Runs a job on Dask arrays: one task for each chunk, and one more for each output if there are several.

xarray's `dask="parallelized"` would add two tasks for every output, list them all while the graph is built,
and send the job, with any model in it, along with each task.
"""

from typing import Any

import dask
import dask.array
import numpy as np
from dask.base import tokenize

from ... import release
from .job import Job
from .threads import run_array


class _Shipped:
    """A job as one key of the graph, which a worker fetches once. Dask would look inside a tuple."""

    def __init__(self, job: Job) -> None:
        self.job = job
        self.release = release.current()


def _run_chunk(shipped: _Shipped, *arrays: np.ndarray) -> Any:
    release.check(shipped.release)
    return run_array(*arrays, job=shipped.job)


def _pick(results: Any, number: int) -> np.ndarray:
    """For an output without the spectral axis, Dask hands over a list of the chunks along that axis."""
    return (results[0] if isinstance(results, list) else results)[number]


def run_lazily(data: dask.array.Array, *others: dask.array.Array, job: Job) -> Any:
    """As `run_array`. The spectral axis must be in one chunk."""
    along = [data, *others[: len(job.per_point)]]
    per_pixel = others[len(job.per_point) :]
    count = max([each.ndim - 1 for each in along] + [each.ndim for each in per_pixel])
    pixels, whole = tuple(range(count)), tuple(range(count + 1))
    indexed = [(each, whole[count + 1 - each.ndim :]) for each in along]
    indexed += [(each, pixels[count - each.ndim :]) for each in per_pixel]

    shipped = _Shipped(job)
    key = dask.delayed(shipped, name=f"job-{tokenize(job, shipped.release)}", traverse=False)
    outputs = [job.declared[name] for name in job.outputs]
    types = [each.type_for(data.dtype) for each in outputs]
    is_alone = len(outputs) == 1 and outputs[0].per_point
    results = dask.array.blockwise(
        _run_chunk,
        whole,
        *(key, None),
        *(each for pair in indexed for each in pair),
        token=job.operation.name,
        meta=np.empty((0,) * len(whole), types[0] if is_alone else object),
    )
    if is_alone:
        return results
    picked = tuple(
        dask.array.blockwise(
            _pick,
            index := whole if output.per_point else pixels + (count + 1,) * bool(output.along),
            *(results, whole),
            *(number if len(outputs) > 1 else ..., None),
            token=output.name,
            new_axes={count + 1: output.along[1]} if output.along else None,
            meta=np.empty((0,) * len(index), dtype),
        )
        for number, (output, dtype) in enumerate(zip(outputs, types, strict=True))
    )
    return picked if len(picked) > 1 else picked[0]
