"""Bounded samples. They are picked by index alone, so neither chunking nor chance can change them."""

import math
from collections.abc import Hashable, Iterator

import numpy as np

from ..kernels.windows import bridged, heights_over
from .robust import running_median_of_seven

_MOST_VALUES = 2**20  # in an array that is read whole
_ROWS = 24
_STRETCHES = 200  # over which spectra are averaged to compare them
_GOLDEN = (5**0.5 - 1) / 2


def spread(count: int, wanted: int) -> np.ndarray:
    """At most `wanted` indices, one in each equal part of `count`, out of step with the rows of an image."""
    if wanted >= count:
        return np.arange(count)
    edges = np.arange(wanted + 1) * count // wanted
    return edges[:-1] + (np.arange(1, wanted + 1) * _GOLDEN % 1 * np.diff(edges)).astype(np.int64)


def thinned(rows: np.ndarray, most: int) -> np.ndarray:
    """The middle row of each equal part. It suits a sample, which `spread` has already put out of step."""
    if len(rows) <= most:
        return rows
    return rows[((np.arange(most) + 0.5) * len(rows) / most).astype(int)]


def most_unlike(spectra: np.ndarray, wanted: int) -> np.ndarray:
    """The row of a typical spectrum, and then each time that of the one farthest from all taken so far.

    Backgrounds, bands and the proportions of the bands count alike. Spikes and most noise do not count.
    """
    clean = running_median_of_seven(bridged(spectra.astype(float)))
    edges = np.unique(np.linspace(0, clean.shape[1], _STRETCHES, endpoint=False).astype(int))
    levels = np.add.reduceat(clean, edges, axis=1) / np.diff(edges, append=clean.shape[1])
    bands = heights_over(levels, min(4, len(edges) - 1) or 1)
    sizes = np.abs(bands).mean(axis=1, keepdims=True)
    shapes = bands / (np.maximum(sizes, np.median(sizes) / 2) + 1e-300)  # mere noise is not scaled up
    parts = [each - np.median(each, axis=0) for each in (levels, bands, shapes)]
    features = np.hstack([each / (np.abs(each).mean() or 1) for each in parts])
    rows = [int(np.square(features).sum(axis=1).argmin())]
    distances = np.full(len(spectra), np.inf)
    while len(rows) < min(wanted, len(spectra)):
        distances = np.minimum(distances, np.square(features - features[rows[-1]]).sum(axis=1))
        distances[rows] = -1
        rows.append(int(distances.argmax()))
    return np.array(rows)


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
