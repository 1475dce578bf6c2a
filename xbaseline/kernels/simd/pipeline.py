"""Numba's options for kernels and their helpers. Its private ones are used only if it has them."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

from numba.extending import overload

OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}
KERNEL_OPTIONS: dict[str, Any] = {"nogil": True}
INNER_OPTIONS: dict[str, Any] = {"no_cpython_wrapper": True}

with suppress(ImportError):
    from numba.core.cpu import CPUTargetOptions

    # No reference counts, which are slow to run and to compile. So kernels are given all their arrays.
    if hasattr(CPUTargetOptions, "_nrt"):
        OPTIONS["_nrt"] = False
        from .lean_compiler import InnerCompiler, KernelCompiler

        KERNEL_OPTIONS["pipeline_class"] = KernelCompiler
        INNER_OPTIONS["pipeline_class"] = InnerCompiler


def chosen_by_types(choose: Callable[..., Callable[..., Any]]) -> Callable[..., Any]:
    """A helper with several versions. `choose` gets the types of its arguments, and returns a plain function.

    Only the version in use is compiled.
    """

    def stub(*arguments: Any) -> Any:
        raise TypeError(f"{choose.__name__} can only be called from a kernel")

    options = {**OPTIONS, **INNER_OPTIONS, "forceinline": True}
    overload(stub, jit_options=options, strict=False)(choose)
    return stub
