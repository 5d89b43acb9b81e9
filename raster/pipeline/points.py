"""Point set-up: a point is a square of one depth (OpenGL 3.3, section 3.4)."""

from raster.pipeline import records
from raster.pipeline.coverage import pixels_within, snapped_vertex
from raster.pipeline.point_sprites import point_size
from raster.pipeline.records import Band, Job, WindowVertex
from raster.pipeline.setup import NO_EDGE, SetupOutput, add_primitives, add_rectangle, begin_setup, moved, plane_through
from raster.pipeline.visibility import corners_of, visibility_id
from raster.runtime.dispatch import on_demand
from raster.runtime.jit import kernel


@on_demand
def set_up_points(job: Job, band: Band) -> None:
    """Set up the batch's points."""
    draw, scratch = job.draws[band.cursor[0].draw], band.scratch[0]
    out = begin_setup(job, band)
    for index in range(band.cursor[0].primitives):
        primitive = scratch.primitives[index]
        vertex = corners_of(draw, primitive)[0]
        add_point(out, point_size(job, draw, vertex), job.windows[vertex], 0.0, visibility_id(primitive, True, 0))


@kernel(inline=True)
def add_point(out: SetupOutput, size: int, window: WindowVertex, offset: float, id: int) -> None:
    """A point is never clipped: it is drawn if its centre is in view."""
    if window.outcode & records.VIEW_VOLUME:
        return
    centre, half = snapped_vertex(window), size // 2
    plane = plane_through(centre, 0.0, 0.0, offset)
    if out.samples > 1:
        add_rectangle(out, moved(centre, -half, 0), moved(centre, half, 0), 0, half, plane, id)
        return
    # With one sample, the box alone is the square. Of two opposite sides, the fill rule keeps one.
    left, bottom = centre.x - half + (out.fill_rule[0] < 0), centre.y - half + (out.fill_rule[1] < 0)
    box = pixels_within(left, bottom, left + 2 * half - 1, bottom + 2 * half - 1, 0)
    add_primitives(out, box, (NO_EDGE, NO_EDGE, NO_EDGE), plane, id, 1)
