"""One setting for a whole array, from a sample of its spectra.

A small network, the judge, predicts from `evidence` how far each candidate fit lies from the true
baseline. `auto` takes the best. Other methods take the lam that brings them closest to it.
"""

import functools
import math
from collections.abc import Callable
from importlib.resources import files

import numpy as np

from ...kernels.compiler import Floats
from ..base import Fit, Grid, Parameters
from .evidence import ORDERS, REACHES, candidate_fits, in_context, lam_for, measures

_MOST_VALUES = 2**15  # of the sample; each is fitted some eighty times
_TIE = 0.03  # in predicted error
_COARSE_SPECTRA = 12
_PER_SPECTRUM = {"p", "lam_1", "lam_2"}
_FALLBACK_REACH = 0.03


@functools.cache
def _judge() -> dict[str, Floats]:
    with files(__package__).joinpath("judge.npz").open("rb") as file, np.load(file) as stored:
        return {name: stored[name].astype(float) for name in stored.files}


def predicted_errors(inputs: Floats, judge: dict[str, Floats]) -> Floats:
    """Roughly the logarithm of each candidate's error over the best one's: the mean of several networks."""
    values = np.clip((inputs - judge["centre"]) / judge["scale"], -6, 6).reshape(-1, len(judge["centre"]))
    for layer in range(3):
        values = (np.maximum(values, 0) if layer else values) @ judge[f"weights_{layer}"] + judge[
            f"offsets_{layer}"
        ]
    return values.mean(axis=0).reshape(inputs.shape[:-1])


def _best_candidate(sample: Floats, grid: Grid, order: int | None) -> tuple[Floats, Floats, int, float]:
    """The spectra that were used, their best fit, and its order and reach."""
    sample = sample[:: math.ceil(len(sample) / max(_MOST_VALUES // len(grid.x), 1))]
    fits = candidate_fits(sample, grid)
    errors = predicted_errors(in_context(measures(sample, np.nan_to_num(fits)), len(grid.x)), _judge())
    errors[~np.isfinite(errors + fits.sum(axis=(2, 3)))] = np.inf
    errors[[order not in (None, each) for each in ORDERS]] = np.inf
    # Of those that the judge cannot tell apart, the lowest leaves most of the bands standing.
    heights = np.where(errors <= errors.min() + _TIE, (fits * _weights(sample)).sum(axis=(2, 3)), np.inf)
    row, column = np.unravel_index(heights.argmin(), heights.shape)
    return sample, fits[row, column], order or ORDERS[row], REACHES[column]


def _weights(sample: Floats) -> Floats:
    """One at valid points, but less in spectra far brighter than the rest, which must not decide for all."""
    ranges = np.nanmax(sample, axis=1, keepdims=True) - np.nanmin(sample, axis=1, keepdims=True)
    return ~np.isnan(sample) / np.maximum(ranges / (3 * np.median(ranges)), 1)


def _rounded(lam: Floats | float) -> float:
    """To three digits, so that the recorded value is easy to type."""
    return float(f"{lam:.3g}")


def choose_fit(sample: Floats, grid: Grid, parameters: Parameters) -> Parameters:
    """`lam` for `auto`, and `diff_order` unless it is given."""
    order, reach = parameters["diff_order"], _FALLBACK_REACH
    if len(sample):
        _, _, order, reach = _best_candidate(sample, grid, order)
    return {"lam": _rounded(lam_for(reach, len(grid.x), order or 2)), "diff_order": order or 2}


def choose_lam(fit: Callable[..., Fit], sample: Floats, grid: Grid, parameters: Parameters) -> Parameters:
    """For any method with a `lam`."""
    points, order = len(grid.x), parameters["diff_order"]
    if not len(sample):
        return {"lam": _rounded(lam_for(_FALLBACK_REACH, points, order))}
    sample, goal, _, _ = _best_candidate(sample, grid, None)

    def closest(reaches: Floats, step: int) -> float:
        some, settings = sample[::step], dict(parameters)
        rows = np.tile(some, (len(reaches), 1))
        settings.update({name: np.full(len(rows), settings[name]) for name in _PER_SPECTRUM & set(settings)})
        settings["lam"] = np.repeat(lam_for(reaches, points, order), len(some))
        misses = fit(rows, grid, **settings).baseline.reshape(-1, *some.shape) - goal[::step]
        distances = np.square(misses * _weights(some)).sum(axis=(1, 2))
        return float(reaches[np.nan_to_num(distances, nan=np.inf).argmin()])

    coarse = closest(10 ** np.arange(-3.25, 0.1, 0.25), math.ceil(len(sample) / _COARSE_SPECTRA))
    return {"lam": _rounded(lam_for(closest(coarse * 10 ** (np.arange(-3, 4) / 16), 1), points, order))}
