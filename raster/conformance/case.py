"""What a case is, and a short way to write its scene.

A scene is unlit unless it is about lighting, and has four coordinates and four colour channels at each vertex.
Depth is tested only on request.
"""

import functools
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from raster.conformance.colors import WHITE
from raster.conformance.expected import Shade, painted
from raster.scene.material import Material
from raster.scene.mesh import Mesh
from raster.scene.scene import Node, Scene
from raster.scene.state import State
from raster.scene.texture import Texture
from raster.scene.values import Array

SIDE = 64  # pixels. A power of two, so that a place in the window survives the trip through clip space exactly.


Points = Sequence[Sequence[float]] | Array


class Case(NamedTuple):
    """One rule, and a scene that shows whether it is kept.

    section: of the OpenGL 3.3 core specification.
    expected: the picture for a fill rule, worked out without the reference. The scene leaves a rasterizer no other
        choice, and each pixel must be within `levels` of it. Without one, the verdict judges.
    """

    name: str
    section: str
    rule: str
    scene: Scene
    expected: Callable[[str], Array] | None = None
    levels: int = 3  # Colours may be rounded. A wrong sample changes a pixel by 25 levels or more.


def case(
    name: str, section: str, rule: str, *nodes: Node, exact: bool = False, shows: Sequence[Node] = (),
    shade: Shade | None = None, levels: int = 3, **settings: Any,
) -> Case:  # fmt: skip
    """`settings` are the scene's.

    exact: the picture is that of the nodes' triangles, painted in order, in their colours or as `shade` says.
    shows: the picture is that of these triangles instead.
    """
    scene = Scene(nodes, **{"size": (SIDE, SIDE), "lights": (), **settings})
    expected = functools.partial(painted, scene, shows or nodes, shade=shade) if exact or shows else None
    return Case(name, section, rule, scene, expected, levels)


def draw(points: Points, colors: Any = WHITE, mode: str = "triangles", **more: Any) -> Node:
    """A node from rows of (x, y, z = 0, w = 1): pixels of the window with y up, and depth in -1..1 after the divide."""
    rows = np.array([(*point, *(0, 0, 0, 1)[len(point) :]) for point in points], float)
    rows[:, :2] = rows[:, :2] * 2 / SIDE - 1
    rows[:, :3] *= rows[:, 3:]
    return draw_clip(rows, colors, mode, **more)


def draw_clip(
    positions: Points,
    colors: Any = WHITE,
    mode: str = "triangles",
    *,
    indices: Any = None,
    uvs: Any = None,
    texture: Texture | None = None,
    interpolation: str = "smooth",
    **state: Any,
) -> Node:
    """A node from clip coordinates. The colours repeat until each vertex has one."""
    count = len(positions)
    order = np.arange(count) if indices is None else indices
    mesh = Mesh(np.array(positions, float), order, uvs=uvs, colors=np.resize(np.array(colors), (count, 4)), mode=mode)
    material = Material("unlit", texture=texture, interpolation=interpolation)
    return Node(mesh, material, State(**{"depth_test": "off", **state}))


def quad(*corners: Sequence[float]) -> list[Sequence[float]]:
    """The two triangles between four corners. It serves for their colours and texture coordinates too."""
    return [corners[number] for number in (0, 1, 2, 0, 2, 3)]


def box(left: float, bottom: float, right: float, top: float, z: float = 0.0) -> list[Sequence[float]]:
    """Two counter-clockwise triangles."""
    return quad((left, bottom, z), (right, bottom, z), (right, top, z), (left, top, z))


def joined(shapes: Iterable[Points]) -> list[Any]:
    return [point for shape in shapes for point in shape]


def per_triangle(*colors: Sequence[float]) -> Array:
    return np.repeat(colors, 3, axis=0)


def scatter(count: int) -> Array:
    """(count, 2) points spread evenly over the unit square, without any pattern that lines up with pixels."""
    return np.outer(np.arange(1, count + 1), (0.7548776662466927, 0.5698402909980532)) % 1
