"""Chunks that hold whole spectra, and are small and regular."""

import math
from collections.abc import Hashable, Mapping

import xarray as xr

_MOST_VALUES = 2**23  # in a chunk that we shape ourselves: 32 MB of float32


def shrink(
    sizes: Mapping[Hashable, int], points: int, most_values: int = _MOST_VALUES
) -> dict[Hashable, int]:
    """Cut chunk sizes down, outermost dimension first, until that many spectra are within the limit."""
    sizes = dict(sizes)
    for dim, size in sizes.items():
        inner = points * math.prod(sizes.values()) // size
        pieces = math.ceil(size / max(most_values // inner, 1))
        sizes[dim] = math.ceil(size / pieces)
    return sizes


def whole_spectra(data: xr.Variable, dim: Hashable) -> dict[Hashable, int]:
    """A chunk size for each dimension of `data`. The user's regular chunks of whole spectra stand."""
    chunks = data.chunksizes
    sizes = {name: max(*chunks.get(name, (size,)), 1) for name, size in data.sizes.items() if name != dim}
    if len(chunks.get(dim, ())) != 1:
        sizes = shrink(sizes, data.sizes[dim])
    return {**sizes, dim: -1}
