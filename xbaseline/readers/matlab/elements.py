"""The variables of a MATLAB 5 to 7 file. SciPy's reader can crash Python on a damaged one."""

import io
import math
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from ..errors import FormatError
from ..files.binary import Binary, decoded, open_binary
from ..files.decoding import check_unpacked
from ..files.lazy import Strided
from ..files.regions import Derived, Region, shape_of

_KIND = "a MATLAB file"
# The types of elements.
_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_ARRAY, _COMPRESSED = 14, 15
_WIDE_CHARACTERS = 4, 17
# The classes of arrays.
_CELL, _STRUCT, _OBJECT, _TEXT, _DOUBLE, _SINGLE = 1, 2, 3, 4, 6, 7
_NUMBERS = range(6, 16)
_COMPLEX = 0x800
_DEEPEST = 20
_MOST_READ = 2**24  # bytes


class Stored(Derived):
    """A large array that stays in its file, where the first dimension runs fastest."""

    def __init__(self, path: Path, stored: str, offset: int, shape: list[int], dtype: DTypeLike) -> None:
        super().__init__(shape, np.dtype(dtype))
        padded = (*shape, 1, 1)[:3]
        strides = tuple(np.dtype(stored).itemsize * math.prod(padded[:index]) for index in range(3))
        self._cube = Strided(path, stored, offset, padded, strides)

    def read(self, region: Region) -> np.ndarray:
        values = self._cube[(*region, slice(0, 1), slice(0, 1))[:3]]
        return values.reshape(shape_of(region)).astype(self.dtype, copy=False)


class _Elements:
    """Reads elements in turn. WITec understates the size of some arrays, so their contents are counted."""

    def __init__(self, file: Binary, offset: int, path: Path | None = None) -> None:
        """With a `path`, a variable that is a large array is left there."""
        self._file = file
        self._path = path
        self._offset = offset

    def _next(self) -> tuple[int, bytes]:
        kind, size = self._file.unpack("<2I", self._offset)
        start = self._offset + 8
        if kind >> 16:  # up to four bytes are packed into the tag
            self._offset = start
            return kind & 0xFFFF, self._file.read(start - 4, min(kind >> 16, 4))
        self._offset = start + size + -size % 8
        return kind, self._file.read(start, size)

    def _numbers(self) -> np.ndarray:
        kind, contents = self._next()
        if kind not in _TYPES or len(contents) % np.dtype(_TYPES[kind]).itemsize:
            raise self._file.damaged(f"it has {len(contents):,} bytes of numbers of the type {kind}")
        return np.frombuffer(contents, "<" + _TYPES[kind])

    def _whole(self) -> int:
        return int.from_bytes(self._next()[1][:4], "little")

    def _struct(self, count: int, depth: int) -> dict[str, Any] | None:
        width, names = max(self._whole(), 1), self._next()[1]
        keys = [decoded(names[start : start + width]) for start in range(0, len(names), width)]
        values = [self.array(depth + 1)[1] for _ in range(count * len(keys))]
        return dict(zip(keys, values, strict=True)) if count == 1 else None

    def array(self, depth: int = 0) -> tuple[str, Any]:
        """Its name and value: a dict for a struct, a list for cells, and None for what we have no use for."""
        kind, size = self._file.unpack("<2I", self._offset)
        self._offset += 8
        end = self._offset + size
        if kind != _ARRAY or depth > _DEEPEST:
            raise self._file.damaged("one of its arrays is missing")
        flags = self._whole() if size else 0
        kind = flags & 0xFF
        if kind not in (_CELL, _STRUCT, _OBJECT, _TEXT, *_NUMBERS) or flags & _COMPLEX:
            self._offset = max(end, self._offset)
            return "", None
        shape = self._numbers()[:32].astype(int).clip(0).tolist()
        name = decoded(self._next()[1])
        if kind == _CELL:
            return name, [self.array(depth + 1)[1] for _ in range(math.prod(shape))]
        if kind == _OBJECT:
            self._next()  # the name of its class
        if kind in (_STRUCT, _OBJECT):
            return name, self._struct(math.prod(shape), depth)
        if kind == _TEXT:
            stored, contents = self._next()
            return name, contents.decode("utf-16-le" if stored in _WIDE_CHARACTERS else "utf-8", "replace")
        return name, self._values(shape, kind, may_stay=not depth and len(shape) <= 3)

    def _values(self, shape: list[int], kind: int, may_stay: bool) -> np.ndarray | Stored:
        # Whole numbers may be stored in a narrower type than they have.
        dtype = {_DOUBLE: np.float64, _SINGLE: np.float32}.get(kind)
        code, size = self._file.unpack("<2I", self._offset)
        if self._path and may_stay and code in _TYPES and size > _MOST_READ:
            self._file.check(self._offset + 8, size)
            if size == math.prod(shape) * np.dtype(_TYPES[code]).itemsize:
                return Stored(self._path, "<" + _TYPES[code], self._offset + 8, shape, dtype or _TYPES[code])
        if len(values := self._numbers()) != math.prod(shape):
            raise self._file.damaged(f"an array of shape {shape} has {len(values):,} values")
        return values.reshape(shape, order="F").astype(dtype or values.dtype, order="C")


def _unpacked(file: Binary, offset: int, size: int) -> Binary:
    packed = file.read(offset, size)
    stream = zlib.decompressobj()
    try:
        claimed = 8 + int.from_bytes(zlib.decompressobj().decompress(packed, 8)[4:], "little")
        check_unpacked(claimed)
        contents = stream.decompress(packed, claimed + 8)
    except zlib.error:
        raise file.damaged("a compressed part does not unpack") from None
    if not stream.eof:
        raise file.damaged("a compressed part does not end where it should")
    return Binary(io.BytesIO(contents), _KIND)


def variables(path: Path) -> Iterator[tuple[str, Any]]:
    with open_binary(path, _KIND) as file:
        if file.read(124, 4) != b"\0\1IM":
            raise FormatError("it is a big-endian MATLAB file, or is truncated: save it with '-v7'")
        offset = 128
        while offset < file.size:
            kind, size = file.unpack("<2I", offset)
            file.check(offset + 8, size)
            is_packed = kind == _COMPRESSED
            yield (
                _Elements(_unpacked(file, offset + 8, size), 0)
                if is_packed
                else _Elements(file, offset, path)
            ).array()
            offset += 8 + size
