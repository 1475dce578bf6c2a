"""The folder beside a target in which work is done, so that the target is only ever whole."""

import os
import shutil
import socket
import sys
import uuid
from collections import Counter
from collections.abc import Hashable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ..engine.checks import warn
from ..readers.files.identity import files_in
from ..readers.listing import PARTIAL_SUFFIX
from ..readers.stores.zarr import is_zarr
from . import locking
from .running import Runner, folders
from .store import Contents, TileStore

_LONGEST_PLAIN_NAME = 120


def check_replaceable(target: Path, overwrite: bool) -> None:
    if not target.exists():
        return
    if not overwrite:
        raise FileExistsError(f"{target} exists: pass overwrite=True to replace it")
    if target.is_dir() and not (
        target.suffix.lower() == ".zarr" and (is_zarr(target) or not any(target.iterdir()))
    ):
        raise FileExistsError(f"{target} is a folder that is not a Zarr store, so it is not replaced")


def partial_folder(target: Path) -> Path:
    folder = str(target.with_name(target.name + PARTIAL_SUFFIX))
    if sys.platform == "win32" and len(folder) > _LONGEST_PLAIN_NAME and "?" not in folder:
        # In this form, the paths within it may pass Windows' limit of 260 characters.
        folder = "\\\\?\\UNC" + folder[1:] if folder.startswith("\\\\") else "\\\\?\\" + folder
    return Path(folder)


@contextmanager
def replacing(target: Path) -> Iterator[None]:
    """Windows only says "Access is denied"."""
    try:
        yield
    except PermissionError as error:
        if sys.platform == "win32" and target.exists():
            raise PermissionError(
                f"{target} cannot be replaced, because it is open in a program or read-only: "
                "close it there, and run again"
            ) from error
        raise


def _flush(path: Path) -> None:
    with path.open("rb+") as file:
        os.fsync(file.fileno())


class FolderStore(TileStore):
    def __init__(self, run: Path, target: Path) -> None:
        self.run = run
        self.path = run / "store.zarr"
        # Its name is new each time. So a worker that finds it sees this very folder, and we still hold it.
        self.scratch = run / f"scratch-{uuid.uuid4().hex}"
        self._markers = run / "finished"
        self._target = target
        self._must_flush = target.exists()  # the old result goes only once the new would survive a power cut
        for each in (self.path, self.scratch, self._markers):
            each.mkdir(parents=True, exist_ok=True)

    def _check_held(self) -> None:
        if not self.scratch.is_dir():
            raise FileNotFoundError(
                f"{socket.gethostname()} cannot see this run's part of {self.run.parent}. All hosts must "
                "share the target's folder, and no other run may write that target"
            )

    def put(self, contents: Contents) -> None:
        self._check_held()
        for name, content in contents.items():
            (unfinished := self.scratch / uuid.uuid4().hex).write_bytes(content)
            if self._must_flush:
                _flush(unfinished)
            (self.path / name).parent.mkdir(parents=True, exist_ok=True)
            unfinished.replace(self.path / name)

    def check_apart(self, names: Iterable[Hashable]) -> None:
        """Each variable of a Zarr store has a folder, and on Windows and macOS "X" and "x" are the same."""
        folded = Counter(str(name).casefold() for name in names)
        if (clashes := [name for name in folded if folded[name] > 1]) and (self.run / "FINISHED").exists():
            raise ValueError(
                f"names that differ from {clashes[0]!r} only in case would share a folder on this drive: "
                "write .nc, or rename those coordinates first"
            )

    def count_finished(self) -> int:
        return len(os.listdir(self._markers))

    def _size(self, name: str) -> int:
        if self._must_flush:  # the run that wrote it may have had no need to
            _flush(self.path / name)
        return (self.path / name).stat().st_size

    def _read_marker(self, number: int) -> bytes:
        self._check_held()
        return (self._markers / str(number)).read_bytes()

    def _write_marker(self, number: int, content: bytes) -> None:
        (self._markers / str(number)).write_bytes(content)

    def publish(self, finished: Path, overwrite: bool) -> None:
        self._check_held()
        check_replaceable(self._target, overwrite)  # it may have appeared meanwhile
        if self._target.exists():
            for file in () if finished == self.path and self._must_flush else files_in(finished):
                _flush(file)
        with replacing(self._target):
            if self._target.exists() and (self._target.is_dir() or finished.is_dir()):
                self._target.rename(self.run.parent / "replaced")
            finished.replace(self._target)


def _discard(folder: Path, paths: list[Path], runner: Runner) -> None:
    """They are moved first, so that nothing can take a half-removed one for whole."""
    if paths:
        (bin_ := folder / f"discarded-{uuid.uuid4().hex}").mkdir()
        for number, path in enumerate(paths):
            path.rename(bin_ / str(number))
        folders.remove(bin_, runner)


def _contents(folder: Path) -> list[Path]:
    return [each for each in folder.iterdir() if each.name.startswith(("run-", "replaced", "discarded-"))]


@contextmanager
def claim(target: Path, fingerprint: str, runner: Runner) -> Iterator[FolderStore]:
    """Lock the partial folder and yield this run's part of it. It is kept if the run does not finish."""
    folder = partial_folder(target)
    folder.mkdir(parents=True, exist_ok=True)
    with locking.locked(folder, target):
        # Each setting has its own folder, so even a stray worker of an earlier run cannot mix anything in.
        run, replaced = folder / f"run-{fingerprint}", folder / "replaced"
        if replaced.exists() and not target.exists():  # stopped between the two renames of `publish`
            replaced.rename(target)
        stale = [each for each in _contents(folder) if each != run]
        if any(each.name.startswith("run-") for each in stale):
            warn(
                f"the source or settings changed since the unfinished run for {target.name}: starting afresh"
            )
        _discard(folder, [*stale, *run.glob("scratch-*")], runner)
        yield FolderStore(run, target)
        with suppress(OSError):  # the target is whole by now
            _discard(folder, _contents(folder), runner)
    with suppress(OSError):
        if {each.name for each in folder.iterdir()} <= set(locking.NAMES):
            shutil.rmtree(folder)
