"""Indirect calls between kernels, so that each is compiled alone, and only if a scene needs it."""

from collections.abc import Callable
from typing import Any

import llvmlite.binding
import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from raster.runtime.instructions import INT64, Builder, Code
from raster.runtime.jit import Function, as_intrinsic, code_address, emit_call, kernel
from raster.runtime.pointers import address_of

_VARIANTS = 8


def on_demand(function: Function) -> Function:
    """A kernel that other kernels call by name, but that is compiled only when it is passed to `prepare`.

    If its last argument is an integer, below 8, it is compiled once for each value, as a constant.
    """
    entry_points = np.zeros(_VARIANTS, np.int64)
    symbol = f"{function.__module__}.{function.__name__}".replace(".", "_")
    llvmlite.binding.add_symbol(symbol, address_of(entry_points))

    def typed(typing: Any, *given: Any) -> Any:
        has_variant = isinstance(given[-1], types.Integer)
        kinds = (*given[:-1], types.int64) if has_variant else given

        def lower(context: Any, builder: Builder, signature: Any, values: Any) -> None:
            module = builder.module
            table = module.globals.get(symbol) or ir.GlobalVariable(module, ir.ArrayType(INT64, _VARIANTS), symbol)
            address = builder.load(builder.gep(table, [INT64(0), values[-1] if has_variant else INT64(0)]))
            with builder.if_then(builder.icmp_signed("==", address, INT64(0)), likely=False):
                context.call_conv.return_user_exc(builder, RuntimeError, (f"{function.__name__} was not prepared",))
            _call(context, builder, address, kinds, values)

        return types.void(*kinds), lower

    stub = as_intrinsic(typed, function)
    stub.separate, stub.entry_points = kernel(separate=True)(function), entry_points
    return stub


def prepare(stub: Callable[..., None], kinds: tuple[Any, ...], variant: int = 0) -> None:
    """Compile or load an `on_demand` kernel, for arguments of these Numba types and then `variant`, if it has one."""
    entry_points, separate = stub.entry_points, stub.separate  # type: ignore[attr-defined]
    if not entry_points[variant]:
        entry_points[variant] = code_address(separate, (*kinds, types.literal(variant)) if variant else kinds)


@intrinsic
def call_at(typing: Any, address: Any, arguments: Any) -> Any:
    """Call the kernel at a `code_address` with a tuple of arguments, of the types that it was compiled for."""

    def lower(context: Any, builder: Builder, signature: Any, values: Any) -> None:
        operands = [builder.extract_value(values[1], number) for number in range(len(arguments))]
        _call(context, builder, values[0], tuple(arguments), operands)

    return types.void(types.int64, arguments), lower


def _call(context: Any, builder: Builder, address: Code, kinds: tuple[Any, ...], values: Any) -> None:
    function = builder.inttoptr(address, context.call_conv.get_function_type(types.none, kinds).as_pointer())
    emit_call(context, builder, function, types.none, kinds, values)
