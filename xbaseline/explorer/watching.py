"""Notices that the files from which a page was made have changed."""

import time
from collections.abc import Sequence

from ..engine.history import file_name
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
    """Of local files. A URL never counts as changed."""

    def __init__(self, sources: Sequence[Sources]) -> None:
        self._first = [(each, _state(each)) for each in sources if not is_url(each)]
        self._next_look = 0.0
        self.changed = ""  # the name of one that has

    def has_changed(self, may_wait: bool = False) -> bool:
        """If it `may_wait`, a recent answer will do."""
        start = time.monotonic()
        if not self.changed and not (may_wait and start < self._next_look):
            for source, state in self._first:
                if _state(source) != state:
                    self.changed = (file_name(source) if isinstance(source, str) else "") or "A source file"
            self._next_look = start + max(_SHORTEST_PAUSE, _IDLE_SHARE * (time.monotonic() - start))
        return bool(self.changed)
