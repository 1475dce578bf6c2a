"""The Whittaker smoother, (W + lam D'D) z = W y, with a spectrum in each lane.

Factoring that banded matrix as it stands adds weights of 1 to entries of 6 lam, which loses them as lam
grows. So the elimination here runs in other variables: at each point, the level of z and its first
divided differences. Going forward, (m, g) is the quadratic cost x'mx - 2g'x of all earlier points in
those variables; each step shifts it to the next point and eliminates the highest difference. Going back
recovers z. The work is the same as for a banded LDL', and lam is never subtracted from anything.

`smooth` is a whole solve. A rule for the weights can instead ride along with the two sweeps, which saves
passes over memory:

    sweep, cost = start(smoother, lam, z)
    for i in range(len(z)):
        cost = absorb(sweep, cost, i, y[i], weight)
    known = turn(cost)
    for i in range(len(z) - 1, -1, -1):
        known = recover(sweep, known, i)  # z[i] is now known

If the queue has a sigma, y and z are over it and the weights are divided by its square. No rule need know.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numba import types

from .compiler import Floats, helper, subroutine
from .driver import Queue
from .simd.lanes import Lanes, add_product, less_product, maximum, minimum, present, product_less, where
from .simd.pipeline import chosen_by_types
from .simd.planes import Plane, Workspace, address, filled, plane, workspace

_SHORTEST_SPAN = 1e-3  # in steps; keeps the penalty finite where the axis repeats a value
_HEAVIEST_WEIGHT = 1e6  # times lam; this already pins a point, and more would only cost digits

State = tuple[Lanes, ...]  # going forward, the entries of m and g; going back, the level and its differences
Version = Callable[..., Any]


class Smoother(NamedTuple):
    """The order and an even axis show in the types, so that each compiles to just the work it needs."""

    gains: tuple[Workspace, ...]  # a plane for each order
    # [i, j] is the mean step from point i to i + j + 1; [i, -1] is the factor on lam. None if all are one.
    spans: Floats | None
    sigma: Workspace | None


class Sweep(NamedTuple):
    """What stays the same during one solve."""

    gains: tuple[Plane, ...]
    spans: Any
    z: Plane
    lam: Lanes
    heaviest: Lanes
    sigma: Any


def make_smoother(queue: Queue, order: int, positions: Floats | None) -> Smoother:
    """`positions` ascend in units of the typical step; None means evenly."""
    points = queue.spectra.shape[1]
    gains = workspace(order, points, len(queue.lane_rows), queue.spectra.dtype)
    spans = None
    if positions is not None:
        spans = np.ones((points, order + 1))
        for lag in range(1, order + 1):
            spans[:-lag, lag - 1] = (positions[lag:] - positions[:-lag]) / lag
        spans[:, -1] = np.maximum(spans[:, -2], _SHORTEST_SPAN) ** -2.0
    return Smoother(tuple(gains[:, None]), spans, queue.sigma_plane if len(queue.sigma) else None)


@chosen_by_types
def span(sweep: Any, i: Any, column: Any) -> Version:
    if sweep[1] == types.none:
        return lambda sweep, i, column: 1.0
    return lambda sweep, i, column: sweep.spans[i * (len(sweep.gains) + 1) + column]


@chosen_by_types
def _bare(spans: Any) -> Version:
    return (lambda spans: None) if spans == types.none else (lambda spans: address(spans, 0))


@chosen_by_types
def _plane_if_any(work: Any) -> Version:
    return (lambda work: None) if work == types.none else (lambda work: plane(work, 0))


@chosen_by_types
def times_sigma(sweep: Any, i: Any, value: Any) -> Version:
    if sweep[5] == types.none:
        return lambda sweep, i, value: value
    return lambda sweep, i, value: value * sweep.sigma[i]


@chosen_by_types
def over_sigma(sweep: Any, i: Any, value: Any) -> Version:
    if sweep[5] == types.none:
        return lambda sweep, i, value: value
    return lambda sweep, i, value: value / sweep.sigma[i]


def _start_first(gains: tuple[Workspace, ...], lam: Lanes, zero: Lanes) -> tuple[Any, State]:
    return (plane(gains[0], 0),), (zero, zero)


def _absorb_first(sweep: Sweep, state: State, i: int, weight: Lanes, pull: Lanes, draw: None) -> State:
    m, g = state[0] + weight, state[1] + pull
    penalty = sweep.lam * span(sweep, i, 1)
    inverse = 1.0 / (m + penalty)
    keep = penalty * inverse
    sweep.z[i] = g * inverse
    sweep.gains[0][i] = keep
    return m * keep, g * keep


def _turn_first(state: State) -> State:
    m, g = state
    return (g / m,)


def _recover_first(sweep: Sweep, state: State, i: int) -> State:
    level = add_product(sweep.z[i], sweep.gains[0][i], state[0])
    sweep.z[i] = over_sigma(sweep, i, level)
    return (level,)


def _start_second(gains: tuple[Workspace, ...], lam: Lanes, zero: Lanes) -> tuple[Any, State]:
    return (plane(gains[0], 0), plane(gains[1], 0)), (zero, zero, zero, zero, zero, zero, lam)


def _absorb_second(
    sweep: Sweep, state: State, i: int, weight: Lanes, pull: Lanes, draw: State | None
) -> State:
    """The last point's elimination is finished here, multiplied out with the shift to the next point.

    That leaves one operation between one division and the next.
    """
    m00, m01, m11, g0, g1, inverse, penalty = state
    kept, gain = sweep.gains
    a = span(sweep, i, 0)
    m00, g0 = m00 + weight, g0 + pull
    last_gain, last_offset = m01 * inverse, g1 * inverse
    coupling = add_product(penalty, a, m01)
    m11_times_pivot = less_product(m11 * penalty, a * m01, coupling + penalty)
    m11, g1 = a * a * m00, a * g0
    if draw is not None:
        m11, g1 = m11 + draw[0], g1 - draw[1]
    penalty = sweep.lam * span(sweep, i, 2)
    pivot = add_product(m11 + penalty, m11_times_pivot, inverse)
    m11 = add_product(m11, m11_times_pivot, inverse)
    g0, g1 = less_product(g0, m01, last_offset), product_less(last_offset, coupling, g1)
    m00, m01 = less_product(m00, m01, last_gain), product_less(last_gain, coupling, a * m00)
    inverse = 1.0 / pivot
    sweep.z[i] = g1 * inverse
    gain[i] = m01 * inverse
    kept[i] = penalty * inverse
    return m00, m01, m11, g0, g1, inverse, penalty


def _turn_second(state: State) -> State:
    """Nothing lies beyond the last point, so its slope is free of penalty."""
    m00, m01, m11, g0, g1, _, _ = state
    determinant = m00 * m11 - m01 * m01
    return (g0 * m11 - g1 * m01) / determinant, (g1 * m00 - g0 * m01) / determinant


def _recover_second(sweep: Sweep, state: State, i: int) -> State:
    level, slope = state
    kept, gain = sweep.gains
    slope = less_product(add_product(sweep.z[i], kept[i], slope), gain[i], level)
    level = less_product(level, span(sweep, i, 0), slope)
    sweep.z[i] = over_sigma(sweep, i, level)
    return level, slope


def _start_third(gains: tuple[Workspace, ...], lam: Lanes, zero: Lanes) -> tuple[Any, State]:
    planes = plane(gains[0], 0), plane(gains[1], 0), plane(gains[2], 0)
    return planes, (zero, zero, zero, zero, zero, zero, zero, zero, zero)


def _absorb_third(
    sweep: Sweep, state: State, i: int, weight: Lanes, pull: Lanes, draw: State | None
) -> State:
    m00, m01, m02, m11, m12, m22, g0, g1, g2 = state
    kept, gain0, gain1 = sweep.gains
    a, b = span(sweep, i, 0), span(sweep, i, 1)
    penalty = sweep.lam * span(sweep, i, 3)
    m00, g0 = m00 + weight, g0 + pull
    if draw is not None:
        m11, g1 = m11 + draw[0], g1 + draw[1]
    # Shift the level to the next point, and then the slope.
    m11 = m11 - 2.0 * a * m01 + a * a * m00
    m01, m12, g1 = m01 - a * m00, m12 - a * m02, g1 - a * g0
    m22 = m22 - 2.0 * b * m12 + b * b * m11
    m02, m12, g2 = m02 - b * m01, m12 - b * m11, g2 - b * g1
    inverse = 1.0 / (m22 + penalty)
    sweep.z[i] = g2 * inverse
    gain0[i] = k0 = m02 * inverse
    gain1[i] = k1 = m12 * inverse
    kept[i] = keep = penalty * inverse
    m00, m01, m11 = m00 - k0 * m02, m01 - k0 * m12, m11 - k1 * m12
    g0, g1 = g0 - k0 * g2, g1 - k1 * g2
    return m00, m01, m02 * keep, m11, m12 * keep, m22 * keep, g0, g1, g2 * keep


def _turn_third(state: State) -> State:
    m00, m01, m02, m11, m12, m22, g0, g1, g2 = state
    k0, k1 = m02 / m22, m12 / m22
    m00, m01, m11 = m00 - k0 * m02, m01 - k0 * m12, m11 - k1 * m12
    g0, g1 = g0 - k0 * g2, g1 - k1 * g2
    determinant = m00 * m11 - m01 * m01
    level, slope = (g0 * m11 - g1 * m01) / determinant, (g1 * m00 - g0 * m01) / determinant
    return level, slope, g2 / m22 - k0 * level - k1 * slope


def _recover_third(sweep: Sweep, state: State, i: int) -> State:
    level, slope, curvature = state
    kept, gain0, gain1 = sweep.gains
    curvature = sweep.z[i] + kept[i] * curvature - gain1[i] * slope - gain0[i] * level
    slope = less_product(slope, span(sweep, i, 1), curvature)
    level = less_product(level, span(sweep, i, 0), slope)
    sweep.z[i] = over_sigma(sweep, i, level)
    return level, slope, curvature


@chosen_by_types
def _start(gains: Any, lam: Any, zero: Any) -> Version:
    return {1: _start_first, 2: _start_second, 3: _start_third}[len(gains)]


@chosen_by_types
def _absorb(sweep: Any, state: Any, i: Any, weight: Any, pull: Any, draw: Any) -> Version:
    versions: dict[int, Version] = {1: _absorb_first, 2: _absorb_second, 3: _absorb_third}
    return versions[len(sweep[0])]


@chosen_by_types
def turn(state: Any) -> Version:
    return {2: _turn_first, 7: _turn_second, 9: _turn_third}[len(state)]


@chosen_by_types
def recover(sweep: Any, state: Any, i: Any) -> Version:
    return {1: _recover_first, 2: _recover_second, 3: _recover_third}[len(state)]


@chosen_by_types
def known_from(sweep: Any, three: Any) -> Version:
    """In place of `turn`: as many of a level, a slope and a curvature as the order takes."""
    order = len(sweep[0])
    return lambda sweep, three: three[:order]


@helper
def start(smoother: Smoother, lam: Lanes, z: Plane) -> tuple[Sweep, State]:
    gains, state = _start(smoother.gains, lam, filled(z, 0.0))
    heaviest = _HEAVIEST_WEIGHT * maximum(lam, 1.0)
    return Sweep(gains, _bare(smoother.spans), z, lam, heaviest, _plane_if_any(smoother.sigma)), state


@helper
def _observation(sweep: Sweep, i: int, value: Lanes, weight: Lanes) -> tuple[Lanes, Lanes]:
    value = times_sigma(sweep, i, value)
    weight = minimum(over_sigma(sweep, i, over_sigma(sweep, i, weight)), sweep.heaviest)
    return weight, where(weight > 0.0, weight * value, 0.0)  # the value is NaN where it is missing


@helper
def absorb(sweep: Sweep, state: State, i: int, value: Lanes, weight: Lanes) -> State:
    weight, pull = _observation(sweep, i, value, weight)
    return _absorb(sweep, state, i, weight, pull, None)


@helper
def _draw_to_slope(sweep: Sweep, y: Plane, lam_1: Lanes, i: int) -> State:
    step = span(sweep, i, 0)
    if i + 1 < len(y) and step > 0.0:
        slope = (times_sigma(sweep, i + 1, y[i + 1]) - times_sigma(sweep, i, y[i])) * (1.0 / step)
        lam_1 = over_sigma(sweep, i, over_sigma(sweep, i + 1, lam_1))
        return where(present(slope), lam_1, 0.0), where(present(slope), lam_1 * slope, 0.0)
    return filled(y, 0.0), filled(y, 0.0)


@subroutine
def smooth(
    smoother: Smoother, lam: Lanes, y: Plane, w: Plane, z: Plane, force: Plane | None, lam_1: Lanes | None
) -> None:
    """Solve for z.

    `force` is added to the right-hand side. `lam_1`, for orders above one, weighs a further term that
    draws the slope of z towards that of y.
    """
    sweep, cost = start(smoother, lam, z)
    for i in range(len(y)):
        weight, pull = _observation(sweep, i, y[i], w[i])
        if force is not None:
            pull += force[i]
        if lam_1 is None:
            cost = _absorb(sweep, cost, i, weight, pull, None)
        else:
            cost = _absorb(sweep, cost, i, weight, pull, _draw_to_slope(sweep, y, lam_1, i))
    known = turn(cost)
    for i in range(len(y) - 1, -1, -1):
        known = recover(sweep, known, i)
