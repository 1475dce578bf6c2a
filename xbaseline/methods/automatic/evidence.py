"""Candidate fits of a sample, from supple to stiff, and the measures by which they are judged.

Everything is in units of each spectrum's noise. After changing a measure or the fit, refit the judge: see
tests/benchmarks/fit_judge.py.
"""

from typing import NamedTuple

import numpy as np

from ...kernels.compiler import Floats
from .below import Detector, fits_below

ORDERS = (2, 3)
# A Whittaker smoother reaches over about lam ** (1 / (2 * order)) points; here, as shares of the axis.
REACHES = 10 ** np.arange(-2.6, -0.15, 0.15)
_BINS = 256  # measures are taken on averages over this many parts of the axis, whatever its length

Measures = dict[str, Floats]


class Hints(NamedTuple):
    """What the set has shown of the spectra to be judged."""

    is_bare: bool = False  # the bands that vary were taken out, so there may be none
    is_rest: bool = False  # the learned backgrounds were taken out, so there may be none


def reaches_in_points(points: int) -> Floats:
    return np.maximum(REACHES * points, 0.7)


def candidate_fits(spectra: Floats, detector: Detector) -> Floats:
    """[order, reach, spectrum, point]"""
    reaches = reaches_in_points(spectra.shape[1])
    return np.stack([fits_below(spectra, detector, order, reaches) for order in ORDERS])


def _closed_low(values: Floats) -> Floats:
    """Each gap takes the lower of its two sides. A ramp up to a band would look like a missed hump."""
    sides = []
    for step in (1, -1):
        rows = values[:, ::step]
        last_valid = np.maximum.accumulate(np.where(np.isnan(rows), 0, np.arange(rows.shape[1])), axis=1)
        sides.append(np.take_along_axis(rows, last_valid, axis=1)[:, ::step])
    return np.fmin(*sides)


def _binned(values: Floats, bins: int) -> Floats:
    edges = np.linspace(0, values.shape[-1], min(bins, values.shape[-1]) + 1).astype(int)
    return np.add.reduceat(values, edges[:-1], axis=-1) / np.diff(edges)


def _rms(values: Floats) -> Floats:
    return np.sqrt(np.einsum("...i,...i", values, values) / values.shape[-1])


def _log(values: Floats) -> Floats:
    return np.log(np.maximum(values, 0) + 0.03)


def _skew(values: Floats) -> Floats:
    return np.arcsinh(
        np.einsum("...i,...i,...i", values, values, values) / values.shape[-1] / (_rms(values) + 0.01) ** 3
    )


def _bends(values: Floats, lag: int) -> Floats:
    """Positive at the top of a band."""
    lag = max(min(lag, (values.shape[-1] - 1) // 2), 1)
    padded = np.zeros(values.shape)
    padded[..., lag:-lag] = 2 * values[..., lag:-lag] - values[..., 2 * lag :] - values[..., : -2 * lag]
    return padded


def _plateaus(heights: Floats) -> Measures:
    """What is left after cutting off all that is narrower than a window: wide remains are background."""
    found = {}
    floor = heights
    for doubling in range(7):
        step = min(2**doubling, floor.shape[-1] - 1)
        floor = np.minimum(floor[..., step:], floor[..., : floor.shape[-1] - step])
        if doubling >= 2:
            found[f"mean floor {doubling}"] = _log(np.maximum(floor, 0).mean(axis=-1))
            found[f"top floor {doubling}"] = _log(floor.max(axis=-1))
    return found


def _of_residuals(residuals: Floats, noise: Floats) -> Measures:
    """`noise` is that of a bin."""
    scores = residuals / noise
    coarse = _binned(scores, _BINS // 8) * np.sqrt(8)
    return {
        "depth": _log(_rms(np.minimum(scores, 0))),
        "deepest": _log(-scores.min(axis=-1)),
        "coarse depth": _log(_rms(np.minimum(coarse, 0))),
        "level share": np.log(0.01 + np.mean(1 / (1 + (scores / 2) ** 2), axis=-1)),
        "coarse level share": np.log(0.01 + np.mean(1 / (1 + (coarse / 2) ** 2), axis=-1)),
        "typical height": np.arcsinh(scores).mean(axis=-1),
        "mean height": _log(residuals.mean(axis=-1)),
        "tallest": _log(residuals.max(axis=-1)),
        "higher end": np.arcsinh(
            np.maximum(residuals[..., :3].mean(axis=-1), residuals[..., -3:].mean(axis=-1))
        ),
        **_plateaus(residuals),
    }


def _of_curves(fits: Floats, residuals: Floats, activity: Floats) -> Measures:
    """A fit that climbs into bands bends under them; one that leaves a hump leaves it where no bands are."""
    bends = _bends(fits, 2)
    heights = np.sqrt(np.maximum(residuals, 0))
    size = _rms(bends) + 1e-5
    shape = bends / size[..., None]
    return {
        "bend": np.log(size + 1e-4),
        "bend skew": _skew(shape),
        "bend tails": _log(_rms(shape * shape)),
        "jerk": _log(_rms(np.diff(shape))),
        "bends under bands": np.mean(shape * heights, axis=-1) / (_rms(heights) + 0.01),
        "bends under detail": np.mean(shape * activity, axis=-1),
        "height under detail": np.mean(heights * activity, axis=-1) / (_rms(heights) + 0.01),
        "height over detail": _log(np.mean(heights / (activity + 0.1), axis=-1)),
    }


def _of_steps(fits: Floats, activity: Floats) -> Measures:
    """How far each fit lies from its stiffer neighbour, from the stiffest, and from the other order."""
    stiffer = np.minimum(np.arange(len(REACHES)) + 1, len(REACHES) - 1)
    found = {}
    for name, other in {
        "stiffer": fits[:, stiffer],
        "stiffest": fits[:, -1:],
        "other order": fits[::-1],
    }.items():
        gap = fits - other
        size = _rms(gap) + 0.003
        found[f"{name}: distance"] = np.log(size)
        found[f"{name}: worst distance"] = np.log(size.max(axis=-1, keepdims=True))
        found[f"{name}: side"] = gap.mean(axis=-1) / size
        found[f"{name}: narrowness"] = _log(np.abs(gap).max(axis=-1) / size)
        found[f"{name}: under detail"] = np.mean(gap * activity, axis=-1) / size
    return found


def _of_scales(spectra: Floats, name: str) -> Measures:
    """Bands are lopsided and patchy at their own scale; ripple is even."""
    found = {}
    for doubling in range(1, 8):
        bends = _bends(_binned(spectra, 2 ** (11 - doubling)), 1)
        found[f"{name} size {doubling}"] = _log(_rms(bends))
        found[f"{name} quiet size {doubling}"] = _log(np.sqrt(np.abs(bends)).mean(axis=-1) ** 2)
        found[f"{name} skew {doubling}"] = _skew(bends)
    return found


def _of_the_set(residuals: Floats, spectra: Floats) -> Measures:
    """What all spectra keep is either a band that they share, or background."""
    shared = residuals.min(axis=2, keepdims=True)
    detail = _bends(_binned(spectra, 2 * _BINS), 2)
    return {
        "shared height": _log(shared.mean(axis=-1)),
        "shared tallest": _log(shared.max(axis=-1)),
        "shared detail": _log(_rms(_bends(shared, 1))),
        "shared skew": _skew(_bends(shared, 2)),
        "unshared height": _log(_rms(residuals - residuals.mean(axis=2, keepdims=True))),
        "likeness": _rms(detail.mean(axis=0)) / (_rms(detail).mean() + 0.01),
        "count": np.log(np.minimum(len(spectra), 8.0)),
    }


def measures(spectra: Floats, fits: Floats, detector: Detector, hints: Hints) -> Floats:
    """[order, reach, measure], each the mean over the sample."""
    from scipy.ndimage import gaussian_filter1d  # slow to import

    count, points = spectra.shape
    middle = fits[0, len(REACHES) // 3]
    spectra = middle + _closed_low(spectra - middle)
    steps = np.zeros(spectra.shape)
    for join in detector.joins:
        steps[:, join:] += middle[:, [join]] - middle[:, [join - 1]]
    spectra = spectra - steps
    curves = _binned(fits, _BINS) - _binned(steps, _BINS)
    residuals = _binned(spectra, _BINS) - curves
    noise = _binned(detector.profile, _BINS) / np.sqrt(max(points / _BINS, 1))
    activity = np.sqrt(gaussian_filter1d(np.abs(_bends(_binned(spectra, _BINS), 1)), 4))
    activity /= _rms(activity)[:, None] + 1e-9
    found = {
        **_of_residuals(residuals, noise),
        **_of_curves(curves, residuals, activity),
        **_of_steps(curves, activity),
        **_of_scales(spectra, "own"),
        **_of_the_set(residuals, spectra),
        "whiteness": _log(np.median(np.abs(np.diff(spectra, 2)), axis=-1)),
        **hints._asdict(),
        "order": np.arange(len(ORDERS))[:, None, None],
        "reach": np.log(REACHES)[:, None],
        "points": np.log(np.clip(points, 100, 5000)),
    }
    shape = (len(ORDERS), len(REACHES), count)
    return np.stack([np.broadcast_to(each, shape).mean(axis=-1) for each in found.values()], axis=-1)
