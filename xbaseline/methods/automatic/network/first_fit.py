"""The noise of binned spectra, and the plain asymmetric fit from which the network starts."""

import numpy as np

from ....kernels.compiler import Floats
from ....kernels.varying import smoothed
from ....statistics.noise import differences, noise_from
from .binning import BINS, Binned

FIRST_LAM = 3e4
LEAST_WEIGHT = 1e-7  # keeps the system solvable where nothing was measured
_LEAST_NOISE = 1e-5  # share of a spectrum's range
_QUIET_SHARE = 0.4
_MOST_UNEVEN = 2.5  # how far the noise of a whole spectrum may exceed that of its quietest bins


def _second_differences(spectra: Binned) -> tuple[Floats, np.ndarray, Floats]:
    """Their sizes, which are valid, and a least noise. The lag is too long for interpolation to matter."""
    y = spectra.values
    lag = int(np.clip(np.ceil(2 * BINS / spectra.points.min()), 2, BINS // 8))
    floor = _LEAST_NOISE * np.ptp(y, axis=1, keepdims=True) + 1e-14 * np.abs(y[:, :1]) + 1e-300
    return differences(y, lag=lag), spectra.valid[:, lag:-lag] > 0.5, floor


def _deviation(sizes: Floats, is_counted: np.ndarray, share: float) -> Floats:
    return np.nan_to_num(noise_from(np.where(is_counted, sizes, np.nan), share))[:, None]


def _noise(sizes: Floats, is_valid: np.ndarray, floor: Floats) -> Floats:
    # Among a few counts most differences are zero.
    ties = ((sizes < 1e-3 * floor) & is_valid).mean(axis=1, keepdims=True)
    return _deviation(sizes, is_valid, _QUIET_SHARE) + ties**2 * sizes.mean(axis=1, keepdims=True) + floor


def noise_of(spectra: Binned) -> Floats:
    """[spectrum, 1]"""
    return _noise(*_second_differences(spectra))


def noise_between_lines(spectra: Binned) -> Floats:
    """Lines a bin or two wide pass for noise if they fill most of the axis. The few gaps show the truth."""
    sizes, is_valid, floor = _second_differences(spectra)
    noise = _noise(sizes, is_valid, floor)
    quietest = _deviation(sizes, is_valid & (sizes >= 1e-3 * floor), _QUIET_SHARE / 4) + floor
    return np.maximum(noise * np.minimum(_MOST_UNEVEN * quietest / noise, 1) ** 2, floor)


def rough_baseline(
    values: Floats, valid: Floats, noise: Floats | float, is_two_sided: np.ndarray | bool
) -> tuple[Floats, Floats]:
    """And the weights that would come next."""
    weights = np.ones(values.shape)
    level = values[:, :1]
    for _ in range(3):
        baseline = level + smoothed(values - level, weights * valid + LEAST_WEIGHT, FIRST_LAM)
        heights = (values - baseline) / noise
        heights = np.where(is_two_sided, np.abs(heights) / 2 - 1, heights)
        weights = 0.53 - 0.5 * heights / np.sqrt(4 + heights * heights)
    return baseline, weights
