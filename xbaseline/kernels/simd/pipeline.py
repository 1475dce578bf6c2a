"""Numba's compiler, less the work that our kernels do not need.

Numba optimises each function that a kernel calls and turns it into machine code, and then does both again
as part of the kernel. Here they are done once, for the whole kernel.
"""

import gc
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

from llvmlite import binding
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.extending import overload

# They serve `with`, closures, arithmetic on whole arrays, and reference counts. Kernels have none.
_IDLE_PASSES = {
    "with_lifting",
    "inline_closure_likes",
    "inline_inlinables",
    "nopython_rewrites",
    "ir_legalization",
}


class _KernelLibrary(JITCodeLibrary):
    def add_ir_module(self, module: Any) -> None:
        """The wrapper that unpacks Python's arguments is long, and runs only once a call."""
        for function in module.functions:
            if module.name == "wrapper" and not function.is_declaration:
                function.attributes.add("noinline")
                function.attributes.add("optnone")
        super().add_ir_module(module)

    def _optimize_functions(self, module: Any) -> None:
        """The passes over the whole module include these."""
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        """In one go. Numba's first round only serves to prune reference counts."""
        tuning = binding.create_pipeline_tuning_options(speed_level=3)
        tuning.loop_vectorization = True
        tuning.slp_vectorization = False
        tuning.loop_unrolling = False  # slow to do, and of no use on rows of lanes
        builder = binding.create_pass_builder(self._codegen._tm, tuning)
        builder.getModulePassManager().run(self._final_module, builder)


class _InnerLibrary(_KernelLibrary):
    """Is only ever linked into kernels."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0

    @property
    def codegen(self) -> Any:
        """Without machine code there is no place for a Python environment, which none of ours uses."""
        return SimpleNamespace(set_env=lambda name, environment: None)


class KernelCompiler(Compiler):
    library_class = _KernelLibrary

    def __init__(self, typing_context: Any, context: Any, library: Any, *others: Any) -> None:
        own = self.library_class(context.codegen(), "xbaseline")
        own.enable_object_caching()
        super().__init__(typing_context, context, own, *others)

    def define_pipelines(self) -> list[Any]:
        pipelines = super().define_pipelines()
        for each in pipelines:
            each.passes = [step for step in each.passes if step[0].name() not in _IDLE_PASSES]
            each.finalize()
        return pipelines

    def compile_extra(self, function: Any) -> Any:
        """Numba makes so many objects that the collector would sweep all of xarray's again and again."""
        was_enabled = gc.isenabled()
        gc.disable()
        try:
            return super().compile_extra(function)
        finally:
            if was_enabled:
                gc.enable()


class InnerCompiler(KernelCompiler):
    library_class = _InnerLibrary


# No reference counts, which are slow to run and to compile. So kernels are given all their arrays.
OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}
INNER_OPTIONS = {"no_cpython_wrapper": True, "pipeline_class": InnerCompiler}


def chosen_by_types(choose: Callable[..., Callable[..., Any]]) -> Callable[..., Any]:
    """A helper with several versions. `choose` gets the types of its arguments, and returns a plain function.

    Only the version in use is compiled.
    """

    def stub(*arguments: Any) -> Any:
        raise TypeError(f"{choose.__name__} can only be called from a kernel")

    options = {**OPTIONS, **INNER_OPTIONS, "forceinline": True}
    overload(stub, jit_options=options, strict=False)(choose)
    return stub
