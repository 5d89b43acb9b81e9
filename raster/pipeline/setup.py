"""What the set-up stages share. They make set-up primitives: a box, three edge functions and a depth plane."""

from typing import NamedTuple

from raster.pipeline.coverage import Box, Edge, Point, box_of, edge_function, overlap, pixels_around
from raster.pipeline.records import LANES, PIXEL, Band, Cursor, Job, SetupPrimitive
from raster.runtime.jit import kernel
from raster.runtime.lanes import Lanes, Mask, as_type, broadcast, gather, lane_numbers, select, to_float, truncate
from raster.runtime.records import Table, f32, f64, i64
from raster.runtime.transposes import put_records

Edges = tuple[Edge, Edge, Edge]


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
def plane_of(setup: SetupPrimitive) -> Plane:
    return Plane(setup.x, setup.y, setup.z, setup.dzdx, setup.dzdy, setup.offset)


@kernel(inline=True)
def depth_at(plane: Plane, across: Lanes, up: Lanes) -> Lanes:
    """At a distance from the plane's point. The offset comes last, since it may be as small as the last bit."""
    return min(max(across * plane.dzdx + up * plane.dzdy + plane.z + plane.offset, 0.0), 1.0)


@kernel(inline=True)
def add_primitives(out: SetupOutput, box: Box, edges: Edges, plane: Plane, id: int, count: int) -> None:
    """Append the first `count` of the primitives that the lanes hold."""
    first, second, third = edges
    functions = (first.c, second.c, third.c), (first.a, second.a, third.a), (first.b, second.b, third.b)
    put_records(out.setups, out.cursor[0].setups, (overlap(box, out.allowed), functions, id, plane))
    out.cursor[0].setups += count


@kernel(inline=True)
def no_edge() -> Edge:
    """Every sample passes it."""
    return Edge(broadcast(0), broadcast(0), as_type(broadcast(0), f64))


@kernel(inline=True)
def triangle_edges(a: Point, b: Point, c: Point, fill_rule: tuple[int, int]) -> Edges:
    """The corners go counter-clockwise."""
    return edge_function(b, c, fill_rule), edge_function(c, a, fill_rule), edge_function(a, b, fill_rule)


@kernel(inline=True)
def next_pieces(band: Band, first: int, each: int) -> tuple[Lanes, Lanes, int]:
    """For primitives that each make several set-up primitives, their pieces: up to 16 of those from `first` on.

    Returns each one's primitive, its number within that, and how many there are.
    """
    total = band.cursor[0].primitives * each
    pieces = min(lane_numbers() + first, total - 1)
    places = truncate((to_float(pieces) + 0.5) * (1 / each))
    return gather(band.scratch[0].primitives, places), pieces - places * each, min(total - first, LANES)


@kernel(inline=True)
def rectangle_half(
    out: SetupOutput, a: Point, b: Point, left_x: Lanes, left_y: Lanes, half: Lanes
) -> tuple[Box, Edges]:
    """One of the two triangles of a rectangle from a to b, which reaches (left_x, left_y) to either side."""
    start_right, end_left = moved(a, -left_x, -left_y), moved(b, left_x, left_y)
    second, third = (
        either(half == 0, moved(b, -left_x, -left_y), end_left),
        either(half == 0, end_left, moved(a, left_x, left_y)),
    )
    return pixels_around(start_right, second, third, out.sample_radius), triangle_edges(
        start_right, second, third, out.fill_rule
    )


@kernel(inline=True)
def only_where(is_drawn: Mask, box: Box) -> Box:
    return Box(box.left, box.bottom, box.right, select(is_drawn, box.top, -1))


@kernel(inline=True)
def either(mask: Mask, a: Point, b: Point) -> Point:
    return Point(select(mask, a.x, b.x), select(mask, a.y, b.y), select(mask, a.z, b.z))


@kernel(inline=True)
def moved(point: Point, x: int, y: int) -> Point:
    return Point(point.x + x, point.y + y, point.z)
