"""Fills a Zarr store chunk by chunk, with a record of which chunks are whole.

Zarr cannot tell a missing chunk from one that equals the fill value, so each gets a marker file.
"""

import os
import shutil
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import dask
import dask.array
import numpy as np
import xarray as xr
import zarr
from zarr.codecs import BloscCodec

from ..engine import doubt
from ..kernels import status
from ..steps.spikes.despike import SPIKES
from .counts import Counts


def _codec(dtype: np.dtype) -> BloscCodec:
    """On measured spectra this is quicker than Zarr's default, and smaller too."""
    return BloscCodec(cname="lz4", clevel=1, shuffle="bitshuffle", typesize=dtype.itemsize)


def _write(targets: list[zarr.Array], marker: Path, region: tuple[slice, ...], *blocks: np.ndarray) -> None:
    for target, block in zip(targets, blocks, strict=True):
        target[region or ...] = block
    marker.touch()


def write_skeleton(result: xr.Dataset, store: Any, is_compressed: bool) -> None:
    """All but the data."""
    encoding = {
        name: {"compressors": _codec(each.dtype) if is_compressed else None}
        for name, each in result.data_vars.items()
    }
    with warnings.catch_warnings(), dask.config.set(scheduler=dask.get):
        warnings.filterwarnings("ignore", "Consolidated metadata is currently not part")
        result.to_zarr(store, mode="w", compute=False, encoding=encoding, zarr_format=3)


class TileStore(ABC):
    """Spectra lie along the last dimension, in one chunk. A tile is the same chunk of each variable."""

    seconds_between_counts = 0.2

    @abstractmethod
    def create(self, result: xr.Dataset, is_compressed: bool) -> None:
        """Make ready for tiles, keeping those of an earlier run."""

    @abstractmethod
    def finished(self) -> set[str]:
        """The numbers of the tiles that are whole."""

    @abstractmethod
    def array(self, name: str) -> zarr.Array: ...

    @abstractmethod
    def writer(self, targets: list[zarr.Array]) -> Callable[..., None]:
        """It takes a tile's marker, its region, and a block for each target."""

    @abstractmethod
    def marker(self, number: int) -> Any: ...

    def writing_tasks(self, result: xr.Dataset) -> list[Any]:
        """One for each tile that is not finished."""
        arrays = {str(name): variable.data for name, variable in result.data_vars.items()}
        done = self.finished()
        blocks = [array.to_delayed(optimize_graph=False).ravel() for array in arrays.values()]
        # Otherwise Zarr first compares each whole chunk with the fill value.
        targets = [self.array(name).with_config({"write_empty_chunks": True}) for name in arrays]
        write = dask.delayed(self.writer(targets), name="write", pure=False)
        return [
            write(self.marker(number), region, *(each[number] for each in blocks))
            for number, region in enumerate(dask.array.core.slices_from_chunks(arrays["status"].chunks))
            if str(number) not in done
        ]

    def _blocks(self, name: str) -> Iterator[np.ndarray]:
        stored = self.array(name)
        for index in np.ndindex(stored.cdata_shape):
            yield np.ravel(stored.blocks[index] if stored.ndim else stored[()])

    def _histogram(self, name: str) -> np.ndarray:
        return sum((np.bincount(each, minlength=128) for each in self._blocks(name)), np.zeros(128, int))

    def counts(self, result: xr.Dataset) -> Counts:
        counts = Counts(zip(status.MEANINGS, self._histogram("status").tolist(), strict=False))
        doubts = self._histogram("doubt")
        values = np.arange(len(doubts))
        counts.doubtful = int(doubts[1:].sum())
        counts.doubts = {name: int(doubts[values & bit > 0].sum()) for bit, name in doubt.MEANINGS.items()}
        if SPIKES in result.data_vars:
            counts.spikes = sum(int(each.sum()) for each in self._blocks(SPIKES))
        return counts


class FolderStore(TileStore):
    def __init__(self, folder: Path) -> None:
        self.path = folder / "store.zarr"
        self._markers = folder / "finished"

    def create(self, result: xr.Dataset, is_compressed: bool) -> None:
        if self._markers.exists() and self.path.exists():
            return
        shutil.rmtree(self._markers, ignore_errors=True)
        write_skeleton(result, self.path, is_compressed)
        self._markers.mkdir()  # last, so that it shows the rest to be there

    def finished(self) -> set[str]:
        return set(os.listdir(self._markers))

    def array(self, name: str) -> zarr.Array:
        return zarr.open_array(self.path / name, mode="r+")

    def writer(self, targets: list[zarr.Array]) -> Callable[..., None]:
        return partial(_write, targets)

    def marker(self, number: int) -> Path:
        return self._markers / str(number)

    def read_back(self, result: xr.Dataset) -> xr.Dataset:
        """`result`, with its values coming from the store."""
        stored = xr.open_zarr(self.path, chunks={})
        return result.copy(
            data={name: stored[name].data.astype(result[name].dtype) for name in result.data_vars}
        )

    def tidy(self) -> None:
        """Remove what Zarr was writing when a process was killed."""
        for leftover in self.path.rglob("*.partial"):
            leftover.unlink()
