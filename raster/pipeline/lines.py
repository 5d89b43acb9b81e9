"""Line set-up (OpenGL 3.3, section 3.5)."""

import math

from raster.pipeline import records
from raster.pipeline.clipping import clip
from raster.pipeline.coverage import Box, Point, edge_function, pixels_around, snapped_corner, snapped_vertex
from raster.pipeline.records import PIXEL, SUBPIXEL_BITS, Band, DrawState, Job, Scratch
from raster.pipeline.setup import NO_EDGE, SetupOutput, add_primitives, add_rectangle, begin_setup, moved, plane_through
from raster.pipeline.visibility import corners_of, visibility_id
from raster.runtime.dispatch import on_demand
from raster.runtime.jit import kernel

_HALF = PIXEL // 2


@on_demand
def set_up_lines(job: Job, band: Band) -> None:
    """Set up the batch's lines."""
    draw, scratch = job.draws[band.cursor[0].draw], band.scratch[0]
    state, out = job.states[draw.state], begin_setup(job, band)
    for index in range(band.cursor[0].primitives):
        primitive = scratch.primitives[index]
        start, end, _ = corners_of(draw, primitive)
        add_line(out, job, state, scratch, (start, end), 0.0, visibility_id(primitive, True, 0))


@kernel(inline=True)
def add_line(
    out: SetupOutput, job: Job, state: DrawState, scratch: Scratch, ends: tuple[int, int], offset: float, id: int
) -> None:
    """The line between two vertices, moved by `offset` in depth."""
    start, end = job.windows[ends[0]], job.windows[ends[1]]
    a, b = snapped_vertex(start), snapped_vertex(end)
    if (start.outcode | end.outcode) & records.VIEW_VOLUME:
        if clip(job.positions, (ends[0], ends[1], ends[1]), len(ends), state, out.snap_step, scratch) < 2:
            return
        a, b = snapped_corner(scratch, 0), snapped_corner(scratch, 1)
    if a.x != b.x or a.y != b.y:
        if job.settings[0].diamond_lines:
            _add_aliased(out, a, b, state.line_width, offset, id)
        else:
            _add_rectangular(out, a, b, state.line_width, offset, id)


@kernel(inline=True)
def _add_aliased(out: SetupOutput, a: Point, b: Point, width: int, offset: float, id: int) -> None:
    """The diamond-exit rule: a pixel is drawn if the line leaves the diamond |x| + |y| < 1/2 around its centre.

    An x-major line meets one diamond in each column: that of the centre within half a pixel of
    it, up or down. So it is a strip between two edges, and the rule itself is only needed for the first and the last
    column. A wide line is a thicker strip, whose lowest row obeys the rule. A y-major line swaps x and y.
    """
    box, half, lowest = pixels_around(a, b, b, width // 2 + PIXEL), width // 2, (PIXEL - width) // 2
    if abs(b.x - a.x) >= abs(b.y - a.y):
        left, right = _exited(moved(a, 0, lowest), moved(b, 0, lowest), a.x, b.x)
        box = Box(left, box.bottom, right, box.top)
        plane = plane_through(a, (b.z - a.z) / (b.x - a.x), 0.0, offset)
        left_x, left_y = 0, half if b.x > a.x else -half
    else:
        bottom, top = _exited(moved(a, lowest, 0), moved(b, lowest, 0), a.y, b.y)
        box = Box(box.left, bottom, box.right, top)
        plane = plane_through(a, 0.0, (b.z - a.z) / (b.y - a.y), offset)
        left_x, left_y = -half if b.y > a.y else half, 0
    right_side = edge_function(moved(a, -left_x, -left_y), moved(b, -left_x, -left_y), out.fill_rule)
    left_side = edge_function(moved(b, left_x, left_y), moved(a, left_x, left_y), out.fill_rule)
    add_primitives(out, box, (right_side, left_side, NO_EDGE), plane, id, 1)


@kernel(inline=True)
def _exited(a: Point, b: Point, start: int, end: int) -> tuple[int, int]:
    """The lowest and highest column (or row) whose diamond the line leaves; `start` and `end` are x (or y)."""
    first, after = _next_to_exit(a, start, end > start), _next_to_exit(b, end, end > start)
    return (first, after - 1) if end > start else (after + 1, first)


@kernel(inline=True)
def _next_to_exit(point: Point, along: int, forwards: bool) -> int:
    """The first column (or row) whose diamond the line has not yet left at this point.

    The specification settles ties by moving the line by (-e, -e²), for a tiny e.
    """
    x, y = _from_centre(point.x), _from_centre(point.y)
    own = (along - 1) >> SUBPIXEL_BITS
    in_diamond = abs(x) + abs(y) - (x > 0) < _HALF
    past_centre = (_from_centre(along) > 0) == forwards
    return own + (past_centre & (not in_diamond)) * (1 if forwards else -1)


@kernel(inline=True)
def _from_centre(coordinate: int) -> int:
    return ((coordinate - 1) & (PIXEL - 1)) + 1 - _HALF


@kernel(inline=True)
def _add_rectangular(out: SetupOutput, a: Point, b: Point, width: int, offset: float, id: int) -> None:
    """With multisampling, a line is simply a rectangle. In Vulkan it always is."""
    x, y = b.x - a.x, b.y - a.y
    across, slope = width / 2 / math.sqrt(x * x + y * y), (b.z - a.z) / (x * x + y * y)
    plane = plane_through(a, slope * x, slope * y, offset)
    add_rectangle(out, a, b, round(-y * across), round(x * across), plane, id)
