"""The area, height, position and width of the peak between two limits."""

import math
from typing import NamedTuple

import numpy as np

from ..kernels.compiler import Floats, frozen, helper, jit
from ..kernels.simd.planes import address

AREA, HEIGHT, POSITION, WIDTH = range(4)
_TOP_DEPTH = 10.0  # standard deviations of the noise: so much of the peak is fitted, or else its upper half
_PAST_HALF = 3.0  # likewise: this far below half height, noise no longer brings a flank back above it


class Ranges(NamedTuple):
    """A row for each. `weights` and `ends` span the axis."""

    supports: np.ndarray  # the start and stop of the points that count in the area
    insides: np.ndarray  # and of those between the limits
    weights: Floats
    ends: Floats  # [range, 2, point]: weights that give the values at the two limits
    shares: Floats  # how far each point is from the lower limit to the upper


@helper
def _vertex(x: Floats, y: Floats, top: int, first: int, last: int) -> tuple[float, float]:
    """The height and place of a Gaussian through those points: a weighted parabola in the logarithm."""
    if not (first < top < last and y[first] > 0 and y[last] > 0 and x[last] > x[first]):
        return y[top], x[top]
    scale, per_top = 1.0 / (x[last] - x[first]), 1.0 / y[top]
    s0 = s1 = s2 = s3 = s4 = t0 = t1 = t2 = 0.0
    for i in range(first, last + 1):
        share = max(y[i] * per_top, 1e-3)
        u, weight, value = (x[i] - x[top]) * scale, share * share, math.log(share)
        s0, s1, s2 = s0 + weight, s1 + weight * u, s2 + weight * u * u
        s3, s4 = s3 + weight * u * u * u, s4 + weight * u * u * u * u
        t0, t1, t2 = t0 + weight * value, t1 + weight * u * value, t2 + weight * u * u * value
    a, b, c = s2 - s1 * s1 / s0, s3 - s1 * s2 / s0, s4 - s2 * s2 / s0
    p, q = t1 - s1 * t0 / s0, t2 - s2 * t0 / s0
    slope, curvature = (p * c - q * b) / (a * c - b * b), (q * a - p * b) / (a * c - b * b)
    u = -slope / (2 * curvature)
    if not (curvature < 0 and x[first] < x[top] + u / scale < x[last]):
        return y[top], x[top]
    level = (t0 - slope * s1 - curvature * s2) / s0
    return y[top] * math.exp(level + slope * u / 2), x[top] + u / scale


@helper
def _foot(y: Floats, top: int, end: int, step: int, level: float) -> int:
    """The farthest point from the top before two in a row lie below that level; at least its neighbour."""
    i = top if top == end else top + step
    while i != end and (y[i + step] > level or (i + step != end and y[i + 2 * step] > level)):
        i += step
    return i


@helper
def _above_half(x: Floats, y: Floats, top: int, end: int, step: int, half: float, margin: float) -> float:
    """The length of one flank that lies above half height. It is NaN if the flank never comes down."""
    length, has_crossed = 0.0, False
    i = top
    while i != end and y[i] >= half - margin:
        low, high = min(y[i], y[i + step]), max(y[i], y[i + step])
        has_crossed |= low < half
        share = 1.0 if low >= half else (high - half) / (high - low) if high > half else 0.0
        length += share * abs(x[i + step] - x[i])
        i += step
    return length if has_crossed else np.nan


@jit
def _measure(
    spectra: Floats,
    x: Floats,
    ranges: Ranges,
    has_line: bool,
    sign: float,
    noise: Floats,
    y: Floats,
    out: Floats,
) -> None:
    points = spectra.shape[1]
    places, own = address(x, 0), address(y, 0)
    for index in range(len(spectra)):
        values = address(spectra, index * points)
        for band in range(len(ranges.supports)):
            start, stop = ranges.supports[band, 0], ranges.supports[band, 1]
            weights, shares = address(ranges.weights, band * points), address(ranges.shares, band * points)
            low = high = 0.0
            for i in range(start, stop if has_line else start):
                low += ranges.ends[band, 0, i] * values[i]
                high += ranges.ends[band, 1, i] * values[i]
            for i in range(start, stop):
                own[i] = values[i] - (low + (high - low) * shares[i])
            area = other = 0.0
            for i in range(start, stop):  # two sums take turns, so that neither is waited for
                area, other = other, area + weights[i] * own[i]
            area += other
            direction = sign if sign else -1.0 if area < 0 else 1.0
            for i in range(start, stop if direction < 0 else start):
                own[i] = -own[i]
            first, last = ranges.insides[band, 0], ranges.insides[band, 1] - 1
            top, tallest = first, own[first]
            for i in range(first, last + 1):
                if own[i] > tallest:
                    top, tallest = i, own[i]
            level = max(tallest - _TOP_DEPTH * noise[index, band], tallest / 2)
            height, position = _vertex(
                places, own, top, _foot(own, top, first, -1, level), _foot(own, top, last, 1, level)
            )
            margin = _PAST_HALF * noise[index, band]
            width = _above_half(places, own, top, start, -1, height / 2, margin)
            width += _above_half(places, own, top, stop - 1, 1, height / 2, margin)
            out[AREA, index, band] = area
            out[HEIGHT, index, band] = direction * height
            out[POSITION, index, band] = position if height > 0 else np.nan
            out[WIDTH, index, band] = width if height > 0 else np.nan


def measure_peaks(
    spectra: Floats, x: Floats, ranges: Ranges, has_line: bool, sign: float, noise: Floats
) -> Floats:
    """[quantity, spectrum, range]. A `sign` of zero leaves the direction of each peak to its area."""
    out = np.empty((4, *noise.shape))
    fixed = Ranges(*(frozen(each, each.dtype) for each in ranges))
    _measure(
        frozen(spectra, spectra.dtype), frozen(x), fixed, has_line, sign, frozen(noise), np.empty(len(x)), out
    )
    return out
