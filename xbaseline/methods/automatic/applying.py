"""A model's baselines. Each spectrum's depends on the model and on that spectrum alone."""

import numpy as np

from ...engine.arrays import Fit, Grid
from ...kernels import doubt, interrupts, status, stuck
from ...kernels.compiler import Floats
from ...kernels.screening import screen
from ...kernels.stuck import Stuck
from ...kernels.unmixing import project
from ...kernels.windows import bridged
from . import artefacts
from .amounts import amounts_below
from .backgrounds import mixed, trust
from .below import ROUNDS, Detector, blended
from .evidence import Hints
from .judge import LEAST_BAND, weigh_fits
from .known import explained_by
from .model import Model
from .noise import noise_levels

MOST_AMBIGUITY = 0.15
_FEWEST_POINTS = 4
_WHOLLY_UNLIKE = 1.5  # times the model's limit
_WIDEST_BAND = 0.25  # share of the axis


def set_aside(spectra: Floats, marks: np.ndarray) -> tuple[Floats, Stuck]:
    """The spectra with NaN at artefacts, unless nothing would be left; and their stuck points."""
    found = stuck.find_stuck(spectra)
    is_aside = (marks != artefacts.NONE) & (marks != artefacts.JOIN)
    if not is_aside.any() and not len(found.rows):
        return spectra, found
    kept = spectra.copy()
    for start, stop in artefacts.runs(is_aside):
        kept[:, start:stop] = np.nan
    kept[found.rows] = np.where(found.marks, np.nan, kept[found.rows])
    is_scant = screen(kept, _FEWEST_POINTS).outcome == status.TOO_FEW_POINTS
    kept[is_scant] = spectra[is_scant]
    return kept, found


def by_blend(spectra: Floats, detector: Detector, model: Model) -> tuple[Floats, Floats]:
    """Baselines, and as the misfit the highest wide plateau that is left, over the tallest band."""
    from scipy.ndimage import minimum_filter1d  # slow to import

    noise = noise_levels(spectra, model.profile)[:, None]
    values = spectra / noise
    baseline = blended(values, detector, model.blend)
    if len(model.backgrounds):
        explained = mixed(amounts_below(values, model.backgrounds), model.backgrounds)
        baseline += model.rest_blend.shares.sum() * explained
        baseline += blended(values - explained, detector, model.rest_blend)
    heights = np.nan_to_num(doubt.stretch_heights(values, baseline))
    heights = np.abs(heights) if detector.is_two_sided else heights
    floors = minimum_filter1d(heights, max(int(_WIDEST_BAND * heights.shape[1]), 1), mode="constant")
    return baseline * noise, floors.max(axis=1) / np.maximum(heights.max(axis=1), LEAST_BAND)


def by_model(
    spectra: Floats, detector: Detector, model: Model, out: Floats | None = None
) -> tuple[Floats, Floats]:
    """Baselines as if all spectra were like the sample, and how far each is from that."""
    if len(model.shapes):
        return project(spectra, model.profile, model.shapes, model.baselines, out=out)
    return by_blend(spectra, detector, model)


def _alone(spectrum: Floats, detector: Detector, model: Model) -> tuple[Floats, float]:
    """A spectrum's own baseline, and its ambiguity."""
    explained = explained_by(model.known, spectrum[None], detector, model.known_blend)
    noise = noise_levels(spectrum - explained, detector.profile)
    values = (spectrum - explained) / noise
    blend, ambiguity = weigh_fits(values, detector, Hints())
    return explained[0] + noise * blended(values, detector, blend)[0], ambiguity


def _carried_on(baseline: Floats, start: int, stop: int) -> Floats:
    """The baseline beside an end of the axis, carried straight on into that end but never downhill."""
    first, inward = (stop, 1) if start < baseline.shape[1] - stop else (start - 1, -1)
    span = max(baseline.shape[1] // 30, 1)
    level, further = np.take(baseline, [[first], [first + inward * span]], axis=1, mode="clip").swapaxes(0, 1)
    return level + np.maximum(level - further, 0) / span * np.abs(np.arange(start, stop) - first)


def _follow_artefacts(baseline: Floats, spectra: Floats, marks: np.ndarray, found: Stuck) -> None:
    """Where the detector saw no signal, all that it gave is baseline."""
    for start, stop in artefacts.runs(np.isin(marks, artefacts.WITHOUT_SIGNAL)):
        values = bridged(spectra[:, start:stop].astype(float))
        if (marks[start:stop] == artefacts.EDGE).any():
            # Meeting the curve, not stepping to it, makes the exact end of an edge matter little.
            is_edge = marks[start:stop] == artefacts.EDGE
            values = np.where(is_edge, np.minimum(values, _carried_on(baseline, start, stop)), values)
        np.copyto(baseline[:, start:stop], values, where=~np.isnan(values))
    values = spectra[found.rows]
    is_above_ceiling = (found.marks == stuck.SATURATED) & (baseline[found.rows] > values)
    is_followed = (found.marks == stuck.DEAD) | is_above_ceiling
    baseline[found.rows] = np.where(is_followed, values, baseline[found.rows])


def apply_model(spectra: Floats, grid: Grid, model: Model, out: Floats | None = None) -> Fit:
    """Float32 spectra need a model with shapes. Those that its map does not explain are left for float64."""
    detector = model.detector(grid)
    kept, found = set_aside(spectra, model.marks)
    if len(model.known) and not len(model.shapes):  # a map has them folded in
        explained = explained_by(model.known, kept, detector, model.known_blend)
        baseline, misfits = by_blend(kept - explained, detector, model)
        baseline += explained
    else:
        baseline, misfits = by_model(kept, detector, model, out)
    own_shares = 1 - trust(misfits / model.limit, (1.0, _WHOLLY_UNLIKE))
    rounds = np.where((own_shares > 0) | (not len(model.shapes)), ROUNDS, 1).astype(np.int32)
    outcome = np.zeros(len(spectra), np.int8)
    ambiguities = np.full(len(spectra), model.ambiguity)
    if spectra.dtype == np.float32:
        outcome[own_shares > 0] = status.NEEDS_DOUBLE
    else:
        for row in np.flatnonzero(own_shares):
            interrupts.check()
            share = own_shares[row]
            own, ambiguity = _alone(kept[row], detector, model)
            ambiguities[row] += share * (ambiguity - model.ambiguity)
            baseline[row] = own if share == 1 else share * own + (1 - share) * baseline[row]
        outcome[~np.isfinite(baseline.sum(axis=1))] = status.FAILED
    _follow_artefacts(baseline, spectra, model.marks, found)
    is_unlike = misfits >= _WHOLLY_UNLIKE * model.limit
    doubts = doubt.UNLIKE_THE_REST * is_unlike + doubt.AMBIGUOUS * (ambiguities > MOST_AMBIGUITY)
    return Fit(baseline, rounds, outcome, doubt=doubts.astype(np.int8), ignored=model.marks != artefacts.NONE)
