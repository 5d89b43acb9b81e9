"""Which samples a shape covers, decided in exact integers (OpenGL 3.3, section 3.6.1)."""

from typing import NamedTuple

from raster.pipeline.records import BLOCK, PIXEL, SUBPIXEL_BITS, Record, f32, i64
from raster.runtime.jit import kernel
from raster.runtime.lanes import Lanes, lane_numbers

STRETCH = 64  # pixels; a band is lower than this
_FAR_FROM_ZERO = 1 << 30


class Snapped(NamedTuple):
    """A window position, with x and y in whole subpixels."""

    x: int
    y: int
    z: float


class Box(NamedTuple):
    """A rectangle of pixels, inclusive."""

    left: int
    bottom: int
    right: int
    top: int


@kernel(inline=True)
def snapped(x: int, y: int, z: float) -> Snapped:
    """64 bits wide, which the product of two coordinates needs."""
    return Snapped(i64(x), i64(y), f32(z))


@kernel(inline=True)
def snapped_vertex(window: Record) -> Snapped:
    return snapped(window.x, window.y, window.z)


@kernel(inline=True)
def snapped_corner(scratch: Record, corner: int) -> Snapped:
    """A corner that clipping left behind."""
    return snapped(scratch.corner_x[corner], scratch.corner_y[corner], scratch.corner_z[corner])


@kernel(inline=True)
def edge(a: Snapped, b: Snapped, p: Snapped) -> int:
    """Twice the signed area of (a, b, p): positive where p lies left of a -> b.

    The inputs are whole subpixels, so the sign is exact and two neighbours never disagree about their shared edge.
    """
    return (b.x - a.x) * (p.y - a.y) - (b.y - a.y) * (p.x - a.x)


@kernel(inline=True)
def owns_edge(a: Snapped, b: Snapped, tie: tuple[int, int]) -> bool:
    """The tie rule: does a sample exactly on a -> b belong to the shape on its left?

    It does if a tiny step along x, or failing that along y, would take it inside. `tie` holds the steps' signs: with
    (1, 1), left and bottom edges own their samples. The neighbour walks b -> a and gets the other answer.
    """
    return (a.y - b.y) * tie[0] > 0 if a.y != b.y else (b.x - a.x) * tie[1] > 0


@kernel(inline=True)
def set_edge(shape: Record, number: int, a: Snapped, b: Snapped, tie: tuple[int, int]) -> None:
    """Store `edge(a, b, p)` as a function of p, lowered by one if ties are lost, so that `>= 0` decides."""
    shape.a[number], shape.b[number] = a.y - b.y, b.x - a.x
    shape.c[number] = a.x * b.y - a.y * b.x - (not owns_edge(a, b, tie))


@kernel(inline=True)
def clear_edge(shape: Record, number: int) -> None:
    """An edge that lets every sample through."""
    shape.a[number], shape.b[number], shape.c[number] = 0, 0, 0


@kernel(inline=True)
def pixels_within(low_x: int, low_y: int, high_x: int, high_y: int, reach: int) -> Box:
    """The pixels that have a sample within a box of subpixels, if samples lie up to `reach` from their centres."""
    up, down = PIXEL // 2 - 1 - reach, reach - PIXEL // 2
    left, bottom = (low_x + up) >> SUBPIXEL_BITS, (low_y + up) >> SUBPIXEL_BITS
    return Box(left, bottom, (high_x + down) >> SUBPIXEL_BITS, (high_y + down) >> SUBPIXEL_BITS)


@kernel(inline=True)
def pixels_around(a: Snapped, b: Snapped, c: Snapped, reach: int) -> Box:
    return pixels_within(min(a.x, b.x, c.x), min(a.y, b.y, c.y), max(a.x, b.x, c.x), max(a.y, b.y, c.y), reach)


@kernel(inline=True)
def overlap(a: Box, b: Box) -> Box:
    return Box(max(a.left, b.left), max(a.bottom, b.bottom), min(a.right, b.right), min(a.top, b.top))


@kernel(inline=True)
def is_empty(box: Box) -> bool:
    return (box.left > box.right) | (box.bottom > box.top)


@kernel(inline=True)
def box_of(record: Record) -> Box:
    """The box of a state or of a shape."""
    left, bottom = i64(record.left), i64(record.bottom)
    return Box(left, bottom, i64(record.right), i64(record.top))


@kernel(inline=True)
def block_pixels() -> tuple[Lanes, Lanes]:
    """Each lane's column and row within its block."""
    return lane_numbers() & (BLOCK - 1), lane_numbers() >> 2


@kernel(inline=True)
def edges_at(shape: Record, x: int, y: int) -> tuple[int, int, int]:
    """The three edge functions at a sample, in 32 bits, from which `rises` leads to those of the pixels around it.

    From one pixel to the next a function changes by a multiple of 256, so its low eight bits cannot change its sign and
    are dropped. Within a `STRETCH` it then changes by less than 2**30, so a value further from zero can be cut short.
    What is left of 64 bits fits a lane, and its sign is still exact.
    """
    return _narrowed(shape, 0, x, y), _narrowed(shape, 1, x, y), _narrowed(shape, 2, x, y)


@kernel(inline=True)
def _narrowed(shape: Record, number: int, x: int, y: int) -> int:
    value = (shape.a[number] * x + shape.b[number] * y + shape.c[number]) >> SUBPIXEL_BITS
    return min(max(value, -_FAR_FROM_ZERO), _FAR_FROM_ZERO)


@kernel(inline=True)
def rises(shape: Record, across: Lanes, up: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """By how much the three edge functions change over so many pixels."""
    a, b = shape.a, shape.b
    return across * a[0] + up * b[0], across * a[1] + up * b[1], across * a[2] + up * b[2]


@kernel(inline=True)
def row_span(shape: Record, y: int, left: int, right: int) -> tuple[int, int]:
    """Narrow the columns left..right to those where the shape may reach into the row of blocks that starts at y.

    So a large or a long thin triangle costs its area, not that of its box.
    """
    for number in range(3):
        a, b = shape.a[number], shape.b[number]
        best_y = (y + BLOCK if b > 0 else y) * PIXEL
        crossing = -(b * best_y + shape.c[number]) / (a * PIXEL)
        if a > 0:
            left = max(left, int(crossing) - 1)
        elif a < 0:
            right = min(right, int(crossing) + 1)
    return left, right
