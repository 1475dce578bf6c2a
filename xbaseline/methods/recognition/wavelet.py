"""CWT-BR's recognition of baseline points (Bertinetto and Vuorinen 2014): scale, transform and threshold."""

import numpy as np

from ...kernels.compiler import Floats, frozen, helper, jit, subroutine
from ...kernels.interrupts import Meter, make_meter, spend
from ...kernels.projection import unload
from ...kernels.simd.planes import Workspace, address, filled, overlay, plane, spectrum_planes
from ...kernels.windows import bridged
from ...statistics.noise import median_noise

_LARGEST_SCALE = 60
_MOST_BINS = 100_000


@jit
def _correlate(
    spectra: Floats, wavelet: Floats, padded: Floats, work: Workspace, meter: Meter, out: Floats
) -> None:
    """With the right half of a symmetric wavelet, centre first. Spectra are held level beyond their ends."""
    half_width = len(wavelet) - 1
    points = spectra.shape[1]
    total = plane(work, 0)
    values = address(padded, half_width)
    for index in range(len(spectra)):
        y = spectra[index]
        for i in range(points):
            values[i] = y[i] - y[0]
        for i in range(points, points + half_width):
            values[i] = y[-1] - y[0]
        for row in range(len(total)):
            spend(meter, half_width)
            sums = filled(total, 0.0)
            for k in range(half_width + 1):
                sums += wavelet[k] * (overlay(values, -k, 0)[row] + overlay(values, k, k)[row])
            total[row] = sums
        unload(total, out[index])


def _transform(spectra: Floats, scale: float) -> Floats:
    """Of spectra with no missing points."""
    half_width = int(5 * scale)
    t = np.arange(-half_width, half_width + 1) / scale
    wavelet = (1 - t**2) * np.exp(-(t**2) / 2) / np.sqrt(scale)
    half = (wavelet - wavelet.mean())[half_width:]
    half[0] /= 2  # the centre is met from both sides
    out = np.empty(spectra.shape)
    work = spectrum_planes(1, spectra.shape[1])
    padded = np.zeros(work["lanes"].size + 2 * half_width)
    _correlate(frozen(spectra), half, padded, work, make_meter(), out)
    return out


def _despiked(spectra: Floats) -> Floats:
    neighbours = np.pad(spectra, ((0, 0), (1, 1)), "reflect")
    higher = np.maximum(neighbours[:, :-2], neighbours[:, 2:])
    return np.where(spectra - higher > 8 * median_noise(spectra)[:, None], higher, spectra)


def entropy_scale(sample: Floats) -> int:
    """The mean, over the clearest third of the sample, of the first scale at which entropy has a minimum."""
    clean = _despiked(bridged(sample))
    signal_to_noise = np.ptp(clean, axis=1) / np.maximum(np.diff(clean).std(axis=1), 1e-300)
    clearest = np.argsort(-signal_to_noise, kind="stable")[: max(len(sample) // 3, 1)]
    clean = clean[clearest]
    is_valid = ~np.isnan(sample[clearest])
    entropies = np.empty((_LARGEST_SCALE, len(clean)))
    for scale in range(1, _LARGEST_SCALE + 1):
        size = np.maximum(np.abs(_transform(clean, scale)) * is_valid, 1e-300)
        share = size / size.sum(axis=1, keepdims=True)
        entropies[scale - 1] = -(share * np.log(share)).sum(axis=1)
    is_minimum = (entropies[1:-1] < entropies[:-2]) & (entropies[1:-1] < entropies[2:])
    return round(
        np.where(is_minimum.any(axis=0), is_minimum.argmax(axis=0) + 2, entropies.argmin(axis=0) + 1).mean()
    )


@helper
def _explained(centres: Floats, heights: Floats, sd: float) -> float:
    """The sum of squares that a zero-centred Gaussian of this width and the best height accounts for."""
    overlap = norm = 0.0
    for i in range(len(centres)):
        shape = np.exp(-0.5 * (centres[i] / sd) ** 2)
        overlap = overlap + shape * heights[i]
        norm = norm + shape * shape
    return overlap * overlap / norm if norm > 1e-200 else 0.0


@subroutine
def _noise_width(values: Floats, lowest: float, span: float, bins: int, scratch: Floats) -> float:
    """The width of the least-squares Gaussian through the tall bins of the histogram."""
    counts = scratch[0]
    for i in range(bins):
        counts[i] = 0.0
    step = span / bins
    tallest = 0
    for value in values:
        counts[min(int((value - lowest) / step), bins - 1)] += 1
    for i in range(bins):
        tallest = i if counts[i] > counts[tallest] else tallest
    tall = 0
    for i in range(bins):
        tall += 3 * counts[i] > counts[tallest]
    centres = scratch[1]
    heights = scratch[2]
    size = 0
    farthest = step
    for i in range(bins):
        if 3 * counts[i] > counts[tallest] or (tall < 3 and abs(i - tallest) == 1):
            centres[size] = lowest + (i + 0.5) * step
            heights[size] = counts[i]
            farthest = max(farthest, abs(centres[size]))
            size += 1
    centres = centres[:size]
    heights = heights[:size]
    # Golden-section search on log(sd); a Gaussian falls to a third at 1.5 sd, so this brackets widely.
    low, high = np.log(farthest / 8), np.log(min(farthest * 8, span))
    a = high - 0.618034 * (high - low)
    b = low + 0.618034 * (high - low)
    at_a, at_b = _explained(centres, heights, np.exp(a)), _explained(centres, heights, np.exp(b))
    for _ in range(20):
        if at_a > at_b:
            high = b
            b = a
            at_b = at_a
            a = high - 0.618034 * (high - low)
            at_a = _explained(centres, heights, np.exp(a))
        else:
            low = a
            a = b
            at_a = at_b
            b = low + 0.618034 * (high - low)
            at_b = _explained(centres, heights, np.exp(b))
    return np.exp((low + high) / 2)


@jit
def _thresholds(spectra: Floats, transforms: Floats, values: Floats, scratch: Floats, out: Floats) -> None:
    for index in range(len(spectra)):
        count = 0
        lowest = np.inf
        highest = -np.inf
        for i in range(len(values)):
            if not np.isnan(spectra[index, i]):
                value = values[count] = transforms[index, i]
                count = count + 1
                lowest = min(lowest, value)
                highest = max(highest, value)
        span = highest - lowest
        bins = 200
        last_change = 0
        sd = 0.0
        if not 1e-300 < span < np.inf:
            continue
        for _ in range(10):
            sd = _noise_width(values[:count], lowest, span, bins, scratch)
            change = int(min(max(np.ceil(8 * span / sd), 8.0), _MOST_BINS)) - bins
            if abs(change) < 0.05 * bins or change * last_change < 0:
                break
            bins = bins + change
            last_change = change
        inside = 0
        for i in range(count):
            inside += abs(values[i]) < 3 * sd
        out[index] = sd * (0.6 + 10 * (count - inside) / max(inside, 1))


def recognise(spectra: Floats, scale: float) -> np.ndarray:
    """True at valid points where the transform is small, there and at two points on each side."""
    is_baseline = ~np.isnan(spectra)
    transforms = _transform(spectra if is_baseline.all() else bridged(spectra), scale)
    thresholds = np.zeros(len(spectra))
    _thresholds(
        frozen(spectra), transforms, np.empty(spectra.shape[1]), np.empty((3, _MOST_BINS)), thresholds
    )
    is_small = np.pad(np.abs(transforms, out=transforms) < thresholds[:, None], ((0, 0), (2, 2)), "edge")
    for shift in range(5):
        is_baseline &= is_small[:, shift : shift + spectra.shape[1]]
    return is_baseline
