"""Reasons to doubt a baseline. The bits are stored in users' files: add to them, never change them."""

import numpy as np

from .compiler import Floats, frozen, jit
from .simd.planes import address
from .stuck import SATURATED as AT_CEILING
from .stuck import find_stuck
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


def _edges(points: int) -> np.ndarray:
    """Of the short stretches in which a spectrum is judged."""
    stretches = max(min(points // _LEAST_STRETCH, _MOST_STRETCHES), 1)
    return np.arange(stretches + 1) * points // stretches


@jit
def _mean_heights(spectra: Floats, baseline: Floats, edges: np.ndarray, heights: Floats) -> None:
    points = spectra.shape[1]
    for index in range(len(spectra)):
        y = address(spectra, index * points)
        z = address(baseline, index * points)
        for stretch in range(len(edges) - 1):
            total = 0.0
            count = 0
            for i in range(edges[stretch], edges[stretch + 1]):
                is_valid = y[i] == y[i]
                total += y[i] - z[i] if is_valid else 0.0
                count += is_valid
            heights[index, stretch] = total / count if count >= 3 else np.nan


@jit
def _mean_bends(spectra: Floats, edges: np.ndarray, noises: Floats) -> None:
    points = spectra.shape[1]
    for index in range(len(spectra)):
        y = address(spectra, index * points)
        for stretch in range(len(edges) - 1):
            total = 0.0
            count = 0
            for i in range(max(edges[stretch], _LAG), min(edges[stretch + 1], points - _LAG)):
                bend = y[i - _LAG] - 2 * y[i] + y[i + _LAG]
                if not np.isnan(bend):
                    total += abs(bend)
                    count += 1
            noises[index, stretch] = total / count / _MEAN_BEND


def stretch_heights(spectra: Floats, baseline: Floats) -> Floats:
    """The mean height above the baseline in each short stretch of each spectrum."""
    edges = _edges(spectra.shape[1])
    heights = np.empty((len(spectra), len(edges) - 1))
    _mean_heights(frozen(spectra, spectra.dtype), frozen(baseline, spectra.dtype), edges, heights)
    return heights


def _noise_allowance(spectra: Floats) -> Floats:
    """How far each stretch may dip."""
    edges = _edges(spectra.shape[1])
    noises = np.empty((len(spectra), len(edges) - 1))
    _mean_bends(frozen(spectra), edges, noises)
    # Among a few counts most stretches are empty, and seem free of noise.
    typical = np.fmax(row_quantile(noises, 0.5), 0.3 * row_quantile(noises, 0.85))[:, None]
    # A stretch that is noisier than the rest may dip further.
    return np.fmax(_NOISES * typical, 2 * noises)


def assess(spectra: Floats, baseline: Floats, ignored: np.ndarray | None) -> np.ndarray:
    """The doubts that apply to any method. `ignored` are columns that the method set aside on purpose."""
    stuck = find_stuck(spectra)
    is_at_ceiling = stuck.marks == AT_CEILING
    if ignored is not None and ignored.any():
        spectra = np.where(ignored, np.nan, spectra)
        is_at_ceiling &= ~ignored
    doubts = np.zeros(len(spectra), np.int8)
    doubts[stuck.rows[is_at_ceiling.any(axis=1)]] = SATURATED
    heights = stretch_heights(spectra, baseline)
    rounding = 1e-6 * np.fmax.reduce(np.abs(baseline[:, :: max(baseline.shape[1] // 16, 1)]), axis=1)
    least = np.fmax(_SHARE_OF_TALLEST * np.fmax.reduce(heights, axis=1), rounding)
    # Only spectra that dip at all need their noise measured.
    if len(rows := np.flatnonzero(-np.fmin.reduce(heights, axis=1) > least)):
        allowed = np.fmax(_noise_allowance(spectra[rows]), least[rows, None])
        doubts[rows[(-heights[rows] > allowed).any(axis=1)]] |= ABOVE_DATA
    return doubts
