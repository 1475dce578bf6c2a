"""Python's garbage collector sweeps all objects again and again while many are made."""

import atexit
import gc
from collections.abc import Iterator
from contextlib import contextmanager

_owns_process = False


def own_process() -> None:
    """For a command. Its modules and kernels need no sweeping, now or at its end."""
    global _owns_process
    _owns_process = True
    gc.freeze()
    atexit.register(gc.freeze)


def sweep() -> None:
    """For a command that compiles much, and would otherwise keep all that the compiler leaves."""
    if _owns_process:
        gc.unfreeze()
        gc.collect()


def _spare_the_new() -> None:
    """Or else the next sweep would go through each new object. Freezing and thawing makes them old."""
    if _owns_process:
        gc.freeze()
    elif not gc.get_freeze_count():  # what the program froze must stay so
        gc.freeze()
        gc.unfreeze()


@contextmanager
def paused() -> Iterator[None]:
    """For importing and compiling, which make very many small objects and no large garbage."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            _spare_the_new()
            gc.enable()
