"""The folder beside a target in which work is done, so that the target is only ever whole."""

import os
import shutil
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from ..readers.listing import PARTIAL_SUFFIX
from ..readers.stores.zarr import is_zarr
from .sources import files_in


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
    return target.with_name(target.name + PARTIAL_SUFFIX)


def _remove(path: Path) -> None:
    shutil.rmtree(path) if path.is_dir() else path.unlink(missing_ok=True)


@contextmanager
def claim(target: Path, fingerprint: str) -> Iterator[Path]:
    """Lock the partial folder and yield this run's part of it. It is kept if the run does not finish."""
    folder = partial_folder(target)
    folder.mkdir(parents=True, exist_ok=True)
    lock = FileLock(folder / "lock")
    try:
        lock.acquire(timeout=0)
    except Timeout:
        raise FileExistsError(f"another run is writing {target}") from None
    try:
        replaced = folder / "replaced"
        run = folder / f"run-{fingerprint}"
        if replaced.exists() and not target.exists():  # stopped between the two renames of `publish`
            replaced.rename(target)
        _remove(replaced)
        # Each setting has its own folder, so even a stray worker of an earlier run cannot mix anything in.
        for stale in set(folder.glob("run-*")) - {run}:
            warnings.warn(
                f"the source or settings changed since the unfinished run for {target.name}: starting afresh",
                stacklevel=2,
            )
            _remove(stale)
        run.mkdir(exist_ok=True)
        yield run
        shutil.rmtree(folder, ignore_errors=True)
    finally:
        lock.release()
        if folder.exists() and not any(path.name != "lock" for path in folder.iterdir()):
            shutil.rmtree(folder, ignore_errors=True)


def publish(finished: Path, target: Path, overwrite: bool) -> None:
    check_replaceable(target, overwrite)  # it may have appeared meanwhile
    if target.exists():
        # The old result goes only once the new one would survive a power cut.
        for file in files_in(finished):
            with file.open("rb+") as handle:
                os.fsync(handle.fileno())
        if target.is_dir() or finished.is_dir():
            target.rename(partial_folder(target) / "replaced")
    finished.replace(target)
