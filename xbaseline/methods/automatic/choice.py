"""Settings for a whole array, from a sample of its spectra: a model for `auto`, and a `lam` for others."""

import math
from collections.abc import Callable

import numpy as np

from ...kernels.compiler import Floats
from ..base import Fit, Grid, Parameters
from .applying import apply_model
from .artefacts import NONE
from .learning import learn, significant

_MOST_SPECTRA, _COARSE_SPECTRA = 32, 12
_MOST_VALUES = 2**15  # each is fitted some twenty times
_PER_SPECTRUM = {"p", "lam_1", "lam_2"}
_FALLBACK_REACH = 0.03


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
        return {"lam": significant(_lam_for(_FALLBACK_REACH, points, order))}
    model = learn(sample, grid)
    sample = sample[:: math.ceil(len(sample) / np.clip(_MOST_VALUES // points, 1, _MOST_SPECTRA))]
    goal = apply_model(sample, grid, model).baseline
    weights = _weights(sample) * (model.marks == NONE)

    def closest(reaches: Floats, step: int) -> float:
        some, settings = sample[::step], dict(parameters)
        rows = np.tile(some, (len(reaches), 1))
        settings.update({name: np.full(len(rows), settings[name]) for name in _PER_SPECTRUM & set(settings)})
        settings["lam"] = np.repeat(_lam_for(reaches, points, order), len(some))
        misses = fit(rows, grid, **settings).baseline.reshape(-1, *some.shape) - goal[::step]
        distances = np.square(misses * weights[::step]).sum(axis=(1, 2))
        return float(reaches[np.nan_to_num(distances, nan=np.inf).argmin()])

    coarse = closest(10 ** np.arange(-3.25, 0.1, 0.25), math.ceil(len(sample) / _COARSE_SPECTRA))
    return {"lam": significant(_lam_for(closest(coarse * 10 ** (np.arange(-3, 4) / 16), 1), points, order))}
