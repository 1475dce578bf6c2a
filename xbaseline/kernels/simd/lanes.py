"""A SIMD type for Numba: several float64 values that take ordinary arithmetic.

It is built on LLVM's generic vectors, which LLVM splits to fit any processor. Each lane sees the same
IEEE operations and nothing is reordered, so a lane's result never depends on its neighbours.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from ..compiler import helper

Lanes: TypeAlias = Any  # exists only inside compiled code
Emit: TypeAlias = Callable[..., Any]

_DOUBLE = ir.DoubleType()
_INT64 = ir.IntType(64)
_INT32 = ir.IntType(32)


class LanesType(types.Type):
    def __init__(self, width: int) -> None:
        self.width = width
        super().__init__(f"Lanes{width}")


class MaskType(types.Type):
    """The outcome of comparing lanes."""

    def __init__(self, width: int) -> None:
        self.width = width
        super().__init__(f"Mask{width}")


@register_model(LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: LanesType) -> None:
        super().__init__(manager, numba_type, ir.VectorType(_DOUBLE, numba_type.width))


@register_model(MaskType)
class _MaskModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: MaskType) -> None:
        super().__init__(manager, numba_type, ir.VectorType(ir.IntType(1), numba_type.width))


def widen(context: Any, builder: Any, value: Any, value_type: Any, width: int) -> Any:
    """Repeat a plain number in every lane."""
    if isinstance(value_type, LanesType | MaskType):
        return value
    scalar = context.cast(builder, value, value_type, types.float64)
    first = builder.insert_element(ir.VectorType(_DOUBLE, width)(None), scalar, _INT32(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_INT32, width)(None))


def _lowering(emit: Emit) -> Emit:
    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        width = signature.return_type.width
        pairs = zip(args, signature.args, strict=True)
        return emit(builder, *(widen(context, builder, *pair, width) for pair in pairs))

    return lower


def _typed(result: type, emit: Emit, *operands: Any) -> Any:
    width = next(each.width for each in operands if isinstance(each, LanesType | MaskType))
    return result(width)(*operands), _lowering(emit)


def _operator(symbol: Any, emit: Emit, operand: type = LanesType, result: type = LanesType) -> None:
    def typer(a: Any, b: Any) -> Any:
        vectors = [each for each in (a, b) if isinstance(each, operand)]
        return result(vectors[0].width) if vectors else None  # type: ignore[attr-defined]

    type_callable(symbol)(lambda context: typer)
    for pair in ((operand, operand), (operand, types.Number), (types.Number, operand)):
        lower_builtin(symbol, *pair)(_lowering(emit))


def _llvm(name: str) -> Emit:
    def emit(builder: Any, *args: Any) -> Any:
        vector = args[0].type
        signature = ir.FunctionType(vector, [vector] * len(args))
        function = cgutils.get_or_insert_function(
            builder.module, signature, f"llvm.{name}.v{vector.count}f64"
        )
        return builder.call(function, args)

    return emit


def _compare(relation: str) -> Emit:
    return lambda builder, a, b: builder.fcmp_ordered(relation, a, b)


def _choose(relation: str) -> Emit:
    return lambda builder, a, b: builder.select(builder.fcmp_ordered(relation, a, b), a, b)


def _scale_by_exponent(builder: Any, value: Any, exponent: Any) -> Any:
    integers = ir.VectorType(_INT64, value.type.count)
    biased = builder.add(builder.bitcast(exponent, integers), integers([1023] * integers.count))
    return builder.fmul(
        value, builder.bitcast(builder.shl(biased, integers([52] * integers.count)), value.type)
    )


_operator(operator.add, ir.IRBuilder.fadd)
_operator(operator.iadd, ir.IRBuilder.fadd)
_operator(operator.sub, ir.IRBuilder.fsub)
_operator(operator.isub, ir.IRBuilder.fsub)
_operator(operator.mul, ir.IRBuilder.fmul)
_operator(operator.truediv, ir.IRBuilder.fdiv)
_operator(operator.lt, _compare("<"), result=MaskType)
_operator(operator.gt, _compare(">"), result=MaskType)
_operator(operator.and_, ir.IRBuilder.and_, MaskType, MaskType)


@intrinsic
def where(typing: Any, mask: Any, a: Any, b: Any) -> Any:
    return _typed(LanesType, ir.IRBuilder.select, mask, a, b)


@intrinsic
def present(typing: Any, a: Any) -> Any:
    """True in the lanes that are not NaN."""
    return _typed(MaskType, lambda builder, a: builder.fcmp_ordered("==", a, a), a)


@intrinsic
def minimum(typing: Any, a: Any, b: Any) -> Any:
    """The smaller, or `b` where `a` is NaN."""
    return _typed(LanesType, _choose("<"), a, b)


@intrinsic
def maximum(typing: Any, a: Any, b: Any) -> Any:
    """The larger, or `b` where `a` is NaN."""
    return _typed(LanesType, _choose(">"), a, b)


@intrinsic
def absolute(typing: Any, a: Any) -> Any:
    return _typed(LanesType, _llvm("fabs"), a)


@intrinsic
def sqrt(typing: Any, a: Any) -> Any:
    return _typed(LanesType, _llvm("sqrt"), a)


@intrinsic
def add_product(typing: Any, total: Any, a: Any, b: Any) -> Any:
    """total + a * b, in one instruction where the processor has it."""
    return _typed(LanesType, lambda builder, total, a, b: _llvm("fmuladd")(builder, a, b, total), total, a, b)


@intrinsic
def less_product(typing: Any, total: Any, a: Any, b: Any) -> Any:
    """total - a * b, likewise."""

    def emit(builder: Any, total: Any, a: Any, b: Any) -> Any:
        return _llvm("fmuladd")(builder, builder.fneg(a), b, total)

    return _typed(LanesType, emit, total, a, b)


@intrinsic
def lane_value(typing: Any, a: Any, lane: Any) -> Any:
    return types.float64(a, types.intp), lambda context, builder, _, args: builder.extract_element(*args)


@intrinsic
def lane_sum(typing: Any, a: Any) -> Any:
    """Add the lanes up, always in the same order."""

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector = args[0]
        while (count := vector.type.count) > 1:
            half = ir.VectorType(_INT32, count // 2)
            low = builder.shuffle_vector(vector, vector, half(list(range(count // 2))))
            high = builder.shuffle_vector(vector, vector, half(list(range(count // 2, count))))
            vector = builder.fadd(low, high)
        return builder.extract_element(vector, _INT32(0))

    return types.float64(a), lower


@intrinsic
def _times_power_of_two(typing: Any, value: Any, exponent: Any) -> Any:
    return _typed(LanesType, _scale_by_exponent, value, exponent)


_ROUNDER = 1.5 * 2.0**52  # adding it leaves the nearest integer in the low bits


@helper
def exp(x: Lanes) -> Lanes:
    """Range reduction and a Taylor series, good to 3e-13; libm would take one lane at a time.

    The argument is clamped so that squares of the result are never subnormal, which is slow.
    """
    x = minimum(maximum(x, -200.0), 200.0)
    rounded = add_product(_ROUNDER, x, 1.4426950408889634)
    r = less_product(x, rounded - _ROUNDER, 0.6931471805599453)
    r2 = r * r
    high = add_product(add_product(1 / 40320, r, 1 / 362880), r2, 1 / 3628800)
    middle = add_product(add_product(1 / 24, r, 1 / 120), r2, add_product(1 / 720, r, 1 / 5040))
    low = add_product(1.0 + r, r2, add_product(1 / 2, r, 1 / 6))
    r4 = r2 * r2
    return _times_power_of_two(add_product(low, r4, add_product(middle, r4, high)), rounded)
