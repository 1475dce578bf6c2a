"""Dask arrays over spectra that lie uncompressed in a file. It is opened only for each read."""

from itertools import pairwise
from pathlib import Path
from typing import Any

import dask.array
import numpy as np
from dask.base import tokenize
from numpy.typing import DTypeLike

from ...engine.running.chunking import shrink
from ..errors import FormatError


def file_state(path: Path) -> tuple[str, int, int, int]:
    """Changes whenever the file does. The change time also catches edits that put the old date back."""
    stat = path.stat()
    return str(path.resolve()), stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns


def as_dask(array: Any, chunks: tuple[int, ...], token: str) -> dask.array.Array:
    """A cluster reuses what it holds under the same name, so `token` must change with the contents."""
    meta = np.empty((0,) * array.ndim, array.dtype)
    return dask.array.from_array(array, chunks, name=f"spectra-{token}", fancy=False, meta=meta)


class _InFile:
    """An array that takes a tuple of slices."""

    def __init__(self, path: Path, stored: DTypeLike, shape: tuple[int, ...]) -> None:
        self.shape, self.ndim = shape, len(shape)
        self._stored = np.dtype(stored)
        self.dtype = self._stored.newbyteorder("=")
        self._path = path.resolve()

    def _cut_short(self) -> FormatError:
        return FormatError(f"{self._path} was cut short after it was opened")

    def lazy(self) -> dask.array.Array:
        chunks = (*shrink(dict(enumerate(self.shape[:-1])), self.shape[-1]).values(), self.shape[-1])
        return as_dask(self, chunks, tokenize(file_state(self._path), vars(self)))


class Records(_InFile):
    """Each spectrum is in one piece, and `offsets` has its first byte."""

    def __init__(self, path: Path, stored: DTypeLike, offsets: np.ndarray, points: int) -> None:
        super().__init__(path, stored, (*np.shape(offsets), points))
        self._offsets = np.asarray(offsets)

    def __getitem__(self, region: tuple[slice, ...]) -> np.ndarray:
        offsets = np.asarray(self._offsets[region[:-1]])
        wanted = offsets.ravel()
        out = np.empty((len(wanted), self.shape[-1]), self._stored)
        runs = [0, *(np.flatnonzero(np.diff(wanted) != out.shape[1] * out.itemsize) + 1), len(wanted)]
        with self._path.open("rb") as file:
            for start, stop in pairwise(runs) if len(wanted) else ():
                file.seek(wanted[start])
                if file.readinto(out[start:stop].view(np.uint8).data) < out[start:stop].nbytes:
                    raise self._cut_short()
        return out.reshape(*offsets.shape, self.shape[-1])[..., region[-1]].astype(self.dtype, copy=False)


class Strided(_InFile):
    """A cube in any order of its dimensions. `strides` are in bytes."""

    def __init__(
        self, path: Path, stored: DTypeLike, offset: int, shape: tuple[int, ...], strides: tuple[int, ...]
    ) -> None:
        super().__init__(path, stored, shape)
        self._offset = offset
        self._strides = strides

    def __getitem__(self, region: tuple[slice, ...]) -> np.ndarray:
        # Through a memory map, every page near one that is touched would count as our memory.
        wanted = [np.arange(size)[part] for size, part in zip(self.shape, region, strict=True)]
        order = sorted(range(3), key=lambda dim: -self._strides[dim])
        planes, rows, columns = (np.atleast_1d(wanted[dim]) for dim in order)
        plane_bytes, row_bytes, item_bytes = (self._strides[dim] for dim in order)
        out = np.empty([each.size for each in wanted], self.dtype)
        if out.size:
            rows_read, width = int(np.ptp(rows)) + 1, self.shape[order[2]]
            buffer = bytearray((rows_read - 1) * row_bytes + width * item_bytes)
            part = np.ndarray((rows_read, width), self._stored, buffer, 0, (row_bytes, item_bytes))
            picks = _as_slice(rows - rows.min()), _as_slice(columns)
            stored = np.empty((len(planes), len(rows), len(columns)), self.dtype)
            with self._path.open("rb") as file:
                for place, plane in enumerate(planes):
                    file.seek(self._offset + plane * plane_bytes + rows.min() * row_bytes)
                    if file.readinto(buffer) < len(buffer):
                        raise self._cut_short()
                    stored[place] = part[picks]
            out = np.ascontiguousarray(stored.transpose(np.argsort(order)))
        return out.reshape([each.size for each in wanted if each.ndim])


def _as_slice(indices: np.ndarray) -> slice:
    """They are evenly spaced."""
    step = indices[1] - indices[0] if len(indices) > 1 else 1
    return slice(indices[0], stop if (stop := indices[-1] + step) >= 0 else None, step)
