"""Fills a Zarr store chunk by chunk, with a record of which chunks are whole.

Zarr cannot tell a missing chunk from one that equals the fill value, so each gets a marker file.
"""

import os
import shutil
import threading
import warnings
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import dask
import dask.array
import dask.threaded
import numpy as np
import xarray as xr
import zarr
from tqdm import tqdm
from zarr.codecs import BloscCodec

from ..kernels import doubt, status
from ..kernels.interrupts import pool_of


@contextmanager
def _progress(label: str | None, folder: Path, total: int) -> Iterator[None]:
    """Counting the files that tasks leave works the same on every scheduler."""
    stop = threading.Event()

    def finished() -> int:
        return sum(not name.endswith(".part") for name in os.listdir(folder))

    def watch() -> None:
        with tqdm(desc=label, total=total, initial=finished(), unit="chunk", leave=False) as bar:
            while not stop.wait(0.2):
                bar.update(finished() - bar.n)

    thread = threading.Thread(target=watch, daemon=True)
    if label:
        thread.start()
    try:
        yield
    finally:
        stop.set()
        if label:
            thread.join()


def runs_on_threads() -> bool:
    return dask.config.get("scheduler", None) in (None, "threads", "threading")


def reading_with(workers: int | None) -> AbstractContextManager[Any]:
    """Unless it is handed its scheduler, Dask imports `distributed` to look for a client, which is slow."""
    settings: dict[str, Any] = {"scheduler": dask.threaded.get} if runs_on_threads() else {}
    return dask.config.set(settings | ({"num_workers": workers} if workers else {}))


def run_tasks(tasks: list[Any], workers: int | None, label: str | None, folder: Path, total: int) -> None:
    """On the Dask client or scheduler that is in force, or else on threads."""
    with _progress(label, folder, total):
        if not runs_on_threads():
            dask.compute(*tasks, optimize_graph=False)
            return
        with pool_of(workers or dask.config.get("num_workers", None) or dask.system.CPU_COUNT) as pool:
            dask.compute(*tasks, scheduler=dask.threaded.get, pool=pool, optimize_graph=False)


def _codec(dtype: np.dtype) -> BloscCodec:
    """On measured spectra this is quicker than Zarr's default, and smaller too."""
    return BloscCodec(cname="lz4", clevel=1, shuffle="bitshuffle", typesize=dtype.itemsize)


def _write(targets: list[zarr.Array], marker: Path, region: tuple[slice, ...], *blocks: np.ndarray) -> None:
    for target, block in zip(targets, blocks, strict=True):
        target[region or ...] = block
    marker.touch()


class Counts(dict[str, int]):
    """How many spectra got each status. Doubts are kept apart, so that the values add up to all spectra."""

    doubtful: int
    doubts: dict[str, int]


class TileStore:
    def __init__(self, folder: Path) -> None:
        self.path = folder / "store.zarr"
        self.markers = folder / "finished"

    def create(self, result: xr.Dataset, is_compressed: bool) -> None:
        """Write all but the data, unless an earlier run did. The markers' folder is made last."""
        if self.markers.exists() and self.path.exists():
            return
        shutil.rmtree(self.markers, ignore_errors=True)
        encoding = {
            name: {"compressors": _codec(each.dtype) if is_compressed else None}
            for name, each in result.data_vars.items()
        }
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Consolidated metadata is currently not part")
            with dask.config.set(scheduler=dask.get):
                result.to_zarr(self.path, mode="w", compute=False, encoding=encoding, zarr_format=3)
        self.markers.mkdir()

    def writing_tasks(self, result: xr.Dataset) -> list[Any]:
        """One for each chunk that is not finished. Spectra lie along the last dimension, in one chunk."""
        arrays = {str(name): variable.data for name, variable in result.data_vars.items()}
        pixels = arrays["status"]
        done = set(os.listdir(self.markers))
        blocks = [array.to_delayed(optimize_graph=False).ravel() for array in arrays.values()]
        # Otherwise Zarr first compares each whole chunk with the fill value.
        targets = [
            zarr.open_array(self.path / name, mode="r+").with_config({"write_empty_chunks": True})
            for name in arrays
        ]
        write = dask.delayed(partial(_write, targets), name="write", pure=False)
        tasks = []
        for number, region in enumerate(dask.array.core.slices_from_chunks(pixels.chunks)):
            if str(number) not in done:
                parts = (each[number] for each in blocks)
                tasks.append(write(self.markers / str(number), region, *parts))
        return tasks

    def read_back(self, result: xr.Dataset) -> xr.Dataset:
        """`result`, with its values coming from the store."""
        stored = xr.open_zarr(self.path, chunks={})
        return result.copy(
            data={name: stored[name].data.astype(result[name].dtype) for name in result.data_vars}
        )

    def _histogram(self, name: str) -> np.ndarray:
        stored = zarr.open_array(self.path / name, mode="r")
        totals = np.zeros(128, int)
        for index in np.ndindex(stored.cdata_shape):
            totals += np.bincount(
                np.ravel(stored.blocks[index] if stored.ndim else stored[()]), minlength=len(totals)
            )
        return totals

    def counts(self) -> Counts:
        counts = Counts(zip(status.MEANINGS, self._histogram("status").tolist(), strict=False))
        doubts = self._histogram("doubt")
        values = np.arange(len(doubts))
        counts.doubtful = int(doubts[1:].sum())
        counts.doubts = {name: int(doubts[values & bit > 0].sum()) for bit, name in doubt.MEANINGS.items()}
        return counts

    def tidy(self) -> None:
        """Remove what Zarr was writing when a process was killed."""
        for leftover in self.path.rglob("*.partial"):
            leftover.unlink()
