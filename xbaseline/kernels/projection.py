"""Least-squares polynomials, as projections on a basis that is orthonormal over the points in use.

Building that basis for each set of points keeps high orders stable however much is masked. These sums
have no dependency chain, so here the lanes run along one spectrum, padded with zeros.

An iteration that needs the fit only to find its next step can do with one pass, and store no fit:

    terms, sums = open_pass(basis)
    for i in range(len(y)):
        sums = with_row(terms, sums, i, some_function(y[i] - value_at(terms, i)))
    change = close_pass(basis, sums, 1.0)

With a sigma, the spectrum and the basis are both held over it, so no iteration need know. Passes take the
first term to be a constant, which none then is: that term stays zero, and the others move up by one.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numba import types
from numpy.typing import DTypeLike

from .compiler import Floats, frozen, helper, subroutine
from .interrupts import Meter, make_meter, spend
from .simd.lanes import Lanes, add_product, lane_sum, less_product, where
from .simd.pipeline import chosen_by_types
from .simd.planes import (
    Plane,
    Workspace,
    address,
    filled,
    flat,
    plane,
    row_width,
    spectrum_planes,
    width_of,
    workspace,
)

_SAFE_DEGREE = 5  # beyond it, the three-term recurrence alone can lose orthogonality
_HELD = 6  # terms whose sums a pass holds in registers; a basis of fewer has coefficients of zero

Sums = tuple[Lanes, Lanes, Lanes, Lanes, Lanes, Lanes]


class Basis(NamedTuple):
    work: Workspace  # a plane for each degree, and then the axis
    size: int
    coefficients: Floats  # of the last fit
    sums: Workspace  # a row for each degree
    # None if all terms are held, so that the loops over further ones compile to nothing.
    long_size: int | None
    meter: Meter
    sigma: Floats  # a row for each spectrum, or none
    lowest: Workspace  # a plane with the polynomial of degree zero, before it is scaled


class Terms(NamedTuple):
    """A basis during one pass."""

    constant: Plane
    stride: int  # rows from one degree's plane to the next
    size: int
    highest: int  # degree of the basis itself
    held: Sums  # the first coefficients; that of the constant is multiplied by it
    coefficients: Any  # by their address
    further_sums: Plane


def make_basis(x: Floats, order: int, dtype: DTypeLike = float, sigma: Floats | None = None) -> Basis:
    size = order + 1 + (sigma is not None)
    planes = max(size, _HELD)
    work = spectrum_planes(planes + 1, len(x), dtype)
    half_range = (x[-1] - x[0]) / 2 or 1.0
    work["lanes"][-1].reshape(-1)[: len(x)] = (x - x[0]) / half_range - 1
    sums = workspace(1, planes, row_width(dtype), dtype)
    lowest = spectrum_planes(1, len(x), dtype)
    lowest["lanes"] = 1.0
    rows = frozen(np.empty((0, 0)) if sigma is None else sigma, dtype)
    long_size = planes if planes > _HELD else None
    return Basis(work, size, np.zeros(planes), sums, long_size, make_meter(), rows, lowest)


@chosen_by_types
def _size(long_size: Any) -> Callable[..., int]:
    return (lambda long_size: _HELD) if long_size == types.none else (lambda long_size: long_size)


@helper
def open_pass(basis: Basis) -> tuple[Terms, Sums]:
    q = plane(basis.work, 0)
    spend(basis.meter, len(q) * width_of(q))
    c = basis.coefficients
    zero = filled(q, 0.0)
    further_sums = plane(basis.sums, 0)
    size = _size(basis.long_size)
    for degree in range(_HELD, size):
        further_sums[degree] = zero
    held = c[0] * q[0], zero + c[1], zero + c[2], zero + c[3], zero + c[4], zero + c[5]
    terms = Terms(q, basis.work.shape[1], size, basis.size - 1, held, address(c, 0), further_sums)
    return terms, (zero, zero, zero, zero, zero, zero)


@helper
def _term(terms: Terms, degree: int, i: int) -> Lanes:
    """Padding has coefficients of zero, so it may read a plane that is in the cache anyway."""
    return terms.constant[min(degree, terms.highest) * terms.stride + i]


@helper
def value_at(terms: Terms, i: int) -> Lanes:
    """A row of the last fit."""
    c = terms.held
    low = add_product(add_product(c[0], c[1], _term(terms, 1, i)), c[2], _term(terms, 2, i))
    high = add_product(c[3] * _term(terms, 3, i), c[4], _term(terms, 4, i))
    value = add_product(low + high, c[5], _term(terms, 5, i))
    for degree in range(_HELD, terms.size):
        value = add_product(value, terms.coefficients[degree], terms.constant[degree * terms.stride + i])
    return value


@helper
def _with_held(terms: Terms, sums: Sums, i: int, values: Lanes) -> Sums:
    return (
        sums[0] + values,
        add_product(sums[1], values, _term(terms, 1, i)),
        add_product(sums[2], values, _term(terms, 2, i)),
        add_product(sums[3], values, _term(terms, 3, i)),
        add_product(sums[4], values, _term(terms, 4, i)),
        add_product(sums[5], values, _term(terms, 5, i)),
    )


@helper
def with_row(terms: Terms, sums: Sums, i: int, values: Lanes) -> Sums:
    """`values` must be zero off the basis's points."""
    further = terms.further_sums
    for degree in range(_HELD, terms.size):
        further[degree] = add_product(further[degree], values, terms.constant[degree * terms.stride + i])
    return _with_held(terms, sums, i, values)


@helper
def close_pass(basis: Basis, sums: Sums, share: float) -> float:
    """Move the fit by that share of the values' projection. Returns how far it moved, over its size."""
    totals = plane(basis.sums, 0)
    totals[0] = sums[0] * plane(basis.work, 0)[0]
    totals[1], totals[2], totals[3], totals[4], totals[5] = sums[1:]
    change = norm = 0.0
    for degree in range(basis.size):
        step = share * lane_sum(totals[degree])
        change += step * step
        norm += basis.coefficients[degree] * basis.coefficients[degree]
        basis.coefficients[degree] += step
    return np.sqrt(change / max(norm, 1e-300))


@subroutine
def orthonormalise(basis: Basis, used: Plane) -> int:
    """Stieltjes' recurrence over the points where `used` is one. Returns how many terms they can carry."""
    x = plane(basis.work, len(basis.work) - 1)
    centre = last_norm = 0.0
    carried = 0
    first = min(len(basis.sigma), 1)
    lowest = plane(basis.lowest, 0)
    for degree in range(first, basis.size):
        q = plane(basis.work, degree)
        last = plane(basis.work, max(degree - 1, 0))
        before = plane(basis.work, max(degree - 2, 0))
        spend(basis.meter, len(x) * width_of(x) * (degree + 1))
        back = last_norm if degree > first + 1 else 0.0
        for i in range(len(x)):
            q[i] = less_product((x[i] - centre) * last[i], back, before[i]) if degree > first else lowest[i]
        # Each pass takes out the share of one lower term, and measures that of the next.
        share = 0.0
        for lower in range(degree + 1 if degree > _SAFE_DEGREE else 0):
            measured, other = plane(basis.work, max(lower - 1, 0)), plane(basis.work, lower)
            this = next_ = filled(x, 0.0)  # two sums take turns, so that neither is waited for
            for i in range(len(x)):
                q[i] = value = less_product(q[i], share, measured[i])
                this, next_ = next_, add_product(this, used[i] * value, other[i])
            share = lane_sum(this + next_)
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
        carried += scale > 0
    return carried


@subroutine
def project(basis: Basis, target: Plane) -> None:
    """Find the coefficients of the fit to `target`, which must be zero off the basis's points."""
    terms, sums = open_pass(basis)
    for i in range(len(target)):
        sums = _with_held(terms, sums, i, target[i])
    # One plane at a time, since many at once are more streams than the processor fetches ahead.
    for degree in range(_HELD, terms.size):
        q = plane(basis.work, degree)
        this = next_ = filled(q, 0.0)
        for i in range(len(target)):
            this, next_ = next_, add_product(this, target[i], q[i])
        terms.further_sums[degree] = this + next_
    for degree in range(basis.size):
        basis.coefficients[degree] = 0.0
    close_pass(basis, sums, 1.0)


@subroutine
def evaluate(basis: Basis, z: Plane) -> None:
    terms, _ = open_pass(basis)
    for i in range(len(z)):
        z[i] = value_at(terms, i)


@subroutine
def begin(basis: Basis, spectra: Floats, index: int, y: Plane, valid: Plane) -> None:
    """Load a spectrum and project it. The basis is rebuilt only if the points or their sigma differ."""
    spectrum = spectra[index]
    values = flat(y)
    flags = flat(valid)
    differs = False
    for i in range(len(spectrum)):
        is_missing = np.isnan(spectrum[i])
        differs |= (flags[i] == 0.0) != is_missing
        values[i] = 0.0 if is_missing else spectrum[i]
        flags[i] = 0.0 if is_missing else 1.0
    lowest = flat(plane(basis.lowest, 0))
    for i in range(basis.sigma.shape[1]):
        inverse = 1.0 / basis.sigma[index, i]
        differs |= lowest[i] != inverse
        lowest[i] = inverse
        values[i] = values[i] * inverse
    if differs:
        orthonormalise(basis, valid)
    project(basis, y)


@helper
def unload_fit(basis: Basis, z: Plane, baseline: Floats, index: int) -> None:
    unload(z, baseline[index])
    for i in range(basis.sigma.shape[1]):
        baseline[index, i] *= basis.sigma[index, i]


@helper
def mark_missing(y: Plane, valid: Plane, mark: float, marked: Plane) -> None:
    """A mark that drops out of an iteration by itself spares each round a mask."""
    for i in range(len(y)):
        marked[i] = where(valid[i] > 0.0, y[i], mark)


@helper
def unload(z: Plane, out: Floats) -> None:
    values = flat(z)
    for i in range(len(out)):
        out[i] = values[i]
