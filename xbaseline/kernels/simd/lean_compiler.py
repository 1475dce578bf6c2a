"""Numba's compiler, less the work that our kernels do not need.

Numba optimises each function that a kernel calls and turns it into machine code, and then does both again
as part of the kernel. Here they are done once, for the whole kernel.

This rests on Numba's private names. If one has gone, its plain compiler takes over, with equal results.
"""

from types import SimpleNamespace
from typing import Any

from llvmlite import binding
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

from ... import collector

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


class _LeanCompiler(Compiler):
    def define_pipelines(self) -> list[Any]:
        pipelines = super().define_pipelines()
        for each in pipelines:
            each.passes = [step for step in each.passes if step[0].name() not in _IDLE_PASSES]
            each.finalize()
        return pipelines


class KernelCompiler(Compiler):
    library_class = _KernelLibrary
    is_lean = True

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._arguments = arguments

    def _compile_lean(self, function: Any) -> Any:
        typing_context, context, _, *others = self._arguments
        library = self.library_class(context.codegen(), "xbaseline")
        library.enable_object_caching()
        return _LeanCompiler(typing_context, context, library, *others).compile_extra(function)

    def compile_extra(self, function: Any) -> Any:
        with collector.paused():
            if KernelCompiler.is_lean:
                try:
                    return self._compile_lean(function)
                except (AttributeError, TypeError):  # a fault of the kernel's own is raised again below
                    KernelCompiler.is_lean = False
            return super().compile_extra(function)


class InnerCompiler(KernelCompiler):
    library_class = _InnerLibrary
