"""A smooth curve below one spectrum, through the middle of its noise.

arPLS takes the noise from its own negative residuals. A fit that is too high then sees more noise, and
stays too high: crowded spectra have two answers. Here the noise is measured first and held. The opening
rounds minimise a convex loss, which has one answer; a fixed few more then let go of the bands.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...engine.arrays import Grid
from ...kernels.compiler import Floats, frozen, helper
from ...kernels.simd.lanes import Lanes, add_product, maximum, minimum, present, sqrt, where
from ...kernels.simd.planes import Plane, filled

ROUNDS = 11
_CONVEX_ROUNDS = 6
_WINDOW = 0.25  # over which residuals are averaged, as a share of the smoothing length
_RIPPLE_SHARE = 0.25  # of the variance below the curve that counts as further noise
_ALLOWANCE = 0.2  # in standard deviations of the averaged residual's noise
_HALF_WEIGHT = 1.5  # likewise
_POINTWISE_SHARE = 0.005  # of a weight for each point alone, which holds the curve in narrow valleys
_LEAST_WEIGHT = 1e-9


@helper
def reweigh_below(
    y: Plane, z: Plane, w: Plane, inverse_noise: Floats, memory: Lanes, round_number: Lanes
) -> None:
    """y has unit noise. The average is exponential, and runs forwards and then backwards in w."""
    points = len(y)
    zero = filled(y, 0.0)
    fresh = 1.0 - memory
    mean = zero
    for i in range(points):
        d = where(present(y[i]), (y[i] - z[i]) * inverse_noise[i], 0.0)
        w[i] = mean = add_product(fresh * d, memory, mean)
    mean = count = squares = zero
    for i in range(points - 1, -1, -1):
        w[i] = mean = add_product(fresh * w[i], memory, mean)
        dip = minimum(mean, 0.0)
        count += where(dip < 0.0, 1.0, 0.0)
        squares = add_product(squares, dip, dip)
    white = fresh * (1.0 + memory * memory) / ((1.0 + memory) * (1.0 + memory) * (1.0 + memory))
    per_noise = 1.0 / sqrt(white + _RIPPLE_SHARE * squares / (count + 1.0))
    for i in range(points):
        d = (y[i] - z[i]) * inverse_noise[i]
        excess = maximum(w[i] * per_noise - _ALLOWANCE, 0.0) * (1.0 / _HALF_WEIGHT)
        fall = where(round_number < _CONVEX_ROUNDS, excess, (excess * excess) * (excess * excess))
        height = maximum(d, 0.0)
        weight = 1.0 / (1.0 + fall) + _POINTWISE_SHARE / (1.0 + 2.0 * height * height * height)
        w[i] = where(present(d), (weight + _LEAST_WEIGHT) * inverse_noise[i], 0.0)


class Detector(NamedTuple):
    """What all spectra of a set share."""

    grid: Grid
    profile: Floats  # of the noise
    joins: tuple[int, ...] = ()  # each is the first point after a step
    is_two_sided: bool = False  # bands point both ways, so fits run between them

    def cropped(self, start: int, stop: int) -> "Detector":
        joins = tuple(each - start for each in self.joins if start < each < stop)
        return Detector(
            self.grid.cropped(slice(start, stop)), self.profile[start:stop], joins, self.is_two_sided
        )

    def sides(self) -> list[tuple[slice, "Detector"]]:
        return [(slice(*ends), self.cropped(*ends)) for ends in pairwise([0, *self.joins, len(self.profile)])]


def memories(lengths: Floats) -> Floats:
    """The share of the mean residual that is kept from one point to the next."""
    return frozen(np.exp(-1 / (_WINDOW * lengths)))
