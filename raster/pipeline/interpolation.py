"""Interpolation: a fragment shader's inputs, from the vertices of the primitive that each pixel shows.

Each part of a block (see parts.py) is interpolated with a pixel to a lane, and stored into its own lanes of the block.
"""

from raster.pipeline import records
from raster.pipeline.barycentric import Corners, Weights, clamped, normalized
from raster.pipeline.parts import Batch, list_parts, set_up_parts
from raster.pipeline.point_sprites import put_point_inputs
from raster.pipeline.records import (
    FIRST_VARYING,
    FIRST_VARYING_ROW,
    PART_BATCH,
    DrawCall,
    Job,
    Parts,
    Queue,
    Scratch,
    ShaderRecord,
)
from raster.pipeline.visibility import is_front
from raster.runtime.jit import kernel
from raster.runtime.lanes import (
    Lanes,
    Mask,
    bits_of,
    load,
    load_one,
    mask_of,
    multiply_add,
    permutation,
    select,
    store,
    store_where,
)
from raster.runtime.records import Array, f32, i64, u32

Pair = tuple[Lanes, Lanes]  # the weights of the second corner and the third

_AT_ONCE = 8  # varyings; so many fit the registers
_ZERO, _HUGE, _JUST_OVER_ONE = f32(0), f32(3e38), f32(1 + 2**-20)

# A block is four quads of 2x2 pixels. Lane bit 0 says left or right in the quad, and bit 2 lower or upper.
_quad_origin = permutation(lambda lane: lane & 0b1010)
_quad_right = permutation(lambda lane: lane & 0b1010 | 0b0001)
_quad_above = permutation(lambda lane: lane & 0b1010 | 0b0100)


@kernel(separate=True)
def interpolate(job: Job, draw: DrawCall, shader: ShaderRecord, scratch: Scratch, batch: Batch, inputs: Array) -> None:
    """Fill the shader's inputs for a batch of blocks."""
    total, only = list_parts(scratch.queue, batch, scratch.parts)
    for start in range(0, total, PART_BATCH):
        count = min(total - start, PART_BATCH)
        is_plain = set_up_parts(job, draw, scratch, batch, only, start, count)
        for varying in range(0, shader.smooth, _AT_ONCE):
            if is_plain:  # This case gets a loop of its own, without masks.
                _put_smooth(inputs, shader, job.vertices, scratch, batch, count, varying, True)
            else:
                _put_smooth(inputs, shader, job.vertices, scratch, batch, count, varying, False)
        _put_flat(
            inputs, shader, job.vertices, scratch, batch, count, 0 if job.states[draw.state].provoking_first else 2
        )
    if shader.reads_built_ins:
        _put_built_ins(inputs, shader, scratch.queue, batch)
    if shader.point_row:
        put_point_inputs(job, draw, shader, scratch.queue, batch.first, batch.length, inputs)


@kernel(inline=True)
def _put_smooth(
    inputs: Array, shader: ShaderRecord, vertices: Array, scratch: Scratch, batch: Batch, count: int, first: int,
    is_plain: bool,
) -> None:  # fmt: skip
    """Up to eight smooth varyings from `first` on.

    A differentiated one is also given at three pixels of each quad, on the part's own primitive.
    is_plain: the parts are whole blocks within one triangle, whose vertices can stay in registers.
    """
    parts, smooth, differentiated = scratch.parts, shader.smooth - first, shader.differentiated - first
    rows, starts = i64(shader.input_rows), _starts(vertices, parts, u32(0), first)
    first_row, to_quads = FIRST_VARYING_ROW + first - batch.first * rows, shader.smooth + shader.flat + 2 * first
    kept = _four_terms(vertices, starts, 0) + _four_terms(vertices, starts, 4 if smooth > 4 else 0)
    for part in range(u32(count)):
        total, b, c = _plane(parts, 0, part, batch), _plane(parts, 1, part, batch), _plane(parts, 2, part, batch)
        scale, row, own = 1.0 / total, parts.blocks[part] * rows + first_row, mask_of(-1)
        weights = in_quads = b * scale, c * scale
        if not is_plain:
            (is_shown, own), starts = _lanes_of(scratch, part), _starts(vertices, parts, part, first)
            weights, in_quads = _checked(weights, (total - b - c, b, c), is_shown, batch.extrapolate)
        for column in range(_AT_ONCE):
            if column < smooth:
                terms = kept[column] if is_plain else _terms(vertices, starts, column)
                store_where(inputs, row + column, _mix(terms, weights), own)
                if column < differentiated:
                    value, quads = _mix(terms, in_quads), row + to_quads + 3 * column
                    store_where(inputs, quads, _quad_origin(value), own)
                    store_where(inputs, quads + 1, _quad_right(value), own)
                    store_where(inputs, quads + 2, _quad_above(value), own)


@kernel(inline=True)
def _lanes_of(scratch: Scratch, part: int) -> tuple[Mask, Mask]:
    """Those that show a part; and with them the empty ones, which must not keep an earlier block's numbers."""
    ids, id = load(scratch.queue.ids, scratch.parts.blocks[part]), scratch.parts.ids[part]
    return ids == id, (ids == id) | (ids < 0)


@kernel(inline=True)
def _plane(parts: Parts, plane: int, part: int, batch: Batch) -> Lanes:
    terms = parts.planes[plane]
    return multiply_add(batch.up, terms[2, part], multiply_add(batch.across, terms[1, part], terms[0, part]))


@kernel(inline=True)
def _checked(quick: Pair, weights: Weights, needed: Mask, extrapolate: bool) -> tuple[Pair, Pair]:
    """The weights, clamped and not. Few pixels need more than the `quick` ones, so it is faster to test for that."""
    (second, third), (lowest, highest) = quick, (-_HUGE, _HUGE) if extrapolate else (_ZERO, _JUST_OVER_ONE)
    is_inside = (min(second, third) >= lowest) & (second + third <= highest)
    if not bits_of(needed & ~is_inside):
        return quick, quick
    (_, b, c), is_finite = normalized(weights if extrapolate else clamped(weights)), abs(second + third) <= _HUGE
    unclamped = select(is_finite, second, 0.0), select(is_finite, third, 0.0)
    return (select(is_inside, second, b), select(is_inside, third, c)), unclamped


@kernel(inline=True)
def _starts(vertices: Array, parts: Parts, part: int, varying: int) -> Corners:
    """Where a varying lies in a part's three vertices."""
    corners, stride, column = parts.corners, vertices.shape[1], FIRST_VARYING + varying
    return corners[0, part] * stride + column, corners[1, part] * stride + column, corners[2, part] * stride + column


@kernel(inline=True)
def _terms(vertices: Array, starts: Corners, column: int) -> Weights:
    """A varying at the first corner, and its differences at the others. So three equal values give exactly that."""
    a = load_one(vertices, starts[0] + column)
    return a, load_one(vertices, starts[1] + column) - a, load_one(vertices, starts[2] + column) - a


@kernel(inline=True)
def _four_terms(vertices: Array, starts: Corners, column: int) -> tuple[Weights, ...]:
    first, second = _terms(vertices, starts, column), _terms(vertices, starts, column + 1)
    return first, second, _terms(vertices, starts, column + 2), _terms(vertices, starts, column + 3)


@kernel(inline=True)
def _mix(terms: Weights, weights: Pair) -> Lanes:
    return multiply_add(weights[1], terms[2], multiply_add(weights[0], terms[1], terms[0]))


@kernel(inline=True)
def _put_flat(
    inputs: Array, shader: ShaderRecord, vertices: Array, scratch: Scratch, batch: Batch, count: int, corner: int
) -> None:
    for varying in range(shader.smooth, shader.smooth + shader.flat):
        for part in range(u32(count)):
            row = (scratch.parts.blocks[part] - batch.first) * shader.input_rows + FIRST_VARYING_ROW + varying
            flat = vertices[scratch.parts.corners[corner, part], FIRST_VARYING + varying]
            store_where(inputs, row, flat, _lanes_of(scratch, part)[1])


@kernel(inline=True)
def _put_built_ins(inputs: Array, shader: ShaderRecord, queue: Queue, batch: Batch) -> None:
    """Each pixel's position and facing."""
    rows, reads_position = i64(shader.input_rows), shader.reads_position
    for number in range(batch.length):
        block, row = u32(batch.first + number), number * rows
        store(inputs, row + records.ROW_FRONT, select(is_front(load(queue.ids, block)), 1.0, 0.0))
        if reads_position:
            store(inputs, row + records.ROW_X, batch.across + queue.x[block])
            store(inputs, row + records.ROW_Y, batch.up + queue.y[block])
