"""Orbiting, panning and zooming a camera, and printing it as TOML for a scene file."""

import dataclasses
import json
import math
from typing import Any

import numpy as np

from raster.errors import RasterError
from raster.geometry.bounds import WorldBounds
from raster.geometry.framing import Orbit
from raster.geometry.transforms import near_and_far
from raster.scene.camera import Camera, opengl_camera
from raster.scene.scene import Scene
from raster.scene.values import Array

Settings = dict[str, Any]  # the keys of a scene file's camera

_DIGITS = 6  # A moved camera is rounded before it is used, so that it can be written both briefly and exactly.
_DIGITS_UNMOVED = 12
_ZOOM_RANGE = 1e5  # times nearer or farther than the scene is large


def turned(orbit: Orbit, sideways: float, upward: float) -> Orbit:
    """The camera moved to its right and up by so many degrees. It stops at the poles."""
    azimuth = (orbit.azimuth + sideways + 180) % 360 - 180
    return dataclasses.replace(orbit, azimuth=azimuth, elevation=min(max(orbit.elevation + upward, -90), 90))


def panned(orbit: Orbit, right: float, down: float) -> Orbit:
    """Points at the target's depth follow the cursor. `right` and `down` are fractions of the picture's height."""
    height = 2 * orbit.distance * math.tan(math.radians(orbit.fov) / 2)
    return dataclasses.replace(orbit, target=tuple(orbit.target + height * np.array([-right, down, 0]) @ orbit.axes))


def zoomed(orbit: Orbit, factor: float, world: WorldBounds) -> Orbit:
    """The orbit with its distance divided by `factor`, within limits."""
    least, most = min(world.radius / _ZOOM_RANGE, orbit.distance), max(world.radius * _ZOOM_RANGE, orbit.distance)
    return dataclasses.replace(orbit, distance=min(max(orbit.distance / factor, least), most))


def orbit_settings(orbit: Orbit, world: WorldBounds, near: float | None, far: float | None) -> Settings:
    """The orbit with its planes, which enclose the scene unless they are given."""
    planes = world.depth_range(orbit.eye, orbit.axes[2], orbit.orthographic, near, far)
    return _rounded(orbit, *planes, _DIGITS)


def camera_of(settings: Settings, size: tuple[int, int]) -> Camera:
    orbit = Orbit(**{key: value for key, value in settings.items() if key not in ("near", "far")})
    return orbit.camera((), size, near=settings["near"], far=settings["far"])


def unmoved_settings(scene: Scene) -> Settings:
    """The scene's own camera: as an orbit if it is one, and else as its two matrices."""
    camera = opengl_camera(scene.camera)
    try:
        settings = _rounded(Orbit.from_camera(camera, scene.nodes), *near_and_far(camera.projection), _DIGITS_UNMOVED)
        again = camera_of(settings, scene.size)
        if _is_close(again.view, camera.view) and _is_close(again.projection, camera.projection):
            return settings
    except (RasterError, np.linalg.LinAlgError):
        pass
    return {"view": camera.view.tolist(), "projection": camera.projection.tolist()}


def as_toml(settings: Settings, size: tuple[int, int]) -> list[str]:
    """Two lines for the top of a scene file. TOML spells numbers, flags and lists as JSON does."""
    pairs = ", ".join(f"{key} = {json.dumps(value)}" for key, value in settings.items())
    return [f"size = {json.dumps(size)}", f"camera = {{ {pairs} }}"]


def _rounded(orbit: Orbit, near: float, far: float, digits: int) -> Settings:
    def to_scale(value: float, scale: float) -> float:
        return round(float(value), digits - 1 - math.floor(math.log10(abs(scale) or 1))) + 0.0

    if not near < far < math.inf:
        raise RasterError(f"near ({near:g}) must be less than far ({far:g})")
    return {
        "target": [to_scale(coordinate, orbit.distance) for coordinate in orbit.target],
        "azimuth": to_scale(orbit.azimuth, 10),
        "elevation": to_scale(orbit.elevation, 10),
        "distance": to_scale(orbit.distance, orbit.distance),
        "up": [to_scale(coordinate, max(map(abs, orbit.up))) for coordinate in orbit.up],
        "fov": to_scale(orbit.fov, min(orbit.fov, 180 - orbit.fov)),
        "orthographic": orbit.orthographic,
        "near": to_scale(near, min(abs(near), far - near)),
        "far": to_scale(far, min(abs(far), far - near)),
    }


def _is_close(a: Array, b: Array) -> bool:
    return bool(np.allclose(a, b, rtol=1e-9, atol=1e-10))
