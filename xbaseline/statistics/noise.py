"""The standard deviation of the noise, from differences between points, in which bands count for little.

`noise_from` turns such differences into a standard deviation. The others choose the differences to suit
what else the spectra hold: bands, spikes, or so few counts that most differences are zero.
"""

import math
from statistics import NormalDist

import numpy as np

from ..kernels.compiler import Floats, frozen, helper, jit
from ..kernels.morphology import opened
from ..kernels.simd.lanes import absolute, lane_max, lane_sum, maximum, minimum, where
from ..kernels.simd.planes import Plane, Workspace, address, filled, flat, overlay, plane, spectrum_planes
from ..kernels.windows import bridged, heights_over, running_mean
from .robust import row_median, row_quantile

LAG = 3  # too far apart for interpolation to have smoothed the noise
# Quantiles of the differences of unit noise, by order and share. Released results rest on this rounding.
ROUNDED = {(2, 0.5): 6**0.5 / 1.4826, (2, 0.3): 0.944, (4, 0.5): 5.64}
_MEAN_SECOND_DIFFERENCE = 1.954  # of unit noise
_CAP = 2.5  # on first differences, over their mean
_MEAN_CAPPED_DIFFERENCE = 1.1  # of unit noise
QUIET_SHARE = 0.3
_VALLEY_SHARE = 0.12
_VALLEY_MARGIN = 1.7
_CROWDING = (0.35, 0.7)  # differences in the valleys over all differences: surely crowded, and surely not
_CACHED_VALUES = 2**16  # the many temporary arrays of this size stay in the processor's cache
_FEWEST_FOR_PROFILE = 48  # points
_PROFILE_LIMITS = (0.7, 1e6)  # smoothed spectra seem less noisy between their bands than they are


def differences(spectra: Floats, order: int = 2, lag: int = 1) -> Floats:
    """The sizes of the second or fourth differences."""
    for _ in range(order // 2):
        spectra = spectra[:, 2 * lag :] - 2 * spectra[:, lag:-lag] + spectra[:, : -2 * lag]
    return np.abs(spectra)


def noise_from(sizes: Floats, share: float = 0.5, order: int = 2) -> Floats:
    """For each row of `differences`: the normal noise that gives that quantile of them."""
    of_unit_noise = NormalDist(0, math.sqrt(math.comb(2 * order, order))).inv_cdf((1 + share) / 2)
    return row_quantile(sizes, share) / ROUNDED.get((order, share), of_unit_noise)


def median_noise(spectra: Floats, order: int = 2) -> Floats:
    """Of each spectrum, from its median difference; zero if too few points adjoin."""
    return np.nan_to_num(noise_from(differences(spectra, order), 0.5, order))


def _in_valleys(spectra: Floats, profile: Floats | float, noise: Floats) -> Floats:
    """Where narrow bands crowd, even small differences are theirs, and those in the valleys are far smaller.

    Picking valleys is fair to noise, in which the mean of three points says nothing of their difference.
    """
    sums = spectra[:, :-2] + spectra[:, 1:-1] + spectra[:, 2:]
    sizes = differences(spectra) / np.broadcast_to(profile, spectra.shape[1])[1:-1]
    heights = sums - opened(sums, np.full(len(sums), max(sums.shape[1] // 30, 4)))
    is_low = heights <= row_quantile(heights, _VALLEY_SHARE)[:, None]
    in_valleys = noise_from(np.where(is_low, sizes, np.nan), QUIET_SHARE)
    crowding = np.interp(in_valleys / noise_from(sizes, QUIET_SHARE), _CROWDING, (1.0, 0.0))
    return noise * np.fmin((_VALLEY_MARGIN * in_valleys / noise) ** crowding, 1)


def noise_between_bands(spectra: Floats, profile: Floats | float = 1.0) -> Floats:
    """Of each spectrum where the profile is one, however crowded it is. It is never zero."""
    if len(spectra) > 1 and spectra.size > _CACHED_VALUES:
        return np.concatenate([noise_between_bands(half, profile) for half in np.array_split(spectra, 2)])
    is_missing = np.isnan(spectra)
    is_sparse = (is_missing[:, 1:] != is_missing[:, :-1]).sum(axis=1) > (~is_missing).sum(axis=1) / 2
    if is_sparse.any():  # as after merging two axes: few points have their neighbours, so they are closed up
        order = np.argsort(is_missing & is_sparse[:, None], axis=1, kind="stable")
        spectra = np.take_along_axis(spectra, order, axis=1)
    lag = LAG if spectra.shape[1] > 8 * LAG else 1
    sizes = differences(spectra, lag=lag) / np.broadcast_to(profile, spectra.shape[1])[lag:-lag]
    floor = 1e-5 * (np.fmax.reduce(spectra, axis=1) - np.fmin.reduce(spectra, axis=1))
    # Among a few counts most differences are exactly zero, and the least of the others sets the noise.
    least = np.fmin.reduce(np.where(sizes > floor[:, None], sizes, np.nan), axis=1, keepdims=True)
    counted = np.minimum(sizes / least, 4)
    valid = np.maximum((~np.isnan(counted)).sum(axis=1), 1)
    of_counts = least[:, 0] * np.sqrt(np.nansum(counted**2, axis=1) / valid / 6)
    quiet = _in_valleys(spectra, profile, noise_from(sizes, QUIET_SHARE))
    return np.fmax(np.fmax(quiet, of_counts), np.fmax(floor, 1e-300))


def noise_profile(spectra: Floats) -> Floats:
    """The noise at each point over the typical noise. Fourth differences see little of even narrow bands."""
    from scipy.ndimage import median_filter, uniform_filter1d  # slow to import

    points = spectra.shape[1]
    if points < _FEWEST_FOR_PROFILE:
        return np.ones(points)
    sizes = row_median((differences(spectra, 4) / noise_between_bands(spectra)[:, None]).T)
    sizes = np.nan_to_num(bridged(np.pad(sizes, 2, "edge")[None])[0])
    width = max(points // 25, 15) | 1
    sizes = uniform_filter1d(median_filter(sizes, width, mode="reflect"), width // 3, mode="reflect")
    return (
        np.clip(sizes / typical, *_PROFILE_LIMITS) if (typical := np.median(sizes)) > 0 else np.ones(points)
    )


def residual_profile(residuals: Floats, share: float, enough: int) -> Floats:
    """Likewise from that quantile of a fit's residuals, so that a high one also holds what the fit misses.

    Where there are not enough spectra, neighbouring points make up the numbers.
    """
    half = enough // len(residuals) // 2
    # The first would count a smooth misfit, and the second would echo a narrow one to both sides.
    sizes = np.minimum(np.abs(residuals), np.abs(heights_over(residuals, LAG)))
    sizes = np.pad(np.ascontiguousarray(sizes.T), ((half, half), (0, 0)), "reflect")
    windows = np.lib.stride_tricks.sliding_window_view(sizes, 2 * half + 1, axis=0)
    profile = running_mean(bridged(row_quantile(windows.reshape(len(windows), -1), share)[None]), 1)[0]
    return np.nan_to_num(profile / np.median(profile), nan=1, posinf=1)


@jit
def _measure_stretches(spectra: Floats, edges: np.ndarray, is_wanted: np.ndarray, noise: Floats) -> None:
    points = spectra.shape[1]
    for index in range(len(spectra)):
        y = address(spectra, index * points)
        for stretch in range(len(edges) - 1):
            if not is_wanted[index, stretch]:
                continue
            total = 0.0
            count = 0
            for i in range(max(edges[stretch], LAG), min(edges[stretch + 1], points - LAG)):
                difference = y[i - LAG] - 2.0 * y[i] + y[i + LAG]
                if not np.isnan(difference):
                    total += abs(difference)
                    count += 1
            noise[index, stretch] = total / count / _MEAN_SECOND_DIFFERENCE


def noise_in_stretches(spectra: Floats, edges: np.ndarray, is_wanted: np.ndarray) -> Floats:
    """[spectrum, stretch], and NaN where it is not wanted. These are too short for a quantile."""
    noise = np.full(is_wanted.shape, np.nan)
    _measure_stretches(frozen(spectra, spectra.dtype), edges, is_wanted, noise)
    return noise


@helper
def residual_noise(residual: Plane) -> float:
    """For kernels, which have no time to sort: the mean first difference, with those of spikes capped."""
    later = overlay(flat(residual), LAG, LAG)
    cap = np.inf
    for _ in range(5):
        totals = counts = filled(residual, 0.0)
        for i in range(len(residual)):
            step = absolute(later[i] - residual[i])
            totals = where(step > 0.0, totals + minimum(step, cap), totals)
            counts = where(step > 0.0, counts + 1.0, counts)
        last = cap
        cap = _CAP * lane_sum(totals) / max(lane_sum(counts), 1.0)
        if cap > 0.9 * last:
            break
    return cap / _CAP / _MEAN_CAPPED_DIFFERENCE


@helper
def least_step(y: Plane) -> float:
    """Among a few counts, the size of one. In other data it is far below the noise."""
    later = overlay(flat(y), 1, 1)
    most = filled(y, -np.inf)
    for i in range(len(y)):
        step = absolute(later[i] - y[i])
        most = where(step > 0.0, maximum(0.0 - step, most), most)
    return -lane_max(most) if lane_max(most) > -np.inf else 0.0


@jit
def _measure_counts(spectra: Floats, work: Workspace, sizes: Floats) -> None:
    y = plane(work, 0)
    for index in range(len(spectra)):
        for i in range(spectra.shape[1]):
            flat(y)[i] = spectra[index, i]
        sizes[index] = least_step(y)


def count_size(spectra: Floats) -> Floats:
    """The `least_step` of each spectrum."""
    work, sizes = spectrum_planes(1, spectra.shape[1]), np.empty(len(spectra))
    work["lanes"] = np.nan
    _measure_counts(frozen(spectra), work, sizes)
    return sizes
