"""Checks that a netCDF 3 file is whole. The netCDF library reads zeros past its end."""

import math
from pathlib import Path

from ..files.binary import Binary, open_binary

_TYPE_SIZES = dict(enumerate((1, 1, 2, 4, 4, 8, 1, 2, 4, 8, 8), 1))


class _Header:
    """Reads the header's fields in turn."""

    def __init__(self, file: Binary) -> None:
        self._file = file
        self._version = file.number("B", 3)
        self._offset = 4

    def _number(self, size: int) -> int:
        self._offset += size
        return int.from_bytes(self._file.read(self._offset - size, size))

    def count(self) -> int:
        return self._number(8 if self._version == 5 else 4)

    def place(self) -> int:
        return self._number(4 if self._version == 1 else 8)

    def type_size(self) -> int:
        if (code := self._number(4)) not in _TYPE_SIZES:
            raise self._file.damaged(f"it has the unknown type {code}")
        return _TYPE_SIZES[code]

    def items(self) -> range:
        self._file.check(self._offset, count := self.count())
        return range(count)

    def tagged_items(self) -> range:
        self._number(4)
        return self.items()

    def skip_values(self, size: int = 1) -> None:
        size *= self.count()
        self._offset += size + -size % 4

    def skip_attributes(self) -> None:
        for _ in self.tagged_items():
            self.skip_values()
            self.skip_values(self.type_size())


def check_whole(path: Path) -> None:
    with open_binary(path, "a netCDF file") as file:
        header = _Header(file)
        records = header.count()
        lengths = {}
        for index in header.tagged_items():
            header.skip_values()
            lengths[index] = header.count()
        header.skip_attributes()
        growing = []  # where the first record of each such variable starts, and its size
        for _ in header.tagged_items():
            header.skip_values()
            shape = [lengths.get(header.count(), 1) for _ in header.items()][:1024]
            header.skip_attributes()
            size = header.type_size() * math.prod(filter(None, shape))
            header.count()
            if shape[:1] == [0]:
                growing.append((header.place(), size))
            else:
                file.check(header.place(), min(size, 2**64))
        step = sum(size + -size % 4 * (len(growing) > 1) for _, size in growing)
        for start, size in growing if records else ():
            file.check(start, min((records - 1) * step + size, 2**64))
