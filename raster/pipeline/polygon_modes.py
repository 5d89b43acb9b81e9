"""Set-up for the polygon modes "line" and "point": a triangle's edges or corners (OpenGL 3.3, section 3.6.3).

They keep the triangle's facing and its polygon offset. Clipping shortens them, and adds none along the clipping plane.
"""

from raster.pipeline import records
from raster.pipeline.clipping import clip
from raster.pipeline.coverage import edge, in_doubles, snapped_corner, snapped_vertex
from raster.pipeline.culling import clipped_area, faces_front
from raster.pipeline.lines import add_line
from raster.pipeline.points import add_point
from raster.pipeline.records import Band, DrawState, Job, Scratch
from raster.pipeline.setup import begin_setup
from raster.pipeline.triangles import depth_slopes, triangle_offset
from raster.pipeline.visibility import corners_of, visibility_id
from raster.runtime.dispatch import on_demand
from raster.runtime.jit import kernel
from raster.runtime.lanes import broadcast, lane


@on_demand
def set_up_unfilled(job: Job, band: Band) -> None:
    """Set up the batch's triangles' edges or corners. Part n starts at corner n - 1."""
    draw, scratch = job.draws[band.cursor[0].draw], band.scratch[0]
    state, out = job.states[draw.state], begin_setup(job, band)
    for index in range(band.cursor[0].primitives):
        primitive = scratch.primitives[index]
        corners = corners_of(draw, primitive)
        front, offset = facing_and_offset(job, state, scratch, corners)
        for step in range(3):
            corner = (step + 2) % 3 if state.polygon_mode == records.LINE else step  # Mesa's order; OpenGL has none.
            id = visibility_id(primitive, front, corner + 1)
            if state.polygon_mode == records.LINE:
                add_line(out, job, state, scratch, (corners[corner], corners[(corner + 1) % 3]), offset, id)
            else:
                add_point(out, state.point_size, job.windows[corners[corner]], offset, id)


@kernel(inline=True)
def facing_and_offset(
    job: Job, state: DrawState, scratch: Scratch, corners: tuple[int, int, int]
) -> tuple[bool, float]:
    first, second, third = job.windows[corners[0]], job.windows[corners[1]], job.windows[corners[2]]
    a, b, c = snapped_vertex(first), snapped_vertex(second), snapped_vertex(third)
    area = edge(a, b, c)
    if (first.outcode | second.outcode | third.outcode) & records.NEEDS_CLIPPING:
        count = clip(job.positions, corners, len(corners), state, job.settings[0].snap_step, scratch)
        area = clipped_area(scratch, count)
        # The largest triangle of the fan gives the most exact slope.
        a = b = c = snapped_corner(scratch, 0)
        for corner in range(2, count):
            if abs(edge(a, snapped_corner(scratch, corner - 1), snapped_corner(scratch, corner))) > abs(edge(a, b, c)):
                b, c = snapped_corner(scratch, corner - 1), snapped_corner(scratch, corner)
    offset = 0.0
    if state.has_offset:
        size = edge(a, b, c)
        dzdx, dzdy = depth_slopes(in_doubles(a), in_doubles(b), in_doubles(c), size) if size else (0.0, 0.0)
        offset = lane(triangle_offset(state, dzdx, dzdy, broadcast(max(a.z, b.z, c.z))), 0)
    return faces_front(area, state), offset
