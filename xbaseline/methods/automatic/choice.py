"""One setting for a whole array, from a sample of its spectra.

A small network, the judge, predicts from `evidence` how far each candidate fit lies from the true
baseline. `auto` takes the best. Other methods take the lam that brings them closest to the good ones.
"""

import functools
from collections.abc import Callable
from importlib.resources import files

import numpy as np

from ...kernels.compiler import Floats
from ..base import Fit, Grid, Parameters
from .evidence import ORDERS, REACHES, candidate_fits, in_context, lam_for, measures

_MOST_VALUES = 2**15  # of the sample; each is fitted some eighty times
_DOUBT = 0.1  # candidates whose predicted error is within about this share of the best all count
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


def _judged(sample: Floats, grid: Grid) -> tuple[Floats, Floats, Floats]:
    """The spectra used, their candidate fits, and the predicted errors of those."""
    sample = sample[:: -(-len(sample) // max(_MOST_VALUES // len(grid.x), 1))]
    fits = candidate_fits(sample, grid)
    errors = predicted_errors(in_context(measures(sample, np.nan_to_num(fits)), len(grid.x)), _judge())
    return sample, fits, np.where(np.isfinite(fits).all(axis=(2, 3)), errors, np.inf)


def _rounded(lam: Floats | float) -> float:
    """To three digits, so that the recorded value is easy to type."""
    return float(f"{lam:.3g}")


def choose_fit(sample: Floats, grid: Grid, parameters: Parameters) -> Parameters:
    """`lam` for `auto`, and `diff_order` unless it is given."""
    order = parameters["diff_order"]
    if not len(sample):
        return {"lam": _rounded(lam_for(_FALLBACK_REACH, len(grid.x), order or 2)), "diff_order": order or 2}
    errors = _judged(sample, grid)[2]
    errors[[order not in (None, each) for each in ORDERS]] = np.inf
    row, column = np.unravel_index(errors.argmin(), errors.shape)
    order = order or ORDERS[row]
    return {"lam": _rounded(lam_for(REACHES[column], len(grid.x), order)), "diff_order": order}


def choose_lam(fit: Callable[..., Fit], sample: Floats, grid: Grid, parameters: Parameters) -> Parameters:
    """For any method with a `lam`."""
    points, order = len(grid.x), parameters["diff_order"]
    if not len(sample):
        return {"lam": _rounded(lam_for(_FALLBACK_REACH, points, order))}
    sample, fits, errors = _judged(sample, grid)
    trust = np.exp((errors.min() - errors) / _DOUBT).ravel()
    # One very bright pixel must not decide for all.
    weight = ~np.isnan(sample) / _size(sample)
    pilots, trust = (fits * weight).reshape(len(trust), -1)[trust > 0.01], trust[trust > 0.01]

    def best_of(reaches: Floats) -> float:
        rows = np.tile(sample, (len(reaches), 1))
        settings: Parameters = {
            name: np.full(len(rows), parameters[name])
            for name in ("p", "lam_1", "lam_2")
            if name in parameters
        }
        settings["lam"] = np.repeat(lam_for(reaches, points, order), len(sample))
        trials = fit(rows, grid, **{**parameters, **settings}).baseline.reshape(-1, *sample.shape) * weight
        distances = [trust @ np.sqrt(np.square(pilots - trial.ravel()).sum(axis=1)) for trial in trials]
        return float(reaches[np.nan_to_num(distances, nan=np.inf).argmin()])

    coarse = best_of(10 ** np.arange(-3.25, 0.1, 0.25))
    return {"lam": _rounded(lam_for(best_of(coarse * 10 ** (np.arange(-3, 4) / 16)), points, order))}


def _size(sample: Floats) -> Floats:
    """One for most spectra, and more for those far brighter than the rest."""
    ranges = np.nanmax(sample, axis=1, keepdims=True) - np.nanmin(sample, axis=1, keepdims=True)
    return np.maximum(ranges / (3 * np.median(ranges)), 1)
