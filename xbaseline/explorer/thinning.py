"""The part of an array that is shown: few enough spectra to hold and to fit while a slider moves."""

import math
from collections.abc import Hashable

import numpy as np
import xarray as xr

_MOST_VALUES = 2**24
_LONGEST_SIDE = 400
_MOST_READ = 2**32  # values, in the chunks that the shown spectra lie in
_SHORTEST_SIDE = 16  # that is kept, however much must be read for it


def _extent_read(da: xr.DataArray, dim: Hashable, step: int) -> int:
    sizes = np.array(da.variable.chunksizes[dim])
    touched = np.searchsorted(np.cumsum(sizes), np.arange(0, da.sizes[dim], step), "right")
    return int(sizes[np.unique(touched)].sum())


def thinning_steps(da: xr.DataArray, spectral: Hashable) -> dict[Hashable, int]:
    """For each other dimension, the step between the spectra that are shown."""
    points = da.sizes[spectral]
    sizes = {dim: size for dim, size in da.sizes.items() if dim != spectral}
    is_image = sum(size > 1 for size in sizes.values()) > 1
    steps = {dim: math.ceil(size / _LONGEST_SIDE) if is_image else 1 for dim, size in sizes.items()}

    def shown(dim: Hashable) -> int:
        return math.ceil(sizes[dim] / steps[dim])

    def coarsen(dims: list[Hashable]) -> None:
        finest = min(dims, key=steps.__getitem__)
        steps[finest] += max(steps[finest] // 8, 1)

    while math.prod(map(shown, sizes)) > min(max(_MOST_VALUES // points, 1), _LONGEST_SIDE**2):
        coarsen([dim for dim in sizes if shown(dim) > 1])
    while da.chunks and points * math.prod(_extent_read(da, *each) for each in steps.items()) > _MOST_READ:
        # Along a dimension that is one chunk, a wider step would spare nothing.
        dims = [dim for dim in sizes if len(da.variable.chunksizes[dim]) > 1 and shown(dim) > _SHORTEST_SIDE]
        if not dims:
            break
        coarsen(dims)
    return steps
