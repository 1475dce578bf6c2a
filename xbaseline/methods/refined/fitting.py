"""The fit of `auto` at a given `lam`: arPLS, and then a few rounds that also take out the feet of the peaks.

arPLS weighs each point alone, so whatever rises less than two deviations above the noise lifts the fit.
Smoothing the residual shows those low, wide features; spreading each peak sideways covers its tails.
"""

import numpy as np

from ...engine.arrays import Fit, Grid
from ...kernels import status
from ...kernels.arpls import iterate_arpls
from ...kernels.compiler import Floats, frozen, helper, jit
from ...kernels.driver import Queue, make_queue, per_lane, refill, retire, signal_fit_weights, start_lanes
from ...kernels.simd.exponential import exp
from ...kernels.simd.lanes import Lanes, add_product, maximum, minimum, present, sqrt, where
from ...kernels.simd.planes import Plane, filled
from ...kernels.whittaker import Smoother, smooth
from ...statistics.noise import noise_between_bands
from .below import ROUNDS, Detector, memories
from .between import fit_between
from .known import explained_at, standardised

_ROUNDS = 5
_SUPPLER_START = 3.0
_MIDPOINT = 3.0  # of the weights' fall, in deviations of the smoothed residual
_STEEPNESS = 1.25
_POINTWISE_SHARE = 0.02  # of a weight like arPLS's, which takes over where crowded peaks cover everything
_LEAST_WEIGHT = 1e-9


@helper
def _tally_below(value: Lanes, count: Lanes, squares: Lanes) -> tuple[Lanes, Lanes]:
    below = minimum(value, 0.0)
    return count + where(below < 0.0, 1.0, 0.0), add_product(squares, below, below)


@helper
def _clear_of_peaks(y: Plane, z: Plane, w: Plane, memory: Lanes) -> None:
    """Each filter is exponential, and runs forwards and then backwards in w."""
    points = len(y)
    zero = filled(y, 0.0)
    value = count = squares = zero
    for i in range(points):
        d = where(present(y[i]), y[i] - z[i], 0.0)
        w[i] = value = add_product((1.0 - memory) * d, memory, value)
        count, squares = _tally_below(d, count, squares)
    variance = maximum(squares / count, 1e-280)
    value = count = squares = zero
    for i in range(points - 1, -1, -1):
        w[i] = value = add_product((1.0 - memory) * w[i], memory, value)
        count, squares = _tally_below(where(present(y[i]), value, 0.0), count, squares)
    # Smoothing leaves at least this much of white noise, however few points it leaves below zero.
    per_smoothed = 1.0 / sqrt(maximum(squares / count, variance * (1.0 - memory) * 0.25))
    per_deviation = 1.0 / sqrt(variance)
    excess = zero
    for i in range(points):
        w[i] = excess = maximum(w[i] * per_smoothed - 1.0, memory * excess)
    excess = zero
    for i in range(points - 1, -1, -1):
        excess = maximum(w[i], memory * excess)
        weight = 1.0 / (1.0 + exp(_STEEPNESS * (excess + 1.0 - _MIDPOINT)))
        pointwise = _POINTWISE_SHARE / (1.0 + exp(3.3 * ((y[i] - z[i]) * per_deviation - 2.0)))
        w[i] = where(present(y[i]), weight + pointwise + _LEAST_WEIGHT, 0.0)


@jit
def _refine(queue: Queue, smoother: Smoother, starts: Floats, lam: Floats, memory: Floats) -> None:
    y, z, w = signal_fit_weights(queue)
    while refill(queue):
        start_lanes(queue, starts)
        _clear_of_peaks(y, z, w, per_lane(queue, memory))
        smooth(smoother, per_lane(queue, lam), y, w, z, None, None)
        retire(queue, filled(y, 1.0))


def refined(spectra: Floats, grid: Grid, *, lam: Floats, diff_order: int) -> Fit:
    start = make_queue(spectra, tol=1e-3, max_rounds=51)  # arPLS's defaults
    iterate_arpls(start, grid.smoother(start, diff_order), frozen(lam / _SUPPLER_START))
    window = 0.4 * lam ** (0.6 / (2 * diff_order))  # in points; grows with the smoothing length
    queue = make_queue(spectra, 0.0, _ROUNDS)
    _refine(
        queue,
        grid.smoother(queue, diff_order),
        frozen(start.baseline),
        frozen(lam),
        frozen(np.exp(-1 / window)),
    )
    outcome = np.where(queue.status == status.FAILED, queue.status, start.status)
    return Fit(queue.baseline, start.iterations + queue.iterations, outcome)


def _between(spectra: Floats, grid: Grid, lam: Floats, diff_order: int) -> Fit:
    noise = noise_between_bands(spectra)[:, None]
    queue = make_queue(spectra / noise, 0.0, ROUNDS)
    lengths = lam ** (1 / (2 * diff_order))
    fit_between(
        queue, grid.smoother(queue, diff_order), frozen(np.ones(len(grid.x))), frozen(lam), memories(lengths)
    )
    outcome = np.where(queue.status == status.FAILED, queue.status, status.CONVERGED)
    return Fit(queue.baseline * noise, queue.iterations, outcome)


def at_given_lam(
    spectra: Floats, grid: Grid, lam: Floats, diff_order: int, background: Floats | None, is_two_sided: bool
) -> Fit:
    if background is not None:
        detector = Detector(grid, np.ones(len(grid.x)), is_two_sided=is_two_sided)
        explained = explained_at(
            standardised(background), spectra, detector, diff_order, lam ** (1 / (2 * diff_order))
        )
        fit = at_given_lam(spectra - explained, grid, lam, diff_order, None, is_two_sided)
        fit.baseline += explained
        return fit
    if is_two_sided:
        return _between(spectra, grid, lam, diff_order)
    return refined(spectra, grid, lam=lam, diff_order=diff_order)
