"""How kernels are compiled: on first use, without the GIL, and cached on disk where possible."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Function = TypeVar("Function", bound=Callable[..., Any])
Floats = NDArray[np.float64]


def _source_digest() -> str:
    package = Path(__file__).parent.parent
    digest = hashlib.sha256()
    for path in sorted([*package.glob("kernels/*.py"), *package.glob("methods/**/*.py")]):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:10]


SOURCE_DIGEST = _source_digest()
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}


def jit(function: Function) -> Function:
    """Compile a kernel: a module-level function that Python calls."""
    # Numba names cache files after the function and overlooks edits to callees in other files.
    function.__qualname__ += f"_{SOURCE_DIGEST}"
    try:
        return cast(Function, numba.njit(cache=True, nogil=True, **_OPTIONS)(function))
    except RuntimeError:  # neither the install nor the home folder is writable
        return cast(Function, numba.njit(nogil=True, **_OPTIONS)(function))


def subroutine(function: Function) -> Function:
    """Compile a function that only kernels call. It is cached as part of them."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def helper(function: Function) -> Function:
    """A subroutine that is always inlined."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)(function))


def frozen(values: Any) -> Floats:
    """Give an input the one array type that kernels are compiled for: contiguous, read-only float64."""
    view = np.asarray(values, np.float64, order="C")
    view = view.view() if view.flags.aligned else view.copy()
    view.flags.writeable = False
    return view
