"""What an instrument did to a set of spectra, and where.

Each test looks for a shape that bands cannot make: bands rise from the baseline and come back to it.
"""

from collections.abc import Callable, Iterator

import numpy as np

from ...kernels.compiler import Floats
from ...kernels.stuck import DEAD as STUCK
from ...kernels.stuck import stuck_points
from ...kernels.windows import bridged, row_quantile
from .noise import noise_levels
from .picking import some

# The numbers are stored in users' models: add to them, never change them.
NONE, UNSEEN, DEAD, EDGE, NOISY, DIP, JOIN = range(7)
MEANINGS = ("none", "unseen", "dead", "edge", "noisy", "dip", "join")

_FEWEST_POINTS = 50
_MOST_VIEWED = 12
_CLEAR = 6.0  # noises by which an artefact must stand out
# Shares of the axis: within which an edge lies, and that it may take.
_LAST_EDGE, _LONGEST_CLIMB = 0.2, 0.06
# The share over which the spectrum must then stay up, and whether it may overshoot first.
_BEYOND_EDGE = ((1 / 3, True), (0.12, False))
_LEVEL_SLOPE = 0.15
_WIDEST_DIP = 0.07
_MOST_JOINS = 8


def runs(is_marked: np.ndarray) -> Iterator[tuple[int, int]]:
    """The start and stop of each stretch that is true."""
    changes = np.flatnonzero(np.diff(is_marked, prepend=False, append=False)).tolist()
    return zip(changes[::2], changes[1::2], strict=True)


def _running_median(values: Floats, window: int) -> Floats:
    from scipy.ndimage import median_filter  # slow to import

    return median_filter(values, window | 1, mode="nearest")


def _column_median(values: Floats) -> Floats:
    return row_quantile(values.T, 0.5)


def _noisy_length(spectra: Floats, noise: Floats) -> int:
    """Of a start where noise drowns everything. Unlike narrow bands, noise turns at most points."""
    points, bends = spectra.shape[1], np.abs(np.diff(spectra, 2))
    is_wild = _column_median(bends / noise[:, None]) > 1.65 * _CLEAR
    lead = np.cumsum(np.where(is_wild, 1, -1)[: points // 2])
    if lead.max() < 3:
        return 0
    length = int(lead.argmax()) + 2
    slopes, rest = np.diff(spectra[:, : length + 1]), spectra[:, length:]
    turns = np.mean(slopes[:, 1:] * slopes[:, :-1] < 0)
    signal = row_quantile(rest, 0.95) - row_quantile(rest, 0.05)
    drowns = np.median(row_quantile(bends[:, :length], 0.5) / 1.65 > 0.03 * signal)
    return length if turns > 0.45 and drowns else 0


def _line_below(values: Floats, places: np.ndarray) -> Floats:
    """At `places`: the line that touches the values from below, in their first half and their second."""
    half, steps = len(values) // 2, np.arange(len(values))
    slope = first = 0
    for _ in range(8):
        tilted = values - slope * steps
        first, second = tilted[:half].argmin(), half + tilted[half:].argmin()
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

    points, y = len(y), _running_median(y, 3 + len(y) // 500)
    beyond, longest = int(beyond_share * points), max(int(_LONGEST_CLIMB * points), 6)
    ahead = minimum_filter1d(y, beyond, origin=-(beyond // 2), mode="nearest")
    behind = minimum_filter1d(y, longest, origin=(longest - 1) // 2, mode="nearest")
    top = int((ahead - behind)[: int(_LAST_EDGE * points)].argmax())
    low, height = behind[top], ahead[top] - behind[top]
    if height < 1.5 * _CLEAR * noise or low > y.min() + 0.15 * height + 2 * noise:
        return 0
    middle = np.flatnonzero(y[: top + 1] < low + height / 2)[-1]
    foot, shoulder = _ascent(y, middle, max(points // (150 if height < 50 * noise else 250), 2))
    climb, length = y[shoulder] - low, max(shoulder - foot, 1)
    if length > longest or shoulder > points // 2 or climb < 0.7 * height:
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
    bulge = np.quantile(following - line[end:], 0.3)
    lack = (line[:end] - y[:end])[max(foot - length, 0) : foot + 1].max()
    is_step = lack > max(0.5 * abs(line[-1] - line[end]), 3 * bulge, _CLEAR * noise, 0.5 * height)
    is_dark = np.quantile(y[: foot + 1] - low, 0.88) < 0.3 * height + 2 * noise
    return end if has_shape and is_step and is_dark else 0


def _dips(y: Floats, noise: float) -> np.ndarray:
    """True in narrow holes with level rims. A valley between bands has steep or ragged ones."""
    points, found = len(y), np.zeros(len(y), bool)
    below = _running_median(y, int(2.5 * _WIDEST_DIP * points)) - y
    is_deep = below > _CLEAR * noise
    is_deep |= _running_median(y, 9) - y > 2 * _CLEAR * noise
    holes: list[list[int]] = []
    for start, stop in runs(is_deep):
        if holes and start - holes[-1][1] < min(2 * (stop - start), 0.02 * points):
            holes[-1][1] = stop  # lobes of one disturbance
        else:
            holes.append([start, stop])
    for start, stop in holes:
        margin = (stop - start) // 4
        start, stop = start - margin, stop + margin
        side = max(int(1.5 * (stop - start)), 6)
        if stop - start > 1.5 * _WIDEST_DIP * points or start < 3 or stop > points - 3:
            continue
        left, right = np.arange(max(start - side, 0), start), np.arange(stop, min(stop + side, points))
        levels = np.median(y[left]), np.median(y[right])
        near = np.arange(max(left[0] - points // 8, 0), min(right[-1] + points // 8, points))
        height = y - np.interp(np.arange(points), (left.mean(), right.mean()), levels)
        depth = -height[start:stop].min()
        is_level = np.quantile(np.abs(height[np.r_[left, right]]), 0.6) < 0.07 * depth + noise
        # Other valleys as low show that this is the baseline, whichever way the background slopes.
        floors = [height[part].min() for part in (near[near < start], near[near >= stop])]
        is_alone = max(floors) > -0.3 * depth or np.quantile(below[near], 0.95) < 0.1 * depth
        if depth > _CLEAR * noise and is_level and is_alone and abs(levels[1] - levels[0]) < depth:
            found[start:stop] = True
    return found


def _step_between(before: Floats, after: Floats) -> tuple[float, float]:
    """From one run to the next, allowing for a common slope; and how far they stray from straight."""
    half = len(before) // 2
    slope = np.median([side[half:] - side[:-half] for side in (before, after)]) / half
    sides = (np.r_[before, after] - slope * np.arange(2 * len(before))).reshape(2, -1)
    levels = np.median(sides, axis=1)
    return levels[1] - levels[0], float(np.median(np.abs(sides - levels[:, None])))


def _joins(y: Floats, noise: float) -> np.ndarray:
    """True just after a step that takes one point and lasts."""
    points, found, slopes = len(y), np.zeros(len(y), bool), np.diff(y)
    jumps, side = slopes - _running_median(slopes, 9), max(points // 50, 12)
    for i in np.flatnonzero(np.abs(jumps) > _CLEAR * noise):
        if not side <= i < points - side - 1:
            continue
        size, nearby = abs(jumps[i]), np.abs(np.delete(jumps[i - side : i + side + 1], side))
        local = np.sqrt(np.mean(np.minimum(nearby, 4 * np.quantile(nearby, 0.75)) ** 2))
        if size < 4.5 * local or nearby[side - 3 : side + 3].max() > max(0.3 * size, 3.2 * local):
            continue
        for reach in (6, side):
            step, stray = _step_between(y[i + 1 - reach : i + 1], y[i + 1 : i + 1 + reach])
            found[i + 1] = 0.65 < step / jumps[i] < 1.5 and stray < 0.15 * size
            if not found[i + 1]:
                break
    return found if found.sum() <= _MOST_JOINS else np.zeros(points, bool)


def _by_vote(test: Callable[[Floats, float], np.ndarray], views: Floats, noise: Floats) -> np.ndarray:
    """Where the typical spectrum, which is first, shows it; or a quarter of the others."""
    typical, *others = map(test, views, noise)
    return typical | (np.sum(others, axis=0) >= max(len(others) / 4, 2))


def _open_span(marks: np.ndarray) -> slice:
    columns = np.flatnonzero(marks == NONE)
    return slice(columns[0], columns[-1] + 1) if len(columns) >= _FEWEST_POINTS else slice(0)


def _views(spectra: Floats) -> tuple[Floats, Floats]:
    """The typical spectrum and a few others, without gaps; and the noise of each."""
    others = some(spectra[(~np.isnan(spectra)).sum(axis=1) >= _FEWEST_POINTS // 2], _MOST_VIEWED)
    # Gaps are filled first, or a bright spectrum's absence would make a step.
    ordered = np.sort(bridged(spectra[~np.isnan(spectra).all(axis=1)]), axis=0)
    typical = ordered[len(ordered) // 4 : len(ordered) - len(ordered) // 4].mean(axis=0)
    typical[np.isnan(spectra).all(axis=0)] = np.nan
    views = np.vstack([typical, others]) if len(others) > 1 else typical[None]
    noise = noise_levels(views)
    noise[0] = max(noise[0], 0.7 * np.median(noise))  # what is small beside one spectrum's noise does no harm
    return bridged(views), noise


def find_artefacts(sample: Floats) -> np.ndarray:
    """A mark for each point of the axis."""
    marks = np.where(np.isnan(sample).all(axis=0), UNSEEN, NONE).astype(np.int8)
    stuck = stuck_points(sample)
    marks[(stuck == STUCK).mean(axis=0) > 0.5] = DEAD
    sample = np.where(stuck == 0, sample, np.nan)

    def open_part() -> tuple[np.ndarray, Floats]:
        span = _open_span(marks)
        return marks[span], np.where(marks[span] == NONE, sample[:, span], np.nan)

    for kind in (NOISY, EDGE):
        for direction in (1, -1):
            part, spectra = open_part()
            if np.isnan(spectra).all():
                return marks
            spectra = spectra[:, ::direction]
            if kind == NOISY:
                length = _noisy_length(spectra, noise_levels(spectra))
            else:
                views, noise = _views(spectra)
                length = max(_edge_length(views[0], noise[0], *each) for each in _BEYOND_EDGE)
            end = part[::direction][:length]
            end[end == NONE] = kind
    for kind, test in ((DIP, _dips), (JOIN, _joins)):
        part, spectra = open_part()
        if np.isnan(spectra).all():
            return marks
        part[_by_vote(test, *_views(spectra)) & (part == NONE)] = kind
    for start, stop in runs(marks == DIP):
        if stop - start <= 2 or not np.nan_to_num(_column_median(sample[:, start:stop])).all():
            marks[start:stop] = DEAD
    return marks
