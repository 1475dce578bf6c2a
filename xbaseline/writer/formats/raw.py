"""Arrays as one file of bare values for each block, from which any part is quick to read."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
import xarray as xr

from ...readers.files.regions import Blocks, InBlocks, Readable, Region, shape_of
from ..store import Contents
from ..tiling import Tiling, sizes_for


def as_bytes(values: np.ndarray) -> memoryview:
    return np.ascontiguousarray(values).reshape(-1).view(np.uint8).data


class Saved(InBlocks):
    def __init__(self, folder: Path, blocks: Blocks, dtype: np.dtype) -> None:
        super().__init__(blocks, dtype)
        self._folder = folder

    def read_block(self, number: int, inside: Region) -> np.ndarray:
        values = np.memmap(self._folder / str(number), self.dtype, "r")
        return np.array(values.reshape(shape_of(self.blocks.region(number)))[inside])


class RawOutput:
    def __init__(self, tiling: Tiling) -> None:
        self._tiling = tiling
        self._chunks = tiling.grid(tiling.chunk)

    def encoded(
        self, tile: Region, chunks: Iterable[tuple[Region, dict[str, np.ndarray]]]
    ) -> Iterator[Contents]:
        for region, results in chunks:
            number = next(self._chunks.overlaps(region))[0]
            yield {f"{name}/{number}": as_bytes(values) for name, values in results.items()}

    def read_back(self, folder: Path, template: xr.Dataset) -> dict[str, Readable]:
        return {
            str(name): Saved(
                folder / str(name),
                Blocks.regular(each.shape, sizes_for(self._tiling.chunk, each.shape)),
                each.dtype,
            )
            for name, each in template.data_vars.items()
        }
