"""Runs a job on a NumPy array, in small blocks and on several threads."""

import functools
import math
import multiprocessing
import os
import threading
from typing import Any

import numpy as np

from ...kernels import status
from ...kernels.driver import lane_count
from ...kernels.interrupts import mapped
from ..declaring.operation import Method
from ..outputs import result_type
from .blocks import RowReader, run_block
from .job import Job
from .precision import block_rows


def _row_reader(array: np.ndarray, shape: tuple[int, ...], core: tuple[int, ...]) -> RowReader:
    """Reads rows of the array as if it were broadcast and flattened, without copying all of it."""
    if array.shape != shape + core:
        array = np.broadcast_to(array, shape + core)
    if len(shape) <= 1 or array.flags.c_contiguous:
        return array.reshape(-1, *core).__getitem__
    return lambda rows: array[np.unravel_index(np.arange(rows.start, rows.stop), shape)]


def spare_cores() -> int:
    """A caller in another thread or a child process, as under Dask or joblib, has shared the cores out."""
    if threading.current_thread() is not threading.main_thread() or multiprocessing.parent_process():
        return 1
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _split(count: int, points: int, dtype: type, workers: int | None) -> tuple[list[slice], int]:
    """The blocks, and the threads to use."""
    lanes = lane_count(points, dtype)
    threads = max(min(workers or spare_cores(), count // lanes), 1) if count > lanes else 1
    blocks = threads * math.ceil(count / threads / block_rows(points, dtype))
    return [slice(count * i // blocks, count * (i + 1) // blocks) for i in range(blocks)], threads


def run_array(data: np.ndarray, *others: np.ndarray, job: Job) -> Any:
    """Points lie along the last axis. `others` are the job's per-point arrays, then its per-pixel ones.

    Returns a tuple of the job's outputs, or the only one, as `apply_ufunc` expects.
    """
    if job.picks is not None:
        return data[..., job.picks].astype(result_type(data.dtype), copy=False)
    operation = job.operation
    points = data.shape[-1]
    arrays = dict(zip(job.per_point + job.per_pixel, map(np.asarray, others), strict=True))
    shapes = [each.shape[:-1] if name in job.per_point else each.shape for name, each in arrays.items()]
    shape = np.broadcast_shapes(data.shape[:-1], *shapes) if shapes else data.shape[:-1]
    count = math.prod(shape)
    read_data = _row_reader(data, shape, (points,))
    readers = {
        name: _row_reader(each, shape, (points,) if name in job.per_point else ())
        for name, each in arrays.items()
    }
    results = {
        name: np.empty((count, *output.core_shape(points)), output.type_for(data.dtype))
        for name, output in job.declared.items()
        if name in job.outputs or name == "status"
    }

    fill = functools.partial(run_block, job, read_data, readers, results)
    blocks, threads = _split(count, points, job.arithmetic_type(data.dtype), job.workers)
    failure = next(filter(None, mapped(fill, blocks, threads)), None)
    if failure and isinstance(operation, Method) and (results["status"] > status.FALLBACK).all():
        operation.on_total_failure(failure, job.grid, job.parameters, count, job.total)
    wanted = tuple(results[name].reshape(shape + results[name].shape[1:]) for name in job.outputs)
    return wanted if len(wanted) > 1 else wanted[0]
