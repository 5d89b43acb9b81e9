"""Numba's compiler, cut down to what kernels need, since a first run waits for it.

By default, Numba optimises and compiles a function again for each caller above it. Here that happens once: an inline
helper is optimised only within its caller. Kernels use neither reference counts nor closures nor array expressions, so
the passes for those are left out.
"""

from types import SimpleNamespace
from typing import Any

from numba.core import codegen, compiler

from raster.runtime import interrupts

_UNUSED_PASSES = {
    "with_lifting", "inline_closure_likes", "rewrite_semantic_constants", "dead_branch_prune", "Rewrite dynamic raises",
    "make_function_op_code_to_jit_function", "inline_inlinables", "find_literally", "literal_unroll",
    "LiteralPropagation", "inline_overloads", "nopython_rewrites", "nopython_supported_feature_validation",
    "ir_legalization", "dump_parfor_diagnostics",
}  # fmt: skip


class _KernelLibrary(codegen.JITCodeLibrary):
    """One run of LLVM's optimiser, instead of three. Kernels are written in lanes, so it need not vectorise."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        builder = self._codegen._pass_builder(loop_vectorize=False, slp_vectorize=False)
        builder.getModulePassManager().run(self._final_module, builder)


class _InlineLibrary(_KernelLibrary):
    """Code that is only ever linked into other code."""

    codegen = SimpleNamespace(set_env=lambda name, environment: None)  # The cache does this instead.

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        return 0


class KernelCompiler(compiler.Compiler):
    library = _KernelLibrary

    def compile_extra(self, function: Any) -> Any:
        interrupts.checkpoint()
        self.state.library = self.library(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)

    def define_pipelines(self) -> list[Any]:
        (pipeline,) = super().define_pipelines()
        pipeline.passes = [each for each in pipeline.passes if each[0].name() not in _UNUSED_PASSES]
        return [pipeline]


class InlineCompiler(KernelCompiler):
    library = _InlineLibrary
