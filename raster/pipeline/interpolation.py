"""Interpolation: a fragment shader's inputs, from the vertices of the primitive that each pixel shows.

A *part* is the pixels of a block that show one primitive. 16 parts are set up at once, one to a lane: their vertices are
read, and their barycentric weights become plane equations. Then each part is interpolated with a pixel to a lane, and
stored into its own lanes of the block. No loop depends on how many parts a block has, which cannot be predicted.
"""

from typing import NamedTuple

from raster.pipeline import records
from raster.pipeline.barycentric import (
    Corners,
    Weights,
    as_triangle,
    barycentric,
    clamped,
    normalized,
    read_corners,
)
from raster.pipeline.point_sprites import put_point_inputs
from raster.pipeline.records import (
    BLOCK,
    FIRST_VARYING,
    FIRST_VARYING_ROW,
    LANES,
    PART_BATCH,
    DrawCall,
    Job,
    Parts,
    Queue,
    Scratch,
    ShaderRecord,
)
from raster.pipeline.viewport import to_ndc
from raster.pipeline.visibility import NO_PRIMITIVE, corners_of, is_front, part_of, primitive_of
from raster.runtime.jit import kernel
from raster.runtime.lanes import (
    Lanes,
    Mask,
    bits_of,
    broadcast,
    gather,
    lane_numbers,
    load,
    load_one,
    load_run,
    mask_of,
    multiply_add,
    permutation,
    select,
    store,
    store_run,
    store_where,
)
from raster.runtime.lists import append_lanes
from raster.runtime.pointers import prefetch
from raster.runtime.records import Array, f32, i64, u32
from raster.runtime.transposes import load_columns

Pair = tuple[Lanes, Lanes]

_AT_ONCE = 8  # varyings
_ZERO, _HUGE, _JUST_OVER_ONE = f32(0), f32(3e38), f32(1 + 2**-20)

_left = permutation(lambda lane: max(lane - 1, 0))
_below = permutation(lambda lane: max(lane - BLOCK, 0))
_below_left = permutation(lambda lane: max(lane - BLOCK - 1, 0))
_below_right = permutation(lambda lane: max(lane - BLOCK + 1, 0))
# A block is four quads of 2x2 pixels. Lane bit 0 says left or right in the quad, and bit 2 lower or upper.
_quad_origin = permutation(lambda lane: lane & 0b1010)
_quad_right = permutation(lambda lane: lane & 0b1010 | 0b0001)
_quad_above = permutation(lambda lane: lane & 0b1010 | 0b0100)


class Batch(NamedTuple):
    """`count` blocks of the queue from `first` on, and each lane's offset from its block's position, in pixels.

    A covered pixel's centre can lie outside the true triangle by the width of snapping, and then gets the values of
    the edge. With multisampling it can lie far outside, and OpenGL asks to `extrapolate`.
    """

    first: int
    count: int
    across: Lanes
    up: Lanes
    extrapolate: bool


@kernel(separate=True)
def interpolate(job: Job, draw: DrawCall, shader: ShaderRecord, scratch: Scratch, batch: Batch, inputs: Array) -> None:
    """Fill the shader's inputs for a batch of blocks."""
    queue, parts, state = scratch.queue, scratch.parts, job.states[draw.state]
    only = _only_id(queue, batch)
    total = _list_parts(queue, batch, parts) if only == NO_PRIMITIVE else batch.count
    for start in range(0, total, PART_BATCH):
        count = u32(min(total - start, PART_BATCH))
        for first in range(0, count, LANES):
            _find_corners(draw, shader, scratch, batch, only, start + first, first, total)
        for part in range(count if only == NO_PRIMITIVE else u32(0)):
            for corner in (0, 2):
                prefetch(job.vertices, parts.corners[corner, part] * job.vertices.shape[1] + 3)
        is_plain = only != NO_PRIMITIVE
        for first in range(0, count, LANES):
            is_plain &= _set_up_planes(job, draw, parts, first, count, only != NO_PRIMITIVE)
        for varying in range(0, max(shader.smooth, 1), _AT_ONCE):
            if is_plain:
                _put_smooth(inputs, shader, job.vertices, scratch, batch, count, varying, True)
            else:
                _put_smooth(inputs, shader, job.vertices, scratch, batch, count, varying, False)
        _put_flat(inputs, shader, job.vertices, parts, count, 0 if state.provoking_first else 2)
    if shader.reads_built_ins:
        _put_built_ins(inputs, shader, queue, batch)
    if shader.point_row:
        put_point_inputs(job, draw, shader, queue, batch.first, batch.count, inputs)


@kernel(inline=True)
def _only_id(queue: Queue, batch: Batch) -> int:
    """The id that all the batch's pixels have, as within a large triangle; or `NO_PRIMITIVE`."""
    id, differences = queue.ids[u32(batch.first), 0], broadcast(0)
    for block in range(batch.first, batch.first + batch.count):
        differences |= load(queue.ids, block) ^ id
    return NO_PRIMITIVE if bits_of(differences != 0) else id


@kernel(inline=True)
def _list_parts(queue: Queue, batch: Batch, parts: Parts) -> int:
    """List the pixels whose id differs from their earlier neighbours'. A part that is listed twice does no harm."""
    count = 0
    for block in range(batch.first, batch.first + batch.count):
        ids = load(queue.ids, block)
        is_new = (ids != _left(ids)) & (ids != _below(ids)) & (ids != _below_left(ids)) & (ids != _below_right(ids))
        count = append_lanes(parts.pixels, count, (bits_of(is_new) | 1) & bits_of(ids >= 0), block * LANES)
    return count


@kernel(inline=True)
def _find_corners(
    draw: DrawCall, shader: ShaderRecord, scratch: Scratch, batch: Batch, only: int, start: int, first: int, total: int
) -> None:
    """Describe the 16 listed parts from `start` on, as the parts from `first` on."""
    queue, parts = scratch.queue, scratch.parts
    if only == NO_PRIMITIVE:
        pixels = select(lane_numbers() < total - start, load_run(parts.pixels, start), parts.pixels[0])
        blocks, ids = pixels >> 4, gather(queue.ids, pixels)
        x, y, (a, b, c) = gather(queue.x, blocks), gather(queue.y, blocks), corners_of(draw, primitive_of(ids))
    else:
        own, ids, blocks = corners_of(draw, primitive_of(only)), broadcast(only), lane_numbers() + (batch.first + start)
        x, y = load_run(queue.x, batch.first + start), load_run(queue.y, batch.first + start)
        a, b, c = broadcast(own[0]), broadcast(own[1]), broadcast(own[2])
    store_run(parts.ids, first, ids)
    store_run(parts.blocks, first, blocks)
    store_run(parts.rows, first, (blocks - batch.first) * shader.input_rows + FIRST_VARYING_ROW)
    store_run(parts.lanes, first, -1)
    store_run(parts.x, first, x)
    store_run(parts.y, first, y)
    for corner in range(3):
        store_run(parts.corners, corner * PART_BATCH + first, (a, b, c)[corner])


@kernel(inline=True)
def _set_up_planes(job: Job, draw: DrawCall, parts: Parts, first: int, count: int, are_alike: bool) -> bool:
    """For 16 parts from `first` on. If they `are_alike`, say whether all lie well within their triangle."""
    state, vertices, corners = job.states[draw.state], job.vertices, parts.corners
    if are_alike:
        positions = read_corners(vertices, (i64(corners[0, 0]), i64(corners[1, 0]), i64(corners[2, 0])), 0)
    else:
        positions = (
            load_columns(vertices, load_run(corners, first), 0),
            load_columns(vertices, load_run(corners, PART_BATCH + first), 0),
            load_columns(vertices, load_run(corners, 2 * PART_BATCH + first), 0),
        )
    triangle, counted = as_triangle(job, draw, positions, part_of(load_run(parts.ids, first)))
    x, y = to_ndc(state, load_run(parts.x, first), load_run(parts.y, first))
    a, b, c = barycentric(triangle, counted, x, y)
    for term in range(3):
        scale, place = (f32(1), state.ndc_per_column, state.ndc_per_row)[term], term * PART_BATCH + first
        store_run(parts.planes, place, (a[term] + b[term] + c[term]) * scale)
        store_run(parts.planes, place + 3 * PART_BATCH, b[term] * scale)
        store_run(parts.planes, place + 6 * PART_BATCH, c[term] * scale)
    if not are_alike:
        return False
    scale, is_inside = 1.0 / (a[0] + b[0] + c[0]), mask_of(-1)
    for value, dx, dy in (a, b, c):
        is_inside &= (
            value * scale > (abs(dx * scale) * state.ndc_per_column + abs(dy * scale) * state.ndc_per_row) * BLOCK
        )
    return not bits_of(~is_inside & (lane_numbers() < count - first))


@kernel(inline=True)
def _put_smooth(
    inputs: Array, shader: ShaderRecord, vertices: Array, scratch: Scratch, batch: Batch, count: int, first: int,
    is_plain: bool,
) -> None:  # fmt: skip
    """Each part's lanes, and up to eight smooth varyings from `first` on.

    A differentiated one is also given at three pixels of each quad, on the part's own primitive.
    is_plain: the parts are whole blocks within one triangle, whose vertices can stay in registers.
    """
    parts, smooth, differentiated = scratch.parts, shader.smooth - first, shader.differentiated - first
    to_quads, starts = shader.smooth + shader.flat + 2 * first, _starts(vertices, parts, u32(0), first)
    kept = _four_terms(vertices, starts, 0) + _four_terms(vertices, starts, 4 if smooth > 4 else 0)
    for part in range(count):
        total, b, c = _plane(parts, 0, part, batch), _plane(parts, 1, part, batch), _plane(parts, 2, part, batch)
        scale, row, own = 1.0 / total, parts.rows[part] + first, mask_of(-1)
        weights = in_quads = b * scale, c * scale
        if not is_plain:
            ids, starts = load(scratch.queue.ids, parts.blocks[part]), _starts(vertices, parts, part, first)
            own = (ids == parts.ids[part]) | (ids < 0)  # No lane is left with an earlier block's numbers.
            parts.lanes[part] = bits_of(own)
            weights, in_quads = _checked(weights, (total - b - c, b, c), ids == parts.ids[part], batch.extrapolate)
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
def _plane(parts: Parts, plane: int, part: int, batch: Batch) -> Lanes:
    terms = parts.planes[plane]
    return multiply_add(batch.up, terms[2, part], multiply_add(batch.across, terms[1, part], terms[0, part]))


@kernel(inline=True)
def _checked(quick: Pair, weights: Weights, needed: Mask, extrapolate: bool) -> tuple[Pair, Pair]:
    """The second and third weights, clamped and not. Few pixels need more than the `quick` ones, so that is tested."""
    lowest, highest = (-_HUGE, _HUGE) if extrapolate else (_ZERO, _JUST_OVER_ONE)
    is_inside = (min(quick[0], quick[1]) >= lowest) & (quick[0] + quick[1] <= highest)
    if not bits_of(needed & ~is_inside):
        return quick, quick
    (_, b, c), unclamped = normalized(weights if extrapolate else clamped(weights)), normalized(weights)
    return (select(is_inside, quick[0], b), select(is_inside, quick[1], c)), (unclamped[1], unclamped[2])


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
def _put_flat(inputs: Array, shader: ShaderRecord, vertices: Array, parts: Parts, count: int, corner: int) -> None:
    for varying in range(shader.smooth, shader.smooth + shader.flat):
        for part in range(count):
            flat = vertices[parts.corners[corner, part], FIRST_VARYING + varying]
            store_where(inputs, parts.rows[part] + varying, flat, mask_of(parts.lanes[part]))


@kernel(inline=True)
def _put_built_ins(inputs: Array, shader: ShaderRecord, queue: Queue, batch: Batch) -> None:
    """Each pixel's position and facing."""
    rows, reads_position = i64(shader.input_rows), shader.reads_position
    for number in range(batch.count):
        block, row = u32(batch.first + number), number * rows
        store(inputs, row + records.ROW_FRONT, select(is_front(load(queue.ids, block)), 1.0, 0.0))
        if reads_position:
            store(inputs, row + records.ROW_X, batch.across + queue.x[block])
            store(inputs, row + records.ROW_Y, batch.up + queue.y[block])
