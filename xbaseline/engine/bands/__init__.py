"""Bands to measure in each spectrum as soon as it is fitted. `Bands` is all that a worker needs of them."""

from typing import NamedTuple

import numpy as np

from ...kernels.compiler import Floats
from ...statistics.integrals import integral_weights, support
from ...statistics.peaks import Ranges


class Bands(NamedTuple):
    x: Floats
    is_gap: np.ndarray  # for each step
    noise_factor: float  # from smoothing that the spectra are known to have had
    ranges: Ranges
    pairs: np.ndarray  # [ratio, 2]: the numbers of the bands above and below the line
    is_over_line: bool  # each stands on the straight line between its ends
    has_uncertainty: bool  # the method gives that of its baseline

    @property
    def weights(self) -> Floats:
        return self.ranges.weights

    @property
    def noise_weights(self) -> Floats:
        """The share of each point in each area, which with a line includes its share in that line."""
        weights, ends = self.ranges.weights, self.ranges.ends
        if not self.is_over_line:
            return weights
        of_upper = (weights * self.ranges.shares).sum(axis=1, keepdims=True)
        return weights - (weights.sum(axis=1, keepdims=True) - of_upper) * ends[:, 0] - of_upper * ends[:, 1]


def _one_range(x: Floats, low: float, high: float) -> tuple[np.ndarray, ...]:
    weights = integral_weights(x, low, high)
    part = support(weights)
    low, high = max(low, x[part.start]), min(high, x[part.stop - 1])  # a limit may lie in a gap
    inside = max(np.searchsorted(x, low), part.start), min(np.searchsorted(x, high, "right"), part.stop)
    ends = np.zeros((2, len(x)))
    for row, limit, (outer, inner) in zip(
        ends, (low, high), ((part.start, part.start + 1), (part.stop - 1, part.stop - 2)), strict=True
    ):
        row[inner] = (limit - x[outer]) / (x[inner] - x[outer])
        row[outer] = 1 - row[inner]
    return np.array([part.start, part.stop]), np.array(inside), weights, ends, (x - low) / (high - low)


def ranges_on(x: Floats, limits: list[tuple[float, float]]) -> Ranges:
    return Ranges(*map(np.array, zip(*(_one_range(x, *each) for each in limits), strict=True)))
