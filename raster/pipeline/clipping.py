"""Clipping in homogeneous space, before the divide by w can turn a primitive inside out (OpenGL 3.3, section 2.19).

Triangles are clipped at the near and far planes, but not at the sides of the view: the rasterizer just stays within the
viewport. They are clipped much further out, at the guard band, so that their integer coordinates cannot overflow.

Only positions are clipped. Varyings are interpolated from the primitive's own vertices, clipped or not.
"""

from raster.pipeline import records
from raster.pipeline.records import CLIP_W, CLIP_X, CLIP_Y, CLIP_Z, DrawState, Scratch
from raster.pipeline.viewport import to_window
from raster.runtime.jit import kernel
from raster.runtime.lanes import Lanes, load, select, store
from raster.runtime.records import f64
from raster.scene.values import Array


@kernel(inline=True)
def outcodes(x: Lanes, y: Lanes, z: Lanes, w: Lanes, guard_band: float) -> Lanes:
    """For each vertex, a bit for each plane that it lies outside of. The view volume is -w <= x, y, z <= w."""
    limit = w * guard_band
    is_finite = (x - x) + (y - y) + (z - z) + (w - w) == 0.0
    code = select(x < -w, records.LEFT, 0) | select(x > w, records.RIGHT, 0)
    code |= select(y < -w, records.BOTTOM, 0) | select(y > w, records.TOP, 0)
    code |= select(z < -w, records.NEAR, 0) | select(z > w, records.FAR, 0) | select(w <= 0.0, records.BEHIND, 0)
    code |= select((abs(x) > limit) | (abs(y) > limit), records.OUTSIDE_GUARD_BAND, 0)
    return select(is_finite, code, records.NOT_FINITE)


@kernel(separate=True)
def clip(
    vertices: Array, corners: tuple[int, int, int], count: int, state: DrawState, step: int, scratch: Scratch
) -> int:
    """Clip the triangle (count 3) or the line (count 2) between the first corners, and count the vertices left.

    Their window coordinates are left in `scratch.corner_x`, `corner_y` and `corner_z`.
    """
    polygons, clipped = scratch.polygons, scratch.clipped
    for corner in range(count):
        for axis in range(4):
            polygons[0, corner, axis] = vertices[corners[corner], axis]
    # A line is clipped at the sides of the view, since a wide one would show where it ends.
    count = clip_polygon(polygons, count, f64(state.guard_band) if count == 3 else 1.0, 1.0)
    for corner in range(count):
        if not polygons[0, corner, CLIP_W] > 0:
            return 0  # It passes through the eye, so it is seen edge on.
        for axis in range(4):
            clipped[axis, corner] = polygons[0, corner, axis]
    x, y, z, w = load(clipped, CLIP_X), load(clipped, CLIP_Y), load(clipped, CLIP_Z), load(clipped, CLIP_W)
    window_x, window_y, depth = to_window(x, y, z, w, state, step)
    store(scratch.corner_x, 0, window_x)
    store(scratch.corner_y, 0, window_y)
    store(scratch.corner_z, 0, depth)
    return count


@kernel(separate=True)
def clip_polygon(polygons: Array, count: int, sides: float, ends: float) -> int:
    """Sutherland-Hodgman: clip `polygons[0, :count]` against each plane in turn. Two corners are a line.

    The planes are |x|, |y| <= sides * w and |z| <= ends * w. The vertices alternate between `polygons[0]` and
    `polygons[1]`, and end where they began.
    """
    is_closed = count > 2
    for plane in range(6):
        axis = CLIP_Z - plane // 2
        bound = (ends if axis == CLIP_Z else sides) * (-1.0 if plane % 2 == 0 else 1.0)
        old, new = polygons[plane % 2], polygons[1 - plane % 2]
        kept = 0
        for here in range(count):
            there = (here + 1) % count
            is_inside = _distance(old, here, axis, bound) >= 0
            if is_inside:
                for column in range(4):
                    new[kept, column] = old[here, column]
                kept += 1
            if (is_closed or there > 0) and is_inside != (_distance(old, there, axis, bound) >= 0):
                inner, outer = (here, there) if is_inside else (there, here)
                _intersect(old, inner, outer, axis, bound, new[kept])
                kept += 1
        count = min(kept, records.MAX_FAN_TRIANGLES + 2)  # Only rounding, on a sliver, could give more.
    return count


@kernel(inline=True)
def _distance(polygon: Array, corner: int, axis: int, bound: float) -> float:
    """How far inside the plane `coordinate = bound * w` a corner lies."""
    return (polygon[corner, CLIP_W] * bound - polygon[corner, axis]) * (1.0 if bound > 0 else -1.0)


@kernel(inline=True)
def _intersect(polygon: Array, inner: int, outer: int, axis: int, bound: float, crossing: Array) -> None:
    """Where an edge crosses a plane.

    It is always worked out from the inner end. Two neighbours walk their shared edge in opposite directions, and
    would otherwise round differently and leave a crack.
    """
    inside, outside = _distance(polygon, inner, axis, bound), _distance(polygon, outer, axis, bound)
    inner_weight, outer_weight = -outside / (inside - outside), inside / (inside - outside)
    for column in range(4):
        crossing[column] = inner_weight * polygon[inner, column] + outer_weight * polygon[outer, column]
    crossing[axis] = bound * crossing[CLIP_W]
