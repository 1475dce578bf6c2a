"""A Zarr target in an object store, where nothing can be renamed or locked.

Chunks go straight to their places. The metadata are held back, with the root's last of all, so the target
does not open until it is whole. Beside it, a claim says whose the chunks are, and markers which are finished.

A store may refuse to delete, and say nothing. So a run that starts afresh takes a new name, under which no
marker exists, and writes every chunk again. Deleting only tidies up.
"""

import json
import posixpath
import socket
import uuid
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from ..engine.checks import warn
from ..readers.files.locations import Remote
from ..readers.listing import PARTIAL_SUFFIX
from ..readers.stores.zarr import METADATA
from .formats.zarr_output import ROOT, ZarrOutput
from .store import Contents, TileStore


def _read_claim(target: Remote) -> dict[str, Any]:
    try:
        return json.loads(target.files.cat_file(f"{target.path}{PARTIAL_SUFFIX}/claim"))
    except FileNotFoundError:
        return {}


def _tops(names: Iterable[str]) -> set[str]:
    return {name.partition("/")[0] for name in names} - {""}


def check_free(target: Remote, overwrite: bool) -> None:
    """Only what an unfinished run left may be there."""
    if posixpath.normpath(target.path) != target.path:
        raise ValueError(f"the target {target} has '//', '.' or '..' in its path, which Zarr does not keep")
    claimed = set(_read_claim(target).get("names", ())) - set(METADATA)
    if _tops(target.objects()) - claimed or target.has(target.path):
        why = "an object store cannot swap in a new one safely, so " if overwrite else ""
        raise FileExistsError(f"{target} exists: {why}delete it yourself, or write somewhere else")


class BucketStore(TileStore):
    def __init__(self, target: Remote) -> None:
        self._target = target
        self._folder = target.path + PARTIAL_SUFFIX
        self._run = ""  # the name that the claim and the markers bear

    def _write_claim(self, names: Iterable[str], **holder: str) -> None:
        """A claim without a holder stops every run, and lets none resume."""
        claim = json.dumps({"names": sorted(names), **holder})
        self._target.files.pipe_file(f"{self._folder}/claim", claim.encode())

    def _clear(self, path: str, but: str = "") -> set[str]:
        """Returns what is left."""
        if not (names := set(self._target.objects(path)) - {but}):
            return names
        with suppress(OSError):
            self._target.remove([f"{path}/{name}" for name in names])
        return set(self._target.objects(path)) - {but}

    def claim(self, fingerprint: str, output: ZarrOutput, labels: Contents) -> None:
        check_free(self._target, overwrite=False)
        earlier = _read_claim(self._target)
        if earlier.get("fingerprint") == fingerprint:
            self._run = earlier["run"]
            return
        if "fingerprint" in earlier:
            warn(
                f"the source or settings changed since the unfinished run for {self._target}: starting afresh"
            )
        names = _tops(labels) - {ROOT}
        self._write_claim(names | set(earlier.get("names", ())))
        if (left := self._clear(self._target.path)) and (left := left.difference(labels, output.names())):
            raise PermissionError(
                f"{self._target} holds {len(left)} objects of an unfinished run, such as {min(left)}, "
                "and the store refuses to delete them: write somewhere else"
            )
        self._clear(self._folder, but="claim")
        self._run = f"run-{uuid.uuid4().hex}"
        self._write_claim(names, fingerprint=fingerprint, run=self._run)

    def _check_held(self, has_written: bool = False) -> None:
        if (claim := _read_claim(self._target)).get("run") == self._run:
            return
        if has_written and "run" in claim:  # perhaps on top of the new holder's chunks
            self._write_claim(claim["names"])
        raise FileExistsError(
            f"another run has taken over {self._target} or written to it, or {socket.gethostname()} cannot "
            "see it: run again once the other has ended"
        )

    def put(self, contents: Contents) -> None:
        self._check_held()
        try:
            self._target.files.pipe(
                {f"{self._target.path}/{key}": bytes(each) for key, each in contents.items()}
            )
        finally:
            self._check_held(has_written=True)

    def count_finished(self) -> int:
        return len(self._target.objects(f"{self._folder}/{self._run}"))

    def _size(self, name: str) -> int:
        return int(self._target.files.info(f"{self._target.path}/{name}")["size"])

    def _read_marker(self, number: int) -> bytes:
        return bytes(self._target.files.cat_file(f"{self._folder}/{self._run}/{number}"))

    def _write_marker(self, number: int, content: bytes) -> None:
        self._target.files.pipe_file(f"{self._folder}/{self._run}/{number}", content)

    def publish(self, output: ZarrOutput, labels: Contents) -> None:
        if not self._target.objects().keys() >= set(output.names()):
            self._check_held()
            raise RuntimeError(f"something else changed {self._target} while it was being written: run again")
        self.put({key: each for key, each in labels.items() if key != ROOT})
        self.put({ROOT: labels[ROOT]})
        self._write_claim(())
        if self._clear(self._folder):
            warn(
                f"{self._target} is finished, but the store refuses to delete {self._target}{PARTIAL_SUFFIX}"
            )
