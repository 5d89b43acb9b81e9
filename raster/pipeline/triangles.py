"""Triangle set-up: from three corners to edge functions and a depth plane (OpenGL 3.3, section 3.6)."""

from raster.pipeline import records
from raster.pipeline.clipping import clip
from raster.pipeline.coverage import Point, edge, snapped_corner, snapped_vertex
from raster.pipeline.culling import clipped_area, faces_front
from raster.pipeline.records import PIXEL, Band, DrawState, Job, Scratch
from raster.pipeline.setup import SetupOutput, add_triangle, begin_setup, plane_through
from raster.pipeline.visibility import corners_of, prefetch_vertices, visibility_id
from raster.runtime.dispatch import on_demand
from raster.runtime.jit import kernel
from raster.runtime.records import f32, f64, i32

_EXPONENT_BITS, _LAST_BIT = 0x7F800000, 2.0**-23  # of a float32


@on_demand
def set_up_triangles(job: Job, band: Band) -> None:
    """Set up the batch's triangles."""
    draw, scratch = job.draws[band.cursor[0].draw], band.scratch[0]
    state, out = job.states[draw.state], begin_setup(job, band)
    prefetch_vertices(job, draw, scratch.primitives, band.cursor[0].primitives)
    for index in range(band.cursor[0].primitives):
        primitive = scratch.primitives[index]
        corners = corners_of(draw, primitive)
        first, second, third = job.windows[corners[0]], job.windows[corners[1]], job.windows[corners[2]]
        if (first.outcode | second.outcode | third.outcode) & records.NEEDS_CLIPPING:
            count = clip(job.positions, corners, len(corners), state, out.snap_step, scratch)
            _fill_fan(out, state, scratch, count, primitive)
        else:
            _fill(out, state, snapped_vertex(first), snapped_vertex(second), snapped_vertex(third), primitive)


@kernel(inline=True)
def _fill_fan(out: SetupOutput, state: DrawState, scratch: Scratch, count: int, primitive: int) -> None:
    """A clipped triangle is a convex polygon. A triangle of its fan whose winding snapping has reversed is skipped."""
    is_ccw = clipped_area(scratch, count) > 0
    for corner in range(2, count):
        a, b, c = snapped_corner(scratch, 0), snapped_corner(scratch, corner - 1), snapped_corner(scratch, corner)
        if (edge(a, b, c) > 0) == is_ccw:
            _fill(out, state, a, b, c, primitive)


@kernel(inline=True)
def _fill(out: SetupOutput, state: DrawState, a: Point, b: Point, c: Point, primitive: int) -> None:
    area = edge(a, b, c)
    if area != 0:
        dzdx, dzdy = depth_slopes(a, b, c, area)
        offset = triangle_offset(state, dzdx, dzdy, max(a.z, b.z, c.z)) if state.has_offset else 0.0
        plane = plane_through(a, dzdx, dzdy, offset)
        second, third = (b, c) if area > 0 else (c, b)
        add_triangle(out, a, second, third, plane, visibility_id(primitive, faces_front(area, state), 0))


@kernel(inline=True)
def depth_slopes(a: Point, b: Point, c: Point, area: float) -> tuple[float, float]:
    """The change of depth per unit of x and of y. After the perspective divide, depth is linear on the screen."""
    to_b, to_c, scale = f64(b.z) - a.z, f64(c.z) - a.z, 1.0 / area
    return (to_b * (c.y - a.y) - to_c * (b.y - a.y)) * scale, (to_c * (b.x - a.x) - to_b * (c.x - a.x)) * scale


@kernel(inline=True)
def polygon_offset(state: DrawState, dzdx: float, dzdy: float, resolution: float) -> float:
    """factor x the steepest slope per pixel + units x the depth buffer's resolution (section 3.6.4)."""
    return state.offset_factor * max(abs(dzdx), abs(dzdy)) + state.offset_units * resolution


@kernel(inline=True)
def triangle_offset(state: DrawState, dzdx: float, dzdy: float, deepest: float) -> float:
    """For slopes per subpixel, and a float depth buffer: its resolution is the spacing of floats at `deepest`."""
    spacing = i32(f32(deepest).view(i32) & _EXPONENT_BITS).view(f32) * _LAST_BIT
    return polygon_offset(state, dzdx * PIXEL, dzdy * PIXEL, spacing)
