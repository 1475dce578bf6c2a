"""How kernels are compiled: on first use, without the GIL, and cached on disk where possible."""

import contextlib
from collections.abc import Callable, Iterator
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numpy.typing import DTypeLike, NDArray

from .. import release
from .simd.pipeline import INNER_OPTIONS, KERNEL_OPTIONS, OPTIONS

try:
    from . import cache
except ImportError:  # it rests on Numba's private names
    cache = None  # type: ignore[assignment]

Function = TypeVar("Function", bound=Callable[..., Any])
Floats = NDArray[Any]  # float64, or float32 where a method works in single precision

uncached: list[str] = []  # kernels with nowhere to be kept, which each process compiles for itself


def _compiled(function: Callable[..., Any], **options: Any) -> Any:
    if cache:
        cache.remember_source(function)
    return numba.njit(**OPTIONS, **options)(function)


def _use_own_cache(kernel: Any) -> bool:
    """It does not start Numba's runtime, which kernels would need if they counted references."""
    if cache and hasattr(kernel, "_cache") and "_nrt" in OPTIONS:
        with contextlib.suppress(AttributeError, TypeError):
            kernel._cache = cache.KernelCache(kernel.py_func)
            return True
    return False


def jit(function: Function) -> Function:
    """Compile a kernel: a module-level function that Python calls."""
    kernel = _compiled(function, **KERNEL_OPTIONS)
    try:
        if not _use_own_cache(kernel):
            # Numba's cache goes by this name, and would overlook a change to a callee in another file.
            function.__qualname__ += f"_{release.code_digest()}"
            kernel = _compiled(function, cache=True, **KERNEL_OPTIONS)
    except RuntimeError:
        uncached.append(function.__name__)
    return cast(Function, kernel)


def subroutine(function: Function) -> Function:
    """Compile a function that only kernels call. It is cached as part of them."""
    return cast(Function, _compiled(function, **INNER_OPTIONS))


def helper(function: Function) -> Function:
    """A subroutine that is always inlined."""
    return cast(Function, _compiled(function, forceinline=True, **INNER_OPTIONS))


class _Listener(event.Listener):
    def __init__(self, on_start: Callable[[], object]) -> None:
        self._on_start = on_start

    def on_start(self, event: Any) -> None:
        self._on_start()

    def on_end(self, event: Any) -> None:
        pass


@contextlib.contextmanager
def telling_of_compilation(tell: Callable[[], object]) -> Iterator[None]:
    """`tell` is called whenever Numba starts on a function, on any thread."""
    with event.install_listener("numba:compile", _Listener(tell)):
        yield


def frozen(values: Any, dtype: DTypeLike = float) -> Floats:
    """Give an input the one array type that kernels are compiled for: contiguous and read-only."""
    view = np.asarray(values, dtype, order="C")
    view = view.view() if view.flags.aligned else view.copy()
    view.flags.writeable = False
    return view
