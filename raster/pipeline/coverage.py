"""Which samples a primitive covers, decided in exact integers (OpenGL 3.3, section 3.6.1).

A `Point` or a `Box` holds single numbers, or lanes for 16 primitives at once.
"""

from typing import NamedTuple

from raster.pipeline.records import BLOCK, PIXEL, SUBPIXEL_BITS, TILE, Bounded, Scratch, SetupPrimitive
from raster.runtime.jit import kernel
from raster.runtime.lanes import Lanes, as_type, floor, lane_numbers, truncate
from raster.runtime.records import f64, i64

_FAR_FROM_ZERO = 1 << 30


class Point(NamedTuple):
    """A window position. In the pipeline it is snapped: x and y are whole subpixels."""

    x: int
    y: int
    z: float


class Box(NamedTuple):
    """A rectangle of pixels, inclusive."""

    left: int
    bottom: int
    right: int
    top: int


class Edge(NamedTuple):
    """The function a x + b y + c of a position in subpixels. It is negative outside the primitive."""

    a: int
    b: int
    c: float


@kernel(inline=True)
def snapped_corner(scratch: Scratch, corner: int) -> Point:
    """A vertex of the clipped polygon, 64 bits wide, which the product of two coordinates needs."""
    return Point(i64(scratch.corner_x[corner]), i64(scratch.corner_y[corner]), scratch.corner_z[corner])


@kernel(inline=True)
def in_doubles(point: Point) -> Point:
    """Doubles hold the product of two coordinates exactly, and every processor can multiply lanes of them."""
    return Point(as_type(point.x, f64), as_type(point.y, f64), as_type(point.z, f64))


@kernel(inline=True)
def edge(a: Point, b: Point, p: Point) -> int:
    """Twice the signed area of (a, b, p): positive where p lies left of a -> b.

    The inputs are whole subpixels, so the sign is exact and two neighbours never disagree about their shared edge.
    """
    return (b.x - a.x) * (p.y - a.y) - (b.y - a.y) * (p.x - a.x)


@kernel(inline=True)
def includes_edge(a: Point, b: Point, fill_rule: tuple[int, int]) -> bool:
    """The fill rule: does a sample exactly on a -> b belong to the primitive on its left?

    It does if a tiny step along x, or failing that along y, would take it inside. `fill_rule` holds the steps' signs:
    with (1, 1), left and bottom edges are included. The neighbour walks b -> a and gets the other answer.
    """
    return ((a.y - b.y) * fill_rule[0] > 0) | (a.y == b.y) & ((b.x - a.x) * fill_rule[1] > 0)


@kernel(inline=True)
def edge_function(a: Point, b: Point, fill_rule: tuple[int, int]) -> Edge:
    """`edge(a, b, p)` as a function of p, minus one if the fill rule excludes the edge, so that `>= 0` decides."""
    at_origin = as_type(a.x, f64) * as_type(b.y, f64) - as_type(a.y, f64) * as_type(b.x, f64)
    return Edge(a.y - b.y, b.x - a.x, at_origin - as_type(~includes_edge(a, b, fill_rule), f64))


@kernel(inline=True)
def pixels_within(low_x: int, low_y: int, high_x: int, high_y: int, radius: int) -> Box:
    """The pixels that have a sample within a box of subpixels, if samples lie up to `radius` from their centres."""
    up, down = PIXEL // 2 - 1 - radius, radius - PIXEL // 2
    left, bottom = (low_x + up) >> SUBPIXEL_BITS, (low_y + up) >> SUBPIXEL_BITS
    return Box(left, bottom, (high_x + down) >> SUBPIXEL_BITS, (high_y + down) >> SUBPIXEL_BITS)


@kernel(inline=True)
def pixels_around(a: Point, b: Point, c: Point, radius: int) -> Box:
    low_x, low_y = min(min(a.x, b.x), c.x), min(min(a.y, b.y), c.y)
    return pixels_within(low_x, low_y, max(max(a.x, b.x), c.x), max(max(a.y, b.y), c.y), radius)


@kernel(inline=True)
def overlap(a: Box, b: Box) -> Box:
    return Box(max(a.left, b.left), max(a.bottom, b.bottom), min(a.right, b.right), min(a.top, b.top))


@kernel(inline=True)
def is_empty(box: Box) -> bool:
    return (box.left > box.right) | (box.bottom > box.top)


@kernel(inline=True)
def box_of(record: Bounded) -> Box:
    left, bottom = i64(record.left), i64(record.bottom)
    return Box(left, bottom, i64(record.right), i64(record.top))


@kernel(inline=True)
def block_pixels() -> tuple[Lanes, Lanes]:
    """Each lane's column and row within its block."""
    return lane_numbers() & (BLOCK - 1), lane_numbers() >> 2


@kernel(inline=True)
def edge_at(function: Edge, x: Lanes, y: Lanes) -> Lanes:
    """An edge function at a sample, in 32 bits. One pixel to the right it is `a` more, and one pixel up `b` more.

    From one pixel to the next the function changes by a multiple of 256, so its low eight bits cannot change its sign
    and are dropped. Within a tile it then changes by less than 2**30, so a value further from zero can be clamped.
    The result fits a 32-bit lane, and its sign is still exact.
    """
    value = as_type(function.a, f64) * as_type(x, f64) + as_type(function.b, f64) * as_type(y, f64) + function.c
    return truncate(min(max(floor(value * (1 / PIXEL)), -_FAR_FROM_ZERO), _FAR_FROM_ZERO))


@kernel(inline=True)
def row_span(setup: SetupPrimitive, y: int, left: int, right: int) -> tuple[int, int]:
    """Narrow the columns left..right to those where the primitive may overlap the row of tiles that starts at y.

    So a large or a long thin triangle costs its area, not that of its box.
    """
    for number in range(3):
        a, b = setup.a[number], setup.b[number]
        best_y = (y + TILE if b > 0 else y) * PIXEL
        crossing = -(b * best_y + setup.c[number]) / (a * PIXEL)
        if a > 0:
            left = max(left, i64(crossing) - 1)
        elif a < 0:
            right = min(right, i64(crossing) + 1)
    return left, right
