"""What a set's spectra share: their shapes, their noise, and narrow bands that look like spikes."""

from typing import NamedTuple

import numpy as np

from ...kernels.compiler import Floats, frozen, jit
from ...kernels.simd.planes import address
from ...statistics.robust import row_median
from ...statistics.sampling import spread
from ...statistics.unmixing import project
from .finding import WIDEST, Found, Noise, without_spikes
from .shapes import shapes_of

_FEWEST_POINTS = 32
_ALONE = 1.2  # on the threshold, where no shapes take the bands away
_MANY = 400  # spectra, among which a few spikes no longer bend the shapes
_HALVED = 96  # spectra, of which each half gives all the shapes
_FOR_NOISE = 100  # spectra
_CHANCE = 0.02  # that spikes alone make some place on the axis seem shared
_SPECTRA_PER_VOTE = 200  # at most, for a place to count as shared
_VALUES_PER_LEVEL = 800  # of the noise's profile
_TALLEST_BAND = 4.0  # over the upper quartile of a shared band's heights
_HEADROOM = 3.0  # over the upper quartile of what the shapes leave of one
_RARE = 4.0  # a band's height where it was hit, over the upper quartile of all spectra there
_TOP = 0.7  # of a band's height at the next point; noise or drift may then move its top here


class Shared(NamedTuple):
    shapes: Floats
    noise: Noise
    least: Floats  # height of a spike at each point, in noises

    def explained(self, spectra: Floats) -> Floats | None:
        if not len(self.shapes):
            return None
        spectra = spectra.astype(np.float32, copy=False)
        return project(
            spectra, self.noise.profile, self.shapes, self.shapes, with_misfits=False, keeps_counts=False
        )[0]

    def despiked(self, spectra: Floats) -> Found:
        return without_spikes(spectra, self.explained(spectra), self.noise, self.least)


def _running_sum(values: Floats, half_window: int) -> Floats:
    return np.convolve(values, np.ones(2 * half_window + 1))[half_window : half_window + len(values)]


def _one_count(spectra: Floats) -> float:
    """Among a few counts, noise has a long tail of whole ones. They show as steps of one size, and ties."""
    steps = np.abs(np.diff(spectra[:: len(spectra) // 32 + 1]))
    if not np.mean(steps == 0) > 0.1:
        return 0.0
    return float(
        np.nan_to_num(row_median(np.fmin.reduce(np.where(steps > 0, steps, np.nan), axis=1)[None])[0])
    )


def _shared_places(is_hit: np.ndarray) -> np.ndarray:
    """The columns in which more spectra have a spike than chance allows."""
    from scipy.special import bdtrc  # slow to import

    count, points = is_hit.shape
    is_hit = is_hit[is_hit.any(axis=1)]
    is_near = is_hit.copy()
    is_near[:, 1:] |= is_hit[:, :-1]
    is_near[:, :-1] |= is_hit[:, 1:]
    votes = is_near.sum(axis=0)
    # However rare spikes are, one shower may strike a few spectra at one place.
    is_enough = votes >= (2 if count <= 8 else max(count // _SPECTRA_PER_VOTE, 3))
    is_shared = np.zeros(points, bool)
    capped = np.minimum(votes, max(2 * np.quantile(votes, 0.8), 1))
    for _ in range(2):  # the bands' own votes first make chance seem larger
        usual = capped[~is_shared]
        rate = usual.mean() / count if len(usual) else 0.0
        is_shared = is_enough & (bdtrc(np.maximum(votes - 1, 0), count, rate) < _CHANCE * WIDEST / points)
    return np.flatnonzero(is_shared)


def _usual_size(heights: Floats) -> Floats:
    """The upper quartile in each column, but never the highest, which may be a spike. NaN does not count."""
    sizes = np.abs(heights.T, order="C")
    sizes.sort()
    counts = len(heights) - np.isnan(heights).sum(axis=0)
    ranks = np.minimum(3 * counts // 4, counts - 2)
    return np.where(counts > 1, sizes[np.arange(len(counts)), ranks.clip(0)], 0.0)


def _with_shared_bands(spectra: Floats, cleaned: Floats, columns: np.ndarray) -> Floats:
    """Puts back what was taken off in those columns, unless it is far taller than the rest there."""
    heights = spectra[:, columns] - cleaned[:, columns]
    usual = _usual_size(np.where(heights > 0, heights, np.nan))
    cleaned[:, columns] = np.where(heights > _TALLEST_BAND * usual, cleaned[:, columns], spectra[:, columns])
    return cleaned


@jit
def _measure_heights(rest: Floats, noises: Floats, heights: Floats) -> None:
    points = rest.shape[1]
    last = points - 1
    for index in range(len(rest)):
        r, out = address(rest, index * points), address(heights, index * points)
        scale = 1 / noises[index]
        for i in range(WIDEST, points - WIDEST):
            out[i] = scale * (r[i] - (r[i - WIDEST] + r[i + WIDEST]) / 2)
        for i in range(WIDEST):  # mirrored at the ends
            out[i] = scale * (r[i] - (r[WIDEST - i] + r[WIDEST + i]) / 2)
            out[last - i] = scale * (r[last - i] - (r[last - WIDEST + i] + r[last - WIDEST - i]) / 2)


def _narrow_part(rest: Floats, noises: Floats) -> Floats:
    """The height of each point, in noises, over the two that no spike at it can reach."""
    heights = np.empty(rest.shape, np.float32)
    _measure_heights(frozen(rest), noises, heights)
    return heights


def _noise(heights: Floats, explained: Floats | None, noises: Floats, least: float) -> Noise:
    """Shot noise grows with the signal. What else varies along the axis is the profile."""
    is_valid = ~np.isnan(heights)
    squares = np.minimum(np.square(heights) / 1.5, 36)
    squares[~is_valid] = 1
    gain = 0.0
    if explained is not None:
        typical = np.minimum(explained, explained.mean(axis=1, keepdims=True)).mean(axis=1, keepdims=True)
        units = noises.astype(np.float32)[:, None]
        brighter = (explained - typical) / units / units
        brighter[~np.isfinite(brighter)] = 0
        # Signs alone, since a few tall bands would rule a regression.
        signs = np.sign(brighter) * is_valid
        signs -= signs.mean(axis=1, keepdims=True)
        gain = float(f"{max(np.nan_to_num(np.sum(signs * squares) / np.sum(signs * brighter)), 0):.2g}")
        squares /= np.maximum(1 + gain * brighter, 0.25)
    half_window = _VALUES_PER_LEVEL // len(heights) // 2
    totals = _running_sum(np.sum(np.sqrt(np.minimum(squares, 16)) * is_valid, axis=0), half_window)
    profile = (totals + 1) / (_running_sum(is_valid.sum(axis=0), half_window) + 1)
    return Noise(np.rint(64 * np.maximum(profile / profile.mean(), 0.25)) / 64, least, gain)


def _rows_for_noise(is_hit: np.ndarray) -> np.ndarray:
    """Some from all over the sample; and more, until each shared band has a few of its hits among them."""
    is_taken = (is_hit & (np.cumsum(is_hit, axis=0) <= 8)).any(axis=1)
    is_taken[spread(len(is_hit), _FOR_NOISE)] = True
    return is_taken


def _left_of_bands(
    of_rest: Floats, of_spectra: Floats, is_hit: np.ndarray, columns: np.ndarray, is_few: bool
) -> Floats:
    """The height that the shapes may leave in each shared column, from the narrow parts of both."""
    left, whole = of_rest[:, columns], of_spectra[:, columns]
    # Few spectra give too few shapes for all their bands, and those fit them better than they would another.
    if is_few:
        left = np.maximum(left, whole / 2)
    usual_left, usual = (_usual_size(np.where(is_hit, each, np.nan)) for each in (left, whole))
    along_axis = np.zeros(of_spectra.shape[1] + 2)  # with a point beyond each end
    along_axis[columns + 1] = usual
    is_top = usual >= _TOP * np.maximum(along_axis[columns], along_axis[columns + 2])
    is_rare = usual > _RARE * _usual_size(whole)
    # A rare band may get no shape, or one that the fit drops as a spike. So all of it may be left.
    return np.where(is_top & is_rare, usual, usual_left)


def _cleaned_by_others(sample: Floats, cleaned: Floats, noises: Floats, plain: Shared) -> Floats:
    """Spikes on bands escape a look at one spectrum, and among few spectra they would get into the shapes."""
    better = cleaned.copy()
    folds = np.arange(len(sample)) % 4
    if len(sample) >= _HALVED:
        folds //= 2  # in pairs, as two kinds of spectra may take turns
    for fold in range(folds.max() + 1):
        is_own = folds == fold
        shapes = shapes_of(cleaned[~is_own], noises[~is_own])
        if len(shapes):
            better[is_own] = plain._replace(shapes=shapes).despiked(sample[is_own]).cleaned
    return better


def learn(sample: Floats, points: int, threshold: float) -> Shared:
    least_noise = _one_count(sample) if len(sample) else 0.0
    plain = Shared(np.empty((0, points)), Noise(np.ones(points), least_noise), np.full(points, threshold))
    alone = plain._replace(least=plain.least * _ALONE)
    if not len(sample) or points < _FEWEST_POINTS:
        return alone
    first, noises = alone.despiked(sample)
    is_hit = first < sample
    columns = _shared_places(is_hit)
    cleaned = _with_shared_bands(sample, first, columns)
    if len(sample) <= _MANY:
        cleaned = _with_shared_bands(sample, _cleaned_by_others(sample, cleaned, noises, plain), columns)
    shapes = shapes_of(cleaned, noises)
    shared = plain._replace(shapes=shapes) if len(shapes) else alone

    is_hit = is_hit[:, columns]
    rows = _rows_for_noise(is_hit)
    cleaned = cleaned[rows]
    explained = shared.explained(cleaned)
    rest = cleaned if explained is None else cleaned - explained
    unreachable = np.full(points, np.inf)  # only the noises are wanted
    noises = without_spikes(cleaned, explained, shared.noise, unreachable).noises
    heights = _narrow_part(rest, noises)
    noise = _noise(heights, explained, noises, least_noise)
    left = _usual_size(_narrow_part(sample[rows] - cleaned + rest, noises))
    if len(columns):
        of_spectra = _narrow_part(cleaned, noises)
        of_bands = _left_of_bands(heights, of_spectra, is_hit[rows], columns, is_few=len(sample) <= _MANY)
        left[columns] = np.fmax(of_bands, left[columns])
    return Shared(shapes, noise, np.fmax(np.ceil(_HEADROOM * left / noise.profile), shared.least))
