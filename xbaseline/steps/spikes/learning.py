"""From a sample of a set's spectra to what they share: components, noise and narrow bands."""

import numpy as np

from ...engine.axis.landmarks import landmarks_of
from ...engine.declaring.operation import Sample
from ...kernels.compiler import Floats
from ...kernels.windows import bridge_in_place, heights_over
from ...statistics.low_rank import Decomposition, noise_edge, truncated_svd, without_outliers
from ...statistics.noise import count_size, residual_profile
from ...statistics.robust import upper_quartile
from ...statistics.sampling import thinned
from .bands import HEADROOM, narrowest_band, restore_bands
from .finding import FLANK, NARROW
from .model import SpikeModel

_FEWEST_POINTS = 32
_MOST_COMPONENTS = 15  # beside the constant; a whole number of the kernel's groups
_SPECTRA_PER_COMPONENT = 3
_LARGEST = 1e6  # over the noise; beside more, float32 would lose it
_MOST_LEVERAGE = (0.6, 2.5)  # outright, or times the mean leverage if that is more
_ENOUGH = 200  # spectra, to show all that is not rare
_MANY = 500  # spectra, for the components
_WIDEST_LEARNED = 12  # points
_SHIFTING = 0.03  # share of a band that is missed; the rest of it would pass for a wide spike
_TAIL = 0.97  # the quantile of the residuals that counts, so that it holds what the components miss of bands


def _components(spectra: Floats, noise: Floats) -> Floats:
    """The constant first; or none at all, if nothing stands above the noise."""
    bridge_in_place(values := spectra / noise[:, None])
    values -= values.mean(axis=1, keepdims=True)
    if not (is_moderate := np.ptp(values, axis=1) < _LARGEST).all():
        values = values[is_moderate]

    def above_noise(rows: Floats) -> Decomposition:
        rank = min(len(rows) // _SPECTRA_PER_COMPONENT, rows.shape[1] // 8, _MOST_COMPONENTS)
        return truncated_svd(rows, rank, is_rough=True).above(1.2 * noise_edge(rows.shape))

    if not len(found := without_outliers(values, above_noise, *_MOST_LEVERAGE)[1].components):
        return found
    found = np.rint(8 * found * np.copysign(1, found[:, :1]))  # so BLAS's last bits do not reach the results
    scaled = np.ldexp(found, -np.frexp(np.abs(found).max(axis=1, keepdims=True))[1])
    return np.vstack([np.ones(found.shape[1]), scaled])


def _missed_shares(residuals: Floats, explained: Floats) -> Floats:
    """Of each spectrum's tallest band. The components miss some of a band that shifts, wherever it is."""
    bands = heights_over(explained, FLANK)
    near = (bands.argmax(axis=1)[:, None] + np.arange(-2, 3)).clip(0, bands.shape[1] - 1)
    missed = np.abs(np.take_along_axis(residuals, near, axis=1)).max(axis=1)
    return np.nan_to_num((missed - 4).clip(0) / (bands.max(axis=1) + 10))  # both allow for the noise


def _without_spikes(model: SpikeModel, spectra: Floats, positions: np.ndarray, threshold: float) -> Floats:
    """By shape at first. Spikes on bands escape that, but the other spectra's components show them."""
    some = thinned(np.arange(len(spectra)), _ENOUGH)
    by_shape, noise = model.despiked(spectra[some], threshold)
    restore_bands(spectra[some], by_shape, noise, positions[some])
    folds = np.arange(len(spectra)) % 4 // (1 if len(spectra) < _ENOUGH / 2 else 2)
    cleaned = np.empty_like(spectra)
    for fold in np.unique(folds):
        own, others = folds == fold, folds[some] != fold
        of_others = model._replace(components=_components(by_shape[others], noise[others]))
        cleaned[own] = of_others.despiked(spectra[own], threshold)[0]
    return cleaned


def _with_residuals(
    model: SpikeModel, spectra: Floats, threshold: float, max_width: int | None
) -> SpikeModel:
    """With what shows in the part of the spectra that the components leave."""
    cleaned, noise = model.despiked(spectra, threshold)
    scale = (1 / noise[:, None]).astype(np.float32)
    spectra, cleaned, explained = scale * spectra, scale * cleaned, scale * model.explained(cleaned)
    missed = _missed_shares((spectra - explained) * (model.band_heights == 0), explained)
    band_share = round(min(6 * float(np.quantile(missed, _TAIL, method="lower")), 1.5), 2)
    left, whole = (
        upper_quartile(np.nan_to_num(np.abs(heights_over(each, NARROW)).T, posinf=0))
        for each in (spectra - explained, spectra)
    )
    # Few spectra give too few votes, and too few components for all their bands. So a band of which
    # those leave more than noise is spared whole.
    heights = np.max([model.band_heights, HEADROOM * left, np.minimum(10 * (left - 2), 2 * whole)], axis=0)
    heights = np.fmin(np.ceil(heights), _LARGEST**2)  # a spectrum without noise makes them infinite
    profile = np.rint(64 * residual_profile(cleaned - explained, _TAIL, _ENOUGH).clip(1 / 16)) / 64
    model = model._replace(profile=profile, band_heights=heights, band_share=band_share)
    if max_width or not len(model.components) or np.quantile(missed, 0.9) > _SHIFTING:
        return model.up_to(max_width)
    narrowest = narrowest_band(thinned(cleaned, _ENOUGH // 4), thinned(explained, _ENOUGH // 4))
    if narrowest is None:  # then shape alone tells wide spikes from bands
        return model
    # About twice its width is still short of its foot. A line a third as wide is taken for a ray.
    max_width = int(np.interp(narrowest, (2.6, 4, 6), (NARROW, 8, _WIDEST_LEARNED)))
    return model._replace(max_width=max_width, least_line=round(narrowest / 3, 2))


def learn(sample: Sample, threshold: float, max_width: int | None) -> SpikeModel:
    lowest = np.fmin.reduce(sample.spectra, axis=1, keepdims=True)  # an offset would cost float32 its digits
    spectra = np.subtract(sample.spectra, lowest, out=np.empty_like(sample.spectra, "f4"))
    positions, few = sample.positions, thinned(sample.spectra, 32)
    count, points = spectra.shape
    model = SpikeModel(landmarks_of(sample.grid.x), np.empty((0, points)), np.ones(points), np.zeros(points))
    # Among a few counts, noise has a long tail of whole ones. They show as ties, and steps of one size.
    if count and np.mean(np.diff(few) == 0) > 0.1:
        model = model._replace(least_noise=float(np.median(count_size(few))))
    if count < 2 or points < _FEWEST_POINTS:
        return model.up_to(max_width)

    rounding = float(np.median(np.fmax.reduce(np.abs(few), axis=1))) / _LARGEST
    model = model._replace(least_noise=max(model.least_noise, rounding))
    # Narrow bands that only just pass for bands must count too, or noise would cut some of their copies.
    cleaned, noise = model.despiked(spectra, threshold, leniency=1.5)
    heights = restore_bands(spectra, cleaned, noise, positions)
    model = model._replace(band_heights=heights, max_width=max_width or _WIDEST_LEARNED)
    spectra, noise, positions = (thinned(each, _MANY) for each in (spectra, noise, positions))
    cleaned = _without_spikes(model.up_to(model.max_width), spectra, positions, threshold)
    heights = np.maximum(heights, restore_bands(spectra, cleaned, noise, positions))
    model = model._replace(components=_components(cleaned, noise), band_heights=heights)
    return _with_residuals(model, thinned(spectra, _ENOUGH), threshold, max_width)
