"""Baselines as weighted means of smooth fits, for models without components."""

import numpy as np

from ....engine import doubt
from ....kernels.compiler import Floats, frozen, jit
from ....kernels.driver import Queue, make_queue, per_lane, refill, retire, signal_fit_weights
from ....kernels.simd.planes import filled
from ....kernels.whittaker import Smoother, smooth
from ....kernels.windows import bridged
from ....statistics.noise import noise_between_bands
from ...refined.below import ROUNDS, Detector, memories, reweigh_below
from ...refined.between import fit_between
from ...refined.known import explained_at
from .amounts import amounts_below
from .record import Blend, Model

_WIDEST_BAND = 0.25  # share of the axis
_LEAST_BAND = 10.0  # standard deviations of the noise


@jit
def _fit_below(queue: Queue, smoother: Smoother, inverse_noise: Floats, lam: Floats, memory: Floats) -> None:
    y, z, w = signal_fit_weights(queue)
    while refill(queue):
        smooth(smoother, per_lane(queue, lam), y, w, z, None, None)
        reweigh_below(y, z, w, inverse_noise, per_lane(queue, memory), per_lane(queue, queue.iterations))
        retire(queue, filled(y, 1.0))


def _fits_below(spectra: Floats, detector: Detector, order: int, lengths: Floats) -> Floats:
    """[smoothing length, spectrum, point], for spectra with unit noise. Lengths are in points."""
    length = np.repeat(lengths, len(spectra))
    parts = []
    lam = frozen(length ** (2 * order))
    fit = fit_between if detector.is_two_sided else _fit_below
    for part, side in detector.sides():
        rows = np.tile(spectra[:, part], (len(lengths), 1))
        queue = make_queue(rows, 0.0, ROUNDS)
        fit(queue, side.grid.smoother(queue, order), frozen(1 / side.profile), lam, memories(length))
        is_scant = (~np.isnan(rows)).sum(axis=1) <= order
        queue.baseline[is_scant] = np.fmin.reduce(rows[is_scant], axis=1, keepdims=True)
        parts.append(queue.baseline)
    fits = parts[0] if len(parts) == 1 else bridged(np.hstack(parts))
    return fits.reshape(len(lengths), *spectra.shape)


def _blended(spectra: Floats, detector: Detector, blend: Blend) -> Floats:
    total = np.zeros(spectra.shape)
    for order in np.unique(blend.orders):
        chosen = blend.orders == order
        fits = _fits_below(spectra, detector, int(order), blend.lengths[chosen])
        for share, fit in zip(blend.shares[chosen], fits, strict=True):
            total += share * fit
    return total


def by_blend(spectra: Floats, detector: Detector, model: Model) -> tuple[Floats, Floats]:
    """Baselines, and as the misfit the highest wide plateau that is left, over the tallest band."""
    from scipy.ndimage import minimum_filter1d  # slow to import

    known = np.zeros(spectra.shape)
    for order, length, share in zip(*model.known_blend, strict=True):
        known += share * explained_at(
            model.known, spectra, detector, int(order), np.full(len(spectra), length)
        )
    noise = noise_between_bands(spectra - known, model.profile)[:, None]
    values = (spectra - known) / noise
    baseline = _blended(values, detector, model.blend)
    if len(model.backgrounds):
        amounts = amounts_below(values, model.backgrounds)
        shared = sum(
            amount[:, None] * each for amount, each in zip(amounts.T, model.backgrounds, strict=True)
        )
        baseline += model.rest_blend.shares.sum() * shared
        baseline += _blended(values - shared, detector, model.rest_blend)
    heights = np.nan_to_num(doubt.stretch_heights(values, baseline))
    heights = np.abs(heights) if detector.is_two_sided else heights
    floors = minimum_filter1d(heights, max(int(_WIDEST_BAND * heights.shape[1]), 1), mode="constant")
    return baseline * noise + known, floors.max(axis=1) / np.maximum(heights.max(axis=1), _LEAST_BAND)
