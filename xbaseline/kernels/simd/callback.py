"""A call from a kernel back into Python. Numba's `objmode` would compile anew in each process."""

from collections.abc import Callable
from typing import Any

from numba import types
from numba.core import cgutils
from numba.extending import intrinsic


def from_kernels(function: Callable[[], None]) -> Callable[[], None]:
    """Lets kernels call a module-level function. It runs with the GIL, and what it raises ends the kernel."""

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        python = context.get_python_api(builder)
        lock = python.gil_ensure()
        module = python.import_module(context.insert_const_string(builder.module, function.__module__))
        with builder.if_then(cgutils.is_not_null(builder, module)):
            python.decref(python.call_method(module, function.__name__))
            python.decref(module)
        has_raised = cgutils.is_not_null(builder, python.err_occurred())
        python.gil_release(lock)
        with builder.if_then(has_raised, likely=False):
            context.call_conv.return_exc(builder)
        return context.get_dummy_value()

    return intrinsic(lambda typing: (types.none(), lower))
