"""Finds the spectra that no method need see."""

from typing import NamedTuple

import numpy as np

from . import status
from .compiler import Floats, frozen, jit
from .simd.lanes import absolute, lane_max, lane_sum, maximum, where
from .simd.planes import address, filled, overlay, width_of

_LARGEST = 1e140  # sums of squares overflow not far beyond


class Screened(NamedTuple):
    spectra: Floats  # with NaN for infinities
    outcome: np.ndarray  # a status that is zero for those that need a fit
    lowest: Floats  # of each spectrum's valid points
    highest: Floats
    missing: Floats  # how many points


@jit
def _classify(
    spectra: Floats, fewest_points: int, outcome: np.ndarray, lowest: Floats, highest: Floats, missing: Floats
) -> bool:
    points = spectra.shape[1]
    has_infinity = False
    for index in range(len(spectra)):
        values = address(spectra, index * points)
        rows = overlay(values, 0, points)
        counts = infinities = filled(rows, 0.0)
        tops = depths = filled(rows, -np.inf)
        for i in range(len(rows)):
            is_finite = absolute(rows[i]) < np.inf
            counts = where(is_finite, counts + 1.0, counts)
            infinities = maximum(absolute(rows[i]), infinities)
            tops = where(is_finite, maximum(rows[i], tops), tops)
            depths = where(is_finite, maximum(0.0 - rows[i], depths), depths)
        count = lane_sum(counts)
        high = lane_max(tops)
        low = -lane_max(depths)
        has_infinity |= lane_max(infinities) == np.inf
        for i in range(len(rows) * width_of(rows), points):
            has_infinity |= abs(values[i]) == np.inf
            if abs(values[i]) < np.inf:
                count += 1
                high = values[i] if values[i] > high else high
                low = values[i] if values[i] < low else low
        lowest[index] = low
        highest[index] = high
        missing[index] = points - count
        if count < fewest_points:
            outcome[index] = status.TOO_FEW_POINTS
        elif low == high:
            outcome[index] = status.CONSTANT
        elif high > _LARGEST or low < -_LARGEST:
            outcome[index] = status.FAILED
    return has_infinity


def screen(spectra: Floats, fewest_points: int) -> Screened:
    outcome = np.zeros(len(spectra), np.int8)
    lowest, highest, missing = np.empty((3, len(spectra)))
    if _classify(frozen(spectra, spectra.dtype), fewest_points, outcome, lowest, highest, missing):
        spectra = np.where(np.isinf(spectra), np.nan, spectra)
    return Screened(spectra, outcome, lowest, highest, missing)
