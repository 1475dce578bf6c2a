"""Artefacts away from the ends of one spectrum. Each test gives a flag for each point."""

import numpy as np

from ....kernels.compiler import Floats
from .looking import CLEAR, running_median, runs

_WIDEST_DIP = 0.07  # share of the axis
_MOST_JOINS = 8


def _is_hole(y: Floats, below: Floats, noise: float, start: int, stop: int) -> bool:
    """A hole has level rims. A valley between bands has steep or ragged ones, or others as low nearby."""
    points = len(y)
    side = max(int(1.5 * (stop - start)), 6)
    has_rims = min(start, points - stop) >= max((stop - start) // 2, 3)
    if stop - start > 1.5 * _WIDEST_DIP * points or not has_rims:
        return False
    left, right = np.arange(max(start - side, 0), start), np.arange(stop, min(stop + side, points))
    levels = np.median(y[left]), np.median(y[right])
    height = y - np.interp(np.arange(points), (left.mean(), right.mean()), levels)
    depth = -height[start:stop].min()
    is_deep = depth > max(CLEAR * noise, abs(levels[1] - levels[0]))
    if not (is_deep and np.quantile(np.abs(height[np.r_[left, right]]), 0.6) < 0.07 * depth + noise):
        return False
    first = max(left[0] - points // 8, 0)
    last = right[-1] + points // 8
    # The background may slope down on one side.
    is_alone = max(height[first:start].min(), height[stop:last].min()) > -0.3 * depth
    is_alone |= np.quantile(np.r_[below[first:start], below[stop:last]], 0.99) < 0.1 * depth
    # Among crowded bands, two neighbours can be level by chance. They cannot leave a hole this narrow.
    is_level = stop - start <= 3 or np.median(np.abs(below[first:last])) < 0.1 * depth + noise
    return bool(is_level and is_alone)


def dips(y: Floats, noise: float) -> np.ndarray:
    points = len(y)
    found = np.zeros(len(y), bool)
    below = running_median(y, int(2.5 * _WIDEST_DIP * points)) - y
    lobes = list(runs((below > CLEAR * noise) | (running_median(y, 9) - y > 2 * CLEAR * noise)))
    # A disturbance may have several lobes, so each is also tried with those that follow it closely.
    for number, (first, own_end) in enumerate(lobes):
        for _, last in lobes[number : number + 3]:
            start = first - (last - first) // 4
            stop = last + (last - first) // 4
            is_one = last == own_end or np.mean(below[first:last] > CLEAR * noise) >= 1 / 3
            if is_one and _is_hole(y, below, noise, start, stop):
                found[start:stop] = True
    return found


def _step_between(before: Floats, after: Floats) -> tuple[float, float]:
    """From one run to the next, allowing for a common slope; and how far they stray from straight."""
    half = len(before) // 2
    slope = np.median([side[half:] - side[:-half] for side in (before, after)]) / half
    sides = (np.r_[before, after] - slope * np.arange(2 * len(before))).reshape(2, -1)
    levels = np.median(sides, axis=1)
    return levels[1] - levels[0], float(np.median(np.abs(sides - levels[:, None])))


def joins(y: Floats, noise: float) -> np.ndarray:
    """True just after a step that takes one point and lasts."""
    points = len(y)
    found = np.zeros(len(y), bool)
    slopes = np.diff(y)
    jumps = slopes - running_median(slopes, 9)
    side = max(points // 50, 12)
    for i in np.flatnonzero(np.abs(jumps) > CLEAR * noise):
        if not side <= i < points - side - 1:
            continue
        size = abs(jumps[i])
        nearby = np.abs(np.delete(jumps[i - side : i + side + 1], side))
        local = np.sqrt(np.mean(np.minimum(nearby, 4 * np.quantile(nearby, 0.75)) ** 2))
        if size < 4.5 * local or nearby[side - 3 : side + 3].max() > max(0.3 * size, 3.2 * local):
            continue
        for reach in (6, side):
            step, stray = _step_between(y[i + 1 - reach : i + 1], y[i + 1 : i + 1 + reach])
            found[i + 1] = 0.65 < step / jumps[i] < 1.5 and stray < 0.15 * size
            if not found[i + 1]:
                break
    return found if found.sum() <= _MOST_JOINS else np.zeros(points, bool)
