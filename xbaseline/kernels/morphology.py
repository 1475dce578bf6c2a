"""Erosion, dilation and opening with a flat window. Missing points take no part, and stay missing."""

import numpy as np

from .compiler import Floats, frozen, helper, jit, subroutine
from .interrupts import Meter, make_meter, spend
from .projection import unload
from .simd.lanes import add_product, lane_sum, minimum, present, where
from .simd.planes import Plane, Workspace, address, filled, flat, overlay, plane, spectrum_planes, width_of

EROSION = 1.0
DILATION = -1.0
_SPARE = 64  # values, for whole rows at the end


def make_scratch(planes: int, points: int) -> tuple[Workspace, Floats]:
    """Planes in which a spectrum is missing beyond its end, and room for one that is padded."""
    work = spectrum_planes(planes, points)
    work["lanes"][:] = np.nan
    return work, np.empty(3 * points + _SPARE)


@helper
def load(spectrum: Floats, y: Plane) -> None:
    values = flat(y)
    for i in range(len(spectrum)):
        values[i] = spectrum[i]


@subroutine
def extreme(y: Plane, sign: float, half_window: int, padded: Floats, out: Plane) -> None:
    """The running minimum or maximum. Each pass makes the window four times as wide."""
    width = width_of(y)
    size = len(y) * width
    values = address(padded, 0)
    for i in range(half_window):
        values[i] = np.inf
    for i in range(half_window + size, 2 * half_window + size + width):
        values[i] = np.inf
    middle = overlay(values, half_window, half_window)
    for i in range(len(y)):
        middle[i] = minimum(sign * y[i], np.inf)
    window = 2 * half_window + 1
    covered = 1
    a = overlay(values, 0, 0)
    while covered < window:
        rest = window - covered
        b = overlay(values, min(covered, rest), 0)
        c = overlay(values, min(2 * covered, rest), 0)
        d = overlay(values, min(3 * covered, rest), 0)
        covered = min(4 * covered, window)
        for i in range((size + window - covered + width - 1) // width):
            a[i] = minimum(minimum(a[i], b[i]), minimum(c[i], d[i]))
    for i in range(len(y)):
        out[i] = where(present(y[i]), sign * a[i], np.nan)


@jit
def _open(spectra: Floats, half_windows: np.ndarray, work: Workspace, padded: Floats, out: Floats) -> None:
    y = plane(work, 0)
    for index in range(len(spectra)):
        load(spectra[index], y)
        extreme(y, EROSION, half_windows[index], padded, y)
        extreme(y, DILATION, half_windows[index], padded, y)
        unload(y, out[index])


def opened(spectra: Floats, half_windows: np.ndarray) -> Floats:
    points = spectra.shape[1]
    out = np.empty(spectra.shape)
    _open(frozen(spectra), np.minimum(half_windows, points, dtype=np.int64), *make_scratch(1, points), out)
    return out


@jit
def _grow_windows(
    spectra: Floats, work: Workspace, padded: Floats, meter: Meter, half_windows: np.ndarray
) -> None:
    points = spectra.shape[1]
    y, old, new = plane(work, 0), plane(work, 1), plane(work, 2)
    for index in range(len(spectra)):
        load(spectra[index], y)
        unchanged = 0
        for half_window in range(1, (points - 1) // 2):
            spend(meter, points)
            old, new = new, old
            extreme(y, EROSION, half_window, padded, new)
            extreme(new, DILATION, half_window, padded, new)
            change = norm = filled(y, 0.0)
            for i in range(len(y)):
                before = where(present(y[i]), old[i], 0.0)
                step = where(present(y[i]), new[i], 0.0) - before
                change, norm = add_product(change, step, step), add_product(norm, before, before)
            is_same = half_window > 1 and lane_sum(change) <= 1e-12 * lane_sum(norm)
            unchanged = unchanged + 1 if is_same else 0
            half_windows[index] = half_window
            if unchanged == 3:
                half_windows[index] -= 3
                break


def half_windows(spectra: Floats, given: int | None) -> np.ndarray:
    """For each spectrum: the one given, or else the first from which the opening stays the same thrice."""
    points = spectra.shape[1]
    windows = np.full(len(spectra), min(given or 1, points), np.int32)
    if given is None:
        _grow_windows(frozen(spectra), *make_scratch(3, points), make_meter(), windows)
    return windows
