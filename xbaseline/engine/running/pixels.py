"""Reads the spectra at some pixels of an array, whatever its chunks and the order of its dimensions."""

import functools
from collections.abc import Callable, Hashable

import numpy as np
import xarray as xr

Reader = Callable[[np.ndarray], np.ndarray]  # from flat pixel numbers to their (pixels, points) values


def pixel_sizes(da: xr.DataArray, dim: Hashable) -> dict[Hashable, int]:
    """Ordered by name, as z, y, x, so that transposing an array does not change its sample."""
    return {name: da.sizes[name] for name in sorted(da.dims, key=str, reverse=True) if name != dim}


def read_pixels(
    variable: xr.Variable, sizes: dict[Hashable, int], dim: Hashable, pixels: np.ndarray
) -> np.ndarray:
    """The (pixels, points) values at flat pixel numbers. Dimensions that the variable lacks are broadcast."""
    places = zip(sizes, np.unravel_index(pixels, tuple(sizes.values())), strict=True) if sizes else ()
    picked = variable.isel({name: xr.Variable("__pixel", at) for name, at in places if name in variable.dims})
    values = picked.compute().set_dims(("__pixel", dim)).values
    return np.broadcast_to(values, (len(pixels), values.shape[1]))


def reader_of(da: xr.DataArray, dim: Hashable) -> Reader:
    return functools.partial(read_pixels, da.variable, pixel_sizes(da, dim), dim)
