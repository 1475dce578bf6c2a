"""Filters along one spectrum."""

import numpy as np

from .compiler import Floats, frozen, helper, jit


@helper
def _bridge_one(x: Floats, y: Floats) -> None:
    last = -1
    for i in range(len(y)):
        if np.isnan(y[i]):
            continue
        for j in range(last + 1, i):
            has_slope = last >= 0 and x[i] > x[last]
            y[j] = y[last] + (y[i] - y[last]) * ((x[j] - x[last]) / (x[i] - x[last])) if has_slope else y[i]
        last = i
    for j in range(last + 1, len(y)):
        y[j] = y[last]


@jit
def _bridge(x: Floats, spectra: Floats) -> None:
    for index in range(len(spectra)):
        gaps = 0
        for i in range(spectra.shape[1]):
            gaps += np.isnan(spectra[index, i])
        if gaps:
            _bridge_one(x, spectra[index])


def bridged(spectra: Floats, x: Floats | None = None) -> Floats:
    """A copy with level ends and lines across missing points, straight against `x` or else the index."""
    out = np.array(spectra, order="C")
    bridge_in_place(out, x)
    return out


def bridge_in_place(spectra: Floats, x: Floats | None = None) -> None:
    _bridge(frozen(np.arange(spectra.shape[1]) if x is None else x), spectra)


@helper
def extend_line(edge: Floats, out: Floats) -> None:
    """Continue the least-squares line through `edge` beyond its last point."""
    middle = (len(edge) - 1) / 2
    mean = 0.0
    moment = 0.0
    spread = 0.0
    for i in range(len(edge)):
        mean = mean + edge[i] / len(edge)
        moment = moment + (i - middle) * edge[i]
        spread = spread + (i - middle) ** 2
    for i in range(len(out)):
        out[i] = mean + (len(edge) + i - middle) * moment / max(spread, 0.5)


def blurred(spectra: Floats, sd: float) -> Floats:
    """Gaussian smoothing over the valid points; missing points stay missing."""
    from scipy.ndimage import gaussian_filter1d  # slow to import, and few methods need it

    is_valid = ~np.isnan(spectra)
    total = gaussian_filter1d(np.where(is_valid, spectra, 0.0), sd)
    share = gaussian_filter1d(is_valid.astype(float), sd)
    return np.divide(total, share, out=np.full(spectra.shape, np.nan), where=is_valid)


@jit
def _average(values: Floats, half: int, out: Floats) -> None:
    last = values.shape[1] - 1
    for row in range(len(values)):
        total = 0.0
        for i in range(-half - 1, half):
            total += values[row, max(i, 0)]
        for i in range(last + 1):
            total += values[row, min(i + half, last)] - values[row, max(i - half - 1, 0)]
            out[row, i] = total * (1 / (2 * half + 1))


def running_mean(values: Floats, *halves: int) -> Floats:
    """Over each of these half widths in turn."""
    for half in halves:
        out = np.empty(values.shape)
        _average(frozen(values), half, out)
        values = out
    return values


def heights_over(values: Floats, lag: int) -> Floats:
    """Of each point, over the mean of the two at that distance."""
    padded = np.pad(values, ((0, 0), (lag, lag)), "reflect")
    return values - (padded[:, : -2 * lag] + padded[:, 2 * lag :]) / 2
