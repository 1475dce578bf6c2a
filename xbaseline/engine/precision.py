"""Single precision where it agrees with double, and double for the rest.

The choice is made for each spectrum, from its own values and settings, so its neighbours cannot change it.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..kernels import status
from ..kernels.compiler import Floats
from ..kernels.driver import lane_count
from ..kernels.screening import Screened
from .arrays import Fit, Grid, Parameters

# Single precision makes few copies, and has more lanes to keep busy.
_BLOCK_VALUES: dict[type, int] = {np.float64: 2**18, np.float32: 2**21}
# A thousand times further out, sums of squares leave the exponents of float32.
_LEAST_RANGE = 1e-12
_MOST_RANGE = 1e15
# Shares of the axis. Across gaps, and beyond the last point above all, errors grow.
_MOST_MISSING = 0.3
_LONGEST_MISSING_END = 0.05
_MOST_UNEVEN = 4  # a step over the mean step, or the reverse
_STEADY_ROUNDS = 30  # a fit that has not settled by then tends to wander, and rounding decides where


def block_rows(points: int, dtype: type) -> int:
    """Spectra to fit in one go: few enough for the cache, yet so many that lanes seldom idle."""
    return max(_BLOCK_VALUES[dtype] // points, 4 * lane_count(points, dtype))


class SingleLimits(NamedTuple):
    """Within which a method in single precision stays within 1e-5 of a spectrum's range of double."""

    allows: Callable[[Grid, Parameters], bool | np.ndarray]  # the settings, for all spectra or for each
    most_offset: float = 8  # in ranges; at 200, the result's last bit alone is 1e-5 of one


def is_roughly_even(x: Floats) -> bool:
    """For methods that use the coordinate: a gap in it magnifies rounding as missing points do."""
    steps = x[1:] - x[:-1]
    mean = (x[-1] - x[0]) / max(len(steps), 1)
    return bool(len(steps) and mean <= _MOST_UNEVEN * steps.min() and steps.max() <= _MOST_UNEVEN * mean)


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


def single_first(run: Callable[..., Fit], spectra: Floats, is_suited: np.ndarray, **more: Floats) -> Fit:
    """`run` takes some of the float32 spectra, and their rows. A fit that ends badly is done again."""
    if is_suited.all():
        fit = run(spectra, slice(None), **more)
    else:
        fit = Fit.blank(spectra)
        fit.status[:] = status.NEEDS_DOUBLE
        if len(rows := np.flatnonzero(is_suited)):
            fit.put(rows, run(spectra[rows], rows))
    if not np.count_nonzero(fit.status):
        return fit
    is_cut_short = (fit.status == status.CAPPED) & (fit.iterations <= _STEADY_ROUNDS)
    again = np.flatnonzero((fit.status != status.CONVERGED) & ~is_cut_short)
    most = block_rows(spectra.shape[1], np.float64)
    for first in range(0, len(again), most):
        rows = again[first : first + most]
        if len(rows) == 1 < len(spectra):
            rows = rows.repeat(2)  # spares compiling the kernel for a lone spectrum
        fit.put(rows, run(spectra[rows].astype(float), rows))
    return fit
