"""Location and scale that a few wild values cannot move."""

import math

import numpy as np

from ..kernels.compiler import Floats, subroutine

_SHORT_ROW = 128  # up to here, sorting is as quick as selecting
# Ordering each of these pairs in turn leaves the median of seven values in the middle.
_MEDIAN_NETWORK = (
    *((0, 5), (0, 3), (1, 6), (2, 4), (0, 1), (3, 5), (2, 6)),
    *((2, 3), (3, 6), (4, 5), (1, 4), (1, 3), (3, 4)),
)
_CACHED_VALUES = 2**13


def row_quantile(values: Floats, share: float) -> Floats:
    """Of each row's valid values. NumPy's nanquantile loops over rows in Python."""
    if values.shape[1] > _SHORT_ROW and not np.isnan(values).any():
        place = share * (values.shape[1] - 1)
        parted = np.partition(values, math.ceil(place), axis=1)
        high = parted[:, math.ceil(place)]
        low = parted[:, : math.floor(place) + 1].max(axis=1)
    else:
        ordered = np.sort(values, axis=1)
        rows = np.arange(len(values))
        place = share * np.maximum((~np.isnan(ordered)).sum(axis=1) - 1, 0)
        low, high = ordered[rows, np.floor(place).astype(int)], ordered[rows, np.ceil(place).astype(int)]
    return low + (high - low) * (place % 1)


def row_median(values: Floats) -> Floats:
    return row_quantile(values, 0.5)


def running_median_of_seven(values: Floats) -> Floats:
    """Along rows without NaN, whose ends are repeated. It is several times as quick as SciPy's filter."""
    padded = np.pad(values, ((0, 0), (3, 3)), "edge")
    line = padded.ravel()
    out = np.empty(padded.size)
    for start in range(0, len(line) - 6, _CACHED_VALUES):
        stop = min(start + _CACHED_VALUES, len(line) - 6)
        window = [line[start + shift : stop + shift] for shift in range(7)]
        for i, j in _MEDIAN_NETWORK:
            window[i], window[j] = np.minimum(window[i], window[j]), np.maximum(window[i], window[j])
        out[start:stop] = window[3]
    return out.reshape(padded.shape)[:, :-6]


def winsorised_mean(values: Floats, share: float) -> Floats:
    """Of each row's valid values, with those above that quantile lowered to it."""
    capped = np.minimum(values, row_quantile(values, share)[:, None])
    return np.nansum(capped, axis=1) / (~np.isnan(capped)).sum(axis=1)


@subroutine
def short_median(values: Floats, count: int) -> float:
    """For kernels: of the first few values, less NaN. It sorts them in place."""
    valid = 0
    for i in range(count):
        value = values[i]
        if not np.isnan(value):
            place = valid
            while place > 0 and values[place - 1] > value:
                values[place] = values[place - 1]
                place -= 1
            values[place] = value
            valid += 1
    return (values[(valid - 1) // 2] + values[valid // 2]) / 2 if valid else np.nan


def upper_quartile(values: Floats) -> Floats:
    """Along the last axis; but never the highest value, which may be a spike."""
    return np.sort(np.ascontiguousarray(values))[..., -1 - max(values.shape[-1] // 4, 1)]
