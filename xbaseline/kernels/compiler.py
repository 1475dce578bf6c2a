"""How kernels are compiled: on first use, without the GIL, and cached on disk where possible."""

import contextlib
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

from .cache import KernelCache, remember_source

Function = TypeVar("Function", bound=Callable[..., Any])
Floats = NDArray[np.float64]


def _compiled(function: Callable[..., Any], **options: bool) -> Any:
    remember_source(function)
    return numba.njit(error_model="numpy", no_cfunc_wrapper=True, **options)(function)


def jit(function: Function) -> Function:
    """Compile a kernel: a module-level function that Python calls."""
    kernel = _compiled(function, nogil=True)
    with contextlib.suppress(RuntimeError):  # with nowhere to write, each process compiles for itself
        kernel._cache = KernelCache(function)
    return cast(Function, kernel)


def subroutine(function: Function) -> Function:
    """Compile a function that only kernels call. It is cached as part of them."""
    return cast(Function, _compiled(function, no_cpython_wrapper=True))


def helper(function: Function) -> Function:
    """A subroutine that is always inlined."""
    return cast(Function, _compiled(function, no_cpython_wrapper=True, forceinline=True))


def frozen(values: Any) -> Floats:
    """Give an input the one array type that kernels are compiled for: contiguous, read-only float64."""
    view = np.asarray(values, np.float64, order="C")
    view = view.view() if view.flags.aligned else view.copy()
    view.flags.writeable = False
    return view
