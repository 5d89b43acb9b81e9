"""A shader graph as a kernel that maps rows of input lanes to rows of output lanes.

    routine(inputs, outputs, uniforms, textures, count)

runs `count` blocks of 16 vertices or fragments. Each block has its rows one after another in `inputs` and `outputs`.
`uniforms` is the draw's uniform block, and `textures` holds the address of each sampler's words.
"""

import functools
import hashlib
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from raster.compiler.vector import graph
from raster.compiler.vector.graph import Input, Value
from raster.runtime import instructions
from raster.runtime.instructions import FLOATS, INT32, INT64, INTS, MASK, WIDTH, Builder, Code, emit
from raster.runtime.jit import code_address, kernel
from raster.scene.values import Array
from raster.shading.sampling import LENGTH_WORD

_VECTORS = {graph.FLOAT: FLOATS, graph.INT: INTS, graph.BOOL: MASK}
_ABREAST, _SHORT = 4, 500  # A routine of up to so many steps works on so many blocks at once.
_FLOAT_ARRAY = types.float32[::1]
_SIGNATURE = (_FLOAT_ARRAY, _FLOAT_ARRAY, _FLOAT_ARRAY, types.int64[::1], types.int64)


class _Step(NamedTuple):
    """A value of the graph, with its arguments given by their places in the list of steps."""

    operation: str
    type: str
    arguments: tuple[int, ...]
    detail: Any
    varies: bool


class _Listing(NamedTuple):
    steps: tuple[_Step, ...]
    results: tuple[int, ...]
    input_rows: int
    fuse: bool


def compile_routine(results: Sequence[Value], rows: Mapping[Input, int], input_rows: int, *, fuse: bool) -> int:
    """The address of a routine that writes `results`, one row each. Integers are stored bit for bit.

    rows: the row of each input, among the `input_rows` of a block.
    fuse: whether a * b + c may be rounded once. That is faster, but differs between processors.
    """
    places: dict[Value, int] = {}
    steps: dict[_Step, int] = {}  # Equal steps become one.
    for value in graph.in_order(results):
        detail = rows[value.detail] if value.operation == "input" else value.detail
        arguments = tuple(places[argument] for argument in value.arguments)
        detail = repr(value.detail.item()) if value.is_constant else detail
        step = _Step(value.operation, value.type, arguments, detail, value.varies)
        places[value] = steps.setdefault(step, len(steps))
    return _compiled(_Listing(tuple(steps), tuple(places[result] for result in results), input_rows, fuse))[1]


@functools.cache
def _compiled(listing: _Listing) -> tuple[object, int]:
    @intrinsic
    def body(typing: Any, inputs: Any, outputs: Any, uniforms: Any, textures: Any, count: Any) -> Any:
        return types.void(*_SIGNATURE), lambda *arguments: _Emitter(listing, *arguments).run()

    def routine(inputs: Array, outputs: Array, uniforms: Array, textures: Array, count: int) -> None:
        body(inputs, outputs, uniforms, textures, count)

    compiled = kernel(stage=True, variant=hashlib.sha256(repr(listing).encode()).hexdigest())(routine)
    return compiled, code_address(compiled, _SIGNATURE)


class _Emitter:
    """Writes a routine's body: first what is the same for all blocks, then the loop over them."""

    def __init__(self, listing: _Listing, context: Any, builder: Builder, signature: Any, values: Any) -> None:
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
        for abreast in (_ABREAST, 1) if len(steps) <= _SHORT else (1,):
            rounds = builder.udiv(builder.sub(self.count, first), INT64(abreast))
            with cgutils.for_range(builder, rounds) as loop:
                start = builder.add(first, builder.mul(loop.index, INT64(abreast)))
                self._blocks([builder.add(start, INT64(number)) for number in range(abreast)], fixed)
            first = builder.mul(rounds, INT64(abreast))

    def _blocks(self, blocks: list[Code], fixed: dict[int, Code]) -> None:
        """Several blocks, step by step. One alone is a long chain in which each step waits for the last."""
        progress = [dict(fixed) for _ in blocks]
        for place, step in enumerate(self.listing.steps):
            for block, self.done in zip(blocks, progress, strict=True):
                if step.varies:
                    self.done[place] = self._step(step, [self.done[argument] for argument in step.arguments], block)
        for block, done in zip(blocks, progress, strict=True):
            for row, place in enumerate(self.listing.results):
                first = self._row(self.outputs, block, len(self.listing.results), row)
                instructions.store(self.builder, self.outputs.data, first, done[place])

    def _step(self, step: _Step, operands: list[Code], block: Code) -> Code:
        builder = self.builder
        if step.operation == "constant":
            number = step.detail == "True" if step.type == graph.BOOL else float(step.detail)
            return instructions.constant(_VECTORS[step.type], number if step.type == graph.FLOAT else int(number))
        if step.operation == "input":
            first = self._row(self.inputs, block, self.listing.input_rows, step.detail)
            return instructions.load(builder, self.inputs.data, first, _VECTORS[step.type])
        if step.operation == "uniform":
            return instructions.broadcast(builder, self._word(self.uniforms, step.detail, _VECTORS[step.type].element))
        if step.operation in ("header", "table", "gather", "gather_pair", "half"):
            return self._texture_step(step, operands)
        if self.listing.fuse and step.type == graph.FLOAT and step.operation in ("add", "sub"):
            return self._fused(step, operands)
        return emit(builder, step.operation, *operands)

    def _fused(self, step: _Step, operands: list[Code]) -> Code:
        for side in (0, 1):
            product = self.listing.steps[step.arguments[side]]
            if product.operation == "mul" and product.varies:
                a, b, c = *(self.done[argument] for argument in product.arguments), operands[1 - side]
                if step.operation == "sub":
                    a, c = (a, self.builder.fneg(c)) if side == 0 else (self.builder.fneg(a), c)
                return emit(self.builder, "multiply_add", a, b, c)
        return emit(self.builder, step.operation, *operands)

    def _texture_step(self, step: _Step, operands: list[Code]) -> Code:
        builder = self.builder
        if step.operation == "half":
            words = builder.bitcast(operands[0], ir.VectorType(INT32, 2 * WIDTH))
            return instructions.shuffle(builder, words, words, range(step.detail, 2 * WIDTH, 2))
        unit, word = step.detail if isinstance(step.detail, tuple) else (step.detail, LENGTH_WORD)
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
        element = INT64 if step.operation == "gather_pair" else INT32
        length = builder.sext(instructions.load(builder, words, INT64(word), INT32), INT64)
        instructions.check_lanes(self.context, builder, operands[0], element.width // 32, length)
        return instructions.gather(builder, words, operands[0], element)

    def _word(self, array: Any, index: int, type: Any) -> Code:
        instructions.check_range(self.context, self.builder, INT64(index), 1, array.nitems)
        return instructions.load(self.builder, array.data, INT64(index), type)

    def _row(self, array: Any, block: Code, rows: int, row: int) -> Code:
        first = self.builder.add(self.builder.mul(block, INT64(rows * WIDTH)), INT64(row * WIDTH))
        instructions.check_range(self.context, self.builder, first, WIDTH, array.nitems)
        return first
