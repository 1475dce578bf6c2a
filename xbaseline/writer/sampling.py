"""Reads the spectra at some pixels of a source, with a piece of work for each block that holds any."""

import math
from collections.abc import Hashable
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from ..engine.running.pixels import Reader, pixel_sizes
from ..readers.files.regions import Readable, Region, shape_of
from .running import Runner
from .tiling import TiledSource

_MOST_IN_A_TASK = 64  # blocks; reading is only a part of their work


def _pick(array: Readable, wanted: list[tuple[Region, Any, np.ndarray]], number: int) -> list[Any]:
    region, places, rows = wanted[number]
    return [(rows, region[-1], array[region][places])]


def _read(source: TiledSource, runner: Runner, places: list[np.ndarray], count: int) -> np.ndarray:
    """`places` has the pixels' indices along each dimension."""
    blocks = source.blocks
    index = [np.searchsorted(edges, at, "right") - 1 for edges, at in zip(blocks.edges, places, strict=False)]
    firsts = np.ravel_multi_index([*index, np.zeros(count, int)], blocks.counts)
    wanted = []
    for first in np.unique(firsts):
        rows = np.flatnonzero(firsts == first)
        corner = blocks.region(first)
        inside = tuple(at[rows] - part.start for at, part in zip(places, corner, strict=False))
        wanted += [(blocks.region(first + along), inside, rows) for along in range(blocks.counts[-1])]
    per_task = runner.per_task(math.prod(shape_of(wanted[0][0])), _MOST_IN_A_TASK)
    spectra = np.empty((count, blocks.shape[-1]), source.array.dtype)
    for rows, points, values in runner.total(partial(_pick, source.array, wanted), len(wanted), per_task):
        spectra[rows, points] = values
    return spectra


def reader_of(source: TiledSource, da: xr.DataArray, dim: Hashable, runner: Runner) -> Reader:
    sizes = pixel_sizes(da, dim)

    def read(pixels: np.ndarray) -> np.ndarray:
        places = dict(
            zip(sizes, np.unravel_index(pixels, tuple(sizes.values())) if sizes else (), strict=True)
        )
        return _read(source, runner, [places[name] for name in da.dims if name != dim], len(pixels))

    return read
