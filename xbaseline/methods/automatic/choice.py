"""`lam="auto"`: the one `lam` that brings a method closest to what `auto` learns from a sample."""

import numpy as np

from ...engine.arrays import Parameters
from ...engine.declaring.operation import Choice, Sample
from ...kernels.compiler import Floats
from ...statistics.sampling import thinned
from .learning.steps import learn, significant
from .model.applying import apply_model
from .model.artefacts import NONE
from .model.separate import PLAIN_LENGTH

_MOST_VALUES = 20_000  # each is fitted some twenty times


def _lam_for(length: Floats | float, points: int, order: int) -> Floats:
    """The smoothing length is about lam ** (1 / (2 * order)) points. `length` is a share of the axis."""
    return np.maximum(length * points, 0.3) ** (2 * order)


def _weights(sample: Floats) -> Floats:
    """One at valid points, but less in spectra far brighter than the rest, which must not decide for all."""
    ranges = np.nanmax(sample, axis=1, keepdims=True) - np.nanmin(sample, axis=1, keepdims=True)
    return ~np.isnan(sample) / np.maximum(ranges / (3 * np.median(ranges)), 1)


def _choose_lam(sample: Sample) -> Parameters:
    points = len(sample.grid.x)
    order = sample.settings["diff_order"]
    if not len(sample.spectra):
        return {"lam": significant(_lam_for(PLAIN_LENGTH, points, order))}
    model = learn(sample.spectra, sample.grid, threads=sample.threads)
    compared = thinned(sample.spectra, max(_MOST_VALUES // points, 1))
    goal = apply_model(compared, sample.grid, model).baseline
    weights = _weights(compared) * (model.marks == NONE)

    def closest(lengths: Floats) -> float:
        lam = np.repeat(_lam_for(lengths, points, order), len(compared))
        fit = sample.fit(np.tile(compared, (len(lengths), 1)), lam=lam)
        misses = fit.baseline.reshape(-1, *compared.shape) - goal
        distances = np.square(misses * weights).sum(axis=(1, 2))
        return float(lengths[np.nan_to_num(distances, nan=np.inf).argmin()])

    coarse = closest(10 ** np.arange(-3.25, 0.1, 0.25))
    fine = closest(coarse * 10 ** (np.arange(-3, 4) / 16))
    return {"lam": significant(_lam_for(fine, points, order))}


def is_lam_open(parameters: Parameters) -> bool:
    return isinstance(parameters["lam"], str)


AUTOMATIC_LAM = Choice(is_lam_open, _choose_lam, needs_variety=True)
