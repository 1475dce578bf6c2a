"""What a set shows of its real bands: where narrow ones recur, and how narrow the narrowest is."""

from collections.abc import Iterator

import numpy as np

from ...kernels.compiler import Floats
from ...kernels.windows import bridged, heights_over, running_mean
from ...statistics.noise import differences
from ...statistics.robust import upper_quartile

HEADROOM = 3.0  # over the usual height of a narrow band
_CHANCE = 0.05  # that spikes alone make some place on the axis seem shared
_NEIGHBOURS = 4  # spectra that one ray may strike
_CLEAR_BAND = 8.0  # standard deviations of the noise
_LEAST_SHARE = 0.03  # of the tallest band
_COMMON, _MUCH = 0.1, 1 / 3  # shares of the spectra
# How far a band falls within half a distance, over its fall within all of it; and its width over that.
_SHARPNESS, _WIDTHS = (0.43, 0.59, 0.8), (1.5, 1.0, 0.65)


def _recurring(
    places: np.ndarray, pixels: np.ndarray, count: int, points: int
) -> Iterator[tuple[int, np.ndarray]]:
    """Where a third of the spectra have a peak, or more than chance allows; and which peaks those are.

    A few neighbours count as one spectrum, since one ray may have struck them all.
    """
    from scipy.special import bdtrc  # slow to import

    votes = np.bincount(np.r_[places, places + 1])  # a band's top may fall on either of two points
    votes, needed = np.pad(votes, (0, points + 1 - len(votes))), count + 1
    for _ in range(2):  # the bands' own votes first make chance seem larger
        rate = np.minimum(votes, 2 * np.quantile(votes, 0.8) + 1)[votes < needed].mean() / count
        needed = max(1 + int(np.sum(bdtrc(np.arange(count), count, rate) > _CHANCE / points)), 3)
    is_common = votes >= max(_MUCH * count, 2)
    for column in np.flatnonzero(is_common | (votes >= needed)):
        is_here = (places == column) | (places == column - 1)
        some = pixels[is_here][: needed * _NEIGHBOURS]
        near = (np.abs(some[:, None] - some).max(axis=2) <= _NEIGHBOURS).sum(axis=1)
        if is_common[column] or np.where(near > _NEIGHBOURS, 1, 1 / near).sum() >= needed:
            yield int(column), is_here


def runs_in(is_cut: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The flat index of each point that is cut, and whether it is the first of a peak."""
    hits = np.flatnonzero(is_cut)
    return hits, (np.diff(hits, prepend=-2) > 1) | (hits % is_cut.shape[1] == 0)


def restore_bands(sample: Floats, cleaned: Floats, noise: Floats, positions: np.ndarray) -> Floats:
    """Puts recurring peaks back into `cleaned`. Returns the height, at each point, up to which it does so."""
    hits, is_first = runs_in(cleaned < sample)
    rows, columns = np.divmod(hits, sample.shape[1])
    cuts = (sample[rows, columns] - cleaned[rows, columns]) / noise[rows]
    peaks = np.cumsum(is_first) - 1
    tops = np.lexsort((-cuts, peaks))[is_first]
    heights = np.zeros(sample.shape[1])
    for column, is_here in _recurring(columns[tops], positions[rows[tops]], *sample.shape):
        pair = heights[max(column - 1, 0) : column + 1]
        np.maximum(pair, np.ceil(HEADROOM * upper_quartile(cuts[tops][is_here])), out=pair)
    of_bands = hits[(cuts[tops] <= heights[columns[tops]])[peaks]]
    cleaned.flat[of_bands] = sample.flat[of_bands]
    return heights


def narrowest_band(spectra: Floats, explained: Floats) -> float | None:
    """Its width at half height, for unit noise. Zero if the spectra are unlike; None if they have no band."""
    # The components also hold the pattern of the detector's pixels, so that counts as noise here.
    pattern = running_mean(np.pad(differences(bridged(spectra), 4), ((0, 0), (2, 2)), "edge"), 12) / 6.7
    tallest = heights_over(explained, 16).max(axis=1, keepdims=True)
    least = np.maximum(_CLEAR_BAND * np.maximum(pattern, 1), _LEAST_SHARE * tallest)

    def sharpness(values: Floats, lag: int) -> Floats:
        sides = np.maximum(np.roll(values, lag, axis=1), np.roll(values, -lag, axis=1))
        far = heights_over(values, lag)
        is_band = (values - sides > least) & (heights_over(values, 1) < 0.9 * far)  # and no hot pixel
        return np.where(is_band, heights_over(values, lag // 2) / far, 0)[:, lag:-lag].max(axis=1, initial=0)

    if np.mean(sharpness(spectra - explained, 4) > 0) > _MUCH:
        return 0.0
    for lag in (4, 8, 16):
        if (sharpest := np.quantile(sharpness(explained, lag), 1 - _COMMON)) > _SHARPNESS[0]:
            return lag * float(np.interp(sharpest, _SHARPNESS, _WIDTHS))
    return lag * _WIDTHS[0] if sharpest else None
