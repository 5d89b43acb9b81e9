"""Where every uniform gets its value.

The built-in ones are in the tables PER_FRAME and PER_NODE. `material_block` adds the material's fields and uniforms.
Matrices are computed in float64 for many nodes at once, and transposed, because a uniform block is column-major.
"""

import functools
import math
from collections.abc import Callable, Sequence

import numpy as np

from raster.compiler import std140
from raster.compiler.diagnostics import valid_names
from raster.compiler.program import Program
from raster.compiler.tree import SAMPLERS
from raster.errors import RasterError, shown
from raster.geometry.transforms import rotate
from raster.planning.glsl_uniforms import fill_plain_uniforms
from raster.planning.shadows import ShadowMappedLight
from raster.scene.light import AmbientLight, DirectionalLight, EnvironmentLight, Light, PointLight, SpotLight
from raster.scene.material import Material
from raster.scene.scene import Scene
from raster.scene.texture import Texture
from raster.scene.values import Array
from raster.shading.environment import panorama_of
from raster.shading.programs import BUILTIN_UNIFORMS, SceneFeatures

# A space larger than 2**30 or smaller than 2**-30 is rescaled, so that squared lengths fit in float32.
_MAX_EXPONENT = 30


def normal_matrices(linear: Array) -> tuple[Array, Array]:
    """For (N, 3, 3) matrices: their inverse transposes, each up to a positive factor, and their determinants' signs.

    Cofactors exist for a singular matrix too. They are scaled so that a rotation is its own normal matrix.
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


class ModelMatrices:
    """The model matrices of some nodes, with `outward` and `front_sign` from each node's `Binding`.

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
    """A scene's lights in the shaders' order: those with shadows, other directional lights, then points and spots."""

    def __init__(self, lights: Sequence[Light]) -> None:
        self.given = lights
        directional = [light for light in lights if isinstance(light, DirectionalLight)]
        self.mapped = [light for light in directional if isinstance(light, ShadowMappedLight)]
        unmapped = [light for light in directional if not isinstance(light, ShadowMappedLight)]
        if any(light.shadows for light in unmapped):
            raise RasterError("a backend cannot draw shadows by itself: draw the scene with raster.Renderer")
        positional = [light for light in lights if isinstance(light, PointLight | SpotLight)]
        self.ordered: list[DirectionalLight | PointLight | SpotLight] = [*self.mapped, *unmapped, *positional]
        self.environment = next((light for light in lights if isinstance(light, EnvironmentLight)), None)
        self.features = SceneFeatures(
            lights=len(self.ordered),
            directional=len(directional),
            cones=any(isinstance(light, SpotLight) or light.range for light in positional),
            shadow_maps=tuple(light.depth_map for light in self.mapped),
            environment=panorama_of(self.environment) if self.environment else None,
        )
        ambient = [_radiance(light) for light in lights if isinstance(light, AmbientLight)]
        self.ambient = np.reshape(ambient, (-1, 4)).sum(axis=0)[:3]
        self.colors = np.ravel([_radiance(light) for light in self.ordered] or [[0.0] * 4])


def _radiance(light: Light) -> list[float]:
    return [*(min(channel * light.intensity, 1e30) for channel in light.color), 0.0]


def _rescaling(size: float) -> float:
    """The power of two that brings an extreme size near 1, or else 1."""
    exponent = math.frexp(size)[1]
    return math.ldexp(1, -max(min(exponent, 1000), -1000)) if abs(exponent) > _MAX_EXPONENT else 1.0


def _inverse(matrix: Array) -> Array:
    try:
        return np.linalg.inv(matrix)
    except np.linalg.LinAlgError:
        return np.linalg.pinv(matrix)


class View:
    """One frame's camera, with view space and clip space rescaled if they are extremely large or small.

    world_extent: the size of typical world coordinates.
    """

    def __init__(self, scene: Scene, lights: Lights, world_extent: float) -> None:
        self.size, self.lights, self.camera, self.exposure = scene.size, lights, scene.camera, scene.exposure
        self.matrix, self.projection = scene.camera.view, scene.camera.projection
        self._rows, self._projection_rows = self.matrix.tolist(), self.projection.tolist()
        x, y, z, _ = self._rows
        self._norm = math.hypot(*x[:3], *y[:3], *z[:3]) or 1.0
        distance = self._norm * world_extent + math.hypot(x[3], y[3], z[3])
        w = self._projection_rows[3]
        self.scale, self.clip_scale = _rescaling(distance), _rescaling(math.hypot(*w[:3]) * distance + abs(w[3]))
        if self.scale != 1 or self.clip_scale != 1:
            axes = np.array([self.scale, self.scale, self.scale, 1])
            self.matrix, self.projection = axes[:, None] * self.matrix, self.clip_scale * self.projection / axes
        self.view_projection = self.projection.dot(self.matrix)
        self._normal_matrix: tuple[Array, float] | None = None

    def normal_matrix(self) -> tuple[Array, float]:
        """The view's normal matrix, transposed and padded to (3, 4), and -1 if the camera mirrors the picture.

        This is `normal_matrices` for one matrix, in Python floats, which take a tenth of the time.
        """
        if self._normal_matrix is None:
            a, b, c, d, e, f, g, h, i = [entry / self._norm for row in self._rows[:3] for entry in row[:3]]
            columns = [
                *(e * i - f * h, c * h - b * i, b * f - c * e, 0.0),
                *(f * g - d * i, a * i - c * g, c * d - a * f, 0.0),
                *(d * h - e * g, b * g - a * h, a * e - b * d, 0.0),
            ]
            sign = -1.0 if a * columns[0] + b * columns[4] + c * columns[8] < 0 else 1.0
            factor = sign * math.sqrt(3) / (math.hypot(*columns) or 1.0)
            x, y = self._projection_rows[:2]
            matrix = np.array([entry * factor for entry in columns]).reshape(3, 4)
            self._normal_matrix = matrix, -sign if x[0] * y[1] < x[1] * y[0] else sign
        return self._normal_matrix

    def depth_row(self) -> list[float]:
        """The row vector that maps clip coordinates to the distance along the view axis, in the scene's units."""
        *_, z, w = self._projection_rows
        if w[2] and not (w[0] or w[1] or w[3]):
            row = [0, 0, 0, -1 / w[2]]
        elif z[2] and w[3] and not (z[0] or z[1] or w[0] or w[1] or w[2]):
            row = [0, 0, -1 / z[2], z[3] / z[2] / w[3]]
        else:
            row = -_inverse(self.camera.projection)[2]
        return [entry / self.clip_scale for entry in row]

    def position(self) -> Array:
        return -np.linalg.pinv(self.camera.view[:3, :3]) @ self.camera.view[:3, 3]

    def _in_view(
        self, vector: Sequence[float], w: float, light: DirectionalLight | PointLight | SpotLight
    ) -> list[float]:
        x, y, z = vector
        return [x, y, z] if light.follow_camera else [a * x + b * y + c * z + d * w for a, b, c, d in self._rows[:3]]

    def _backwards(self, light: DirectionalLight | SpotLight) -> list[float]:
        """The unit vector against the light's direction."""
        direction = self._in_view(light.direction, 0, light)
        factor = -1 / (math.hypot(*direction) or 1.0)
        return [axis * factor for axis in direction]

    def light_vectors(self) -> list[float]:
        words: list[float] = []
        for light in self.lights.ordered:
            if isinstance(light, DirectionalLight):
                words += *self._backwards(light), 0.0
            else:
                words += *(axis * self.scale for axis in self._in_view(light.position, 1, light)), 0.0
        return words or [0.0] * 4

    def light_attenuations(self) -> list[float]:
        words: list[float] = []
        for light in self.lights.ordered:
            a, b, c = getattr(light, "attenuation", (1.0, 0.0, 0.0))
            words += (
                a,
                b / self.scale,
                c / self.scale / self.scale,
                1 / self.scale / (getattr(light, "range", None) or math.inf),
            )
        return words or [0.0] * 4

    def light_cones(self) -> list[float]:
        words: list[float] = []
        for light in self.lights.ordered:
            if isinstance(light, SpotLight):
                inner, outer = (math.cos(math.radians(angle)) for angle in (light.inner_angle, light.outer_angle))
                words += [each / max(inner - outer, 1e-3) for each in (*self._backwards(light), -outer)]
            else:
                words += 0.0, 0.0, 0.0, 1.0
        return words

    def environment_rotation(self) -> Array:
        """From view space to the environment's own."""
        assert self.lights.environment is not None
        matrix = rotate(-self.lights.environment.rotation, (0, 1, 0))[:3, :3] @ _inverse(self.camera.view[:3, :3])
        return np.pad(matrix.T / (np.abs(matrix).max() or 1), ((0, 0), (0, 1))).ravel()

    def shadow_matrices(self) -> Array:
        to_world = _inverse(self.matrix)
        return np.ravel([(light.to_texels @ to_world).T for light in self.lights.mapped])


# Each function returns one row of words per node, or one row for all nodes.
FrameUniform = Callable[[View, ModelMatrices], Array | Sequence[float]]
PER_FRAME: dict[str, FrameUniform] = {
    "model_view_projection": lambda view, nodes: nodes.columns.dot(view.view_projection.T).reshape(-1, 16),
    "model_view": lambda view, nodes: nodes.columns.dot(view.matrix.T).reshape(-1, 16),
    "normal_matrix": lambda view, nodes: nodes.normals[0].dot(view.normal_matrix()[0]).reshape(-1, 12),
    "_front_sign": lambda view, nodes: nodes.normals[1] * view.normal_matrix()[1],
    "view": lambda view, _: view.matrix.T.ravel(),
    "projection": lambda view, _: view.projection.T.ravel(),
    "view_projection": lambda view, _: view.view_projection.T.ravel(),
    "camera_position": lambda view, _: view.position(),
    "resolution": lambda view, _: view.size,
    "ambient_light": lambda view, _: view.lights.ambient,
    "_light_colors": lambda view, _: view.lights.colors,
    "_light_vectors": lambda view, _: view.light_vectors(),
    "_light_attenuations": lambda view, _: view.light_attenuations(),
    "_light_cones": lambda view, _: view.light_cones(),
    "_environment_rotation": lambda view, _: view.environment_rotation(),
    "_environment_color": lambda view, _: _radiance(view.lights.environment or AmbientLight())[:3],
    "_exposure": lambda view, _: [view.exposure],
    "_shadow_matrices": lambda view, _: view.shadow_matrices(),
    "_shadow_depths": lambda view, _: [word for light in view.lights.mapped for word in (light.depth_span, 0, 0, 0)],
}
PER_NODE: dict[str, Callable[[ModelMatrices], Array]] = {
    "model": lambda nodes: nodes.columns.reshape(-1, 16),
    "world_normal_matrix": lambda nodes: np.pad(nodes.normals[0], ((0, 0), (0, 1))).reshape(-1, 12),
}


def material_block(program: Program, material: Material) -> Array:
    """A program's uniform block with the material's values filled in. The planner writes the others."""
    words = np.zeros(std140.round_up(program.uniform_words, std140.UNIFORM_ALIGNMENT), np.float32)
    given = {}
    if program.plain_uniforms is None:
        given = {name: _encode(program, name, value) for name, value in material.uniforms.items()}
    else:
        fill_plain_uniforms(words, program.plain_uniforms, material.uniforms, program.name)
    for name, offset in program.offsets.items():
        uniform = program.declared[name]
        is_field = name.startswith("material_") and (material.shader is None or name in BUILTIN_UNIFORMS)
        if is_field or name == "_alpha_cutoff":
            words[offset : offset + uniform.type.rows] = getattr(material, name.removeprefix("material")[1:])
        elif not _is_builtin(name):
            if name not in given and uniform.value is None:
                raise RasterError(f"{uniform.where}: the uniform {name} has no default, and no value in the material")
            value = given[name] if name in given else std140.default(uniform)
            words[offset:][list(std140.words(uniform.type))] = value
    return words


def _is_builtin(name: str) -> bool:
    return name in BUILTIN_UNIFORMS or name.startswith("_")


def _encode(program: Program, name: str, value: object) -> Array | None:
    """A value of the material's uniforms as words, or None for a texture."""
    valid = [known for known in program.declared if not _is_builtin(known)]
    if name in BUILTIN_UNIFORMS:
        raise RasterError(f"{name} is a built-in uniform, so a material cannot set it")
    if name not in valid:
        hint = valid_names(name, valid) or "; it declares none"
        raise RasterError(f"the shader {program.name} has no uniform {shown(name)}{hint}")
    uniform = program.declared[name]
    if isinstance(value, Texture) != (uniform.type in SAMPLERS):
        wanted = "a Texture or a Pass" if uniform.type in SAMPLERS else uniform.type
        raise RasterError(f"{uniform.where}: the uniform {name} must be {wanted}, not {shown(value)}")
    return None if uniform.type in SAMPLERS else std140.encode(uniform, value)
