"""What the set-up stages share. They make set-up primitives: a box, three edge functions and a depth plane."""

from typing import NamedTuple

from raster.pipeline.coverage import Box, Edge, Point, box_of, edge_function, overlap, pixels_around
from raster.pipeline.records import PIXEL, Band, Cursor, Job, SetupPrimitive
from raster.runtime.jit import kernel
from raster.runtime.lanes import Lanes, as_type
from raster.runtime.records import Table, f32, i64
from raster.runtime.transposes import put_records

NO_EDGE = Edge(0, 0, 0)  # Every sample passes it.


class Plane(NamedTuple):
    """A depth z at the point (x, y), its slopes, and a polygon offset. Distances are in pixels."""

    x: float
    y: float
    z: float
    dzdx: float
    dzdy: float
    offset: float


class SetupOutput(NamedTuple):
    """Where set-up puts its primitives, which are cropped to `allowed`, and the rules that it follows."""

    setups: Table[SetupPrimitive]
    cursor: Table[Cursor]
    allowed: Box
    samples: int
    sample_radius: int
    snap_step: int
    fill_rule: tuple[int, int]


@kernel(inline=True)
def begin_setup(job: Job, band: Band) -> SetupOutput:
    cursor, settings = band.cursor[0], job.settings[0]
    cursor.setups, allowed = 0, box_of(job.states[job.draws[cursor.draw].state])
    rows = Box(allowed.left, i64(cursor.first_row), allowed.right, i64(cursor.last_row))
    rules = settings.samples, settings.sample_radius, settings.snap_step, (settings.fill_x, settings.fill_y)
    return SetupOutput(band.setups, band.cursor, overlap(allowed, rows), *rules)


@kernel(inline=True)
def plane_through(point: Point, dzdx: float, dzdy: float, offset: float) -> Plane:
    """The slopes are given per subpixel."""
    x, y, pixel = as_type(point.x, f32), as_type(point.y, f32), f32(PIXEL)
    return Plane(x / pixel, y / pixel, point.z, as_type(dzdx, f32) * pixel, as_type(dzdy, f32) * pixel, offset)


@kernel(inline=True)
def depth_at(setup: SetupPrimitive, across: Lanes, up: Lanes) -> Lanes:
    """At a distance from the plane's point. The offset comes last, since it may be as small as the last bit."""
    return min(max(across * setup.dzdx + up * setup.dzdy + setup.z + setup.offset, 0.0), 1.0)


@kernel(inline=True)
def add_primitives(
    out: SetupOutput, box: Box, edges: tuple[Edge, Edge, Edge], plane: Plane, id: int, count: int
) -> None:
    """Append one primitive, or the first `count` of those that the lanes hold."""
    first, second, third = edges
    functions = (first.c, second.c, third.c), (first.a, second.a, third.a), (first.b, second.b, third.b)
    put_records(out.setups, out.cursor[0].setups, (overlap(box, out.allowed), functions, id, plane))
    out.cursor[0].setups += count


@kernel(inline=True)
def triangle_edges(a: Point, b: Point, c: Point, fill_rule: tuple[int, int]) -> tuple[Edge, Edge, Edge]:
    """The corners go counter-clockwise."""
    return edge_function(b, c, fill_rule), edge_function(c, a, fill_rule), edge_function(a, b, fill_rule)


@kernel(inline=True)
def add_rectangle(out: SetupOutput, a: Point, b: Point, left_x: int, left_y: int, plane: Plane, id: int) -> None:
    """The rectangle from a to b that reaches (left_x, left_y) to the left of that line, and as far to the right."""
    start_left, start_right = moved(a, left_x, left_y), moved(a, -left_x, -left_y)
    end_left, end_right = moved(b, left_x, left_y), moved(b, -left_x, -left_y)
    for second, third in ((end_right, end_left), (end_left, start_left)):
        box = pixels_around(start_right, second, third, out.sample_radius)
        add_primitives(out, box, triangle_edges(start_right, second, third, out.fill_rule), plane, id, 1)


@kernel(inline=True)
def moved(point: Point, x: int, y: int) -> Point:
    return Point(point.x + x, point.y + y, point.z)
