"""Dask arrays over spectra in a file, and readers of uncompressed ones. A file is open only for a read."""

import math
import threading
from abc import ABC, abstractmethod
from io import BufferedReader
from itertools import pairwise
from pathlib import Path
from typing import Any
from weakref import WeakValueDictionary

import dask.array
import numpy as np
from dask.base import tokenize
from numpy.typing import DTypeLike

from ...engine.running.chunking import shrink, working_values
from ..errors import FormatError
from .identity import Identity, file_state
from .regions import Readable, Region

# By the name of a Dask array, for as long as any graph holds it.
_BENEATH: WeakValueDictionary[str, Readable] = WeakValueDictionary()
_LOCK = threading.Lock()


def as_dask(array: Readable, chunks: Any, token: str) -> dask.array.Array:
    """A cluster reuses what it holds under the same name, so `token` must change with the contents."""
    with _LOCK:
        array = _BENEATH.setdefault(name := f"spectra-{token}", array)
    meta = np.empty((0,) * len(array.shape), array.dtype)
    return dask.array.from_array(array, chunks, name=name, fancy=False, meta=meta)


def is_as_opened(data: Any) -> bool:
    """Whether it is a reader's own array, with nothing done to it."""
    return isinstance(data, dask.array.Array) and data.name in _BENEATH


def beneath(data: Any) -> Readable:
    """What a reader's array is made from. So a reader's last step must be `as_dask`, or stay in NumPy."""
    return _BENEATH[data.name] if isinstance(data, dask.array.Array) else data


def chunk_sizes(shape: tuple[int, ...], total: int) -> tuple[int, ...]:
    """Of whole spectra, for a file in which any part is as quick to read as another."""
    return (*shrink(dict(enumerate(shape[:-1])), shape[-1], working_values(total)).values(), shape[-1])


class _InFile(ABC):
    """An array that takes a tuple of slices."""

    def __init__(self, path: Path, stored: DTypeLike, shape: tuple[int, ...]) -> None:
        self.shape, self.ndim = shape, len(shape)
        self._stored = np.dtype(stored)
        self.dtype = self._stored.newbyteorder("=")
        self._path = path.resolve()
        self._identity = Identity(self._path)

    def _open(self) -> BufferedReader:
        self._identity.check()
        return self._path.open("rb")

    @abstractmethod
    def __getitem__(self, region: Region) -> np.ndarray: ...

    def _cut_short(self) -> FormatError:
        return FormatError(f"{self._path} was cut short after it was opened")

    def lazy(self, view: Readable | None = None, *details: Any) -> dask.array.Array:
        """In chunks of whole spectra. `view` is derived from this array, and `details` tell how."""
        array = self if view is None else view
        chunks = chunk_sizes(array.shape, math.prod(array.shape))
        layout = {name: value for name, value in vars(self).items() if value is not self._identity}
        return as_dask(array, chunks, tokenize(file_state(self._path), layout, array.shape, details))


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
        with self._open() as file:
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
            with self._open() as file:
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
