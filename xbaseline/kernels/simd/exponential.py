"""exp for lanes, by range reduction and a series; libm would take one lane at a time."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.extending import intrinsic

from .lanes import Lanes, LanesType, add_product, less_product, maximum, minimum, typed
from .pipeline import chosen_by_types

_PER_LN_2 = 1.4426950408889634
_LN_2 = 0.6931471805599453
# Adding one of these leaves the nearest integer in the low bits.
_DOUBLE_ROUNDER = 1.5 * 2.0**52
_SINGLE_ROUNDER = 1.5 * 2.0**23
_FRACTION_BITS = {32: 23, 64: 52}
# Padé's approximation of 2**r is p(r) / p(-r). These are the coefficients of p, but for the last, which is 1.
_DOUBLE_PADE = tuple(each / _LN_2 ** (5 - k) for k, each in enumerate((30240, 15120, 3360, 420, 30)))
_SINGLE_PADE = tuple(each / _LN_2 ** (3 - k) for k, each in enumerate((120, 60, 12)))


@intrinsic
def _times_power_of_two(typing: Any, value: Any, rounded: Any) -> Any:
    """By adding to the exponent, which the clamps keep in range."""
    bits = value.element.bitwidth
    integers = ir.VectorType(ir.IntType(bits), value.width)

    def emit(builder: Any, value: Any, rounded: Any) -> Any:
        shift = integers([_FRACTION_BITS[bits]] * integers.count)
        exponent = builder.shl(builder.bitcast(rounded, integers), shift)
        return builder.bitcast(builder.add(builder.bitcast(value, integers), exponent), value.type)

    return typed(LanesType, emit, value, rounded)


def _in_double(x: Lanes) -> Lanes:
    x = minimum(maximum(x, -200.0), 200.0)
    rounded = add_product(_DOUBLE_ROUNDER, x, _PER_LN_2)
    r = less_product(x, rounded - _DOUBLE_ROUNDER, _LN_2)
    r2 = r * r
    high = add_product(add_product(1 / 40320, r, 1 / 362880), r2, 1 / 3628800)
    middle = add_product(add_product(1 / 24, r, 1 / 120), r2, add_product(1 / 720, r, 1 / 5040))
    low = add_product(1.0 + r, r2, add_product(1 / 2, r, 1 / 6))
    r4 = r2 * r2
    return _times_power_of_two(add_product(low, r4, add_product(middle, r4, high)), rounded)


def _in_single(x: Lanes) -> Lanes:
    x = minimum(maximum(x, -30.0), 30.0)
    rounded = add_product(_SINGLE_ROUNDER, x, _PER_LN_2)
    r = less_product(x, rounded - _SINGLE_ROUNDER, _LN_2)
    r2 = r * r
    high = add_product(add_product(1 / 24, r, 1 / 120), r2, 1 / 720)
    middle = add_product(add_product(1 / 2, r, 1 / 6), r2, high)
    return _times_power_of_two(add_product(1.0 + r, r2, middle), rounded)


@chosen_by_types
def exp(x: LanesType) -> Callable[[Lanes], Lanes]:
    """Good to 3e-13 in double precision, and to 5e-7 in single.

    The argument is clamped, to ±200 or ±30, so that squares of the result are never subnormal, which is slow.
    """
    return _in_double if x.element.bitwidth == 64 else _in_single


def _logistic_in_double(x: Lanes, steepness: Lanes) -> Lanes:
    x = minimum(maximum(x * (steepness * _PER_LN_2), -200 * _PER_LN_2), 200 * _PER_LN_2)
    rounded = x + _DOUBLE_ROUNDER
    r = x - (rounded - _DOUBLE_ROUNDER)
    r2 = r * r
    even = add_product(_DOUBLE_PADE[0], r2, add_product(_DOUBLE_PADE[2], r2, _DOUBLE_PADE[4]))
    odd = add_product(_DOUBLE_PADE[1], r2, r2 + _DOUBLE_PADE[3])
    denominator = less_product(even, r, odd)
    return denominator / (denominator + _times_power_of_two(add_product(even, r, odd), rounded))


def _logistic_in_single(x: Lanes, steepness: Lanes) -> Lanes:
    x = minimum(maximum(x * (steepness * _PER_LN_2), -30 * _PER_LN_2), 30 * _PER_LN_2)
    rounded = x + _SINGLE_ROUNDER
    r = x - (rounded - _SINGLE_ROUNDER)
    r2 = r * r
    even, odd = add_product(_SINGLE_PADE[0], r2, _SINGLE_PADE[2]), r2 + _SINGLE_PADE[1]
    denominator = less_product(even, r, odd)
    return denominator / (denominator + _times_power_of_two(add_product(even, r, odd), rounded))


@chosen_by_types
def falling_logistic(x: LanesType, steepness: LanesType) -> Callable[[Lanes, Lanes], Lanes]:
    """1 / (1 + exp(steepness * x)), with the clamps of `exp`."""
    return _logistic_in_double if x.element.bitwidth == 64 else _logistic_in_single
