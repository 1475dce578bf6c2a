"""The Shirley background of X-ray photoelectron spectra: a step that grows with the area of the peaks.

So z' = k (y - z), from the lower end of the step. The usual iteration on z can diverge. Here Newton's method
finds the one number k at which z arrives at the other end, which gives the same curve.
"""

from itertools import pairwise
from typing import Annotated, Unpack

import numpy as np
import xarray as xr

from ...engine.arrays import Fit, Grid, Parameters
from ...engine.declaring.keywords import MethodKeywords, Ranges
from ...engine.declaring.rules import Whole
from ...engine.decorators import Accessor, method
from ...kernels import status
from ...kernels.compiler import Floats, frozen, helper, jit
from ...kernels.windows import bridged

_FEWEST_POINTS = 3
_SHORTEST_END = 5  # points
_LONGEST_END = 8  # the range is this many times as long
_MOST_ROUNDS = 50
_TOLERANCE = 1e-10  # of the step's height
_STEEPEST = 0.5  # k times the mean step of the axis; beyond it, the curve just follows the data


@helper
def _end_level(y: Floats, first: int, step: int, wanted: int) -> float:
    """The mean of the first valid points from one end."""
    total = 0.0
    count = 0
    for offset in range(len(y)):
        if count < wanted and not np.isnan(y[first + step * offset]):
            total += y[first + step * offset]
            count += 1
    return total / count


@helper
def _level_stretch(y: Floats, first: int, step: int) -> int:
    """How many points at one end are level within their noise. The area is only as good as their mean."""
    wanted = len(y) // _LONGEST_END
    squares = 0.0
    count = 0
    for offset in range(1, wanted - 1):
        i = first + step * offset
        second_difference = y[i - 1] - 2 * y[i] + y[i + 1]
        if not np.isnan(second_difference):
            squares += second_difference * second_difference
            count += 1
    noise = np.sqrt(squares / (6 * max(count, 1)))
    while wanted > _SHORTEST_END:
        drift = _end_level(y, first, step, wanted) - _end_level(y, first, step, wanted // 2)
        if abs(drift) < 3 * noise / np.sqrt(wanted):
            return wanted
        wanted //= 2
    return min(_SHORTEST_END, max(len(y) // 4, 1))


@helper
def _integrate(x: Floats, y: Floats, first: int, step: int, k: float, z: Floats) -> float:
    """By trapezoids, on from z[first]. Returns how the far end of z changes with k."""
    slope = 0.0
    for offset in range(len(y) - 1):
        here = first + step * offset
        there = here + step
        half = abs(x[there] - x[here]) / 2
        inverse = 1 / (1 + k * half)
        keep = (1 - k * half) * inverse
        z[there] = keep * z[here] + k * half * inverse * (y[here] + y[there])
        slope = keep * slope + half * inverse * (y[here] + y[there] - z[here] - z[there])
    return slope


@jit
def _shirley(
    x: Floats,
    spectra: Floats,
    end_points: int,
    baseline: Floats,
    filled: Floats,
    rounds: np.ndarray,
    outcome: np.ndarray,
) -> None:
    points = len(x)
    for index in range(len(spectra)):
        y, z = spectra[index], baseline[index]
        left = _end_level(y, 0, 1, end_points or _level_stretch(y, 0, 1))
        right = _end_level(y, points - 1, -1, end_points or _level_stretch(y, points - 1, -1))
        if np.isnan(left):
            outcome[index] = status.TOO_FEW_POINTS
            continue
        first, step = (0, 1) if left <= right else (points - 1, -1)
        z[first] = min(left, right)
        k = 0.0
        is_found = False
        for round_number in range(1, _MOST_ROUNDS + 1):
            slope = _integrate(x, filled[index], first, step, k, z)
            short = max(left, right) - z[points - 1 - first]
            rounds[index] = max(rounds[index], round_number)
            is_found = abs(short) <= _TOLERANCE * abs(right - left) + 1e-14 * abs(left)
            k += short / slope
            if is_found or not (slope > 0 and 0 <= k * (x[-1] - x[0]) < _STEEPEST * points):
                break
        if not is_found:  # there is no peak to make such a step
            outcome[index] = max(outcome[index], status.FALLBACK)
            for i in range(points):
                z[i] = left + (right - left) * ((x[i] - x[0]) / (x[-1] - x[0]))


def _spans(grid: Grid, fit_range: tuple[tuple[float, float], ...] | None) -> list[slice]:
    ranges = [(-np.inf, np.inf)] if fit_range is None else sorted(fit_range)
    return [
        slice(np.searchsorted(grid.x, low), np.searchsorted(grid.x, high, "right")) for low, high in ranges
    ]


def _check(grid: Grid, parameters: Parameters) -> None:
    spans = _spans(grid, parameters["fit_range"])
    if any(len(np.unique(grid.x[span])) < _FEWEST_POINTS for span in spans):
        raise ValueError(f"shirley needs at least {_FEWEST_POINTS} values of the axis in each fit_range")
    if any(one.stop > following.start + 1 for one, following in pairwise(spans)):
        raise ValueError("the ranges in fit_range overlap: each gets a step of its own")


def _fit(
    spectra: Floats, grid: Grid, *, fit_range: tuple[tuple[float, float], ...] | None, end_points: int | None
) -> Fit:
    fit = Fit.blank(spectra, bridged(spectra, grid.x))
    for span in _spans(grid, fit_range):
        x, part = frozen(grid.x[span]), frozen(spectra[:, span])
        step = np.zeros(part.shape)
        ends = min(end_points or 0, len(x) // 2)
        _shirley(x, part, ends, step, bridged(part, x), fit.iterations, fit.status)
        fit.baseline[:, span] = step
    fit.baseline[fit.status == status.TOO_FEW_POINTS] = np.nan
    return fit


@method(_fit, fewest_points=lambda parameters: _FEWEST_POINTS, check=_check)
def shirley(
    self: Accessor,
    fit_range: Ranges = None,
    *,
    end_points: Annotated[int | None, Whole(1)] = None,
    **shared: Unpack[MethodKeywords],
) -> xr.DataArray:
    """The Shirley background, for X-ray photoelectron spectra (XPS).

    It steps from the level at one end to that at the other, in proportion to the area of the peaks that
    it has passed. The axis may be binding or kinetic energy. A spectrum without a peak that could make
    its step gets a straight line, and the status "fallback".

    Parameters
    ----------
    fit_range : (low, high) or list of them, optional
        In coordinate units; by default the whole axis. Each range gets a step, and must end clear of its
        peaks. Outside them, the baseline is the data.
    end_points : int, optional
        How many points give the level at each end. By default, as many as are level within their noise:
        from five to an eighth of the range.
    dim, where, exclude, breaks, peaks, precision, workers
        The axis, the points to fit, the bands' direction, the arithmetic and the threads: see `correct`.

    Returns
    -------
    DataArray
        The baseline; lazy if the input is.

    References
    ----------
    Shirley (1972), Physical Review B 5, 4709.

    Examples
    --------
    >>> import xarray as xr
    >>> xr.DataArray([1.0, 1, 6, 7, 3, 3]).baseline.shirley(end_points=2).values.round(1)
    array([1. , 1. , 1.5, 2.5, 3. , 3. ])
    """
