"""A bounded sample of an array's spectra. It is picked by index alone, so chunking cannot change it."""

import functools
import math
from collections.abc import Callable, Hashable, Iterator

import numpy as np
import xarray as xr

Reader = Callable[[np.ndarray], np.ndarray]  # from flat pixel numbers to their (pixels, points) values

_MOST_VALUES = 2**20  # in an array that is read whole
_ROWS = 24
_GOLDEN = (5**0.5 - 1) / 2


def spread(count: int, wanted: int) -> np.ndarray:
    """At most `wanted` indices, one in each equal part of `count`, out of step with the rows of an image."""
    if wanted >= count:
        return np.arange(count)
    edges = np.arange(wanted + 1) * count // wanted
    return edges[:-1] + (np.arange(1, wanted + 1) * _GOLDEN % 1 * np.diff(edges)).astype(np.int64)


def most_spectra(points: int) -> int:
    return min(max(_MOST_VALUES // points, 16), 1024)


def draws(count: int, points: int) -> Iterator[np.ndarray]:
    """Flat pixel numbers to read: all of a small array; else a few runs, then, if need be, many."""
    most = most_spectra(points)
    for runs, length, small in ((12, 8, most), (most, 4, 4 * most)):
        if count <= max(small, runs * length):
            yield np.arange(count)
            return
        yield (length * spread(count // length, runs)[:, None] + np.arange(length)).ravel()


def wide_draws(sizes: dict[Hashable, int], points: int) -> Iterator[np.ndarray]:
    """As `draws`, but first from all along a few rows: that sees small features, yet reads few chunks."""
    count = math.prod(sizes.values())
    most = most_spectra(points)
    if count > most:
        widths = [size for size in sizes.values() if size > 1]
        width = widths[-1] if len(widths) > 1 else math.isqrt(count)
        width *= math.ceil(most / _ROWS / width)
        rows = spread(count // width, min(_ROWS, most))
        each = min(most // len(rows), width)
        columns = spread(width * len(rows), each * len(rows)).reshape(len(rows), each) % width
        yield np.unique(width * rows[:, None] + columns)
    yield list(draws(count, points))[-1]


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
