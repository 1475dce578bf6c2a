"""Reasons to doubt a baseline. The bits are stored in users' files: add to them, never change them."""

import numpy as np

from .compiler import Floats, frozen, jit
from .stuck import SATURATED as AT_CEILING
from .stuck import stuck_points
from .windows import row_quantile

ABOVE_DATA = 1
SATURATED = 2
UNLIKE_THE_REST = 4
AMBIGUOUS = 8
MEANINGS = {
    ABOVE_DATA: "above_data",
    SATURATED: "saturated",
    UNLIKE_THE_REST: "unlike_the_rest",
    AMBIGUOUS: "ambiguous",
}

_MOST_STRETCHES = 100
_LEAST_STRETCH = 5
_LAG = 3
_MEAN_BEND = 1.954  # of unit noise
# A baseline is well above the data if it is so by both of these.
_NOISES = 3.0
_SHARE_OF_TALLEST = 0.05


@jit
def _summarise(spectra: Floats, baseline: Floats, heights: Floats, noises: Floats) -> None:
    points = spectra.shape[1]
    stretches = heights.shape[1]
    for index in range(len(spectra)):
        y = spectra[index]
        z = baseline[index]
        for stretch in range(stretches):
            total = count = bends = bend_count = 0.0
            for i in range(stretch * points // stretches, (stretch + 1) * points // stretches):
                if not np.isnan(y[i]):
                    total += y[i] - z[i]
                    count += 1
                bend = y[i - _LAG] - 2 * y[i] + y[i + _LAG] if _LAG <= i < points - _LAG else np.nan
                if not np.isnan(bend):
                    bends += abs(bend)
                    bend_count += 1
            heights[index, stretch] = total / count if count >= 3 else np.nan
            noises[index, stretch] = bends / bend_count / _MEAN_BEND


def stretches(spectra: Floats, baseline: Floats) -> tuple[Floats, Floats]:
    """In each short stretch of each spectrum: the mean height above the baseline, and the noise."""
    shape = len(spectra), max(min(spectra.shape[1] // _LEAST_STRETCH, _MOST_STRETCHES), 1)
    heights, noises = np.empty(shape), np.empty(shape)
    _summarise(frozen(spectra), frozen(baseline), heights, noises)
    return heights, noises


def assess(spectra: Floats, baseline: Floats, ignored: np.ndarray | None) -> np.ndarray:
    """The doubts that apply to any method. `ignored` are columns that the method set aside on purpose."""
    is_at_ceiling = stuck_points(spectra) == AT_CEILING
    if ignored is not None and ignored.any():
        spectra = np.where(ignored, np.nan, spectra)
        is_at_ceiling = is_at_ceiling & ~ignored
    heights, noises = stretches(spectra, baseline)
    # Among a few counts most stretches are empty, and seem free of noise.
    typical = np.fmax(row_quantile(noises, 0.5), 0.3 * row_quantile(noises, 0.85))[:, None]
    rounding = 1e-6 * np.fmax.reduce(np.abs(baseline[:, :: max(baseline.shape[1] // 16, 1)]), axis=1)
    tallest = np.fmax.reduce(heights, axis=1)
    least = np.fmax(_SHARE_OF_TALLEST * tallest, rounding)[:, None]
    # A stretch that is noisier than the rest may dip further.
    is_above = (-heights > np.fmax(np.fmax(_NOISES * typical, 2 * noises), least)).any(axis=1)
    return (ABOVE_DATA * is_above + SATURATED * is_at_ceiling.any(axis=1)).astype(np.int8)
