"""Holds BLAS to one thread while learning. On matrices this small, its threads mostly wait for each other."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

from threadpoolctl import threadpool_limits

_LOCK = threading.Lock()
_FEW = 100  # spectra, for which limiting BLAS would cost more than it saves


@contextmanager
def one_thread(spectra: int) -> Iterator[None]:
    # The setting is the whole process's, so a second learner must not save ours and restore it later.
    if spectra <= _FEW or not _LOCK.acquire(blocking=False):
        yield
        return
    try:
        import scipy.linalg  # noqa: F401  (it brings a BLAS of its own, which must be loaded to be limited)

        with threadpool_limits(1, "blas"):
            yield
    finally:
        _LOCK.release()
