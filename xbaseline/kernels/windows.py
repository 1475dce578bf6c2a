"""Filters along one spectrum."""

import math

import numpy as np

from .compiler import Floats, frozen, jit, subroutine
from .interrupts import Meter, make_meter, spend

_SHORT_ROW = 128  # up to here, sorting is as quick as selecting


@jit
def _bridge(x: Floats, spectra: Floats) -> None:
    for index in range(len(spectra)):
        y = spectra[index]
        last = -1
        for i in range(len(y)):
            if np.isnan(y[i]):
                continue
            for j in range(last + 1, i):
                has_slope = last >= 0 and x[i] > x[last]
                y[j] = (
                    y[last] + (y[i] - y[last]) * ((x[j] - x[last]) / (x[i] - x[last])) if has_slope else y[i]
                )
            last = i
        for j in range(last + 1, len(y)):
            y[j] = y[last]


def bridged(spectra: Floats, x: Floats | None = None) -> Floats:
    """A copy with level ends and lines across missing points, straight against `x` or else the index."""
    out = np.array(spectra, order="C")
    _bridge(frozen(np.arange(spectra.shape[1]) if x is None else x), out)
    return out


@subroutine
def _negated_erosion(values: Floats, half_window: int, current: Floats, following: Floats) -> None:
    """Replace values by minus their running minimum, found by doubling the window."""
    size = len(values) + 2 * half_window
    window = 2 * half_window + 1
    for i in range(size):
        current[i] = np.inf
    inner = current[half_window:]
    for i in range(len(values)):
        inner[i] = np.inf if np.isnan(values[i]) else values[i]
    covered = 1
    while covered < window:
        step = covered if 2 * covered < window else window - covered
        ahead = current[step:size]
        for i in range(len(ahead)):
            following[i] = current[i] if current[i] < ahead[i] else ahead[i]
        current, following = following, current
        covered += step
        size -= step
    for i in range(len(values)):
        values[i] = np.nan if np.isnan(values[i]) else -current[i]


@jit
def _open(spectra: Floats, half_windows: np.ndarray, scratch: Floats) -> None:
    for index in range(len(spectra)):
        for _ in range(2):
            _negated_erosion(spectra[index], half_windows[index], scratch[0], scratch[1])


def opened(spectra: Floats, half_windows: np.ndarray) -> Floats:
    """Grey opening with a flat window. Missing points take no part, and stay missing."""
    out = np.array(spectra, order="C")
    points = spectra.shape[1]
    _open(out, np.minimum(half_windows, points, dtype=np.int64), np.empty((2, 3 * points)))
    return out


@jit
def _grow_windows(spectra: Floats, scratch: Floats, meter: Meter, half_windows: np.ndarray) -> None:
    points = spectra.shape[1]
    old, new = scratch[2, :points], scratch[3, :points]
    for index in range(len(spectra)):
        unchanged = 0
        for half_window in range(1, (points - 1) // 2):
            spend(meter, points)
            for i in range(points):
                old[i] = new[i]
                new[i] = spectra[index, i]
            for _ in range(2):
                _negated_erosion(new, half_window, scratch[0], scratch[1])
            change = norm = 0.0
            for i in range(points):
                if not np.isnan(new[i]):
                    change = change + (new[i] - old[i]) * (new[i] - old[i])
                    norm = norm + old[i] * old[i]
            unchanged = unchanged + 1 if half_window > 1 and change <= 1e-12 * norm else 0
            half_windows[index] = half_window
            if unchanged == 3:
                half_windows[index] -= 3
                break


def half_windows(spectra: Floats, given: int | None) -> np.ndarray:
    """For each spectrum: the one given, or else the first from which the opening stays the same thrice."""
    points = spectra.shape[1]
    windows = np.full(len(spectra), min(given or 1, points), np.int32)
    if given is None:
        _grow_windows(frozen(spectra), np.zeros((4, 2 * points)), make_meter(), windows)
    return windows


def blurred(spectra: Floats, sd: float) -> Floats:
    """Gaussian smoothing over the valid points; missing points stay missing."""
    from scipy.ndimage import gaussian_filter1d  # slow to import, and few methods need it

    is_valid = ~np.isnan(spectra)
    total = gaussian_filter1d(np.where(is_valid, spectra, 0.0), sd)
    share = gaussian_filter1d(is_valid.astype(float), sd)
    return np.divide(total, share, out=np.full(spectra.shape, np.nan), where=is_valid)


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


def noise_level(spectra: Floats) -> Floats:
    """Each spectrum's noise, from the median second difference; zero if no three points adjoin."""
    return np.nan_to_num(1.4826 * row_quantile(np.abs(np.diff(spectra, 2)), 0.5) / np.sqrt(6))
