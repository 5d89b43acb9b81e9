"""Lanes: sixteen numbers or booleans as one value in a kernel. They hold 16 vertices or primitives, or 4x4 pixels.

Python's operators, `min` and `max` work lane by lane, and a scalar operand is broadcast to all lanes. So an inline
kernel without branches takes single numbers or lanes alike. Arrays of lanes are ordinary arrays, in rows of 16.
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
from raster.runtime.lowering import elements_of

Lanes: TypeAlias = Any  # for annotations: lanes of numbers
Mask: TypeAlias = Any  # and of booleans


class LanesType(types.Type):
    def __init__(self, element: Any) -> None:
        self.element = element
        super().__init__(f"lanes({element})")


_FLOATS, _INTS, _MASK = (LanesType(element) for element in (types.float32, types.int32, types.boolean))
_VECTORS = {_FLOATS: instructions.FLOATS, _INTS: instructions.INTS}
_VECTORS[LanesType(types.float64)] = instructions.DOUBLES


@register_model(LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, type: LanesType) -> None:
        super().__init__(manager, type, instructions.mask_type() if type == _MASK else _VECTORS[type])


@box(LanesType)
def _box(type: LanesType, lanes: Code, call: Any) -> Any:
    """Lanes as a tuple, for `print`."""
    lanes = instructions.bits_in(call.builder, lanes) if type == _MASK else lanes
    kind, items = (
        types.UniTuple(type.element, WIDTH),
        [call.builder.extract_element(lanes, INT32(i)) for i in range(WIDTH)],
    )
    return call.box(kind, call.context.make_tuple(call.builder, kind, items))


def _common(*operands: Any) -> LanesType:
    """The lanes' type among the operands; if all are plain numbers, that which holds the first."""
    plain = _FLOATS if isinstance(operands[0], types.Float) else _INTS
    return next((operand for operand in operands if isinstance(operand, LanesType)), plain)


def _widened(context: Any, builder: Builder, value: Code, given: Any, wanted: LanesType) -> Code:
    if isinstance(given, LanesType):
        if given != wanted:
            raise TypeError(f"{given} cannot stand in for {wanted}")
        return value
    lanes = instructions.broadcast(builder, context.cast(builder, value, given, wanted.element))
    return instructions.mask_from(builder, lanes) if wanted == _MASK else lanes


def converted(context: Any, builder: Builder, value: Code, given: Any, wanted: Any) -> Code:
    """A number as another type, or lanes as floats or doubles."""
    if not isinstance(wanted, LanesType):
        return context.cast(builder, value, given, wanted)
    if not isinstance(given, LanesType) or given == wanted:
        return _widened(context, builder, value, given, wanted)
    if isinstance(given.element, types.Float):
        return (builder.fptrunc if wanted == _FLOATS else builder.fpext)(value, _VECTORS[wanted])
    if given == _MASK:
        return builder.uitofp(instructions.bits_in(builder, value), _VECTORS[wanted])
    return builder.sitofp(value, _VECTORS[wanted])


@intrinsic
def as_type(typing: Any, value: Any, element: Any) -> Any:
    """A number or lanes, with another type of number, such as `f64`."""
    result = LanesType(element.instance_type) if isinstance(value, LanesType) else element.instance_type
    return result(value, element), lambda context, builder, _, values: converted(
        context, builder, values[0], value, result
    )


def _lowering(operation: str) -> Callable[..., Code]:
    def lower(context: Any, builder: Builder, signature: Any, values: Any) -> Code:
        conditions = int(operation == "select")
        common = _common(*signature.args[conditions:])
        wanted = [_MASK] * conditions + [common] * (len(values) - conditions)
        operands = [_widened(context, builder, *each) for each in zip(values, signature.args, wanted, strict=True)]
        return operands[0] if operation == "broadcast" else emit(builder, operation, *operands)

    return lower


def _define_operator(function: Any, operation: str, result: LanesType | None = None) -> None:
    @infer_global(function)
    class _Template(AbstractTemplate):
        def generic(self, operands: Any, keywords: Any) -> Any:
            if any(isinstance(operand, LanesType) for operand in operands):
                return (result or _common(*operands))(*operands)
            return None

    plain = (types.Number, types.Boolean)
    pairs = [(LanesType, LanesType), *((LanesType, other) for other in plain), *((x, LanesType) for x in plain)]
    for operands in [(LanesType,)] if operation in ("neg", "not", "abs") else pairs:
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
_define_operator(min, "min")  # Both give the second operand where either is NaN.
_define_operator(max, "max")


def _unary(operation: str, result: LanesType | None = None) -> Any:
    return intrinsic(lambda typing, a: ((result or _common(a))(a), _lowering(operation)))


broadcast = _unary("broadcast")  # a scalar in every lane
sqrt = _unary("sqrt")
floor = _unary("floor")
rint = _unary("rint")  # to the nearest whole number, halves to even
truncate = _unary("truncate", _INTS)  # floats that are known to fit, towards zero
to_float = _unary("to_float", _FLOATS)
float_bits = _unary("float_bits", _INTS)  # the same 32 bits, as the other type
bits_float = _unary("bits_float", _FLOATS)


@intrinsic
def nearest_whole(typing: Any, number: Any) -> Any:
    """`rint` of a single double."""
    return types.float64(types.float64), lambda context, builder, _, values: instructions.call(
        builder, "llvm.rint.f64", values[0].type, *values
    )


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
def opaque(typing: Any, lanes: Any) -> Any:
    """The same lanes, which LLVM does not know to be constant."""
    return lanes(lanes), lambda context, builder, _, values: instructions.fenced(builder, values[0])


@intrinsic
def bits_of(typing: Any, mask: Any) -> Any:
    """A mask as an integer whose bit i is lane i."""
    return types.int64(_MASK), lambda context, builder, _, values: instructions.packed_bits(builder, values[0])


@intrinsic
def mask_of(typing: Any, bits: Any) -> Any:
    return _MASK(types.int64), lambda context, builder, _, values: instructions.unpacked_bits(builder, values[0])


@intrinsic
def first_lane(typing: Any, bits: Any) -> Any:
    """The lowest bit that is set. There must be one."""
    return types.int64(types.int64), lambda context, builder, _, values: builder.cttz(values[0], instructions.BIT(1))


@intrinsic
def count_lanes(typing: Any, bits: Any) -> Any:
    """How many bits are set."""
    return types.int64(types.int64), lambda context, builder, _, values: builder.ctpop(values[0])


@intrinsic
def lane(typing: Any, lanes: Any, number: Any) -> Any:
    def lower(context: Any, builder: Builder, signature: Any, values: Any) -> Code:
        return builder.extract_element(values[0], builder.and_(values[1], values[1].type(WIDTH - 1)))

    return lanes.element(lanes, types.int64), lower


@intrinsic
def largest(typing: Any, integers: Any) -> Any:
    name = f"llvm.vector.reduce.smax.v{WIDTH}i32"
    return types.int32(_INTS), lambda context, builder, _, values: instructions.call(builder, name, INT32, *values)


def permutation(source: Callable[[int], int]) -> Any:
    """A function of lanes whose result has, in lane i, the operand's lane `source(i)`."""

    def lower(context: Any, builder: Builder, signature: Any, values: Any) -> Code:
        return instructions.shuffle(builder, values[0], values[0], [source(number) for number in range(WIDTH)])

    return intrinsic(lambda typing, lanes: (lanes(lanes), lower))


def _span(context: Any, builder: Builder, signature: Any, values: Any, first: Code, count: int) -> Code:
    """The elements of the first operand, a contiguous array of which `count` from `first` are about to be used."""
    data, length = elements_of(builder, values[0])
    instructions.check_range(context, builder, first, count, length)
    return data


def _loading(step: int) -> Any:
    def lower(context: Any, builder: Builder, signature: Any, values: Any) -> Code:
        first = builder.mul(values[1], values[1].type(step))
        data = _span(context, builder, signature, values, first, WIDTH)
        if signature.args[0].dtype.bitwidth == 8:
            return builder.zext(instructions.load(builder, data, first, instructions.BYTES), instructions.INTS)
        return instructions.load(builder, data, first, _VECTORS[signature.return_type])

    return intrinsic(lambda typing, array, index: (_common(array.dtype)(array, types.int64), lower))


def _storing(step: int, write: Callable[..., None] = instructions.store) -> Callable[..., None]:
    def lower(context: Any, builder: Builder, signature: Any, values: Any) -> None:
        first, element = builder.mul(values[1], values[1].type(step)), signature.args[0].dtype
        value = _widened(context, builder, values[2], signature.args[2], _common(element))
        if element.bitwidth < 32:
            value = builder.trunc(value, ir.VectorType(ir.IntType(element.bitwidth), WIDTH))
        write(builder, _span(context, builder, signature, values, first, WIDTH), first, value, *values[3:])

    return lower


def _store(lower: Callable[..., None]) -> Any:
    return intrinsic(lambda typing, array, index, lanes: (types.void(array, types.int64, lanes), lower))


load, store = _loading(WIDTH), _store(_storing(WIDTH))  # load(array, row), store(array, row, lanes)
load_run, store_run = _loading(1), _store(_storing(1))  # the same, at any element of the flattened array
stream_run = _store(_storing(1, instructions.stream))  # a whole cache line, past the cache: a non-temporal store


@intrinsic
def store_where(typing: Any, array: Any, row: Any, lanes: Any, mask: Any) -> Any:
    return types.void(array, types.int64, lanes, _MASK), _storing(WIDTH, instructions.store_where)


@intrinsic
def load_one(typing: Any, array: Any, index: Any) -> Any:
    """One element of the flattened array, in every lane."""

    def lower(context: Any, builder: Builder, signature: Any, values: Any) -> Code:
        number = builder.load(builder.gep(_span(context, builder, signature, values, values[1], 1), [values[1]]))
        # Broadcasting is free as part of a load. Without the fence, LLVM would compute in scalars and broadcast later.
        return instructions.fenced(builder, instructions.broadcast(builder, number))

    return _common(array.dtype)(array, types.int64), lower


@intrinsic
def gather(typing: Any, array: Any, indices: Any) -> Any:
    """`array[indices]` in the flattened array, for lanes of indices or for one."""
    result, are_lanes = _common(array.dtype), isinstance(indices, LanesType)

    def lower(context: Any, builder: Builder, signature: Any, values: Any) -> Code:
        if not are_lanes:
            return builder.load(builder.gep(_span(context, builder, signature, values, values[1], 1), [values[1]]))
        data, length = elements_of(builder, values[0])
        instructions.check_lanes(context, builder, values[1], 1, length)
        return builder.bitcast(instructions.gather(builder, data, values[1], INT32), _VECTORS[result])

    return result(array, _INTS) if are_lanes else array.dtype(array, types.int64), lower
