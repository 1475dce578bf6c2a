"""SNIP, the iterative average and the rubber band. Each starts from the spectrum and only lowers it."""

import numpy as np

from ..kernels.compiler import Floats, frozen, helper, jit, subroutine
from ..kernels.driver import Queue, make_queue, per_lane, refill, retire, signal_fit_weights, start_lanes
from ..kernels.lanes import maximum, minimum, where
from ..kernels.planes import filled
from ..kernels.windows import bridged, half_windows
from .base import Fit, Grid

# Row r predicts a point from r + 1 pairs of neighbours, outermost first: the filter of order 2r + 2.
_SNIP_FILTERS = np.array([[1, 0, 0, 0], [-1, 4, 0, 0], [1, -6, 15, 0], [-1, 8, -28, 56]]) / [
    [2],
    [6],
    [20],
    [70],
]


@helper
def _extend_line(edge: Floats, out: Floats) -> None:
    """Continue the least-squares line through `edge` beyond its last point."""
    middle, mean, moment, spread = (len(edge) - 1) / 2, 0.0, 0.0, 0.0
    for i in range(len(edge)):
        mean, moment, spread = (
            mean + edge[i] / len(edge),
            moment + (i - middle) * edge[i],
            spread + (i - middle) ** 2,
        )
    for i in range(len(out)):
        out[i] = mean + (len(edge) + i - middle) * moment / max(spread, 0.5)


@helper
def _add_pair(left: Floats, right: Floats, weight: float, keep: bool, total: Floats) -> None:
    for i in range(len(total)):
        total[i] = (total[i] if keep else 0.0) + weight * (left[i] + right[i])


@helper
def _mirrored(values: Floats, i: int) -> float:
    while not 0 <= i < len(values):
        i = -1 - i if i < 0 else 2 * len(values) - 1 - i
    return values[i]


@helper
def _running_mean(values: Floats, first: int, half_window: int, out: Floats) -> None:
    """From values[first] on, with the ends mirrored."""
    total, share = 0.0, 1 / (2 * half_window + 1)
    for i in range(first - half_window - 1, first + half_window):
        total += _mirrored(values, i)
    for i in range(first, first + len(out)):
        total += _mirrored(values, i + half_window) - _mirrored(values, i - half_window - 1)
        out[i - first] = total * share


@subroutine
def _clip(values: Floats, reach: int, filters: int, smoothing: int, ceiling: Floats, other: Floats) -> None:
    inner = values[reach : len(values) - reach]
    ceiling, other = ceiling[: len(inner)], other[: len(inner)]
    for row in range(filters):
        for pair in range(row + 1):
            distance = (row + 1 - pair) * reach // (row + 1)
            left, right = values[reach - distance :], values[reach + distance :]
            _add_pair(left, right, _SNIP_FILTERS[row, pair], pair > 0, other if row else ceiling)
        for i in range(len(inner) if row else 0):
            ceiling[i] = max(ceiling[i], other[i])
    if smoothing:
        _running_mean(values, reach, smoothing, other)
        for i in range(len(inner)):
            inner[i] = ceiling[i] if inner[i] > ceiling[i] else other[i]
    else:
        for i in range(len(inner)):
            inner[i] = ceiling[i] if inner[i] > ceiling[i] else inner[i]


@jit
def _snip(
    spectra: Floats, values: Floats, windows: np.ndarray, decreasing: bool, filters: int, smoothing: int
) -> None:
    for index in range(len(spectra)):
        # Missing ends are cut off rather than clipped against, and take the nearest baseline value.
        first, stop = 0, spectra.shape[1]
        while np.isnan(spectra[index, first]):
            first += 1
        while np.isnan(spectra[index, stop - 1]):
            stop -= 1
        y = values[index, first:stop]
        reach = windows[index] = min(windows[index], (len(y) - 1) // 2)
        size = len(y) + 2 * reach
        padded, ceiling, other = np.empty(size), np.empty(size), np.empty(size)
        _extend_line(y[:reach][::-1], padded[:reach][::-1])
        _extend_line(y[len(y) - reach :], padded[size - reach :])
        for i in range(len(y)):
            padded[reach + i] = y[i]
        for step in range(reach):
            _clip(padded, reach - step if decreasing else step + 1, filters, smoothing, ceiling, other)
        for i in range(spectra.shape[1]):
            values[index, i] = padded[reach + min(max(i - first, 0), len(y) - 1)]


def snip(
    spectra: Floats,
    grid: Grid,
    *,
    max_half_window: int | None,
    lls: bool,
    decreasing: bool,
    smooth_half_window: int | None,
    filter_order: int,
) -> Fit:
    fit, values = Fit.blank(spectra), bridged(spectra)
    fit.iterations = half_windows(spectra, max_half_window)
    if lls:
        floor = np.minimum(values.min(axis=1, keepdims=True), 0.0)
        values = np.log(np.log(np.sqrt(values - floor + 1) + 1) + 1)
    smoothing = min(smooth_half_window or 0, len(grid.x))
    _snip(frozen(spectra), values, fit.iterations, decreasing, filter_order // 2, smoothing)
    fit.baseline = (np.exp(np.exp(values) - 1) - 1) ** 2 - 1 + floor if lls else values
    return fit


@jit
def _iterative_average(queue: Queue, starts: Floats) -> None:
    y, z, _ = signal_fit_weights(queue)
    area, points = filled(y, 0.0), len(y)
    while refill(queue):
        start_lanes(queue, starts)
        before = where(per_lane(queue, queue.iterations) > 0.0, area, 0.0)
        for margin in range(1, points // 2):
            left = z[margin - 1]
            for i in range(margin, points - margin):
                z[i] = left = minimum(z[i], (left + z[i + 1]) * 0.5)
        area = filled(y, 0.0)
        for i in range(points):
            area += maximum(y[i] - z[i], 0.0)
        retire(queue, where(area > 0.0, (area - before) / area, 0.0))


def iterative_average(spectra: Floats, grid: Grid, *, tol: float, max_iter: int) -> Fit:
    queue = make_queue(spectra, tol, max_iter)
    _iterative_average(queue, frozen(bridged(spectra)))
    return Fit.of(queue)


@jit
def _lower_hulls(x: Floats, spectra: Floats, baseline: Floats) -> None:
    """Andrew's monotone chain."""
    hull = np.empty(len(x), np.int64)
    for index in range(len(spectra)):
        y, size = spectra[index], 0
        for i in range(len(x)):
            if np.isnan(y[i]):
                continue
            if size and x[i] == x[hull[size - 1]]:
                if y[i] >= y[hull[size - 1]]:
                    continue
                size -= 1
            while size > 1:
                a, b = hull[size - 2], hull[size - 1]
                if (y[b] - y[a]) * (x[i] - x[a]) < (y[i] - y[a]) * (x[b] - x[a]):
                    break
                size -= 1
            hull[size], size = i, size + 1
        edge = 0
        for i in range(len(x)):
            while edge < size - 2 and x[i] > x[hull[edge + 1]]:
                edge += 1
            a, b = hull[edge], hull[min(edge + 1, size - 1)]
            if x[i] <= x[a] or x[i] >= x[b]:
                baseline[index, i] = y[a] if x[i] <= x[a] else y[b]
            else:
                baseline[index, i] = y[a] + (y[b] - y[a]) * ((x[i] - x[a]) / (x[b] - x[a]))


def rubberband(spectra: Floats, grid: Grid) -> Fit:
    fit = Fit.blank(spectra)
    _lower_hulls(frozen(grid.x), frozen(spectra), fit.baseline)
    return fit
