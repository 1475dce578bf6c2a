"""Tells whether a worker finds at a path what the client found there. Each host may have its own /scratch."""

import hashlib
import os
import socket
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any

from .locations import Remote

_allows_copies = ContextVar("allows_copies", default=False)


class OtherSourceError(OSError):
    """A worker sees another file than the client does, or a copy that has not been compared with it."""


@contextmanager
def allowing_copies(is_allowed: bool) -> Iterator[None]:
    """What is pickled meanwhile accepts an exact copy of its files. For that, both sides read all of them."""
    token = _allows_copies.set(is_allowed)
    try:
        yield
    finally:
        _allows_copies.reset(token)


def file_state(path: Path) -> tuple[str, int, int, int]:
    """Changes whenever the file does. The change time also catches edits that put the old date back."""
    stat = path.stat()
    return str(path.resolve()), stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns


def files_in(path: Path) -> Iterator[Path]:
    if not path.is_dir():
        yield path
    for folder, _, names in os.walk(path, followlinks=True):
        yield from (Path(folder, name) for name in names)


def _digest(path: Path) -> str:
    digest = hashlib.sha256()
    for each in sorted(files_in(path)):
        with each.open("rb") as file:
            digest.update(bytes(each.relative_to(path)) + hashlib.file_digest(file, "sha256").digest())
    return digest.hexdigest()


class Identity:
    """Notes a file's size and times when it is first pickled. `check` compares them on the other side.

    A store is known by one of its files, which `inner` names. No copy has the change time of its original.
    """

    def __init__(self, place: Path | Remote, inner: str = "") -> None:
        self._place, self._inner = place, inner
        self._sent: tuple[Any, str | None] | None = None  # the client's stamp, and its digest if it gave one
        self._is_checked = True

    def _stamp(self) -> Any:
        if isinstance(self._place, Remote):
            return self._place.state_of(self._inner)
        return file_state(self._place / self._inner)[1:]

    def __getstate__(self) -> dict[str, Any]:
        sent = self._sent
        if sent is None:
            place = self._place
            sent = self._stamp(), _digest(place) if _allows_copies.get() and isinstance(place, Path) else None
        return {**vars(self), "_sent": sent, "_is_checked": False}

    def check(self) -> None:
        if self._is_checked or self._sent is None:
            return
        stamp, digest = self._sent
        worker = f"the worker on {socket.gethostname()}"
        try:
            is_same = self._stamp() == stamp
        except FileNotFoundError:
            raise FileNotFoundError(
                f"{worker} cannot see {self._place}: put it where all hosts see the same files"
            ) from None
        if not is_same and not (digest and isinstance(self._place, Path) and _digest(self._place) == digest):
            raise OtherSourceError(
                f"{worker} finds another file at {self._place} than the client did, or it has changed since: "
                "put it where all hosts see the same files"
            )
        self._is_checked = True
