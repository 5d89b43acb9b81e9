"""Primitives as outlines in double precision, unsnapped, each with how far a driver may move it."""

import math

import numpy as np

from raster.diff.verdict import tolerances
from raster.diff.verdict.records import FREE, Desk, Figure, Terms
from raster.diff.verdict.tolerances import FLOAT_ERROR, mixed
from raster.pipeline.inspection import (
    PIXEL,
    DrawState,
    Job,
    Point,
    clip_polygon,
    corners_of,
    culls,
    depth_slopes,
    edge,
    faces_front,
    polygon_offset,
    primitive_of,
    records,
    viewport_transform,
    visibility_id,
)
from raster.runtime.jit import kernel
from raster.runtime.records import f32, i64
from raster.scene.values import Array

# Filled triangles are cut a little outside the view volume. Where the true cut lies is then a matter of depth.
_BEYOND_THE_ENDS = 1.001
_BEYOND_THE_SIDES = 2.0  # pixels
_X, _Y, _Z = range(3)


@kernel(separate=True)
def add_figures(job: Job, desk: Desk, terms: Terms, primitive: int) -> None:
    """Append what a primitive draws to the desk's figures."""
    pixel, number = desk.pixel[0], job.group_draws[primitive // records.LANES]
    draw, whole = job.draws[number], desk.figures[len(desk.figures) - 1]
    state, corners = job.states[draw.state], corners_of(draw, primitive)
    is_filled = draw.corners == 3 and state.polygon_mode == records.FILL
    whole = desk.figures[pixel.figures] if is_filled else whole
    whole.draw, whole.id = number, visibility_id(primitive, True, 0)
    whole.is_filled, whole.is_strip, whole.is_sliver, whole.is_optional = is_filled, False, False, False
    whole.offset, whole.offset_slack, whole.depth_key = 0.0, 0.0, 0
    if draw.corners == 3 and not _describe_triangle(job, pixel.polygons, terms, state, corners, whole):
        return
    if is_filled:
        pixel.figures += 1
        return
    is_line = draw.corners == 2 or (draw.corners == 3 and state.polygon_mode == records.LINE)
    for part in range(3 if draw.corners == 3 else 1):
        ends = corners[part], corners[(part + 1) % 3], corners[part]
        count, reach, key = _project(job.vertices, pixel.polygons, state, ends, 1 + is_line, False)
        if count == 1 + is_line:
            id = whole.id + (part + 1 if draw.corners == 3 else 0)
            _add_thin(job, desk, terms, whole, id, pixel.polygons[0, :count], reach, key ^ whole.depth_key)
    if draw.corners == 3 and whole.is_cut:
        _add_cuts(job, desk, terms, whole, corners, is_line)


@kernel(separate=True)
def _project(
    vertices: Array, polygons: Array, state: DrawState, corners: tuple[int, int, int], count: int, loosely: bool
) -> tuple[int, float, int]:
    """Clip a primitive, and leave its corners in `polygons[0]` as window x, y and z.

    Returns their number, how far float arithmetic may have moved a corner that was cut, and a key of the positions.
    """
    polygon, largest, key, is_outside = polygons[0], 0.0, count + 4 * state.provoking_first, False
    for corner in range(count):
        for axis in range(4):
            polygon[corner, axis] = coordinate = vertices[corners[corner], axis]
            largest, key = max(largest, abs(coordinate)), mixed(key, coordinate)
            is_outside |= not abs(coordinate) <= vertices[corners[corner], records.CLIP_W]
    if is_outside:
        sides = 1.0 + loosely * _BEYOND_THE_SIDES / min(state.half_width, state.half_height)
        count = clip_polygon(polygons, count, sides, _BEYOND_THE_ENDS if loosely else 1.0)
    error = 0.0
    for corner in range(count):
        w = polygon[corner, records.CLIP_W]
        if not w > 0:
            return 0, error, key
        error = max(error, is_outside * FLOAT_ERROR * largest / w * max(state.half_width, state.half_height))
        ndc_x, ndc_y, ndc_z = (
            polygon[corner, records.CLIP_X] / w,
            polygon[corner, records.CLIP_Y] / w,
            polygon[corner, records.CLIP_Z] / w,
        )
        polygon[corner, _X], polygon[corner, _Y], polygon[corner, _Z] = viewport_transform(state, ndc_x, ndc_y, ndc_z)
    return count, min(error, tolerances.CUT_ERROR), key


@kernel(inline=True)
def _describe_triangle(
    job: Job, polygons: Array, terms: Terms, state: DrawState, corners: tuple[int, int, int], figure: Figure
) -> bool:
    """Fill in a triangle's figure. False if nothing of it can be drawn."""
    count, error, key = _project(job.vertices, polygons, state, corners, len(corners), figure.is_filled)
    if count < 3:
        return False
    polygon, area, widest = polygons[0], 0.0, 2
    for corner in range(2, count):
        area += _area(polygon, corner)
        widest = corner if abs(_area(polygon, corner)) > abs(_area(polygon, widest)) else widest
    for corner in range(count):
        figure.x[corner], figure.y[corner] = polygon[corner, _X], polygon[corner, _Y]
    figure.corners, figure.reach = count, terms.step + error
    extent = _enclose(figure, state, 0.0)
    figure.height = max(abs(area) / max(extent, 1e-9), 1e-9)
    figure.is_sliver = figure.height < tolerances.SLIVER * figure.reach
    front = faces_front(area, state)
    if culls(state, front) and not figure.is_sliver:
        return False
    figure.is_optional = figure.is_sliver and state.cull != 0 and not figure.is_filled
    figure.id = visibility_id(primitive_of(figure.id), front, 0)
    any_of = job.windows[corners[0]].outcode | job.windows[corners[1]].outcode | job.windows[corners[2]].outcode
    figure.is_cut = any_of & ((records.NEAR | records.FAR) if figure.is_filled else records.VIEW_VOLUME) != 0

    a, b, c, largest = polygon[0], polygon[widest - 1], polygon[widest], _area(polygon, widest)
    dzdx, dzdy = depth_slopes(_point(a), _point(b), _point(c), largest if abs(largest) > 1e-12 else 1e-12)
    # Moving the corners of a thin triangle tilts its plane.
    tilt = 2 * figure.reach / figure.height
    _set_plane(job, terms, figure, a, dzdx, dzdy, figure.reach * (1 + tilt), key)
    if count > 3 or figure.is_cut:  # A cut's depth is rounded like its position.
        figure.depth_slack += error / max(state.half_width, state.half_height)
    least, most = tolerances.OFFSET_UNIT
    slope = polygon_offset(state, dzdx, dzdy, 0.0)
    figure.offset = slope * (1 + tolerances.OFFSET_SLOPE / 2) + polygon_offset(
        state, 0.0, 0.0, (most + least) / 2 * terms.depth_step
    )
    figure.offset_slack = abs(slope) * (tolerances.OFFSET_SLOPE / 2 + tilt)
    figure.offset_slack += abs(state.offset_units) * (most - least) / 2 * terms.depth_step
    figure.offset_slack += abs(state.offset_factor) * FLOAT_ERROR / figure.height * (slope != 0)
    # The corners' depths may be clamped instead of the fragments' (section 3.6.4).
    excess = 0.0
    for corner in range(count * (figure.offset != 0)):
        excess = max(excess, abs(polygon[corner, _Z] + figure.offset - 0.5) + figure.offset_slack - 0.5)
    figure.offset_slack += excess
    return True


@kernel(inline=True)
def _area(polygon: Array, corner: int) -> float:
    """Twice the signed area of the fan's triangle that ends at this corner."""
    return edge(_point(polygon[0]), _point(polygon[corner - 1]), _point(polygon[corner]))


@kernel(inline=True)
def _point(corner: Array) -> Point:
    return Point(corner[_X], corner[_Y], corner[_Z])


@kernel(inline=True)
def _set_plane(
    job: Job, terms: Terms, figure: Figure, point: Array, dzdx: float, dzdy: float, reach: float, key: int
) -> None:
    """Equal primitives get equal depths in every world. So do all that face the screen at one depth."""
    z = point[_Z]
    figure.z, figure.dzdx, figure.dzdy = z - dzdx * point[_X] - dzdy * point[_Y], dzdx, dzdy
    figure.depth_slack = (abs(dzdx) + abs(dzdy)) * reach + tolerances.DEPTH_STEPS * terms.depth_step
    figure.depth_key = key
    if dzdx == 0 and dzdy == 0:
        figure.depth_key = mixed(0, z)
        figure.depth_slack *= z != 0 and z != 1 and z != job.settings[0].clear_depth


@kernel(inline=True)
def _enclose(figure: Figure, state: DrawState, margin: float) -> float:
    """Set the corners' keys, and the box of pixels that the figure may touch. Returns the diagonal of its corners."""
    left = right = figure.x[0]
    bottom = top = figure.y[0]
    for corner in range(figure.corners):
        x, y = figure.x[corner], figure.y[corner]
        figure.keys[corner] = mixed(mixed(0, f32(x)), f32(y))
        left, right, bottom, top = min(left, x), max(right, x), min(bottom, y), max(top, y)
    margin += figure.reach
    figure.left, figure.right = max(math.floor(left - margin), state.left), min(math.floor(right + margin), state.right)
    figure.bottom = max(math.floor(bottom - margin), state.bottom)
    figure.top = min(math.floor(top + margin), state.top)
    return math.hypot(right - left, top - bottom)


@kernel(inline=True)
def _add_cuts(job: Job, desk: Desk, terms: Terms, whole: Figure, corners: tuple[int, int, int], is_line: bool) -> None:
    """Clipping gives a polygon new edges and corners. OpenGL draws them in its polygon modes; many drivers do not."""
    polygons, state = desk.pixel[0].polygons, job.states[job.draws[whole.draw].state]
    count, reach, key = _project(job.vertices, polygons, state, corners, len(corners), whole.is_filled)
    whole.is_optional = True
    for axis in range(3):
        polygons[0, count, axis] = polygons[0, 0, axis]
    for corner in range(count):
        ends = polygons[0, corner : corner + 1 + is_line]
        if _planes_touched(state, ends[0]) & _planes_touched(state, ends[len(ends) - 1]):
            _add_thin(job, desk, terms, whole, i64(whole.id), ends, reach, key + corner)


@kernel(inline=True)
def _planes_touched(state: DrawState, point: Array) -> int:
    x, y = (point[_X] - state.centre_x) / state.half_width, (point[_Y] - state.centre_y) / state.half_height
    planes = 0
    for coordinate in (x, y, 2 * point[_Z] - 1):
        planes = planes << 2 | (coordinate < -1 + 1e-9) << 1 | (coordinate > 1 - 1e-9)
    return planes


@kernel(separate=True)
def _add_thin(job: Job, desk: Desk, terms: Terms, whole: Figure, id: int, ends: Array, error: float, key: int) -> None:
    """The figure of a line between two ends, or of a point at one. It takes after the `whole` primitive."""
    pixel, state = desk.pixel[0], job.states[job.draws[whole.draw].state]
    figure, a, b = desk.figures[pixel.figures], ends[0], ends[len(ends) - 1]
    pixel.figures += 1
    figure.draw, figure.id, figure.shift = whole.draw, id, FREE
    figure.is_filled, figure.is_cut = False, False
    figure.is_sliver, figure.is_optional = whole.is_sliver, whole.is_optional
    figure.offset, figure.offset_slack = whole.offset, whole.offset_slack
    figure.is_strip = len(ends) == 2 and job.settings[0].samples == 1
    figure.half_width = half = (state.line_width if len(ends) == 2 else state.point_size) / PIXEL / 2
    figure.reach = 2 * terms.step + error  # The ends are snapped, and then the width.
    run, rise = b[_X] - a[_X], b[_Y] - a[_Y]
    figure.height = length = max(math.hypot(run, rise), 1e-9)
    slope = (b[_Z] - a[_Z]) / length**2
    along = figure.reach * (1 + 2 * (half + 1) / length) + figure.is_strip * (tolerances.LINE_SHIFT + half)
    _set_plane(job, terms, figure, a, slope * run, slope * rise, along, key)
    figure.depth_slack += error / max(state.half_width, state.half_height)
    if figure.is_strip:
        figure.corners = 2
        step = job.settings[0].snap_step / PIXEL
        for corner in range(2):
            figure.x[corner] = np.rint(ends[corner, _X] / step) * step
            figure.y[corner] = np.rint(ends[corner, _Y] / step) * step
        _enclose(figure, state, half + tolerances.LINE_SHIFT + tolerances.LINE_END)
        return
    # A rectangle. Moving the ends of a short one turns it.
    ahead, left_x, left_y = (0.0, -rise / length * half, run / length * half) if len(ends) == 2 else (half, 0.0, half)
    figure.reach += (len(ends) == 2) * min(terms.step / length, 2.0) * half
    figure.corners = 4
    for corner in range(4):
        end, forwards = (b, 1) if corner in (1, 2) else (a, -1)
        side = 1 if corner >= 2 else -1
        figure.x[corner], figure.y[corner] = end[_X] + forwards * ahead + side * left_x, end[_Y] + side * left_y
    _enclose(figure, state, 0.0)
