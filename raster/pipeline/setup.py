"""Every primitive is rasterized as one or more shapes: a box of pixels, three edges and a plane of depths."""

from typing import NamedTuple

from raster.pipeline.coverage import Box, Snapped, box_of, is_empty, overlap, pixels_around, set_edge
from raster.pipeline.records import PIXEL, Band, Job, Record, f32, i64, u32
from raster.runtime.jit import kernel
from raster.runtime.lanes import Lanes, maximum, minimum
from raster.scene.values import Array


class Plane(NamedTuple):
    """A depth z at the point (x, y), its slopes, and a polygon offset. All is in pixels."""

    x: float
    y: float
    z: float
    dzdx: float
    dzdy: float
    offset: float


class Sink(NamedTuple):
    """Where set-up puts its shapes. Only the pixels in `allowed` matter."""

    shapes: Array
    cursor: Array
    allowed: Box
    samples: int
    sample_reach: int
    snap_step: int
    tie: tuple[int, int]


@kernel(inline=True)
def open_sink(job: Job, band: Band, state: Record) -> Sink:
    cursor, settings, allowed = band.cursor[0], job.settings[0], box_of(state)
    cursor.shapes = 0
    rows = Box(allowed.left, i64(cursor.bottom), allowed.right, i64(cursor.top))
    rules = settings.samples, settings.sample_reach, settings.snap_step, (settings.tie_x, settings.tie_y)
    return Sink(band.shapes, band.cursor, overlap(allowed, rows), *rules)


@kernel(inline=True)
def plane_through(point: Snapped, dzdx: float, dzdy: float, offset: float) -> Plane:
    """The slopes are given per subpixel."""
    x, y, pixel = f32(point.x), f32(point.y), f32(PIXEL)
    return Plane(x / pixel, y / pixel, f32(point.z), f32(dzdx) * pixel, f32(dzdy) * pixel, f32(offset))


@kernel(inline=True)
def depth_at(shape: Record, x: Lanes, y: Lanes) -> Lanes:
    """The offset comes last, since it may be as small as the last bit."""
    depth = (x - shape.x) * shape.dzdx + (y - shape.y) * shape.dzdy + shape.z + shape.offset
    return minimum(maximum(depth, 0.0), 1.0)


@kernel(inline=True)
def add_shape(sink: Sink, box: Box, plane: Plane, owner: int) -> Record:
    """The next shape, for its edges to be set. If its box is empty, the one after it takes its place."""
    shape, box = sink.shapes[u32(sink.cursor[0].shapes)], overlap(box, sink.allowed)
    shape.left, shape.bottom, shape.right, shape.top = box
    shape.x, shape.y, shape.z, shape.dzdx, shape.dzdy, shape.offset = plane
    shape.owner = owner
    sink.cursor[0].shapes += not is_empty(box)
    return shape


@kernel(inline=True)
def add_triangle(sink: Sink, a: Snapped, b: Snapped, c: Snapped, plane: Plane, owner: int) -> None:
    """The corners go counter-clockwise."""
    shape = add_shape(sink, pixels_around(a, b, c, sink.sample_reach), plane, owner)
    set_edge(shape, 0, b, c, sink.tie)
    set_edge(shape, 1, c, a, sink.tie)
    set_edge(shape, 2, a, b, sink.tie)


@kernel(inline=True)
def add_rectangle(sink: Sink, a: Snapped, b: Snapped, left_x: int, left_y: int, plane: Plane, owner: int) -> None:
    """The rectangle from a to b that reaches (left_x, left_y) to the left of that line, and as far to the right."""
    start_left, start_right = moved(a, left_x, left_y), moved(a, -left_x, -left_y)
    end_left, end_right = moved(b, left_x, left_y), moved(b, -left_x, -left_y)
    for second, third in ((end_right, end_left), (end_left, start_left)):
        add_triangle(sink, start_right, second, third, plane, owner)


@kernel(inline=True)
def moved(point: Snapped, x: int, y: int) -> Snapped:
    return Snapped(point.x + x, point.y + y, point.z)
