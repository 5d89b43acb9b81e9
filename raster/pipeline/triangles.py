"""Triangle set-up: from three corners to edge functions and a depth plane (OpenGL 3.3, section 3.6)."""

from raster.pipeline import records
from raster.pipeline.clipping import clip
from raster.pipeline.coverage import Snapped, edge, snapped_corner, snapped_vertex
from raster.pipeline.culling import clipped_area, faces_front
from raster.pipeline.records import PIXEL, Band, Job, Record, f32, f64, i32
from raster.pipeline.setup import Sink, add_triangle, open_sink, plane_through
from raster.pipeline.visibility import corners_of, fetch_ahead, owner_of
from raster.runtime.jit import kernel

_EXPONENT_BITS, _LAST_BIT = 0x7F800000, 2.0**-23  # of a float32


@kernel(stage=True)
def set_up_triangles(job: Job, band: Band) -> None:
    """Turn the waiting triangles into shapes."""
    scratch, draw = band.scratch[0], job.draws[band.cursor[0].draw]
    state = job.states[draw.state]
    sink = open_sink(job, band, state)
    fetch_ahead(job, draw, scratch.primitives, band.cursor[0].primitives)
    for waiting in range(band.cursor[0].primitives):
        primitive = scratch.primitives[waiting]
        corners = corners_of(draw, primitive)
        first, second, third = job.windows[corners[0]], job.windows[corners[1]], job.windows[corners[2]]
        if (first.outcode | second.outcode | third.outcode) & records.NEEDS_CLIPPING:
            count = clip(job.vertices, corners, len(corners), state, sink.snap_step, scratch)
            _fill_fan(sink, state, scratch, count, primitive)
        else:
            _fill(sink, state, snapped_vertex(first), snapped_vertex(second), snapped_vertex(third), primitive)


@kernel(inline=True)
def _fill_fan(sink: Sink, state: Record, scratch: Record, count: int, primitive: int) -> None:
    """A clipped triangle is a convex polygon. A piece of it that snapping has turned over is left out."""
    is_ccw = clipped_area(scratch, count) > 0
    for corner in range(2, count):
        a, b, c = snapped_corner(scratch, 0), snapped_corner(scratch, corner - 1), snapped_corner(scratch, corner)
        if (edge(a, b, c) > 0) == is_ccw:
            _fill(sink, state, a, b, c, primitive)


@kernel(inline=True)
def _fill(sink: Sink, state: Record, a: Snapped, b: Snapped, c: Snapped, primitive: int) -> None:
    area = edge(a, b, c)
    if area != 0:
        dzdx, dzdy = depth_slopes(a, b, c, area)
        offset = polygon_offset(state, dzdx, dzdy, max(a.z, b.z, c.z)) if state.has_offset else 0.0
        plane = plane_through(a, dzdx, dzdy, offset)
        second, third = (b, c) if area > 0 else (c, b)
        add_triangle(sink, a, second, third, plane, owner_of(primitive, faces_front(area, state), 0))


@kernel(inline=True)
def depth_slopes(a: Snapped, b: Snapped, c: Snapped, area: int) -> tuple[float, float]:
    """Per subpixel in x and y. After the divide, depth is linear on the screen: the projection was made for that."""
    to_b, to_c, scale = f64(b.z) - a.z, f64(c.z) - a.z, 1.0 / area
    return (to_b * (c.y - a.y) - to_c * (b.y - a.y)) * scale, (to_c * (b.x - a.x) - to_b * (c.x - a.x)) * scale


@kernel(inline=True)
def polygon_offset(state: Record, dzdx: float, dzdy: float, deepest: float) -> float:
    """factor x the steepest slope per pixel + units x the spacing of floats at the deepest corner (section 3.6.4)."""
    spacing = i32(f32(deepest).view(i32) & _EXPONENT_BITS).view(f32) * _LAST_BIT
    return state.offset_factor * max(abs(dzdx), abs(dzdy)) * PIXEL + state.offset_units * spacing
