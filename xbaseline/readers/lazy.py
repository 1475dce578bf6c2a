"""Dask arrays over spectra that lie uncompressed in a file. It is opened only for each read."""

from itertools import pairwise
from pathlib import Path
from typing import Any

import dask.array
import numpy as np
from dask.base import tokenize
from numpy.typing import DTypeLike

from ..engine.chunking import shrink
from .errors import FormatError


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
        try:
            mapped = np.memmap(self._path, mode="r")
            cube = np.ndarray(self.shape, self._stored, mapped, self._offset, self._strides)
        except (ValueError, TypeError):
            raise self._cut_short() from None
        return np.array(cube[region], self.dtype, order="C")
