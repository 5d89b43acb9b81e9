"""Pictures worked out from a rule itself. Nothing here uses the pipeline, so they test the reference too."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from raster.conformance.features import four_columns, matrix_of
from raster.geometry.primitives import assemble
from raster.scene.scene import Node, Scene
from raster.scene.values import Array

Shade = Callable[[Array, Array], Array]  # (H, W, 3) colours in 0..1, from the centres' x and y in -1..1


def painted(scene: Scene, nodes: Iterable[Node], tie_rule: str, shade: Shade | None = None) -> Array:
    """The nodes' triangles, one over the other, each in its first corner's colour or else shaded. (H, W, 3) uint8.

    A centre on an edge is moved by a tiny step along x and a far tinier one along y, towards the inside of the edges
    that the fill rule includes. The cases' corners are short binary fractions, so the arithmetic is exact.
    """
    (width, height), picture = scene.size, np.full((*scene.size[::-1], 3), scene.background[:3])
    y, x = np.indices((height, width)) + 0.5
    step_x, step_y = 1 if "left" in tie_rule else -1, 1 if "bottom" in tie_rule else -1
    shaded = shade and shade(2 * x / width - 1, 2 * y / height - 1)
    for corners, color in _triangles(scene, nodes):
        sides = []
        for (ax, ay), (bx, by) in zip(corners, np.roll(corners, -1, axis=0), strict=True):
            side = (bx - ax) * (y - ay) - (by - ay) * (x - ax)
            sides.append(np.sign(np.where(side != 0, side, (ay - by) * step_x or (bx - ax) * step_y)))
        is_inside = abs(np.sum(sides, axis=0)) == 3
        picture[is_inside] = color if shaded is None else shaded[is_inside]
    return np.rint(255 * picture[::-1].clip(0, 1)).astype(np.uint8)


def on_edges(scene: Scene, positions: Iterable[tuple[float, ...]]) -> Array:
    """(H, W) bool, row 0 on top: the pixels with a sample on a triangle's edge, which the fill rule decides."""
    y, x = np.indices(scene.size[::-1])
    samples = np.array([x + dx + 1j * (y + dy) for dx, dy in positions])
    found = np.zeros(x.shape, bool)
    for corners, _ in _triangles(scene, scene.nodes):
        ends = corners @ (1, 1j)
        for start, step in zip(ends, np.roll(ends, -1) - ends, strict=True):
            along = ((samples - start) / (step or 1)).real.clip(0, 1)
            found |= (abs(start + along * step - samples) < 1 / 32).any(axis=0)
    return found[::-1]


def _triangles(scene: Scene, nodes: Iterable[Node]) -> Iterator[tuple[Array, Array]]:
    """Each triangle before the eye: its (3, 2) corners in the window, and its first one's colour."""
    for node in nodes:
        clip = four_columns(node.mesh.positions) @ matrix_of(scene, node).T
        for corners in assemble(node.mesh, "last"):
            if len(corners) == 3 and (clip[corners, 3] > 0).all():
                color = np.ones(3) if node.mesh.colors is None else node.mesh.colors[corners[0], :3]
                yield (clip[corners, :2] / clip[corners, 3:] + 1) / 2 * scene.size, color
