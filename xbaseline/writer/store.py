"""Where workers put their results, and a marker for each tile that is whole.

Zarr cannot tell a missing chunk from one that equals the fill value, so only a marker proves a tile.
"""

import json
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Mapping
from contextlib import suppress

Contents = Mapping[str, memoryview]  # of files or objects, by their names within the store


class TileStore(ABC):
    """It is sent to the workers."""

    @abstractmethod
    def put(self, contents: Contents) -> None:
        """Each appears whole or not at all. It is an error if this run no longer holds the target."""

    @abstractmethod
    def count_finished(self) -> int: ...

    @abstractmethod
    def _size(self, name: str) -> int: ...

    @abstractmethod
    def _read_marker(self, number: int) -> bytes: ...

    @abstractmethod
    def _write_marker(self, number: int, content: bytes) -> None: ...

    def mark(self, number: int, sizes: Mapping[str, int], tally: Counter[str]) -> None:
        self._write_marker(number, json.dumps({"sizes": sizes, "tally": tally}).encode())

    def tally_if_finished(self, number: int) -> Counter[str] | None:
        """A tile counts as finished only while all that its marker lists is there."""
        with suppress(FileNotFoundError, ValueError):  # a marker may have been cut short
            marker = json.loads(self._read_marker(number))
            if all(self._size(name) == size for name, size in marker["sizes"].items()):
                return Counter(marker["tally"])
        return None
