"""Interpolation: a fragment shader's inputs, from the vertices of the primitive that each pixel shows.

A block's lanes may belong to several primitives. Each of these parts puts its three vertices into its own lanes, and
then all lanes are interpolated at once. A run of blocks that show one primitive reads its vertices only once.
"""

from typing import NamedTuple

from raster.pipeline import records
from raster.pipeline.barycentric import (
    Counted,
    Triangle,
    Weights,
    as_triangle,
    barycentric,
    clamped,
    either,
    mix,
    normalized,
    read_corners,
)
from raster.pipeline.point_sprites import put_point_inputs
from raster.pipeline.records import QUEUE_BLOCKS, DrawCall, Job, Scratch, ShaderRecord
from raster.pipeline.viewport import to_ndc
from raster.pipeline.visibility import corners_in, elements_of, is_front, part_of, primitive_of
from raster.runtime.jit import kernel
from raster.runtime.lanes import Lanes, Mask, bits_of, first_lane, load, mask_of, permutation, select, store
from raster.runtime.records import Array, i64, u32

# Weights are stored for a pixel itself, and for three pixels of its quad, whose differences choose the mip level.
_HERE, _ORIGIN, _RIGHT, _ABOVE = range(4)
_HUGE = 3e38

# A block is four quads of 2x2 pixels. Lane bit 0 says left or right in the quad, and bit 2 lower or upper.
_quad_origin = permutation(lambda lane: lane & 0b1010)
_quad_right = permutation(lambda lane: lane & 0b1010 | 0b0001)
_quad_above = permutation(lambda lane: lane & 0b1010 | 0b0100)


class _Run(NamedTuple):
    """The blocks from `first` to before `end`, and a copy of their shader's layout, which can stay in registers."""

    first: int
    end: int
    rows: int
    smooth: int
    flat: int
    differentiated: int


@kernel(separate=True)
def interpolate(
    job: Job, draw: DrawCall, shader: ShaderRecord, scratch: Scratch, count: int, inputs: Array, extrapolate: bool
) -> None:
    """Fill the inputs for the first `count` blocks of the queue, whose pixel positions are there.

    A covered pixel's centre can lie outside the true triangle by the width of snapping, and then gets the values of
    the edge. With multisampling it can lie far outside, and OpenGL asks to `extrapolate`.
    """
    state, first = job.states[draw.state], 0
    rows, smooth, flat, differentiated = i64(shader.input_rows), shader.smooth, shader.flat, shader.differentiated
    while first < count:
        ids, parts = _find_parts(job, draw, scratch, first)
        end = first + 1
        while (
            parts == 1 and end < count and not bits_of(_is_shown(scratch, end) & (load(scratch.queue_ids, end) != ids))
        ):
            end += 1
        triangle, counted = as_triangle(job, draw, _read(job.vertices, scratch, parts, 0), part_of(ids))
        for block in range(first, end):
            row = block * rows
            store(inputs, row + records.ROW_FRONT, select(is_front(ids), 1.0, 0.0))
            x, y = to_ndc(state, load(inputs, row + records.ROW_X), load(inputs, row + records.ROW_Y))
            weights = barycentric(triangle, counted, x, y)
            _store_weights(scratch, block, _HERE, _at_pixels(weights, _is_shown(scratch, block), extrapolate))
            if differentiated:
                _store_quad_weights(scratch, block, triangle, counted, x, y, weights, parts)
        run = _Run(first, end, rows, i64(smooth), i64(flat), i64(differentiated))
        for varying in range(0, smooth + flat, 4):
            corners = _read(job.vertices, scratch, parts, records.FIRST_VARYING + varying)
            _put_smooth(inputs, scratch, run, corners, varying)
            if flat or varying < differentiated:
                _put_others(inputs, scratch, run, corners, varying, state.provoking_first)
        first = end
    if shader.point_row:
        put_point_inputs(job, draw, shader, scratch, count, inputs)


@kernel(inline=True)
def _is_shown(scratch: Scratch, block: int) -> Mask:
    return load(scratch.queue_ids, block) >= 0


@kernel(inline=True)
def _find_parts(job: Job, draw: DrawCall, scratch: Scratch, block: int) -> tuple[Lanes, int]:
    """List a block's parts, and return its ids and their number. The first part also takes the lanes that are empty."""
    ids, remaining, parts = load(scratch.queue_ids, block), bits_of(_is_shown(scratch, block)), 0
    ids = select(ids >= 0, ids, scratch.queue_ids[u32(block), u32(first_lane(remaining))])
    elements, stride = elements_of(draw), job.vertices.shape[1]
    while remaining:
        part, id = scratch.parts[u32(parts)], scratch.queue_ids[u32(block), u32(first_lane(remaining))]
        a, b, c = corners_in(elements, primitive_of(id))
        part.lanes = own = bits_of(ids == id)
        part.a, part.b, part.c = a * stride, b * stride, c * stride
        remaining, parts = remaining & ~own, parts + 1
    return ids, parts


@kernel(inline=True)
def _read(vertices: Array, scratch: Scratch, parts: int, column: int) -> Triangle:
    """Four columns of each lane's three vertices."""
    part = scratch.parts[0]
    a, b, c = read_corners(vertices, (part.a, part.b, part.c), column)
    for number in range(1, parts):
        part = scratch.parts[u32(number)]
        own, new = mask_of(part.lanes), read_corners(vertices, (part.a, part.b, part.c), column)
        a, b, c = either(own, new[0], a), either(own, new[1], b), either(own, new[2], c)
    return a, b, c


@kernel(inline=True)
def _at_pixels(weights: Weights, needed: Mask, extrapolate: bool) -> Weights:
    """Normalized weights. Few pixels need clamping or have no weights, so it is faster to test for that afterwards."""
    a, b, c = weights
    scale, lowest = 1.0 / (a + b + c), -_HUGE if extrapolate else 0.0
    a, b, c = a * scale, b * scale, c * scale
    if bits_of(needed & (a >= lowest) & (b >= lowest) & (c >= lowest) & (abs(scale) < _HUGE)) == bits_of(needed):
        return a, b, c
    return normalized(weights if extrapolate else clamped(weights))


@kernel(inline=True)
def _store_quad_weights(
    scratch: Scratch, block: int, triangle: Triangle, counted: Counted, x: Lanes, y: Lanes, weights: Weights, parts: int
) -> None:
    """They are those of each lane's own primitive. With a single part, its neighbours have them already."""
    if parts == 1:
        a, b, c = normalized(weights)
        _store_weights(scratch, block, _ORIGIN, (a, _quad_origin(b), _quad_origin(c)))
        _store_weights(scratch, block, _RIGHT, (a, _quad_right(b), _quad_right(c)))
        _store_weights(scratch, block, _ABOVE, (a, _quad_above(b), _quad_above(c)))
        return
    xs, ys = (_quad_origin(x), _quad_right(x), _quad_above(x)), (_quad_origin(y), _quad_right(y), _quad_above(y))
    for point in range(3):
        _store_weights(
            scratch, block, _ORIGIN + point, normalized(barycentric(triangle, counted, xs[point], ys[point]))
        )


@kernel(inline=True)
def _store_weights(scratch: Scratch, block: int, point: int, weights: Weights) -> None:
    store(scratch.weights, 2 * (point * QUEUE_BLOCKS + block), weights[1])
    store(scratch.weights, 2 * (point * QUEUE_BLOCKS + block) + 1, weights[2])


@kernel(inline=True)
def _load_weights(scratch: Scratch, block: int, point: int) -> tuple[Lanes, Lanes]:
    row = 2 * (point * QUEUE_BLOCKS + block)
    return load(scratch.weights, row), load(scratch.weights, row + 1)


@kernel(inline=True)
def _put_smooth(inputs: Array, scratch: Scratch, run: _Run, corners: Triangle, varying: int) -> None:
    """Those that are smooth of the four varyings from `varying` on."""
    a, b, c = corners
    for block in range(run.first, run.end):
        row = block * run.rows + records.FIRST_VARYING_ROW + varying
        second, third = _load_weights(scratch, block, _HERE)
        for column in range(4):
            if column < run.smooth - varying:
                store(inputs, row + column, mix((a[column], b[column], c[column]), second, third))


@kernel(inline=True)
def _put_others(inputs: Array, scratch: Scratch, run: _Run, corners: Triangle, varying: int, from_first: bool) -> None:
    """Those that are flat, and the differentiated ones at three pixels of each quad."""
    (a, b, c), varyings = corners, run.smooth + run.flat
    for column in range(4):
        own, values = varying + column, (a[column], b[column], c[column])
        for block in range(run.first, run.end if own < run.differentiated else 0):
            row = block * run.rows + records.FIRST_VARYING_ROW + varyings + 3 * own
            for point in range(3):
                second, third = _load_weights(scratch, block, _ORIGIN + point)
                store(inputs, row + point, mix(values, second, third))
        for block in range(run.first, run.end if run.smooth <= own < varyings else 0):
            store(inputs, block * run.rows + records.FIRST_VARYING_ROW + own, a[column] if from_first else c[column])
