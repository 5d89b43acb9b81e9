"""Set-up for the polygon modes "line" and "point": a triangle's edges or corners (OpenGL 3.3, section 3.6.3).

They keep the triangle's facing and its polygon offset. Clipping shortens them, and adds none along the cut.
"""

from raster.pipeline import records
from raster.pipeline.clipping import clip
from raster.pipeline.coverage import edge, snapped_corner, snapped_vertex
from raster.pipeline.culling import clipped_area, faces_front
from raster.pipeline.lines import add_line
from raster.pipeline.points import add_point
from raster.pipeline.records import Band, Job, Record
from raster.pipeline.setup import open_sink
from raster.pipeline.triangles import depth_slopes, polygon_offset
from raster.pipeline.visibility import corners_of, fetch_ahead, owner_of
from raster.runtime.jit import kernel


@kernel(stage=True)
def set_up_outlines(job: Job, band: Band) -> None:
    """Turn the waiting triangles' edges or corners into shapes. Part n starts at corner n - 1."""
    scratch, draw = band.scratch[0], job.draws[band.cursor[0].draw]
    state = job.states[draw.state]
    sink = open_sink(job, band, state)
    fetch_ahead(job, draw, scratch.primitives, band.cursor[0].primitives)
    for waiting in range(band.cursor[0].primitives):
        primitive = scratch.primitives[waiting]
        corners = corners_of(draw, primitive)
        front, offset = facing_and_offset(job, state, scratch, corners)
        for step in range(3):
            corner = (step + 2) % 3 if state.polygon_mode == records.LINE else step  # OpenGL leaves it open; as Mesa.
            owner = owner_of(primitive, front, corner + 1)
            if state.polygon_mode == records.LINE:
                add_line(sink, job, state, scratch, (corners[corner], corners[(corner + 1) % 3]), offset, owner)
            else:
                add_point(sink, state, job.windows[corners[corner]], offset, owner)


@kernel(inline=True)
def facing_and_offset(job: Job, state: Record, scratch: Record, corners: tuple[int, int, int]) -> tuple[bool, float]:
    first, second, third = job.windows[corners[0]], job.windows[corners[1]], job.windows[corners[2]]
    a, b, c = snapped_vertex(first), snapped_vertex(second), snapped_vertex(third)
    area = edge(a, b, c)
    if (first.outcode | second.outcode | third.outcode) & records.NEEDS_CLIPPING:
        count = clip(job.vertices, corners, len(corners), state, job.settings[0].snap_step, scratch)
        area = clipped_area(scratch, count)
        # The widest piece of the polygon gives its slope best.
        a = b = c = snapped_corner(scratch, 0)
        for corner in range(2, count):
            if abs(edge(a, snapped_corner(scratch, corner - 1), snapped_corner(scratch, corner))) > abs(edge(a, b, c)):
                b, c = snapped_corner(scratch, corner - 1), snapped_corner(scratch, corner)
    offset = 0.0
    if state.has_offset:
        dzdx, dzdy = depth_slopes(a, b, c, edge(a, b, c)) if edge(a, b, c) != 0 else (0.0, 0.0)
        offset = polygon_offset(state, dzdx, dzdy, max(a.z, b.z, c.z))
    return faces_front(area, state), offset
