"""Line set-up (OpenGL 3.3, section 3.5). It takes 16 lines at once, one to a lane."""

from raster.pipeline import records
from raster.pipeline.clipping import clip
from raster.pipeline.coverage import Box, Point, edge_function, pixels_around, snapped_corner
from raster.pipeline.records import LANES, PIXEL, SUBPIXEL_BITS, Band, DrawState, Job, Scratch
from raster.pipeline.setup import (
    Edges,
    Plane,
    SetupOutput,
    add_primitives,
    begin_setup,
    either,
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
from raster.runtime.lanes import (
    Lanes,
    Mask,
    as_type,
    bits_of,
    broadcast,
    first_lane,
    lane,
    mask_of,
    rint,
    select,
    sqrt,
    truncate,
)
from raster.runtime.records import f64, i64

_HALF = PIXEL // 2


@on_demand
def set_up_lines(job: Job, band: Band) -> None:
    """Set up the batch's lines."""
    draw, out, each = job.draws[band.cursor[0].draw], begin_setup(job, band), pieces_of_line(job)
    for first in range(0, band.cursor[0].primitives * each, LANES):
        primitives, half, count = next_pieces(band, first, each)
        (start, end, _), ids = corners_of(draw, primitives), visibility_id(primitives, True, 0)
        add_lines(
            out,
            job,
            job.states[draw.state],
            band.scratch[0],
            (start, end),
            half,
            as_type(broadcast(0.0), f64),
            ids,
            count,
        )


@kernel(inline=True)
def pieces_of_line(job: Job) -> int:
    """A rectangular line is two triangles, and so takes two lanes."""
    return 1 if job.settings[0].diamond_lines else 2


@kernel(inline=True)
def add_lines(
    out: SetupOutput, job: Job, state: DrawState, scratch: Scratch, ends: tuple[Lanes, Lanes], half: Lanes,
    offset: Lanes, ids: Lanes, count: int,
) -> None:  # fmt: skip
    """The lines between two lanes of vertices, moved by `offset` in depth."""
    (a, first), (b, second) = window_of(job, ends[0]), window_of(job, ends[1])
    to_clip = bits_of((first | second) & records.VIEW_VOLUME != 0) & (1 << count) - 1
    while to_clip:
        own, start, end = (
            mask_of(to_clip & -to_clip),
            i64(lane(ends[0], first_lane(to_clip))),
            i64(lane(ends[1], first_lane(to_clip))),
        )
        last = 1 if clip(job.positions, (start, end, end), i64(2), state, out.snap_step, scratch) == 2 else 0
        a, b, to_clip = (
            either(own, snapped_corner(scratch, i64(0)), a),
            either(own, snapped_corner(scratch, last), b),
            to_clip & to_clip - 1,
        )
    if job.settings[0].diamond_lines:
        box, edges, plane = _aliased(out, a, b, state.line_width, offset)
    else:
        box, edges, plane = _rectangular(out, a, b, state.line_width, offset, half)
    add_primitives(out, only_where((a.x != b.x) | (a.y != b.y), box), edges, plane, ids, count)


@kernel(inline=True)
def _aliased(out: SetupOutput, a: Point, b: Point, width: int, offset: Lanes) -> tuple[Box, Edges, Plane]:
    """The diamond-exit rule: a pixel is drawn if the line leaves the diamond |x| + |y| < 1/2 around its centre.

    An x-major line meets one diamond in each column: that of the centre within half a pixel of it, up or down. So it is
    a strip between two edges, and the rule itself is only needed for the first and the last column. A wide line is a
    thicker strip, whose lowest row obeys the rule. A y-major line swaps x and y.
    """
    is_x_major, lowest = abs(b.x - a.x) >= abs(b.y - a.y), (PIXEL - width) // 2
    start, end = select(is_x_major, a.x, a.y), select(is_x_major, b.x, b.y)
    right, up, forwards = select(is_x_major, 0, lowest), select(is_x_major, lowest, 0), end > start
    first, after = (
        _next_to_exit(moved(a, right, up), start, forwards),
        _next_to_exit(moved(b, right, up), end, forwards),
    )
    low, high = select(forwards, first, after + 1), select(forwards, after - 1, first)
    left, bottom, right, top = pixels_around(a, b, b, width // 2 + PIXEL)
    box = Box(
        select(is_x_major, low, left),
        select(is_x_major, bottom, low),
        select(is_x_major, high, right),
        select(is_x_major, top, high),
    )

    half = select(forwards, width // 2, -(width // 2))
    left_x, left_y = select(is_x_major, 0, -half), select(is_x_major, half, 0)
    right_side = edge_function(moved(a, -left_x, -left_y), moved(b, -left_x, -left_y), out.fill_rule)
    left_side = edge_function(moved(b, left_x, left_y), moved(a, left_x, left_y), out.fill_rule)
    slope = as_type(b.z - a.z, f64) / as_type(end - start, f64)
    plane = plane_through(a, select(is_x_major, slope, 0.0), select(is_x_major, 0.0, slope), offset)
    return box, (right_side, left_side, no_edge()), plane


@kernel(inline=True)
def _next_to_exit(point: Point, along: Lanes, forwards: Mask) -> Lanes:
    """The first column (or row) whose diamond the line has not yet left at this point; `along` is its x (or y).

    The specification settles ties by moving the line by (-e, -e²), for a tiny e.
    """
    x, y = _from_centre(point.x), _from_centre(point.y)
    own = (along - 1) >> SUBPIXEL_BITS
    in_diamond = abs(x) + abs(y) - select(x > 0, 1, 0) < _HALF
    past_centre = (_from_centre(along) > 0) == forwards
    return select(past_centre & ~in_diamond, own + select(forwards, 1, -1), own)


@kernel(inline=True)
def _from_centre(coordinate: Lanes) -> Lanes:
    return ((coordinate - 1) & (PIXEL - 1)) + 1 - _HALF


@kernel(inline=True)
def _rectangular(
    out: SetupOutput, a: Point, b: Point, width: int, offset: Lanes, half: Lanes
) -> tuple[Box, Edges, Plane]:
    """With multisampling, a line is simply a rectangle. In Vulkan it always is."""
    x, y = as_type(b.x - a.x, f64), as_type(b.y - a.y, f64)
    squared = max(x * x + y * y, 1.0)
    across, slope = width / 2 / sqrt(squared), as_type(b.z - a.z, f64) / squared
    box, edges = rectangle_half(out, a, b, truncate(rint(-y * across)), truncate(rint(x * across)), half)
    return box, edges, plane_through(a, slope * x, slope * y, offset)
