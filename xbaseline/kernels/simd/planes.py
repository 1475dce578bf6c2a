"""Working memory for lanes.

A workspace is allocated in Python and passed to a kernel, which takes planes from it. `plane[i]` reads
or writes a row of lanes and `plane[i, lane]` one value. Planes are bare pointers with no bounds checks.
"""

import functools
import operator
from typing import Any, TypeAlias

import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable
from numpy.typing import DTypeLike

from .lanes import LanesType, Shaped, widen
from .processor import REGISTER_BYTES

Plane: TypeAlias = Any  # exists only inside compiled code
Workspace: TypeAlias = np.ndarray

_ALIGNMENT = 64
_SPARE_ROWS = 5  # keeps planes of 2**k rows from competing for cache sets; kernels may read ahead into them


@functools.cache
def _row_type(width: int, element: np.dtype) -> np.dtype:
    return np.dtype([("lanes", element, (width,))])


def row_width(element: DTypeLike) -> int:
    """The lanes in one register."""
    return REGISTER_BYTES // np.dtype(element).itemsize


def workspace(planes: int, rows: int, width: int, element: DTypeLike = float) -> Workspace:
    """Zeroed planes. Width and element are part of the dtype, so one source compiles to a kernel for each."""
    dtype = _row_type(width, np.dtype(element))
    size = planes * (rows + _SPARE_ROWS) * dtype.itemsize
    memory = np.zeros(size + _ALIGNMENT, np.uint8)
    start = -memory.__array_interface__["data"][0] % _ALIGNMENT
    return np.ndarray((planes, rows + _SPARE_ROWS), dtype, memory, start)


def spectrum_planes(planes: int, points: int, element: DTypeLike = float) -> Workspace:
    """For lanes that run along one spectrum."""
    width = row_width(element)
    return workspace(planes, -(-points // width), width, element)


def planes_of(curves: np.ndarray, planes: int, element: DTypeLike = float) -> Workspace:
    """Such planes, of which the first hold these curves."""
    work = spectrum_planes(planes, curves.shape[1], element)
    work["lanes"].reshape(planes, -1)[: len(curves), : curves.shape[1]] = curves
    return work


class PlaneType(Shaped):
    pass


@register_model(PlaneType)
class _PlaneModel(models.StructModel):
    def __init__(self, manager: Any, numba_type: PlaneType) -> None:
        members = [("data", types.CPointer(numba_type.element)), ("rows", types.intp)]
        super().__init__(manager, numba_type, members)


@intrinsic
def plane(typing: Any, work: Any, index: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        array = context.make_array(work)(context, builder, args[0])
        rows = builder.extract_value(array.shape, 1)
        result = cgutils.create_struct_proxy(signature.return_type)(context, builder)
        offset = builder.mul(builder.mul(args[1], rows), rows.type(signature.return_type.width))
        result.data = builder.gep(builder.bitcast(array.data, result.data.type), [offset])
        result.rows = builder.sub(rows, rows.type(_SPARE_ROWS))
        return result._getvalue()

    row = work.dtype.typeof("lanes")
    return PlaneType(row.shape[0], row.dtype)(work, types.intp), lower


@intrinsic
def address(typing: Any, array: Any, start: Any) -> Any:
    """A contiguous array's values as one sequence, from `start` on. Indexing it costs no checks."""

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.gep(context.make_array(array)(context, builder, args[0]).data, [args[1]])

    return (types.CPointer(array.dtype)(array, types.intp), lower) if array.layout == "C" else None


@intrinsic
def overlay(typing: Any, values: Any, start: Any, stop: Any) -> Any:
    """Part of a sequence as a plane, with as many whole rows as fit in it."""
    width = 8 * REGISTER_BYTES // values.dtype.bitwidth

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        result = cgutils.create_struct_proxy(signature.return_type)(context, builder)
        result.data = builder.gep(args[0], [args[1]])
        result.rows = builder.sdiv(builder.sub(args[2], args[1]), args[1].type(width))
        return result._getvalue()

    return PlaneType(width, values.dtype)(values, types.intp, types.intp), lower


@intrinsic
def is_single(typing: Any, rows: Any) -> Any:
    """A constant, so that what only float32 needs costs float64 nothing."""
    answer = rows.element == types.float32
    return types.boolean(rows), lambda context, *_: context.get_constant(types.boolean, answer)


@intrinsic
def width_of(typing: Any, rows: Any) -> Any:
    return types.intp(rows), lambda context, *_: context.get_constant(types.intp, rows.width)


@intrinsic
def flat(typing: Any, rows: Any) -> Any:
    """The plane's values as one sequence, for kernels whose lanes run along a spectrum."""
    return types.CPointer(rows.element)(rows), lambda _, builder, __, args: builder.extract_value(args[0], 0)


@intrinsic
def filled(typing: Any, like: Any, value: Any) -> Any:
    """`value` in each lane of a row as wide as those of `like`."""

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return widen(context, builder, args[1], value, like)

    return LanesType.like(like)(like, value), lower


def _address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    rows, key = signature.args[:2]
    width = signature.args[0].width
    is_pair = isinstance(key, types.BaseTuple)
    parts = zip(cgutils.unpack_tuple(builder, args[1]), key, strict=True) if is_pair else [(args[1], key)]
    row, *lane = (context.cast(builder, value, kind, types.intp) for value, kind in parts)
    start = builder.gep(builder.extract_value(args[0], 0), [builder.mul(row, row.type(width))])
    if is_pair:
        return builder.gep(start, lane)
    return builder.bitcast(start, context.get_value_type(LanesType.like(rows)).as_pointer())


def _size(signature: Any) -> int:
    return signature.args[0].element.bitwidth // 8


@type_callable(operator.getitem)
def _type_read(context: Any) -> Any:
    def typer(rows: Any, key: Any) -> Any:
        if not isinstance(rows, PlaneType):
            return None
        return rows.element if isinstance(key, types.BaseTuple) else LanesType.like(rows)

    return typer


@type_callable(operator.setitem)
def _type_write(context: Any) -> Any:
    return lambda rows, key, value: types.none if isinstance(rows, PlaneType) else None


@type_callable(len)
def _type_length(context: Any) -> Any:
    return lambda rows: types.intp if isinstance(rows, PlaneType) else None


@lower_builtin(operator.getitem, PlaneType, types.Integer)
def _read_row(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return builder.load(_address(context, builder, signature, args), align=_size(signature))


@lower_builtin(operator.getitem, PlaneType, types.BaseTuple)
def _read_value(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    # "Atomic" is a plain move, but stops LLVM from turning loops into slow gathers and scatters.
    return builder.load_atomic(_address(context, builder, signature, args), "unordered", _size(signature))


@lower_builtin(operator.setitem, PlaneType, types.Integer, types.Any)
def _write_row(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    value = widen(context, builder, args[2], signature.args[2], signature.args[0])
    builder.store(value, _address(context, builder, signature, args), align=_size(signature))
    return context.get_dummy_value()


@lower_builtin(operator.setitem, PlaneType, types.BaseTuple, types.Any)
def _write_value(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    value = context.cast(builder, args[2], signature.args[2], signature.args[0].element)
    builder.store_atomic(value, _address(context, builder, signature, args), "unordered", _size(signature))
    return context.get_dummy_value()


@lower_builtin(len, PlaneType)
def _length(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return builder.extract_value(args[0], 1)
