"""Finds and replaces the spikes in each spectrum's residual, which is what the set's components leave of it.

A spike drops straight to the level around it. A band has shoulders, or the profile of a line.
"""

from typing import NamedTuple

import numpy as np

from ...kernels.compiler import Floats, frozen, helper, jit, subroutine
from ...kernels.simd.lanes import count_lanes, minimum, where
from ...kernels.simd.planes import (
    Workspace,
    address,
    flat,
    overlay,
    plane,
    spectrum_planes,
    width_of,
)
from ...statistics.noise import residual_noise
from ...statistics.robust import short_median

NARROW = 3  # points: a band this wide at half its height can be told from a spike by its shape
WIDEST = 16
FLANK = 7  # points on each side that give the level around a peak
_MARGIN = 32  # missing points before and after a spectrum, so that windows need no checks
_SHOULDERS = (0.22, 0.14, 0.09, 0.03)  # the highest, over the height of a spike of 1, 2, 3 or more points
_WITHIN_NOISE = 2.2  # standard deviations
_ABRUPT = 0.2  # share of its height by which a wide spike falls at one of its ends
_LINE_MISFIT = 0.003  # share of the sum of squares, for the greater noise on a tall line
_SMOOTHING = 3.0  # the least ratio of the squared second differences that go to those that stay


class Limits(NamedTuple):
    """What a peak needs to be a spike."""

    profile: Floats  # of the noise, along the axis
    heights: Floats  # at each point, over the spectrum's noise
    least_noise: float  # in the data's units
    band_share: float  # the height, over that of a band which the components put in the same place
    max_width: int
    least_line: float  # the area over the height, in points, below which it is no band whatever its shape
    leniency: float  # a factor on the shoulders that it may have


@helper
def _mean(a: float, b: float) -> float:
    return b if np.isnan(a) else a if np.isnan(b) else (a + b) / 2


@subroutine
def _may_be_band(
    r: Floats, first: int, last: int, level: float, height: float, noise: float, least: float
) -> bool:
    """Whether a wide peak ends gently, or is a Gaussian, a Lorentzian or their mean to within the noise."""
    area = total = moment = 0.0
    for i in range(first, last + 1):
        area += r[i] - level
        total += (r[i] - level) ** 2
        moment += (r[i] - level) ** 2 * i
    if area < least * height:
        return False
    if np.fmax(r[first] - r[first - 1], r[last] - r[last + 1]) < _ABRUPT * height:
        return True
    half_width = 0.48 * NARROW
    while half_width < last - first:
        for lorentzian in (0.0, 0.5, 1.0):
            excess = product = norm = 0.0
            for i in range(first - 2, last + 3):
                if not np.isnan(r[i]):
                    u = ((i - moment / total) / half_width) ** 2
                    line = lorentzian / (1 + u) + (1 - lorentzian) * np.exp2(-u)
                    excess += (1 - _LINE_MISFIT) * (r[i] - level) ** 2 - 2 * noise**2
                    product += (r[i] - level) * line
                    norm += line**2
            if excess < product**2 / norm:
                return True
        half_width *= 1.07
    return False


@subroutine
def _extent(
    r: Floats, top: int, limits: Limits, noise: float, least: float, scratch: Floats
) -> tuple[int, int, float]:
    """The first and last point of the spike at a peak, and the level around it. Without one, an empty run."""
    first = last = top
    found = top, top - 1, 0.0
    for width in range(1, limits.max_width + 1):
        share = limits.leniency * _SHOULDERS[min(width, len(_SHOULDERS)) - 1]
        shoulder, higher = _mean(r[first - 1], r[last + 1]), np.fmax(r[first - 1], r[last + 1])
        slope = shoulder - _mean(r[first - 2], r[last + 2])
        if r[top] - higher > least / 2 and not slope > max(share * (r[top] - higher), 3 * noise):
            for k in range(FLANK):
                scratch[2 * k], scratch[2 * k + 1] = r[first - 2 - k], r[last + 2 + k]
            level = short_median(scratch, 2 * FLANK)
            height = r[top] - level
            is_clear = height > max(least, 2 * (higher - level))  # unlike the top of a step
            if is_clear and abs(shoulder - level) < max(share * height, 0.75 * _WITHIN_NOISE * noise):
                if width > NARROW and _may_be_band(r, first, last, level, height, noise, limits.least_line):
                    break
                found = first, last, level
                if higher - level < _WITHIN_NOISE * noise:
                    break
        if r[first - 1] > r[last + 1] or np.isnan(r[last + 1]):
            first -= 1
        else:
            last += 1
        if r[first] > r[top] or r[last] > r[top]:
            break
    return found


@subroutine
def _replace(r: Floats, first: int, last: int, level: float, noise: float, cuts: Floats, y: Floats) -> bool:
    """Lowers the residual and the spectrum, if that makes the spectrum much smoother.

    It does not for a band that the components only half explain.
    """
    left, right = r[first - 1], r[last + 1]
    if not max(abs(left - level), abs(right - level)) > _WITHIN_NOISE * noise or np.isnan(left + right):
        left = right = level  # which is less noisy
    width = last - first + 1
    for k in range(-2, width + 2):
        excess = r[first + k] - (left + (right - left) * (k + 1) / (width + 1))
        cuts[k + 2] = excess if 0 <= k < width and _WITHIN_NOISE * noise < excess < np.inf else 0.0
    had = gone = staying = 0.0
    for k in range(-1, width + 1):
        i = first + k - _MARGIN
        of_spectrum = y[i - 1] - 2 * y[i] + y[i + 1] if 0 < i < len(y) - 1 else np.nan
        if not np.isnan(of_spectrum):
            of_cuts = cuts[k + 1] - 2 * cuts[k + 2] + cuts[k + 3]
            had += of_spectrum * of_cuts
            gone += of_cuts**2
            staying += (of_spectrum - of_cuts) ** 2 - 12 * noise**2
    if had < 0.8 * gone or gone <= max(_SMOOTHING * staying, 0.0):
        return False
    for k in range(width):
        if cuts[k + 2] > 0:
            r[first + k] -= cuts[k + 2]
            y[first + k - _MARGIN] -= cuts[k + 2]
    return True


@jit
def _despike(
    spectra: Floats,
    explained: Floats,
    limits: Limits,
    work: Workspace,
    scratch: Floats,
    noise_of_each: Floats,
) -> None:
    inverse_profile, heights, residual, spare = plane(work, 0), plane(work, 1), plane(work, 2), plane(work, 3)
    r, lanes, points = flat(residual), width_of(residual), spectra.shape[1]
    for index in range(len(spectra)):
        y, model = address(spectra, index * points), address(explained, index * points)
        for i in range(points):
            r[_MARGIN + i] = y[i] - model[i]
        # Differences of differences have three times the variance, and hold no slope.
        for row in range(len(residual)):
            spare[row] = (overlay(r, NARROW, 0)[row] - residual[row]) * inverse_profile[row]
        noise = noise_of_each[index] = max(residual_noise(spare) / np.sqrt(3), limits.least_noise)
        row = _MARGIN // lanes
        while row * lanes < _MARGIN + points:
            near = minimum(overlay(r, -NARROW, 0)[row], minimum(overlay(r, NARROW, 0)[row], residual[row]))
            wide = limits.max_width
            lowest = minimum(overlay(r, -wide, 0)[row], minimum(overlay(r, wide, 0)[row], near))
            is_peak = residual[row] - lowest > 0.85 * noise * heights[row]
            spare[0] = where(is_peak, 1.0, 0.0)
            is_changed = False
            for lane in range(lanes if count_lanes(is_peak) else 0):
                top = row * lanes + lane
                if flat(spare)[lane] and not (r[top - 1] > r[top] or r[top + 1] > r[top]):
                    i = top - _MARGIN
                    band = model[i] - (model[max(i - FLANK, 0)] + model[min(i + FLANK, points - 1)]) / 2
                    local = max(noise * limits.profile[i], limits.least_noise)
                    least = max(local / limits.profile[i] * limits.heights[i], limits.band_share * band)
                    first, last, level = _extent(r, top, limits, local, least, scratch)
                    is_changed |= last >= first and _replace(
                        r, first, last, level, local, scratch, spectra[index]
                    )
            # A spike may have hidden another just before it.
            row = max(row - WIDEST // lanes, _MARGIN // lanes) if is_changed else row + 1


def remove_spikes(spectra: Floats, explained: Floats, limits: Limits) -> Floats:
    """In place. Returns the noise of each spectrum, where the profile is one."""
    count, points = spectra.shape
    work, noise = spectrum_planes(4, points + 2 * _MARGIN, np.float32), np.empty(count)
    work["lanes"] = np.nan
    work["lanes"].reshape(4, -1)[:2, _MARGIN : _MARGIN + points] = 1 / limits.profile, limits.heights
    _despike(spectra, frozen(explained, np.float32), limits, work, np.empty(2 * WIDEST), noise)
    return noise
