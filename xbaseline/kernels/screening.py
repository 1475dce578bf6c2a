"""Finds the spectra that no method need see."""

import numpy as np

from . import status
from .compiler import Floats, jit

_LARGEST = 1e140  # sums of squares overflow not far beyond


@jit
def _classify(spectra: Floats, fewest_points: int, outcome: np.ndarray) -> bool:
    has_infinity = False
    for index in range(len(spectra)):
        y = spectra[index]
        first = 0
        while first < len(y) - 1 and not abs(y[first]) < np.inf:
            first += 1
        level = y[first]
        finite = 0
        same = 0
        infinite = 0
        huge = 0
        for i in range(len(y)):
            size = abs(y[i])
            finite += size < np.inf
            same += y[i] == level
            infinite += size == np.inf
            huge += size > _LARGEST
        has_infinity |= infinite > 0
        if finite < fewest_points:
            outcome[index] = status.TOO_FEW_POINTS
        elif same == finite:
            outcome[index] = status.CONSTANT
        elif huge > infinite:
            outcome[index] = status.FAILED
    return has_infinity


def screen(spectra: Floats, fewest_points: int) -> tuple[Floats, np.ndarray]:
    """The spectra with NaN for infinities, and a status that is zero for those that need a fit."""
    outcome = np.zeros(len(spectra), np.int8)
    if _classify(spectra, fewest_points, outcome):
        spectra = np.where(np.isinf(spectra), np.nan, spectra)
    return spectra, outcome
