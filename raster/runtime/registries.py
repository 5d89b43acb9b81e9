"""What Numba knows while it compiles a kernel: numbers, tuples, arrays and `math`.

Before it compiles anything, Numba imports its versions of NumPy, strings, containers and more, which takes as long as
compiling several kernels. It then looks for additions at nearly every call that it meets. Within `internals.compiling`
it does neither. For any other code it is unchanged.
"""

import functools
import importlib
from collections.abc import Callable
from typing import Any

from numba import types
from numba.core import imputils
from numba.core.registry import cpu_target
from numba.core.runtime import rtsys
from numba.core.typing import templates

from raster.runtime import internals

_TYPING = "core.typing.builtins core.typing.arraydecl core.typing.mathdecl"
_LOWERING = (
    "cpython.builtins cpython.iterators cpython.numbers cpython.rangeobj cpython.slicing cpython.tupleobj "
    "np.arrayobj cpython.mathimpl cpython.printimpl"
)


@functools.cache
def restrict() -> None:
    """Call this before the first kernel is compiled."""
    target, typing = cpu_target.target_context, cpu_target.typing_context
    registries = []
    for context, names in ((typing, _TYPING), (target, _LOWERING)):
        modules = [importlib.import_module(f"numba.{name}") for name in names.split()]
        registries += [(context, module.registry) for module in modules if hasattr(module, "registry")]
    registries += [(target, imputils.builtin_registry), (typing, templates.builtin_registry)]

    def refresh() -> None:
        for context, registry in registries:
            context.install_registry(registry)
        target.install_registry(next(iter(target._registries)))  # Intrinsics are added to whichever came first.

    resolve, known = typing.resolve_function_type, dict[tuple[Any, ...], tuple[Any, Any]]()

    def resolve_once(function: Any, arguments: Any, keywords: Any) -> Any:
        """Type inference asks again in each of its rounds."""
        if keywords or not isinstance(function, types.Function):
            return resolve(function, arguments, keywords)
        if is_plain_extremum(function, arguments):
            common = typing.unify_types(*map(types.unliteral, arguments))
            return common(*[common] * len(arguments))
        if (key := (id(function), *arguments)) not in known:
            known[key] = resolve(function, arguments, keywords), function  # which keeps its id from being reused
        return known[key][0]

    _replace_for_kernels(target, "refresh", refresh)
    _replace_for_kernels(typing, "refresh", refresh)
    _replace_for_kernels(typing, "resolve_function_type", resolve_once)
    # Some built-ins, such as `int`, go through Numba's own compiler, which links its runtime. Only then is that built.
    _replace_for_kernels(rtsys, "_init_guard", lambda: rtsys.initialize(target))


def is_plain_extremum(function: Any, arguments: Any) -> bool:
    """`min` or `max` of numbers. Numba would compile a function for each combination of their types."""
    are_numbers = len(arguments) > 1 and all(isinstance(argument, types.Number) for argument in arguments)
    return are_numbers and isinstance(function, types.Function) and function.typing_key in (min, max)


def _replace_for_kernels(context: Any, name: str, ours: Callable[..., Any]) -> None:
    theirs = getattr(context, name)
    setattr(context, name, lambda *given, **named: (ours if internals.is_compiling() else theirs)(*given, **named))
