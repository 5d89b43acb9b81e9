"""Triangle set-up: from three corners to edge functions and a depth plane (OpenGL 3.3, section 3.6).

It takes 16 triangles at once, one to a lane.
"""

from raster.pipeline import records
from raster.pipeline.clipping import clip
from raster.pipeline.coverage import Point, edge, in_doubles, pixels_around
from raster.pipeline.culling import clipped_area, faces_front
from raster.pipeline.records import LANES, PIXEL, Band, DrawState, Job, Scratch
from raster.pipeline.setup import (
    SetupOutput,
    add_primitives,
    begin_setup,
    either,
    only_where,
    plane_through,
    triangle_edges,
)
from raster.pipeline.visibility import corners_of, gather_windows, visibility_id, with_other_facing
from raster.runtime.dispatch import on_demand
from raster.runtime.jit import kernel
from raster.runtime.lanes import (
    Lanes,
    as_type,
    bits_float,
    bits_of,
    broadcast,
    first_lane,
    float_bits,
    gather,
    lane_numbers,
    load_run,
    select,
)
from raster.runtime.records import f64, i64

_EXPONENT_BITS, _LAST_BIT = 0x7F800000, 2.0**-23  # of a float32


@on_demand
def set_up_triangles(job: Job, band: Band) -> None:
    """Set up the batch's triangles, in order. The lanes hold a run of whole ones, or the fan of one that is clipped."""
    draw, scratch = job.draws[band.cursor[0].draw], band.scratch[0]
    state, out, done = job.states[draw.state], begin_setup(job, band), 0
    while done < band.cursor[0].primitives:
        first, left = scratch.primitives[done], band.cursor[0].primitives - done
        primitives = select(lane_numbers() < left, load_run(scratch.primitives, done), first)
        a, b, c, _, any_of = gather_windows(job, draw, primitives)
        count = first_lane(bits_of(any_of & records.NEEDS_CLIPPING != 0) | 1 << min(left, LANES))
        done, winding = done + max(count, 1), 0
        if count == 0:
            corners = clip(job.positions, corners_of(draw, first), i64(3), state, out.snap_step, scratch)
            a, b, c = _fan(scratch, broadcast(0)), _fan(scratch, lane_numbers() + 1), _fan(scratch, lane_numbers() + 2)
            primitives, count, winding = broadcast(first), max(corners - 2, 0), clipped_area(scratch, corners) or -1
        _add_triangles(out, state, (a, b, c), primitives, count, winding)


@kernel(inline=True)
def _fan(scratch: Scratch, corners: Lanes) -> Point:
    corners &= LANES - 1
    return Point(
        gather(scratch.corner_x, corners), gather(scratch.corner_y, corners), gather(scratch.corner_z, corners)
    )


@kernel(inline=True)
def _add_triangles(
    out: SetupOutput, state: DrawState, corners: tuple[Point, Point, Point], primitives: Lanes, count: int, winding: int
) -> None:
    """A triangle without area gets an empty box. So does one of a fan, if snapping has turned it against `winding`."""
    a, b, c = corners
    area = edge(in_doubles(a), in_doubles(b), in_doubles(c))
    dzdx, dzdy = depth_slopes(in_doubles(a), in_doubles(b), in_doubles(c), area)
    offset = as_type(broadcast(0.0), f64)
    if state.has_offset:
        offset = triangle_offset(state, dzdx, dzdy, max(max(a.z, b.z), c.z))
    box = only_where((area != 0) & (area * winding >= 0), pixels_around(a, b, c, out.sample_radius))
    edges = triangle_edges(a, either(area > 0, b, c), either(area > 0, c, b), out.fill_rule)
    ids = visibility_id(primitives, True, 0)
    ids = select(faces_front(area, state), ids, with_other_facing(ids))
    add_primitives(out, box, edges, plane_through(a, dzdx, dzdy, offset), ids, count)


@kernel(inline=True)
def depth_slopes(a: Point, b: Point, c: Point, area: float) -> tuple[float, float]:
    """The change of depth per unit of x and of y. After the perspective divide, depth is linear on the screen."""
    to_b, to_c, scale = b.z - a.z, c.z - a.z, 1.0 / area
    return (to_b * (c.y - a.y) - to_c * (b.y - a.y)) * scale, (to_c * (b.x - a.x) - to_b * (c.x - a.x)) * scale


@kernel(inline=True)
def polygon_offset(state: DrawState, dzdx: float, dzdy: float, resolution: float) -> float:
    """factor x the steepest slope per pixel + units x the depth buffer's resolution (section 3.6.4)."""
    return state.offset_factor * max(abs(dzdx), abs(dzdy)) + state.offset_units * resolution


@kernel(inline=True)
def triangle_offset(state: DrawState, dzdx: float, dzdy: float, deepest: Lanes) -> Lanes:
    """For slopes per subpixel, and a float depth buffer: its resolution is the spacing of floats at `deepest`."""
    spacing = as_type(bits_float(float_bits(deepest) & _EXPONENT_BITS), f64) * _LAST_BIT
    return polygon_offset(state, dzdx * PIXEL, dzdy * PIXEL, spacing)
