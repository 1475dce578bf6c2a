"""Runs a method on a NumPy array: in small blocks, on several threads, with bad pixels set aside."""

import inspect
import math
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from .kernels import doubt, status
from .kernels.compiler import Floats, frozen
from .kernels.driver import lane_count
from .kernels.screening import screen
from .methods import METHODS
from .methods.base import Fit, Grid, Parameters
from .parameters import rule_for

_BLOCK_VALUES = 2**18


@dataclass(frozen=True)
class Job:
    """All that a worker needs besides the arrays."""

    method: str
    parameters: Parameters
    grid: Grid
    order: slice | np.ndarray
    excluded: np.ndarray | None  # along the ascending axis
    is_flipped: bool
    has_where: bool = False
    per_pixel: tuple[str, ...] = ()
    outputs: tuple[str, ...] = ("baseline",)
    workers: int | None = 1
    total: int = 0  # spectra in the whole array

    def layout(self, output: str, data_type: np.dtype) -> tuple[np.dtype, bool]:
        """An output's type, and whether it has a value for every point."""
        if output in ("baseline", "corrected"):
            return np.result_type(data_type, np.float32), True
        if output in ("iterations", "status", "doubt"):
            return np.dtype(np.int32 if output == "iterations" else np.int8), False
        is_mask = next(extra.is_mask for extra in METHODS[self.method].extras if extra.name == output)
        return np.dtype(bool if is_mask else float), is_mask

    def standardise(self, data: np.ndarray, where: np.ndarray | None) -> tuple[Floats, np.ndarray]:
        """Spectra as methods take them, and a status that is zero for those that need a fit."""
        spectra = data[:, self.order]
        if self.is_flipped or self.excluded is not None or where is not None:
            spectra = np.multiply(spectra, -1.0 if self.is_flipped else 1.0, dtype=float, order="C")
            if self.excluded is not None:
                spectra[:, self.excluded] = np.nan
            if where is not None:
                spectra[~where[:, self.order]] = np.nan
        return screen(frozen(spectra), METHODS[self.method].fewest_points(self.parameters))


def _fit_block(
    job: Job, data: np.ndarray, where: np.ndarray | None, per_pixel: Parameters, out: Floats | None
) -> Fit:
    method = METHODS[job.method]
    spectra, outcome = job.standardise(data, where)
    for name, values in per_pixel.items():
        outcome[~rule_for(job.method, name).allows(values)] = status.INVALID_PARAMETER

    def fit_rows(rows: slice | np.ndarray, **more: Floats | None) -> Fit:
        chosen, parameters = spectra[rows], dict(job.parameters)
        for name, value in job.parameters.items():
            if isinstance(value, float) and getattr(rule_for(job.method, name), "per_pixel", False):
                parameters[name] = np.full(len(chosen), value)
        parameters.update({name: values[rows].astype(float) for name, values in per_pixel.items()})
        fit = method.fit(chosen, job.grid, **parameters, **more)
        fit.baseline[fit.status == status.FAILED] = np.nan
        if "doubt" in job.outputs:
            fit.doubt = fit.doubt | doubt.assess(chosen, fit.baseline, fit.ignored)
        return fit

    if not outcome.any():
        return fit_rows(slice(None)) if out is None else fit_rows(slice(None), out=out)
    whole = Fit(np.full(spectra.shape, np.nan), np.zeros(len(spectra), np.int32), outcome)
    is_constant, rows = outcome == status.CONSTANT, np.flatnonzero(outcome == 0)
    whole.baseline[is_constant] = np.fmax.reduce(spectra[is_constant], axis=1, keepdims=True)
    for extra in method.extras:
        blank = is_constant[:, None] & ~np.isnan(spectra) if extra.is_mask else np.full(len(spectra), np.nan)
        whole.extras[extra.name] = blank
    if len(rows):
        part = fit_rows(rows)
        whole.baseline[rows], whole.iterations[rows], whole.status[rows] = (
            part.baseline,
            part.iterations,
            part.status,
        )
        whole.failure, whole.doubt = part.failure, np.zeros(len(spectra), np.int8)
        whole.doubt[rows] = part.doubt
        for name, values in part.extras.items():
            whole.extras[name][rows] = values
    return whole


def _row_reader(
    array: np.ndarray, shape: tuple[int, ...], core: tuple[int, ...]
) -> Callable[[slice], np.ndarray]:
    """Reads rows of the array as if it were broadcast and flattened, without copying all of it."""
    if array.shape != shape + core:
        array = np.broadcast_to(array, shape + core)
    if len(shape) <= 1 or array.flags.c_contiguous:
        return array.reshape(-1, *core).__getitem__
    return lambda rows: array[np.unravel_index(np.arange(rows.start, rows.stop), shape)]


def _spare_cores() -> int:
    frame = inspect.currentframe()
    while frame is not None:
        if frame.f_globals.get("__name__", "").startswith(("dask.", "distributed.")):
            return 1  # inside a task, as under xarray.map_blocks: Dask supplies the threads
        frame = frame.f_back
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _split(count: int, points: int, workers: int | None) -> tuple[list[slice], int]:
    """Blocks small enough for the cache, yet long enough that lanes seldom idle; and the threads to use."""
    lanes = lane_count(points)
    threads = max(min(workers or _spare_cores(), count // lanes), 1) if count > lanes else 1
    blocks = threads * math.ceil(count / threads / max(_BLOCK_VALUES // points, 4 * lanes))
    return [slice(count * i // blocks, count * (i + 1) // blocks) for i in range(blocks)], threads


def fit_array(data: np.ndarray, *others: np.ndarray, job: Job) -> np.ndarray | tuple[np.ndarray, ...]:
    """Points lie along the last axis. `others` are the mask, if any, and then the per-pixel parameters."""
    points, masks, varying = data.shape[-1], others[: job.has_where], others[job.has_where :]
    shapes = [*(each.shape[:-1] for each in (data, *masks)), *(each.shape for each in varying)]
    shape = np.broadcast_shapes(*shapes) if others else shapes[0]
    count = math.prod(shape)
    read_data, *read_masks = (_row_reader(array, shape, (points,)) for array in (data, *masks))
    read_varying = {
        name: _row_reader(np.asarray(v), shape, ()) for name, v in zip(job.per_pixel, varying, strict=True)
    }
    layouts = {name: job.layout(name, data.dtype) for name in {*job.outputs, "status"}}
    results = {
        name: np.empty((count, points) if full else count, kind) for name, (kind, full) in layouts.items()
    }

    first, is_ascending = results[job.outputs[0]], isinstance(job.order, slice) and not job.order.step
    is_direct = (
        METHODS[job.method].takes_out
        and is_ascending
        and job.outputs == ("baseline",)
        and first.dtype == float
    )

    def fill(rows: slice) -> Exception | None:
        raw = read_data(rows)
        with np.errstate(all="ignore"):  # `status` reports trouble
            where = read_masks[0](rows) if read_masks else None
            per_pixel = {name: read(rows) for name, read in read_varying.items()}
            fit = _fit_block(job, raw, where, per_pixel, first[rows] if is_direct else None)
            baseline = np.negative(fit.baseline, out=fit.baseline) if job.is_flipped else fit.baseline
            values = {
                "baseline": baseline,
                "corrected": baseline,
                "iterations": fit.iterations,
                "status": fit.status,
                "doubt": fit.doubt,
            }
            for name, result in results.items():
                result[(rows, job.order)[: result.ndim]] = (
                    values[name] if name in values else fit.extras[name]
                )
            if "corrected" in results:
                np.subtract(raw, results["corrected"][rows], out=results["corrected"][rows])
        return fit.failure

    blocks, threads = _split(count, points, job.workers)
    if threads == 1:
        failures = [fill(rows) for rows in blocks]
    else:
        with ThreadPoolExecutor(threads) as pool:
            failures = list(pool.map(fill, blocks))
    failure = next(filter(None, failures), None)
    if failure is not None and (results["status"] > status.FALLBACK).all():
        METHODS[job.method].on_total_failure(failure, job.grid, job.parameters, count, job.total)
    arrays = tuple(results[name].reshape(shape + results[name].shape[1:]) for name in job.outputs)
    return arrays if len(arrays) > 1 else arrays[0]
