"""An HDF5 file's groups and arrays, through h5py. Nothing that lies in another file is followed.

h5py and netCDF4 may share one HDF5 library, so h5py's objects are made, used and dropped under its lock.
"""

import io
import math
import posixpath
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np

from ...engine.checks import warn
from ...netcdf_access import LOCK
from ..errors import FormatError
from ..files.binary import Binary, decoded
from ..files.decoding import check_unpacked
from ..files.identity import Identity, file_state
from ..files.regions import Derived, Readable, Region
from ..named_arrays import NamedArray

MAGIC = b"\x89HDF"
_HEAP = b"GCOL\1"
_TEXT_CLASS = 3  # H5T_STRING
_MOST_OBJECTS = 100_000
_MOST_LINKS = 16  # that lead one to another
_LONGEST_ATTRIBUTE = 2**20  # values


class _CheckedFile(io.BufferedReader):
    """HDF5 keeps text in heaps with no checksum, and loops for ever on some damaged ones."""

    def readinto(self, buffer: Any) -> int:
        start, count = self.tell(), super().readinto(buffer)
        if bytes(buffer[: len(_HEAP)]) == _HEAP:
            self._check_heap(Binary(self, "an HDF5 file"), start)
            self.seek(start + count)
        return count

    @staticmethod
    def _check_heap(file: Binary, start: int) -> None:
        heap = file.read(start, file.number("<Q", start + 8))
        offset = 16
        while offset + 16 <= len(heap):
            number, size = struct.unpack_from("<H6xQ", heap, offset)
            step = 16 + size + -size % 8 if number else size  # free space counts its own header
            if not 0 < step <= len(heap) - offset:
                raise file.damaged(f"its heap at byte {start:,} does not add up")
            offset += step


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    """Through Python's own file, which takes no lock on it, and shares no handle with another reader."""
    import h5py

    with LOCK, _CheckedFile(io.FileIO(path)) as raw:
        try:
            with h5py.File(raw, "r") as file:
                yield file
        except FormatError:
            raise
        except (OSError, KeyError, RuntimeError, ValueError, TypeError, OverflowError) as error:
            cause = "".join(filter(str.isprintable, str(error)))[:200]
            raise FormatError(f"it is an HDF5 file that is truncated or damaged ({cause})") from None


def _plain(value: Any) -> Any:
    """Text as str, several as a list, and an array of one as that one."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.item() if value.size == 1 else value.ravel().tolist()
    if isinstance(value, list):
        return [*map(_plain, value)]
    if isinstance(value, str):
        value = value.encode(errors="surrogateescape")
    return decoded(value) if isinstance(value, bytes) else value


def attribute(node: Any, name: str) -> Any:
    if node is None or name not in node.attrs:
        return None
    stored = node.attrs.get_id(name)
    # A damaged type of text passes for a list of lists, and reading that crashes the library.
    if stored.dtype.kind not in "biufS" and stored.get_type().get_class() != _TEXT_CLASS:
        return None
    if math.prod(stored.shape or ()) > _LONGEST_ATTRIBUTE:
        raise FormatError(f"its attribute {name!r} is past the limit of {_LONGEST_ATTRIBUTE:,} values")
    return _plain(node.attrs[name])


def text_of(node: Any, name: str) -> str:
    value = attribute(node, name)
    return value if isinstance(value, str) else ""


def is_array(node: Any) -> bool:
    """Of real numbers."""
    return hasattr(node, "dtype") and getattr(node, "shape", None) is not None and node.dtype.kind in "biuf"


def is_group(node: Any) -> bool:
    return hasattr(node, "keys")


class _Dataset(Derived):
    """The file is open only for a read, or while it is first being looked at."""

    def __init__(self, path: Path, node: Any) -> None:
        super().__init__(node.shape, node.dtype.newbyteorder("="))
        self._path, self._name, self._identity = path, node.name, Identity(path)
        self._node = node

    def release(self) -> None:
        self._node = None

    def read(self, region: Region) -> np.ndarray:
        if self._node is not None:
            return self._node[region].astype(self.dtype, copy=False)
        self._identity.check()
        try:
            with _opened(self._path) as file:
                if file[self._name].shape != self.shape:
                    raise FormatError("it has changed since it was opened")
                return file[self._name][region].astype(self.dtype, copy=False)
        except FormatError as error:
            raise ValueError(f"{self._path}: {error}") from None


class File:
    def __init__(self, root: Any, path: Path) -> None:
        self.root = root
        self.token = repr(file_state(path))
        self._path = path.resolve()
        self._datasets: dict[str, _Dataset] = {}

    def get(self, path: str, links: int = 0) -> Any:
        """None if there is no such thing in this file."""
        import h5py

        node = self.root
        for name in filter(None, posixpath.normpath("/" + path).split("/")):
            link = node.get(name, getlink=True) if is_group(node) else None
            if isinstance(link, h5py.SoftLink) and links < _MOST_LINKS:
                node = self.get(posixpath.join(node.name, link.path), links + 1)
            else:
                node = node[name] if isinstance(link, h5py.HardLink) else None
        return node

    @cached_property
    def nodes(self) -> dict[str, Any]:
        """All groups and arrays, each under one of its paths."""
        found: dict[str, Any] = {}

        def add(name: str | bytes, node: Any) -> None:
            if len(found) >= _MOST_OBJECTS:
                raise FormatError(f"it is past the limit of {_MOST_OBJECTS:,} groups and arrays")
            if isinstance(name, str):
                found[name] = node

        self.root.visititems(add)
        return found

    def is_netcdf(self) -> bool:
        """Or at least has dimensions as netCDF records them, with no other convention."""
        if "_NCProperties" in self.root.attrs:
            return True
        has_scales = any(
            "DIMENSION_LIST" in each.attrs or text_of(each, "CLASS") == "DIMENSION_SCALE"
            for each in self.nodes.values()
        )
        return has_scales and not any(text_of(each, "NX_class") == "NXdata" for each in self.nodes.values())

    def _dataset(self, path: str, node: Any) -> Readable:
        import h5py

        if path in self._datasets:
            return self._datasets[path]
        if node.is_virtual or node.external:
            raise FormatError(f"its array {path!r} lies in other files, which are not followed: open those")
        settings = node.id.get_create_plist()
        for index in range(settings.get_nfilters()):
            code, _, _, name = settings.get_filter(index)
            if not h5py.h5z.filter_avail(code):
                raise FormatError(
                    f"its array {path!r} is compressed with the filter {code} {decoded(name)[:30]!r}: "
                    "install hdf5plugin, and import it first"
                )
        if node.chunks:
            check_unpacked(math.prod(node.chunks) * node.dtype.itemsize)
            expected = math.prod(-(-size // each) for size, each in zip(node.shape, node.chunks, strict=True))
            is_whole = node.id.get_num_chunks() >= expected
        else:
            is_whole = node.id.get_storage_size() >= node.nbytes
        if not is_whole:
            warn(f"part of its array {path!r} was never written, and reads as {node.fillvalue}")
        return self._datasets.setdefault(path, _Dataset(self._path, node))

    def array(self, path: str) -> NamedArray | None:
        if not is_array(node := self.get(path)):
            return None
        units = text_of(node, "units") or text_of(node, "unit") or None
        return NamedArray(path.strip("/"), node.shape, partial(self._dataset, path, node), units, node.chunks)

    def arrays(self) -> list[NamedArray]:
        return [each for path, node in self.nodes.items() if is_array(node) and (each := self.array(path))]

    def close(self) -> None:
        for each in self._datasets.values():
            each.release()
        vars(self).pop("nodes", None)


@contextmanager
def open_tree(path: Path) -> Iterator[File]:
    with _opened(path) as root:
        file = File(root, path)
        try:
            yield file
        finally:
            file.close()
