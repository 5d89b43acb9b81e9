"""Shadow maps: the scene as a directional light sees it, and the light that carries the resulting depths."""

import dataclasses
import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from raster.geometry.transforms import look_at
from raster.planning.background import WHOLE_PICTURE
from raster.scene import values
from raster.scene.camera import Camera
from raster.scene.frame import Frame, array_of
from raster.scene.light import DirectionalLight, Light
from raster.scene.material import Material
from raster.scene.mesh import Mesh
from raster.scene.scene import Node, Scene
from raster.scene.state import State
from raster.scene.texture import Texture
from raster.scene.values import Array
from raster.shading.programs import has_vertex_stage

_UNLIT = Material("unlit")
_CORNERS = np.array(list(itertools.product((0, 1), repeat=3)))
_MARGIN = 8  # texels around the nodes, for the filter's footprint
_MAX_DEPTH = 2**19  # texels; in a deeper map, float32 could not resolve a fraction of a texel
_MAX_DISPLACEMENT = 0.25  # how far a vertex shader may move a vertex, as a fraction of its mesh's longest side


@dataclass(frozen=True, eq=False, kw_only=True)
class ShadowMappedLight(DirectionalLight):
    """A light with its shadow map.

    to_texels: 4x4, from world space to x and y in the map's texels, and z away from the light in the same unit.
    depth_span: the z at which the map's depth is 1.
    """

    depth_map: Texture
    to_texels: Array
    depth_span: float

    __eq__ = object.__eq__
    __hash__ = object.__hash__


def world_direction(light: DirectionalLight, camera: Camera) -> tuple[float, ...]:
    if not light.follow_camera:
        return light.direction
    direction = np.linalg.pinv(camera.view[:3, :3]) @ light.direction
    return tuple(direction.tolist()) if direction.any() else light.direction


class ShadowCasters:
    """A scene's nodes as they are drawn into a shadow map.

    corners: (N, 3), the corners of each node's bounding box in world space.
    needed: the corners that the map must cover. The largest node can be left out if it is flat, as a floor is: it does
        not shadow itself, and any other shadow lies within the outline of another node.
    """

    def __init__(self, nodes: Sequence[Node]) -> None:
        self.given, nodes = nodes, [node for node in nodes if node.mesh is not WHOLE_PICTURE]
        self.nodes = tuple(_caster(node) for node in nodes if node.state.depth_write and node.state.depth_test != "off")
        displaced = [node.material.shader is not None and has_vertex_stage(node.material.shader) for node in nodes]
        boxes = np.array(list(map(_box, [node.mesh for node in nodes], displaced))).reshape(-1, 8, 4)
        with np.errstate(all="ignore"):
            corners = boxes @ np.array([node.transform.T for node in nodes]).reshape(-1, 4, 4)
            corners = corners[..., :3] / corners[..., 3:]
        finite = np.isfinite(corners).all(axis=(1, 2))
        boxes, corners = boxes[finite], corners[finite]
        self.corners = self.needed = corners.reshape(-1, 3) if len(corners) else np.zeros((1, 3))
        if len(corners) > 1:
            largest = np.ptp(corners, axis=1).max(axis=1).argmax()
            sides = np.ptp(boxes[largest, :, :3], axis=0)
            if sides.min() <= 1e-6 * sides.max():
                self.needed = np.delete(corners, largest, axis=0).reshape(-1, 3)


def draw_map(
    scene: Scene, casters: ShadowCasters, direction: Sequence[float], size: int, render: Callable[[Scene, str], Frame]
) -> tuple[Texture, Array, float]:
    """The last three fields of a `ShadowMappedLight`, from an orthographic view fitted tightly around every shadow."""
    up_axes = np.eye(3)[np.argsort(np.abs(direction))[:2]]  # the two most nearly perpendicular to the light
    rotation, low, high = min((_light_space(casters.needed, direction, up) for up in up_axes), key=_width)
    depths = casters.corners @ rotation[2]
    low[2], high[2] = depths.min(), depths.max()
    margin = min(_MARGIN, size // 4)
    texel = max(_width((rotation, low, high)) / (size - 2 * margin), (high - low)[2] / _MAX_DEPTH) or 1.0
    # The nearest and the farthest surfaces get a margin too, so that neither is clipped.
    depth = (high - low)[2] / texel
    depth_margin = _MARGIN + depth / 64
    span = np.array([size, size, depth + 2 * depth_margin])
    to_light = np.vstack([np.column_stack([rotation, -(low + high) / 2]), (0, 0, 0, 1)])
    to_texels = to_light / [[texel], [texel], [texel], [1]]
    to_texels[:3, 3] += span / 2

    view, projection = to_light * [[1], [1], [-1], [1]], np.diag([*(2 / (span * texel) * (1, 1, -1)), 1])
    lights = [_without_shadows(light) for light in scene.lights]
    light_scene = Scene(casters.nodes, Camera(view, projection), (size, size), lights=lights, srgb=scene.srgb)
    return Texture(array_of(render(light_scene, "depth"), "depth"), "nearest", "clamp"), to_texels, float(span[2])


def _without_shadows(light: Light) -> Light:
    if isinstance(light, DirectionalLight) and light.shadows:
        return DirectionalLight(light.direction, light.color, light.intensity, follow_camera=light.follow_camera)
    return light


def _light_space(points: Array, direction: Sequence[float], up: Array) -> tuple[Array, Array, Array]:
    """The rotation to (right, up, away from the light), and the points' bounding box in that space."""
    rotation = look_at((0, 0, 0), direction, up)[:3, :3] * [[1], [1], [-1]]
    rotated = points @ rotation.T
    return rotation, rotated.min(axis=0), rotated.max(axis=0)


def _width(view: tuple[Array, Array, Array]) -> float:
    return float((view[2] - view[1])[:2].max())


@values.derived
def _box(mesh: Mesh, is_displaced: bool) -> Array:
    """(8, 4) corners of the finite vertices' bounding box; not finite if there are none."""
    with np.errstate(all="ignore"):
        columns = mesh.positions.T.astype(np.float64, order="C")
        columns = columns[:3] / columns[3] if len(columns) == 4 else columns
        finite = np.isfinite(columns).all(axis=0)
        low = columns.min(axis=1, where=finite, initial=np.inf)
        high = columns.max(axis=1, where=finite, initial=-np.inf)
        padding = _MAX_DISPLACEMENT * (high - low).max() * is_displaced
        return np.column_stack([np.where(_CORNERS, high + padding, low - padding), np.ones(8)])


def _caster(node: Node) -> Node:
    """The node with only the material and state that affect its depth. Culling is off: both sides cast shadows."""
    return Node(node.mesh, depth_only(node.material), _depth_pass_state(node.state), node.transform)


def depth_only(material: Material) -> Material:
    """The cheapest material that keeps and discards the same fragments."""
    if material.shader is not None:
        return material
    return _UNLIT if material.alpha_cutoff is None else _alpha_tested(material)


@values.derived
def _alpha_tested(material: Material) -> Material:
    return dataclasses.replace(material, shading="unlit", emissive_texture=None, normal_texture=None)


@values.derived
def _depth_pass_state(state: State) -> State:
    kept = ("polygon_mode", "front_face", "point_size", "line_width", "provoking_vertex")
    return State(**{name: getattr(state, name) for name in kept})
