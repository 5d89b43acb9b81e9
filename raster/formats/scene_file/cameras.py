"""A camera from its table, and from the changes that a caller asks for."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from raster.errors import RasterError
from raster.geometry import transforms
from raster.geometry.bounds import bounds
from raster.geometry.framing import Orbit, frame_camera
from raster.scene import values
from raster.scene.camera import CLIP_DEPTHS, Camera
from raster.scene.scene import Node
from raster.scene.values import IDENTITY, Array

Settings = Mapping[str, Any]  # the keys of a camera's table that are set
Size = tuple[int, int]

ORBIT = ("azimuth", "elevation", "distance")
LOOK_AT = ("eye", "target", "up", *ORBIT)
EXACT = ("view", "extrinsics", "frustum", "intrinsics", "projection")
# Each key, and the keys that conflict with it.
EXCLUDES = {
    "view": ("extrinsics", *LOOK_AT),
    "extrinsics": LOOK_AT,
    "frustum": ("fov",),
    "intrinsics": ("fov", "orthographic", "frustum"),
    "projection": ("fov", "orthographic", "frustum", "intrinsics", "near", "far"),
}


def build_camera(settings: Settings, nodes: Sequence[Node], size: Size, new_size: Size) -> Camera:
    """The camera that was written for a picture of `size`, for one of `new_size`. The view's height stays."""
    for key, others in EXCLUDES.items():
        for other in others:
            if key in settings and other in settings:
                raise RasterError(f"give either {key} or {other}, but not both")
    if "clip_depth" in settings and "projection" not in settings:
        raise RasterError("clip_depth describes a projection matrix, so it needs the key 'projection'")
    if not any(key in settings for key in EXACT):
        return frame_camera(nodes, new_size, **settings)
    view = _view(settings, nodes, size)
    if "projection" in settings:
        projection = values.matrix("projection", settings["projection"])
    elif "frustum" in settings or "intrinsics" in settings:
        projection = _off_centre_projection(settings, view, nodes, size)
    else:
        projection = _centred_projection(settings, view, nodes, size)
    narrowing = size[0] * new_size[1] / (size[1] * new_size[0])
    return Camera(
        view, transforms.scale(narrowing, 1, 1) @ projection, clip_depth=settings.get("clip_depth", CLIP_DEPTHS[0])
    )


def changed_settings(settings: Settings, changes: Settings, nodes: Sequence[Node], size: Size) -> Settings:
    """The settings with some replaced. The others keep their effect, as far as that is possible."""
    if not changes:
        return settings
    only_depth = changes.keys() <= {"near", "far"} and "projection" not in settings
    if any(key in settings for key in EXACT) and not only_depth:
        settings = dataclasses.asdict(Orbit.from_camera(build_camera(settings, nodes, size, size), nodes))
        if "up" in changes or "target" in changes:
            settings["eye"] = tuple(Orbit(**settings).eye)
            settings = _without(settings, ORBIT)
    if "frustum" in settings and "near" in changes and "near" in settings and not settings.get("orthographic"):
        # The sides are measured in the near plane, so they move with it.
        growth = values.number("near", changes["near"]) / (settings["near"] or 1)
        settings = {**settings, "frustum": [side * growth for side in settings["frustum"]]}
    if "eye" in changes:
        settings = _without(settings, ORBIT)
    elif "eye" in settings and any(key in changes for key in ORBIT):
        settings = _eye_as_angles({**settings, **_without(changes, ORBIT)}, nodes, size)
    return {**settings, **changes}


def target_of(settings: Settings, camera: Camera, nodes: Sequence[Node]) -> tuple[float, ...]:
    """The point that the camera made from `settings` looks at."""
    if "target" in settings:
        return tuple(settings["target"])
    if "eye" in settings and (box := bounds(nodes)) is not None:
        return tuple(box.mean(axis=0).tolist())
    return Orbit.from_camera(camera, nodes).target


def _without(settings: Settings, keys: Sequence[str]) -> dict[str, Any]:
    return {key: value for key, value in settings.items() if key not in keys}


def _eye_as_angles(settings: Settings, nodes: Sequence[Node], size: Size) -> Settings:
    camera = frame_camera(nodes, size, **settings)
    orbit = Orbit.from_camera(camera, nodes, up=settings.get("up", (0, 1, 0)))
    target = target_of(settings, camera, nodes)
    # An orthographic view's size does not come from its eye, and the distance stands for that size.
    distance = orbit.distance if orbit.orthographic else math.dist(settings["eye"], target)
    angles = {"target": target, "azimuth": orbit.azimuth, "elevation": orbit.elevation, "distance": distance}
    return _without(settings, ("eye",)) | angles


def _view(settings: Settings, nodes: Sequence[Node], size: Size) -> Array:
    if "view" in settings:
        return values.matrix("view", settings["view"])
    if "extrinsics" in settings:
        return Camera.from_opencv(np.eye(3), settings["extrinsics"], size=size).view
    if pose := {key: settings[key] for key in LOOK_AT if key in settings}:
        return frame_camera(nodes, size, **pose).view
    # With no pose at all, world space is the camera's own: OpenCV's if the lens is, and otherwise OpenGL's.
    return Camera.from_opencv(np.eye(3), size=size).view if "intrinsics" in settings else IDENTITY


def _centred_projection(settings: Settings, view: Array, nodes: Sequence[Node], size: Size) -> Array:
    """The projection that `frame_camera` would choose for this view matrix."""
    world = np.linalg.pinv(view)
    eye, ahead = world[:3, 3], -world[:3, 2]
    lens = {key: settings[key] for key in ("fov", "orthographic", "near", "far") if key in settings}
    return frame_camera(nodes, size, eye=eye, target=eye + ahead, up=world[:3, 1], **lens).projection


def _off_centre_projection(settings: Settings, view: Array, nodes: Sequence[Node], size: Size) -> Array:
    is_orthographic = settings.get("orthographic", False)
    if "frustum" in settings and not is_orthographic and "near" not in settings:
        raise RasterError("frustum gives the sides of the near plane, so it needs near; or set orthographic = true")
    fitting = transforms.near_and_far(_centred_projection(settings, view, nodes, size))
    near, far = settings.get("near", fitting[0]), settings.get("far", fitting[1])
    if "intrinsics" in settings:
        return Camera.from_opencv(settings["intrinsics"], size=size, near=near, far=far).projection
    left, right, bottom, top = settings["frustum"]
    return (transforms.orthographic if is_orthographic else transforms.frustum)(left, right, bottom, top, near, far)
