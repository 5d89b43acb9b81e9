"""The uniforms that the renderer supplies, computed in float64 for many nodes at once.

Matrices are kept transposed, so that their memory holds column after column, as a uniform block does.
"""

import functools
import math
from collections.abc import Callable, Sequence

import numpy as np

from raster.errors import RasterError
from raster.planning.shadows import MappedLight
from raster.scene.light import AmbientLight, DirectionalLight, Light, PointLight
from raster.scene.scene import Scene
from raster.scene.values import Array

# Beyond 2 to this power, either way, a space is rescaled: float32 would not hold the squares of its lengths for long.
_EXTREME = 30


def normal_matrices(linear: Array) -> tuple[Array, Array]:
    """For (N, 3, 3) matrices: their inverse transposes, each up to a positive factor, and their determinants' signs.

    Cofactors exist for a singular matrix too. They are scaled so that a rotation's are that rotation.
    """
    largest = np.abs(linear).reshape(-1, 9).max(axis=1)[:, None, None]
    linear = linear / np.where(largest > 0, largest, 1)
    following, previous = linear[:, [1, 2, 0]], linear[:, [2, 0, 1]]
    cofactors = (
        following[..., [1, 2, 0]] * previous[..., [2, 0, 1]] - following[..., [2, 0, 1]] * previous[..., [1, 2, 0]]
    )
    signs = np.where(np.einsum("ni,ni->n", cofactors[:, 0], linear[:, 0]) < 0, -1.0, 1.0)
    sizes = np.sqrt(np.einsum("nij,nij->n", cofactors, cofactors) / 3)
    return cofactors * (signs / np.where(sizes > 0, sizes, 1))[:, None, None], signs


class Placements:
    """The model matrices of some nodes, with the two signs of each node's `Fitting`.

    columns: (4 N, 4), each matrix's columns.
    """

    def __init__(self, models: Array, outward: Array, front_signs: Array) -> None:
        self.columns = np.ascontiguousarray(models.swapaxes(1, 2)).reshape(-1, 4)
        self._outward, self._front_signs = outward, front_signs

    @functools.cached_property
    def normals(self) -> tuple[Array, Array]:
        """(3 N, 3) columns of the normal matrices, and (N, 1) front signs for a camera that does not mirror."""
        matrices, handedness = normal_matrices(self.columns.reshape(-1, 4, 4)[:, :3, :3])
        return (matrices * self._outward[:, None, None]).reshape(-1, 3), (self._front_signs * handedness)[:, None]


class Lights:
    """A scene's lights in the shaders' order: those with shadows, the other directional ones, the points."""

    def __init__(self, lights: Sequence[Light]) -> None:
        self.given = lights
        self.mapped = [light for light in lights if isinstance(light, MappedLight)]
        plain = [
            light for light in lights if isinstance(light, DirectionalLight) and not isinstance(light, MappedLight)
        ]
        if any(light.shadows for light in plain):
            raise RasterError("a backend cannot draw shadows by itself: draw the scene with raster.Renderer")
        directional = [*self.mapped, *plain]
        points = [light for light in lights if isinstance(light, PointLight)]
        self.ordered: list[DirectionalLight | PointLight] = [*directional, *points]
        self.directional = len(directional)
        self.maps = tuple(light.depth_map for light in self.mapped)
        ambient = [_radiance(light) for light in lights if isinstance(light, AmbientLight)]
        self.ambient = np.reshape(ambient, (-1, 4)).sum(axis=0)[:3]
        self.colors = np.ravel([_radiance(light) for light in self.ordered] or [[0.0] * 4])


def _radiance(light: Light) -> list[float]:
    return [*(min(channel * light.intensity, 1e30) for channel in light.color), 0.0]


def _rescaling(size: float) -> float:
    """The power of two that brings an extreme size near 1, or else 1."""
    exponent = math.frexp(size)[1]
    return math.ldexp(1, -max(min(exponent, 1000), -1000)) if abs(exponent) > _EXTREME else 1.0


class Viewpoint:
    """One frame's camera, with view space and clip space rescaled if they are extreme.

    reach: the size of typical world coordinates.
    """

    def __init__(self, scene: Scene, lights: Lights, reach: float) -> None:
        self.size, self.lights, self.camera = scene.size, lights, scene.camera
        self.view, self.projection = scene.camera.view, scene.camera.projection
        self._rows, self._projection_rows = self.view.tolist(), self.projection.tolist()
        x, y, z, _ = self._rows
        self._stretch = math.hypot(*x[:3], *y[:3], *z[:3]) or 1.0
        distance = self._stretch * reach + math.hypot(x[3], y[3], z[3])
        w = self._projection_rows[3]
        self.scale, self.clip_scale = _rescaling(distance), _rescaling(math.hypot(*w[:3]) * distance + abs(w[3]))
        if self.scale != 1 or self.clip_scale != 1:
            axes = np.array([self.scale, self.scale, self.scale, 1])
            self.view, self.projection = axes[:, None] * self.view, self.clip_scale * self.projection / axes
        self.view_projection = self.projection.dot(self.view)
        self._turn: tuple[Array, float] | None = None

    def turn(self) -> tuple[Array, float]:
        """The view's normal matrix, transposed and padded to (3, 4), and -1 if the camera mirrors the picture.

        This is `normal_matrices` for one matrix, in plain floats, which take a tenth of the time.
        """
        if self._turn is None:
            a, b, c, d, e, f, g, h, i = [entry / self._stretch for row in self._rows[:3] for entry in row[:3]]
            columns = [
                *(e * i - f * h, c * h - b * i, b * f - c * e, 0.0),
                *(f * g - d * i, a * i - c * g, c * d - a * f, 0.0),
                *(d * h - e * g, b * g - a * h, a * e - b * d, 0.0),
            ]
            sign = -1.0 if a * columns[0] + b * columns[4] + c * columns[8] < 0 else 1.0
            factor = sign * math.sqrt(3) / (math.hypot(*columns) or 1.0)
            x, y = self._projection_rows[:2]
            self._turn = np.array(columns).reshape(3, 4) * factor, -sign if x[0] * y[1] < x[1] * y[0] else sign
        return self._turn

    def depth_row(self) -> Array:
        """What takes clip coordinates back to the distance along the view axis, in the scene's units."""
        *_, z, w = self._projection_rows
        if w[2] and not (w[0] or w[1] or w[3]):
            row = [0, 0, 0, -1 / w[2]]
        elif z[2] and w[3] and not (z[0] or z[1] or w[0] or w[1] or w[2]):
            row = [0, 0, -1 / z[2], z[3] / z[2] / w[3]]
        else:
            try:
                row = -np.linalg.inv(self.camera.projection)[2]
            except np.linalg.LinAlgError:
                row = -np.linalg.pinv(self.camera.projection)[2]
        return np.array(row) / self.clip_scale

    def position(self) -> Array:
        return -np.linalg.pinv(self.camera.view[:3, :3]) @ self.camera.view[:3, 3]

    def light_vectors(self) -> list[float]:
        words: list[float] = []
        for light in self.lights.ordered:
            is_point = isinstance(light, PointLight)
            x, y, z = light.position if isinstance(light, PointLight) else light.direction
            if not light.follow_camera:
                x, y, z = [a * x + b * y + c * z + d * is_point for a, b, c, d in self._rows[:3]]
            factor = self.scale if is_point else -1 / (math.hypot(x, y, z) or 1.0)
            words += x * factor, y * factor, z * factor, 0.0
        return words or [0.0] * 4

    def light_attenuations(self) -> list[float]:
        words: list[float] = []
        for light in self.lights.ordered:
            a, b, c = light.attenuation if isinstance(light, PointLight) else (1.0, 0.0, 0.0)
            words += a, b / self.scale, c / self.scale / self.scale, 0.0
        return words or [0.0] * 4

    def shadow_matrices(self) -> Array:
        try:
            to_world = np.linalg.inv(self.view)
        except np.linalg.LinAlgError:
            to_world = np.linalg.pinv(self.view)
        return np.ravel([(light.to_texels @ to_world).T for light in self.lights.mapped])


def _padded(columns: Array) -> Array:
    return np.pad(columns, ((0, 0), (0, 1))).reshape(-1, 12)


# Each gives one row of words for every node, or one row for them all.
Supply = Callable[[Viewpoint, Placements], Array | Sequence[float]]
PER_FRAME: dict[str, Supply] = {
    "model_view_projection": lambda eye, nodes: nodes.columns.dot(eye.view_projection.T).reshape(-1, 16),
    "model_view": lambda eye, nodes: nodes.columns.dot(eye.view.T).reshape(-1, 16),
    "normal_matrix": lambda eye, nodes: nodes.normals[0].dot(eye.turn()[0]).reshape(-1, 12),
    "_front_sign": lambda eye, nodes: nodes.normals[1] * eye.turn()[1],
    "view": lambda eye, _: eye.view.T.ravel(),
    "projection": lambda eye, _: eye.projection.T.ravel(),
    "view_projection": lambda eye, _: eye.view_projection.T.ravel(),
    "camera_position": lambda eye, _: eye.position(),
    "resolution": lambda eye, _: eye.size,
    "ambient_light": lambda eye, _: eye.lights.ambient,
    "_light_colors": lambda eye, _: eye.lights.colors,
    "_light_vectors": lambda eye, _: eye.light_vectors(),
    "_light_attenuations": lambda eye, _: eye.light_attenuations(),
    "_shadow_matrices": lambda eye, _: eye.shadow_matrices(),
    "_shadow_depths": lambda eye, _: [word for light in eye.lights.mapped for word in (light.depth_span, 0, 0, 0)],
}
PER_NODE: dict[str, Callable[[Placements], Array]] = {
    "model": lambda nodes: nodes.columns.reshape(-1, 16),
    "world_normal_matrix": lambda nodes: _padded(nodes.normals[0]),
}
