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


def reading_chunks(stored: xr.Variable, dim: Hashable | None) -> dict[Hashable, int]:
    """Whole numbers of the file's own chunks, grown first towards whole spectra and then inside out."""
    sizes = {name: stored.encoding.get("preferred_chunks", {}).get(name, 1) for name in stored.dims}
    for name in sorted(stored.dims, key=lambda name: (name != dim, -stored.dims.index(name))):
        most = 2 * MOST_VALUES if name == dim else working_values(stored.size)
        sizes[name] = max(min(sizes[name] * max(most // math.prod(sizes.values()), 1), stored.sizes[name]), 1)
        if name == dim and sizes[name] < stored.sizes[name]:
            own = stored.encoding.get("preferred_chunks", {}).get(name, 1)
            return {**sizes, name: max(sizes[name] // own // 2, 1) * own}
    return sizes


def working_values(total: int) -> int:
    """Values in a chunk, such that even a modest array has chunks to share out and to resume from."""
    return min(max(total // 32, 2**18), MOST_VALUES)
