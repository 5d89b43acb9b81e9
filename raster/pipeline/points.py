"""Point set-up: a point is a square of one depth (OpenGL 3.3, section 3.4)."""

from raster.pipeline import records
from raster.pipeline.coverage import clear_edge, pixels_within, snapped_vertex
from raster.pipeline.records import Band, Job, Record
from raster.pipeline.setup import Sink, add_rectangle, add_shape, moved, open_sink, plane_through
from raster.pipeline.visibility import corners_of, owner_of
from raster.runtime.jit import kernel


@kernel(stage=True)
def set_up_points(job: Job, band: Band) -> None:
    """Turn the waiting points into shapes."""
    scratch, draw = band.scratch[0], job.draws[band.cursor[0].draw]
    state = job.states[draw.state]
    sink = open_sink(job, band, state)
    for waiting in range(band.cursor[0].primitives):
        primitive = scratch.primitives[waiting]
        add_point(sink, state, job.windows[corners_of(draw, primitive)[0]], 0.0, owner_of(primitive, True, 0))


@kernel(inline=True)
def add_point(sink: Sink, state: Record, window: Record, offset: float, owner: int) -> None:
    """A point is never cut: it is drawn if its centre is in view."""
    if window.outcode & records.VIEW_VOLUME:
        return
    centre, half = snapped_vertex(window), state.point_size // 2
    plane = plane_through(centre, 0.0, 0.0, offset)
    if sink.samples > 1:
        add_rectangle(sink, moved(centre, -half, 0), moved(centre, half, 0), 0, half, plane, owner)
        return
    # With one sample, the box alone is the square. Of two opposite sides, the tie rule keeps one.
    left, bottom = centre.x - half + (sink.tie[0] < 0), centre.y - half + (sink.tie[1] < 0)
    shape = add_shape(sink, pixels_within(left, bottom, left + 2 * half - 1, bottom + 2 * half - 1, 0), plane, owner)
    for number in range(3):
        clear_edge(shape, number)
