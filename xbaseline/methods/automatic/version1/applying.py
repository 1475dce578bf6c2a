"""The baselines of a model of version 1. A spectrum that is unlike its set goes to the network."""

import numpy as np

from ....engine import doubt
from ....engine.arrays import Fit, Grid
from ....kernels.compiler import Floats
from ....kernels.windows import bridged
from ....statistics.unmixing import project
from ...refined.below import ROUNDS
from ..model import artefacts
from ..model.applying import refit_unlike
from ..model.separate import Setting
from .blends import by_blend
from .record import Model


def _carried_on(baseline: Floats, start: int, stop: int) -> Floats:
    """The baseline beside an end of the axis, carried straight on into that end but never downhill."""
    first, inward = (stop, 1) if start < baseline.shape[1] - stop else (start - 1, -1)
    span = max(baseline.shape[1] // 30, 1)
    level, further = np.take(baseline, [[first], [first + inward * span]], axis=1, mode="clip").swapaxes(0, 1)
    return level + np.maximum(level - further, 0) / span * np.abs(np.arange(start, stop) - first)


def _follow_artefacts(baseline: Floats, spectra: Floats, marks: np.ndarray) -> None:
    """Where the detector saw no signal, all that it gave is baseline."""
    for start, stop in artefacts.runs(np.isin(marks, (artefacts.DEAD, artefacts.EDGE, artefacts.NOISY))):
        values = bridged(spectra[:, start:stop].astype(float))
        if (is_edge := marks[start:stop] == artefacts.EDGE).any():
            # Meeting the curve, not stepping to it, makes the exact end of an edge matter little.
            values = np.where(is_edge, np.minimum(values, _carried_on(baseline, start, stop)), values)
        np.copyto(baseline[:, start:stop], values, where=~np.isnan(values))


def apply_model(spectra: Floats, grid: Grid, model: Model, out: Floats | None = None) -> Fit:
    is_aside = ~np.isin(model.marks, (artefacts.NONE, artefacts.JOIN))
    kept, found = artefacts.set_aside(spectra, is_aside)
    if model.is_linear:
        baseline, misfits = project(
            kept, model.profile, model.shapes, model.baselines, out=out, keeps_counts=False
        )
    else:
        baseline, misfits = by_blend(kept, model.detector(grid), model)
    fit = Fit.blank(spectra, baseline)
    fit.iterations[:] = 1 if model.is_linear else ROUNDS
    fit.doubt = np.full(len(spectra), doubt.AMBIGUOUS * model.is_ambiguous, np.int8)
    fit.ignored = model.marks != artefacts.NONE
    marks = np.where(is_aside, artefacts.UNSEEN, artefacts.NONE)
    setting = Setting(grid._replace(breaks=model.joins), marks, model.known, model.peaks == "both")
    refit_unlike(fit, spectra, misfits / model.limit, setting)
    _follow_artefacts(fit.baseline, spectra, model.marks)
    artefacts.follow_stuck(fit.baseline, spectra, found)
    return fit
