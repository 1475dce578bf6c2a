"""Spectra of any length, on any axis, as means over a fixed number of equal bins; and back."""

from typing import NamedTuple

import numpy as np

from ....engine.arrays import Grid
from ....kernels.compiler import Floats, frozen, jit
from ....kernels.windows import bridged
from ....statistics.integrals import GAP

BINS = 512


@jit
def _integrate(places: Floats, spectra: Floats, out: Floats) -> None:
    """The area under the straight lines between points, in each bin of unit width."""
    for row in range(len(spectra)):
        for i in range(len(places) - 1):
            start, stop = places[i], places[i + 1]
            slope = (spectra[row, i + 1] - spectra[row, i]) / (stop - start)
            low = start
            while low < stop:
                index = int(low)
                high = min(stop, index + 1.0)
                out[row, index] += (high - low) * (spectra[row, i] + slope * (0.5 * (low + high) - start))
                low = high


class Binned(NamedTuple):
    values: Floats  # straight across missing points
    valid: Floats  # from zero, where a bin holds no measurement, to one
    scatter: Floats  # the mean distance of a bin's points from the line between bins
    points: Floats  # [spectrum, 1]: the length of the axis

    def of_rows(self, rows: slice | np.ndarray) -> "Binned":
        return Binned(*(each[rows] for each in self))


class Bins:
    def __init__(self, grid: Grid) -> None:
        positions = grid.positions
        if positions is None or positions[-1] == positions[0]:
            positions = np.arange(len(grid.x), dtype=float)
        step = BINS / (positions[-1] - positions[0])
        self.places = np.minimum((positions - positions[0]) * step, BINS)
        self._left = np.clip((self.places - 0.5).astype(int), 0, BINS - 2)
        self._share = self.places - 0.5 - self._left
        centres = np.arange(BINS) + 0.5
        after = np.searchsorted(self.places, centres)
        nearest = np.minimum(self.places[after] - centres, centres - self.places[after - 1])
        self._is_measured = nearest < (1 + GAP * step) / 2

    def means(self, spectra: Floats) -> Floats:
        """Of spectra without missing points."""
        out = np.zeros((len(spectra), BINS))
        _integrate(frozen(self.places), frozen(spectra), out)
        return out

    def at_points(self, values: Floats) -> Floats:
        """Straight between the bins' centres, and straight on to the ends of the axis."""
        left = values[..., self._left]
        return left + self._share * (values[..., self._left + 1] - left)

    def binned(self, spectra: Floats) -> Binned:
        filled = bridged(spectra, self.places)
        values = self.means(filled)
        valid = self.means(~np.isnan(spectra)) * self._is_measured
        # Scattered holes leave a bin as good as any other.
        valid = np.minimum(2 * valid / np.maximum(valid.max(axis=1, keepdims=True), 1e-9), 1)
        scatter = self.means(np.abs(filled - self.at_points(values)))
        return Binned(values, valid, scatter, np.full((len(spectra), 1), len(self.places)))
