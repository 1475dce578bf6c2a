"""CWT-BR's iterative polynomial fitting: drop points far above the curve, add some far below, and refit.

A round changes few points, so the normal equations are updated for those alone. They start as the identity,
on a basis that is orthonormal over the points in use, which is built again if they grow ill-conditioned.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...engine.arrays import Fit, Grid
from ...kernels import status
from ...kernels.compiler import Floats, frozen, helper, jit, subroutine
from ...kernels.elimination import solve_in_place
from ...kernels.projection import (
    Basis,
    make_basis,
    open_pass,
    orthonormalise,
    project,
    unload,
    value_at,
)
from ...kernels.simd.lanes import add_product, count_lanes, lane_sum
from ...kernels.simd.planes import Plane, Workspace, address, filled, flat, plane, spectrum_planes, width_of

_MOST_SKEW = 1e3  # the largest diagonal entry, or one, over the smallest pivot


class Points(NamedTuple):
    """The points in use, and their normal equations."""

    basis: Basis
    work: Workspace  # planes y, used, z and a spare one
    matrix: Floats  # lower triangle
    moments: Floats
    factors: Floats
    tally: NDArray[np.int64]  # how many there are
    salt: NDArray[np.int64]  # a set is recognised again by the XOR of its points' fixed random numbers
    fingerprint: NDArray[np.int64]


@subroutine
def _toggle(points: Points, i: int, sign: int) -> None:
    """Take a point into use, or with a sign of -1 out of it."""
    flat(plane(points.work, 1))[i] += sign
    points.tally[0] += sign
    points.fingerprint[0] ^= points.salt[i]
    work = points.basis.work
    for row in range(points.basis.size):
        term = sign * flat(plane(work, row))[i]
        points.moments[row] += term * flat(plane(points.work, 0))[i]
        for column in range(row + 1):
            points.matrix[row, column] += term * flat(plane(work, column))[i]


@subroutine
def _rebuild(points: Points) -> None:
    """Leaves the fit in the basis's coefficients."""
    y = plane(points.work, 0)
    used = plane(points.work, 1)
    target = plane(points.work, 3)
    # A degree that drops out gets a zero pivot, so the basis is built again until it is back.
    degrees = orthonormalise(points.basis, used)
    for i in range(len(y)):
        target[i] = y[i] * used[i]
    project(points.basis, target)
    for row in range(points.basis.size):
        points.moments[row] = points.basis.coefficients[row]
        for column in range(row + 1):
            points.matrix[row, column] = column == row and row < degrees


@subroutine
def _refit(points: Points) -> float:
    """Returns the sum of squares over the points in use."""
    size = points.basis.size
    largest = 1.0
    for row in range(size):
        points.basis.coefficients[row] = points.moments[row]
        largest = max(largest, points.matrix[row, row])
        for column in range(row + 1):
            points.factors[row, column] = points.matrix[row, column]
    solve_in_place(points.factors, points.basis.coefficients, size)
    is_sound = True
    for row in range(size):
        is_sound &= points.factors[row, row] * _MOST_SKEW > largest
    if not is_sound:
        _rebuild(points)
    y, used, z = plane(points.work, 0), plane(points.work, 1), plane(points.work, 2)
    terms, _ = open_pass(points.basis)
    squares = filled(y, 0.0)
    for i in range(len(y)):
        z[i] = value = value_at(terms, i)
        residual = (y[i] - value) * used[i]
        squares = add_product(squares, residual, residual)
    return lane_sum(squares)


@helper
def _drop_high(points: Points, y: Plane, used: Plane, z: Plane, limit: float) -> None:
    width = width_of(y)
    for row in range(len(y)):
        if count_lanes((y[row] - z[row] > limit) & (used[row] > 0.0)):
            for i in range(row * width, (row + 1) * width):
                if (flat(y)[i] - flat(z)[i] > limit) & (flat(used)[i] > 0.0):
                    _toggle(points, i, -1)


@helper
def _add_midpoints(points: Points, spectrum: Floats, used: Plane, z: Plane, shortest: int) -> None:
    """Of each long run below the curve. A missing point ends a run."""
    values = address(spectrum, 0)
    curve = flat(z)
    # A long run must cover one of these probes, so most points need no look. Noise seldom covers a whole one.
    back = min(shortest - 1, 2)
    probe = shortest - 1
    while probe < len(spectrum):
        stop = probe + 1
        start = probe - back
        middle = start + back // 2
        is_below = (values[start] < curve[start]) & (values[middle] < curve[middle])
        if not is_below & (values[probe] < curve[probe]):
            probe = start + shortest
            continue
        while stop < len(spectrum) and values[stop] < curve[stop]:
            stop += 1
        while start > 0 and values[start - 1] < curve[start - 1]:
            start -= 1
        middle = stop - 1 - (stop - start) // 2
        if stop - start >= shortest and not flat(used)[middle]:
            _toggle(points, middle, 1)
        probe = stop + shortest


@jit
def _ipf(
    spectra: Floats,
    is_baseline: np.ndarray,
    points: Points,
    seen: NDArray[np.int64],
    baseline: Floats,
    iterations: np.ndarray,
    outcome: np.ndarray,
) -> None:
    y = plane(points.work, 0)
    used = plane(points.work, 1)
    z = plane(points.work, 2)
    terms = points.basis.size
    for index in range(len(spectra)):
        spectrum = spectra[index]
        valid = count = 0
        for i in range(len(spectrum)):
            flat(y)[i] = 0.0 if np.isnan(spectrum[i]) else spectrum[i]
            flat(used)[i] = is_baseline[index, i]
            valid += not np.isnan(spectrum[i])
            count += is_baseline[index, i]
        points.tally[0] = count
        seen[0] = points.fingerprint[0]
        _rebuild(points)
        outcome[index] = status.CAPPED
        squares = 0.0
        count = -1  # of the points in the last fit
        for rounds in range(1, len(seen)):
            if points.tally[0] != count:
                squares = _refit(points)
            count = points.tally[0]
            iterations[index] = rounds
            _drop_high(points, y, used, z, 1.5 * np.sqrt(squares / (count - terms)))
            if points.tally[0] <= terms:
                outcome[index] = status.STOPPED_EARLY
                break
            if points.tally[0] < count:
                squares = _refit(points)
                count = points.tally[0]
            _add_midpoints(points, spectrum, used, z, (valid + 99) // 100)
            seen[rounds] = points.fingerprint[0]
            for earlier in range(rounds):
                if seen[earlier] == seen[rounds]:
                    outcome[index] = status.CONVERGED
            if outcome[index] == status.CONVERGED:
                break
        unload(z, baseline[index])


def iterative_polynomial(
    spectra: Floats, grid: Grid, is_baseline: np.ndarray, order: int, max_iter: int, out: Floats | None
) -> Fit:
    points = Points(
        basis=make_basis(grid.x, order),
        work=spectrum_planes(4, len(grid.x)),
        matrix=np.empty((order + 1, order + 1)),
        moments=np.empty(order + 1),
        factors=np.empty((order + 1, order + 1)),
        tally=np.zeros(1, np.int64),
        salt=np.random.default_rng(0).integers(2**63, size=len(grid.x)),
        fingerprint=np.zeros(1, np.int64),
    )
    fit = Fit.blank(spectra, out)
    seen = np.empty(max_iter + 1, np.int64)
    _ipf(frozen(spectra), is_baseline, points, seen, fit.baseline, fit.iterations, fit.status)
    return fit
