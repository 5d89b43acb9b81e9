"""Shader routines: a list of scalar operations as a kernel that maps rows of input lanes to rows of output lanes.

    routine(inputs, outputs, uniforms, textures, count)

runs `count` blocks of 16 vertices or fragments. Each block has its rows one after another in `inputs` and `outputs`.
`uniforms` is the draw's uniform block, and `textures` holds the address of each sampler's words.
"""

import functools
import hashlib
from typing import Any, NamedTuple

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from raster.runtime import instructions
from raster.runtime.instructions import FLOATS, INT32, INT64, INTS, MASK, WIDTH, Builder, Code, emit
from raster.runtime.jit import code_address, kernel
from raster.runtime.records import Array

_VECTORS = {"float": FLOATS, "int": INTS, "bool": MASK}
_INTERLEAVED, _SHORT = 4, 500  # A routine of up to _SHORT steps interleaves this many blocks.
_FLOAT_ARRAY = types.float32[::1]
_SIGNATURE = (_FLOAT_ARRAY, _FLOAT_ARRAY, _FLOAT_ARRAY, types.int64[::1], types.int64)


class Step(NamedTuple):
    """One operation. Its arguments are indices into the list of steps, and `varies` is false for uniform values."""

    operation: str
    type: str
    arguments: tuple[int, ...]
    detail: Any
    varies: bool


class Listing(NamedTuple):
    steps: tuple[Step, ...]
    results: tuple[int, ...]
    input_rows: int
    fuse: bool


def routine_address(listing: Listing) -> int:
    """Compile the routine, or load it from the cache."""
    return _compiled(listing)[1]


@functools.cache
def _compiled(listing: Listing) -> tuple[object, int]:
    @intrinsic
    def body(typing: Any, inputs: Any, outputs: Any, uniforms: Any, textures: Any, count: Any) -> Any:
        return types.void(*_SIGNATURE), lambda *arguments: _Emitter(listing, *arguments).run()

    def routine(inputs: Array, outputs: Array, uniforms: Array, textures: Array, count: int) -> None:
        body(inputs, outputs, uniforms, textures, count)

    compiled = kernel(separate=True, variant=hashlib.sha256(repr(listing).encode()).hexdigest())(routine)
    return compiled, code_address(compiled, _SIGNATURE)


class _Emitter:
    """Writes a routine's body: first what is the same for all blocks, then the loop over them."""

    def __init__(self, listing: Listing, context: Any, builder: Builder, signature: Any, values: Any) -> None:
        self.listing, self.context, self.builder = listing, context, builder
        arrays = [context.make_array(kind)(context, builder, values[i]) for i, kind in enumerate(_SIGNATURE[:4])]
        self.inputs, self.outputs, self.uniforms, self.textures = arrays
        self.count = values[4]
        self.done: dict[int, Code] = {}

    def run(self) -> None:
        builder, steps = self.builder, self.listing.steps
        builder.function.attributes.alignstack = 64  # Vectors that spill onto the stack then fill whole cache lines.
        for place, step in enumerate(steps):
            if not step.varies:
                self.done[place] = self._step(step, [self.done[argument] for argument in step.arguments], None)
        fixed, first = self.done, INT64(0)
        for interleaved in (_INTERLEAVED, 1) if len(steps) <= _SHORT else (1,):
            rounds = builder.udiv(builder.sub(self.count, first), INT64(interleaved))
            with cgutils.for_range(builder, rounds) as loop:
                start = builder.add(first, builder.mul(loop.index, INT64(interleaved)))
                self._blocks([builder.add(start, INT64(number)) for number in range(interleaved)], fixed)
            first = builder.mul(rounds, INT64(interleaved))

    def _blocks(self, blocks: list[Code], fixed: dict[int, Code]) -> None:
        """Interleave several blocks, to hide latency: in a single one, each step waits for the one before."""
        progress = [dict(fixed) for _ in blocks]
        for place, step in enumerate(self.listing.steps):
            for block, self.done in zip(blocks, progress, strict=True):
                if step.varies:
                    self.done[place] = self._step(step, [self.done[argument] for argument in step.arguments], block)
        for block, done in zip(blocks, progress, strict=True):
            for row, place in enumerate(self.listing.results):
                first = self._row(self.outputs, block, len(self.listing.results), row)
                instructions.store(self.builder, self.outputs.data, first, done[place])

    def _step(self, step: Step, operands: list[Code], block: Code) -> Code:
        builder = self.builder
        if step.operation == "constant":
            number = step.detail == "True" if step.type == "bool" else float(step.detail)
            return instructions.constant(_VECTORS[step.type], number if step.type == "float" else int(number))
        if step.operation == "input":
            first = self._row(self.inputs, block, self.listing.input_rows, step.detail)
            return instructions.load(builder, self.inputs.data, first, _VECTORS[step.type])
        if step.operation == "uniform":
            return instructions.broadcast(builder, self._word(self.uniforms, step.detail, _VECTORS[step.type].element))
        if step.operation in ("header", "table", "gather", "word"):
            return self._texture_step(step, operands)
        if self.listing.fuse and step.type == "float" and step.operation in ("add", "sub"):
            return self._fused(step, operands)
        return emit(builder, step.operation, *operands)

    def _fused(self, step: Step, operands: list[Code]) -> Code:
        for side in (0, 1):
            product = self.listing.steps[step.arguments[side]]
            if product.operation == "mul" and product.varies:
                a, b, c = *(self.done[argument] for argument in product.arguments), operands[1 - side]
                if step.operation == "sub":
                    a, c = (a, self.builder.fneg(c)) if side == 0 else (self.builder.fneg(a), c)
                return emit(self.builder, "multiply_add", a, b, c)
        return emit(self.builder, step.operation, *operands)

    def _texture_step(self, step: Step, operands: list[Code]) -> Code:
        builder = self.builder
        if step.operation == "word":
            number, count = step.detail
            words = builder.bitcast(operands[0], ir.VectorType(INT32, count * WIDTH))
            return instructions.shuffle(builder, words, words, range(number, count * WIDTH, count))
        unit, word = step.detail  # For a gather, `word` is the number of consecutive words.
        words = builder.inttoptr(self._word(self.textures, unit, INT64), INT32.as_pointer())
        if step.operation == "header":
            return instructions.broadcast(builder, instructions.load(builder, words, INT64(word), INT32))
        if step.operation == "table":  # Sixteen words fit one register, so this becomes a permutation.
            table = instructions.load(builder, words, INT64(word), INTS)
            indices = builder.and_(operands[0], instructions.constant(INTS, WIDTH - 1))
            result = ir.Constant(INTS, ir.Undefined)
            for lane in map(INT32, range(WIDTH)):
                entry = builder.extract_element(table, builder.extract_element(indices, lane))
                result = builder.insert_element(result, entry, lane)
            return result
        length = builder.sext(instructions.load(builder, words, INT64(0), INT32), INT64)  # A texture starts with it.
        instructions.check_lanes(self.context, builder, operands[0], word, length)
        return instructions.gather(builder, words, operands[0], ir.IntType(32 * word))

    def _word(self, array: Any, index: int, type: Any) -> Code:
        instructions.check_range(self.context, self.builder, INT64(index), 1, array.nitems)
        return instructions.load(self.builder, array.data, INT64(index), type)

    def _row(self, array: Any, block: Code, rows: int, row: int) -> Code:
        first = self.builder.add(self.builder.mul(block, INT64(rows * WIDTH)), INT64(row * WIDTH))
        instructions.check_range(self.context, self.builder, first, WIDTH, array.nitems)
        return first
