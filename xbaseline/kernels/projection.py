"""Least-squares polynomials, as projections on a basis that is orthonormal over the points in use.

Building that basis for each set of points keeps high orders stable however much is masked. These sums
have no dependency chain, so here the lanes run along one spectrum, padded with zeros.
"""

from typing import NamedTuple

import numpy as np

from .compiler import Floats, helper, subroutine
from .simd.lanes import add_product, lane_sum, less_product, where
from .simd.planes import Plane, Workspace, filled, flat, plane, workspace

_WIDTH = 16
_SAFE_DEGREE = 5  # beyond it, the three-term recurrence alone can lose orthogonality


class Basis(NamedTuple):
    work: Workspace  # the axis, then a plane for each degree
    coefficients: Floats


def spectrum_planes(planes: int, points: int) -> Workspace:
    return workspace(planes, -(-points // _WIDTH), _WIDTH)


def make_basis(x: Floats, order: int) -> Basis:
    work = spectrum_planes(order + 2, len(x))
    half_range = (x[-1] - x[0]) / 2 or 1.0
    work["lanes"][0].reshape(-1)[: len(x)] = (x - x[0]) / half_range - 1
    return Basis(work, np.zeros(order + 1))


@helper
def dot(a: Plane, b: Plane) -> float:
    even = odd = filled(a, 0.0)
    for i in range(0, len(a) - 1, 2):
        even, odd = add_product(even, a[i], b[i]), add_product(odd, a[i + 1], b[i + 1])
    if len(a) % 2:
        even = add_product(even, a[len(a) - 1], b[len(a) - 1])
    return lane_sum(even + odd)


@subroutine
def orthonormalise(basis: Basis, used: Plane) -> None:
    """Stieltjes' recurrence over the points where `used` is one."""
    x = plane(basis.work, 0)
    centre = last_norm = 0.0
    for degree in range(len(basis.coefficients)):
        q = plane(basis.work, degree + 1)
        last = plane(basis.work, degree)
        before = plane(basis.work, max(degree - 1, 0))
        back = last_norm if degree > 1 else 0.0
        for i in range(len(x)):
            q[i] = less_product((x[i] - centre) * last[i], back, before[i]) if degree else filled(x, 1.0)
        for lower in range(degree if degree > _SAFE_DEGREE else 0):
            other = plane(basis.work, lower + 1)
            overlap = filled(x, 0.0)
            for i in range(len(x)):
                overlap = add_product(overlap, used[i] * q[i], other[i])
            share = lane_sum(overlap)
            for i in range(len(x)):
                q[i] = less_product(q[i], share, other[i])
        squares = moment = filled(x, 0.0)
        for i in range(len(x)):
            square = used[i] * q[i] * q[i]
            squares = squares + square
            moment = add_product(moment, square, x[i])
        last_norm = np.sqrt(lane_sum(squares))
        # With too few distinct points for this degree, it and those above it drop out.
        scale = 1.0 / last_norm if last_norm > 1e-12 else 0.0
        centre = lane_sum(moment) * scale * scale
        for i in range(len(x)):
            q[i] = q[i] * scale


@subroutine
def project(basis: Basis, target: Plane, valid: Plane, z: Plane) -> float:
    """Replace z by the fit to `target`, which must be zero off the basis's points.

    Returns how far z moved over the valid points, relative to its former size.
    """
    work, coefficients = basis
    for degree in range(len(coefficients)):
        coefficients[degree] = dot(plane(work, degree + 1), target)
    change = norm = filled(z, 0.0)
    for i in range(len(z)):
        value = filled(z, 0.0)
        for degree in range(len(coefficients)):
            value = add_product(value, coefficients[degree], plane(work, degree + 1)[i])
        moved = (value - z[i]) * valid[i]
        old = z[i] * valid[i]
        change = add_product(change, moved, moved)
        norm = add_product(norm, old, old)
        z[i] = value
    return np.sqrt(lane_sum(change) / max(lane_sum(norm), 1e-300))


@subroutine
def begin(basis: Basis, spectrum: Floats, y: Plane, valid: Plane, z: Plane) -> None:
    """Load a spectrum and fit it. The basis is rebuilt only if other points are missing than before."""
    values = flat(y)
    flags = flat(valid)
    differs = False
    for i in range(len(spectrum)):
        is_missing = np.isnan(spectrum[i])
        differs |= (flags[i] == 0.0) != is_missing
        values[i] = 0.0 if is_missing else spectrum[i]
        flags[i] = 0.0 if is_missing else 1.0
    if differs:
        orthonormalise(basis, valid)
    project(basis, y, valid, z)


@subroutine
def refit(basis: Basis, y: Plane, used: Plane, target: Plane, z: Plane) -> None:
    """Fit the points where `used` is one, on a basis built for them."""
    orthonormalise(basis, used)
    for i in range(len(y)):
        target[i] = y[i] * used[i]
    project(basis, target, used, z)


@subroutine
def deviation(y: Plane, z: Plane, used: Plane) -> float:
    """Root mean square of y - z over the points in use."""
    count = squares = filled(y, 0.0)
    for i in range(len(y)):
        d = where(used[i] > 0.0, y[i] - z[i], 0.0)
        count = count + used[i]
        squares = add_product(squares, d, d)
    return np.sqrt(lane_sum(squares) / lane_sum(count))


@helper
def unload(z: Plane, out: Floats) -> None:
    values = flat(z)
    for i in range(len(out)):
        out[i] = values[i]
