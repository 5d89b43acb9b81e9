"""Perspective-correct barycentric interpolation (OpenGL 3.3, equations 3.6 and 3.9).

The textbook divides each corner's screen weight by its w, and scales the three to a sum of one. Multiplied out, that
needs no division by w at all: take (x, y) - w * pixel for each corner in clip space, and a corner's weight is the
cross product of the other two. This form also holds for a corner behind the eye, so clipping never touches varyings.
"""

import numpy as np

from raster.pipeline import records
from raster.pipeline.point_sprites import point_size
from raster.pipeline.records import CLIP_W, CLIP_X, CLIP_Y, DrawCall, DrawState, Job, Scratch, ShaderRecord
from raster.pipeline.viewport import to_ndc
from raster.pipeline.visibility import corners_of, is_front, part_of, primitive_of
from raster.runtime import lanes
from raster.runtime.jit import kernel
from raster.runtime.lanes import Lanes, Mask, broadcast, load, maximum, multiply_add, select, store
from raster.runtime.records import f64, u32
from raster.scene.values import Array

Corners = tuple[int, int, int]
Weights = tuple[Lanes, Lanes, Lanes]

# A block is four quads of 2x2 pixels. Lane bit 0 says left or right in the quad, and bit 2 lower or upper.
_quad_origin = lanes.permutation(lambda lane: lane & 0b1010)
_quad_right = lanes.permutation(lambda lane: lane & 0b1010 | 0b0001)
_quad_above = lanes.permutation(lambda lane: lane & 0b1010 | 0b0100)


@kernel(separate=True)
def interpolate(
    job: Job, draw: DrawCall, shader: ShaderRecord, scratch: Scratch, count: int, inputs: Array, extrapolate: bool
) -> None:
    """Fill a fragment shader's inputs for the first `count` blocks of the queue, whose pixel positions are there.

    A block's lanes may belong to several primitives, so it is split into parts. Each part is interpolated over the
    whole block, and keeps its own lanes. That is cheaper than fetching three vertices for every pixel. The work is done
    in three short loops, not one long one, so that the processor can overlap many parts.

    A covered pixel's centre can lie outside the true triangle by the width of snapping, and then gets the values of
    the edge. With multisampling it can lie far outside, and OpenGL asks to `extrapolate`.
    """
    state, entry = job.states[draw.state], 0
    while entry < count:
        parts = 0
        while entry < count and parts < records.PART_BATCH:
            parts = _add_parts(scratch, parts, entry, entry * shader.input_rows)
            entry += 1
        for number in range(parts):
            _store_weights(job, draw, state, scratch, number, inputs, extrapolate, shader.differentiated > 0)
        for number in range(parts):
            _put_varyings(job.vertices, state, shader, scratch, number, inputs)
        for number in range(parts if shader.point_row else 0):
            _put_point(job, draw, shader, scratch, number, inputs)


@kernel(inline=True)
def _add_parts(scratch: Scratch, parts: int, entry: int, row: int) -> int:
    ids = load(scratch.queue_ids, entry)
    remaining, part_lanes = lanes.bits_of(ids >= 0), records.ALL_LANES  # The first part fills the empty lanes too.
    while remaining:
        part = scratch.parts[u32(parts)]
        part.id = id = scratch.queue_ids[u32(entry), u32(lanes.first_lane(remaining))]
        part.row, part.lanes = row, part_lanes
        remaining = part_lanes = remaining & ~lanes.bits_of(ids == id)
        parts += 1
    return parts


@kernel(inline=True)
def _store_weights(
    job: Job,
    draw: DrawCall,
    state: DrawState,
    scratch: Scratch,
    number: int,
    inputs: Array,
    extrapolate: bool,
    differentiated: bool,
) -> None:
    """Store a part's corners, and the weights of the second and third: for its pixels, and for their neighbours."""
    part, row = scratch.parts[u32(number)], number * records.WEIGHT_ROWS
    part.corners[0], part.corners[1], part.corners[2] = corners = corners_of(draw, primitive_of(part.id))
    x, y = to_ndc(state, load(inputs, part.row + records.ROW_X), load(inputs, part.row + records.ROW_Y))
    weights = barycentric(job.vertices, draw, state, corners, part_of(part.id), x, y, job.settings[0].diamond_lines)
    _, second, third = normalized(weights if extrapolate else clamped(weights))
    store(scratch.weights, row, second)
    store(scratch.weights, row + 1, third)
    if differentiated:
        _, second, third = normalized(weights)
        store(scratch.weights, row + 2, second)
        store(scratch.weights, row + 3, third)


@kernel(inline=True)
def _put_varyings(
    vertices: Array, state: DrawState, shader: ShaderRecord, scratch: Scratch, number: int, inputs: Array
) -> None:
    part, weights = scratch.parts[u32(number)], number * records.WEIGHT_ROWS
    corners, keep = (part.corners[0], part.corners[1], part.corners[2]), lanes.mask_of(part.lanes)
    row, smooth, flat = part.row + records.FIRST_VARYING_ROW, shader.smooth, shader.flat
    _put(inputs, part.row + records.ROW_FRONT, keep, broadcast(1.0 if is_front(part.id) else 0.0))
    second, third = load(scratch.weights, weights), load(scratch.weights, weights + 1)
    for varying in range(smooth):
        value = interpolate_column(vertices, corners, records.FIRST_VARYING + varying, second, third)
        _put(inputs, row + varying, keep, value)
    provoking = corners[0] if state.provoking_first else corners[2]
    for varying in range(smooth, smooth + flat):
        _put(inputs, row + varying, keep, broadcast(vertices[provoking, records.FIRST_VARYING + varying]))
    # The varyings at three pixels of each quad, whose differences choose the mip level.
    for varying in range(shader.differentiated):
        second, third = load(scratch.weights, weights + 2), load(scratch.weights, weights + 3)
        value = interpolate_column(vertices, corners, records.FIRST_VARYING + varying, second, third)
        first = row + smooth + flat + 3 * varying
        _put(inputs, first, keep, _quad_origin(value))
        _put(inputs, first + 1, keep, _quad_right(value))
        _put(inputs, first + 2, keep, _quad_above(value))


@kernel(inline=True)
def _put_point(job: Job, draw: DrawCall, shader: ShaderRecord, scratch: Scratch, number: int, inputs: Array) -> None:
    part = scratch.parts[u32(number)]
    vertex, keep = part.corners[max(part_of(part.id) - 1, 0)], lanes.mask_of(part.lanes)
    row, window = part.row + shader.point_row, job.windows[vertex]
    _put(inputs, row, keep, broadcast(window.x / records.PIXEL))
    _put(inputs, row + 1, keep, broadcast(window.y / records.PIXEL))
    _put(inputs, row + 2, keep, broadcast(point_size(job, draw, vertex) / records.PIXEL))


@kernel(inline=True)
def _put(inputs: Array, row: int, keep: Mask, value: Lanes) -> None:
    store(inputs, row, select(keep, value, load(inputs, row)))


@kernel(inline=True)
def pixel_weights(job: Job, draw: DrawCall, corners: Corners, part: int, x: Lanes, y: Lanes, clamp: bool) -> Weights:
    """The corners' weights at window positions. With `clamp`, a position outside the primitive gets its edge's."""
    state = job.states[draw.state]
    x, y = to_ndc(state, x, y)
    weights = barycentric(job.vertices, draw, state, corners, part, x, y, job.settings[0].diamond_lines)
    return normalized(clamped(weights) if clamp else weights)


@kernel(inline=True)
def barycentric(
    vertices: Array, draw: DrawCall, state: DrawState, corners: Corners, part: int, x: Lanes, y: Lanes, is_aliased: bool
) -> Weights:
    """The corners' weights at (x, y) in normalized device coordinates, up to a common factor."""
    if draw.corners == 3 and part == 0:
        ax, ay = _from_pixel(vertices, corners[0], x, y)
        bx, by = _from_pixel(vertices, corners[1], x, y)
        cx, cy = _from_pixel(vertices, corners[2], x, y)
        return multiply_add(bx, cy, -by * cx), multiply_add(cx, ay, -cy * ax), multiply_add(ax, by, -ay * bx)
    start, none = max(part - 1, 0), broadcast(0.0)
    near, far = broadcast(1.0), none
    if draw.corners == 2 or (part > 0 and state.polygon_mode == records.LINE):
        near, far = _along_line(vertices, state, corners[start], corners[(start + 1) % 3], x, y, is_aliased)
    if start == 0:
        return near, far, none
    return (none, near, far) if start == 1 else (far, none, near)


@kernel(inline=True)
def _from_pixel(vertices: Array, vertex: int, x: Lanes, y: Lanes) -> tuple[Lanes, Lanes]:
    """From the pixel to a vertex on the screen, times the vertex's w."""
    w = vertices[vertex, CLIP_W]
    return multiply_add(-x, w, vertices[vertex, CLIP_X]), multiply_add(-y, w, vertices[vertex, CLIP_Y])


@kernel(inline=True)
def _along_line(
    vertices: Array, state: DrawState, start: int, end: int, x: Lanes, y: Lanes, is_aliased: bool
) -> tuple[Lanes, Lanes]:
    """The weights of a line's ends. An aliased line measures along its major axis, and a rectangle along itself."""
    start_w, end_w = f64(vertices[start, CLIP_W]), f64(vertices[end, CLIP_W])
    run = (vertices[end, CLIP_X] * start_w - vertices[start, CLIP_X] * end_w) * state.half_width
    rise = (vertices[end, CLIP_Y] * start_w - vertices[start, CLIP_Y] * end_w) * state.half_height
    if is_aliased:
        run, rise = (run, 0.0) if abs(run) >= abs(rise) else (0.0, rise)
    scale = 1.0 / (abs(run) + abs(rise))
    run, rise = run * scale * state.half_width, rise * scale * state.half_height
    start_x, start_y = _from_pixel(vertices, start, x, y)
    end_x, end_y = _from_pixel(vertices, end, x, y)
    return end_x * run + end_y * rise, -(start_x * run + start_y * rise)


@kernel(inline=True)
def clamped(weights: Weights) -> Weights:
    """The weights with a positive sum, and the negative ones set to zero."""
    a, b, c = weights
    sign = select(a + b + c < 0.0, -1.0, 1.0)
    return maximum(a * sign, 0.0), maximum(b * sign, 0.0), maximum(c * sign, 0.0)


@kernel(inline=True)
def normalized(weights: Weights) -> Weights:
    """The weights scaled to a sum of one. A primitive without area, or too large for floats, takes its first corner."""
    a, b, c = weights
    scale = 1.0 / (a + b + c)
    is_valid = scale * (a + b + c) < 2.0  # It is 1, or else not a number.
    b, c = select(is_valid, b * scale, 0.0), select(is_valid, c * scale, 0.0)
    return select(is_valid, a * scale, 1.0), b, c


@kernel(inline=True)
def interpolate_column(vertices: Array, corners: Corners, column: int, second: Lanes, third: Lanes) -> Lanes:
    """One column of the corners, by the weights of the second and third. Three equal values give exactly that value."""
    index = np.uint64(column)
    a, b, c = vertices[corners[0], index], vertices[corners[1], index], vertices[corners[2], index]
    return multiply_add(third, c - a, multiply_add(second, b - a, a))
