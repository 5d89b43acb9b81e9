"""The one decorator that holds Numba's options, and the link between Numba and the kernel cache.

Kernels run without Numba's reference counting. They cannot allocate, and in return passing an array costs no atomic
operation. None uses `fastmath`, so their arithmetic is IEEE's on every processor.
"""

import functools
import hashlib
import logging
import pickle
import re
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, overload

import numba
from numba.core import caching, compiler, serialize
from numba.extending import register_jitable

from raster import cache

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_IMPORT = re.compile(r"^from (raster[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


@overload
def kernel(function: Function, /) -> Function: ...
@overload
def kernel(*, inline: bool = False, stage: bool = False, variant: str = "") -> Callable[[Function], Function]: ...
def kernel(function: Any = None, /, *, inline: bool = False, stage: bool = False, variant: str = "") -> Any:
    """Compile a function when it is first called. It releases the GIL, and its code is cached on disk.

    inline: a helper that becomes part of each kernel that calls it. Called from Python, it runs as plain Python.
    stage: only kernels call it, by name or by address. It gets no entry from Python, which saves compile time.
    variant: what tells this closure from others with the same source.
    """
    if function is None:
        return functools.partial(kernel, inline=inline, stage=stage, variant=variant)
    if inline:
        return register_jitable(forceinline=True, **_OPTIONS)(function)
    if variant:  # Numba links by name, and numbers its functions anew in each process.
        function.__qualname__ += f"_{variant}"
    compiled = numba.njit(nogil=True, no_cpython_wrapper=stage, **_OPTIONS)(function)
    compiled._cache = _KernelCache(function, variant)
    return compiled


class _KernelCache(caching.NullCache):
    """Numba's own cache misses a change in a callee's file, and fails where no folder is writable. This does not."""

    def __init__(self, function: Any, variant: str) -> None:
        self._module = function.__module__
        self._name = function.__name__
        self._variant = variant

    def _key(self, signature: Any, codegen: Any) -> str:
        machine = (numba.__version__, sys.version, codegen.magic_tuple(), numba.config.BOUNDSCHECK)
        identity = (machine, self._module, _sources_digest(self._module), self._variant, str(signature))
        return f"{self._name}-{hashlib.sha256(repr(identity).encode()).hexdigest()[:32]}"

    def load_overload(self, signature: Any, context: Any) -> Any:
        payload = cache.read(self._key(signature, context.codegen()))
        if payload is None:
            _announce_compiling()
            return None
        return compiler.CompileResult._rebuild(context, *pickle.loads(payload))

    def save_overload(self, signature: Any, result: Any) -> None:
        if not result.library.has_dynamic_globals:
            cache.write(self._key(signature, result.codegen), serialize.dumps(result._reduce()))


@functools.cache
def _announce_compiling() -> None:
    logging.getLogger("raster").info("compiling kernels for this machine; later runs will load them from the cache")


@functools.cache
def _sources_digest(module: str) -> str:
    """A hash of a module's source and of all of ours that it imports, however indirectly."""
    sources: dict[str, str] = {}
    pending = [module]
    while pending:
        name = pending.pop()
        if name not in sources and name in sys.modules:
            sources[name] = _source(name)
            for parent, members in _IMPORT.findall(sources[name]):
                pending += [parent] if parent != "raster" else []
                pending += [f"{parent}.{member}" for member in re.findall(r"\w+", members)]
    return hashlib.sha256(repr(sorted(sources.items())).encode()).hexdigest()


@functools.cache
def _source(module: str) -> str:
    return Path(sys.modules[module].__file__ or "").read_text(encoding="utf-8")
