"""Automatic framing: a camera that fits nodes into the picture, and an orbit around them."""

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass

import numpy as np

from raster.errors import RasterError
from raster.geometry import transforms
from raster.geometry.bounds import WorldBounds, bounds
from raster.geometry.transforms import Vector
from raster.geometry.vertices import unit
from raster.geometry.viewpoint import front_direction
from raster.scene import values
from raster.scene.camera import Camera
from raster.scene.scene import Node, image_size
from raster.scene.values import Array, Immutable

__all__ = ["Orbit", "bounds", "fit_planes", "frame_camera"]

AZIMUTH, ELEVATION, FOV = 30.0, 20.0, 35.0
FILL = 0.88  # the share of the picture's width or height that the nodes take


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
        return _camera(self, self.eye, WorldBounds(nodes, boxes_only=True), size, near, far)

    def fitted(self, nodes: Sequence[Node], size: Sequence[int], *, any_elevation: bool = False) -> "Orbit":
        """This orbit about the nodes' centre, at the one distance that keeps them in view at every azimuth."""
        world = WorldBounds(nodes)
        horizon = _horizon(self.up)
        level = dataclasses.replace(self, azimuth=0)
        sides = _side_planes(level, size)
        along_up = (sides @ horizon[1])[:, None]
        outward = np.hypot(sides @ horizon[0], sides @ horizon[2])[:, None]

        def needed(points: Array) -> Array:
            # As the camera goes around, a point draws a circle; or a sphere, if it also goes over the top.
            x, y, z = horizon @ (points - world.centre[:, None])
            if any_elevation:
                return np.linalg.norm(sides, axis=1)[:, None] * np.sqrt(x * x + y * y + z * z)
            return outward * np.hypot(x, z) + along_up * y

        distance = max(world.greatest(needed).max(), world.radius * 1.05)
        return dataclasses.replace(self, target=tuple(world.centre), distance=distance)

    @classmethod
    def from_camera(cls, camera: Camera, nodes: Sequence[Node], *, up: Vector | None = None) -> "Orbit":
        """The orbit that sees what `camera` sees, except for roll and lens shift. Its target is at the nodes' depth.

        Unless given, `up` is the world's axis that looks most upright, or else the camera's own up.
        """
        values.instance("camera", camera, Camera)
        axes = np.linalg.pinv(camera.view[:3, :3]).T
        eye = -camera.view[:3, 3] @ axes
        right, camera_up, back = unit(axes, np.eye(3))
        world = WorldBounds(nodes, boxes_only=True)
        depth = (eye - world.centre) @ back
        projection = camera.projection
        zoom = abs(projection[1, 1]) or 1.0
        orthographic = not projection[3, :3].any()
        if orthographic:
            fov, distance = FOV, (np.linalg.norm(axes[1]) or 1) / zoom / math.tan(math.radians(FOV) / 2)
            eye = eye - projection[0, 3] / (projection[0, 0] or 1) * axes[0] - projection[1, 3] / zoom * axes[1]
        else:
            fov = math.degrees(2 * math.atan(1 / zoom))
            distance = depth = depth if depth > 0.05 * world.radius else world.radius
        upward = _likely_up(right, camera_up, back) if up is None else values.vector("up", up)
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
    The default is a three-quarter view, or the view from the front for something flat or for a room with an open side.
    """
    world = WorldBounds(nodes)
    centre = tuple(world.centre) if target is None else values.vector("target", target)
    orbit = Orbit(centre, up=values.vector("up", up), fov=fov, orthographic=orthographic)
    if eye is not None:
        if (azimuth, elevation, distance) != (None, None, None):
            raise RasterError("give either eye, or azimuth, elevation and distance, but not both")
        place = np.array(values.vector("eye", eye))
        if (place == centre).all() and target is not None:
            raise RasterError("eye and target must not be the same point")
        orbit = _seen_from(orbit, unit(place - centre, _horizon(orbit.up)[2]))
        orbit = _fit_distance(orbit, world, size, recentre=False)  # Only an orthographic view takes its size from this.
        return _camera(orbit, place, world, size, near, far)

    if azimuth is None and elevation is None:
        face = front_direction(world, orbit.axes[2], _horizon(orbit.up))
        orbit = orbit if face is None else _seen_from(orbit, face)
    else:
        azimuth, elevation = AZIMUTH if azimuth is None else azimuth, ELEVATION if elevation is None else elevation
        orbit = dataclasses.replace(orbit, azimuth=azimuth, elevation=elevation)
    if distance is None:
        orbit = _fit_distance(orbit, world, size, recentre=target is None)
    else:
        orbit = dataclasses.replace(orbit, distance=distance)
    return _camera(orbit, orbit.eye, world, size, near, far)


def fit_planes(camera: Camera, nodes: Sequence[Node], *, near: float | None = None, far: float | None = None) -> Camera:
    """The same view and lens, with the near and far planes, unless given, just before and behind the nodes."""
    values.instance("camera", camera, Camera)
    return with_planes(camera, WorldBounds(nodes, boxes_only=True), near, far)


def with_planes(camera: Camera, world: WorldBounds, near: float | None, far: float | None) -> Camera:
    _, _, back, eye = np.linalg.pinv(camera.view)[:3].T
    projection, is_orthographic = camera.projection, not camera.projection[3, :3].any()
    scale = np.linalg.norm(back) or 1  # A view matrix may change the units.
    given = (
        None if plane is None else values.number(name, plane) * scale for name, plane in (("near", near), ("far", far))
    )
    near, far = (plane / scale for plane in world.depth_range(eye, back / scale, is_orthographic, *given))
    lens = transforms.orthographic if is_orthographic else transforms.frustum
    depth = lens(-1, 1, -1, 1, near, far)[2] * (projection[3, 3] if is_orthographic else -projection[3, 2])
    return Camera(camera.view, np.array([*projection[:2], depth, projection[3]]))


def _horizon(up: Vector) -> Array:
    """The camera's axes at azimuth and elevation 0, as rows."""
    upward = unit(np.array(up) / np.abs(up).max())
    front = (0, 0, 1) if abs(upward[2]) < 0.99 else (0, -np.sign(upward[2]), 0)
    right = unit(np.cross(upward, front))
    return np.array([right, upward, np.cross(right, upward)])


def _likely_up(right: Array, camera_up: Array, back: Array) -> tuple[float, ...]:
    """A camera without roll has its right at a right angle to the world's up, which is most often +y or +z."""
    x, y, z = np.eye(3)
    for usual in ((y, z), (0 - y, 0 - z, x, 0 - x)):
        possible = [up for up in usual if abs(right @ up) < 1e-6 and (camera_up @ up > 1e-6 or back @ up > 1 - 1e-9)]
        if possible:
            return tuple(max(possible, key=lambda up: float(camera_up @ up)))
    return tuple(camera_up)


def _seen_from(orbit: Orbit, back: Array, right: Array | None = None) -> Orbit:
    """The orbit with its eye in the direction `back`. Straight above or below, only `right` can tell the azimuth."""
    horizon = _horizon(orbit.up)
    x, y, z = horizon @ back
    elevation = math.degrees(math.atan2(y, math.hypot(x, z)))
    if math.hypot(x, z) < 1e-9:
        x, z = (0, 1) if right is None else (-right @ horizon[2], right @ horizon[0])
    return dataclasses.replace(orbit, azimuth=math.degrees(math.atan2(x, z)), elevation=elevation)


def _side_planes(orbit: Orbit, size: Sequence[int]) -> Array:
    """(4, 3): right, left, top and bottom. A point p is in view if `plane @ (p - target) <= distance` for each."""
    width, height = image_size(size)
    right, up, back = orbit.axes
    slope = FILL * math.tan(math.radians(orbit.fov) / 2)
    sideways, upward = right / (slope * width / height), up / slope
    return np.array([sideways, -sideways, upward, -upward]) + (0 if orbit.orthographic else back)


def _fit_distance(orbit: Orbit, world: WorldBounds, size: Sequence[int], recentre: bool) -> Orbit:
    """The orbit at the least distance that shows everything; with `recentre`, with equal margins on opposite sides."""
    planes = _side_planes(orbit, size)
    target = np.array(orbit.target)
    reach = world.support(np.vstack([planes, orbit.axes[2]]), target)
    sides, nearest = reach[:4], reach[4]
    if recentre:
        for axis, pair in zip(orbit.axes, (slice(0, 2), slice(2, 4)), strict=False):
            one, other = sides[pair]
            target += axis * (one - other) / 2 / (planes[pair][0] @ axis)
            sides[pair] = (one + other) / 2
    least = max(0 if orbit.orthographic else nearest, 0) + 0.01 * world.radius
    return dataclasses.replace(orbit, target=tuple(target), distance=max(sides.max(), least))


def _camera(
    orbit: Orbit, eye: Array, world: WorldBounds, size: Sequence[int], near: float | None, far: float | None
) -> Camera:
    width, height = image_size(size)
    view = np.eye(4)
    view[:3, :3] = axes = orbit.axes
    view[:3, 3] = -axes @ eye
    near, far = world.depth_range(eye, axes[2], orbit.orthographic, near, far)
    if not orbit.orthographic:
        return Camera(view, transforms.perspective(orbit.fov, width / height, near, far))
    top = orbit.distance * math.tan(math.radians(orbit.fov) / 2)
    right = top * width / height
    return Camera(view, transforms.orthographic(-right, right, -top, top, near, far))
