"""How kernels are compiled: on first use, without the GIL, and cached on disk where possible."""

import contextlib
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import DTypeLike, NDArray

from .cache import KernelCache, remember_source
from .simd.pipeline import INNER_OPTIONS, OPTIONS, KernelCompiler

Function = TypeVar("Function", bound=Callable[..., Any])
Floats = NDArray[Any]  # float64, or float32 where a method works in single precision


def _compiled(function: Callable[..., Any], **options: Any) -> Any:
    remember_source(function)
    return numba.njit(**OPTIONS, **options)(function)


def jit(function: Function) -> Function:
    """Compile a kernel: a module-level function that Python calls."""
    kernel = _compiled(function, nogil=True, pipeline_class=KernelCompiler)
    with contextlib.suppress(RuntimeError):  # with nowhere to write, each process compiles for itself
        kernel._cache = KernelCache(function)
    return cast(Function, kernel)


def subroutine(function: Function) -> Function:
    """Compile a function that only kernels call. It is cached as part of them."""
    return cast(Function, _compiled(function, **INNER_OPTIONS))


def helper(function: Function) -> Function:
    """A subroutine that is always inlined."""
    return cast(Function, _compiled(function, forceinline=True, **INNER_OPTIONS))


def frozen(values: Any, dtype: DTypeLike = float) -> Floats:
    """Give an input the one array type that kernels are compiled for: contiguous and read-only."""
    view = np.asarray(values, dtype, order="C")
    view = view.view() if view.flags.aligned else view.copy()
    view.flags.writeable = False
    return view
