"""Reasons to doubt a baseline. The bits are stored in users' files: add to them, never change them."""

import numpy as np

from ..kernels.compiler import Floats, frozen, jit
from ..kernels.simd.lanes import count_lanes, lane_sum, present, where
from ..kernels.simd.planes import Workspace, address, filled, flat, overlay, plane, spectrum_planes, width_of
from ..kernels.windows import bridged
from ..statistics.noise import noise_in_stretches
from ..statistics.robust import row_median, row_quantile
from ..statistics.stuck import SATURATED as AT_CEILING
from ..statistics.stuck import find_stuck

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
# A baseline is well above the data if it is so by both of these.
_DEVIATIONS = 3.0  # of the noise
_SHARE_OF_TALLEST = 0.05


def _edges(points: int) -> np.ndarray:
    """Of the short stretches in which a spectrum is compared with its baseline."""
    stretches = max(min(points // _LEAST_STRETCH, _MOST_STRETCHES), 1)
    return np.arange(stretches + 1) * points // stretches


@jit
def _mean_heights(
    spectra: Floats, baseline: Floats, edges: np.ndarray, work: Workspace, heights: Floats
) -> None:
    points = spectra.shape[1]
    d = plane(work, 0)
    lanes = plane(work, 1)
    for lane in range(width_of(d)):
        lanes[0, lane] = lane
    for index in range(len(spectra)):
        y = address(spectra, index * points)
        z = address(baseline, index * points)
        for i in range(points):
            flat(d)[i] = y[i] - z[i]
        for stretch in range(len(edges) - 1):
            start, stop = edges[stretch], edges[stretch + 1]
            totals = filled(d, 0.0)
            count = 0
            for first in range(start, stop, width_of(d)):
                values = overlay(flat(d), first, first)[0]
                is_counted = present(values) & (lanes[0] < stop - first)
                totals += where(is_counted, values, 0.0)
                count += count_lanes(is_counted)
            heights[index, stretch] = lane_sum(totals) / count if count >= 3 else np.nan


def stretch_heights(spectra: Floats, baseline: Floats) -> Floats:
    """The mean height above the baseline in each short stretch of each spectrum."""
    edges = _edges(spectra.shape[1])
    heights = np.empty((len(spectra), len(edges) - 1))
    work = spectrum_planes(2, spectra.shape[1], spectra.dtype)
    _mean_heights(frozen(spectra, spectra.dtype), frozen(baseline, spectra.dtype), edges, work, heights)
    return heights


def _is_above(spectra: Floats, baseline: Floats) -> np.ndarray:
    """Each test sees only what passed the cheaper ones before it."""
    heights, edges = stretch_heights(spectra, baseline), _edges(spectra.shape[1])
    rounding = 1e-6 * np.fmax.reduce(np.abs(baseline[:, :: max(baseline.shape[1] // 16, 1)]), axis=1)
    dips = heights < -np.fmax(_SHARE_OF_TALLEST * np.fmax.reduce(heights, axis=1), rounding)[:, None]
    # A stretch that is noisier than the rest may dip further.
    dips &= ~(heights >= -2 * noise_in_stretches(spectra, edges, dips))
    is_above = dips.any(axis=1)
    if len(rows := np.flatnonzero(is_above)):
        everywhere = np.ones_like(dips[rows])
        noise = noise_in_stretches(spectra[rows], edges, everywhere)
        if len(sparse := np.flatnonzero(np.isnan(noise).all(axis=1))):  # no point has its neighbours
            noise[sparse] = noise_in_stretches(bridged(spectra[rows[sparse]]), edges, everywhere[sparse])
        # Among a few counts most stretches are empty, and seem free of noise.
        typical = np.fmax(row_median(noise), 0.3 * row_quantile(noise, 0.85))[:, None]
        is_above[rows] = (dips[rows] & ~(heights[rows] >= -_DEVIATIONS * typical)).any(axis=1)
    return is_above


def assess(spectra: Floats, baseline: Floats, ignored: np.ndarray | None) -> np.ndarray:
    """The doubts that apply to any method. `ignored` are columns that the method set aside on purpose."""
    stuck = find_stuck(spectra)
    is_at_ceiling = stuck.marks == AT_CEILING
    if ignored is not None and ignored.any():
        spectra = np.where(ignored, np.nan, spectra)
        is_at_ceiling &= ~ignored
    doubts = ABOVE_DATA * _is_above(spectra, baseline).astype(np.int8)
    doubts[stuck.rows[is_at_ceiling.any(axis=1)]] |= SATURATED
    return doubts
