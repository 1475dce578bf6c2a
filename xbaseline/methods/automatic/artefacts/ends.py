"""Artefacts at the start of the axis. Each test gives a length in points, or zero."""

import numpy as np

from ....kernels.compiler import Floats
from ....kernels.windows import row_quantile
from ..noise import noise_levels
from .looking import CLEAR, column_median, running_median, views_of

# Shares of the axis: within which an edge lies, and that it may take.
_LAST_EDGE = 0.2
_LONGEST_CLIMB = 0.06
# The share over which the spectrum must then stay up, and whether it may overshoot first.
_BEYOND_EDGE = ((1 / 3, True), (0.12, False))
_LEVEL_SLOPE = 0.15
_MEDIAN_BEND = 1.65  # of unit noise
_DROWNING = 0.03  # noise, as a share of the spectrum's range


def noisy_length(spectra: Floats) -> int:
    """Of a start where noise drowns everything."""
    points = spectra.shape[1]
    bends = np.abs(np.diff(spectra, 2)) / _MEDIAN_BEND
    inner = spectra[:, points // 3 : points - points // 10]
    drowning = np.fmax(
        _DROWNING * (row_quantile(inner, 0.95) - row_quantile(inner, 0.05)), CLEAR * noise_levels(spectra)
    )
    is_wild = column_median(bends / drowning[:, None]) > 1
    lead = np.cumsum(np.where(is_wild, 1, -1)[: points // 2])
    length = int(lead.argmax()) + 2
    # Where the middle is wild too, the spectrum is one of crowded narrow bands.
    if lead.max() < 3 or is_wild[length : length + points // 4].mean() > 0.2:
        return 0
    slopes = np.diff(spectra[:, : length + 1])
    turns = np.mean(slopes[:, 1:] * slopes[:, :-1] < 0)
    # Narrow bands turn often too, but only noise reaches below the line of the spectrum beside it.
    side = int(np.clip(length, 4, max(points // 25, 4)))
    near, far = (row_quantile(spectra[:, length + k * side : length + (k + 1) * side], 0.35) for k in (0, 1))
    steps = np.arange(max(length - side, 0), length)
    line = near[:, None] + (near - far)[:, None] * ((length - steps) / side + 0.5)
    sinks = np.mean(spectra[:, steps] < line - 0.25 * drowning[:, None])
    return length if turns > 0.2 and sinks > 0.15 else 0


def _line_below(values: Floats, places: np.ndarray) -> Floats:
    """At `places`: the line that touches the values from below, in their first half and their second."""
    half = len(values) // 2
    steps = np.arange(len(values))
    slope = 0.0
    first = 0
    for _ in range(8):
        tilted = values - slope * steps
        first = int(tilted[:half].argmin())
        second = half + int(tilted[half:].argmin())
        slope = (values[second] - values[first]) / (second - first)
    return values[first] + slope * (places - first)


def _ascent(y: Floats, through: int, lag: int) -> tuple[int, int]:
    """Where the climb through a point starts and stops: at a small share of its steepest slope."""
    slopes = y[lag:] - y[:-lag]
    start = stop = min(max(through - lag // 2, 0), len(slopes) - 1)
    steepest = slopes[start]
    while stop < len(slopes) - 1 and slopes[stop] > _LEVEL_SLOPE * steepest:
        steepest = max(steepest, slopes[stop])
        stop += 1
    while start > 0 and slopes[start] > _LEVEL_SLOPE * steepest:
        start -= 1
    return start + lag // 2, stop + (lag + 1) // 2


def _edge_length(y: Floats, noise: float, beyond_share: float, may_overshoot: bool) -> int:
    """Of a start that is darker than all else, and climbs in one short step to a level that holds."""
    from scipy.ndimage import minimum_filter1d

    points = len(y)
    y = running_median(y, 3 + len(y) // 500)
    beyond = int(beyond_share * points)
    longest = max(int(_LONGEST_CLIMB * points), 6)
    ahead = minimum_filter1d(y, beyond, origin=-(beyond // 2), mode="nearest")
    behind = minimum_filter1d(y, longest, origin=(longest - 1) // 2, mode="nearest")
    heights = np.where(behind < y.min() + 0.15 * (ahead - behind) + 2 * noise, ahead - behind, 0)
    top = int(heights[: int(_LAST_EDGE * points)].argmax())
    low = behind[top]
    height = heights[top]
    if height < 1.5 * CLEAR * noise:
        return 0
    middle = np.flatnonzero(y[: top + 1] < low + height / 2)[-1]
    foot, shoulder = _ascent(y, middle, max(points // (150 if height < 50 * noise else 250), 2))
    climb = y[shoulder] - low
    length = max(shoulder - foot, 1)
    # A band at the foot of a slope makes a small step too. A filter takes most of the level, or of the light.
    is_blocked = abs(low) < 0.5 * climb
    is_large = climb > (0.25 if is_blocked else 0.55) * (np.median(y) - low)
    if length > longest or shoulder > points // 2 or climb < 0.7 * height or not is_large:
        return 0
    next_part = y[shoulder + length // 2 : shoulder + 2 * length + 1]
    if climb < 1.5 * height + 2 * noise:
        has_shape = next_part[length // 2 :].min() - y[shoulder] < 0.15 * climb + 2 * noise
        # Such a climb is 6.4 widths of a logistic curve, and each further width leaves 1/e of the rest.
        end = shoulder + 1 + int(length / 6.4 * np.clip(np.log(climb / noise) - 2.5, 0, 4))
    else:  # onto the wing of the laser line, which falls slowly; a band would fall as fast as it rose
        has_shape = may_overshoot and length <= longest / 2 and next_part.min() > low + (height + climb) / 2.5
        end = shoulder + 1
    following = y[end : end + beyond]
    line = _line_below(following, np.arange(-end, len(following)))
    bulge = np.quantile(following - line[end:], 0.3) - noise
    if is_blocked:  # counting noise is then far larger after the edge
        bulge -= 3 * np.median(np.abs(following - running_median(following, longest // 2)))
    else:
        bulge *= 2
    lack = (line[:end] - y[:end])[max(foot - length, 0) : foot + 1].max()
    is_step = lack > max(0.5 * abs(line[-1] - line[end]), 3 * bulge, CLEAR * noise, 0.4 * height)
    is_dark = np.quantile(y[: foot + 1] - low, 0.88) < 0.3 * height + 2 * noise
    return end if has_shape and is_step and is_dark else 0


def shared_edge_length(spectra: Floats) -> int:
    """Bands at different places can add up to a step, so each spectrum must step up too."""
    views, noise = views_of(spectra)
    length = max(_edge_length(views[0], noise[0], *each) for each in _BEYOND_EDGE)
    if not length:
        return 0
    steps = np.quantile(views[:, length : length + views.shape[1] // 8], 0.1, axis=1)
    steps -= np.quantile(views[:, :length], 0.1, axis=1)
    return length if np.mean(steps > np.maximum(2 * noise, 0.2 * steps[0])) > 0.5 else 0


def recovery_length(spectra: Floats) -> int:
    """Of a steep climb out of a noisy end, where the signal has not yet come back."""
    (y, *_), (noise, *_) = views_of(spectra)
    lag = max(len(y) // 100, 2)
    stop = min(_ascent(y, 0, lag)[1], len(y) // 4)
    rest = np.quantile(y[stop:], [0.05, 0.95])
    return stop if rest[0] - y[:lag].mean() > max(0.5 * (rest[1] - rest[0]), CLEAR * noise) else 0
