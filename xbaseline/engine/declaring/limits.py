"""How a method says where single precision is good enough for it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...kernels.compiler import Floats
from ..arrays import Grid, Parameters

_MOST_UNEVEN = 4  # a step over the mean step, or the reverse


class SingleLimits(NamedTuple):
    """Within which a method in single precision stays within 1e-5 of a spectrum's range of double."""

    allows: Callable[[Grid, Parameters], bool | np.ndarray]  # the settings, for all spectra or for each
    most_offset: float = 8  # in ranges; at 200, the result's last bit alone is 1e-5 of one


def is_roughly_even(x: Floats) -> bool:
    """For methods that use the coordinate: a gap in it magnifies rounding as missing points do."""
    steps = x[1:] - x[:-1]
    mean = (x[-1] - x[0]) / max(len(steps), 1)
    return bool(len(steps) and mean <= _MOST_UNEVEN * steps.min() and steps.max() <= _MOST_UNEVEN * mean)
