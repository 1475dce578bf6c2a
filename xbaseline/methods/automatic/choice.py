"""Settings for a whole array, from a sample of its spectra: a model for `auto`, and a `lam` for others."""

from collections.abc import Callable

import numpy as np

from ...kernels.compiler import Floats
from ..base import Fit, Grid, Parameters
from .applying import apply_model
from .artefacts import NONE
from .learning import FALLBACK_REACH, learn, significant
from .picking import some

_MOST_SPECTRA, _COARSE_SPECTRA = 32, 12
_MOST_VALUES = 2**15  # each is fitted some twenty times
_PER_SPECTRUM = {"p", "lam_1", "lam_2"}


def choose_model(sample: Floats, grid: Grid, parameters: Parameters) -> Parameters:
    model = learn(sample, grid, parameters["diff_order"])
    return {"lam": model.lam, "diff_order": model.diff_order, "model": model}


def _lam_for(reach: Floats | float, points: int, order: int) -> Floats:
    """A Whittaker smoother reaches over about lam ** (1 / (2 * order)) points; here, a share of the axis."""
    return np.maximum(reach * points, 0.3) ** (2 * order)


def _weights(sample: Floats) -> Floats:
    """One at valid points, but less in spectra far brighter than the rest, which must not decide for all."""
    ranges = np.nanmax(sample, axis=1, keepdims=True) - np.nanmin(sample, axis=1, keepdims=True)
    return ~np.isnan(sample) / np.maximum(ranges / (3 * np.median(ranges)), 1)


def choose_lam(fit: Callable[..., Fit], sample: Floats, grid: Grid, parameters: Parameters) -> Parameters:
    """The `lam` that brings a method closest to `auto`, away from artefacts."""
    points, order = len(grid.x), parameters["diff_order"]
    if not len(sample):
        return {"lam": significant(_lam_for(FALLBACK_REACH, points, order))}
    model = learn(sample, grid)
    sample = some(sample, min(max(_MOST_VALUES // points, 1), _MOST_SPECTRA))
    goal = apply_model(sample, grid, model).baseline
    weights = _weights(sample) * (model.marks == NONE)

    def closest(reaches: Floats, most: int) -> float:
        spectra, settings = some(sample, most), dict(parameters)
        rows = np.tile(spectra, (len(reaches), 1))
        settings.update({name: np.full(len(rows), settings[name]) for name in _PER_SPECTRUM & set(settings)})
        settings["lam"] = np.repeat(_lam_for(reaches, points, order), len(spectra))
        misses = fit(rows, grid, **settings).baseline.reshape(-1, *spectra.shape) - some(goal, most)
        distances = np.square(misses * some(weights, most)).sum(axis=(1, 2))
        return float(reaches[np.nan_to_num(distances, nan=np.inf).argmin()])

    coarse = closest(10 ** np.arange(-3.25, 0.1, 0.25), _COARSE_SPECTRA)
    fine = closest(coarse * 10 ** (np.arange(-3, 4) / 16), _MOST_SPECTRA)
    return {"lam": significant(_lam_for(fine, points, order))}
