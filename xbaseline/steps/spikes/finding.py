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
from ...statistics.robust import short_median

WIDEST = 3
_MARGIN = 16  # missing points before a spectrum, so that windows need no checks; its plane has as many after
_FLANK = 7  # points on each side that give the level around a spike
_MEAN_BEND = 1.87  # of unit noise, with each capped
_BEND_CAP = 2.5  # in mean bends
_MEDIAN_STEP = 0.95  # of unit noise
_ROUNDING = 2e-6  # of the largest value; the set's shapes are fitted in float32
# The highest shoulders of a spike one, two and three points wide, over its height.
_SHOULDERS = (0.25, 0.18, 0.12)
_NOISY_SHOULDER = 2.1  # noises
_NOISY_STEP = 3.0  # likewise, from a shoulder to the next point
_BENDS_HAD = 0.8  # the share of a spike's bends that the spectrum itself must have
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


@helper
def _flank_level(r: Floats, first: int, step: int, scratch: Floats) -> float:
    for k in range(_FLANK):
        scratch[k] = r[first + step * k]
    return short_median(scratch, _FLANK)


@subroutine
def _level(r: Floats, first: int, last: int, scratch: Floats) -> float:
    """Around a range, beyond its shoulders."""
    return _mean(_flank_level(r, first - 2, -1, scratch), _flank_level(r, last + 2, 1, scratch))


@helper
def _roughness(r: Floats, first: int, last: int, scratch: Floats) -> float:
    """The noise that the steps on both flanks suggest."""
    for k in range(_FLANK):
        scratch[2 * k] = abs(r[first - 1 - k] - r[first - 2 - k])
        scratch[2 * k + 1] = abs(r[last + 1 + k] - r[last + 2 + k])
    return short_median(scratch, 2 * _FLANK) / _MEDIAN_STEP


@subroutine
def _is_spike(
    r: Floats, top: int, first: int, last: int, noise: float, least: float, scratch: Floats
) -> bool:
    """`least` is the height that it needs, in noises."""
    shoulder = _mean(r[first - 1], r[last + 1])
    clearance = r[top] - np.fmax(r[first - 1], r[last + 1])
    slope = shoulder - _mean(r[first - 2], r[last + 2])
    # Most bands fail these, with the greatest height that the clearance allows. The level is slow to find.
    if not (r[top] - shoulder > 0.75 * least * noise and clearance > 0.5 * least * noise):
        return False
    if slope > max(1.5 * _SHOULDERS[last - first] * clearance, _NOISY_STEP * noise):
        return False
    level = _level(r, first, last, scratch)
    height = r[top] - level
    allowed = _SHOULDERS[last - first] * height
    return (
        height > least * noise
        and clearance > height / 2  # unlike the top of a step
        and -max(allowed, _NOISY_STEP * noise) < shoulder - level < max(allowed, _NOISY_SHOULDER * noise)
        and not slope > max(0.75 * allowed, _NOISY_STEP * noise)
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
def _lowest_beside(y: Floats, first: int, last: int) -> float:
    lowest = np.inf
    for i in range(max(first - _FLANK, 0), min(last + _FLANK + 1, len(y))):
        if y[i] < lowest and not first <= i <= last:
            lowest = y[i]
    return lowest


@helper
def _cut_at(cuts: Floats, k: int) -> float:
    return cuts[k] if 0 <= k < len(cuts) else 0.0


@helper
def _is_smoothed(y: Floats, first: int, cuts: Floats) -> bool:
    """By these cuts. A spike makes sharp bends; a band that the shapes only half explain has none to lose."""
    had = made = total = 0.0
    for k in range(-1, len(cuts) + 1):
        i = first + k
        total += _cut_at(cuts, k)
        bend = y[i - 1] + y[i + 1] - 2 * y[i] if 0 < i < len(y) - 1 else np.nan
        if not np.isnan(bend):
            of_cuts = _cut_at(cuts, k - 1) + _cut_at(cuts, k + 1) - 2 * _cut_at(cuts, k)
            had += bend * of_cuts
            made += of_cuts * of_cuts
    return total > 0 and had >= _BENDS_HAD * made


@subroutine
def _replace(r: Floats, top: int, noise: float, least: float, scratch: Floats, y: Floats) -> bool:
    """Lowers both the rest and the spectrum, if there is a spike at this peak."""
    first, last = _extent(r, top, noise, least, scratch)
    if last < first:
        return False
    if last - first + 1 == WIDEST:  # a tall spike's feet may lie beyond it
        first -= r[first - 1] - r[first - 2] > 2 * _TOUCHED * noise
        last += r[last + 1] - r[last + 2] > 2 * _TOUCHED * noise
    left, right = r[first - 1], r[last + 1]
    level = _level(r, first, last, scratch)
    if np.isnan(left + right):
        left = right = _mean(left, right)
    if max(abs(left - level), abs(right - level)) < _NOISY_STEP * noise:  # the flanks are then less noisy
        left = right = level
    # A peak that only the rest has is a band of the set's that this spectrum lacks.
    if not y[top - _MARGIN] - _lowest_beside(y, first - _MARGIN, last - _MARGIN) > 0.5 * (r[top] - level):
        return False
    cuts = scratch[: last - first + 1]
    for k in range(len(cuts)):
        excess = r[first + k] - (left + (right - left) * (k + 1) / (len(cuts) + 1))
        cuts[k] = excess if excess > _TOUCHED * noise else 0.0
    if not _is_smoothed(y, first - _MARGIN, cuts):
        return False
    for k in range(len(cuts)):
        r[first + k] -= cuts[k]
        y[first + k - _MARGIN] -= cuts[k]
    return True


@helper
def _load(y: Floats, model: Floats, r: Floats) -> tuple[float, float]:
    """The rest of a spectrum. Returns the model's typical level, or NaN without one, and its size."""
    if not (len(model) and np.isfinite(model[0])):
        first = 0
        while first < len(y) - 1 and np.isnan(y[first]):
            first += 1
        level = y[first]  # so that an offset costs no digits
        for i in range(len(y)):
            r[_MARGIN + i] = y[i] - level
        return np.nan, 0.0
    for i in range(len(y)):
        r[_MARGIN + i] = y[i] - model[i]
    rows = overlay(address(model, 0), 0, len(model))
    totals = sizes = filled(rows, 0.0)
    for i in range(len(rows)):
        totals = totals + rows[i]
        sizes = maximum(absolute(rows[i]), sizes)
    mean = lane_sum(totals) / (len(rows) * width_of(rows))
    totals = filled(rows, 0.0)
    for i in range(len(rows)):
        totals = totals + minimum(rows[i], mean)  # tall bands have little say in the noise either
    return lane_sum(totals) / (len(rows) * width_of(rows)), lane_max(sizes)


@jit
def _despike(
    spectra: Floats,
    explained: Floats,
    work: Workspace,
    least_noise: float,
    gain: float,
    scratch: Floats,
    noises: Floats,
) -> None:
    profile, clarity, least, rest = plane(work, 0), plane(work, 1), plane(work, 2), plane(work, 3)
    width = width_of(rest)
    r = flat(rest)
    before, after = overlay(r, -WIDEST, 0), overlay(r, WIDEST, 0)
    previous, following = overlay(r, -1, 0), overlay(r, 1, 0)
    peaks = plane(work, 4)  # of one row
    for index in range(len(spectra)):
        typical, size = _load(spectra[index], explained[index], r)
        noise = noises[index] = max(_noise(rest, clarity), least_noise, _ROUNDING * size)
        row = _MARGIN // width
        while row * width < _MARGIN + spectra.shape[1]:
            rise = maximum(rest[row] - before[row], maximum(rest[row] - after[row], 0.0))
            drop = maximum(previous[row] - rest[row], maximum(following[row] - rest[row], 0.0))
            is_peak = (drop == 0.0) & (rise * clarity[row] > 0.6 * noise * least[row])
            peaks[0] = where(is_peak, 1.0, 0.0)
            is_changed = False
            for i in range(row * width, (row + 1) * width if count_lanes(is_peak) else 0):
                # A spike replaced earlier in this row may have taken the peak with it.
                if not flat(peaks)[i - row * width] or r[i - 1] > r[i] or r[i + 1] > r[i]:
                    continue
                brighter = 0.0 if np.isnan(typical) else explained[index, i - _MARGIN] - typical
                local = flat(profile)[i] * np.sqrt(max(noise * noise + gain * brighter, noise * noise / 4))
                is_changed |= _replace(r, i, max(local, least_noise), flat(least)[i], scratch, spectra[index])
            # A spike may have hidden another just before it.
            row = max(row - _MARGIN // width, _MARGIN // width) if is_changed else row + 1


def without_spikes(spectra: Floats, explained: Floats | None, noise: Noise, least: Floats) -> Found:
    """`least` is the height that a spike needs at each point, in noises."""
    count, points = spectra.shape
    curves = np.full((5, points + 3 * _MARGIN), np.nan)
    curves[:3, _MARGIN : _MARGIN + points] = noise.profile, 1 / noise.profile, least
    work = planes_of(curves, len(curves), np.float32)
    work["lanes"].reshape(len(curves), -1)[:, curves.shape[1] :] = np.nan
    found = Found(np.array(spectra, order="C"), np.empty(count))
    explained = frozen(np.empty((count, 0)) if explained is None else explained, np.float32)
    _despike(found.cleaned, explained, work, noise.least, noise.gain, np.empty(2 * _FLANK), found.noises)
    return found
