"""Set-up for interpolation. A *part* is the pixels of a block that show one primitive.

The parts of many blocks form one list, so no loop depends on how many a block has, which cannot be predicted. They are
set up 16 at once, one to a lane: their vertices are found, and their barycentric weights become plane equations.
"""

from typing import NamedTuple

from raster.pipeline.barycentric import as_triangle, barycentric, read_corners
from raster.pipeline.records import BLOCK, CLIP_W, LANES, PART_BATCH, DrawCall, Job, Parts, Queue, Scratch
from raster.pipeline.viewport import to_ndc
from raster.pipeline.visibility import NO_PRIMITIVE, corners_of, part_of, primitive_of
from raster.runtime.jit import kernel
from raster.runtime.lanes import (
    Lanes,
    bits_of,
    broadcast,
    gather,
    lane_numbers,
    load,
    load_run,
    mask_of,
    permutation,
    select,
    store_run,
)
from raster.runtime.lists import append_lanes
from raster.runtime.pointers import prefetch
from raster.runtime.records import f32, i64, u32
from raster.runtime.transposes import load_columns

_left = permutation(lambda lane: max(lane - 1, 0))
_below = permutation(lambda lane: max(lane - BLOCK, 0))
_below_left = permutation(lambda lane: max(lane - BLOCK - 1, 0))
_below_right = permutation(lambda lane: max(lane - BLOCK + 1, 0))


class Batch(NamedTuple):
    """`length` blocks of the queue from `first` on, and each lane's offset from its block's position, in pixels.

    A covered pixel's centre can lie outside the true triangle by the width of snapping, and then gets the values of
    the edge. With multisampling it can lie far outside, and OpenGL asks to `extrapolate`.
    """

    first: int
    length: int
    across: Lanes
    up: Lanes
    extrapolate: bool


@kernel(inline=True)
def list_parts(queue: Queue, batch: Batch, parts: Parts) -> tuple[int, int]:
    """How many parts there are, and the id that all have, as within a large triangle; or else `NO_PRIMITIVE`."""
    id, differences, count = i64(queue.ids[u32(batch.first), 0]), broadcast(0), 0
    for block in range(batch.first, batch.first + batch.length):
        differences |= load(queue.ids, block) ^ id
    if not bits_of(differences != 0):
        return batch.length, id
    for block in range(batch.first, batch.first + batch.length):
        # A pixel starts a part if its earlier neighbours show something else. One that is listed twice does no harm.
        ids = load(queue.ids, block)
        is_new = (ids != _left(ids)) & (ids != _below(ids)) & (ids != _below_left(ids)) & (ids != _below_right(ids))
        count = append_lanes(parts.pixels, count, (bits_of(is_new) | 1) & bits_of(ids >= 0), block * LANES)
    return count, i64(NO_PRIMITIVE)


@kernel(inline=True)
def set_up_parts(job: Job, draw: DrawCall, scratch: Scratch, batch: Batch, only: int, start: int, count: int) -> bool:
    """Fill `scratch.parts` with `count` from `start` on. Says whether all lie well within the `only` triangle."""
    parts, corners, stride, are_inside = (
        scratch.parts,
        scratch.parts.corners,
        job.vertices.shape[1],
        only != NO_PRIMITIVE,
    )
    for first in range(0, count, LANES):
        _find_corners(draw, scratch, batch, only, start + first, first, count - first)
    for part in range(u32(0 if are_inside else count)):  # Waiting for all at once is faster than for 16 at a time.
        prefetch(job.vertices, corners[0, part] * stride + CLIP_W)
        prefetch(job.vertices, corners[2, part] * stride + CLIP_W)
    for first in range(0, count, LANES):
        are_inside &= _set_up_planes(job, draw, parts, first, count - first, only != NO_PRIMITIVE)
    return are_inside


@kernel(inline=True)
def _find_corners(
    draw: DrawCall, scratch: Scratch, batch: Batch, only: int, listed: int, first: int, count: int
) -> None:
    """Up to 16 of the list, from `listed` on, become the parts from `first` on."""
    queue, parts = scratch.queue, scratch.parts
    if only == NO_PRIMITIVE:
        pixels = select(lane_numbers() < count, load_run(parts.pixels, listed), parts.pixels[0])
        blocks, ids = pixels >> 4, gather(queue.ids, pixels)
        x, y, (a, b, c) = gather(queue.x, blocks), gather(queue.y, blocks), corners_of(draw, primitive_of(ids))
    else:
        block, own = batch.first + listed, corners_of(draw, primitive_of(only))
        blocks, ids, x, y = lane_numbers() + block, broadcast(only), load_run(queue.x, block), load_run(queue.y, block)
        a, b, c = broadcast(own[0]), broadcast(own[1]), broadcast(own[2])
    store_run(parts.ids, first, ids)
    store_run(parts.blocks, first, blocks)
    store_run(parts.x, first, x)
    store_run(parts.y, first, y)
    for corner in range(3):
        store_run(parts.corners, corner * PART_BATCH + first, (a, b, c)[corner])


@kernel(inline=True)
def _set_up_planes(job: Job, draw: DrawCall, parts: Parts, first: int, count: int, are_alike: bool) -> bool:
    """For up to 16 parts from `first` on. If they `are_alike`, say whether no pixel of theirs is near an edge."""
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
    (a, b, c), units = barycentric(triangle, counted, x, y), (f32(1), state.ndc_per_column, state.ndc_per_row)
    for term in range(3):
        place = term * PART_BATCH + first
        store_run(parts.planes, place, (a[term] + b[term] + c[term]) * units[term])
        store_run(parts.planes, place + 3 * PART_BATCH, b[term] * units[term])
        store_run(parts.planes, place + 6 * PART_BATCH, c[term] * units[term])
    if not are_alike:
        return False
    scale, is_inside = 1.0 / (a[0] + b[0] + c[0]), mask_of(-1)
    for corner in range(3):
        weight, dx, dy = (a, b, c)[corner]
        is_inside &= weight * scale > (abs(dx * scale) * units[1] + abs(dy * scale) * units[2]) * BLOCK
    return not bits_of(~is_inside & (lane_numbers() < count))
