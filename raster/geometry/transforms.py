"""4x4 matrices for column vectors, as float64: `clip = projection @ view @ model @ point`. Angles are in degrees."""

import math
from collections.abc import Sequence

import numpy as np

from raster.errors import RasterError
from raster.scene import values
from raster.scene.values import Array

Vector = Sequence[float] | Array


def translate(x: float | Vector, y: float | None = None, z: float | None = None) -> Array:
    """A translation by (x, y, z), given as three numbers or as one vector."""
    matrix = np.eye(4)
    matrix[:3, 3] = values.vector("a translation", x if y is None and z is None else (x, y, z))
    return matrix


def scale(x: float | Vector, y: float | None = None, z: float | None = None) -> Array:
    """A scaling by one factor, or by one for each axis. A negative factor mirrors."""
    factors = (x, y, z) if y is not None or z is not None else (x, x, x) if np.isscalar(x) else x
    return np.diag([*values.vector("a scale", factors), 1.0])


def rotate(angle: float, axis: Vector) -> Array:
    """A rotation about `axis`, counter-clockwise when the axis points at the viewer, as glRotate."""
    radians = math.radians(values.number("the angle", angle))
    x, y, z = unit = _unit(np.array(values.vector("the axis", axis)), "the axis of a rotation must not be (0, 0, 0)")
    along = np.outer(unit, unit)
    across = np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]])
    matrix = np.eye(4)
    matrix[:3, :3] = along + math.cos(radians) * (np.eye(3) - along) + math.sin(radians) * across
    return matrix


def look_at(eye: Vector, target: Vector = (0, 0, 0), up: Vector = (0, 1, 0)) -> Array:
    """The view matrix that puts `eye` at the origin and `target` down -z, as gluLookAt."""
    origin = np.array(values.vector("eye", eye))
    back = _unit(origin - values.vector("target", target), "eye and target must not be the same point")
    upward = _unit(np.array(values.vector("up", up)), "up must not be (0, 0, 0)")
    right = _unit(np.cross(upward, back), "up must not be parallel to the line from eye to target", shortest=1e-12)
    matrix = np.eye(4)
    matrix[:3, :3] = right, np.cross(back, right), back
    matrix[:3, 3] = -matrix[:3, :3] @ origin
    return matrix


def windowing(low: Vector, high: Vector, new_low: Vector, new_high: Vector) -> Array:
    """The scaling and translation that take the box from `low` to `high` onto the box from `new_low` to `new_high`."""
    corners = (low, high, new_low, new_high)
    a, b, new_a, new_b = (np.array(values.vector("a box's corner", corner)) for corner in corners)
    if (a == b).any():
        raise RasterError(f"the box from {a.tolist()} to {b.tolist()} has no volume")
    return translate(new_a) @ scale((new_b - new_a) / (b - a)) @ translate(-a)


def orthographic(left: float, right: float, bottom: float, top: float, near: float, far: float) -> Array:
    """A parallel projection, as glOrtho. `near` and `far` are distances down -z, and may be negative."""
    _check_volume(left, right, bottom, top, near, far)
    return windowing((left, bottom, -near), (right, top, -far), (-1, -1, -1), (1, 1, 1))


def frustum(left: float, right: float, bottom: float, top: float, near: float, far: float) -> Array:
    """A perspective projection through the given window in the near plane, as glFrustum."""
    _check_perspective(near)
    box = orthographic(left, right, bottom, top, near, far)
    # After the divide by -z, the frustum has become the box with the same near face and the same far distance.
    unsqueeze = np.array([[near, 0, 0, 0], [0, near, 0, 0], [0, 0, near + far, near * far], [0, 0, -1, 0]], float)
    return box @ unsqueeze


def perspective(fov_y: float, aspect: float, near: float, far: float) -> Array:
    """A centred perspective projection with a vertical field of view and width / height, as gluPerspective."""
    if not 0 < values.number("the field of view", fov_y) < 180:
        raise RasterError(f"the field of view must be between 0 and 180 degrees, not {fov_y:g}")
    if values.number("the aspect ratio", aspect) <= 0:
        raise RasterError(f"the aspect ratio must be positive, not {aspect:g}")
    _check_perspective(near)
    top = near * math.tan(math.radians(fov_y) / 2)
    return frustum(-top * aspect, top * aspect, -top, top, near, far)


def viewport(x: float, y: float, width: float, height: float) -> Array:
    """From normalised device coordinates to window coordinates (y up, depth 0..1), as glViewport."""
    x, y, width, height = values.vector("a viewport", (x, y, width, height), 4)
    if width <= 0 or height <= 0:
        raise RasterError(f"a viewport's size must be positive, not {width:g}x{height:g}")
    return windowing((-1, -1, -1), (1, 1, 1), (x, y, 0), (x + width, y + height, 1))


def _check_perspective(near: float) -> None:
    if values.number("near", near) <= 0:
        raise RasterError(f"near must be positive for a perspective projection, not {near:g}")


def _check_volume(left: float, right: float, bottom: float, top: float, near: float, far: float) -> None:
    if values.number("near", near) >= values.number("far", far):
        raise RasterError(f"near ({near:g}) must be less than far ({far:g})")
    values.vector("the sides of a view volume", (left, right, bottom, top), 4)
    if left == right or bottom == top:
        raise RasterError(f"the view volume is flat: x from {left:g} to {right:g}, y from {bottom:g} to {top:g}")


def _unit(vector: Array, complaint: str, shortest: float = 0.0) -> Array:
    length = math.hypot(*vector)
    if length <= shortest:
        raise RasterError(complaint)
    return vector / length


def near_and_far(projection: Array) -> tuple[float, float]:
    """Near and far: the distances that a projection takes to a z of -1 and of 1."""
    _, _, z, w = np.linalg.solve(projection, [[0, 0], [0, 0], [-1, 1], [1, 1]])
    with np.errstate(all="ignore"):
        near, far = -z / w
    return float(near), float(far)
