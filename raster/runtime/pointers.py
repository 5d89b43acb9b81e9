"""Memory by address: aligned buffers, arrays at an address, prefetching and atomic counters."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from raster.runtime.instructions import BYTE, INT32, Builder, Code, call
from raster.runtime.lowering import elements_of
from raster.runtime.records import Array

_CACHE_LINE = 64


def address_of(array: Array) -> int:
    return int(array.__array_interface__["data"][0])


def aligned_empty(shape: tuple[int, ...], dtype: np.dtype[Any]) -> Array:
    """Of 32-bit elements, from the start of a cache line."""
    memory = np.empty(4 * shape[0] * shape[1] + _CACHE_LINE, np.uint8)
    return np.ndarray(shape, dtype, memory, -address_of(memory) % _CACHE_LINE)


def lane_rows(count: int, dtype: type) -> Array:
    """A flat array of `count` rows of lanes, zeroed, in which each row is a whole cache line."""
    memory = np.zeros((count + 1) * _CACHE_LINE, np.uint8)
    return memory[-address_of(memory) % _CACHE_LINE :][: count * _CACHE_LINE].view(dtype)


@intrinsic
def array_at(typing: Any, address: Any, length: Any, element: Any) -> Any:
    """The array of `length` elements at an address. Its indices are checked like any other array's."""
    result = types.Array(element.instance_type, 1, "C")

    def lower(context: Any, builder: Builder, signature: Any, values: Any) -> Code:
        array = context.make_array(result)(context, builder)
        size = context.get_constant(types.intp, result.dtype.bitwidth // 8)
        data = builder.inttoptr(values[0], array.data.type)
        context.populate_array(array, data=data, shape=[values[1]], strides=[size], itemsize=size, meminfo=None)
        return array._getvalue()

    return result(types.int64, types.int64, element), lower


@intrinsic
def take_next(typing: Any, counter: Any) -> Any:
    """`counter[0]`, which is raised by one in the same atomic step. Threads take their tasks this way."""

    def lower(context: Any, builder: Builder, signature: Any, values: Any) -> Code:
        data = elements_of(builder, values[0])[0]
        return builder.atomic_rmw("add", data, context.get_constant(counter.dtype, 1), "acq_rel")

    return counter.dtype(counter), lower


@intrinsic
def read_counter(typing: Any, counter: Any) -> Any:
    """`counter[0]`. What other threads wrote before they raised it is visible afterwards."""

    def lower(context: Any, builder: Builder, signature: Any, values: Any) -> Code:
        return builder.load_atomic(elements_of(builder, values[0])[0], "acquire", align=8)

    return counter.dtype(counter), lower


@intrinsic
def prefetch(typing: Any, array: Any, index: Any) -> Any:
    """Start to bring an element of the flattened array into the cache. It does no harm if there is no such element."""

    def lower(context: Any, builder: Builder, signature: Any, values: Any) -> None:
        data = elements_of(builder, values[0])[0]
        element = builder.bitcast(builder.gep(data, [values[1]]), BYTE.as_pointer())
        call(builder, "llvm.prefetch.p0", ir.VoidType(), element, INT32(0), INT32(3), INT32(1))  # read, keep, data

    return types.void(array, types.int64), lower
