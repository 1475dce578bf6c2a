"""What a chunk costs a cluster's scheduler, its client and a worker. Each is a process of its own."""

import shutil
import tempfile
from contextlib import contextmanager

import dask.array
import numpy as np
import xarray as xr
from distributed import LocalCluster

from tests.benchmarks.timing import heading, in_new_process, row
from xbaseline.synthetic import raman_image

POINTS = 1024
# The client's and the scheduler's work does not depend on what a chunk holds, so theirs hold one spectrum.
BOOKKEEPING = """
import distributed, numpy, xbaseline
from xbaseline.engine.running import chunking
from xbaseline.writer import running

chunking.MOST_VALUES = 64
running.Runner.per_task = lambda *_: {per_task}
client = distributed.Client({address!r})

def used():
    there = client.run_on_scheduler(lambda dask_scheduler: (time.process_time(), dask_scheduler.n_tasks))
    return numpy.array([*there, time.process_time(), time.perf_counter()])

first = used()
time.sleep(5)
before = used()
xbaseline.correct_file({source!r}, {target!r}, "poly")
busy, idle = used() - before, before - first
result = (busy - idle * busy[-1] / idle[-1])[:-1].tolist()
"""
STARTING = """
import os, distributed, xbaseline

def stop_once_going(stage, finished, total):
    if finished:
        print(json.dumps([total, time.process_time() - start, peak()]), flush=True)
        os._exit(0)

client = distributed.Client({address!r})
start = time.process_time()
xbaseline.correct_file({source!r}, {target!r}, "poly", progress=stop_once_going)
"""
WORKING = """
import xbaseline
from xbaseline.engine.running import chunking

chunking.working_values = lambda total: chunking.MOST_VALUES
model = xbaseline.open_spectra({source!r}).baseline.learn()
result = []
for settings in [{{"method": "arpls", "lam": 1e6}}, {{"model": model}}] * 2:
    start = time.process_time()
    xbaseline.correct_file({source!r}, {target!r}, workers=1, overwrite=True, **settings)
    result.append(time.process_time() - start)
"""


@contextmanager
def _places():
    with tempfile.TemporaryDirectory() as folder:
        yield {name: f"{folder}/{name}.zarr" for name in ("source", "target")}


@contextmanager
def _cluster():
    """Its scheduler is in this process, which does nothing else meanwhile."""
    settings = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with _places() as places, LocalCluster(n_workers=2, threads_per_worker=1, **settings) as cluster:
        yield {"address": cluster.scheduler_address, **places}


def _bookkeeping(places, chunks, per_task):
    values = np.random.default_rng(0).random((chunks // 100, 100, 64), "f4")
    da = xr.DataArray(values, dims=("y", "x", "wavenumber"), name="intensity")
    da.to_zarr(places["source"], mode="w", encoding={"intensity": {"chunks": (1, 1, 64)}})
    shutil.rmtree(places["target"], ignore_errors=True)
    return np.array(in_new_process(BOOKKEEPING.format(per_task=per_task, **places)))


def costs():
    heading("Chunks in a task", "Tasks a chunk", "Scheduler, ms a chunk", "Client, ms a chunk")
    with _cluster() as places:
        _bookkeeping(places, 100, 2)
        for per_task in (2, 7, 32):
            few, many = (_bookkeeping(places, chunks, per_task) for chunks in (1000, 5000))
            scheduler, tasks, client = (many - few) / 4000
            row(per_task, f"{tasks:.2f}", f"{1e3 * scheduler:.2f}", f"{1e3 * client:.2f}")

    heading("Empty source", "Chunks", "Client, seconds to start", "Client, peak MB")
    for terabytes, side in ((1, 15_625), (100, 156_250)):
        with _cluster() as places:
            cube = dask.array.empty((side, side, POINTS), dtype="f4", chunks=-1)
            xr.DataArray(cube, dims=("y", "x", "wavenumber"), name="intensity").to_zarr(
                places["source"], compute=False, encoding={"intensity": {"chunks": (64, 128, POINTS)}}
            )
            chunks, start, peak = in_new_process(STARTING.format(**places))
            row(f"{terabytes} TB", f"{chunks:,}", f"{start:.1f}", f"{peak:.0f}")

    heading("One thread, from Zarr to Zarr", "Seconds a chunk of 32 MB")
    with _places() as places:
        cube = raman_image(8 * 64, 128, POINTS).intensity
        cube.to_zarr(places["source"], encoding={"intensity": {"chunks": (64, 128, POINTS)}})
        for name, seconds in zip(
            ("arpls", "auto"), in_new_process(WORKING.format(**places))[2:], strict=True
        ):
            row(f"`{name}`", f"{seconds / 8:.2f}")
