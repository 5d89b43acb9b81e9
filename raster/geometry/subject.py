"""What a camera has to keep in view: how far it reaches, and whether it has a face to show."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from raster.errors import RasterError
from raster.geometry.extent import box_corners, checked_nodes, used_points, world_points
from raster.geometry.normals import area_vectors
from raster.geometry.primitives import assemble
from raster.geometry.rooms import open_side
from raster.geometry.vertices import coordinates, unit
from raster.scene import values
from raster.scene.mesh import MODES, Mesh
from raster.scene.scene import Node
from raster.scene.values import Array

DEEPEST = 2000  # far / near, at the most
_MOST_POINTS = 4_000_000  # Past this many in all, each mesh's box stands in for its vertices.
_FLAT = 1e-3  # thickness / width
_CUBE = np.indices((2, 2, 2)).reshape(3, 8) * 2.0 - 1


class Subject:
    """The nodes' vertices in world space, or `roughly` their boxes. A cube stands in for one point, or for none."""

    def __init__(self, nodes: Sequence[Node], roughly: bool = False) -> None:
        self.nodes = checked_nodes(nodes)
        roughly = roughly or sum(len(node.mesh.positions) for node in self.nodes) > _MOST_POINTS
        fixed = [node for node in self.nodes if node.billboard == "none"]
        turning = [node for node in self.nodes if node.billboard != "none"]
        self.chunks = [*world_points(fixed, box_corners if roughly else used_points), *world_points(turning, _swept)]
        self.chunks = self.chunks or [np.zeros((3, 1))]
        self.box = low, high = -self.greatest(np.negative), self.greatest(np.positive)
        self.centre, self.radius = (low + high) / 2, math.dist(low, high) / 2
        if self.radius == 0:
            self.radius = max(1.0, 1e-3 * np.abs(self.centre).max())
            self.chunks = [self.centre[:, None] + _CUBE * self.radius / math.sqrt(3)]

    def greatest(self, measure: Callable[[Array], Array]) -> Array:
        """(K,): the greatest of each row of `measure`, which takes (3, M) points to (K, M) numbers."""
        return np.max([measure(points).max(axis=1) for points in self.chunks], axis=0)

    def reach(self, directions: Array, origin: Array) -> Array:
        """(K,): how far the points reach from `origin` along each of (K, 3) directions."""
        return self.greatest(lambda points: directions @ points) - directions @ origin

    def face(self, usual: Array, horizon: Array) -> Array | None:
        """The side from which to see a plane, a line or a room, which the `usual` one might hide; None for a solid.

        horizon: the world's right, up and front, as rows.
        """
        sample = np.hstack([points[:, :: 1 + points.shape[1] // 512] for points in self.chunks])
        sample = (sample - sample.mean(axis=1, keepdims=True)) / self.radius
        normal, _, along = axes = np.linalg.eigh(sample @ sample.T).eigenvectors.T
        thickness, width, length = self.reach(np.vstack([axes, -axes]), self.centre).reshape(2, 3).sum(axis=0)
        if max(thickness, width) < _FLAT * length:
            side = horizon[0] if abs(horizon[2] @ along) > 0.9 else horizon[2]
            return unit(side - (side @ along) * along)
        if thickness >= _FLAT * width:
            return open_side(self.nodes, *self.box, horizon)
        normal = np.where(np.abs(normal) < 1e-6, 0, normal)
        # A drawing in the xy plane reads from +z whichever way its triangles wind, if they can be seen from there.
        if not normal[:2].any() and all(node.state.cull == "none" for node in self.nodes):
            return np.abs(normal)
        return -normal if (self._area_facing(normal) or normal @ usual) < 0 else normal

    def depth_range(
        self, eye: Array, back: Array, orthographic: bool, near: float | None, far: float | None
    ) -> tuple[float, float]:
        """Near and far, where not given, just before and behind the subject, with room for float32's rounding."""
        behind, deepest = self.reach(np.array([back, -back]), eye)
        slack = 0.1 * self.radius + 1e-6 * max(np.abs(eye).max(), np.abs(self.centre).max())
        if far is None:
            least = values.number("near", near) if near is not None else -math.inf if orthographic else 0.0
            far = deepest + slack if deepest + slack > least else least + max(abs(least), self.radius)
        far = values.number("far", far)
        if near is not None:
            return near, far
        if orthographic:
            return min(-behind - slack, far - slack), far
        if far <= 0:
            raise RasterError(f"far must be positive for a perspective projection, not {far:g}")
        near = max(-behind - slack, -behind / 2, far / DEEPEST)
        return near if near < far else far / 2, far

    def _area_facing(self, normal: Array) -> float:
        """The area of the first surface that faces along `normal`, less that which faces away."""
        for node in self.nodes:
            if MODES[node.mesh.mode] == 3:
                with np.errstate(invalid="ignore"):
                    points = node.transform[:3, :3] @ coordinates(node.mesh.positions)
                area = normal @ area_vectors(points, assemble(node.mesh)).sum(axis=1)
                return area if node.state.front_face == "ccw" else -area
        return 0.0


def _swept(mesh: Mesh) -> Array:
    """The corners of a box that holds a billboard however it turns."""
    return _CUBE * np.linalg.norm(box_corners(mesh), axis=0).max(initial=0)
