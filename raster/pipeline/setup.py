"""What the set-up stages share. They make set-up primitives: a box, three edge functions and a depth plane."""

from typing import NamedTuple

from raster.pipeline.coverage import Box, Point, box_of, is_empty, overlap, pixels_around, set_edge
from raster.pipeline.records import PIXEL, Band, Cursor, Job, SetupPrimitive
from raster.runtime.jit import kernel
from raster.runtime.lanes import Lanes, maximum, minimum
from raster.runtime.records import Table, f32, i64, u32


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
    x, y, pixel = f32(point.x), f32(point.y), f32(PIXEL)
    return Plane(x / pixel, y / pixel, f32(point.z), f32(dzdx) * pixel, f32(dzdy) * pixel, f32(offset))


@kernel(inline=True)
def depth_at(setup: SetupPrimitive, x: Lanes, y: Lanes) -> Lanes:
    """The offset comes last, since it may be as small as the last bit."""
    depth = (x - setup.x) * setup.dzdx + (y - setup.y) * setup.dzdy + setup.z + setup.offset
    return minimum(maximum(depth, 0.0), 1.0)


@kernel(inline=True)
def add_primitive(out: SetupOutput, box: Box, plane: Plane, id: int) -> SetupPrimitive:
    """Append a primitive, whose edges the caller sets. If its box is empty, the next one overwrites it."""
    setup, box = out.setups[u32(out.cursor[0].setups)], overlap(box, out.allowed)
    setup.left, setup.bottom, setup.right, setup.top = box
    setup.x, setup.y, setup.z, setup.dzdx, setup.dzdy, setup.offset = plane
    setup.id = id
    out.cursor[0].setups += not is_empty(box)
    return setup


@kernel(inline=True)
def add_triangle(out: SetupOutput, a: Point, b: Point, c: Point, plane: Plane, id: int) -> None:
    """The corners go counter-clockwise."""
    setup = add_primitive(out, pixels_around(a, b, c, out.sample_radius), plane, id)
    set_edge(setup, 0, b, c, out.fill_rule)
    set_edge(setup, 1, c, a, out.fill_rule)
    set_edge(setup, 2, a, b, out.fill_rule)


@kernel(inline=True)
def add_rectangle(out: SetupOutput, a: Point, b: Point, left_x: int, left_y: int, plane: Plane, id: int) -> None:
    """The rectangle from a to b that reaches (left_x, left_y) to the left of that line, and as far to the right."""
    start_left, start_right = moved(a, left_x, left_y), moved(a, -left_x, -left_y)
    end_left, end_right = moved(b, left_x, left_y), moved(b, -left_x, -left_y)
    for second, third in ((end_right, end_left), (end_left, start_left)):
        add_triangle(out, start_right, second, third, plane, id)


@kernel(inline=True)
def moved(point: Point, x: int, y: int) -> Point:
    return Point(point.x + x, point.y + y, point.z)
