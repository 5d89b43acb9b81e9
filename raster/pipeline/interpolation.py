"""Perspective-correct barycentric interpolation (OpenGL 3.3, equations 3.6 and 3.9).

The textbook divides each corner's screen weight by its w, and scales the three to a sum of one. Multiplied out, that
needs no division by w at all: take (x, y) - w * pixel for each corner in clip space, and a corner's weight is the
cross product of the other two. This form also holds for a corner behind the eye, so clipping never touches varyings.
"""

import numpy as np

from raster.jit import kernel
from raster.pipeline import records
from raster.pipeline.owners import corners_of, is_front, part_of, primitive_of
from raster.pipeline.records import ALL_LANES, CLIP_W, CLIP_X, CLIP_Y, FIRST_VARYING, FIRST_VARYING_ROW, Job, Record
from raster.pipeline.simd.lanes import (
    Lanes,
    Mask,
    bits_of,
    first_lane,
    load,
    mask_of,
    maximum,
    multiply_add,
    permutation,
    select,
    spread,
    store,
)
from raster.scene.values import Array

Corners = tuple[int, int, int]
Weights = tuple[Lanes, Lanes, Lanes]

# A block is four quads of 2x2 pixels. Lane bit 0 says left or right in the quad, and bit 2 lower or upper.
_quad_origin = permutation(lambda lane: lane & 0b1010)
_quad_right = permutation(lambda lane: lane & 0b1010 | 0b0001)
_quad_above = permutation(lambda lane: lane & 0b1010 | 0b0100)


@kernel(inline=True)
def interpolate_block(
    job: Job, draw: Record, shader: Record, owners: Array, entry: int, inputs: Array, extrapolate: bool
) -> None:
    """Fill one block of a fragment shader's inputs, whose pixel positions are there already.

    The lanes may belong to several primitives. Each of those is interpolated over the whole block, and keeps its own
    lanes. That is cheaper than fetching three vertices for every pixel.

    A covered pixel's centre can lie outside the true triangle by the width of snapping, and then gets the values of
    the edge. With multisampling it can lie far outside, and OpenGL asks to `extrapolate`.
    """
    state, row = job.states[draw.state], entry * shader.input_rows
    is_aliased = job.settings[0].samples == 1
    x, y = to_ndc(state, load(inputs, row + records.ROW_X), load(inputs, row + records.ROW_Y))
    lanes = load(owners, entry)
    waiting, keep = bits_of(lanes >= 0), mask_of(ALL_LANES)  # The first also fills the lanes that nobody owns.
    while waiting:
        owner = owners[entry, first_lane(waiting)]
        corners = corners_of(draw, primitive_of(owner))
        weights = barycentric(job.vertices, draw, state, corners, part_of(owner), x, y, is_aliased)
        _put(inputs, row + records.ROW_FRONT, keep, spread(1.0 if is_front(owner) else 0.0))
        inside = normalised(weights if extrapolate else within_primitive(weights))
        varying_row = row + FIRST_VARYING_ROW
        for varying in range(shader.smooth):
            _put(inputs, varying_row + varying, keep, blend(job.vertices, corners, FIRST_VARYING + varying, inside))
        provoking = corners[0] if state.provoking_first else corners[2]
        for varying in range(shader.smooth, shader.smooth + shader.flat):
            _put(inputs, varying_row + varying, keep, spread(job.vertices[provoking, FIRST_VARYING + varying]))
        if shader.derived:
            _put_neighbours(job.vertices, shader, corners, normalised(weights), inputs, varying_row, keep)
        waiting &= ~bits_of(lanes == owner)
        keep = mask_of(waiting)


@kernel(inline=True)
def _put_neighbours(
    vertices: Array, shader: Record, corners: Corners, weights: Weights, inputs: Array, row: int, keep: Mask
) -> None:
    """The varyings at three pixels of each quad, whose differences choose the mip level."""
    row += shader.smooth + shader.flat
    for varying in range(shader.derived):
        value = blend(vertices, corners, FIRST_VARYING + varying, weights)
        _put(inputs, row + 3 * varying, keep, _quad_origin(value))
        _put(inputs, row + 3 * varying + 1, keep, _quad_right(value))
        _put(inputs, row + 3 * varying + 2, keep, _quad_above(value))


@kernel(inline=True)
def _put(inputs: Array, row: int, keep: Mask, value: Lanes) -> None:
    store(inputs, row, select(keep, value, load(inputs, row)))


@kernel(inline=True)
def to_ndc(state: Record, x: Lanes, y: Lanes) -> tuple[Lanes, Lanes]:
    return (x - state.centre_x) / state.half_width, (y - state.centre_y) / state.half_height


@kernel(inline=True)
def barycentric(
    vertices: Array, draw: Record, state: Record, corners: Corners, part: int, x: Lanes, y: Lanes, is_aliased: bool
) -> Weights:
    """The corners' weights at (x, y) in normalised device coordinates, up to a common factor."""
    if draw.corners == 3 and part == 0:
        ax, ay = _from_pixel(vertices, corners[0], x, y)
        bx, by = _from_pixel(vertices, corners[1], x, y)
        cx, cy = _from_pixel(vertices, corners[2], x, y)
        return multiply_add(bx, cy, -by * cx), multiply_add(cx, ay, -cy * ax), multiply_add(ax, by, -ay * bx)
    start, none = max(part - 1, 0), spread(0.0)
    near, far = spread(1.0), none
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
    vertices: Array, state: Record, start: int, end: int, x: Lanes, y: Lanes, is_aliased: bool
) -> tuple[Lanes, Lanes]:
    """The weights of a line's ends. An aliased line measures along its major axis, and a rectangle along itself."""
    start_w, end_w = np.float64(vertices[start, CLIP_W]), np.float64(vertices[end, CLIP_W])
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
def within_primitive(weights: Weights) -> Weights:
    """The weights made positive, and those that then are negative set to zero."""
    a, b, c = weights
    sign = select(a + b + c < 0.0, -1.0, 1.0)
    return maximum(a * sign, 0.0), maximum(b * sign, 0.0), maximum(c * sign, 0.0)


@kernel(inline=True)
def normalised(weights: Weights) -> Weights:
    """The weights scaled to a sum of one. A primitive without area, or too vast for floats, takes its first corner."""
    a, b, c = weights
    scale = 1.0 / (a + b + c)
    is_sound = (abs(scale) < np.inf) & (scale != 0.0)
    b, c = select(is_sound, b * scale, 0.0), select(is_sound, c * scale, 0.0)
    return select(is_sound, a * scale, 1.0), b, c


@kernel(inline=True)
def blend(vertices: Array, corners: Corners, column: int, weights: Weights) -> Lanes:
    """The weighted sum of one column of the corners, written so that three equal values give exactly that value."""
    index = np.uint64(column)
    a, b, c = vertices[corners[0], index], vertices[corners[1], index], vertices[corners[2], index]
    return multiply_add(weights[2], c - a, multiply_add(weights[1], b - a, a))
