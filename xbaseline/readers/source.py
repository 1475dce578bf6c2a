"""A file whose format is not yet known."""

import functools
from pathlib import Path

from .decoding import read_text
from .errors import FormatError


class Source:
    """Each part is read once, and only if a reader asks for it."""

    def __init__(self, path: Path, encoding: str | None) -> None:
        self.path = path
        self._encoding = encoding

    @functools.cached_property
    def start(self) -> bytes:
        """The first bytes."""
        if self.path.is_dir():
            raise FormatError("it is a folder, but not a Zarr store")
        with self.path.open("rb") as file:
            if not (start := file.read(256)):
                raise FormatError("it is empty")
        return start

    @functools.cached_property
    def text(self) -> str:
        text = read_text(self.path, self._encoding)
        if not text.strip():
            raise FormatError("it is empty")
        return text
