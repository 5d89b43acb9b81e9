"""Shader routines: a list of scalar operations as a kernel that maps rows of input lanes to rows of output lanes.

    routine(inputs, outputs, uniforms, textures, count)

runs `count` blocks of 16 vertices or fragments. Each block has its rows one after another in `inputs` and `outputs`.
`uniforms` is the draw's uniform block, and `textures` holds the address of each sampler's words.

Steps between "if" and "end_if" are skipped if no lane takes that side; "end_if" lists those whose values are used
later. "loop" lists its "carried" variables, of which the first is the mask of running lanes, and "end_loop" their
values for the next iteration. A loop's detail is its limit of iterations, and the error's message beyond that.
"""

import functools
import hashlib
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any, NamedTuple

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from raster.errors import RasterError
from raster.runtime import instructions
from raster.runtime.instructions import FLOATS, INT32, INT64, INTS, WIDTH, Builder, Code, emit
from raster.runtime.jit import code_address, kernel
from raster.runtime.records import Array

_VECTORS = {"float": FLOATS, "int": INTS}
_INTERLEAVED, _SHORT = 4, 500  # With AVX-512, a routine of up to _SHORT steps interleaves this many blocks.
_WORDS = instructions.FLOAT32.as_pointer()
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
    subroutines: tuple["Listing", ...] = ()


def routine_address(listing: Listing) -> int:
    """Compile the routine, or load it from the cache."""
    return _compiled(listing)[1]


@functools.cache
def _compiled(listing: Listing) -> tuple[object, int]:
    def lower(context: Any, builder: Builder, signature: Any, values: Any) -> None:
        arrays = [context.make_array(kind)(context, builder, values[i]) for i, kind in enumerate(_SIGNATURE[:4])]
        _Emitter(listing, context, builder, arrays).run(values[4])

    @intrinsic
    def body(typing: Any, inputs: Any, outputs: Any, uniforms: Any, textures: Any, count: Any) -> Any:
        return types.void(*_SIGNATURE), lower

    def routine(inputs: Array, outputs: Array, uniforms: Array, textures: Array, count: int) -> None:
        body(inputs, outputs, uniforms, textures, count)

    compiled = kernel(separate=True, variant=hashlib.sha256(repr(listing).encode()).hexdigest())(routine)
    return compiled, code_address(compiled, _SIGNATURE)


class _Emitter:
    """Writes a routine's body: first what is the same for all blocks, then the loop over them."""

    def __init__(self, listing: Listing, context: Any, builder: Builder, arrays: list[Any]) -> None:
        self.listing, self.context, self.builder = listing, context, builder
        self.inputs, self.outputs, self.uniforms, self.textures = arrays
        self.done: dict[int, Code] = {}
        self._subroutines = [self._subroutine(each) for each in listing.subroutines]
        self._progress: list[dict[int, Code]] = []  # for each of the interleaved blocks, the steps' values
        self._masks: list[Code] = []  # and the lanes that reach the present step
        self._open: list[Callable[[Step], None]] = []  # what ends each "if" and "loop" around it
        self._iterations: Code | None = None  # a counter, shared by a loop and those inside it

    def run(self, count: Code | None) -> None:
        """Without a count, there is one block."""
        builder, steps = self.builder, self.listing.steps
        builder.function.attributes.alignstack = 64  # Vectors that spill onto the stack then fill whole cache lines.
        for place, step in enumerate(steps):
            if not step.varies:
                self.done[place] = self._step(step, [self.done[argument] for argument in step.arguments], None)
        fixed, first = self.done, INT64(0)
        if count is None:
            self._blocks([first], fixed)
            return
        is_short = len(steps) <= _SHORT and not any(step.operation in ("loop", "call") for step in steps)
        has_texels = any(step.operation == "gather" for step in steps)  # which fill the registers
        most = (_INTERLEAVED if instructions.mask_type() == instructions.BITS else 2) // (2 if has_texels else 1)
        for interleaved in (most, 1) if is_short and most > 1 else (1,):
            rounds = builder.udiv(builder.sub(count, first), INT64(interleaved))
            with cgutils.for_range(builder, rounds) as loop:
                start = builder.add(first, builder.mul(loop.index, INT64(interleaved)))
                self._blocks([builder.add(start, INT64(number)) for number in range(interleaved)], fixed)
            first = builder.mul(rounds, INT64(interleaved))

    def _blocks(self, blocks: list[Code], fixed: dict[int, Code]) -> None:
        """Interleave several blocks, to hide latency: in a single one, each step waits for the one before."""
        self._progress, self._masks = (
            [dict(fixed) for _ in blocks],
            [instructions.constant(instructions.mask_type(), -1)] * len(blocks),
        )
        for place, step in enumerate(self.listing.steps):
            if step.operation in ("if", "loop"):
                self._open.append(self._if(step) if step.operation == "if" else self._loop(step))
            elif step.operation in ("end_if", "end_loop"):
                self._open.pop()(step)
            elif step.varies:
                for block, done in zip(blocks, self._progress, strict=True):
                    self.done = done
                    done[place] = self._step(step, [done[argument] for argument in step.arguments], block)
        for block, done in zip(blocks, self._progress, strict=True):
            for row, place in enumerate(self.listing.results):
                first = self._row(self.outputs, block, len(self.listing.results), row)
                instructions.store(self.builder, self.outputs.data, first, done[place])

    def _any_lane(self) -> Code:
        bits = instructions.packed_bits(self.builder, functools.reduce(self.builder.or_, self._masks))
        return self.builder.icmp_unsigned("!=", bits, bits.type(0))

    def _if(self, step: Step) -> Callable[[Step], None]:
        builder, outer = self.builder, self._masks
        conditions = [done[step.arguments[0]] for done in self._progress]
        self._masks = [
            builder.and_(x, c if step.detail else builder.not_(c)) for x, c in zip(outer, conditions, strict=True)
        ]
        before, body, after = builder.block, builder.append_basic_block(), builder.append_basic_block()
        builder.cbranch(self._any_lane(), body, after)
        builder.position_at_end(body)

        def end(step: Step) -> None:
            last, self._masks = builder.block, outer
            builder.branch(after)
            builder.position_at_end(after)
            for done in self._progress:
                for place in step.arguments:
                    value = done[place]
                    done[place] = builder.phi(value.type)
                    done[place].add_incoming(value, last)
                    done[place].add_incoming(ir.Constant(value.type, None), before)

        return end

    def _loop(self, step: Step) -> Callable[[Step], None]:
        builder, (done,), outer, outer_iterations = self.builder, self._progress, self._masks, self._iterations
        limit, message = step.detail
        if self._iterations is None:
            self._iterations = cgutils.alloca_once(builder, INT32)
            builder.store(INT32(0), self._iterations)
        before, (head, body, after) = builder.block, [builder.append_basic_block() for _ in range(3)]
        builder.branch(head)
        builder.position_at_end(head)
        variables = [builder.phi(done[place].type) for place in step.arguments]
        for place, variable in zip(step.arguments, variables, strict=True):
            variable.add_incoming(done[place], before)
            done[place] = variable
        self._masks = variables[:1]
        builder.cbranch(self._any_lane(), body, after)
        builder.position_at_end(body)
        count = builder.add(builder.load(self._iterations), INT32(1))
        builder.store(count, self._iterations)
        with builder.if_then(builder.icmp_signed(">", count, INT32(limit)), likely=False):
            self.context.call_conv.return_user_exc(builder, RasterError, (message,))

        def end(step: Step) -> None:
            for variable, place in zip(variables, step.arguments, strict=True):
                variable.add_incoming(emit(builder, "select", variables[0], done[place], variable), builder.block)
            builder.branch(head)
            builder.position_at_end(after)
            self._masks, self._iterations = outer, outer_iterations

        return end

    def _subroutine(self, listing: Listing) -> Callable[[list[Code]], Code]:
        """Compile a listing as a function of its own. The result calls it, and gives its outputs."""
        builder, module = self.builder, self.builder.module
        rows = (listing.input_rows, len(listing.results))
        inputs, outputs = (builder.bitcast(cgutils.alloca_once(builder, FLOATS, n), _WORDS) for n in rows)
        arguments = [inputs, outputs, self.uniforms.data, self.textures.data]
        type = ir.FunctionType(ir.VoidType(), [argument.type for argument in arguments])
        function = ir.Function(module, type, module.get_unique_name("subroutine"))
        function.linkage = "internal"
        function.attributes.add("noinline")
        inner, unchecked = ir.IRBuilder(function.append_basic_block()), SimpleNamespace(enable_boundscheck=False)
        _Emitter(listing, unchecked, inner, [SimpleNamespace(data=x, nitems=None) for x in function.args]).run(None)
        inner.ret_void()

        def call(operands: list[Code]) -> Code:
            for row, operand in enumerate(operands):
                instructions.store(builder, inputs, INT64(row * WIDTH), operand)
            builder.call(function, arguments)
            return [instructions.load(builder, outputs, INT64(row * WIDTH), INTS) for row in range(rows[1])]

        return call

    def _step(self, step: Step, operands: list[Code], block: Code) -> Code:
        builder = self.builder
        if step.operation == "constant" and step.type == "bool":
            return instructions.constant(instructions.mask_type(), -(step.detail == "True"))
        if step.operation == "constant":
            number = float(step.detail)
            return instructions.constant(_VECTORS[step.type], number if step.type == "float" else int(number))
        if step.operation == "input":
            first = self._row(self.inputs, block, self.listing.input_rows, step.detail)
            return instructions.load(builder, self.inputs.data, first, _VECTORS[step.type])
        if step.operation == "uniform":
            return instructions.broadcast(builder, self._word(self.uniforms, step.detail, _VECTORS[step.type].element))
        if step.operation == "uniform_at":
            instructions.check_lanes(self.context, builder, operands[0], 1, self.uniforms.nitems)
            return instructions.gather(builder, self.uniforms.data, operands[0], _VECTORS[step.type].element)
        if step.operation == "carried":
            return operands[0]
        if step.operation == "call":
            return self._subroutines[step.detail](operands)
        if step.operation == "result":
            return builder.bitcast(operands[0][step.detail], _VECTORS[step.type])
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
            words = builder.bitcast(operands[0], ir.VectorType(instructions.FLOAT32, count * WIDTH))
            picked = instructions.shuffle(builder, words, words, range(number, count * WIDTH, count))
            return builder.bitcast(instructions.fenced(builder, picked), INTS)  # so that it stays one permutation
        unit, word = step.detail  # For a gather, `word` is the number of consecutive words.
        words = builder.inttoptr(self._word(self.textures, unit, INT64), INT32.as_pointer())
        if step.operation == "header":
            return instructions.broadcast(builder, instructions.load(builder, words, INT64(word), INT32))
        if step.operation == "table":
            return instructions.look_up(builder, instructions.load(builder, words, INT64(word), INTS), operands[0])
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
