"""The direction from which to view geometry that the default three-quarter view would show badly."""

import numpy as np

from raster.geometry.bounds import WorldBounds, transformed
from raster.geometry.normals import area_vectors
from raster.geometry.primitives import assemble
from raster.geometry.vertices import coordinates, unit
from raster.scene.mesh import MODES
from raster.scene.values import Array

_FLAT = 1e-3  # thickness / width
_MAX_NODES, _MAX_VERTICES = 64, 8192  # Walls have few vertices, so larger meshes need not be examined.
_WALL_DEPTH = 0.05  # the greatest distance of a wall from its side of the bounding box, as a fraction of the box
_WALL, _GAP = 0.8, 0.1  # the least fraction of a side that a wall covers, and the most that an open side does


def front_direction(world: WorldBounds, default: Array, horizon: Array) -> Array | None:
    """The direction towards the eye for a line, a plane or an open room, or None to keep the `default`.

    horizon: the world's right, up and front, as rows.
    """
    sample = np.hstack([points[:, :: 1 + points.shape[1] // 512] for points in world.chunks])
    sample = (sample - sample.mean(axis=1, keepdims=True)) / world.radius
    normal, _, along = axes = np.linalg.eigh(sample @ sample.T).eigenvectors.T  # the principal axes
    thickness, width, length = world.support(np.vstack([axes, -axes]), world.centre).reshape(2, 3).sum(axis=0)
    if max(thickness, width) < _FLAT * length:
        side = horizon[0] if abs(horizon[2] @ along) > 0.9 else horizon[2]
        return unit(side - (side @ along) * along)
    if thickness >= _FLAT * width:
        return _missing_wall(world, horizon)
    normal = np.where(np.abs(normal) < 1e-6, 0, normal)
    # A drawing in the xy plane is viewed from +z whatever its winding, unless culling could hide it.
    if not normal[:2].any() and all(node.state.cull == "none" for node in world.nodes):
        return np.abs(normal)
    return -normal if (_signed_area(world, normal) or normal @ default) < 0 else normal


def _signed_area(world: WorldBounds, normal: Array) -> float:
    """Twice the projected area of the first triangle mesh: positive if its front faces along `normal`."""
    for node in world.nodes:
        if MODES[node.mesh.mode] == 3:
            with np.errstate(invalid="ignore"):
                points = node.transform[:3, :3] @ coordinates(node.mesh.positions)
            area = normal @ area_vectors(points, assemble(node.mesh)).sum(axis=1)
            return area if node.state.front_face == "ccw" else -area
    return 0.0


def _missing_wall(world: WorldBounds, horizon: Array) -> Array | None:
    """The open side of a room like the Cornell box: a floor and three walls that face into the bounding box."""
    low, high = world.box
    parts, vertices = [], 0
    for node in sorted(world.nodes[:_MAX_NODES], key=lambda node: len(node.mesh.positions)):
        mesh = node.mesh
        vertices += len(mesh.positions)
        if MODES[mesh.mode] == 3 and vertices <= _MAX_VERTICES:
            parts.append(transformed(node.transform[None], coordinates(mesh.positions))[:, assemble(mesh).ravel()])
    if not (parts and (high - low).all() and np.abs(horizon).max(axis=1).min() > 0.999):
        return None
    with np.errstate(all="ignore"):  # In these coordinates the box runs from -0.5 to 0.5, so each side has area 1.
        corners = horizon @ ((np.hstack(parts) - world.centre[:, None]) / (high - low)[:, None])
    areas = area_vectors(corners, np.arange(corners.shape[1]).reshape(-1, 3)) / 2
    left, floor, back = (areas.clip(min=0) * (corners.reshape(3, -1, 3) < _WALL_DEPTH - 0.5).all(axis=2)).sum(axis=1)
    right, _, front = -(areas.clip(max=0) * (corners.reshape(3, -1, 3) > 0.5 - _WALL_DEPTH).all(axis=2)).sum(axis=1)
    sides = np.array([left, right, back, front])
    gap, *walls = np.sort(sides)
    if gap > _GAP or min(floor, *walls) < _WALL:
        return None
    return np.array([-horizon[0], horizon[0], -horizon[2], horizon[2]])[sides.argmin()]
