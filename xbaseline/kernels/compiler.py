"""How kernels are compiled: on first use, without the GIL, and cached on disk where possible."""

import contextlib
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import overload
from numpy.typing import DTypeLike, NDArray

from .cache import KernelCache, remember_source
from .simd.pipeline import InnerCompiler, KernelCompiler

Function = TypeVar("Function", bound=Callable[..., Any])
Floats = NDArray[Any]  # float64, or float32 where a method works in single precision

# No reference counts, which are slow to run and to compile. So kernels are given all their arrays.
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}
_INNER = {"no_cpython_wrapper": True, "pipeline_class": InnerCompiler}


def _compiled(function: Callable[..., Any], **options: Any) -> Any:
    remember_source(function)
    return numba.njit(**_OPTIONS, **options)(function)


def jit(function: Function) -> Function:
    """Compile a kernel: a module-level function that Python calls."""
    kernel = _compiled(function, nogil=True, pipeline_class=KernelCompiler)
    with contextlib.suppress(RuntimeError):  # with nowhere to write, each process compiles for itself
        kernel._cache = KernelCache(function)
    return cast(Function, kernel)


def subroutine(function: Function) -> Function:
    """Compile a function that only kernels call. It is cached as part of them."""
    return cast(Function, _compiled(function, **_INNER))


def helper(function: Function) -> Function:
    """A subroutine that is always inlined."""
    return cast(Function, _compiled(function, forceinline=True, **_INNER))


def chosen_by_types(choose: Callable[..., Callable[..., Any]]) -> Callable[..., Any]:
    """A helper with several versions. `choose` gets the types of its arguments, and returns a plain function.

    Only the version in use is compiled.
    """

    def stub(*arguments: Any) -> Any:
        raise TypeError(f"{choose.__name__} can only be called from a kernel")

    options = {**_OPTIONS, **_INNER, "forceinline": True}
    overload(stub, jit_options=options, strict=False)(choose)
    return stub


def frozen(values: Any, dtype: DTypeLike = float) -> Floats:
    """Give an input the one array type that kernels are compiled for: contiguous and read-only."""
    view = np.asarray(values, dtype, order="C")
    view = view.view() if view.flags.aligned else view.copy()
    view.flags.writeable = False
    return view
