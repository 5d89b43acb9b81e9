"""Whether nodes form a room with one wall missing, such as the Cornell box. From any other side it is a blank block."""

from collections.abc import Sequence

import numpy as np

from raster.geometry.extent import transformed
from raster.geometry.normals import area_vectors
from raster.geometry.primitives import assemble
from raster.geometry.vertices import coordinates
from raster.scene.mesh import MODES
from raster.scene.scene import Node
from raster.scene.values import Array

_MOST_NODES, _MOST_VERTICES = 64, 8192  # Walls are few and plain, so no time goes on the furniture.
_NEAR = 0.05  # how far a wall may stand from the side of the box, as a share of the box
_WALL, _GAP = 0.8, 0.1  # the least share of a side that a wall covers, and the most that an open side does
_UP = 1


def open_side(nodes: Sequence[Node], low: Array, high: Array, horizon: Array) -> Array | None:
    """The direction of the missing wall, if a floor and three walls face into the box from `low` to `high`.

    horizon: the world's right, up and front, as rows.
    """
    corners = _plain_triangles(nodes)
    extent = high - low
    if not (corners.size and extent.all() and np.abs(horizon).max(axis=1).min() > 0.999):
        return None
    with np.errstate(all="ignore"):
        in_box = horizon @ ((corners - (low + high)[:, None] / 2) / extent[:, None])
    covered = _covered_shares(in_box)
    if covered[_UP, 0] < _WALL:
        return None
    sides = np.delete(covered, _UP, axis=0).ravel()
    gap, *walls = np.sort(sides)
    if gap > _GAP or min(walls) < _WALL:
        return None
    right, _, front = horizon
    return np.array([-right, right, -front, front])[sides.argmin()]


def _plain_triangles(nodes: Sequence[Node]) -> Array:
    """(3, 3 T): the corners of the smallest meshes' triangles in world space, one triangle after another."""
    corners, vertices = [np.empty((3, 0))], 0
    for node in sorted(nodes[:_MOST_NODES], key=lambda node: len(node.mesh.positions)):
        mesh = node.mesh
        vertices += len(mesh.positions)
        if MODES[mesh.mode] == 3 and vertices <= _MOST_VERTICES:
            corners.append(transformed(node.transform[None], coordinates(mesh.positions))[:, assemble(mesh).ravel()])
    return np.hstack(corners)


def _covered_shares(corners: Array) -> Array:
    """(3, 2): the area that faces inwards at the low and the high side of each axis of the box from -0.5 to 0.5."""
    areas = area_vectors(corners, np.arange(corners.shape[1]).reshape(-1, 3)) / 2
    places = corners.reshape(3, -1, 3)
    at_low, at_high = (places < _NEAR - 0.5).all(axis=2), (places > 0.5 - _NEAR).all(axis=2)
    return np.column_stack([(areas.clip(min=0) * at_low).sum(axis=1), -(areas.clip(max=0) * at_high).sum(axis=1)])
