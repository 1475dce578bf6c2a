"""Keeps the chunks that were read for a sample until they are corrected.

A sample touches most chunks of a modest file, and decompressing them takes longer than the fit.
"""

import math
import threading
import uuid
from collections.abc import Hashable
from functools import partial

import dask
import dask.array
import numpy as np
import xarray as xr
from dask.optimization import cull

from .running import runs_on_threads

_MOST_BYTES = 900e6  # for what is kept, and for the chunks in use
_CHUNKS_IN_USE = 20  # by two threads, with their results and buffers
_LEAST_SHARE = 0.25  # of the array; keeping less would gain little for the memory


class KeptChunks:
    """`spectra` equal the array. What is read of them before `stop_keeping` is not read again."""

    def __init__(self, da: xr.DataArray) -> None:
        self.spectra = da
        self._kept: dict[Hashable, np.ndarray] = {}
        self._is_keeping = True
        self._lock = threading.Lock()
        chunk_bytes = da.dtype.itemsize * math.prod(map(max, da.chunks or ()))
        self._room = _MOST_BYTES - _CHUNKS_IN_USE * chunk_bytes
        if da.chunks is not None and _LEAST_SHARE * da.nbytes < self._room and runs_on_threads():
            self._graph = dict(da.data.__dask_graph__())
            name = f"kept-{uuid.uuid4().hex}"
            tasks = {
                (name, *index): (partial(self._chunk, (da.data.name, *index)),)
                for index in np.ndindex(da.data.numblocks)
            }
            self.spectra = da.copy(deep=False, data=dask.array.Array(tasks, name, da.chunks, da.dtype))

    def stop_keeping(self) -> None:
        self._is_keeping = False

    def _chunk(self, key: Hashable) -> np.ndarray:
        with self._lock:
            chunk = self._kept.pop(key, None)
        if chunk is None:
            chunk = dask.get(cull(self._graph, [key])[0], key)  # an older Dask would run all of the graph
        with self._lock:
            if self._is_keeping and sum(each.nbytes for each in (chunk, *self._kept.values())) <= self._room:
                self._kept[key] = chunk
        return chunk
