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
WITHOUT_SIGNAL = (DEAD, EDGE, NOISY)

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
_MEDIAN_BEND = 1.65  # of unit noise
_DROWNING = 0.03  # noise, as a share of the spectrum's range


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
    """Of a start where noise drowns everything."""
    points, bends = spectra.shape[1], np.abs(np.diff(spectra, 2)) / _MEDIAN_BEND
    inner = spectra[:, points // 3 : points - points // 10]
    drowning = np.fmax(_DROWNING * (row_quantile(inner, 0.95) - row_quantile(inner, 0.05)), _CLEAR * noise)
    is_wild = _column_median(bends / drowning[:, None]) > 1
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
    half, steps = len(values) // 2, np.arange(len(values))
    slope, first = 0.0, 0
    for _ in range(8):
        tilted = values - slope * steps
        first, second = int(tilted[:half].argmin()), half + int(tilted[half:].argmin())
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
    heights = np.where(behind < y.min() + 0.15 * (ahead - behind) + 2 * noise, ahead - behind, 0)
    top = int(heights[: int(_LAST_EDGE * points)].argmax())
    low, height = behind[top], heights[top]
    if height < 1.5 * _CLEAR * noise:
        return 0
    middle = np.flatnonzero(y[: top + 1] < low + height / 2)[-1]
    foot, shoulder = _ascent(y, middle, max(points // (150 if height < 50 * noise else 250), 2))
    climb, length = y[shoulder] - low, max(shoulder - foot, 1)
    if length > longest or shoulder > points // 2 or climb < max(0.7 * height, 0.25 * (np.median(y) - low)):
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
    bulge = (
        np.quantile(following - line[end:], 0.3)
        - np.median(np.abs(following - _running_median(following, longest // 2))) * 3
    )
    lack = (line[:end] - y[:end])[max(foot - length, 0) : foot + 1].max()
    is_step = lack > max(0.5 * abs(line[-1] - line[end]), 3 * bulge, _CLEAR * noise, 0.4 * height)
    is_dark = np.quantile(y[: foot + 1] - low, 0.88) < 0.3 * height + 2 * noise
    return end if has_shape and is_step and is_dark else 0


def _shared_edge_length(spectra: Floats) -> int:
    """Bands at different places can add up to a step, so each spectrum must step up too."""
    views, noise = _views(spectra)
    length = max(_edge_length(views[0], noise[0], *each) for each in _BEYOND_EDGE)
    if not length:
        return 0
    steps = np.quantile(views[:, length : length + views.shape[1] // 8], 0.1, axis=1)
    steps -= np.quantile(views[:, :length], 0.1, axis=1)
    return length if np.mean(steps > np.maximum(2 * noise, 0.2 * steps[0])) > 0.5 else 0


def _recovery_length(spectra: Floats) -> int:
    """Of a steep climb out of a noisy end, where the signal has not yet come back."""
    (y, *_), (noise, *_) = _views(spectra)
    lag = max(len(y) // 100, 2)
    stop = min(_ascent(y, 0, lag)[1], len(y) // 4)
    rest = np.quantile(y[stop:], [0.05, 0.95])
    return stop if rest[0] - y[:lag].mean() > max(0.5 * (rest[1] - rest[0]), _CLEAR * noise) else 0


def _is_hole(y: Floats, below: Floats, noise: float, start: int, stop: int) -> bool:
    """A hole has level rims. A valley between bands has steep or ragged ones, or others as low nearby."""
    points, side = len(y), max(int(1.5 * (stop - start)), 6)
    if stop - start > 1.5 * _WIDEST_DIP * points or start < 3 or stop > points - 3:
        return False
    left, right = np.arange(max(start - side, 0), start), np.arange(stop, min(stop + side, points))
    levels = np.median(y[left]), np.median(y[right])
    height = y - np.interp(np.arange(points), (left.mean(), right.mean()), levels)
    depth = -height[start:stop].min()
    is_level = np.quantile(np.abs(height[np.r_[left, right]]), 0.6) < 0.07 * depth + noise
    first, last = max(left[0] - points // 8, 0), right[-1] + points // 8
    # The background may slope down on one side.
    is_alone = max(height[first:start].min(), height[stop:last].min()) > -0.3 * depth
    is_alone |= np.quantile(np.r_[below[first:start], below[stop:last]], 0.99) < 0.1 * depth
    return bool(depth > max(_CLEAR * noise, abs(levels[1] - levels[0])) and is_level and is_alone)


def _dips(y: Floats, noise: float) -> np.ndarray:
    points, found = len(y), np.zeros(len(y), bool)
    below = _running_median(y, int(2.5 * _WIDEST_DIP * points)) - y
    lobes = list(runs((below > _CLEAR * noise) | (_running_median(y, 9) - y > 2 * _CLEAR * noise)))
    # A disturbance may have several lobes, so each is also tried with those that follow it closely.
    for number, (first, _) in enumerate(lobes):
        for _, last in lobes[number : number + 3]:
            start, stop = first - (last - first) // 4, last + (last - first) // 4
            is_one = (
                last - first <= 3 * np.sum(below[first:last] > _CLEAR * noise) or last == lobes[number][1]
            )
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
                length = _shared_edge_length(spectra)
                if NOISY in marks[::direction][: np.argmax(marks[::direction] == NONE)]:
                    length = max(length, _recovery_length(spectra))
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
