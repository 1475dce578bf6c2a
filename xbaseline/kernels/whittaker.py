"""The Whittaker smoother, (W + lam D'D) z = W y, with a spectrum in each lane.

Factoring that banded matrix as it stands adds weights of 1 to entries of 6 lam, which loses them as lam
grows. So the elimination here runs in other variables: at each point, the level of z and its first
divided differences. Going forward, (m, g) is the quadratic cost x'mx - 2g'x of all earlier points in
those variables; each step shifts it to the next point and eliminates the highest difference. Going back
recovers z. The work is the same as for a banded LDL', and lam is never subtracted from anything.
"""

from typing import Any, NamedTuple

import numpy as np
from numba.extending import overload

from .compiler import Floats, helper, subroutine
from .driver import lane_count
from .simd.lanes import Lanes, add_product, less_product, maximum, minimum, present, where
from .simd.planes import Plane, Workspace, filled, plane, workspace

_SHORTEST_SPAN = 1e-3  # in steps; keeps the penalty finite where the axis repeats a value
_HEAVIEST_WEIGHT = 1e6  # times lam; this already pins a point, and more would only cost digits


class Smoother(NamedTuple):
    spans: tuple[Floats, ...]  # one for each order; [j][i] is the mean step from point i to i + j + 1
    stiffness: Floats  # the factor on lam at each point
    gains: Workspace


def make_smoother(points: int, order: int, positions: Floats | None = None) -> Smoother:
    """`positions` ascend in units of the typical step; None means evenly."""
    spans = np.ones((order, points))
    stiffness = np.ones(points)
    if positions is not None:
        for reach in range(1, order + 1):
            spans[reach - 1, :-reach] = (positions[reach:] - positions[:-reach]) / reach
        stiffness = np.maximum(spans[-1], _SHORTEST_SPAN) ** -2.0
    return Smoother(tuple(spans), stiffness, workspace(order, points, lane_count(points)))


@helper
def _observation(y: Plane, w: Plane, force: Plane | None, heaviest: Lanes, i: int) -> tuple[Lanes, Lanes]:
    weight = minimum(w[i], heaviest)
    pull = where(weight > 0.0, weight * y[i], 0.0)  # y is NaN where it is missing
    if force is not None:
        pull += force[i]
    return weight, pull


@helper
def _follow_slope(
    y: Plane, lam_1: Lanes | None, step: float, i: int, m: Lanes, g: Lanes
) -> tuple[Lanes, Lanes]:
    if lam_1 is not None and i + 1 < len(y) and step > 0.0:
        slope = (y[i + 1] - y[i]) * (1.0 / step)
        return m + where(present(slope), lam_1, 0.0), g + where(present(slope), lam_1 * slope, 0.0)
    return m, g


@subroutine
def _first_order(
    smoother: Smoother, lam: Lanes, y: Plane, w: Plane, z: Plane, force: Plane | None, lam_1: None
) -> None:
    stiffness = smoother.stiffness
    kept = plane(smoother.gains, 0)
    heaviest = _HEAVIEST_WEIGHT * maximum(lam, 1.0)
    m = g = filled(y, 0.0)
    for i in range(len(y)):
        weight, pull = _observation(y, w, force, heaviest, i)
        m, g = m + weight, g + pull
        penalty = lam * stiffness[i]
        inverse = 1.0 / (m + penalty)
        keep = penalty * inverse
        z[i], kept[i] = g * inverse, keep
        m, g = m * keep, g * keep
    level = g / m
    for i in range(len(y) - 1, -1, -1):
        z[i] = level = add_product(z[i], kept[i], level)


@subroutine
def _second_order(
    smoother: Smoother, lam: Lanes, y: Plane, w: Plane, z: Plane, force: Plane | None, lam_1: Lanes | None
) -> None:
    spans = smoother.spans
    stiffness = smoother.stiffness
    kept, gain = plane(smoother.gains, 0), plane(smoother.gains, 1)
    heaviest = _HEAVIEST_WEIGHT * maximum(lam, 1.0)
    m00 = m01 = m11 = g0 = g1 = inverse = filled(y, 0.0)
    penalty = lam
    for i in range(len(y)):
        # The last point's elimination is finished here, so that little waits for its division.
        weight, pull = _observation(y, w, force, heaviest, i)
        a = spans[0][i]
        m00, g0 = less_product(m00 + weight, m01 * m01, inverse), less_product(g0 + pull, m01 * g1, inverse)
        m01, m11, g1 = m01 * penalty * inverse, m11 * penalty * inverse, g1 * penalty * inverse
        m11, g1 = _follow_slope(y, lam_1, a, i, m11, g1)
        m11 = add_product(less_product(m11, 2.0 * a, m01), a * a, m00)
        m01, g1 = less_product(m01, a, m00), less_product(g1, a, g0)
        penalty = lam * stiffness[i]
        inverse = 1.0 / (m11 + penalty)
        z[i], gain[i], kept[i] = g1 * inverse, m01 * inverse, penalty * inverse
    # Nothing lies beyond the last point, so its slope is free of penalty.
    determinant = m00 * m11 - m01 * m01
    level, slope = (g0 * m11 - g1 * m01) / determinant, (g1 * m00 - g0 * m01) / determinant
    for i in range(len(y) - 1, -1, -1):
        slope = less_product(add_product(z[i], kept[i], slope), gain[i], level)
        z[i] = level = less_product(level, spans[0][i], slope)


@subroutine
def _third_order(
    smoother: Smoother, lam: Lanes, y: Plane, w: Plane, z: Plane, force: Plane | None, lam_1: Lanes | None
) -> None:
    spans = smoother.spans
    stiffness = smoother.stiffness
    kept, gain0, gain1 = plane(smoother.gains, 0), plane(smoother.gains, 1), plane(smoother.gains, 2)
    heaviest = _HEAVIEST_WEIGHT * maximum(lam, 1.0)
    m00 = m01 = m02 = m11 = m12 = m22 = g0 = g1 = g2 = filled(y, 0.0)
    for i in range(len(y)):
        weight, pull = _observation(y, w, force, heaviest, i)
        a, b = spans[0][i], spans[1][i]
        penalty = lam * stiffness[i]
        m00, g0 = m00 + weight, g0 + pull
        m11, g1 = _follow_slope(y, lam_1, a, i, m11, g1)
        m11, m01, m12, g1 = m11 - 2.0 * a * m01 + a * a * m00, m01 - a * m00, m12 - a * m02, g1 - a * g0
        m22, m02, m12, g2 = m22 - 2.0 * b * m12 + b * b * m11, m02 - b * m01, m12 - b * m11, g2 - b * g1
        inverse = 1.0 / (m22 + penalty)
        k0, k1, keep = m02 * inverse, m12 * inverse, penalty * inverse
        z[i], gain0[i], gain1[i], kept[i] = g2 * inverse, k0, k1, keep
        m00, m01, m11, g0, g1 = m00 - k0 * m02, m01 - k0 * m12, m11 - k1 * m12, g0 - k0 * g2, g1 - k1 * g2
        m02, m12, m22, g2 = m02 * keep, m12 * keep, m22 * keep, g2 * keep
    k0, k1 = m02 / m22, m12 / m22
    m00, m01, m11, g0, g1 = m00 - k0 * m02, m01 - k0 * m12, m11 - k1 * m12, g0 - k0 * g2, g1 - k1 * g2
    determinant = m00 * m11 - m01 * m01
    level, slope = (g0 * m11 - g1 * m01) / determinant, (g1 * m00 - g0 * m01) / determinant
    bend = g2 / m22 - k0 * level - k1 * slope
    for i in range(len(y) - 1, -1, -1):
        bend = z[i] + kept[i] * bend - gain1[i] * slope - gain0[i] * level
        slope = less_product(slope, spans[1][i], bend)
        z[i] = level = less_product(level, spans[0][i], slope)


def smooth(
    smoother: Smoother, lam: Lanes, y: Plane, w: Plane, z: Plane, force: Plane | None, lam_1: Lanes | None
) -> None:
    """Solve for z.

    `force` is added to the right-hand side. `lam_1`, for orders above one, weighs a further term that
    draws the slope of z towards that of y.
    """
    raise TypeError("smooth can only be called from a kernel")


@overload(smooth, strict=False)
def _smooth_for_order(smoother: Any, *operands: Any) -> Any:
    # The order is in the type, so only the solver in use is compiled.
    solve: Any = (_first_order, _second_order, _third_order)[len(smoother[0]) - 1]
    return lambda smoother, *operands: solve(smoother, *operands)
