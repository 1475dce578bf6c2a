"""Single precision where it agrees with double, and double for the rest.

The choice is made for each spectrum, from its own values and settings, so its neighbours cannot change it.
"""

import numpy as np

from ...kernels import status
from ...kernels.driver import lane_count
from ...kernels.screening import Screened
from ..arrays import Fit, Grid, Parameters
from ..declaring.limits import SingleLimits

# Single precision makes few copies, and has more lanes to keep busy.
_BLOCK_VALUES: dict[type, int] = {np.float64: 2**18, np.float32: 2**21}
# A thousand times further out, sums of squares leave the exponents of float32.
_LEAST_RANGE = 1e-12
_MOST_RANGE = 1e15
# Shares of the axis. Across gaps, and beyond the last point above all, errors grow.
_MOST_MISSING = 0.3
_LONGEST_MISSING_END = 0.05
_STEADY_ROUNDS = 30  # a fit that has not settled by then tends to wander, and rounding decides where


def block_rows(points: int, dtype: type) -> int:
    """Spectra to fit in one go: few enough for the cache, yet so many that lanes seldom idle."""
    return max(_BLOCK_VALUES[dtype] // points, 4 * lane_count(points, dtype))


def suits_single(limits: SingleLimits, screened: Screened, grid: Grid, settings: Parameters) -> np.ndarray:
    spectra, _, lowest, highest, missing = screened
    ranges = highest - lowest
    least = np.maximum(np.maximum(highest, -lowest) / limits.most_offset, _LEAST_RANGE)
    is_suited = (ranges >= least) & (ranges <= _MOST_RANGE) & limits.allows(grid, settings)
    if np.count_nonzero(missing):
        end = int(_LONGEST_MISSING_END * spectra.shape[1]) + 1
        is_suited &= missing <= _MOST_MISSING * spectra.shape[1]
        is_suited &= ~np.isnan(spectra[:, :end]).all(axis=1) & ~np.isnan(spectra[:, -end:]).all(axis=1)
    return is_suited


def batches_for_double(fit: Fit, is_usable: np.ndarray) -> list[np.ndarray]:
    """The rows whose fit in single precision was not tried or ended badly."""
    if not np.count_nonzero(fit.status):
        return []
    is_cut_short = (fit.status == status.CAPPED) & (fit.iterations <= _STEADY_ROUNDS)
    again = np.flatnonzero(is_usable & (fit.status != status.CONVERGED) & ~is_cut_short)
    most = block_rows(fit.baseline.shape[1], np.float64)
    batches = [again[first : first + most] for first in range(0, len(again), most)]
    # Fitting one row twice spares compiling the kernel for a lone spectrum.
    return [rows.repeat(2) if len(rows) == 1 < len(fit.status) else rows for rows in batches]
