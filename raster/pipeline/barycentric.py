"""Perspective-correct barycentric coordinates (OpenGL 3.3, equations 3.6 and 3.9).

The textbook divides each corner's screen weight by its w, and scales the three to a sum of one. Multiplied out, that
needs no division by w at all: take (x, y) - w * pixel for each corner in clip space, and a corner's weight is the
cross product of the other two. This form also holds for a corner behind the eye, so clipping never touches varyings.
"""

from raster.pipeline import records
from raster.pipeline.records import CLIP_W, CLIP_X, CLIP_Y, DrawCall, DrawState, Job
from raster.pipeline.viewport import to_ndc
from raster.runtime.jit import kernel
from raster.runtime.lanes import Lanes, Mask, as_type, bits_of, broadcast, load_one, multiply_add, select
from raster.runtime.records import Array, f32, f64

Corners = tuple[int, int, int]
Weights = tuple[Lanes, Lanes, Lanes]
Linear = tuple[Lanes, Lanes, Lanes]  # a value, and its change per unit of x and of y
Columns = tuple[Lanes, Lanes, Lanes, Lanes]  # four numbers of a vertex; the first four are its clip position
Triangle = tuple[Columns, Columns, Columns]
Counted = tuple[Mask, Mask, Mask]  # which of its corners have a weight


@kernel(inline=True)
def barycentric(triangle: Triangle, counted: Counted, x: Lanes, y: Lanes) -> tuple[Linear, Linear, Linear]:
    """The corners' weights around (x, y) in normalized device coordinates, up to a common factor."""
    a, b, c = _from_pixel(triangle[0], x, y), _from_pixel(triangle[1], x, y), _from_pixel(triangle[2], x, y)
    return _cross(counted[0], b, c), _cross(counted[1], c, a), _cross(counted[2], a, b)


@kernel(inline=True)
def _from_pixel(corner: Columns, x: Lanes, y: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """From the pixel to a vertex on the screen, times the vertex's w; and that w."""
    w = corner[CLIP_W]
    return multiply_add(-x, w, corner[CLIP_X]), multiply_add(-y, w, corner[CLIP_Y]), w


@kernel(inline=True)
def _cross(is_counted: Mask, a: tuple[Lanes, Lanes, Lanes], b: tuple[Lanes, Lanes, Lanes]) -> Linear:
    """The three components of this cross product are the weight and its two slopes."""
    (ax, ay, aw), (bx, by, bw) = a, b
    value, dx, dy = multiply_add(ax, by, -ay * bx), multiply_add(ay, bw, -aw * by), multiply_add(aw, bx, -ax * bw)
    return select(is_counted, value, 0.0), select(is_counted, dx, 0.0), select(is_counted, dy, 0.0)


@kernel(inline=True)
def clamped(weights: Weights) -> Weights:
    """The weights with a positive sum, and the negative ones set to zero."""
    a, b, c = weights
    sign = select(a + b + c < 0.0, -1.0, 1.0)
    return max(a * sign, 0.0), max(b * sign, 0.0), max(c * sign, 0.0)


@kernel(inline=True)
def normalized(weights: Weights) -> Weights:
    """The weights scaled to a sum of one. A primitive without area, or too large for floats, takes its first corner."""
    a, b, c = weights
    scale = 1.0 / (a + b + c)
    is_valid = scale * (a + b + c) < 2.0  # It is 1, or else not a number.
    b, c = select(is_valid, b * scale, 0.0), select(is_valid, c * scale, 0.0)
    return select(is_valid, a * scale, 1.0), b, c


@kernel(inline=True)
def mix(values: Weights, second: Lanes, third: Lanes) -> Lanes:
    """The corners' values, by the weights of the second and third. Three equal values give exactly that value."""
    a, b, c = values
    return multiply_add(third, c - a, multiply_add(second, b - a, a))


@kernel(inline=True)
def as_triangle(job: Job, draw: DrawCall, corners: Triangle, part: Lanes) -> tuple[Triangle, Counted]:
    """Any primitive as a triangle. The corners that a line or a point lacks lie at infinity (w = 0)."""
    if draw.corners == 3 and not bits_of(part != 0):
        return corners, (part == 0, part == 0, part == 0)
    state, first, second, third = job.states[draw.state], part <= 1, part == 2, part == 3  # where the part starts
    if draw.corners == 2 or (draw.corners == 3 and state.polygon_mode == records.LINE):
        a, b, c = corners
        start, end = either(first, a, either(second, b, c)), either(first, b, either(second, c, a))
        across = _across_line(state, start, end, job.settings[0].diamond_lines)
        corners = either(second, across, a), either(third, across, b), either(first, across, c)
        return corners, (~second, ~third, ~first)
    zero, one = broadcast(0.0), broadcast(1.0)  # For a point, any three directions will do.
    return ((one, zero, zero, zero), (zero, one, zero, zero), (-one, -one, zero, zero)), (first, second, third)


@kernel(inline=True)
def _across_line(state: DrawState, start: Columns, end: Columns, is_aliased: bool) -> Columns:
    """The direction in which a line's values stay the same: its minor axis if it is aliased, or else its normal."""
    start_w, end_w, zero = as_type(start[CLIP_W], f64), as_type(end[CLIP_W], f64), broadcast(0.0)
    run = (as_type(end[CLIP_X], f64) * start_w - as_type(start[CLIP_X], f64) * end_w) * state.half_width
    rise = (as_type(end[CLIP_Y], f64) * start_w - as_type(start[CLIP_Y], f64) * end_w) * state.half_height
    if is_aliased:
        return select(abs(run) >= abs(rise), 0.0, 1.0), select(abs(run) >= abs(rise), 1.0, 0.0), zero, zero
    scale = 1.0 / (abs(run) + abs(rise))
    return as_type(-rise * scale * state.half_height, f32), as_type(run * scale * state.half_width, f32), zero, zero


@kernel(inline=True)
def pixel_weights(job: Job, draw: DrawCall, corners: Corners, part: int, x: Lanes, y: Lanes, clamp: bool) -> Weights:
    """The corners' weights at window positions. With `clamp`, a position outside the primitive gets its edge's."""
    triangle, counted = as_triangle(job, draw, read_corners(job.vertices, corners, 0), broadcast(part))
    x, y = to_ndc(job.states[draw.state], x, y)
    a, b, c = barycentric(triangle, counted, x, y)
    weights = a[0], b[0], c[0]
    return normalized(clamped(weights) if clamp else weights)


@kernel(inline=True)
def read_corners(vertices: Array, corners: Corners, column: int) -> Triangle:
    """Four columns of three vertices, in all lanes."""
    a, b, c = corners
    return _columns(vertices, a, column), _columns(vertices, b, column), _columns(vertices, c, column)


@kernel(inline=True)
def _columns(vertices: Array, vertex: int, column: int) -> Columns:
    first = vertex * vertices.shape[1] + column
    a, b = load_one(vertices, first), load_one(vertices, first + 1)
    return a, b, load_one(vertices, first + 2), load_one(vertices, first + 3)


@kernel(inline=True)
def either(mask: Mask, a: Columns, b: Columns) -> Columns:
    return select(mask, a[0], b[0]), select(mask, a[1], b[1]), select(mask, a[2], b[2]), select(mask, a[3], b[3])
