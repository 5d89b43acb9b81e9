"""The kernel decorator, which holds Numba's options, and the link between Numba and the kernel cache.

Kernels run without Numba's reference counting. They cannot allocate, and in return passing an array costs no atomic
operation. None uses `fastmath`, so their arithmetic is IEEE's on every processor.
"""

import functools
import hashlib
import importlib
import inspect
import logging
import pickle
import re
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, overload

from raster.runtime import internals

# isort: split
import llvmlite.binding
import numpy as np
from numba.core import caching, cgutils, compiler, registry, serialize
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import intrinsic, register_jitable

from raster.runtime import cache, interrupts, machine
from raster.runtime.compilation import InlineCompiler, KernelCompiler
from raster.runtime.records import type_of
from raster.runtime.stack import with_room

Function = TypeVar("Function", bound=Callable[..., Any])
Types = tuple[Any, ...]

_OPTIONS = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_IMPORT = re.compile(r"^from (raster[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_unregistered: list[Callable[..., Any]] = []  # inline kernels, which Numba is told of only if it has to compile
_called_by_name: dict[str, tuple[str, str, Types]] = {}  # each symbol's kernel: its module, name and argument types


@overload
def kernel(function: Function, /) -> Function: ...
@overload
def kernel(*, inline: bool = False, separate: bool = False, variant: str = "") -> Callable[[Function], Function]: ...
def kernel(function: Any = None, /, *, inline: bool = False, separate: bool = False, variant: str = "") -> Any:
    """Compile a function when it is first called. It releases the GIL, and its code is cached on disk.

    inline: a helper that becomes part of each kernel that calls it. Called from Python, it runs as plain Python.
    separate: compiled once on its own, for other kernels to call. Python cannot call it.
    variant: distinguishes this closure from others with the same source.
    """
    if function is None:
        return functools.partial(kernel, inline=inline, separate=separate, variant=variant)
    if inline:
        _unregistered.append(function)
        return function
    if variant:  # Numba links by name, and numbers its functions anew in each process.
        function.__qualname__ += f"_{variant}"
    options = {"nogil": True, "no_cpython_wrapper": separate, **_OPTIONS}
    compiled = _Dispatcher(
        function, locals={}, targetoptions={"nopython": True, **options}, pipeline_class=KernelCompiler
    )
    compiled._cache = _KernelCache(function, variant)
    return _callable_by_name(compiled) if separate else compiled


class _Dispatcher(registry.CPUDispatcher):
    def compile(self, types: Types) -> Any:
        """Load the kernel, or compile it. If another process is doing just that, wait for it instead."""
        if types in self.overloads:
            return self.overloads[types].entry_point
        with global_compiler_lock, internals.compiling(), cache.claimed(self._cache.key(types)), interrupts.deferred():
            return with_room(functools.partial(super().compile, types))

    def typeof_pyval(self, value: Any) -> Any:
        return type_of(value) if type(value) is np.ndarray else super().typeof_pyval(value)


def code_address(callee: Any, types: Types) -> int:
    """Where a separate kernel's code is, for arguments of the given Numba types. It is compiled or loaded first."""
    callee.compiled.compile(types)
    result = callee.compiled.overloads[types]
    return int(result.library.get_pointer_to_function(result.fndesc.llvm_func_name))


def emit_call(context: Any, builder: Any, function: Any, result: Any, types: Types, values: Any) -> Any:
    """Call compiled code the way Numba does, so that an exception, as from bounds checking, is passed on."""
    status, value = context.call_conv.call_function(builder, function, result, types, values)
    with builder.if_then(status.is_error, likely=False):
        context.call_conv.return_status_propagate(builder, status)
    return value


def _callable_by_name(compiled: Any) -> Any:
    def typed(typing: Any, *types: Any) -> Any:
        symbol = _publish(callee, types)
        result = compiled.overloads[types].signature.return_type

        def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            type = context.call_conv.get_function_type(result, types)
            function = cgutils.get_or_insert_function(builder.module, type, symbol)
            return emit_call(context, builder, function, result, types, values)

        return result(*types), lower

    callee = as_intrinsic(typed, compiled.py_func)
    callee.compiled = compiled
    return callee


def as_intrinsic(typed: Callable[..., Any], function: Callable[..., Any]) -> Any:
    """Numba's `intrinsic` for a `typed(typing, *types)` that stands for `function` and has its parameters."""
    typing = inspect.Parameter("_typing", inspect.Parameter.POSITIONAL_OR_KEYWORD)
    parameters = inspect.signature(function).parameters.values()
    typed.__signature__ = inspect.Signature([typing, *parameters])  # type: ignore[attr-defined]
    return intrinsic(typed)


def _publish(callee: Any, types: Types) -> str:
    """Give a separate kernel a symbol that is the same in every process, so that cached callers find it."""
    symbol = callee.compiled._cache.key(types).replace("-", "_")
    llvmlite.binding.add_symbol(symbol, code_address(callee, types))
    _called_by_name[symbol] = callee.compiled.py_func.__module__, callee.compiled.py_func.__name__, types
    return symbol


class _KernelCache(caching.NullCache):
    """Numba's own cache misses a change in a callee's file, and fails where no folder is writable. This does not."""

    def __init__(self, function: Any, variant: str) -> None:
        self._module = function.__module__
        self._name = function.__name__
        self._variant = variant
        self._sources = _sources_digest(self._module)  # Now, while the files are still those that were imported.

    def key(self, types: Types) -> str:
        identity = (machine.identity(), self._module, self._sources, self._variant, str(types))
        return f"{self._name}-{hashlib.sha256(repr(identity).encode()).hexdigest()[:32]}"

    def load_overload(self, types: Types, context: Any) -> Any:
        payload = cache.read(self.key(types))
        if payload is None:
            _announce_compiling()
            while _unregistered:
                register_jitable(forceinline=True, pipeline_class=InlineCompiler, **_OPTIONS)(_unregistered.pop())
            return None
        callees, code = pickle.loads(payload)
        for module, name, callee_types in callees:
            _publish(getattr(importlib.import_module(module), name), callee_types)
        return compiler.CompileResult._rebuild(context, *code)

    def save_overload(self, types: Types, result: Any) -> None:
        # `print` needs the environment of the function that it stands in, and inline helpers have not set theirs.
        for environment in result._find_referenced_environments():
            result.codegen.set_env(environment.env_name, environment)
        if not result.library.has_dynamic_globals:
            symbols = [function.name for function in result.library._final_module.functions]
            callees = [_called_by_name[symbol] for symbol in symbols if symbol in _called_by_name]
            cache.write(self.key(types), serialize.dumps((callees, result._reduce())))


@functools.cache
def _announce_compiling() -> None:
    outlook = "later runs will load them from the cache"
    if not cache.is_writable():
        reason = f"{root} cannot be written" if (root := cache.folder()) else "there is no home folder"
        outlook = f"{reason}, so every run will do so again. Set RASTER_CACHE_DIR to a writable folder"
    logging.getLogger("raster").info("compiling kernels for this machine; %s", outlook)
    for listener in cache.when_compiling_starts:
        listener()


@functools.cache
def _sources_digest(module: str) -> str:
    """A hash of a module's source and of all of ours that it imports, however indirectly."""
    reached, pending = set(), {module}
    while pending:
        reached |= pending
        pending = {imported for name in pending for imported in _read(name)[1]} - reached
    return hashlib.sha256("".join(_read(name)[0] for name in sorted(reached)).encode()).hexdigest()


@functools.cache
def _read(module: str) -> tuple[str, list[str]]:
    """The hash of a module's own source, and the modules of ours that it imports."""
    source = Path(sys.modules[module].__file__ or "").read_text(encoding="utf-8")
    names = []
    for parent, members in _IMPORT.findall(source):
        names += [parent, *(f"{parent}.{member}" for member in re.findall(r"\w+", members))]
    imported = [name for name in names if name in sys.modules and not hasattr(sys.modules[name], "__path__")]
    return hashlib.sha256(source.encode()).hexdigest(), imported
