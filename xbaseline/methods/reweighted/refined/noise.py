"""How noisy each spectrum is."""

import numpy as np

from ....kernels.compiler import Floats
from ....kernels.morphology import opened
from ....kernels.windows import row_quantile

_LAG = 3  # too far apart for interpolation to have smoothed the noise
_QUIET_SHARE = 0.3
_QUIET_BEND = 0.944  # that share of the bends of unit noise is below this size
_VALLEY_SHARE = 0.12
_VALLEY_DOUBT = 1.7
_CALM = (0.35, 0.7)  # bends in the valleys over all bends: surely crowded, and surely not
_CACHED_VALUES = 2**16  # the many temporary arrays of this size stay in the processor's cache


def _between_bands(spectra: Floats, profile: Floats | float, noise: Floats) -> Floats:
    """Where narrow bands crowd, even small bends are theirs; the valleys are then much calmer than the rest.

    Picking valleys is fair to noise, in which the mean of three points says nothing of their bend.
    """
    left, middle, right = spectra[:, :-2], spectra[:, 1:-1], spectra[:, 2:]
    sums = left + middle + right
    bends = np.abs(left - 2 * middle + right) / np.broadcast_to(profile, spectra.shape[1])[1:-1]
    heights = sums - opened(sums, np.full(len(sums), max(sums.shape[1] // 30, 4)))
    is_low = heights <= row_quantile(heights, _VALLEY_SHARE)[:, None]
    in_valleys = row_quantile(np.where(is_low, bends, np.nan), _QUIET_SHARE)
    crowding = np.interp(in_valleys / row_quantile(bends, _QUIET_SHARE), _CALM, (1.0, 0.0))
    return noise * np.fmin((_VALLEY_DOUBT * in_valleys / _QUIET_BEND / noise) ** crowding, 1)


def noise_levels(spectra: Floats, profile: Floats | float = 1.0) -> Floats:
    """Of each spectrum where the profile is one, from small second differences, which bands barely reach."""
    if len(spectra) > 1 and spectra.size > _CACHED_VALUES:
        return np.concatenate([noise_levels(half, profile) for half in np.array_split(spectra, 2)])
    is_missing = np.isnan(spectra)
    is_sparse = (is_missing[:, 1:] != is_missing[:, :-1]).sum(axis=1) > (~is_missing).sum(axis=1) / 2
    if is_sparse.any():  # as after merging two axes: few points have their neighbours, so they are closed up
        order = np.argsort(is_missing & is_sparse[:, None], axis=1, kind="stable")
        spectra = np.take_along_axis(spectra, order, axis=1)
    lag = _LAG if spectra.shape[1] > 8 * _LAG else 1
    bends = np.abs(spectra[:, 2 * lag :] - 2 * spectra[:, lag:-lag] + spectra[:, : -2 * lag])
    bends /= np.broadcast_to(profile, spectra.shape[1])[lag:-lag]
    floor = 1e-5 * (np.fmax.reduce(spectra, axis=1) - np.fmin.reduce(spectra, axis=1))
    # Among a few counts most bends are exactly zero, and the size of one count sets the noise.
    step = np.fmin.reduce(np.where(bends > floor[:, None], bends, np.nan), axis=1, keepdims=True)
    counted = np.minimum(bends / step, 4)
    valid = np.maximum((~np.isnan(counted)).sum(axis=1), 1)
    of_counts = step[:, 0] * np.sqrt(np.nansum(counted**2, axis=1) / valid / 6)
    quiet = _between_bands(spectra, profile, row_quantile(bends, _QUIET_SHARE) / _QUIET_BEND)
    return np.fmax(np.fmax(quiet, of_counts), np.fmax(floor, 1e-300))
