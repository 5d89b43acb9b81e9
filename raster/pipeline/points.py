"""Point set-up: a point is a square of one depth (OpenGL 3.3, section 3.4). It takes 16 at once, one to a lane."""

from raster.pipeline import records
from raster.pipeline.coverage import pixels_within
from raster.pipeline.point_sprites import point_sizes
from raster.pipeline.records import LANES, Band, Job
from raster.pipeline.setup import (
    SetupOutput,
    add_primitives,
    begin_setup,
    moved,
    next_pieces,
    no_edge,
    only_where,
    plane_through,
    rectangle_half,
)
from raster.pipeline.visibility import corners_of, visibility_id, window_of
from raster.runtime.dispatch import on_demand
from raster.runtime.jit import kernel
from raster.runtime.lanes import Lanes, as_type, broadcast
from raster.runtime.records import f64


@on_demand
def set_up_points(job: Job, band: Band) -> None:
    """Set up the batch's points."""
    draw, out, each = job.draws[band.cursor[0].draw], begin_setup(job, band), pieces_of_point(job)
    for first in range(0, band.cursor[0].primitives * each, LANES):
        primitives, half, count = next_pieces(band, first, each)
        vertices, ids = corners_of(draw, primitives)[0], visibility_id(primitives, True, 0)
        add_points(out, job, vertices, point_sizes(job, draw, vertices), half, as_type(broadcast(0.0), f64), ids, count)


@kernel(inline=True)
def pieces_of_point(job: Job) -> int:
    """A multisampled point is two triangles, and so takes two lanes."""
    return 1 if job.settings[0].samples == 1 else 2


@kernel(inline=True)
def add_points(
    out: SetupOutput, job: Job, vertices: Lanes, sizes: Lanes, half: Lanes, offset: Lanes, ids: Lanes, count: int
) -> None:
    """A point is never clipped: it is drawn if its centre is in view."""
    (centre, outcodes), radius, zero = window_of(job, vertices), sizes >> 1, broadcast(0)
    if out.samples > 1:
        box, edges = rectangle_half(out, moved(centre, -radius, zero), moved(centre, radius, zero), zero, radius, half)
    else:  # With one sample, the box alone is the square. Of two opposite sides, the fill rule keeps one.
        left, bottom = centre.x - radius + (out.fill_rule[0] < 0), centre.y - radius + (out.fill_rule[1] < 0)
        box = pixels_within(left, bottom, left + 2 * radius - 1, bottom + 2 * radius - 1, 0)
        edges = no_edge(), no_edge(), no_edge()
    add_primitives(
        out,
        only_where(outcodes & records.VIEW_VOLUME == 0, box),
        edges,
        plane_through(centre, 0.0, 0.0, offset),
        ids,
        count,
    )
