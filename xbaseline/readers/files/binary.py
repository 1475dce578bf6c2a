"""Reads parts of a binary file, and never more than it holds, whatever its header claims."""

import os
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import DTypeLike

from ..errors import FormatError


def decoded(text: bytes) -> str:
    """Up to the first zero byte."""
    text = text.partition(b"\0")[0].strip()
    try:
        return text.decode()
    except UnicodeError:
        return text.decode("cp1252", "replace")


class Binary:
    def __init__(self, file: BinaryIO, kind: str) -> None:
        self.size = file.seek(0, os.SEEK_END)
        self._file = file
        self._kind = kind

    def damaged(self, cause: str) -> FormatError:
        return FormatError(f"it is {self._kind} that is truncated or damaged: {cause}")

    def check(self, offset: int, size: int) -> None:
        if offset < 0 or size < 0 or offset + size > self.size:
            raise self.damaged(f"it claims {size:,} bytes at byte {offset:,}, and holds {self.size:,} in all")

    def read(self, offset: int, size: int) -> bytes:
        self.check(offset, size)
        self._file.seek(offset)
        return self._file.read(size)

    def unpack(self, layout: str, offset: int) -> tuple[Any, ...]:
        return struct.unpack(layout, self.read(offset, struct.calcsize(layout)))

    def number(self, layout: str, offset: int) -> Any:
        return self.unpack(layout, offset)[0]

    def array(self, dtype: DTypeLike, count: int, offset: int) -> np.ndarray:
        """A copy, in this machine's byte order."""
        stored = np.dtype(dtype)
        return np.frombuffer(self.read(offset, count * stored.itemsize), stored).astype(
            stored.newbyteorder("=")
        )

    def text(self, offset: int, size: int) -> str:
        return decoded(self.read(offset, size))


@contextmanager
def open_binary(path: Path, kind: str) -> Iterator[Binary]:
    """`kind` is for messages, as in 'an SPC file'."""
    with path.open("rb") as file:
        yield Binary(file, kind)
