"""Finds and replaces the spikes in what is left of each spectrum.

A spike is at most three points wide, and drops straight to the level around it. A band has shoulders.
"""

from typing import NamedTuple

import numpy as np

from ...kernels.compiler import Floats, frozen, helper, jit, subroutine
from ...kernels.simd.lanes import absolute, count_lanes, lane_max, lane_sum, maximum, minimum, where
from ...kernels.simd.planes import (
    Plane,
    Workspace,
    address,
    filled,
    flat,
    overlay,
    plane,
    planes_of,
    width_of,
)

WIDEST = 3
_MARGIN = 16  # missing points before a spectrum, so that windows need no checks; its plane has as many after
_FLANK = 5  # points on each side that give the level around a spike
_MEAN_BEND = 1.87  # of unit noise, with each capped
_BEND_CAP = 2.5  # in mean bends
_MEDIAN_STEP = 0.95  # of unit noise
_ROUNDING = 2e-6  # of the largest value; the set's shapes are fitted in float32
# The highest shoulders of a spike one, two and three points wide, over its height.
_SHOULDERS = (0.25, 0.18, 0.12)
_NOISY_SHOULDER = 2.1  # noises
_NOISY_STEP = 3.0  # likewise, from a shoulder to the next point
_TOUCHED = 2.5  # noises, by which a point of a spike must stand out to be replaced


class Noise(NamedTuple):
    """What is known of a set's noise."""

    profile: Floats  # along the axis
    least: float = 0.0  # in the data's units
    gain: float = 0.0  # the variance that each unit of signal adds


class Found(NamedTuple):
    cleaned: Floats
    noises: Floats  # of each spectrum, where the profile is one


@helper
def _noise(rest: Plane, clarity: Plane) -> float:
    """From mean bends over three points each way; later passes cap those of spikes and bands."""
    before, after = overlay(flat(rest), 0, 0), overlay(flat(rest), 2 * WIDEST, 0)
    middle, weights = overlay(flat(rest), WIDEST, 0), overlay(flat(clarity), WIDEST, 0)
    cap = np.inf
    for _ in range(8):
        totals = counts = filled(rest, 0.0)
        for i in range(len(rest) - 2):
            bend = absolute(before[i] + after[i] - 2.0 * middle[i]) * weights[i]
            totals = totals + where(bend > 0.0, minimum(bend, cap), 0.0)
            counts = counts + where(bend > 0.0, 1.0, 0.0)
        last = cap
        cap = _BEND_CAP * lane_sum(totals) / max(lane_sum(counts), 1.0)
        if cap > 0.9 * last:
            break
    return cap / _BEND_CAP / _MEAN_BEND


@helper
def _mean(a: float, b: float) -> float:
    return b if np.isnan(a) else a if np.isnan(b) else (a + b) / 2


@subroutine
def _median(values: Floats, count: int) -> float:
    """Of those that are not NaN, which it sorts."""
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


@helper
def _flank_level(r: Floats, first: int, step: int, scratch: Floats) -> float:
    for k in range(_FLANK):
        scratch[k] = r[first + step * k]
    return _median(scratch, _FLANK)


@helper
def _roughness(r: Floats, first: int, last: int, scratch: Floats) -> float:
    """The noise that the steps on both flanks suggest."""
    for k in range(_FLANK + 2):
        scratch[2 * k] = abs(r[first - 1 - k] - r[first - 2 - k])
        scratch[2 * k + 1] = abs(r[last + 1 + k] - r[last + 2 + k])
    return _median(scratch, 2 * _FLANK + 4) / _MEDIAN_STEP


@subroutine
def _is_spike(
    r: Floats, top: int, first: int, last: int, noise: float, least: float, scratch: Floats
) -> bool:
    """`least` is the height that it needs, in noises."""
    left, right = r[first - 1], r[last + 1]
    shoulder = _mean(left, right)
    level = _mean(_flank_level(r, first - 2, -1, scratch), _flank_level(r, last + 2, 1, scratch))
    height = r[top] - level
    drop = r[top] - np.fmax(left, right)  # which the top of a step lacks
    if not (height > least * noise and drop > height / 2 and r[top] - shoulder > 0.75 * least * noise):
        return False
    allowed = _SHOULDERS[last - first] * height
    return (
        abs(shoulder - level) < max(allowed, _NOISY_SHOULDER * noise)
        and not shoulder - _mean(r[first - 2], r[last + 2]) > max(0.75 * allowed, _NOISY_STEP * noise)
        and not height < 0.6 * least * _roughness(r, first, last, scratch)
    )


@helper
def _extent(r: Floats, top: int, noise: float, least: float, scratch: Floats) -> tuple[int, int]:
    """The first and last point of the widest spike at a peak; if there is none, an empty range."""
    first = last = top
    found = top, top - 1
    for _ in range(WIDEST):
        if _is_spike(r, top, first, last, noise, least, scratch):
            found = first, last
        if r[first - 1] > r[last + 1] or np.isnan(r[last + 1]):
            first -= 1
        else:
            last += 1
    return found


@helper
def _line(values: Floats, first: int, last: int, at: int) -> float:
    """Between the two points beside a range."""
    left, right = values[first - 1], values[last + 1]
    if np.isnan(left + right):
        return _mean(left, right)
    return left + (right - left) * (at - first + 1) / (last - first + 2)


@subroutine
def _replace(
    y: Floats, r: Floats, top: int, noise: float, least: float, scratch: Floats, out: Floats
) -> None:
    first, last = _extent(r, top, noise, least, scratch)
    # A peak that only the rest has is a band of the set's that this spectrum lacks.
    if last < first or not y[top] - _line(y, first, last, top) > 0.3 * (r[top] - _line(r, first, last, top)):
        return
    if last - first + 1 == WIDEST:  # a tall spike's feet may lie beyond it
        first -= r[first - 1] - r[first - 2] > 2 * _TOUCHED * noise
        last += r[last + 1] - r[last + 2] > 2 * _TOUCHED * noise
    for i in range(first, last + 1):
        excess = r[i] - _line(r, first, last, i)
        if excess > _TOUCHED * noise:
            r[i] -= excess
            out[i - _MARGIN] = y[i] = y[i] - excess


@jit
def _despike(
    spectra: Floats,
    explained: Floats,
    work: Workspace,
    least_noise: float,
    gain: float,
    scratch: Floats,
    cleaned: Floats,
    noises: Floats,
) -> None:
    points = spectra.shape[1]
    profile, clarity, least, y, rest = (
        plane(work, 0),
        plane(work, 1),
        plane(work, 2),
        plane(work, 3),
        plane(work, 4),
    )
    width = width_of(y)
    r = flat(rest)
    for index in range(len(spectra)):
        spectrum, out = address(spectra, index * points), address(cleaned, index * points)
        model = address(explained, index * explained.shape[1])
        is_explained = explained.shape[1] > 0 and np.isfinite(model[0])
        for i in range(points):
            out[i] = flat(y)[_MARGIN + i] = r[_MARGIN + i] = spectrum[i]
        for i in range(points if is_explained else 0):
            r[_MARGIN + i] -= model[i]
        sizes = totals = counts = filled(y, 0.0)
        for i in range(len(y)):
            sizes = maximum(absolute(y[i]), sizes)
            totals = totals + where(y[i] == y[i], y[i], 0.0)
            counts = counts + where(y[i] == y[i], 1.0, 0.0)
        mean = lane_sum(totals) / lane_sum(counts)
        noise = noises[index] = max(_noise(rest, clarity), least_noise, _ROUNDING * lane_max(sizes))
        before, after = overlay(r, -WIDEST, 0), overlay(r, WIDEST, 0)
        for row in range(_MARGIN // width, (_MARGIN + points + width - 1) // width):
            rise = maximum(rest[row] - before[row], maximum(rest[row] - after[row], 0.0))
            if not count_lanes(rise * clarity[row] > 0.6 * noise * least[row]):
                continue
            for i in range(row * width, (row + 1) * width):
                local = noise * flat(profile)[i]
                is_peak = not (r[i - 1] > r[i] or r[i + 1] > r[i])
                if is_peak and r[i] - np.fmin(r[i - WIDEST], r[i + WIDEST]) > 0.6 * local * flat(least)[i]:
                    brighter = flat(y)[i] - r[i] - mean if is_explained else 0.0
                    local = flat(profile)[i] * np.sqrt(
                        max(noise * noise + gain * brighter, noise * noise / 4)
                    )
                    _replace(flat(y), r, i, max(local, least_noise), flat(least)[i], scratch, out)


def without_spikes(spectra: Floats, explained: Floats | None, noise: Noise, least: Floats) -> Found:
    """`explained` is float32. `least` is the height that a spike needs at each point, in noises."""
    count, points = spectra.shape
    curves = np.full((5, points + 3 * _MARGIN), np.nan)
    curves[:3, _MARGIN : _MARGIN + points] = noise.profile, 1 / noise.profile, least
    work = planes_of(curves, len(curves))
    work["lanes"].reshape(len(curves), -1)[:, curves.shape[1] :] = np.nan
    found = Found(np.empty((count, points)), np.empty(count))
    explained = frozen(np.empty((count, 0)) if explained is None else explained, np.float32)
    _despike(frozen(spectra), explained, work, noise.least, noise.gain, np.empty(4 * _FLANK), *found)
    return found
