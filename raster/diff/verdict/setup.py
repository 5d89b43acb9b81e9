"""Primitive set-up in double precision, without snapping, and with each primitive's tolerances."""

import math

from raster.diff.verdict import snapping, tolerances
from raster.diff.verdict.records import FREE, Params, Scratch, Setup
from raster.diff.verdict.tolerances import FLOAT_ERROR, hash_combine
from raster.pipeline import inspection
from raster.pipeline.inspection import PIXEL, DrawState, Job, Point, corners_of, edge, records, visibility_id
from raster.runtime.jit import kernel
from raster.runtime.lanes import nearest_whole
from raster.runtime.records import f32, f64, i64
from raster.scene.values import Array

# Filled triangles are clipped a little outside the view volume. Each trial then clips per sample, by depth.
_BEYOND_THE_ENDS = 1.001
_BEYOND_THE_SIDES = 2.0  # pixels
_X, _Y, _Z = range(3)


@kernel(separate=True)
def set_up_primitive(job: Job, scratch: Scratch, params: Params, primitive: int) -> None:
    """Set up a primitive, or its edges or vertices in the polygon modes, and append them to `scratch.setups`."""
    pixel, number = scratch.pixel[0], job.group_draws[primitive // records.LANES]
    draw, whole = job.draws[number], scratch.setups[len(scratch.setups) - 1]
    state, corners = job.states[draw.state], corners_of(draw, primitive)
    is_filled = draw.corners == 3 and state.polygon_mode == records.FILL
    whole = scratch.setups[pixel.setup_count] if is_filled else whole
    whole.draw, whole.id = number, visibility_id(primitive, True, 0)
    whole.is_filled, whole.is_aliased_line, whole.is_sliver, whole.is_optional = is_filled, False, False, False
    whole.offset, whole.offset_error, whole.depth_key, whole.interpolates_snapped = 0.0, 0.0, 0, False
    if draw.corners == 3 and not _set_up_triangle(job, pixel.polygons, params, state, corners, whole):
        return
    if is_filled:
        pixel.setup_count += 1
        return
    is_line = draw.corners == 2 or (draw.corners == 3 and state.polygon_mode == records.LINE)
    for part in range(3 if draw.corners == 3 else 1):
        ends = corners[part], corners[(part + 1) % 3], corners[part]
        sides = f64(state.guard_band) if draw.corners == 1 and params.offscreen_points else 1.0
        count, error, key = _project(job.positions, pixel.polygons, ends, 1 + is_line, state, (sides, 1.0))
        if count == 1 + is_line:
            id = whole.id + (part + 1 if draw.corners == 3 else 0)
            projected = pixel.polygons[0, :count]
            _add_line_or_point(job, scratch, params, whole, id, projected, error, key ^ whole.depth_key)
    if draw.corners == 3 and whole.is_clipped:
        _add_clip_edges(job, scratch, params, whole, corners, is_line)


@kernel(separate=True)
def _project(
    vertices: Array, polygons: Array, corners: tuple[int, int, int], count: int, state: DrawState,
    volume: tuple[float, float],
) -> tuple[int, float, int]:  # fmt: skip
    """Clip a primitive, and leave its corners in `polygons[0]` as window x, y and z.

    volume: the sides and the ends to clip at, as multiples of the view's.

    Returns their number, how far float arithmetic may have moved a clipped corner, and a hash of the positions.
    """
    polygon, largest, key, is_outside = polygons[0], 0.0, count + 4 * state.provoking_first, False
    for corner in range(count):
        for axis in range(4):
            polygon[corner, axis] = coordinate = vertices[corners[corner], axis]
            largest, key = max(largest, abs(coordinate)), hash_combine(key, coordinate)
            is_outside |= not abs(coordinate) <= vertices[corners[corner], records.CLIP_W]
    if is_outside:
        count = inspection.clip_polygon(polygons, count, volume[0], volume[1])
    error = 0.0
    for corner in range(count):
        w = polygon[corner, records.CLIP_W]
        if not w > 0:
            return 0, error, key
        error = max(error, is_outside * FLOAT_ERROR * largest / w * max(state.half_width, state.half_height))
        x, y, z = polygon[corner, records.CLIP_X], polygon[corner, records.CLIP_Y], polygon[corner, records.CLIP_Z]
        window = inspection.viewport_transform(state, x / w, y / w, z / w)
        polygon[corner, _X], polygon[corner, _Y], polygon[corner, _Z] = window
    return count, min(error, tolerances.CLIP_ERROR), key


@kernel(inline=True)
def _set_up_triangle(
    job: Job, polygons: Array, params: Params, state: DrawState, corners: tuple[int, int, int], setup: Setup
) -> bool:
    """Set up a triangle. False if nothing of it can be drawn."""
    loose = 1.0 + _BEYOND_THE_SIDES / min(state.half_width, state.half_height), _BEYOND_THE_ENDS
    volume = loose if setup.is_filled else (1.0, 1.0)
    count, error, key = _project(job.positions, polygons, corners, len(corners), state, volume)
    if count < 3:
        return False
    polygon, area, widest = polygons[0], 0.0, 2
    for corner in range(2, count):
        area += _area(polygon, corner)
        widest = corner if abs(_area(polygon, corner)) > abs(_area(polygon, widest)) else widest
    for corner in range(count):
        setup.x[corner], setup.y[corner] = polygon[corner, _X], polygon[corner, _Y]
    setup.corners, setup.xy_error = count, params.step + error
    extent = _set_bounding_box(setup, state, 0.0)
    magnification = _snap_triangle(job, polygon, params, state, corners, setup) if snapping.is_coarse(params) else 1.0
    setup.height = max(abs(area) / max(extent, 1e-9), 1e-9)
    setup.is_sliver = setup.height < tolerances.SLIVER * setup.xy_error
    front = inspection.faces_front(area, state)
    if inspection.culls(state, front) and not setup.is_sliver:
        return False
    setup.is_optional = setup.is_sliver and state.cull != 0 and not setup.is_filled
    setup.id = visibility_id(inspection.primitive_of(setup.id), front, 0)
    any_of = job.windows[corners[0]].outcode | job.windows[corners[1]].outcode | job.windows[corners[2]].outcode
    setup.is_clipped = any_of & ((records.NEAR | records.FAR) if setup.is_filled else records.VIEW_VOLUME) != 0

    a, b, c, largest = polygon[0], polygon[widest - 1], polygon[widest], _area(polygon, widest)
    dzdx, dzdy = inspection.depth_slopes(_point(a), _point(b), _point(c), largest if abs(largest) > 1e-12 else 1e-12)
    # Moving the corners of a thin triangle tilts its plane.
    tilt = 2 * setup.xy_error / setup.height
    _set_plane(job, params, setup, a, dzdx, dzdy, setup.xy_error * (magnification + tilt), key)
    if count > 3 or setup.is_clipped:  # Clipping rounds a new corner's depth like its position.
        setup.depth_error += error / max(state.half_width, state.half_height)
    least, most = tolerances.OFFSET_UNIT
    slope = inspection.polygon_offset(state, dzdx, dzdy, 0.0)
    constant = inspection.polygon_offset(state, 0.0, 0.0, (most + least) / 2 * params.depth_step)
    setup.offset = slope * (1 + tolerances.OFFSET_SLOPE / 2) + constant
    setup.offset_error = abs(slope) * (tolerances.OFFSET_SLOPE / 2 + tilt)
    setup.offset_error += abs(state.offset_units) * (most - least) / 2 * params.depth_step
    setup.offset_error += abs(state.offset_factor) * FLOAT_ERROR / setup.height * (slope != 0)
    # The corners' depths may be clamped instead of the fragments' (section 3.6.4).
    excess = 0.0
    for corner in range(count * (setup.offset != 0)):
        excess = max(excess, abs(polygon[corner, _Z] + setup.offset - 0.5) + setup.offset_error - 0.5)
    setup.offset_error += excess
    return True


@kernel(inline=True)
def _snap_triangle(
    job: Job, polygon: Array, params: Params, state: DrawState, corners: tuple[int, int, int], setup: Setup
) -> float:
    """Corners out of view stay free, since rasterizers clip at different places before they snap.

    Returns how many times the movement of a vertex may be magnified in its depths.
    """
    setup.interpolates_snapped, magnification = params.interpolates_snapped, 1.0
    if params.interpolates_snapped:
        snapping.set_vertex_errors(job.positions, params, state, corners, setup)
    for corner in range(setup.corners):
        x, y = polygon[corner, _X], polygon[corner, _Y]
        if snapping.is_in_view(state, x, y, polygon[corner, _Z]):
            snapping.snap_corner(params, setup, corner)
        elif params.interpolates_snapped:
            magnified = snapping.movement_at(job.positions, state, corners, setup.vertex_errors, x, y)[1]
            magnification = max(magnification, min(magnified, tolerances.FARTHEST_PROBE / params.step))
    return magnification


@kernel(inline=True)
def _area(polygon: Array, corner: int) -> float:
    """Twice the signed area of the fan's triangle that ends at this corner."""
    return edge(_point(polygon[0]), _point(polygon[corner - 1]), _point(polygon[corner]))


@kernel(inline=True)
def _point(corner: Array) -> Point:
    return Point(corner[_X], corner[_Y], corner[_Z])


@kernel(inline=True)
def _set_plane(
    job: Job, params: Params, setup: Setup, point: Array, dzdx: float, dzdy: float, xy_error: float, key: int
) -> None:
    """Equal primitives get equal depths in every trial. So do all that are parallel to the screen at one depth."""
    z = point[_Z]
    setup.z, setup.dzdx, setup.dzdy = z - dzdx * point[_X] - dzdy * point[_Y], dzdx, dzdy
    setup.depth_error = (abs(dzdx) + abs(dzdy)) * xy_error + tolerances.DEPTH_STEPS * params.depth_step
    setup.depth_key = key
    if dzdx == 0 and dzdy == 0:
        setup.depth_key = hash_combine(0, z)
        setup.depth_error *= z != 0 and z != 1 and z != job.settings[0].clear_depth


@kernel(inline=True)
def _set_bounding_box(setup: Setup, state: DrawState, margin: float) -> float:
    """Set the corners' keys and tolerances, and the box of pixels that it may touch. Returns its diagonal."""
    left = right = setup.x[0]
    bottom = top = setup.y[0]
    for corner in range(setup.corners):
        x, y = setup.x[corner], setup.y[corner]
        setup.keys[corner] = hash_combine(hash_combine(0, f32(x)), f32(y))
        snapping.free_corner(setup, corner)
        left, right, bottom, top = min(left, x), max(right, x), min(bottom, y), max(top, y)
    margin += setup.xy_error
    setup.left, setup.right = max(math.floor(left - margin), state.left), min(math.floor(right + margin), state.right)
    setup.bottom = max(math.floor(bottom - margin), state.bottom)
    setup.top = min(math.floor(top + margin), state.top)
    return math.hypot(right - left, top - bottom)


@kernel(inline=True)
def _add_clip_edges(
    job: Job, scratch: Scratch, params: Params, whole: Setup, corners: tuple[int, int, int], is_line: bool
) -> None:
    """Clipping gives a polygon new edges and corners. OpenGL draws them in its polygon modes; many drivers do not."""
    polygons, state = scratch.pixel[0].polygons, job.states[job.draws[whole.draw].state]
    count, error, key = _project(job.positions, polygons, corners, len(corners), state, (1.0, 1.0))
    whole.is_optional = True
    for axis in range(3):
        polygons[0, count, axis] = polygons[0, 0, axis]
    for corner in range(count):
        ends = polygons[0, corner : corner + 1 + is_line]
        if _planes_touched(state, ends[0]) & _planes_touched(state, ends[len(ends) - 1]):
            _add_line_or_point(job, scratch, params, whole, i64(whole.id), ends, error, key + corner)


@kernel(inline=True)
def _planes_touched(state: DrawState, point: Array) -> int:
    x, y = (point[_X] - state.centre_x) / state.half_width, (point[_Y] - state.centre_y) / state.half_height
    planes = 0
    for coordinate in (x, y, 2 * point[_Z] - 1):
        planes = planes << 2 | (coordinate < -1 + 1e-9) << 1 | (coordinate > 1 - 1e-9)
    return planes


@kernel(separate=True)
def _add_line_or_point(
    job: Job, scratch: Scratch, params: Params, whole: Setup, id: int, ends: Array, error: float, key: int
) -> None:
    """Set up a line (two ends) or a point (one). It inherits the draw, flags and polygon offset of `whole`."""
    pixel, state = scratch.pixel[0], job.states[job.draws[whole.draw].state]
    setup, a, b = scratch.setups[pixel.setup_count], ends[0], ends[len(ends) - 1]
    pixel.setup_count += 1
    setup.draw, setup.id, setup.shift = whole.draw, id, FREE
    setup.is_filled, setup.is_clipped, setup.interpolates_snapped = False, False, False
    setup.is_sliver, setup.is_optional = whole.is_sliver, whole.is_optional
    setup.offset, setup.offset_error = whole.offset, whole.offset_error
    setup.is_aliased_line = len(ends) == 2 and job.settings[0].diamond_lines
    draw = job.draws[whole.draw]
    size = inspection.point_size(job, draw, corners_of(draw, inspection.primitive_of(id))[0])
    setup.half_width = half = (state.line_width if len(ends) == 2 else size) / PIXEL / 2
    setup.xy_error = 2 * params.step + error  # The ends are snapped, and then the width.
    run, rise = b[_X] - a[_X], b[_Y] - a[_Y]
    setup.height = length = max(math.hypot(run, rise), 1e-9)
    slope = (b[_Z] - a[_Z]) / length**2
    along = setup.xy_error * (1 + 2 * (half + 1) / length) + setup.is_aliased_line * (tolerances.LINE_SHIFT + half)
    _set_plane(job, params, setup, a, slope * run, slope * rise, along, key)
    setup.depth_error += error / max(state.half_width, state.half_height)
    if setup.is_aliased_line:
        setup.corners = 2
        step = job.settings[0].snap_step / PIXEL
        for corner in range(2):
            setup.x[corner] = nearest_whole(ends[corner, _X] / step) * step
            setup.y[corner] = nearest_whole(ends[corner, _Y] / step) * step
        _set_bounding_box(setup, state, half + tolerances.LINE_SHIFT + tolerances.LINE_END)
        return
    # A rectangle. Moving the ends of a short one rotates it.
    ahead, left_x, left_y = (0.0, -rise / length * half, run / length * half) if len(ends) == 2 else (half, 0.0, half)
    setup.xy_error += (len(ends) == 2) * min(params.step / length, 2.0) * half
    setup.corners = 4
    for corner in range(4):
        end, forwards = (b, 1) if corner in (1, 2) else (a, -1)
        side = 1 if corner >= 2 else -1
        setup.x[corner], setup.y[corner] = end[_X] + forwards * ahead + side * left_x, end[_Y] + side * left_y
    _set_bounding_box(setup, state, 0.0)
    if len(ends) == 1 and job.settings[0].samples == 1 and snapping.is_coarse(params):
        for corner in range(4):
            snapping.snap_corner(params, setup, corner)
