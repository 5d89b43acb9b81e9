"""Lanes: sixteen float32, int32 or bool as one value in a kernel. They hold 16 vertices, or a block of 4x4 pixels.

Python's operators work lane by lane, and a scalar operand is broadcast to all lanes. Arrays of lanes
are ordinary arrays, read and written in rows of 16 elements.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import box, intrinsic, lower_builtin, models, register_model

from raster.runtime import instructions
from raster.runtime.instructions import INT32, WIDTH, Builder, Code, emit

Lanes: TypeAlias = Any  # for annotations: lanes of numbers
Mask: TypeAlias = Any  # and of booleans


class _LanesType(types.Type):
    def __init__(self, element: Any) -> None:
        self.element = element
        super().__init__(f"lanes({element})")


_FLOATS, _INTS, _MASK = (_LanesType(element) for element in (types.float32, types.int32, types.boolean))
_VECTORS = {_FLOATS: instructions.FLOATS, _INTS: instructions.INTS, _MASK: instructions.MASK}


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, type: _LanesType) -> None:
        super().__init__(manager, type, _VECTORS[type])


@box(_LanesType)
def _box(type: _LanesType, lanes: Code, call: Any) -> Any:
    """Lanes as a tuple, for `print`."""
    kind, items = (
        types.UniTuple(type.element, WIDTH),
        [call.builder.extract_element(lanes, INT32(i)) for i in range(WIDTH)],
    )
    return call.box(kind, call.context.make_tuple(call.builder, kind, items))


def _common(*operands: Any) -> _LanesType:
    """The lanes' type among the operands; if all are plain numbers, that which holds the first."""
    plain = _FLOATS if isinstance(operands[0], types.Float) else _INTS
    return next((operand for operand in operands if isinstance(operand, _LanesType)), plain)


def _widened(context: Any, builder: Builder, value: Code, given: Any, wanted: _LanesType) -> Code:
    if isinstance(given, _LanesType):
        if given != wanted:
            raise TypeError(f"{given} cannot stand in for {wanted}")
        return value
    return instructions.broadcast(builder, context.cast(builder, value, given, wanted.element))


def _lowering(operation: str) -> Callable[..., Code]:
    def lower(context: Any, builder: Builder, signature: Any, values: Any) -> Code:
        conditions = int(operation == "select")
        common = _common(*signature.args[conditions:])
        wanted = [_MASK] * conditions + [common] * (len(values) - conditions)
        operands = [_widened(context, builder, *each) for each in zip(values, signature.args, wanted, strict=True)]
        return operands[0] if operation == "broadcast" else emit(builder, operation, *operands)

    return lower


def _define_operator(function: Any, operation: str, result: _LanesType | None = None) -> None:
    @infer_global(function)
    class _Template(AbstractTemplate):
        def generic(self, operands: Any, keywords: Any) -> Any:
            if any(isinstance(operand, _LanesType) for operand in operands):
                return (result or _common(*operands))(*operands)
            return None

    plain = (types.Number, types.Boolean)
    pairs = [(_LanesType, _LanesType), *((_LanesType, other) for other in plain), *((x, _LanesType) for x in plain)]
    for operands in [(_LanesType,)] if operation in ("neg", "not", "abs") else pairs:
        lower_builtin(function, *operands)(_lowering(operation))


for _name, _operation in {
    "add": "add", "sub": "sub", "mul": "mul", "truediv": "div", "and": "and", "or": "or", "xor": "xor",
    "lshift": "shl", "rshift": "shr",
}.items():  # fmt: skip
    _define_operator(getattr(operator, f"__{_name}__"), _operation)
    _define_operator(getattr(operator, f"__i{_name}__"), _operation)
for _name in ("lt", "le", "gt", "ge", "eq", "ne"):
    _define_operator(getattr(operator, _name), _name, _MASK)
_define_operator(operator.neg, "neg")
_define_operator(operator.invert, "not")
_define_operator(abs, "abs")


def _unary(operation: str, result: _LanesType | None = None) -> Any:
    return intrinsic(lambda typing, a: ((result or _common(a))(a), _lowering(operation)))


def _binary(operation: str) -> Any:
    return intrinsic(lambda typing, a, b: (_common(a, b)(a, b), _lowering(operation)))


broadcast = _unary("broadcast")  # a scalar in every lane
sqrt = _unary("sqrt")
rint = _unary("rint")  # to the nearest whole number, halves to even
truncate = _unary("truncate", _INTS)  # floats that are known to fit, towards zero
to_float = _unary("to_float", _FLOATS)
minimum = _binary("min")  # the second operand where either is NaN
maximum = _binary("max")


@intrinsic
def select(typing: Any, mask: Any, a: Any, b: Any) -> Any:
    """`a` in the lanes of the mask, and `b` in the others."""
    return _common(a, b)(mask, a, b), _lowering("select")


@intrinsic
def multiply_add(typing: Any, a: Any, b: Any, c: Any) -> Any:
    """a * b + c, in one instruction and with one rounding where the processor can. Not for coverage or depth."""
    return _FLOATS(a, b, c), _lowering("multiply_add")


@intrinsic
def lane_numbers(typing: Any) -> Any:
    """0, 1, ... 15."""
    return _INTS(), lambda context, builder, signature, values: ir.Constant(instructions.INTS, list(range(WIDTH)))


@intrinsic
def bits_of(typing: Any, mask: Any) -> Any:
    """A mask as an integer whose bit i is lane i."""

    def lower(context: Any, builder: Builder, signature: Any, values: Any) -> Code:
        return builder.zext(builder.bitcast(values[0], ir.IntType(WIDTH)), instructions.INT64)

    return types.int64(_MASK), lower


@intrinsic
def mask_of(typing: Any, bits: Any) -> Any:
    def lower(context: Any, builder: Builder, signature: Any, values: Any) -> Code:
        return builder.bitcast(builder.trunc(values[0], ir.IntType(WIDTH)), instructions.MASK)

    return _MASK(types.int64), lower


@intrinsic
def first_lane(typing: Any, bits: Any) -> Any:
    """The lowest bit that is set. There must be one."""
    return types.int64(types.int64), lambda context, builder, _, values: builder.cttz(values[0], instructions.BIT(1))


@intrinsic
def lane(typing: Any, lanes: Any, number: Any) -> Any:
    def lower(context: Any, builder: Builder, signature: Any, values: Any) -> Code:
        return builder.extract_element(values[0], builder.and_(values[1], values[1].type(WIDTH - 1)))

    return lanes.element(lanes, types.int64), lower


def permutation(source: Callable[[int], int]) -> Any:
    """A function of lanes whose result has, in lane i, the operand's lane `source(i)`."""

    def lower(context: Any, builder: Builder, signature: Any, values: Any) -> Code:
        return instructions.shuffle(builder, values[0], values[0], [source(number) for number in range(WIDTH)])

    return intrinsic(lambda typing, lanes: (lanes(lanes), lower))


def _span(context: Any, builder: Builder, signature: Any, values: Any, first: Code, count: int) -> Code:
    """The elements of the first operand, a contiguous array of which `count` from `first` are about to be used."""
    array = context.make_array(signature.args[0])(context, builder, values[0])
    instructions.check_range(context, builder, first, count, array.nitems)
    return array.data


@intrinsic
def load(typing: Any, array: Any, row: Any) -> Any:
    result = _common(array.dtype)

    def lower(context: Any, builder: Builder, signature: Any, values: Any) -> Code:
        first = builder.mul(values[1], values[1].type(WIDTH))
        data = _span(context, builder, signature, values, first, WIDTH)
        return instructions.load(builder, data, first, _VECTORS[result])

    return result(array, types.int64), lower


def _storing(step: int) -> Any:
    def lower(context: Any, builder: Builder, signature: Any, values: Any) -> None:
        first = builder.mul(values[1], values[1].type(step))
        value = _widened(context, builder, values[2], signature.args[2], _common(signature.args[0].dtype))
        instructions.store(builder, _span(context, builder, signature, values, first, WIDTH), first, value)

    return intrinsic(lambda typing, array, index, lanes: (types.void(array, types.int64, lanes), lower))


store = _storing(WIDTH)  # store(array, row, lanes)
store_run = _storing(1)  # the same, at any element of the flattened array


@intrinsic
def transpose_quarters(typing: Any, a: Any, b: Any, c: Any, d: Any) -> Any:
    """Four lanes, of which the i-th holds the i-th quarters of a, b, c and d."""

    def lower(context: Any, builder: Builder, signature: Any, values: Any) -> Code:
        halves = [instructions.shuffle(builder, x, y, range(2 * WIDTH)) for x, y in (values[:2], values[2:])]
        picks = [[WIDTH * operand + 4 * quarter + i for operand in range(4) for i in range(4)] for quarter in range(4)]
        rows = [instructions.shuffle(builder, halves[0], halves[1], pick) for pick in picks]
        return context.make_tuple(builder, signature.return_type, rows)

    return types.UniTuple(a, 4)(a, b, c, d), lower


@intrinsic
def store_columns(typing: Any, array: Any, first: Any, stride: Any, a: Any, b: Any, c: Any, d: Any) -> Any:
    """Write lane i of a, b, c and d side by side, at element `first + i * stride` of the flattened array."""

    def lower(context: Any, builder: Builder, signature: Any, values: Any) -> None:
        columns = [builder.bitcast(column, instructions.INTS) for column in values[3:]]
        halves = [instructions.shuffle(builder, x, y, range(2 * WIDTH)) for x, y in (columns[:2], columns[2:])]
        for quarter in range(0, WIDTH, 4):
            pick = [WIDTH * column + quarter + row for row in range(4) for column in range(4)]
            rows = instructions.shuffle(builder, halves[0], halves[1], pick)
            for row in range(4):
                start = builder.add(values[1], builder.mul(values[2], values[2].type(quarter + row)))
                words = instructions.shuffle(builder, rows, rows, range(4 * row, 4 * row + 4))
                instructions.store(builder, _span(context, builder, signature, values, start, 4), start, words)

    return types.void(array, types.int64, types.int64, a, b, c, d), lower


@intrinsic
def gather(typing: Any, array: Any, indices: Any) -> Any:
    """`array[indices]`."""
    result = _common(array.dtype)

    def lower(context: Any, builder: Builder, signature: Any, values: Any) -> Code:
        table = context.make_array(array)(context, builder, values[0])
        instructions.check_lanes(context, builder, values[1], 1, table.nitems)
        return builder.bitcast(instructions.gather(builder, table.data, values[1], INT32), _VECTORS[result])

    return result(array, _INTS), lower
