"""Transposes between lanes, which hold one number of 16 items, and memory, where an item's numbers lie side by side."""

from collections.abc import Iterator, Sequence
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from raster.runtime import instructions
from raster.runtime.instructions import INT32, INT64, INTS, WIDTH, Builder, Code, joined, shuffle
from raster.runtime.lanes import LanesType, converted

_QUARTER = ir.VectorType(INT32, 4)


def _within_quarters(builder: Builder, a: Code, b: Code, c: Code, d: Code) -> list[Code]:
    """Transpose each quarter of the four, as a 4x4 matrix. No number leaves its 128 bits, which is the fast way."""

    def mixed(x: Code, y: Code, *picks: int) -> Code:
        return shuffle(builder, x, y, [quarter + pick for quarter in range(0, WIDTH, 4) for pick in picks])

    pairs = [[mixed(x, y, i, WIDTH + i, i + 1, WIDTH + i + 1) for x, y in ((a, b), (c, d))] for i in (0, 2)]
    return [mixed(x, y, i, i + 1, WIDTH + i, WIDTH + i + 1) for x, y in pairs for i in (0, 2)]


def _words_of(context: Any, builder: Builder, kind: Any, value: Code) -> tuple[Code, Code]:
    """An array's memory as 32-bit words, and their number."""
    array = context.make_array(kind)(context, builder, value)
    count = builder.lshr(builder.mul(array.nitems, array.itemsize), INT64(2))
    return builder.bitcast(array.data, INT32.as_pointer()), count


def _gather(builder: Builder, starts: Sequence[Code], word: Code) -> list[Code]:
    """Four words from `word` past each of 16 pointers, as four columns."""
    items = [instructions.load(builder, start, word, _QUARTER) for start in starts]
    return _within_quarters(builder, *(joined(builder, *items[i::4]) for i in range(4)))


@intrinsic
def load_columns(typing: Any, array: Any, rows: Any, first: Any) -> Any:
    """`array[rows, first : first + 4]` of a two-dimensional array of floats, as four lanes."""
    result, longs = types.UniTuple(LanesType(array.dtype), 4), ir.VectorType(INT64, WIDTH)

    def lower(context: Any, builder: Builder, signature: Any, values: Any) -> Code:
        table = context.make_array(array)(context, builder, values[0])
        height, width = cgutils.unpack_tuple(builder, table.shape)
        instructions.check_lanes(context, builder, values[1], 1, height)
        instructions.check_range(context, builder, values[2], 4, width)
        stride = builder.zext(instructions.broadcast(builder, builder.trunc(width, INT32)), longs)
        offsets = instructions.each_lane(builder, builder.mul(builder.zext(values[1], longs), stride))
        start = builder.gep(table.data, [values[2]])
        columns = _gather(builder, [builder.gep(start, [offset]) for offset in offsets], INT64(0))
        return context.make_tuple(builder, result, [builder.bitcast(each, instructions.FLOATS) for each in columns])

    return result(array, rows, types.int64), lower


def _scatter(context: Any, builder: Builder, memory: Any, first: Code, stride: Code, columns: Sequence[Code]) -> None:
    rows = _within_quarters(builder, *(builder.bitcast(column, INTS) for column in columns))
    for lane in range(WIDTH):
        start, row = builder.add(first, builder.mul(stride, INT64(lane))), rows[lane % 4]
        instructions.check_range(context, builder, start, 4, memory[1])
        instructions.store(builder, memory[0], start, shuffle(builder, row, row, range(lane & ~3, (lane | 3) + 1)))


@intrinsic
def store_columns(typing: Any, array: Any, first: Any, stride: Any, a: Any, b: Any, c: Any, d: Any) -> Any:
    """Write lane i of a, b, c and d side by side, at word `first + i * stride` of the array."""

    def lower(context: Any, builder: Builder, signature: Any, values: Any) -> None:
        _scatter(context, builder, _words_of(context, builder, array, values[0]), values[1], values[2], values[3:])

    return types.void(array, types.int64, types.int64, a, b, c, d), lower


def _fields(table: Any) -> list[tuple[Any, int]]:
    """Each field's type of number, and how many it holds if it is an array."""
    kinds = [kind for _, kind in table.dtype.members]
    return [(kind.dtype, kind.nitems) if isinstance(kind, types.NestedArray) else (kind, 0) for kind in kinds]


@intrinsic
def load_records(typing: Any, table: Any, indices: Any) -> Any:
    """The fields of 16 records, as a tuple of lanes. A field that is an array gives a tuple of its own."""
    stride, fields = table.dtype.size // 4, _fields(table)
    result = types.Tuple([types.UniTuple(LanesType(kind), n) if n else LanesType(kind) for kind, n in fields])

    def lower(context: Any, builder: Builder, signature: Any, values: Any) -> Code:
        words, count = _words_of(context, builder, table, values[0])
        first = builder.mul(values[1], instructions.constant(INTS, stride))
        instructions.check_lanes(context, builder, first, stride, count)
        records = [builder.gep(words, [start]) for start in instructions.each_lane(builder, first)]
        columns = [column for word in range(0, stride, 4) for column in _gather(builder, records, INT64(word))]

        def take(kind: Any) -> Code:
            if isinstance(kind, types.BaseTuple):
                return context.make_tuple(builder, kind, [take(member) for member in kind])
            bits = columns.pop(0)
            if kind.element.bitwidth == 64:
                bits = shuffle(builder, bits, columns.pop(0), [i // 2 + i % 2 * WIDTH for i in range(2 * WIDTH)])
            return builder.bitcast(bits, context.get_value_type(kind))

        return take(result)

    return result(table, indices), lower


def _leaves(builder: Builder, kind: Any, value: Code) -> Iterator[tuple[Any, Code]]:
    if isinstance(kind, types.BaseTuple):
        for member in zip(kind, cgutils.unpack_tuple(builder, value), strict=True):
            yield from _leaves(builder, *member)
    else:
        yield kind, value


@intrinsic
def put_records(typing: Any, table: Any, first: Any, fields: Any) -> Any:
    """Write 16 records from nested tuples of their fields' lanes, in order."""
    stride, elements = table.dtype.size // 4, [kind for kind, count in _fields(table) for _ in range(count or 1)]

    def lower(context: Any, builder: Builder, signature: Any, values: Any) -> None:
        leaves, memory = list(_leaves(builder, fields, values[2])), _words_of(context, builder, table, values[0])
        start = builder.mul(values[1], INT64(stride))
        columns: list[Code] = []
        for (kind, value), element in zip(leaves, elements, strict=True):
            value, count = converted(context, builder, value, kind, LanesType(element)), element.bitwidth // 32
            words = builder.bitcast(value, ir.VectorType(INT32, count * WIDTH))
            columns += [shuffle(builder, words, words, range(i, count * WIDTH, count)) for i in range(count)]
        for word in range(0, len(columns), 4):
            four = (columns[word:] * 4)[:4]  # Past the fields lies padding.
            _scatter(context, builder, memory, builder.add(start, INT64(word)), INT64(stride), four)

    return types.void(table, types.int64, fields), lower


@intrinsic
def transpose_quarters(typing: Any, a: Any, b: Any, c: Any, d: Any) -> Any:
    """Four lanes, of which the i-th holds the i-th quarters of a, b, c and d."""

    def lower(context: Any, builder: Builder, signature: Any, values: Any) -> Code:
        halves = joined(builder, *values[:2]), joined(builder, *values[2:])
        picks = [[WIDTH * operand + 4 * quarter + i for operand in range(4) for i in range(4)] for quarter in range(4)]
        return context.make_tuple(builder, signature.return_type, [shuffle(builder, *halves, pick) for pick in picks])

    return types.UniTuple(a, 4)(a, b, c, d), lower
