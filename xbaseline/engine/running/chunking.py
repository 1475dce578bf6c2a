"""Chunks that hold whole spectra, and are small and regular."""

import math
from collections.abc import Hashable, Mapping

import xarray as xr

MOST_VALUES = 2**23  # in a chunk that we shape ourselves: 32 MB of float32


def shrink(sizes: Mapping[Hashable, int], points: int, most_values: int = MOST_VALUES) -> dict[Hashable, int]:
    """Cut chunk sizes down, outermost dimension first, until that many spectra are within the limit."""
    sizes = dict(sizes)
    for dim, size in sizes.items():
        inner = points * math.prod(sizes.values()) // size
        pieces = math.ceil(size / max(most_values // inner, 1))
        sizes[dim] = math.ceil(size / pieces)
    return sizes


def aligned_chunks(inputs: list[xr.Variable], dim: Hashable) -> list[xr.Variable]:
    """All chunked like the first, whose regular chunks of whole spectra stand. Other dimensions get one."""
    data = inputs[0]
    chunks = inputs[0].chunksizes
    sizes = {name: max(*chunks.get(name, (size,)), 1) for name, size in data.sizes.items() if name != dim}
    if len(chunks.get(dim, ())) != 1:
        sizes = shrink(sizes, data.sizes[dim])
    sizes[dim] = -1
    return [each.chunk({name: sizes.get(name, 1) for name in each.dims}) for each in inputs]


def grown(sizes: Mapping[Hashable, int], whole: Mapping[Hashable, int], most: int) -> dict[Hashable, int]:
    """Whole numbers of these chunks, innermost dimension first, with at most that many values if they can."""
    sizes = dict(sizes)
    for name in reversed(whole):
        sizes[name] = max(min(sizes[name] * max(most // math.prod(sizes.values()), 1), whole[name]), 1)
    return sizes


def _from_shards(stored: xr.Variable, dim: Hashable | None) -> dict[Hashable, int]:
    """A shard, or a box of its chunks if it is large. Those of a box lie together in the shard's file."""
    own = dict(zip(stored.dims, stored.encoding["chunks"], strict=True))
    sizes = {
        name: min(size, stored.sizes[name]) for name, size in zip(own, stored.encoding["shards"], strict=True)
    }
    while True:
        counts = {name: math.ceil(sizes[name] / own[name]) for name in own if name != dim}
        values = math.prod(stored.sizes[name] if name == dim else sizes[name] for name in own)
        if values <= 2 * MOST_VALUES:
            return sizes
        if max(counts.values(), default=1) == 1:
            return own
        name = max(counts, key=counts.__getitem__)
        sizes[name] = math.ceil(counts[name] / 2) * own[name]


def reading_chunks(stored: xr.Variable, dim: Hashable | None) -> dict[Hashable, int]:
    """Whole numbers of the file's own chunks, grown first towards whole spectra and then inside out."""
    own = {name: stored.encoding.get("preferred_chunks", {}).get(name, 1) for name in stored.dims}
    if stored.encoding.get("shards") and stored.size:
        own = _from_shards(stored, dim)
    sizes = own if dim is None else grown(own, {dim: stored.sizes[dim]}, 2 * MOST_VALUES)
    if dim is not None and sizes[dim] < stored.sizes[dim]:
        return {**sizes, dim: max(sizes[dim] // own[dim] // 2, 1) * own[dim]}
    return grown(sizes, stored.sizes, working_values(stored.size))


def working_values(total: int) -> int:
    """Values in a chunk, such that even a modest array has chunks to share out and to resume from."""
    return min(max(total // 32, 2**18), MOST_VALUES)
