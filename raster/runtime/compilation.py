"""Numba's compiler, cut down to what kernels need, since a first run waits for it.

By default, Numba links, optimises and compiles a function again for each caller above it. Here that happens once, in
the kernel that an inline helper ends up in. Kernels use neither reference counts nor closures nor array expressions,
so only the passes in `_run_passes` are needed. registries.py and lowering.py shorten two of those.
"""

from types import SimpleNamespace
from typing import Any

import llvmlite.binding
from numba.core import cgutils, codegen, compiler, typed_passes, untyped_passes

from raster.runtime import interrupts, registries
from raster.runtime.lowering import KernelLower


class _InlineLibrary(codegen.JITCodeLibrary):
    """Code that is only ever linked into other code."""

    codegen = SimpleNamespace(set_env=lambda name, environment: None)  # The cache does this instead.

    def add_ir_module(self, module: Any) -> None:
        self._final_module = llvmlite.binding.parse_assembly(cgutils.normalize_ir_text(str(module)))
        for function in self._final_module.functions:
            if not function.is_declaration and function.linkage == llvmlite.binding.Linkage.external:
                function.linkage = "linkonce_odr"  # It is dropped once it has been inlined.

    def finalize(self) -> None:
        self._shared_module, self._finalized = self._final_module, True

    def get_pointer_to_function(self, name: str) -> int:
        return 0


class _KernelLibrary(codegen.JITCodeLibrary):
    """One run of LLVM's optimiser, instead of three. Kernels are written in lanes, so it need not vectorise."""

    def finalize(self) -> None:
        """Each helper is linked once, after all its callers, since the linker takes only what is called so far."""
        order: dict[Any, None] = {}

        def visit(library: Any) -> None:
            for callee in library._linking_libraries if library is self or isinstance(library, _InlineLibrary) else ():
                if callee not in order:
                    visit(callee)
                    order[callee] = None

        visit(self)
        self._linking_libraries = list(reversed(order))
        super().finalize()

    def serialize_using_object_code(self) -> tuple[Any, ...]:
        """Numba would add the bitcode, which is slow to read. Kernels call each other by name, so names will do."""
        names = [function.name for function in self.get_defined_functions()]
        stubs = llvmlite.binding.parse_assembly("".join(f'define void @"{name}"() {{ret void}}' for name in names))
        return self.name, "object", (self._get_compiled_object(), stubs.as_bitcode())

    def _optimize_functions(self, module: Any) -> None:
        pass

    def _optimize_final_module(self) -> None:
        builder = self._codegen._pass_builder(loop_vectorize=False, slp_vectorize=False)
        builder.getModulePassManager().run(self._final_module, builder)


class _Lowering(typed_passes.NativeLowering):
    lowering_class = KernelLower


class KernelCompiler(compiler.Compiler):
    library: type = _KernelLibrary

    def __init__(self, *arguments: Any) -> None:
        registries.restrict()
        super().__init__(*arguments)

    def compile_extra(self, function: Any) -> Any:
        interrupts.checkpoint()
        self.state.library = self.library(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)

    def define_pipelines(self) -> list[Any]:
        return [SimpleNamespace(pipeline_name="kernel", exec_times={}, run=_run_passes)]


def _run_passes(state: Any) -> None:
    for kind in (untyped_passes.TranslateByteCode, untyped_passes.FixupArgs, untyped_passes.GenericRewrites):
        kind().run_pass(state)
    untyped_passes.ReconstructSSA().run_pass(state)
    typed_passes.NopythonTypeInference().run_pass(state)
    state.func_ir = typed_passes.PreLowerStripPhis()._strip_phi_nodes(state.func_ir)
    _Lowering().run_pass(state)
    typed_passes.NoPythonBackend().run_pass(state)


class InlineCompiler(KernelCompiler):
    library = _InlineLibrary
