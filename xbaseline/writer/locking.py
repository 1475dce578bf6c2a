"""Keeps two runs from writing one target, also on file systems that have no `flock`."""

import errno
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import BaseFileLock, FileLock, SoftFileLease, Timeout

NAMES = ("lock", "lease")
_LEASE_SECONDS = 10
# From Lustre that is mounted without it, and from NFS without its lock daemon. 524 is Linux's own ENOTSUPP.
_NO_FLOCK = {errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, errno.ENOTSUP, errno.EINVAL, 524}


def _acquired(folder: Path) -> BaseFileLock:
    lock: BaseFileLock = FileLock(folder / "lock", fallback_to_soft=False)
    try:
        lock.acquire(timeout=0)
    except OSError as error:
        if error.errno not in _NO_FLOCK:
            raise
        # Its holder keeps touching it, so one that stays as it is belongs to a run that is gone.
        lock = SoftFileLease(folder / "lease", lease_duration=_LEASE_SECONDS)
        lock.acquire(timeout=1.5 * _LEASE_SECONDS)
    return lock


@contextmanager
def locked(folder: Path, target: Path) -> Iterator[None]:
    try:
        lock = _acquired(folder)
    except Timeout as error:
        raise FileExistsError(
            f"another run is writing {target}. If there is none, delete {error.lock_file}"
        ) from None
    try:
        yield
    finally:
        lock.release()
