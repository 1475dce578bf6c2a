"""The Whittaker smoother of second order with its own lam at each point: (W + D' diag(lam) D) z = b.

As in `whittaker`, the elimination runs in the level and slope of z, so a large lam costs no digits.
"""

import numpy as np

from .compiler import Floats, frozen, jit


@jit
def _solve(weights: Floats, lam: Floats, right: Floats, gains: Floats, out: Floats) -> None:
    points = right.shape[1]
    for row in range(len(right)):
        m11 = m12 = m22 = g1 = g2 = 0.0
        for i in range(points):
            if i:
                a, b, per_pivot = m12, m22 - m12, 1.0 / (m22 + lam[row, i - 1])
                gains[i, 0], gains[i, 1], gains[i, 2] = a * per_pivot, b * per_pivot, g2 * per_pivot
                m22 = m11 - m12 + b - b * gains[i, 1]
                m12 = m12 - m11 - a * gains[i, 1]
                m11 -= a * gains[i, 0]
                g1, g2 = g1 - a * gains[i, 2], g2 - g1 - b * gains[i, 2]
            m11 += weights[row, i]
            g1 += right[row, i]
        slope = (m11 * g2 - m12 * g1) / (m11 * m22 - m12 * m12)
        level = (g1 - m12 * slope) / m11
        for i in range(points - 1, 0, -1):
            out[row, i] = level
            curvature = gains[i, 0] * level + gains[i, 1] * slope - gains[i, 2]
            level -= slope
            slope -= curvature
        out[row, 0] = level


def solve(weights: Floats, lam: Floats | float, right: Floats) -> Floats:
    """For each row of `right`. lam[i] penalises the second difference around point i."""
    out = np.empty(right.shape)
    weights, lam = (frozen(np.broadcast_to(each, right.shape)) for each in (weights, lam))
    _solve(weights, lam, frozen(right), np.empty((right.shape[1], 3)), out)
    return out


def smoothed(values: Floats, weights: Floats, lam: Floats | float) -> Floats:
    return solve(weights, lam, weights * values)
