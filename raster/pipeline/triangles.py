"""Triangle set-up: from three corners to edge functions and a depth plane (OpenGL 3.3, section 3.6)."""

import math

from raster.jit import kernel
from raster.pipeline import records
from raster.pipeline.clipping import clip
from raster.pipeline.coverage import Snapped, edge, snapped_corner, snapped_vertex
from raster.pipeline.culling import clipped_area, faces_front
from raster.pipeline.owners import corners_of, owner_of
from raster.pipeline.records import PIXEL, Band, Job, Record
from raster.pipeline.shapes import Plane, Sink, add_triangle, open_sink, plane_through

_MANTISSA_BITS = 23


@kernel(stage=True)
def set_up_triangles(job: Job, band: Band) -> None:
    """Turn the waiting triangles into shapes."""
    scratch, draw = band.scratch[0], job.draws[band.cursor[0].draw]
    state = job.states[draw.state]
    sink = open_sink(job, band, state)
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
        plane = depth_plane(a, b, c, area)
        plane = Plane(plane.z + polygon_offset(state, plane, max(a.z, b.z, c.z)), plane.dzdx, plane.dzdy)
        second, third = (b, c) if area > 0 else (c, b)
        add_triangle(sink, a, second, third, plane, owner_of(primitive, faces_front(area, state), 0))


@kernel(inline=True)
def depth_plane(a: Snapped, b: Snapped, c: Snapped, area: int) -> Plane:
    """After the divide, depth is linear on the screen. That is what the projection was made for."""
    to_b, to_c, scale = b.z - a.z, c.z - a.z, 1.0 / area
    dzdx = (to_b * (c.y - a.y) - to_c * (b.y - a.y)) * scale
    dzdy = (to_c * (b.x - a.x) - to_b * (c.x - a.x)) * scale
    return plane_through(a, dzdx, dzdy)


@kernel(inline=True)
def polygon_offset(state: Record, plane: Plane, deepest: float) -> float:
    """factor x the steepest slope per pixel + units x the spacing of floats at the deepest corner (section 3.6.4)."""
    if state.offset_factor == 0 and state.offset_units == 0:
        return 0.0
    spacing = 2.0 ** (math.floor(math.log2(max(deepest, 1e-30))) - _MANTISSA_BITS)
    return state.offset_factor * max(abs(plane.dzdx), abs(plane.dzdy)) * PIXEL + state.offset_units * spacing
