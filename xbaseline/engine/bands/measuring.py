"""The numbers of each band in one block of spectra, with their errors."""

from statistics import NormalDist

import numpy as np

from ...kernels.compiler import Floats
from ...kernels.windows import bridged
from ...statistics.area_noise import variance_in
from ...statistics.peaks import AREA, HEIGHT, POSITION, WIDTH, measure_peaks
from ..arrays import Fit
from ..outputs import result_type
from . import Bands

_SIGNS = {"up": 1.0, "down": -1.0, "both": 0.0}
_NORMAL = NormalDist().inv_cdf(0.95)  # half the width of the interval that holds 90% of normal errors
# Runs of missing points that are longer than both of these may hide the peak itself.
_MOST_UNSEEN = 0.2  # share of the band
_FEWEST_TO_HIDE = 4  # points
_CACHED_VALUES = 2**20


def _student(freedom: Floats) -> Floats:
    """The same where the standard deviation is itself estimated, by Fisher's expansion."""
    z = _NORMAL
    return z + (z**3 + z) / (4 * freedom) + (5 * z**5 + 16 * z**3 + 3 * z) / (96 * freedom**2)


def _across_missing(bands: Bands, spectra: Floats, sign: float, noise: Floats) -> tuple[Floats, Floats]:
    """And the part of each range that lies within runs of missing points, where anything may have been."""
    is_missing = ~np.isfinite(spectra)
    filled = bridged(np.where(is_missing, np.nan, spectra).astype(float), bands.x).astype(spectra.dtype)
    found = measure_peaks(filled, bands.x, bands.ranges, bands.is_over_line, sign, noise)
    padded = np.pad(is_missing, ((0, 0), (1, 1)), constant_values=True)
    is_in_run = is_missing & (padded[:, :-2] | padded[:, 2:])
    unseen = np.transpose([(is_in_run * weights).sum(axis=1) for weights in bands.weights])
    for band, (start, stop) in enumerate(bands.ranges.insides):
        is_hidden = unseen[:, band] > _MOST_UNSEEN * bands.weights[band].sum()
        is_hidden &= is_in_run[:, start:stop].sum(axis=1) >= _FEWEST_TO_HIDE
        found[:, is_hidden | is_missing[:, start:stop].all(axis=1), band] = np.nan
    return found, unseen


def _beside_gaps(bands: Bands, found: Floats) -> None:
    """A peak that borders on a gap may have its top there, or a flank."""
    x = bands.x
    for start in np.flatnonzero(bands.is_gap):
        is_near = (bands.ranges.supports[:, 0] <= start) & (bands.ranges.supports[:, 1] > start + 1)
        distances = np.maximum(x[start] - found[POSITION], found[POSITION] - x[start + 1])
        found[WIDTH, is_near & (distances < found[WIDTH])] = np.nan
        found[HEIGHT:, is_near & (distances <= 0)] = np.nan


def _of_corrected(bands: Bands, spectra: Floats, sign: float) -> Floats:
    """[quantity, spectrum, band], with the area's error last."""
    variances, freedom = variance_in(
        spectra, [slice(*each) for each in bands.ranges.supports], bands.noise_factor
    )
    noise = np.sqrt(np.nan_to_num(variances))
    errors = _student(freedom) * np.sqrt(variances * np.square(bands.noise_weights).sum(axis=1))
    found = measure_peaks(spectra, bands.x, bands.ranges, bands.is_over_line, sign, noise)
    if len(rows := np.flatnonzero(~np.isfinite(found[AREA]).all(axis=1))):
        found[:, rows], unseen = _across_missing(bands, spectra[rows], sign, noise[rows])
        errors[rows] = np.hypot(errors[rows], unseen * found[HEIGHT, rows])
    _beside_gaps(bands, found)
    return np.concatenate([found, errors[None]])


def measured(bands: Bands, data: np.ndarray, fit: Fit | None, peaks: str) -> dict[str, Floats]:
    """`data` ascend, and are less the baseline of `fit`, if there is one. So excluded points count."""
    dtype, step = result_type(data.dtype), max(_CACHED_VALUES // data.shape[1], 1)
    parts, scratch = [], np.empty((min(step, len(data)), data.shape[1]), dtype)
    for rows in (slice(first, first + step) for first in range(0, len(data), step)):
        spectra = np.ascontiguousarray(data[rows], dtype)
        if fit is not None:
            spectra = np.subtract(spectra, fit.baseline[rows], out=scratch[: len(spectra)], dtype=dtype)
        parts.append(_of_corrected(bands, spectra, _SIGNS[peaks]))
    found = np.concatenate(parts, axis=1)
    areas, errors = found[AREA], found[-1]
    if fit is not None and fit.uncertainty is not None:
        errors = np.hypot(errors, np.nan_to_num(fit.uncertainty))  # a constant spectrum has none
    above, below = bands.pairs.T
    is_lost = np.abs(areas[:, below]) <= np.nan_to_num(errors[:, below])
    ratios = np.where(is_lost, np.nan, areas[:, above] / areas[:, below])
    return {
        "area": areas,
        "area_error": errors,
        "height": found[HEIGHT],
        "position": found[POSITION],
        "width": found[WIDTH],
        "ratio": ratios,
        "ratio_error": np.hypot(errors[:, above], ratios * errors[:, below]) / np.abs(areas[:, below]),
    }
