"""AsLS, airPLS, arPLS and asPLS: the Whittaker smoother with four rules for its weights.

Each rule reads the residual d = y - z, rewrites w, and returns the change that is compared with `tol`.
Missing points have d = NaN, which fails every comparison and so stays out of every sum.
Successive passes run in opposite directions, so that each starts on what is still in the cache.
"""

import numpy as np

from ..kernels.compiler import Floats, frozen, helper, jit
from ..kernels.driver import STALLED, Queue, make_queue, per_lane, refill, retire, signal_fit_weights
from ..kernels.lanes import Lanes, absolute, add_product, exp, maximum, minimum, present, sqrt, where
from ..kernels.planes import Plane, Workspace, filled, plane, workspace
from ..kernels.whittaker import Smoother, smooth
from .base import Fit, Grid

_TINY = 1e-300
_STEPS_IN_RANGE = 2.0**33
_SHORT_RUN = 15


@helper
def _negative_residuals(y: Plane, z: Plane) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """Their count, mean and sample deviation, and the largest residual of either sign."""
    count = total = squares = largest = filled(y, 0.0)
    for i in range(len(y)):
        d = y[i] - z[i]
        below = minimum(d, 0.0)
        count, total = count + where(d < 0.0, 1.0, 0.0), total + below
        squares, largest = add_product(squares, below, below), maximum(absolute(d), largest)
    mean = total / count
    return count, mean, sqrt(maximum((squares - total * mean) / (count - 1.0), _TINY)), largest


@helper
def _replace(w: Plane, i: int, new: Lanes, change: Lanes, norm: Lanes) -> tuple[Lanes, Lanes]:
    old, w[i] = w[i], new
    return add_product(change, new - old, new - old), add_product(norm, old, old)


@helper
def asls_rule(y: Plane, z: Plane, w: Plane, above: Lanes, below: Lanes) -> Lanes:
    change = norm = filled(y, 0.0)
    for i in range(len(y)):
        new = where(y[i] > z[i], above, where(present(y[i]), below, 0.0))
        change, norm = _replace(w, i, new, change, norm)
    return sqrt(change / norm)


@helper
def _airpls_rule(y: Plane, z: Plane, w: Plane, level: Lanes, round_number: Lanes, order: int) -> Lanes:
    count, mean, _, _ = _negative_residuals(y, z)
    rate, size = minimum(round_number, 50.0) / (count * mean), filled(y, 0.0)
    for i in range(len(y) - 1, -1, -1):
        d = y[i] - z[i]
        w[i] = where(d < 0.0, exp(rate * d), 0.0)
        size += maximum(absolute(y[i] + level), 0.0)
    # Only points below the fit keep a weight, and the next solve needs `order` of them.
    return where(count < max(2, order), STALLED, absolute(count * mean) / size)


@helper
def arpls_rule(y: Plane, z: Plane, w: Plane) -> Lanes:
    count, mean, deviation, _ = _negative_residuals(y, z)
    steepness, midpoint = 2.0 / deviation, 2.0 * deviation - mean
    change = norm = filled(y, 0.0)
    for i in range(len(y) - 1, -1, -1):
        d = y[i] - z[i]
        new = where(present(d), 1.0 / (1.0 + exp(steepness * (d - midpoint))), 0.0)
        change, norm = _replace(w, i, new, change, norm)
    return where(count < 2.0, STALLED, sqrt(change / norm))


@helper
def _aspls_rule(y: Plane, z: Plane, w: Plane, logistic: Plane, coefficient: float, with_mean: bool) -> Lanes:
    """Row i of (W + lam diag(alpha) D'D) z = W y, divided by alpha_i, has the weight w_i / alpha_i."""
    count, mean, deviation, largest = _negative_residuals(y, z)
    steepness, midpoint = coefficient / deviation, deviation - mean if with_mean else deviation
    per_largest = 1.0 / largest
    change = norm = filled(y, 0.0)
    for i in range(len(y) - 1, -1, -1):
        d = y[i] - z[i]
        alpha = maximum(absolute(d) * per_largest, 1e-30)
        weight = where(present(d), 1.0 / (alpha * (1.0 + exp(steepness * (d - midpoint)))), 0.0)
        w[i] = weight
        change, norm = _replace(logistic, i, weight * alpha, change, norm)
    return where(count < 2.0, STALLED, sqrt(change / norm))


@jit
def _asls(queue: Queue, smoother: Smoother, lam: Floats, p: Floats) -> None:
    y, z, w = signal_fit_weights(queue)
    while refill(queue):
        smooth(smoother, per_lane(queue, lam), y, w, z, None, None)
        above = per_lane(queue, p)
        retire(queue, asls_rule(y, z, w, above, 1.0 - above))


@jit
def _airpls(queue: Queue, smoother: Smoother, lam: Floats) -> None:
    y, z, w = signal_fit_weights(queue)
    while refill(queue):
        smooth(smoother, per_lane(queue, lam), y, w, z, None, None)
        level, round_number = per_lane(queue, queue.level), per_lane(queue, queue.iterations) + 1.0
        retire(queue, _airpls_rule(y, z, w, level, round_number, len(smoother.spans)))


@jit
def _arpls(queue: Queue, smoother: Smoother, lam: Floats) -> None:
    y, z, w = signal_fit_weights(queue)
    while refill(queue):
        smooth(smoother, per_lane(queue, lam), y, w, z, None, None)
        retire(queue, arpls_rule(y, z, w))


@jit
def _aspls(
    queue: Queue, smoother: Smoother, spare: Workspace, lam: Floats, coefficient: float, with_mean: bool
) -> None:
    y, z, w = signal_fit_weights(queue)
    logistic = plane(spare, 0)
    while refill(queue):
        for lane in range(len(queue.tenant)):
            if queue.tenant[lane] >= 0 and queue.iterations[queue.tenant[lane]] == 0:
                for i in range(len(y)):
                    logistic[i, lane] = w[i, lane]
        smooth(smoother, per_lane(queue, lam), y, w, z, None, None)
        retire(queue, _aspls_rule(y, z, w, logistic, coefficient, with_mean))


@jit
def _single_solve(queue: Queue, smoother: Smoother, lam: Floats) -> None:
    y, z, w = signal_fit_weights(queue)
    while refill(queue):
        smooth(smoother, per_lane(queue, lam), y, w, z, None, None)
        retire(queue, filled(y, 0.0))


# As in pybaselines, `max_iter` counts the refits after the first solve.


def asls(
    spectra: Floats, grid: Grid, *, lam: Floats, p: Floats, diff_order: int, max_iter: int, tol: float
) -> Fit:
    queue = make_queue(spectra, tol, max_iter + 1)
    _asls(queue, grid.smoother(diff_order), frozen(lam), frozen(p))
    return Fit.of(queue)


def airpls(spectra: Floats, grid: Grid, *, lam: Floats, diff_order: int, max_iter: int, tol: float) -> Fit:
    queue = make_queue(spectra, tol, max_iter + 1)
    _airpls(queue, grid.smoother(diff_order), frozen(lam))
    return Fit.of(queue)


def arpls(spectra: Floats, grid: Grid, *, lam: Floats, diff_order: int, max_iter: int, tol: float) -> Fit:
    queue = make_queue(spectra, tol, max_iter + 1)
    _arpls(queue, grid.smoother(diff_order), frozen(lam))
    return Fit.of(queue)


def aspls(
    spectra: Floats,
    grid: Grid,
    *,
    lam: Floats,
    diff_order: int,
    max_iter: int,
    tol: float,
    asymmetric_coef: float = 2.0,
    alternate_weighting: bool = True,
) -> Fit:
    def run(values: Floats) -> Fit:
        queue = make_queue(values, tol, max_iter + 1)
        spare = workspace(1, values.shape[1], len(queue.tenant))
        _aspls(queue, grid.smoother(diff_order), spare, frozen(lam), asymmetric_coef, alternate_weighting)
        return Fit.of(queue)

    if max_iter <= _SHORT_RUN:
        return run(spectra)
    # A long run magnifies a change in the last bit into a visible one. Counting whole steps of the
    # spectrum's range gives it the same numbers whatever the units of y.
    lowest = np.fmin.reduce(spectra, axis=1, keepdims=True)
    step = (np.fmax.reduce(spectra, axis=1, keepdims=True) - lowest) / _STEPS_IN_RANGE
    fit = run(np.rint((spectra - lowest) / step))
    fit.baseline = fit.baseline * step + lowest
    return fit


def whittaker(
    spectra: Floats, grid: Grid, weights: Floats | None, lam: Floats | float, diff_order: int
) -> Fit:
    """One solve with the given weights."""
    queue = make_queue(spectra, 1.0, 1, weights)
    _single_solve(queue, grid.smoother(diff_order), frozen(np.broadcast_to(lam, len(spectra))))
    return Fit.of(queue)
