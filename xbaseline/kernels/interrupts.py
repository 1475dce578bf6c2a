"""Ctrl-C for long fits.

Python sees a signal only on its main thread, and only between its own instructions. So kernels count their
work and come up for air now and then, and a pool of threads tells its workers when to give up.
"""

import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from .compiler import helper
from .simd.callback import from_kernels

Meter = NDArray[np.int64]
Item = TypeVar("Item")
Result = TypeVar("Result")

_POINTS_BETWEEN_CHECKS = 2**22  # a fifth of a second at most; each check may wait for the GIL
_SECONDS_BETWEEN_CHECKS = 0.2

_worker = threading.local()
_is_exiting = threading.Event()


def _stop_signals() -> tuple[threading.Event, ...]:
    """Of this thread's pool, and of any pools that it was started from."""
    return getattr(_worker, "stop_signals", (_is_exiting,))


def check() -> None:
    """Raises KeyboardInterrupt if this thread's work is no longer wanted."""
    if any(each.is_set() for each in _stop_signals()):
        raise KeyboardInterrupt


_check = from_kernels(check)


def make_meter() -> Meter:
    return np.zeros(1, np.int64)


@helper
def spend(meter: Meter, points: int) -> None:
    """Call it in each loop that can run for long, with the points that one turn passes over."""
    meter[0] += points
    if meter[0] > _POINTS_BETWEEN_CHECKS:
        meter[0] = 0
        _check()


@contextmanager
def pool_of(threads: int) -> Iterator[ThreadPoolExecutor]:
    """However it is left, running fits are stopped and waited for, so that none writes afterwards."""
    is_unwanted = threading.Event()
    signals = (is_unwanted, *_stop_signals())
    pool = ThreadPoolExecutor(threads, initializer=lambda: setattr(_worker, "stop_signals", signals))
    try:
        yield pool
    finally:
        is_unwanted.set()
        pool.shutdown(cancel_futures=True)


def mapped(function: Callable[[Item], Result], items: Sequence[Item], threads: int) -> list[Result]:
    if threads == 1 or len(items) <= 1:
        return list(map(function, items))
    with pool_of(threads) as pool:
        futures = [pool.submit(function, each) for each in items]
        for each in futures:
            while not wait([each], _SECONDS_BETWEEN_CHECKS).done:  # on Windows, Ctrl-C ends no wait
                pass
            each.result()
        return [each.result() for each in futures]


def _at_exit() -> None:
    if isinstance(getattr(sys, "last_value", None), KeyboardInterrupt):
        _is_exiting.set()


# Python waits for Dask's own threads before `atexit` runs. This hook, which its pools use too, comes first.
with suppress(AttributeError, RuntimeError):
    threading._register_atexit(_at_exit)  # type: ignore[attr-defined]
