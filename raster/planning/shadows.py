"""Shadow maps: the scene as a directional light sees it, and the light that carries the resulting depths."""

import dataclasses
import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from raster.compiler.linker import parse
from raster.geometry.transforms import look_at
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

_PLAIN = Material("unlit")
_CORNERS = np.array(list(itertools.product((0, 1), repeat=3)))
_MARGIN = 8  # texels round the nodes, for the filter to reach into
_DEEPEST = 2**19  # texels; in a deeper map, float32 could not tell depths apart that differ by a fraction of one
_SHADER_SLACK = 0.25  # how far a vertex shader may move a vertex, as a share of its mesh's longest side


@dataclass(frozen=True, eq=False, kw_only=True)
class MappedLight(DirectionalLight):
    """A light whose shadows have been drawn.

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


class Casters:
    """A scene's nodes as they are drawn into a shadow map.

    corners: (N, 3) in world space, of a box round each node.
    needed: those that the map has to hold. The largest node can be left out if it is flat, as a floor is: it does
        not shadow itself, and any other shadow lies within the outline of another node.
    """

    def __init__(self, nodes: Sequence[Node]) -> None:
        self.given = nodes
        self.nodes = tuple(_caster(node) for node in nodes if node.state.depth_write and node.state.depth_test != "off")
        boxes = np.array([_box(node.mesh, _moves_vertices(node.material)) for node in nodes]).reshape(-1, 8, 4)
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
    scene: Scene, casters: Casters, direction: Sequence[float], size: int, render: Callable[[Scene, str], Frame]
) -> tuple[Texture, Array, float]:
    """The last three fields of a `MappedLight`, from an orthographic view that just holds every shadow."""
    turn, low, high = min((_view(casters.needed, direction, axis) for axis in _other_axes(direction)), key=_width)
    depths = casters.corners @ turn[2]
    low[2], high[2] = depths.min(), depths.max()
    margin = min(_MARGIN, size // 4)
    texel = max(_width((turn, low, high)) / (size - 2 * margin), (high - low)[2] / _DEEPEST) or 1.0
    # The nearest and the farthest surfaces get room too, so that neither is clipped.
    depth = (high - low)[2] / texel
    room = _MARGIN + depth / 64
    span = np.array([size, size, depth + 2 * room])
    to_texels = np.eye(4)
    to_texels[:3] = np.column_stack([turn, -(low + high) / 2]) / texel
    to_texels[:3, 3] += span / 2

    view, projection = np.eye(4), np.diag([*(2 / (span * texel) * (1, 1, -1)), 1])
    view[:3] = np.column_stack([turn, -(low + high) / 2]) * [[1], [1], [-1]]
    lights = [_without_shadows(light) for light in scene.lights]
    seen = Scene(casters.nodes, Camera(view, projection), (size, size), lights=lights, srgb=scene.srgb)
    return Texture(array_of(render(seen, "depth"), "depth"), "nearest", "clamp"), to_texels, float(span[2])


def _without_shadows(light: Light) -> Light:
    if isinstance(light, DirectionalLight) and light.shadows:
        return DirectionalLight(light.direction, light.color, light.intensity, follow_camera=light.follow_camera)
    return light


def _other_axes(direction: Sequence[float]) -> Array:
    """The two axes that are least like a direction."""
    return np.eye(3)[np.argsort(np.abs(direction))[:2]]


def _view(points: Array, direction: Sequence[float], up: Array) -> tuple[Array, Array, Array]:
    """The rotation to (right, up, away from the light), and the box round the points there."""
    turn = look_at((0, 0, 0), direction, up)[:3, :3] * [[1], [1], [-1]]
    turned = points @ turn.T
    return turn, turned.min(axis=0), turned.max(axis=0)


def _width(view: tuple[Array, Array, Array]) -> float:
    return float((view[2] - view[1])[:2].max())


def _moves_vertices(material: Material) -> bool:
    shader = material.shader
    return shader is not None and (shader.vertex is not None or parse(shader).has_function("vertex"))


@values.derived
def _box(mesh: Mesh, with_slack: bool) -> Array:
    """(8, 4) corners round the finite vertices; not finite if there are none."""
    with np.errstate(all="ignore"):
        columns = mesh.positions.T.astype(np.float64, order="C")
        columns = columns[:3] / columns[3] if len(columns) == 4 else columns
        finite = np.isfinite(columns).all(axis=0)
        low, high = (
            columns.min(axis=1, where=finite, initial=np.inf),
            columns.max(axis=1, where=finite, initial=-np.inf),
        )
        slack = _SHADER_SLACK * (high - low).max() * with_slack
        return np.column_stack([np.where(_CORNERS, high + slack, low - slack), np.ones(8)])


def _caster(node: Node) -> Node:
    """The node with no more of its material and state than decides its shape. Both of its sides cast shadows."""
    material = node.material
    if material.shader is None:
        material = _PLAIN if material.alpha_cutoff is None else _cut_out(material)
    return Node(node.mesh, material, _shape_state(node.state), node.transform)


@values.derived
def _cut_out(material: Material) -> Material:
    return dataclasses.replace(material, shading="unlit")


@values.derived
def _shape_state(state: State) -> State:
    kept = ("polygon_mode", "front_face", "point_size", "line_width", "provoking_vertex")
    return State(**{name: getattr(state, name) for name in kept})
