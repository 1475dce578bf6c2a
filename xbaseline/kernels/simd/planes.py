"""Working memory for lanes.

A workspace is allocated in Python and passed to a kernel, which takes planes from it. `plane[i]` reads
or writes a row of lanes and `plane[i, lane]` one value. Planes are bare pointers with no bounds checks.
"""

import functools
import operator
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from .lanes import LanesType, widen

Plane: TypeAlias = Any  # exists only inside compiled code
Workspace: TypeAlias = np.ndarray

_ALIGNMENT = 64
_SPARE_ROWS = 5  # keeps planes of 2**k rows from competing for the same cache sets


@functools.cache
def _row_type(width: int) -> np.dtype:
    return np.dtype([("lanes", np.float64, (width,))])


def workspace(planes: int, rows: int, width: int) -> Workspace:
    """Zeroed planes. The width is part of the dtype, so each width compiles its own kernel."""
    dtype = _row_type(width)
    size = planes * (rows + _SPARE_ROWS) * dtype.itemsize
    memory = np.zeros(size + _ALIGNMENT, np.uint8)
    start = -memory.__array_interface__["data"][0] % _ALIGNMENT
    return memory[start : start + size].view(dtype).reshape(planes, -1)


class PlaneType(types.Type):
    def __init__(self, width: int) -> None:
        self.width = width
        super().__init__(f"Plane{width}")


@register_model(PlaneType)
class _PlaneModel(models.StructModel):
    def __init__(self, manager: Any, numba_type: PlaneType) -> None:
        super().__init__(manager, numba_type, [("data", types.CPointer(types.float64)), ("rows", types.intp)])


@intrinsic
def plane(typing: Any, work: Any, index: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        array = context.make_array(work)(context, builder, args[0])
        rows = builder.extract_value(array.shape, 1)
        result = cgutils.create_struct_proxy(signature.return_type)(context, builder)
        offset = builder.mul(builder.mul(args[1], rows), rows.type(signature.return_type.width))
        result.data = builder.gep(builder.bitcast(array.data, ir.DoubleType().as_pointer()), [offset])
        result.rows = builder.sub(rows, rows.type(_SPARE_ROWS))
        return result._getvalue()

    return PlaneType(work.dtype.size // 8)(work, types.intp), lower


@intrinsic
def flat(typing: Any, rows: Any) -> Any:
    """The plane's values as one sequence, for kernels whose lanes run along a spectrum."""
    return types.CPointer(types.float64)(rows), lambda _, builder, __, args: builder.extract_value(args[0], 0)


@intrinsic
def filled(typing: Any, like: Any, value: Any) -> Any:
    """`value` in each lane of a row as wide as those of `like`."""

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return widen(context, builder, args[1], value, like.width)

    return LanesType(like.width)(like, value), lower


def _address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    rows, key = signature.args[:2]
    width = signature.args[0].width
    is_pair = isinstance(key, types.BaseTuple)
    parts = zip(cgutils.unpack_tuple(builder, args[1]), key, strict=True) if is_pair else [(args[1], key)]
    row, *lane = (context.cast(builder, value, kind, types.intp) for value, kind in parts)
    start = builder.gep(builder.extract_value(args[0], 0), [builder.mul(row, row.type(width))])
    if is_pair:
        return builder.gep(start, lane)
    return builder.bitcast(start, context.get_value_type(LanesType(rows.width)).as_pointer())


@type_callable(operator.getitem)
def _type_read(context: Any) -> Any:
    def typer(rows: Any, key: Any) -> Any:
        if not isinstance(rows, PlaneType):
            return None
        return types.float64 if isinstance(key, types.BaseTuple) else LanesType(rows.width)

    return typer


@type_callable(operator.setitem)
def _type_write(context: Any) -> Any:
    return lambda rows, key, value: types.none if isinstance(rows, PlaneType) else None


@type_callable(len)
def _type_length(context: Any) -> Any:
    return lambda rows: types.intp if isinstance(rows, PlaneType) else None


@lower_builtin(operator.getitem, PlaneType, types.Integer)
def _read_row(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return builder.load(_address(context, builder, signature, args), align=8)


@lower_builtin(operator.getitem, PlaneType, types.BaseTuple)
def _read_value(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    # "Atomic" is a plain move, but stops LLVM from turning loops into slow gathers and scatters.
    return builder.load_atomic(_address(context, builder, signature, args), "unordered", 8)


@lower_builtin(operator.setitem, PlaneType, types.Integer, types.Any)
def _write_row(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    value = widen(context, builder, args[2], signature.args[2], signature.args[0].width)
    builder.store(value, _address(context, builder, signature, args), align=8)
    return context.get_dummy_value()


@lower_builtin(operator.setitem, PlaneType, types.BaseTuple, types.Any)
def _write_value(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    value = context.cast(builder, args[2], signature.args[2], types.float64)
    builder.store_atomic(value, _address(context, builder, signature, args), "unordered", 8)
    return context.get_dummy_value()


@lower_builtin(len, PlaneType)
def _length(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return builder.extract_value(args[0], 1)
