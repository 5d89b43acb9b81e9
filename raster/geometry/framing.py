"""A camera that shows some nodes well, and an orbit about them."""

import dataclasses
import math
from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass

import numpy as np

from raster.errors import RasterError
from raster.geometry import transforms
from raster.geometry.extent import bounds, box_corners, used_points, world_points
from raster.geometry.normals import area_vectors
from raster.geometry.primitives import assemble
from raster.geometry.transforms import Vector
from raster.geometry.vertices import coordinates, unit
from raster.scene import values
from raster.scene.camera import Camera
from raster.scene.mesh import MODES, Mesh
from raster.scene.scene import Node, image_size
from raster.scene.values import Array, Immutable

__all__ = ["Orbit", "bounds", "frame_camera"]

AZIMUTH, ELEVATION, FOV = 30.0, 20.0, 35.0
FILL = 0.88  # the share of the picture's width or height that the nodes take
DEEPEST = 2000  # far / near, at the most
_MOST_POINTS = 8_000_000  # Past this many in all, each mesh's box stands in for its vertices.
_FLAT = 1e-3  # thickness / width


@dataclass(frozen=True)
class Orbit(Immutable):
    """A camera that looks at `target` from `distance` away. Angles are in degrees.

    azimuth: counter-clockwise about `up`; 0 is on the side of +z, or of -y if z is up.
    elevation: above the horizon; 90 looks straight down.
    fov: the vertical field of view. An orthographic view is as high as the perspective one is at the target.
    """

    target: tuple[float, ...] = (0.0, 0.0, 0.0)
    distance: float = 1.0
    azimuth: float = AZIMUTH
    elevation: float = ELEVATION
    _: KW_ONLY
    up: tuple[float, ...] = (0.0, 1.0, 0.0)
    fov: float = FOV
    orthographic: bool = False

    def __post_init__(self) -> None:
        self._store(
            target=values.vector("target", self.target),
            up=values.vector("up", self.up),
            orthographic=values.flag("orthographic", self.orthographic),
            **{name: values.number(name, getattr(self, name)) for name in ("distance", "azimuth", "elevation", "fov")},
        )
        if self.distance <= 0:
            raise RasterError(f"distance must be positive, not {self.distance:g}")
        if not 0 < self.fov < 180:
            raise RasterError(f"the field of view must be between 0 and 180 degrees, not {self.fov:g}")
        if not any(self.up):
            raise RasterError("up must not be (0, 0, 0)")

    @property
    def axes(self) -> Array:
        """(3, 3): the camera's right, up and back in world space, as rows."""
        turn = transforms.rotate(self.azimuth, (0, 1, 0)) @ transforms.rotate(-self.elevation, (1, 0, 0))
        return turn[:3, :3].T @ _horizon(self.up)

    @property
    def eye(self) -> Array:
        return self.target + self.distance * self.axes[2]

    def camera(
        self, nodes: Sequence[Node], size: Sequence[int], *, near: float | None = None, far: float | None = None
    ) -> Camera:
        """The camera for a picture of `size`. Near and far, unless given, enclose the boxes of `nodes`."""
        return _camera(self, self.eye, _Subject(nodes, roughly=True), size, near, far)

    def fitted(self, nodes: Sequence[Node], size: Sequence[int], *, any_elevation: bool = False) -> "Orbit":
        """This orbit about the nodes' centre, at the one distance that keeps them in view at every azimuth."""
        subject = _Subject(nodes)
        horizon = _horizon(self.up)
        level = dataclasses.replace(self, azimuth=0)
        sides = _side_planes(level, size)
        along_up = (sides @ horizon[1])[:, None]
        outward = np.hypot(sides @ horizon[0], sides @ horizon[2])[:, None]

        def needed(points: Array) -> Array:
            # As the camera goes round, a point draws a circle; or a sphere, if it also goes over the top.
            x, y, z = horizon @ (points - subject.centre[:, None])
            if any_elevation:
                return np.linalg.norm(sides, axis=1)[:, None] * np.sqrt(x * x + y * y + z * z)
            return outward * np.hypot(x, z) + along_up * y

        distance = max(subject.greatest(needed).max(), subject.radius * 1.05)
        return dataclasses.replace(self, target=tuple(subject.centre), distance=distance)

    @classmethod
    def from_camera(cls, camera: Camera, nodes: Sequence[Node], *, up: Vector | None = None) -> "Orbit":
        """The orbit that sees what `camera` sees, but for roll and lens shift. Its target is as deep as the nodes.

        Unless given, `up` is the world's axis that looks most upright, or else the camera's own up.
        """
        axes = np.linalg.pinv(camera.view[:3, :3]).T
        eye = -camera.view[:3, 3] @ axes
        right, camera_up, back = unit(axes, np.eye(3))
        subject = _Subject(nodes, roughly=True)
        depth = (eye - subject.centre) @ back
        projection = camera.projection
        zoom = abs(projection[1, 1]) or 1.0
        orthographic = not projection[3, :3].any()
        if orthographic:
            fov, distance = FOV, np.linalg.norm(axes[1]) / zoom / math.tan(math.radians(FOV) / 2)
            eye = eye - projection[0, 3] / (projection[0, 0] or 1) * axes[0] - projection[1, 3] / zoom * axes[1]
        else:
            fov = math.degrees(2 * math.atan(1 / zoom))
            distance = depth = depth if depth > 0.05 * subject.radius else subject.radius
        upward = _likely_up(right, camera_up) if up is None else values.vector("up", up)
        orbit = cls(tuple(eye - depth * back), float(distance), up=upward, fov=fov, orthographic=orthographic)
        return _seen_from(orbit, back, right)


def frame_camera(
    nodes: Sequence[Node],
    size: Sequence[int],
    *,
    eye: Vector | None = None,
    target: Vector | None = None,
    up: Vector = (0, 1, 0),
    azimuth: float | None = None,
    elevation: float | None = None,
    distance: float | None = None,
    fov: float = FOV,
    orthographic: bool = False,
    near: float | None = None,
    far: float | None = None,
) -> Camera:
    """A camera that shows `nodes` in a picture of `size`. Whatever is not given is chosen so that they fill it.

    Give either `eye`, or any of `azimuth`, `elevation` and `distance`, which mean what they do in an `Orbit`.
    The default is a three-quarter view, or the view from the front for something flat.
    """
    subject = _Subject(nodes)
    centre = tuple(subject.centre) if target is None else values.vector("target", target)
    orbit = Orbit(centre, up=values.vector("up", up), fov=fov, orthographic=orthographic)
    if eye is not None:
        if (azimuth, elevation, distance) != (None, None, None):
            raise RasterError("give either eye, or azimuth, elevation and distance, but not both")
        place = np.array(values.vector("eye", eye))
        if (place == centre).all() and target is not None:
            raise RasterError("eye and target must not be the same point")
        orbit = _seen_from(orbit, unit(place - centre, _horizon(orbit.up)[2]))
        orbit = _backed_off(orbit, subject, size, recentre=False)  # Only an orthographic view takes its size from this.
        return _camera(orbit, place, subject, size, near, far)

    if azimuth is None and elevation is None:
        orbit = _best_side(orbit, subject)
    else:
        azimuth, elevation = AZIMUTH if azimuth is None else azimuth, ELEVATION if elevation is None else elevation
        orbit = dataclasses.replace(orbit, azimuth=azimuth, elevation=elevation)
    if distance is None:
        orbit = _backed_off(orbit, subject, size, recentre=target is None)
    else:
        orbit = dataclasses.replace(orbit, distance=distance)
    return _camera(orbit, orbit.eye, subject, size, near, far)


class _Subject:
    """The points that have to be in view. A unit box stands in for nothing, and for a single point."""

    def __init__(self, nodes: Sequence[Node], roughly: bool = False) -> None:
        self.nodes = values.items("nodes", nodes, of="Nodes")
        if not set(map(type, self.nodes)) <= {Node}:
            for node in self.nodes:
                values.instance("each node", node, Node)
        roughly = roughly or sum(len(node.mesh.positions) for node in self.nodes) > _MOST_POINTS
        fixed = [node for node in self.nodes if node.billboard == "none"]
        turning = [node for node in self.nodes if node.billboard != "none"]
        self.chunks = [*world_points(fixed, box_corners if roughly else used_points), *world_points(turning, _swept)]
        self.chunks = self.chunks or [np.zeros((3, 1))]
        low, high = -self.greatest(np.negative), self.greatest(np.positive)
        self.centre = (low + high) / 2
        if (low == high).all():
            half = max(0.5, 1e-3 * np.abs(low).max())
            low, high = low - half, high + half
            self.chunks = [box_corners(Mesh(np.array([[-1, -1, -1], [1, 1, 1]]), mode="points")) * half]
            self.chunks[0] += self.centre[:, None]
        self.radius = math.dist(low, high) / 2

    def greatest(self, measure: Callable[[Array], Array]) -> Array:
        """(K,): the greatest of each row of `measure`, which takes (3, M) points to (K, M) numbers."""
        return np.max([measure(points).max(axis=1) for points in self.chunks], axis=0)

    def reach(self, directions: Array, origin: Array) -> Array:
        """(K,): how far the points reach from `origin` along each of (K, 3) directions."""
        return self.greatest(lambda points: directions @ points) - directions @ origin


@values.derived
def _swept(mesh: Mesh) -> Array:
    """The corners of a box that holds a billboard however it turns."""
    radius = np.linalg.norm(box_corners(mesh), axis=0).max(initial=0)
    return box_corners(Mesh(np.array([[-radius] * 3, [radius] * 3]), mode="points"))


def _horizon(up: Vector) -> Array:
    """The camera's axes at azimuth and elevation 0, as rows."""
    upward = unit(np.array(up) / np.abs(up).max())
    front = (0, 0, 1) if abs(upward[2]) < 0.99 else (0, -np.sign(upward[2]), 0)
    right = unit(np.cross(upward, front))
    return np.array([right, upward, np.cross(right, upward)])


def _likely_up(right: Array, camera_up: Array) -> tuple[float, ...]:
    """A camera without roll has its right at a right angle to the world's up."""
    for axis in (1, 2, 0):
        if abs(right[axis]) < 1e-6 and abs(camera_up[axis]) > 1e-6:
            return tuple(np.eye(3)[axis] * np.sign(camera_up[axis]) + 0.0)
    return tuple(camera_up)


def _seen_from(orbit: Orbit, back: Array, right: Array | None = None) -> Orbit:
    """The orbit with its eye in the direction `back`. Straight above or below, only `right` can tell the azimuth."""
    horizon = _horizon(orbit.up)
    x, y, z = horizon @ back
    elevation = math.degrees(math.atan2(y, math.hypot(x, z)))
    if math.hypot(x, z) < 1e-9:
        x, z = (0, 1) if right is None else (-right @ horizon[2], right @ horizon[0])
    return dataclasses.replace(orbit, azimuth=math.degrees(math.atan2(x, z)), elevation=elevation)


def _best_side(orbit: Orbit, subject: _Subject) -> Orbit:
    """The default view, unless the subject is a plane or a line, which that view might see edge-on."""
    sample = np.hstack([points[:, :: 1 + points.shape[1] // 512] for points in subject.chunks])
    sample = (sample - sample.mean(axis=1, keepdims=True)) / subject.radius
    principal = np.linalg.eigh(sample @ sample.T).eigenvectors.T
    thickness, width, length = subject.reach(np.vstack([principal, -principal]), subject.centre).reshape(2, 3).sum(0)
    back = orbit.axes[2]
    if max(thickness, width) < _FLAT * length:
        front = _horizon(orbit.up)[2]
        return _seen_from(orbit, unit(front - (front @ principal[2]) * principal[2], _horizon(orbit.up)[0]))
    if thickness >= _FLAT * width:
        return orbit
    normal = principal[0] if principal[0] @ back >= 0 else -principal[0]
    normal = np.where(np.abs(normal) < 1e-6, 0, normal)
    # A drawing in the xy plane reads from +z whichever way its triangles wind, if they can be seen from there.
    is_drawing = not normal[:2].any() and all(node.state.cull == "none" for node in subject.nodes)
    if is_drawing:
        return _seen_from(orbit, np.abs(normal))
    return _seen_from(orbit, -normal if _winding(subject.nodes, normal) < 0 else normal)


def _winding(nodes: Sequence[Node], normal: Array) -> float:
    """The area of the first surface that faces along `normal`, less that which faces away."""
    for node in nodes:
        if MODES[node.mesh.mode] == 3:
            with np.errstate(invalid="ignore"):
                points = node.transform[:3, :3] @ coordinates(node.mesh.positions)
            area = normal @ area_vectors(points, assemble(node.mesh)).sum(axis=1)
            return area if node.state.front_face == "ccw" else -area
    return 0.0


def _side_planes(orbit: Orbit, size: Sequence[int]) -> Array:
    """(4, 3): right, left, top and bottom. A point p is in view if `plane @ (p - target) <= distance` for each."""
    width, height = image_size(size)
    right, up, back = orbit.axes
    slope = FILL * math.tan(math.radians(orbit.fov) / 2)
    sideways, upward = right / (slope * width / height), up / slope
    return np.array([sideways, -sideways, upward, -upward]) + (0 if orbit.orthographic else back)


def _backed_off(orbit: Orbit, subject: _Subject, size: Sequence[int], recentre: bool) -> Orbit:
    """The orbit at the least distance that shows everything; with `recentre`, with equal margins on opposite sides."""
    planes = _side_planes(orbit, size)
    target = np.array(orbit.target)
    reach = subject.reach(np.vstack([planes, orbit.axes[2]]), target)
    sides, nearest = reach[:4], reach[4]
    if recentre:
        for axis, pair in zip(orbit.axes, (slice(0, 2), slice(2, 4)), strict=False):
            one, other = sides[pair]
            target += axis * (one - other) / 2 / (planes[pair][0] @ axis)
            sides[pair] = (one + other) / 2
    least = 1e-3 * subject.radius if orbit.orthographic else nearest + 0.05 * subject.radius
    return dataclasses.replace(orbit, target=tuple(target), distance=max(sides.max(), least, 1e-3 * subject.radius))


def _camera(
    orbit: Orbit, eye: Array, subject: _Subject, size: Sequence[int], near: float | None, far: float | None
) -> Camera:
    width, height = image_size(size)
    view = np.eye(4)
    view[:3, :3] = axes = orbit.axes
    view[:3, 3] = -axes @ eye
    near, far = _depth_range(subject, eye, axes[2], orbit.orthographic, near, far)
    if not orbit.orthographic:
        return Camera(view, transforms.perspective(orbit.fov, width / height, near, far))
    top = orbit.distance * math.tan(math.radians(orbit.fov) / 2)
    right = top * width / height
    return Camera(view, transforms.orthographic(-right, right, -top, top, near, far))


def _depth_range(
    subject: _Subject, eye: Array, back: Array, orthographic: bool, near: float | None, far: float | None
) -> tuple[float, float]:
    """Planes just before and behind the subject, with room for the rounding of float32 far from the origin."""
    behind, deepest = subject.reach(np.array([back, -back]), eye)
    slack = 0.1 * subject.radius + 1e-6 * max(np.abs(eye).max(), np.abs(subject.centre).max())
    if far is None:
        far = deepest + slack
        start = values.number("near", near) if near is not None else -math.inf if orthographic else 0.0
        far = far if far > start else start + max(abs(start), subject.radius)
    far = values.number("far", far)
    if near is None:
        near = -behind - slack
        if not orthographic:
            if far <= 0:
                raise RasterError(f"far must be positive for a perspective projection, not {far:g}")
            near = max(near, -behind / 2, far / DEEPEST)
        near = near if near < far else far - subject.radius if orthographic else far / 2
    return near, far
