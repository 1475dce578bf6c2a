"""What the rules for the weights share.

A rule reads the residual d = y - z, rewrites w, and returns the change that is compared with `tol`.
Missing points have d = NaN, which fails every comparison and so stays out of every sum.
"""

from typing import NamedTuple

import numpy as np

from .compiler import helper
from .driver import UNSURE
from .simd.exponential import exp
from .simd.lanes import Lanes, absolute, add_product, maximum, minimum, sqrt, where
from .simd.planes import Plane, filled, is_single

_TINY = 1e-300  # zero in single precision, where a fit that fails for it is done again
_SINGLE_ERROR = 3e-7  # of a solve, over its farthest point from the level
_SHARED_ERROR = 1e-5


class Tally(NamedTuple):
    """Of the residuals. What a kernel does not read costs it nothing."""

    below: Lanes  # how many are negative
    total: Lanes  # of those
    squares: Lanes
    smallest: Lanes  # in size, of either sign
    largest: Lanes


@helper
def empty_tally(y: Plane) -> Tally:
    zero = filled(y, 0.0)
    return Tally(zero, zero, zero, filled(y, np.inf), zero)


@helper
def with_point(tally: Tally, value: Lanes, fit: Lanes) -> Tally:
    d = value - fit
    negative = minimum(d, 0.0)
    return Tally(
        tally.below + where(d < 0.0, 1.0, 0.0),
        tally.total + negative,
        add_product(tally.squares, negative, negative),
        minimum(absolute(d), tally.smallest),
        maximum(absolute(d), tally.largest),
    )


@helper
def tally_of(y: Plane, z: Plane) -> Tally:
    tally = empty_tally(y)
    for i in range(len(y)):
        tally = with_point(tally, y[i], z[i])
    return tally


@helper
def mean_and_deviation(tally: Tally) -> tuple[Lanes, Lanes]:
    """Of the negative residuals."""
    mean = tally.total / tally.below
    return mean, sqrt(maximum((tally.squares - tally.total * mean) / (tally.below - 1.0), _TINY))


@helper
def growing_steepness(rounds_done: Lanes, deviation: Lanes) -> Lanes:
    """For weights that harden into a step. By the hundredth round they have, and growth ends."""
    return exp(minimum(rounds_done + 1.0, 100.0)) / deviation


@helper
def unless_tied(z: Plane, tally: Tally, change: Lanes, matters_below: float) -> Lanes:
    """In single precision, a point all but on the fit may be counted on the wrong side of it."""
    if is_single(z):
        farthest_fit = filled(z, 0.0)  # in a loop of its own, since the sweep has no registers to spare
        for i in range(len(z)):
            farthest_fit = maximum(absolute(z[i]), farthest_fit)
        # Where many lie on it, as among few counts, their errors are alike and larger.
        margin = minimum(
            absolute(tally.total) / (_SHARED_ERROR * tally.below), tally.smallest / _SINGLE_ERROR
        )
        is_tied = margin < farthest_fit
        return where(is_tied & (change < matters_below), UNSURE, change)
    return change


@helper
def replace_weight(w: Plane, i: int, new: Lanes, change: Lanes, norm: Lanes) -> tuple[Lanes, Lanes]:
    old = w[i]
    w[i] = new
    return add_product(change, new - old, new - old), add_product(norm, old, old)
