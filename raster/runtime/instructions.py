"""LLVM's vector instructions, under the names of the shader graph's operations.

LLVM maps a vector of 16 lanes onto what the processor has: one AVX-512 register, two of AVX2, four of SSE or NEON.
"""

import functools
from collections.abc import Iterator, Sequence
from typing import Any, TypeAlias

from llvmlite import ir
from numba.core import cgutils

from raster.runtime.machine import processor

WIDTH = 16
Builder: TypeAlias = Any  # llvmlite's IRBuilder
Code: TypeAlias = Any  # a value that it made

BIT, BYTE, INT32, INT64, FLOAT32 = ir.IntType(1), ir.IntType(8), ir.IntType(32), ir.IntType(64), ir.FloatType()
BITS, BYTES, INTS, FLOATS = (ir.VectorType(element, WIDTH) for element in (BIT, BYTE, INT32, FLOAT32))
DOUBLES = ir.VectorType(ir.DoubleType(), WIDTH)

_COMPARISONS = {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "==", "ne": "!="}
_OPPOSITES = {"le": "gt", "ge": "lt", "ne": "eq"}
_ON_FLOATS = {"add": "fadd", "sub": "fsub", "mul": "fmul", "div": "fdiv", "neg": "fneg"}
_ON_INTS = {"add": "add", "sub": "sub", "mul": "mul", "and": "and_", "or": "or_", "xor": "xor", "not": "not_"}
_SHIFTS = {"shl": "shl", "shr": "ashr", "unsigned_shr": "lshr"}
_INTRINSICS = {"abs": "fabs", "cell": "floor", "multiply_add": "fmuladd"} | {x: x for x in ("floor", "sqrt", "rint")}


def _has_feature(name: str) -> bool:
    return f"+{name}" in processor()[2].split(",")


@functools.cache
def mask_type() -> Any:
    """Only AVX-512 has registers of bits. Elsewhere LLVM would pack and unpack them, so a mask is words of 0 or -1."""
    return BITS if _has_feature("avx512f") else INTS


def mask_from(builder: Builder, bits: Code) -> Code:
    return builder.sext(bits, mask_type())


def bits_in(builder: Builder, mask: Code) -> Code:
    return mask if mask.type == BITS else builder.icmp_signed("<", mask, constant(mask.type, 0))


def packed_bits(builder: Builder, mask: Code) -> Code:
    """A mask as a 64-bit integer whose bit i is lane i. AVX takes the sign bits of eight words in one instruction."""
    if mask.type == BITS:
        return builder.zext(builder.bitcast(bits_in(builder, mask), ir.IntType(WIDTH)), INT64)
    low, high = (
        builder.zext(builder.bitcast(bits_in(builder, half), BYTE), INT64) for half in _split(builder, mask, 8)
    )
    return builder.or_(low, builder.shl(high, INT64(8)))


def unpacked_bits(builder: Builder, bits: Code) -> Code:
    """The inverse."""
    if mask_type() == BITS:
        return builder.bitcast(builder.trunc(bits, ir.IntType(WIDTH)), BITS)
    words = broadcast(builder, builder.trunc(bits, INT32))
    return builder.ashr(builder.shl(words, ir.Constant(INTS, list(range(31, 31 - WIDTH, -1)))), constant(INTS, 31))


def constant(type: Any, number: float) -> Code:
    return ir.Constant(type, [number] * type.count)


def shuffle(builder: Builder, a: Code, b: Code, lanes: Sequence[int]) -> Code:
    """The given lanes of `a` followed by `b`."""
    return builder.shuffle_vector(a, b, ir.Constant(ir.VectorType(INT32, len(lanes)), list(lanes)))


def joined(builder: Builder, *parts: Code) -> Code:
    """One, two or four vectors of one type, end to end."""
    if len(parts) == 1:
        return parts[0]
    a, b = joined(builder, *parts[: len(parts) // 2]), joined(builder, *parts[len(parts) // 2 :])
    return shuffle(builder, a, b, range(2 * a.type.count))


def _split(builder: Builder, lanes: Code, count: int) -> list[Code]:
    return [shuffle(builder, lanes, lanes, range(first, first + count)) for first in range(0, WIDTH, count)]


def broadcast(builder: Builder, scalar: Code) -> Code:
    first = builder.insert_element(ir.Constant(ir.VectorType(scalar.type, WIDTH), ir.Undefined), scalar, INT32(0))
    return shuffle(builder, first, first, [0] * WIDTH)


def call(builder: Builder, name: str, result: Any, *arguments: Code) -> Code:
    type = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, type, name), arguments)


def fenced(builder: Builder, lanes: Code) -> Code:
    """The same lanes. LLVM cannot merge what is done to them with how they were made."""
    floats = call(builder, f"llvm.arithmetic.fence.v{WIDTH}f32", FLOATS, builder.bitcast(lanes, FLOATS))
    return builder.bitcast(floats, lanes.type)


def load(builder: Builder, base: Code, offset: Code, type: Any) -> Code:
    """A value of `type` from `offset` elements past `base`, which need not be aligned."""
    return builder.load(builder.bitcast(builder.gep(base, [offset]), type.as_pointer()), align=1)


def store(builder: Builder, base: Code, offset: Code, value: Code) -> None:
    builder.store(value, builder.bitcast(builder.gep(base, [offset]), value.type.as_pointer()), align=4)


def stream(builder: Builder, base: Code, offset: Code, value: Code) -> None:
    stored = builder.store(
        value, builder.bitcast(builder.gep(base, [offset]), value.type.as_pointer()), align=4 * WIDTH
    )
    stored.set_metadata("nontemporal", builder.module.add_metadata([INT32(1)]))


def store_where(builder: Builder, base: Code, offset: Code, value: Code, mask: Code) -> None:
    """AVX-512 has a masked store. Elsewhere it is faster to load, select and store."""
    if _has_feature("avx512f"):
        pointer = builder.bitcast(builder.gep(base, [offset]), value.type.as_pointer())
        name = f"llvm.masked.store.v{WIDTH}{value.type.element.intrinsic_name}.p0"
        call(builder, name, ir.VoidType(), value, pointer, INT32(4), mask)
    else:
        merged = emit(builder, "select", mask, value, load(builder, base, offset, value.type))
        store(builder, base, offset, fenced(builder, merged))  # or LLVM would use AVX's, which is very slow on AMD


def each_lane(builder: Builder, indices: Code) -> Iterator[Code]:
    """Lanes that are not negative, one by one, in 64 bits."""
    element = indices.type.element
    words, step = (
        builder.bitcast(cgutils.alloca_once(builder, indices.type), element.as_pointer()),
        256 // element.width,
    )
    for first in range(0, WIDTH, step):  # Intel's processors stall on a load from the upper half of a 512-bit store.
        store(builder, words, INT32(first), shuffle(builder, indices, indices, range(first, first + step)))
        # An empty instruction hides the pointer, or LLVM would take each index out of the register instead.
        words = builder.asm(ir.FunctionType(words.type, [words.type]), "", "=r,0", [words], False)
    return (builder.zext(builder.load(builder.gep(words, [INT32(lane)])), INT64) for lane in range(WIDTH))


def gather(builder: Builder, base: Code, indices: Code, element: Any) -> Code:
    """For each lane, the `element` that lies its index past `base`."""
    result = ir.Constant(ir.VectorType(element, WIDTH), ir.Undefined)
    # Plain loads beat x86's gather instructions, but on Intel's servers since Sapphire Rapids, which have AMX.
    if element in (INT32, INT64) and _has_feature("amx-tile"):
        start = builder.bitcast(base, INT32.as_pointer())
        pointers = builder.gep(start, [INT32(0)])  # llvmlite takes no vector here, but LLVM does.
        pointers.indices, pointers.type = [indices], ir.VectorType(start.type, WIDTH)
        name = f"llvm.masked.gather.v{WIDTH}{element}.v{WIDTH}p0"
        return call(builder, name, result.type, pointers, INT32(4), constant(BITS, 1), result)
    for lane, index in enumerate(each_lane(builder, indices)):
        result = builder.insert_element(result, load(builder, base, index, element), INT32(lane))
    return result


def look_up(builder: Builder, table: Code, indices: Code) -> Code:
    """For each lane, the word of 16 that its index names, modulo 16. In registers, that is a permutation."""
    indices = builder.and_(indices, constant(INTS, WIDTH - 1))
    if processor()[0].startswith(("aarch64", "arm64")):  # NEON picks bytes from four registers.
        places = builder.add(builder.mul(indices, constant(INTS, 0x04040404)), constant(INTS, 0x03020100))
        rows, picks = ([builder.bitcast(part, BYTES) for part in _split(builder, each, 4)] for each in (table, places))
        found = [call(builder, "llvm.aarch64.neon.tbl4.v16i8", BYTES, *rows, pick) for pick in picks]
        return builder.bitcast(joined(builder, *found), INTS)
    if _has_feature("avx512f"):
        return _permuted(builder, table, indices)
    low, high = (
        joined(builder, *(_permuted(builder, half, picks) for picks in _split(builder, indices, 8)))
        for half in _split(builder, table, 8)
    )
    return builder.select(builder.icmp_signed(">", indices, constant(INTS, 7)), high, low)


def _permuted(builder: Builder, table: Code, indices: Code) -> Code:
    """LLVM makes one instruction of this, if the table fits a register."""
    result = ir.Constant(table.type, ir.Undefined)
    indices = builder.and_(indices, constant(table.type, table.type.count - 1))
    for lane in map(INT32, range(table.type.count)):
        entry = builder.extract_element(table, builder.extract_element(indices, lane))
        result = builder.insert_element(result, entry, lane)
    return result


def check_range(context: Any, builder: Builder, first: Code, count: int, length: Code) -> None:
    """With Numba's bounds checking on, raise IndexError unless `count` elements from `first` lie within `length`."""
    if context.enable_boundscheck:
        for index in (first, builder.add(first, first.type(count - 1))):
            cgutils.do_boundscheck(context, builder, index, length)


def check_lanes(context: Any, builder: Builder, indices: Code, count: int, length: Code) -> None:
    if context.enable_boundscheck:
        for lane in range(WIDTH):
            first = builder.sext(builder.extract_element(indices, INT32(lane)), INT64)
            check_range(context, builder, first, count, length)


def emit(builder: Builder, operation: str, *operands: Code) -> Code:
    """One operation on vectors of one type."""
    a = operands[0]
    floats = a.type in (FLOATS, DOUBLES)
    if operation == "select":
        return builder.select(bits_in(builder, a), *operands[1:])
    if operation in _OPPOSITES and not floats and mask_type() != BITS:  # The "not" may then be merged away.
        return builder.not_(emit(builder, _OPPOSITES[operation], *operands))
    if operation in _COMPARISONS:
        mask = mask_from(builder, _compared(builder, operation, *operands))
        return mask if mask.type == BITS else fenced(builder, mask)
    if operation in ("min", "max"):
        if a.type == FLOATS and operation == "max" and isinstance(operands[1], ir.Constant | ir.ShuffleVector):
            operands = a, fenced(builder, operands[1])  # For a zero that it can see, LLVM takes two instructions.
        return builder.select(_compared(builder, "lt" if operation == "min" else "gt", *operands), *operands)
    if operation in ("float_bits", "bits_float"):
        return builder.bitcast(a, INTS if floats else FLOATS)
    return (_on_floats if floats else _on_ints)(builder, operation, *operands)


def _compared(builder: Builder, operation: str, a: Code, b: Code) -> Code:
    on_floats = builder.fcmp_unordered if operation == "ne" else builder.fcmp_ordered
    return (on_floats if a.type in (FLOATS, DOUBLES) else builder.icmp_signed)(_COMPARISONS[operation], a, b)


def _on_floats(builder: Builder, operation: str, a: Code, *rest: Code) -> Code:
    if operation in _INTRINSICS:
        return call(builder, f"llvm.{_INTRINSICS[operation]}.v{WIDTH}{a.type.element.intrinsic_name}", a.type, a, *rest)
    if operation == "to_int":  # Out of range, the bare instruction's result is undefined.
        a = builder.select(_compared(builder, "eq", a, a), a, constant(FLOATS, 0))
        a = emit(builder, "min", emit(builder, "max", a, constant(FLOATS, -(2**31))), constant(FLOATS, 2**31 - 128))
    if operation in ("to_int", "truncate"):
        return builder.fptosi(a, INTS)
    return getattr(builder, _ON_FLOATS[operation])(a, *rest)


def _on_ints(builder: Builder, operation: str, a: Code, *rest: Code) -> Code:
    zero = constant(a.type, 0)
    if operation == "to_float":
        return builder.sitofp(a, FLOATS)
    if operation == "unsigned_to_float":
        return builder.uitofp(a, FLOATS)
    if operation == "neg":
        return builder.sub(zero, a)
    if operation == "abs":
        return emit(builder, "max", a, builder.sub(zero, a))
    if operation in _SHIFTS:
        return getattr(builder, _SHIFTS[operation])(a, builder.and_(rest[0], constant(INTS, 31)))
    if operation.endswith("quotient"):  # Doubles hold every quotient well enough, have vector division, and never trap.
        widened = builder.sitofp if operation == "quotient" else builder.uitofp
        doubles = ir.VectorType(ir.DoubleType(), WIDTH)
        by_zero = _compared(builder, "eq", rest[0], zero)
        divisor = widened(builder.select(by_zero, constant(INTS, 1), rest[0]), doubles)
        quotient = builder.fptosi(builder.fdiv(widened(a, doubles), divisor), ir.VectorType(INT64, WIDTH))
        return builder.select(by_zero, zero, builder.trunc(quotient, INTS))
    return getattr(builder, _ON_INTS[operation])(a, *rest)
