"""The noise that reaches a band's area: the variance of a long sum of points, for each point in it.

Sixth differences see the noise within the band, and little of the band. Where smoothing or interpolation has
tied neighbouring points together, they see too little. That shows between the bands, as a variance that grows
when points are summed in twos, fours and eights (Flyvbjerg and Petersen 1989).
"""

import numpy as np

from ..kernels.compiler import Floats, frozen, helper, jit
from ..kernels.simd.lanes import lane_sum, where
from ..kernels.simd.planes import (
    Plane,
    Workspace,
    address,
    filled,
    flat,
    overlay,
    plane,
    spectrum_planes,
    width_of,
)
from .robust import row_median, row_quantile

_OF_UNIT_NOISE = 924.0  # the mean square of its sixth differences
_POINTS_PER_FREEDOM = 3.1  # neighbouring differences are much alike
_FEWEST_POINTS = 24  # a narrower band borrows those around it
_CAP = 10.0  # on a square, over their mean; it is for spikes
_STRETCH = 32  # points; a whole number of rows
_FEWEST_STRETCHES = 4
_QUIET_SHARE = 0.3  # of the stretches, which are taken to hold no narrow band
_WHITE_GROWTH = 0.72  # that quantile of the growth, in white noise
_LEAST_GROWTH = 1.5
_MOST_LOCAL = 3.0  # the variance in a band over the typical one, where only the latter can be measured


@helper
def _measure(sums: Plane, lag: int, first: int, squares: Floats) -> None:
    """The mean square in each stretch, or NaN if it lacks a point."""
    values = flat(sums)
    for stretch in range(len(squares)):
        totals = filled(sums, 0.0)
        for row in range(_STRETCH // width_of(sums)):
            at = first + stretch * _STRETCH + row * width_of(sums)
            outer = overlay(values, at, at)[0] + overlay(values, at + 6 * lag, at)[0]
            middle = overlay(values, at + lag, at)[0] + overlay(values, at + 5 * lag, at)[0]
            inner = overlay(values, at + 2 * lag, at)[0] + overlay(values, at + 4 * lag, at)[0]
            step = outer - 6.0 * middle + 15.0 * inner - 20.0 * overlay(values, at + 3 * lag, at)[0]
            totals += step * step
        squares[stretch] = lane_sum(totals) / (_STRETCH * _OF_UNIT_NOISE * lag)


@jit
def _measure_sums(spectra: Floats, length: int, work: Workspace, shorter: Floats, longer: Floats) -> None:
    sums = plane(work, 0)
    points = spectra.shape[1]
    for index in range(len(spectra)):
        y = address(spectra, index * points)
        for i in range(points):
            flat(sums)[i] = y[i]
        lag = 1
        while lag <= length:
            if lag == length:
                _measure(sums, lag, 3 * lag, shorter[index])
            for i in range(len(sums)):
                sums[i] = sums[i] + overlay(flat(sums), lag, lag)[i]
            lag *= 2
        _measure(sums, lag, 0, longer[index])


def _correlation(spectra: Floats) -> tuple[Floats, Floats]:
    """The variance of long sums over that which differences show; and the most that the former can be."""
    factors, most = np.ones(len(spectra)), np.full(len(spectra), np.inf)
    rows, work = np.arange(len(spectra)), spectrum_planes(1, spectra.shape[1], spectra.dtype)
    for length in (1, 2, 4):
        stretches = (spectra.shape[1] - 14 * length) // _STRETCH
        if stretches < _FEWEST_STRETCHES or not len(rows):
            break
        shorter, longer = np.empty((2, len(rows), stretches), spectra.dtype)
        _measure_sums(frozen(spectra, spectra.dtype), length, work, shorter, longer)
        ratios = longer / shorter / _WHITE_GROWTH
        is_level = (ratios <= _LEAST_GROWTH).sum(
            axis=1
        ) > _QUIET_SHARE * stretches  # which spares most a sort
        kept = np.flatnonzero(~is_level)
        growth = row_quantile(ratios[kept], _QUIET_SHARE)
        grows = (growth > _LEAST_GROWTH) & (growth < np.inf)
        rows, spectra = rows[kept[grows]], spectra[kept[grows]]
        factors[rows] *= growth[grows]
        most[rows] = _MOST_LOCAL * row_median(longer[kept[grows]])
    # What is still lacking halves with each doubling, and the last step is too small to be sure of.
    return np.where(factors > 1, _LEAST_GROWTH * factors, 1), _LEAST_GROWTH * most


@jit
def _measure_windows(spectra: Floats, windows: np.ndarray, squares: Floats, variances: Floats) -> None:
    points = spectra.shape[1]
    for index in range(len(spectra)):
        for band in range(len(windows)):
            y = address(spectra, index * points + windows[band, 0])
            values = address(squares, 0)
            length = windows[band, 1] - windows[band, 0]
            for i in range(length):
                outer, middle = np.float64(y[i]) + y[i + 6], np.float64(y[i + 1]) + y[i + 5]
                step = outer - 6.0 * middle + 15.0 * (np.float64(y[i + 2]) + y[i + 4]) - 20.0 * y[i + 3]
                values[i] = step * step
            rows = overlay(values, 0, length + 2 * _FEWEST_POINTS // 3)
            for i in range(length, length + _FEWEST_POINTS):
                values[i] = np.nan
            mean = np.inf
            for _ in range(3):
                totals = counts = filled(rows, 0.0)
                for i in range(len(rows)):
                    is_valid = rows[i] < np.inf
                    totals += where(is_valid, where(rows[i] < _CAP * mean, rows[i], _CAP * mean), 0.0)
                    counts += where(is_valid, 1.0, 0.0)
                mean = lane_sum(totals) / lane_sum(counts)
            variances[index, band] = mean / _OF_UNIT_NOISE


def _window(band: slice, points: int) -> tuple[int, int]:
    """The first points of the differences that count."""
    length = max(min(max(band.stop - band.start, _FEWEST_POINTS), points - 6), 0)
    first = max(min((band.start + band.stop - length) // 2 - 3, points - 6 - length), 0)
    return first, first + length


def _in_windows(spectra: Floats, windows: np.ndarray) -> Floats:
    variances = np.empty((len(spectra), len(windows)))
    _measure_windows(
        frozen(spectra, spectra.dtype), windows, np.empty(spectra.shape[1] + _FEWEST_POINTS), variances
    )
    return variances


def factor_of(weights: Floats) -> float:
    """After this filter on white noise: the variance of long sums over that which differences show."""
    return float(_OF_UNIT_NOISE * weights.sum() ** 2 / np.square(np.diff(np.pad(weights, 6), 6)).sum())


def variance_in(spectra: Floats, bands: list[slice], known_factor: float = 1.0) -> tuple[Floats, Floats]:
    """[spectrum, band], and the degrees of freedom of each band's. It is NaN with under seven points.

    `known_factor` is the `factor_of` a filter that the spectra have been through.
    """
    points = spectra.shape[1]
    windows = np.array([_window(band, points) for band in bands])
    variances = _in_windows(spectra, windows)
    if len(rows := np.flatnonzero(np.isnan(variances).any(axis=1))):
        # Too few points there have all their neighbours, so all that the spectrum has are closed up.
        holed = spectra[rows]
        closed = np.take_along_axis(holed, np.argsort(~np.isfinite(holed), axis=1, kind="stable"), axis=1)
        overall = _in_windows(closed, np.array([_window(slice(0, points), points)]))
        variances[rows] = np.where(np.isnan(variances[rows]), overall, variances[rows])
    factors, most = _correlation(spectra)
    freedom = np.maximum(np.diff(windows)[:, 0] / _POINTS_PER_FREEDOM, 1)
    return np.maximum(
        np.minimum(variances * factors[:, None], most[:, None]), known_factor * variances
    ), freedom
