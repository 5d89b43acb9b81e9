"""The geometry of a cube map: from a direction to a point on a face, and back (OpenGL 3.3, section 3.8.10)."""

from collections.abc import Sequence

import numpy as np

from raster.compiler.vector import graph
from raster.compiler.vector.graph import INT, Value, select
from raster.scene.values import Array

# For the faces +x, -x, +y, -y, +z, -z: the directions in which s and t grow, and the face's own.
_AXES = np.array([
    [[0, 0, -1], [0, -1, 0], [1, 0, 0]], [[0, 0, 1], [0, -1, 0], [-1, 0, 0]],
    [[1, 0, 0], [0, 0, 1], [0, 1, 0]], [[1, 0, 0], [0, 0, -1], [0, -1, 0]],
    [[1, 0, 0], [0, -1, 0], [0, 0, 1]], [[-1, 0, 0], [0, -1, 0], [0, 0, -1]],
])  # fmt: skip


def select_face(direction: Sequence[Value], gradients: Sequence[Value]) -> tuple[Value, list[Value], list[Value]]:
    """The face of the direction's major axis, (s, t) on it in 0..1, and the direction's gradients as those of s, t."""
    x, y, z = direction
    is_z = abs(z) >= graph.maximum(abs(x), abs(y))
    is_y = ~is_z & (abs(y) >= abs(x))
    is_negative = select(is_z, z, select(is_y, y, x)) < 0
    sign = select(is_negative, -1.0, 1.0)

    def on_face(x: Value, y: Value, z: Value) -> tuple[Value, Value, Value]:
        major = select(is_z, z, select(is_y, y, x)) * sign
        return select(is_y, x, select(is_z, x, -z) * sign), select(is_y, z * sign, -y), major

    *minor, major = on_face(x, y, z)
    scale, projected = 0.5 / major, []
    for start in range(0, len(gradients), 3):  # the quotient rule
        *changes, major_change = on_face(*gradients[start : start + 3])
        projected += [
            (change - each * major_change * scale * 2) * scale for each, change in zip(minor, changes, strict=True)
        ]
    zero = graph.constant(0, INT)
    face = select(is_z, 4, select(is_y, 2, zero)) + select(is_negative, 1, zero)
    return face, [graph.clamp(each * scale + 0.5, 0, 1) for each in minor], projected


def texel_directions(side: int, border: int = 0) -> Array:
    """(6, N, N, 3): the direction through each texel's centre, not normalised, with `border` more texels all round."""
    centres = (2 * np.arange(-border, side + border) + 1) / side - 1
    s, t, own = _AXES.swapaxes(0, 1)[:, :, None, None].astype(np.float32)
    return centres[:, None].astype(np.float32) * s + centres[:, None, None].astype(np.float32) * t + own


def fill_borders(faces: Array) -> None:
    """Give (6, N + 2, N + 2, channels) faces their neighbours' texels as a border, which makes filtering seamless."""
    side = faces.shape[1] - 2
    along, outside = np.arange(1, side + 1), np.repeat([0, side + 1], side)
    rows, columns = np.r_[outside, along, along], np.r_[along, along, outside]
    points = np.column_stack([(2 * columns - 1) / side - 1, (2 * rows - 1) / side - 1, np.ones(len(rows))])
    directions = points @ _AXES
    neighbours = (directions @ _AXES[:, 2].T).argmax(axis=2)
    s, t, major = np.einsum("fnij,fnj->ifn", _AXES[neighbours], directions)
    column, row = (((each / major + 1) / 2 * side).astype(int).clip(0, side - 1) + 1 for each in (s, t))
    faces[:, rows, columns] = faces[neighbours, row, column]
    for (y, inner_y), (x, inner_x) in ((a, b) for a in ((0, 1), (-1, -2)) for b in ((0, 1), (-1, -2))):
        mean = np.mean([faces[:, inner_y, inner_x], faces[:, y, inner_x], faces[:, inner_y, x]], axis=0)
        faces[:, y, x] = np.rint(mean) if faces.dtype == np.uint8 else mean  # Only three texels meet at a corner.
