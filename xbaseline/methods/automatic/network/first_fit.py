"""The noise of binned spectra, and the plain asymmetric fit from which the network starts."""

import numpy as np

from ....kernels.compiler import Floats
from ....kernels.varying import smoothed
from ....kernels.windows import row_quantile
from .binning import BINS, Binned

FIRST_LAM = 3e4
LEAST_WEIGHT = 1e-7  # keeps the system solvable where nothing was measured
_LEAST_NOISE = 1e-5  # share of a spectrum's range
_QUIET_SHARE = 0.4
_QUIET_SIZE = 1.28  # that share of the second differences of unit noise is below this size


def noise_of(spectra: Binned) -> Floats:
    """[spectrum, 1], from small second differences, too far apart for interpolation to have smoothed them."""
    y = spectra.values
    lag = int(np.clip(np.ceil(2 * BINS / spectra.points.min()), 2, BINS // 8))
    floor = _LEAST_NOISE * np.ptp(y, axis=1, keepdims=True) + 1e-14 * np.abs(y[:, :1]) + 1e-300
    sizes = np.abs(y[:, 2 * lag :] - 2 * y[:, lag:-lag] + y[:, : -2 * lag])
    is_valid = spectra.valid[:, lag:-lag] > 0.5
    quiet = np.nan_to_num(row_quantile(np.where(is_valid, sizes, np.nan), _QUIET_SHARE))[:, None]
    # Among a few counts most differences are zero.
    ties = ((sizes < 1e-3 * floor) & is_valid).mean(axis=1, keepdims=True)
    return quiet / _QUIET_SIZE + ties**2 * sizes.mean(axis=1, keepdims=True) + floor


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
