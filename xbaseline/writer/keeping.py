"""Keeps the blocks that were read for a sample until they are corrected.

A sample touches most blocks of a modest file, and decompressing them takes longer than the fit.
"""

import math
import threading

import numpy as np

from ..readers.files.regions import InBlocks, Region
from .tiling import TiledSource

_MOST_BYTES = 900e6  # for what is kept, and for the blocks in use
_BLOCKS_IN_USE = 20  # by two threads, with their results and buffers
_LEAST_SHARE = 0.25  # of the array; keeping less would gain little for the memory


def _room(source: TiledSource) -> float:
    block = math.prod(int(np.diff(each).max()) for each in source.blocks.edges)
    return _MOST_BYTES - _BLOCKS_IN_USE * block * source.array.dtype.itemsize


def is_worthwhile(source: TiledSource) -> bool:
    size = math.prod(source.array.shape) * source.array.dtype.itemsize
    return not source.is_in_memory and _LEAST_SHARE * size < _room(source)


class KeptBlocks(InBlocks):
    """Equals the source. What is read of it while `is_keeping` is not read again. It is for threads only."""

    def __init__(self, source: TiledSource) -> None:
        super().__init__(source.blocks, source.array.dtype)
        self.is_keeping = True
        self._array = source.array
        self._kept: dict[int, np.ndarray] = {}
        self._room = _room(source)
        self._lock = threading.Lock()

    def read_block(self, number: int, inside: Region) -> np.ndarray:
        with self._lock:
            block = self._kept.get(number) if self.is_keeping else self._kept.pop(number, None)
        if block is None:
            block = self._array[self.blocks.region(number)]
            with self._lock:
                if self.is_keeping and block.nbytes <= self._room:
                    self._kept[number] = block
                    self._room -= block.nbytes
        return block[inside]
