"""The bounds of nodes in world space: their vertices, bounding boxes and bounding spheres."""

import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from raster.errors import RasterError
from raster.geometry.primitives import assemble
from raster.geometry.vertices import coordinates
from raster.scene import values
from raster.scene.mesh import Mesh
from raster.scene.scene import Node
from raster.scene.values import IDENTITY, Array

_CHUNK = 32_768  # points in one array
MAX_DEPTH_RATIO = 2000  # far / near, at most
_MAX_POINTS = 4_000_000  # Past this many in all, each mesh's bounding box is used instead of its vertices.
_FEWEST_IN_CLOUD = 20
_OUTLIER_SHARE, _OUTLIER_DISTANCE = 0.01, 2.0  # at each end of an axis; times the diagonal of the other points' box
_CUBE = np.indices((2, 2, 2)).reshape(3, 8) * 2.0 - 1


def bounds(nodes: Sequence[Node]) -> Array | None:
    """(2, 3) float64 [min, max] over the finite vertices that primitives use, after transforms; None without any."""
    low, high = np.full(3, np.inf), np.full(3, -np.inf)
    for points in world_points(checked_nodes(nodes), used_points):
        low, high = np.minimum(low, points.min(axis=1)), np.maximum(high, points.max(axis=1))
    return np.array([low, high]) if (low <= high).all() else None


def checked_nodes(nodes: Sequence[Node]) -> tuple[Node, ...]:
    nodes = values.items("nodes", nodes, of="Nodes")
    for node in {type(node): node for node in nodes}.values():
        values.instance("each node", node, Node)
    return nodes


def placements(nodes: Sequence[Node]) -> dict[Mesh, Array]:
    """Each mesh, and the (K, 4, 4) transforms with which it is placed."""
    transforms = defaultdict(list)
    for node in nodes:
        transforms[node.mesh].append(node.transform)
    return {mesh: np.array(matrices) for mesh, matrices in transforms.items()}


def world_points(nodes: Sequence[Node], points_of: Callable[[Mesh], Array]) -> Iterator[Array]:
    """The (3, N) points of each node's mesh in world space, as finite (3, M) float64 chunks of limited size."""
    for mesh, transforms in placements(nodes).items():
        points = points_of(mesh)
        for start in range(0, points.shape[1], _CHUNK):
            some = points[:, start : start + _CHUNK].astype(np.float64)
            step = _CHUNK // some.shape[1]
            for first in range(0, len(transforms), step):
                moved = _finite(transformed(transforms[first : first + step], some))
                if moved.size:
                    yield moved


def transformed(transforms: Array, points: Array) -> Array:
    """(3, N) points under each of (K, 4, 4) transforms, as (3, K * N)."""
    if len(transforms) == 1 and (transforms == IDENTITY).all():
        return points
    rows = transforms.transpose(1, 0, 2)
    with np.errstate(all="ignore"):
        moved = rows[:3, :, :3] @ points + rows[:3, :, 3:]
        if (rows[3] != IDENTITY[3]).any():
            moved /= rows[3, :, :3] @ points + rows[3, :, 3:]
    return moved.reshape(3, -1)


@values.derived
def used_points(mesh: Mesh) -> Array:
    """(3, N): the finite positions that the mesh's primitives use."""
    is_used = np.zeros(len(mesh.positions), bool)
    is_used[assemble(mesh).ravel()] = True
    positions = mesh.positions if is_used.all() else mesh.positions[is_used]
    return _finite(coordinates(positions) if positions.shape[1] == 4 else np.ascontiguousarray(positions.T))


@values.derived
def box_corners(mesh: Mesh) -> Array:
    """(3, 8): the corners of the mesh's bounding box, the lowest first and the highest last; (3, 0) if it is empty."""
    return _corners(used_points(mesh))


def outlier_count(mesh: Mesh) -> int:
    return used_points(mesh).shape[1] - _inliers(mesh).shape[1]


@values.derived
def _inliers(mesh: Mesh) -> Array:
    """`used_points`, without those few of a point cloud that lie several times its size away from the rest."""
    points = used_points(mesh)
    if mesh.mode != "points" or points.shape[1] < _FEWEST_IN_CLOUD:
        return points
    sample = np.sort(points[:, :: points.shape[1] // 4096 + 1]).astype(np.float64)
    trimmed = math.ceil(_OUTLIER_SHARE * sample.shape[1])
    low, high = sample[:, trimmed], sample[:, -1 - trimmed]
    reach = _OUTLIER_DISTANCE * math.dist(low, high)
    low, high = (low - reach)[:, None], (high + reach)[:, None]
    if reach == 0 or ((box_corners(mesh) >= low) & (box_corners(mesh) <= high)).all():
        return points
    return points[:, ((points >= low) & (points <= high)).all(axis=0)]


@values.derived
def _inlier_box(mesh: Mesh) -> Array:
    return _corners(_inliers(mesh)) if outlier_count(mesh) else box_corners(mesh)


def _corners(points: Array) -> Array:
    if not points.size:
        return np.empty((3, 0))
    return np.array(list(itertools.product(*zip(points.min(axis=1), points.max(axis=1), strict=True))), float).T


@values.derived
def bounding_sphere(mesh: Mesh) -> tuple[float, ...]:
    """(x, y, z, radius) of the smallest sphere about the centre of the mesh's box that holds the mesh."""
    points = used_points(mesh)
    if not points.size:
        return (0.0, 0.0, 0.0, 0.0)
    centre = box_corners(mesh).mean(axis=1)
    return (*centre, float(np.linalg.norm(points - centre[:, None], axis=0).max()))


def _finite(points: Array) -> Array:
    is_finite = np.isfinite(points)
    return points if is_finite.all() else points[:, is_finite.all(axis=0)]


class WorldBounds:
    """The nodes' vertices in world space, or their boxes' corners, without the far outliers of point clouds.

    A single point, or none, is padded to a cube.
    """

    def __init__(self, nodes: Sequence[Node], boxes_only: bool = False) -> None:
        self.nodes = checked_nodes(nodes)
        boxes_only = boxes_only or sum(len(node.mesh.positions) for node in self.nodes) > _MAX_POINTS
        fixed = [node for node in self.nodes if node.billboard == "none"]
        turning = [node for node in self.nodes if node.billboard != "none"]
        self.chunks = [*world_points(fixed, _inlier_box if boxes_only else _inliers), *world_points(turning, _swept)]
        self._whole_clouds = [node for node in fixed if node.mesh.mode == "points" and outlier_count(node.mesh)]
        self.chunks = self.chunks or [np.zeros((3, 1))]
        self.box = low, high = -self.greatest(np.negative), self.greatest(np.positive)
        self.centre, self.radius = (low + high) / 2, math.dist(low, high) / 2
        if self.radius == 0:
            self.radius = max(1.0, 1e-3 * np.abs(self.centre).max())
            self.chunks = [self.centre[:, None] + _CUBE * self.radius / math.sqrt(3)]

    def greatest(self, measure: Callable[[Array], Array]) -> Array:
        """(K,): the greatest of each row of `measure`, which takes (3, M) points to (K, M) numbers."""
        return np.max([measure(points).max(axis=1) for points in self.chunks], axis=0)

    def support(self, directions: Array, origin: Array) -> Array:
        """(K,): the support function: the greatest offset of any point from `origin` along (K, 3) directions."""
        return self.greatest(lambda points: directions @ points) - directions @ origin

    def depth_range(
        self, eye: Array, back: Array, orthographic: bool, near: float | None, far: float | None
    ) -> tuple[float, float]:
        """Near and far, where not given, just before and behind the points, with a margin for float32 rounding."""
        behind, deepest = self.support(np.array([back, -back]), eye)
        margin = 0.1 * self.radius + 1e-6 * max(np.abs(eye).max(), np.abs(self.centre).max())
        farthest = -math.inf
        if far is None:
            for corners in world_points(self._whole_clouds, box_corners):
                farthest = max(farthest, (back @ eye - back @ corners).max() + margin)
            least = values.number("near", near) if near is not None else -math.inf if orthographic else 0.0
            far = deepest + margin if deepest + margin > least else least + max(abs(least), self.radius)
        far = values.number("far", far)
        if near is not None:
            return near, max(far, farthest)
        if orthographic:
            return min(-behind - margin, far - margin), far
        if far <= 0:
            raise RasterError(f"far must be positive for a perspective projection, not {far:g}")
        near = max(-behind - margin, -behind / 2, far / MAX_DEPTH_RATIO)
        near = near if near < far else far / 2
        return near, max(
            far, min(farthest, near * MAX_DEPTH_RATIO)
        )  # Outliers are drawn where depth has room for them.


def _swept(mesh: Mesh) -> Array:
    """The corners of a box that holds a billboard however it turns."""
    return _CUBE * np.linalg.norm(box_corners(mesh), axis=0).max(initial=0)
