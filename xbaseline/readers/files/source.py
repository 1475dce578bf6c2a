"""A file whose format is not yet known."""

import functools
import zipfile
from collections.abc import Iterator
from pathlib import Path

from ..errors import FormatError
from .decoding import joined, read_blocks


class Source:
    """Each part is read only if a reader asks for it."""

    def __init__(self, path: Path, encoding: str | None = None) -> None:
        self.path = path
        self.suffix = path.suffix.lower()
        self._encoding = encoding

    @functools.cached_property
    def start(self) -> bytes:
        """The first bytes."""
        if self.path.is_dir():
            raise FormatError("it is a folder, but not a Zarr store")
        with self.path.open("rb") as file:
            if not (start := file.read(4100)):
                raise FormatError("it is empty")
        return start

    @functools.cached_property
    def members(self) -> list[zipfile.ZipInfo]:
        """If it is a zip archive."""
        if not self.start.startswith(b"PK\3\4"):
            return []
        try:
            with zipfile.ZipFile(self.path) as archive:
                return archive.infolist()
        except (zipfile.BadZipFile, NotImplementedError, UnicodeError) as error:
            raise FormatError(f"it is a zip archive that is truncated or damaged ({error})") from error

    @functools.cached_property
    def first_lines(self) -> str:
        return next(self.blocks(), "")[:100_000]

    def afresh(self) -> "Source":
        """Without what has been read, to be kept."""
        return Source(self.path, self._encoding)

    def blocks(self) -> Iterator[str]:
        """Its text from the start, some whole lines at a time."""
        return read_blocks(self.path, self._encoding)

    def text(self, limit: int, kind: str) -> str:
        """All of it, for a format that is read whole. `kind` is for the message, as in 'a VAMAS file'."""
        if self.path.stat().st_size > limit or (text := joined(self.blocks(), limit)) is None:
            raise FormatError(f"it is {kind} past the limit of {limit >> 20} MiB")
        return text

    def lines(self) -> Iterator[str]:
        """Those that are not blank, stripped."""
        for block in self.blocks():
            yield from filter(None, map(str.strip, block.strip().split("\n")))
