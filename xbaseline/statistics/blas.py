"""Holds BLAS to one thread while learning. On matrices this small, its threads mostly wait for each other."""

import functools
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from threadpoolctl import ThreadpoolController

_LOCK = threading.Lock()
_FEW = 100  # spectra, for which finding BLAS would cost more than it saves


@functools.cache
def _libraries() -> ThreadpoolController:
    """Finding them takes milliseconds."""
    return ThreadpoolController()


@contextmanager
def one_thread(spectra: int) -> Iterator[None]:
    # The setting is the whole process's, so a second learner must not save ours and restore it later.
    if spectra <= _FEW or not _LOCK.acquire(blocking=False):
        yield
        return
    try:
        with _libraries().limit(limits=1, user_api="blas"):
            yield
    finally:
        _LOCK.release()
