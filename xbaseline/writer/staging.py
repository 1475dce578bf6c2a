"""Turns input stored as image planes into whole spectra, by way of the disk.

Each spectrum needs a value from every plane, so rechunking in memory would hold the whole array. Instead
each chunk is saved raw, spectral axis last, and tiles are then gathered from slices of those files.
"""

import uuid
from itertools import pairwise, product
from pathlib import Path
from typing import Any

import dask
import dask.array
import numpy as np


def _file(folder: Path, index: tuple[int, ...]) -> Path:
    return folder / ("-".join(map(str, index)) + ".npy")


def _save(block: np.ndarray, path: Path) -> None:
    unfinished = path.with_name(f"{uuid.uuid4().hex}.part")
    with unfinished.open("wb") as file:
        np.lib.format.write_array_header_1_0(
            file, {"descr": block.dtype.str, "fortran_order": False, "shape": block.shape}
        )
        file.write(np.ascontiguousarray(block).data)  # unlike numpy.save, this reports a full disk as such
    unfinished.replace(path)


def saving_tasks(data: dask.array.Array, folder: Path) -> list[Any]:
    """For the chunks that are not saved yet."""
    blocks = data.to_delayed()
    paths = {index: _file(folder, index) for index in np.ndindex(data.numblocks)}
    return [dask.delayed(_save)(blocks[index], path) for index, path in paths.items() if not path.exists()]


def count_saved(folder: Path) -> int:
    return sum(1 for _ in folder.glob("*.npy"))


class _Saved:
    """The saved chunks, as an array that takes a tuple of slices."""

    def __init__(self, data: dask.array.Array, folder: Path) -> None:
        self.shape, self.dtype, self.ndim = data.shape, data.dtype, data.ndim
        self._edges = [np.cumsum([0, *sizes]) for sizes in data.chunks]
        self._folder = folder

    def __getitem__(self, region: tuple[slice, ...]) -> np.ndarray:
        bounds = [part.indices(size)[:2] for part, size in zip(region, self.shape, strict=True)]
        out = np.empty([stop - start for start, stop in bounds], self.dtype)
        overlaps = [
            [
                (block, slice(low - begin, high - begin), slice(low - start, high - start))
                for block, (begin, end) in enumerate(pairwise(edges))
                if (low := max(begin, start)) < (high := min(end, stop))
            ]
            for edges, (start, stop) in zip(self._edges, bounds, strict=True)
        ]
        for parts in product(*overlaps):
            index, inside, place = zip(*parts, strict=True)
            out[place] = np.load(_file(self._folder, index), mmap_mode="r")[inside]
        return out


def gathered(data: dask.array.Array, folder: Path, chunks: tuple[int, ...]) -> dask.array.Array:
    name = "staged-" + dask.base.tokenize(str(folder), chunks)
    meta = np.empty((0,) * data.ndim, data.dtype)
    return dask.array.from_array(_Saved(data, folder), chunks, name=name, fancy=False, meta=meta)
