"""The set's own backgrounds, with their ripple and humps, which no smooth curve could follow."""

from collections.abc import Iterator

import numpy as np

from ...kernels.compiler import Floats
from ...kernels.windows import bridged, row_quantile
from .amounts import amounts_below
from .below import Detector, blended
from .evidence import Hints
from .judge import weigh_fits
from .noise import noise_levels
from .picking import some
from .subspace import FEWEST_FOR_SHAPES, Subspace

MOST_SPECTRA = 96
_FINEST = 1 / 500  # a Gaussian width, as a share of the axis
_WIDEST_DETAIL = 1 / 60  # likewise
_WIDE_COST = 0.003  # beside that of detail; it keeps a broad band without any from being mixed in
_FEWEST_FOR_ENVELOPE = 4
_ENVELOPE = 0.05  # a quantile over the set
_LOWEST_FEW = 0.3  # likewise
# Each pair is the value of a measure up to which backgrounds are wholly trusted, and from which not at all.
_LEFT_BY_SMOOTH_FIT = (0.35, 0.5)  # share of a shape's energy
_CARRIED_NOISE = (0.3, 0.8)  # in noises of one spectrum
_DETAIL_KEPT = (0.45, 0.75)  # share of the spectra's fine structure
_DIPS = (1.3, 1.8)  # over the bumps of a background
_AMBIGUITY = (0.25, 0.6)  # of what is band in a background; see `judge.Verdict`
_RIPPLE_LEFT = (1.2, 1.8)  # over what the smooth fit leaves
_DISAGREEMENT = (1.2, 2.0)  # between the lowest spectra, in noises or hundredths of the tallest band


def trust(measure: Floats | float, limits: tuple[float, float]) -> Floats:
    """From one to zero, gradually, so that a little more noise cannot flip a result; zero for NaN."""
    return np.nan_to_num(np.interp(np.log(np.maximum(measure, 1e-300)), np.log(limits), (1.0, 0.0)))


def mixed(amounts: Floats, shapes: Floats) -> Floats:
    total = np.zeros((len(amounts), shapes.shape[1]))
    for amount, shape in zip(amounts.T, shapes, strict=True):
        total += amount[:, None] * shape
    return total


def regressed(values: Floats, amounts: Floats) -> Floats:
    """The shapes of which `values` hold those amounts, as nearly as can be."""
    return np.asarray(np.linalg.lstsq(amounts, values, rcond=1e-9)[0], float)


def _blurred(values: Floats, detector: Detector, share: float) -> Floats:
    from scipy.ndimage import gaussian_filter1d, uniform_filter1d  # slow to import

    sd = share * values.shape[1]
    sides = np.split(values, detector.joins, axis=1)
    if sd < 4:
        return np.hstack([gaussian_filter1d(side, sd, mode="nearest") for side in sides])
    for _ in range(3):  # nearly the same, in a time that does not grow with the width
        sides = [uniform_filter1d(side, int(2 * sd) | 1, mode="nearest") for side in sides]
    return np.hstack(sides)


def _detail(values: Floats, detector: Detector) -> Floats:
    """What varies at the scale of narrow bands; zero at missing points."""
    detail = _blurred(bridged(values), detector, _FINEST)
    for _ in range(2):
        detail -= _blurred(detail, detector, _WIDEST_DETAIL)
    return np.where(np.isnan(values), 0.0, detail)


def _sharpest(values: Floats, detector: Detector) -> Floats:
    """The height of each row's narrow bands. The fourth power lets a few bands outweigh much ripple."""
    return np.mean(np.maximum(_detail(values, detector), 0) ** 4, axis=-1) ** 0.25


def _without_bands(bare: Floats, detector: Detector) -> tuple[Floats, float]:
    """Bands that come and go with a background must not be subtracted. Also how surely they are gone."""
    noise = noise_levels(bare, detector.profile)[:, None]
    verdict = weigh_fits(some(bare / noise, 4), detector, Hints(is_bare=True))
    return noise * blended(bare / noise, detector, verdict.blend), float(trust(verdict.ambiguity, _AMBIGUITY))


def from_mixtures(subspace: Subspace, smooth: Floats, detector: Detector) -> Iterator[tuple[Floats, float]]:
    """Mixtures of the shapes that are nearly all baseline, and how far to trust them.

    `smooth` is the smooth baseline of each shape; it decides which wide features are bands. Where a mixture
    is on the border, the backgrounds are given both with it and without.
    """
    from scipy.linalg import eigh  # slow to import

    shapes = subspace.shapes
    is_known = subspace.shapes.any(axis=0)
    left = _blurred((shapes - smooth) * is_known, detector, _FINEST)
    shares, vectors = eigh(left @ left.T, shapes @ shapes.T)
    detail = _detail(np.where(is_known, shapes, np.nan), detector)
    cost = detail @ detail.T + _WIDE_COST * left @ left.T
    chances = -np.diff(trust(shares, _LEFT_BY_SMOOTH_FIT))
    for count in 1 + np.flatnonzero(chances):
        mixes, bands = vectors.T[:count], vectors.T[count:]
        # Fine structure tells far more exactly how much of each band is still in them.
        still_in = np.linalg.lstsq(bands @ cost @ bands.T, bands @ cost @ mixes.T, rcond=1e-14)[0]
        mixes = mixes - still_in.T @ bands
        spectra = np.where(is_known, some(subspace.scores, MOST_SPECTRA) @ shapes, np.nan)
        amounts = amounts_below(spectra, mixes @ shapes)
        bare = np.where(is_known, amounts @ mixes @ shapes, np.nan)
        bumps = _sharpest(bare, detector)
        carried = np.median(np.linalg.norm(amounts @ mixes, axis=1))
        kept = np.median(bumps) / np.median(_sharpest(spectra, detector))
        # Dips show that too much of some band was taken out.
        dips = np.median(_sharpest(-bare, detector) / (bumps + 0.1))
        weight = trust(carried, _CARRIED_NOISE) * trust(kept, _DETAIL_KEPT) * trust(dips, _DIPS)
        weight *= chances[count - 1]
        if weight > 0:
            cleared, sureness = _without_bands(bare, detector)
            if sureness:
                yield regressed(cleared, amounts), float(weight * sureness)


def trust_in_outcome(subspace: Subspace, smooth: Floats, better: Floats, detector: Detector) -> float:
    """A true background takes ripple out of the spectra. One that puts ripple in has magnified noise."""
    scores = some(subspace.scores, MOST_SPECTRA)
    is_known = subspace.shapes.any(axis=0)

    def ripple(baselines: Floats) -> float:
        corrected = np.where(is_known, scores @ (subspace.shapes - baselines), np.nan)
        return np.median(np.abs(_detail(corrected, detector)[:, is_known]))

    return float(trust(ripple(better) / ripple(smooth), _RIPPLE_LEFT))


def from_envelope(spectra: Floats, smooth: Floats, detector: Detector) -> tuple[Floats, float]:
    """One background under spectra whose bands differ, and how far to trust it.

    At each point some spectra have no band, and those agree. `smooth` is their smooth baselines.
    """
    nothing = np.empty((0, spectra.shape[1])), 0.0
    if len(spectra) < _FEWEST_FOR_ENVELOPE or spectra.shape[1] < FEWEST_FOR_SHAPES:
        return nothing
    envelope = np.median(smooth - smooth.mean(axis=1, keepdims=True), axis=0)
    for _ in range(4):
        amounts = amounts_below(spectra, envelope[None])
        if np.mean(amounts > 0.1) < 0.9:
            return nothing
        heights = spectra - amounts * envelope
        heights = (heights - row_quantile(heights, _ENVELOPE)[:, None]) / np.maximum(amounts, 0.1)
        lowest = row_quantile(heights.T, _ENVELOPE)
        envelope = bridged((envelope + lowest)[None])[0]
    bare = np.where(np.isnan(lowest), np.nan, envelope)[None]
    kept = _sharpest(bare, detector)[0] / np.median(_sharpest(spectra, detector) / amounts[:, 0])
    tolerance = max(1.0, 0.01 * np.median(np.fmax.reduce(heights, axis=1)))
    spread = np.nan_to_num(row_quantile(heights.T, _LOWEST_FEW) - lowest)
    disagreement = np.quantile(_blurred(spread[None], detector, _WIDEST_DETAIL * 0.7), 0.95) / tolerance
    weight = float(trust(kept, _DETAIL_KEPT) * trust(disagreement, _DISAGREEMENT))
    if not weight:
        return nothing
    cleared, sureness = _without_bands(bare, detector)
    return cleared, weight * sureness
