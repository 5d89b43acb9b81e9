"""A camera: two matrices."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from raster import limits
from raster.errors import RasterError
from raster.scene import values
from raster.scene.values import IDENTITY, Array, Immutable

# OpenCV's camera looks down +z with y down, and OpenGL's down -z with y up. The matrix is its own inverse.
_FLIP = np.diag([1.0, -1.0, -1.0, 1.0])
CLIP_DEPTHS = ("negative_one_to_one", "zero_to_one")
_TO_OPENGL_DEPTH = np.array([[1.0, 0, 0, 0], [0, 1, 0, 0], [0, 0, 2, -1], [0, 0, 0, 1]])  # z becomes 2 z - w


@dataclass(frozen=True, eq=False)
class Camera(Immutable):
    """`view` takes world space to view space, and `projection` takes that to clip space. Both are 4x4.

    With the defaults, positions are clip coordinates as they stand.

    clip_depth: the range of z / w that `projection` maps the view volume to. "negative_one_to_one" is OpenGL's and
        WebGL's. "zero_to_one" is that of WebGPU, Vulkan, Direct3D and Metal, and window depth is then z / w itself.
    """

    view: Array = field(default_factory=lambda: IDENTITY)
    projection: Array = field(default_factory=lambda: IDENTITY)
    clip_depth: str = field(default=CLIP_DEPTHS[0], kw_only=True)

    def __post_init__(self) -> None:
        values.choice("clip_depth", self.clip_depth, CLIP_DEPTHS)
        self._store(view=values.matrix("view", self.view), projection=values.matrix("projection", self.projection))

    @classmethod
    def from_opencv(
        cls, intrinsics: Any, extrinsics: Any = None, *, size: Sequence[int], near: float = 0.05, far: float = 100.0
    ) -> "Camera":
        """OpenCV's pinhole camera, without lens distortion, for a picture of `size` (width, height).

        intrinsics: K = [[fx, skew, cx], [0, fy, cy], [0, 0, 1]]. As in OpenCV, a pixel's centre has whole
            coordinates: the point that K projects to (u, v) is drawn at the centre of `frame.color[v, u]`.
        extrinsics: from the world to the camera (x right, y down, z forward): a 3x4 or 4x4 matrix [R | t], or a
            pair (R, t), where R may be a rotation vector, as `solvePnP` returns it.
        """
        near, far = values.number("near", near), values.number("far", far)
        if near <= 0:
            raise RasterError(f"near must be positive for a perspective projection, not {near:g}")
        if near >= far:
            raise RasterError(f"near ({near:g}) must be less than far ({far:g})")
        projection = np.zeros((4, 4))
        projection[[0, 1, 3], :3] = _pixels_to_ndc(size) @ _intrinsics(intrinsics)
        projection[2, 2:] = (far + near) / (far - near), -2 * far * near / (far - near)
        return cls(_FLIP @ _extrinsics(extrinsics), projection @ _FLIP)

    def to_opencv(self, size: Sequence[int]) -> tuple[Array, Array]:
        """The 3x3 intrinsics and the 4x4 extrinsics of a perspective camera: the inverse of `from_opencv`."""
        rows = (self.projection @ _FLIP)[[0, 1, 3]]
        if rows[2, 2] <= 0 or rows[2, :2].any() or rows[:, 3].any():
            raise RasterError("only a perspective camera has OpenCV intrinsics")
        return np.linalg.solve(_pixels_to_ndc(size), rows[:, :3] / rows[2, 2]) + 0.0, _FLIP @ self.view


def opengl_camera(camera: Camera) -> Camera:
    """A camera that draws the same picture and the same depths with OpenGL's clip volume, -w <= z <= w."""
    return camera if camera.clip_depth == CLIP_DEPTHS[0] else _converted(camera)


@values.derived
def _converted(camera: Camera) -> Camera:
    return Camera(camera.view, _TO_OPENGL_DEPTH @ camera.projection)


def _pixels_to_ndc(size: Sequence[int]) -> Array:
    """The picture's edges are half a pixel beyond the outermost centres: u = -0.5 is x = -1, and v = -0.5 is y = 1."""
    width, height = (
        values.integer("each side of size", n, 1, limits.IMAGE_SIDE) for n in values.items("size", size, 2)
    )
    return np.array([[2 / width, 0, 1 / width - 1], [0, -2 / height, 1 - 1 / height], [0, 0, 1]])


def _intrinsics(value: object) -> Array:
    matrix = values.numeric("intrinsics", value).astype(np.float64)
    if matrix.shape != (3, 3):
        raise RasterError(f"intrinsics must be a 3x3 matrix, not an array of shape {matrix.shape}")
    if not np.isfinite(matrix).all():
        raise RasterError("intrinsics holds a number that is not finite")
    if matrix[2].tolist() != [0, 0, 1]:
        raise RasterError(f"the last row of intrinsics must be [0, 0, 1], not {matrix[2].tolist()}; is it transposed?")
    if matrix[0, 0] <= 0 or matrix[1, 1] <= 0:
        raise RasterError(f"the focal lengths must be positive, not fx = {matrix[0, 0]:g} and fy = {matrix[1, 1]:g}")
    return matrix


def _extrinsics(value: object) -> Array:
    matrix = np.eye(4)
    if isinstance(value, tuple | list) and len(value) == 2:
        matrix[:3, :3] = _rotation(values.numeric("the rotation", value[0]))
        matrix[:3, 3] = values.vector("the translation", values.numeric("the translation", value[1]).ravel().tolist())
    elif value is not None:
        given = values.numeric("extrinsics", value)
        if given.shape not in ((3, 4), (4, 4)):
            raise RasterError(f"extrinsics must be 3x4, 4x4 or a pair (R, t), not an array of shape {given.shape}")
        matrix[: len(given)] = given
    matrix = values.matrix("extrinsics", matrix)
    if not np.allclose(matrix[3], IDENTITY[3]):
        raise RasterError(
            f"the last row of extrinsics must be [0, 0, 0, 1], not {matrix[3].tolist()}; is it transposed?"
        )
    return matrix


def _rotation(given: Array) -> Array:
    """A 3x3 matrix as it is, or Rodrigues' formula for a vector whose length is the angle in radians."""
    if given.shape == (3, 3):
        return given
    x, y, z = vector = values.vector("a rotation vector", given.ravel().tolist())
    across = np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]])
    turns = np.linalg.norm(vector) / np.pi
    return np.eye(3) + np.sinc(turns) * across + np.sinc(turns / 2) ** 2 / 2 * across @ across
