"""A model of any version, on an axis that was recalibrated since it was learned."""

import numpy as np

from ...engine.axis import Axis
from ...engine.axis.breaks import sides
from ...engine.axis.landmarks import Recalibration, landmarks_of
from .model.record import Model
from .network.binning import BINS
from .opening import AnyModel


def _on_bins(move: Recalibration, old: slice, new: slice) -> Recalibration:
    """For one side of the breaks, whose bins span it from end to end whatever its points."""
    centres = np.interp(np.arange(BINS) + 0.5, [0, BINS], [new.start, new.stop - 1])
    places, pixels = (
        np.interp(np.interp(centres, np.arange(len(each)), each), [old.start, old.stop - 1], [0, BINS]) - 0.5
        for each in (move.places, move.pixels)
    )
    step = max(round(BINS / (old.stop - old.start)), 1)
    return Recalibration(places.clip(0, BINS - 1), np.rint(pixels).astype(int).clip(0, BINS - 1), step)


def moved(model: AnyModel, move: Recalibration, axis: Axis) -> AnyModel:
    """What belongs to the detector stays with its pixels."""
    known = move.by_coordinate(model.known)
    marks, landmarks, original = model.marks[move.pixels], landmarks_of(axis.x), model.to_text()
    if not isinstance(model, Model):
        shapes, baselines = move.components(model.shapes, model.baselines)
        return model._replace(
            landmarks=landmarks,
            marks=marks,
            profile=model.profile[move.pixels],
            shapes=shapes,
            baselines=baselines,
            backgrounds=model.backgrounds[:, move.pixels],
            known=known,
            original=original,
        )
    components, baselines = move.components(model.components, model.baselines)
    last, breaks = len(marks) - 1, tuple(int(each) for each in np.searchsorted(move.pixels, model.breaks))
    parts = zip(model.context, sides(model.breaks, len(model.marks)), sides(breaks, len(marks)), strict=False)
    likenesses = (_on_bins(move, old, new).components(side[2:])[0] for side, old, new in parts)
    return model._replace(
        landmarks=landmarks,
        marks=marks,
        noise_profile=model.noise_profile[move.pixels],
        components=components,
        baselines=baselines,
        uncertainty_profile=model.uncertainty_profile[:, move.pixels],
        known=known,
        breaks=breaks,
        least_sure=tuple(min(each, last) for each in model.least_sure),
        original=original,
        moved_components=tuple(likenesses),
    )
