"""Notices that the files from which a page's spectra came have changed."""

import os
import time

from ..readers.files.locations import is_url
from ..readers.listing import Sources

_SHORTEST_PAUSE = 1.0  # seconds
_IDLE_SHARE = 20  # a store of many files is looked at more seldom


def _state(source: Sources) -> str | None:
    from ..writer.sources import survey  # the writer is slow to import

    try:
        return survey(source).state
    except (OSError, ValueError, StopIteration):  # it is gone, or half written
        return None


class Watch:
    """Of local files. Anything else never counts as changed."""

    def __init__(self, source: Sources | None) -> None:
        self._source = None if source is None or is_url(source) else source
        self._first = None if self._source is None else _state(self._source)
        self._next_look = 0.0
        self._has_changed = False

    @property
    def name(self) -> str:
        source = self._source
        return os.path.basename(source) or str(source) if isinstance(source, str) else "A source file"

    def has_changed(self, may_wait: bool = False) -> bool:
        """If it `may_wait`, a recent answer will do."""
        start = time.monotonic()
        if (
            self._source
            and self._first
            and not self._has_changed
            and not (may_wait and start < self._next_look)
        ):
            self._has_changed = _state(self._source) != self._first
            self._next_look = start + max(_SHORTEST_PAUSE, _IDLE_SHARE * (time.monotonic() - start))
        return self._has_changed
