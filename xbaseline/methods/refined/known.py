"""How much of each measured background a spectrum holds, found together with a smooth curve.

With weights W and the smoother S, the amounts a minimise (y - Ga)' W (I - S) (y - Ga). So they come from
what no smooth curve can follow, and a fluorescence that looks roughly like a background does not count.
"""

import numpy as np

from ...kernels.compiler import Floats, frozen, helper, jit
from ...kernels.driver import Queue, make_queue, per_lane, refill, retire, signal_fit_weights
from ...kernels.simd.lanes import Lanes, add_product, less_product, where
from ...kernels.simd.planes import Plane, Workspace, filled, plane, workspace
from ...kernels.whittaker import Smoother, smooth
from ...statistics.noise import median_noise, noise_between_bands
from .below import ROUNDS, Detector, memories, reweigh_below
from .between import reweigh_between

_GRAIN = 2.0**-20  # of a background's range; rounding keeps a model short
_FEWEST_TO_DENOISE = 40  # points
# Blurs that follow each other, in points, and the share of white noise that each takes off.
_SCALES = ((1, 0.70), (2, 0.27), (4, 0.15), (8, 0.11))
_REAL_DETAIL = 4.0  # standard deviations of the noise
_LEAST_ROUGHNESS = 1e-12  # mean square; a background with less is the smooth curve's affair


def standardised(backgrounds: Floats) -> Floats:
    """From zero to one. An offset is the smooth curve's affair."""
    ranges = np.ptp(backgrounds, axis=1, keepdims=True)
    shifted = backgrounds - backgrounds.min(axis=1, keepdims=True)
    return np.rint(shifted / np.where(ranges > 0, ranges, 1) / _GRAIN) * _GRAIN


def _denoised(backgrounds: Floats) -> Floats:
    """A background's own noise is in no spectrum, and would draw its amount towards zero."""
    from scipy.ndimage import gaussian_filter1d, maximum_filter1d  # slow to import

    if backgrounds.shape[1] < _FEWEST_TO_DENOISE:
        return backgrounds
    noise = median_noise(backgrounds, 4)[:, None]
    kept = np.zeros(backgrounds.shape)
    for sd, share in _SCALES:
        blurred = gaussian_filter1d(backgrounds, sd, mode="nearest")
        detail = backgrounds - blurred
        kept += detail * (maximum_filter1d(np.abs(detail), 4 * sd + 1) > _REAL_DETAIL * share * noise)
        backgrounds = blurred
    return kept + backgrounds


@helper
def _product(w: Plane, a: Plane, b: Plane) -> Lanes:
    total = filled(w, 0.0)
    for i in range(len(w)):
        total = add_product(total, w[i], where(w[i] > 0.0, a[i] * b[i], 0.0))
    return total


@jit
def _fit_known(
    queue: Queue,
    smoother: Smoother,
    known: Floats,
    denoised: Floats,
    work: Workspace,
    sizes: Workspace,
    inverse_noise: Floats,
    lam: Floats,
    memory: Floats,
    is_two_sided: bool,
) -> None:
    """Gram and Schmidt's steps make the backgrounds independent, so that each amount is one division."""
    y, explained, w = signal_fit_weights(queue)
    count = len(known)
    fit = plane(work, 3 * count)
    inverses = plane(sizes, 0)
    while refill(queue):
        for k in range(-1, count):  # the spectrum itself comes first; the smoother is then compiled once
            curve, rough = (plane(work, k), plane(work, count + k)) if k >= 0 else (y, fit)
            for i in range(len(y) if k >= 0 else 0):
                curve[i] = filled(y, denoised[k, i])
                plane(work, 2 * count + k)[i] = filled(y, known[k, i])
            smooth(smoother, per_lane(queue, lam), curve, w, rough, None, None)
            for i in range(len(y)):
                rough[i] = curve[i] - rough[i]
        for i in range(len(y)):
            explained[i] = filled(y, 0.0)
        for k in range(count):
            curve, rough, raw = plane(work, k), plane(work, count + k), plane(work, 2 * count + k)
            for earlier in range(k):
                other, other_rough = plane(work, earlier), plane(work, count + earlier)
                share = _product(w, curve, other_rough) * inverses[earlier]
                for i in range(len(y)):
                    curve[i] = less_product(curve[i], share, other[i])
                    rough[i] = less_product(rough[i], share, other_rough[i])
                    raw[i] = less_product(raw[i], share, plane(work, 2 * count + earlier)[i])
            size = _product(w, curve, rough)
            inverses[k] = where(size > _LEAST_ROUGHNESS * len(y), 1.0 / size, 0.0)
            amount = _product(w, curve, fit) * inverses[k]
            for i in range(len(y)):
                explained[i] = add_product(explained[i], amount, raw[i])
                fit[i] = less_product(fit[i], amount, rough[i])
        for i in range(len(y)):
            fit[i] = y[i] - fit[i]
        if is_two_sided:
            reweigh_between(
                y, fit, w, inverse_noise, per_lane(queue, memory), per_lane(queue, queue.iterations)
            )
        else:
            reweigh_below(
                y, fit, w, inverse_noise, per_lane(queue, memory), per_lane(queue, queue.iterations)
            )
        retire(queue, filled(y, 1.0))


def explained_at(known: Floats, spectra: Floats, detector: Detector, order: int, lengths: Floats) -> Floats:
    """The part of each spectrum that is those backgrounds, but for a level.

    The smoothing lengths are in points.
    """
    noise = noise_between_bands(spectra, detector.profile)[:, None]
    parts = []
    for part, side in detector.sides():
        queue = make_queue(spectra[:, part] / noise, 0.0, ROUNDS)
        points, width = len(side.profile), len(queue.lane_rows)
        curves = frozen(known[:, part]), frozen(_denoised(known[:, part]))
        scratch = workspace(3 * len(known) + 1, points, width), workspace(1, len(known), width)
        settings = frozen(1 / side.profile), frozen(lengths ** (2 * order)), memories(lengths)
        _fit_known(queue, side.grid.smoother(queue, order), *curves, *scratch, *settings, side.is_two_sided)
        parts.append(np.nan_to_num(queue.baseline - queue.level[:, None], posinf=0.0, neginf=0.0))
    return noise * np.hstack(parts)
