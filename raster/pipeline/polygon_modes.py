"""Set-up for the polygon modes "line" and "point": a triangle's edges or corners (OpenGL 3.3, section 3.6.3).

They keep the triangle's facing and its polygon offset. Clipping shortens them, and adds none along the clipping plane.
"""

from raster.pipeline import records
from raster.pipeline.clipping import clip
from raster.pipeline.coverage import edge, in_doubles, snapped_corner
from raster.pipeline.culling import clipped_area, faces_front
from raster.pipeline.lines import add_lines, pieces_of_line
from raster.pipeline.points import add_points, pieces_of_point
from raster.pipeline.records import LANES, Band, DrawCall, Job, Scratch
from raster.pipeline.setup import begin_setup, either, next_pieces
from raster.pipeline.triangles import depth_slopes, triangle_offset
from raster.pipeline.visibility import corners_of, gather_windows, visibility_id, with_other_facing
from raster.runtime.dispatch import on_demand
from raster.runtime.jit import kernel
from raster.runtime.lanes import Lanes, Mask, as_type, bits_of, broadcast, first_lane, lane, select
from raster.runtime.records import f64, i64


@on_demand
def set_up_unfilled(job: Job, band: Band) -> None:
    """Set up the batch's triangles' edges or corners. Part n starts at corner n - 1."""
    draw, scratch = job.draws[band.cursor[0].draw], band.scratch[0]
    state, out = job.states[draw.state], begin_setup(job, band)
    each = pieces_of_line(job) if state.polygon_mode == records.LINE else pieces_of_point(job)
    for first in range(0, band.cursor[0].primitives * 3 * each, LANES):
        primitives, pieces, count = next_pieces(band, first, 3 * each)
        corner, half = pieces >> each - 1, pieces & each - 1
        if state.polygon_mode == records.LINE:
            corner = select(corner == 0, 2, corner - 1)  # Mesa's order; OpenGL has none.
        (a, b, c), (front, offset) = corners_of(draw, primitives), _facing_and_offset(job, draw, scratch, primitives)
        start, end = (
            select(corner == 0, a, select(corner == 1, b, c)),
            select(corner == 0, b, select(corner == 1, c, a)),
        )
        ids = visibility_id(primitives, True, corner + 1)
        ids = select(front, ids, with_other_facing(ids))
        if state.polygon_mode == records.LINE:
            add_lines(out, job, state, scratch, (start, end), half, offset, ids, count)
        else:
            add_points(out, job, start, broadcast(state.point_size), half, offset, ids, count)


@kernel(inline=True)
def _facing_and_offset(job: Job, draw: DrawCall, scratch: Scratch, primitives: Lanes) -> tuple[Mask, Lanes]:
    state, (a, b, c, _, any_of) = job.states[draw.state], gather_windows(job, draw, primitives)
    area, to_clip = edge(in_doubles(a), in_doubles(b), in_doubles(c)), bits_of(any_of & records.NEEDS_CLIPPING != 0)
    while to_clip:
        primitive = i64(lane(primitives, first_lane(to_clip)))
        count = clip(job.positions, corners_of(draw, primitive), i64(3), state, job.settings[0].snap_step, scratch)
        own, last = primitives == primitive, _largest_of_fan(scratch, count)
        area, a = select(own, clipped_area(scratch, count), area), either(own, snapped_corner(scratch, i64(0)), a)
        b, c = either(own, snapped_corner(scratch, max(last - 1, 0)), b), either(own, snapped_corner(scratch, last), c)
        to_clip &= ~bits_of(own)
    offset = as_type(broadcast(0.0), f64)
    if state.has_offset:
        size = edge(in_doubles(a), in_doubles(b), in_doubles(c))
        dzdx, dzdy = depth_slopes(in_doubles(a), in_doubles(b), in_doubles(c), size)
        offset = triangle_offset(
            state, select(size != 0, dzdx, 0.0), select(size != 0, dzdy, 0.0), max(max(a.z, b.z), c.z)
        )
    return faces_front(area, state), offset


@kernel(inline=True)
def _largest_of_fan(scratch: Scratch, count: int) -> int:
    """The last corner of the clipped polygon's largest triangle, which gives the most exact slope; or 0."""
    first, last, largest = snapped_corner(scratch, i64(0)), 0, 0
    for corner in range(2, count):
        size = abs(edge(first, snapped_corner(scratch, corner - 1), snapped_corner(scratch, corner)))
        if size > largest:
            last, largest = corner, size
    return last
