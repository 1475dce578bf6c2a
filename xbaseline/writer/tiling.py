"""How a source is cut up. It depends on the file alone, so that any machine can resume a run."""

import math
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
import xarray as xr

from ..engine.running import chunking
from ..readers.files.lazy import beneath, chunk_sizes, is_as_opened
from ..readers.files.regions import AtPoints, Blocks, Readable, Transposed

SHARD_CHUNKS = 8


def largest_divisor(size: int, most: int) -> int:
    return next((each for each in range(min(most, size), 0, -1) if size % each == 0), 1)


def sizes_for(pixels: tuple[int, ...], shape: tuple[int, ...]) -> tuple[int, ...]:
    """Of a piece of a result with those sizes along its pixels, and all that it has of each."""
    return (*pixels, *shape[len(pixels) :])


class Tiling(NamedTuple):
    """Sizes along the dimensions of pixels. Each is a whole number of the one before."""

    shape: tuple[int, ...]  # of all the spectra, with the points last
    chunk: tuple[int, ...]  # is fitted and stored as one
    block: tuple[int, ...]  # is read as one
    tile: tuple[int, ...]  # is marked as finished; in a sharded store it is a shard

    def grid(self, sizes: tuple[int, ...]) -> Blocks:
        return Blocks.regular(self.shape, (*sizes, self.shape[-1]))

    def values_in(self, sizes: tuple[int, ...]) -> int:
        return math.prod(sizes) * self.shape[-1]


def _chunk_and_block(block: int, chunk: int, size: int) -> tuple[int, int]:
    """Chunks should divide a block, or blocks would straddle those of the file."""
    if block < size and 4 * (divisor := largest_divisor(block, chunk)) >= chunk:
        return divisor, block
    return chunk, chunk * math.ceil(block / chunk)


def _tiling(spectra: xr.DataArray, points: int, chunks_in_a_shard: int) -> Tiling:
    def named(sizes: tuple[int, ...]) -> dict[Hashable, int]:
        return dict(zip(spectra.dims[:-1], sizes, strict=False))

    pixels, length = named(spectra.shape), spectra.shape[-1]
    is_split = spectra.chunks is not None and len(spectra.chunks[-1]) > 1
    if spectra.chunks is None:
        read = named(chunk_sizes(spectra.shape, spectra.size))
    else:
        most = chunking.working_values(spectra.size)
        read = chunking.grown(named(spectra.data.chunksize), pixels, most // length)
        read = chunking.shrink(read, length, most) if is_split else read
    stored = chunking.shrink(read, length, chunking.MOST_VALUES)
    pairs = [_chunk_and_block(read[dim], stored[dim], size) for dim, size in pixels.items()]
    chunk, block = tuple(each[0] for each in pairs), tuple(each[1] for each in pairs)
    counts = {dim: math.ceil(pixels[dim] / size) for dim, size in named(block).items()}
    blocks_in_a_shard = chunks_in_a_shard * math.prod(chunk) // math.prod(block)
    factors = chunking.grown(dict.fromkeys(counts, 1), counts, blocks_in_a_shard).values()
    tile = tuple(size * factor for size, factor in zip(block, factors, strict=True))
    return Tiling((*pixels.values(), points), chunk, block, tile)


class TiledSource(NamedTuple):
    array: Readable  # cropped, with the points last
    blocks: Blocks  # in which it is best read
    tiling: Tiling
    is_in_memory: bool  # or a Dask array of the user's, of which each task is given its part

    @property
    def is_split(self) -> bool:
        """Whether no block holds whole spectra, as when the file is stored in image planes."""
        return self.blocks.counts[-1] > 1

    @classmethod
    def of(cls, da: xr.DataArray, dim: Hashable, points: np.ndarray, chunks_in_a_shard: int) -> "TiledSource":
        """`points` are the places along `dim` that are kept."""
        spectra = da.transpose(..., dim)
        tiling = _tiling(spectra, len(points), chunks_in_a_shard)
        if not is_as_opened(da.data):
            is_run = (np.diff(points) == 1).all()
            array: Readable = spectra.data[..., slice(points[0], points[-1] + 1) if is_run else points]
            return cls(array, tiling.grid(tiling.block), tiling, True)
        array = AtPoints(Transposed(beneath(da.data), da.get_axis_num(spectra.dims)), points)
        if len(spectra.data.chunks[-1]) == 1:
            return cls(array, tiling.grid(tiling.block), tiling, False)
        along = np.unique(points // spectra.data.chunksize[-1], return_counts=True)[1]
        blocks = Blocks((*spectra.data.chunks[:-1], tuple(along.tolist())))
        return cls(array, blocks, tiling, False)
