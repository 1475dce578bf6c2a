"""A model of any version, on an axis that was recalibrated since it was learned."""

import numpy as np

from ...engine.axis import Axis
from ...engine.axis.landmarks import Recalibration, landmarks_of
from ...kernels.compiler import Floats
from .model.record import Model
from .network.binning import BINS
from .opening import AnyModel


def _with_shifts(components: Floats, points: int) -> Floats:
    """On the bins, which span any axis. With copies half a step on, mixtures give the other shifts."""
    bins = np.arange(BINS)
    shifted = Recalibration(np.clip(bins + min(BINS / points, 1) / 2, 0, BINS - 1), bins)
    return shifted.components(components[components.any(axis=1)])[0]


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
    last = len(marks) - 1
    return model._replace(
        landmarks=landmarks,
        marks=marks,
        noise_profile=model.noise_profile[move.pixels],
        components=components,
        baselines=baselines,
        uncertainty_profile=model.uncertainty_profile[:, move.pixels],
        known=known,
        breaks=tuple(int(each) for each in np.searchsorted(move.pixels, model.breaks)),
        least_sure=tuple(min(each, last) for each in model.least_sure),
        original=original,
        moved_components=tuple(_with_shifts(side[2:], len(marks)) for side in model.context),
    )
