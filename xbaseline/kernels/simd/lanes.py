"""A SIMD type for Numba: several float32 or float64 values that take ordinary arithmetic.

It is built on LLVM's generic vectors, which LLVM splits to fit any processor. Each lane sees the same
IEEE operations and nothing is reordered, so a lane's result never depends on its neighbours.
"""

import operator
from collections.abc import Callable
from typing import Any, Self, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

Lanes: TypeAlias = Any  # exists only inside compiled code
Emit: TypeAlias = Callable[..., Any]

_INT32 = ir.IntType(32)


class Shaped(types.Type):
    """Has `width` lanes of `element`, which is float32 or float64."""

    def __init__(self, width: int, element: types.Float) -> None:
        self.width = width
        self.element = element
        super().__init__(f"{type(self).__name__}({width} x {element})")

    @classmethod
    def like(cls, other: "Shaped") -> Self:
        return cls(other.width, other.element)


class LanesType(Shaped):
    pass


class MaskType(Shaped):
    """The outcome of comparing lanes."""


@register_model(LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: LanesType) -> None:
        element = manager.lookup(numba_type.element).get_value_type()
        super().__init__(manager, numba_type, ir.VectorType(element, numba_type.width))


@register_model(MaskType)
class _MaskModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: MaskType) -> None:
        super().__init__(manager, numba_type, ir.VectorType(ir.IntType(1), numba_type.width))


def widen(context: Any, builder: Any, value: Any, value_type: Any, like: Shaped) -> Any:
    """Repeat a plain number in every lane. It takes their precision, so constants never widen a sum."""
    if isinstance(value_type, Shaped):
        return value
    scalar = context.cast(builder, value, value_type, like.element)
    first = builder.insert_element(ir.VectorType(scalar.type, like.width)(None), scalar, _INT32(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_INT32, like.width)(None))


def _lowering(emit: Emit) -> Emit:
    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pairs = zip(args, signature.args, strict=True)
        return emit(builder, *(widen(context, builder, *pair, signature.return_type) for pair in pairs))

    return lower


def typed(result: type[Shaped], emit: Emit, *operands: Any) -> Any:
    """What an intrinsic returns: the signature, and how to lower it."""
    like = next(each for each in operands if isinstance(each, Shaped))
    return result.like(like)(*operands), _lowering(emit)


def _operator(
    symbol: Any, emit: Emit, operand: type[Shaped] = LanesType, result: type[Shaped] = LanesType
) -> None:
    def typer(a: Any, b: Any) -> Any:
        vectors = [each for each in (a, b) if isinstance(each, operand)]
        return result.like(vectors[0]) if vectors else None

    type_callable(symbol)(lambda context: typer)
    for pair in ((operand, operand), (operand, types.Number), (types.Number, operand)):
        lower_builtin(symbol, *pair)(_lowering(emit))


def _llvm(name: str) -> Emit:
    def emit(builder: Any, *args: Any) -> Any:
        vector = args[0].type
        signature = ir.FunctionType(vector, [vector] * len(args))
        symbol = f"llvm.{name}.v{vector.count}{vector.element.intrinsic_name}"
        function = cgutils.get_or_insert_function(builder.module, signature, symbol)
        return builder.call(function, args)

    return emit


def _compare(relation: str) -> Emit:
    return lambda builder, a, b: builder.fcmp_ordered(relation, a, b)


def _choose(relation: str) -> Emit:
    return lambda builder, a, b: builder.select(builder.fcmp_ordered(relation, a, b), a, b)


_operator(operator.add, ir.IRBuilder.fadd)
_operator(operator.iadd, ir.IRBuilder.fadd)
_operator(operator.sub, ir.IRBuilder.fsub)
_operator(operator.isub, ir.IRBuilder.fsub)
_operator(operator.mul, ir.IRBuilder.fmul)
_operator(operator.truediv, ir.IRBuilder.fdiv)
_operator(operator.lt, _compare("<"), result=MaskType)
_operator(operator.gt, _compare(">"), result=MaskType)
_operator(operator.eq, _compare("=="), result=MaskType)
_operator(operator.and_, ir.IRBuilder.and_, MaskType, MaskType)


@intrinsic
def where(typing: Any, mask: Any, a: Any, b: Any) -> Any:
    return typed(LanesType, ir.IRBuilder.select, mask, a, b)


@intrinsic
def present(typing: Any, a: Any) -> Any:
    """True in the lanes that are not NaN."""
    return typed(MaskType, lambda builder, a: builder.fcmp_ordered("==", a, a), a)


@intrinsic
def minimum(typing: Any, a: Any, b: Any) -> Any:
    """The smaller, or `b` where `a` is NaN."""
    return typed(LanesType, _choose("<"), a, b)


@intrinsic
def maximum(typing: Any, a: Any, b: Any) -> Any:
    """The larger, or `b` where `a` is NaN."""
    return typed(LanesType, _choose(">"), a, b)


@intrinsic
def absolute(typing: Any, a: Any) -> Any:
    return typed(LanesType, _llvm("fabs"), a)


@intrinsic
def sqrt(typing: Any, a: Any) -> Any:
    return typed(LanesType, _llvm("sqrt"), a)


@intrinsic
def add_product(typing: Any, total: Any, a: Any, b: Any) -> Any:
    """total + a * b, in one instruction where the processor has it."""
    return typed(LanesType, lambda builder, total, a, b: _llvm("fmuladd")(builder, a, b, total), total, a, b)


@intrinsic
def less_product(typing: Any, total: Any, a: Any, b: Any) -> Any:
    """total - a * b, likewise."""

    def emit(builder: Any, total: Any, a: Any, b: Any) -> Any:
        return _llvm("fmuladd")(builder, builder.fneg(a), b, total)

    return typed(LanesType, emit, total, a, b)


@intrinsic
def product_less(typing: Any, a: Any, b: Any, less: Any) -> Any:
    """a * b - less, likewise."""

    def emit(builder: Any, a: Any, b: Any, less: Any) -> Any:
        return _llvm("fmuladd")(builder, a, b, builder.fneg(less))

    return typed(LanesType, emit, a, b, less)


@intrinsic
def lane_value(typing: Any, a: Any, lane: Any) -> Any:
    return a.element(a, types.intp), lambda context, builder, _, args: builder.extract_element(*args)


@intrinsic
def count_lanes(typing: Any, mask: Any) -> Any:
    """How many are true."""

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        bits = builder.bitcast(args[0], ir.IntType(mask.width))
        return builder.ctpop(builder.zext(bits, context.get_value_type(types.intp)))

    return types.intp(mask), lower


def _folded(emit: Emit, a: LanesType) -> Any:
    """Combines the lanes by halves, so always in the same order."""

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector = args[0]
        while (count := vector.type.count) > 1:
            half = ir.VectorType(_INT32, count // 2)
            low = builder.shuffle_vector(vector, vector, half(list(range(count // 2))))
            high = builder.shuffle_vector(vector, vector, half(list(range(count // 2, count))))
            vector = emit(builder, low, high)
        return context.cast(builder, builder.extract_element(vector, _INT32(0)), a.element, types.float64)

    return types.float64(a), lower


@intrinsic
def lane_sum(typing: Any, a: Any) -> Any:
    return _folded(ir.IRBuilder.fadd, a)


@intrinsic
def lane_max(typing: Any, a: Any) -> Any:
    """Of lanes that are not NaN."""
    return _folded(_choose(">"), a)
