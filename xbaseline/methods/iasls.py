"""IAsLS (He 2014) and JAsLS: AsLS with squared weights and a slope term, in passes over the residual."""

from collections.abc import Callable

import numpy as np

from ..kernels import status
from ..kernels.compiler import Floats, frozen, jit
from ..kernels.driver import Queue, make_queue, per_lane, refill, retire, signal_fit_weights
from ..kernels.whittaker import Smoother, smooth
from .base import Fit, Grid
from .polynomial import poly
from .reweighted import asls_rule

_PASS_TOL = 0.1
_LEVEL_BINS = 50


@jit
def _one_pass(queue: Queue, smoother: Smoother, lam: Floats, lam_1: Floats, p: Floats) -> None:
    y, z, w = signal_fit_weights(queue)
    while refill(queue):
        smooth(smoother, per_lane(queue, lam), y, w, z, None, per_lane(queue, lam_1))
        above = per_lane(queue, p)
        retire(queue, asls_rule(y, z, w, above * above, (1.0 - above) * (1.0 - above)))


@jit
def _start_weights(spectra: Floats, start: Floats, p: Floats, weights: Floats) -> None:
    for index in range(len(spectra)):
        above, below = p[index] ** 2, (1.0 - p[index]) ** 2
        for i in range(spectra.shape[1]):
            weights[index, i] = above if spectra[index, i] > start[index, i] else below


@jit
def _fullest_bins(spectra: Floats, lowest: Floats, width: Floats, level: Floats) -> None:
    for index in range(len(spectra)):
        counts, fullest = np.zeros(_LEVEL_BINS, np.int64), 0
        for value in spectra[index]:
            place = (value - lowest[index]) / width[index]
            if place >= 0:  # not for a missing point or a constant residual
                counts[int(min(place, _LEVEL_BINS - 1))] += 1
        for candidate in range(_LEVEL_BINS):
            fullest = candidate if counts[candidate] > counts[fullest] else fullest
        level[index] = lowest[index] + (fullest + 0.5) * width[index]


def quadratic_start(residual: Floats, grid: Grid) -> Floats:
    return poly(residual, grid, poly_order=2).baseline


def level_start(residual: Floats, grid: Grid) -> Floats:
    """The most common value: the centre of the fullest histogram bin."""
    lowest, level = np.fmin.reduce(residual, axis=1), np.empty(len(residual))
    _fullest_bins(frozen(residual), lowest, (np.fmax.reduce(residual, axis=1) - lowest) / _LEVEL_BINS, level)
    return np.repeat(level[:, None], residual.shape[1], axis=1)


def in_passes(
    start: Callable[[Floats, Grid], Floats],
    spectra: Floats,
    grid: Grid,
    *,
    lam: Floats,
    lam_1: Floats,
    p: Floats,
    max_passes: int,
    diff_order: int,
    max_iter: int,
    tol: float,
) -> Fit:
    smoother = grid.smoother(diff_order)

    def one_pass(residual: Floats, rows: np.ndarray) -> Fit:
        weights = start(residual, grid)
        _start_weights(frozen(residual), weights, frozen(p[rows]), weights)
        queue = make_queue(residual, tol, max_iter + 1, weights)
        _one_pass(queue, smoother, frozen(lam[rows]), frozen(lam_1[rows]), frozen(p[rows]))
        return Fit.of(queue)

    rows = np.arange(len(spectra))
    fit = one_pass(spectra, rows)
    for _ in range(max_passes - 1):
        residual = spectra[rows] - fit.baseline[rows]
        step = one_pass(residual, rows)
        total = fit.baseline[rows] + step.baseline
        is_valid = ~np.isnan(residual)
        moved, size = (np.square(each * is_valid).sum(axis=1) for each in (step.baseline, total))
        is_done = moved <= _PASS_TOL**2 * size
        fit.baseline[rows] = total
        fit.iterations[rows] += step.iterations
        # Stopping each pass early is part of the method, so only the passes decide the status.
        fit.status[rows] = np.select(
            [step.status == status.FAILED, is_done], [status.FAILED, status.CONVERGED], status.CAPPED
        )
        rows = rows[fit.status[rows] == status.CAPPED]
        if not len(rows):
            break
    return fit
