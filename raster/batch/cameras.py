"""A camera that moves: around its target, over a sphere about it, or through keyframes."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from raster.formats.clouds.styling import sized
from raster.formats.loading import is_scene_file, load
from raster.formats.mesh_files import up_of
from raster.formats.scene_file.cameras import EXACT, target_of
from raster.formats.scene_file.loader import Keyframe, read_camera_settings
from raster.geometry import transforms
from raster.geometry.bounds import WorldBounds
from raster.geometry.framing import Orbit, frame_camera, with_planes
from raster.scene.camera import Camera
from raster.scene.scene import Scene
from raster.scene.values import Array

GOLDEN_ANGLE = 180 * (3 - math.sqrt(5))
_GIVEN = (*EXACT, "camera", "file")  # A glTF file's camera is a pair of matrices too.
_PLACING = ("eye", "target", "distance", *_GIVEN)  # With none of these, the camera was placed to frame the nodes.


class Rig:
    """An input's scene, and the same scene from other viewpoints. The lens and any given near and far stay.

    overrides: keyword arguments for `load`. scene: what it gives, if the caller has that already.
    """

    def __init__(self, path: Path, overrides: Mapping[str, Any], scene: Scene | None = None) -> None:
        self.scene = scene or load(path, **overrides)
        self._overrides, self._is_scene_file, self._up = overrides, is_scene_file(path), up_of(path)
        self._settings = (read_camera_settings(path) if self._is_scene_file else {}) | dict(overrides)
        self._world: WorldBounds | None = None
        self._starts: dict[bool, tuple[Orbit, Camera]] = {}

    def view(self, index: int, count: int, *, sphere: bool = False) -> Scene:
        """One of `count` views in equal steps around the up axis, or spread evenly over all directions."""
        if count == 1:
            return self.scene
        if sphere not in self._starts:
            self._starts[sphere] = self._start(sphere)
        start, camera = self._starts[sphere]
        if sphere:  # A Fibonacci lattice: equal steps in height give equal areas, and no azimuth repeats.
            turn, elevation = GOLDEN_ANGLE * index, math.degrees(math.asin(1 - (2 * index + 1) / count))
        else:
            turn, elevation = 360 * index / count, start.elevation
        swing = np.eye(4)
        swing[:3, :3] = (
            start.axes.T @ dataclasses.replace(start, azimuth=start.azimuth + turn, elevation=elevation).axes
        )
        swing[:3, 3] = start.target - swing[:3, :3] @ start.target
        return self._seen(camera.view @ swing, camera.projection)

    def at(self, keyframes: Sequence[Keyframe], time: float) -> Scene:
        """The scene at `time` seconds. Before the first keyframe and after the last, the camera rests."""
        times = np.array([keyframe.time for keyframe in keyframes])
        poses = np.array([[*key.eye, *key.target, *key.up, key.fov] for key in keyframes])
        eye, target, up, (fov,) = np.split(interpolate(times, poses, time), [3, 6, 9])
        nearest = keyframes[np.abs(times - time).argmin()]
        if math.dist(eye, target) <= 1e-9 * math.dist(nearest.eye, nearest.target):  # passing through its target
            target = eye + np.subtract(nearest.target, nearest.eye)
        view = frame_camera((), self.scene.size, eye=eye, target=target, up=up if up.any() else nearest.up).view
        own_fov = Orbit.from_camera(self.scene.camera, ()).fov
        zoom = math.tan(math.radians(own_fov) / 2) / math.tan(math.radians(fov) / 2)
        return self._seen(view, transforms.scale(zoom, zoom, 1) @ self.scene.camera.projection)

    def through(self, camera: Camera, size: tuple[int, int]) -> Scene:
        """The scene through the user's own camera. A cloud's points are sized for it."""
        scene = dataclasses.replace(self.scene, camera=self._fitted(camera, self._overrides), size=size)
        if self._is_scene_file or "point_size" in self._overrides:
            return scene
        return dataclasses.replace(scene, nodes=[sized(node, scene.camera, size) for node in scene.nodes])

    def _start(self, sphere: bool) -> tuple[Orbit, Camera]:
        """The orbit and its first camera. An automatic camera moves back until the nodes fit from every side."""
        nodes, camera, size, settings = self.scene.nodes, self.scene.camera, self.scene.size, self._settings
        is_exact = any(key in settings for key in _GIVEN)
        orbit = Orbit.from_camera(camera, nodes, up=settings.get("up", None if is_exact else self._up))
        if any(key in settings for key in _PLACING):
            return dataclasses.replace(orbit, target=target_of(settings, camera, nodes)), camera
        orbit = orbit.fitted(nodes, size, any_elevation=sphere)
        return orbit, orbit.camera(nodes, size)

    def _seen(self, view: Array, projection: Array) -> Scene:
        """The scene through a camera whose depth range encloses the nodes from where it now is."""
        if "projection" in self._settings:
            return dataclasses.replace(
                self.scene, camera=Camera(view, projection, clip_depth=self.scene.camera.clip_depth)
            )
        return dataclasses.replace(self.scene, camera=self._fitted(Camera(view, projection), self._settings))

    def _fitted(self, camera: Camera, settings: Mapping[str, Any]) -> Camera:
        self._world = self._world or WorldBounds(self.scene.nodes, boxes_only=True)
        return with_planes(camera, self._world, settings.get("near"), settings.get("far"))


def interpolate(times: Array, rows: Array, time: float) -> Array:
    """(K,): a smooth curve through (N, K) `rows` that never overshoots them. Between just two, it is a straight line.

    Each piece is a cubic. Its slope at a row is the harmonic mean of those on either side, or 0 where they disagree.
    """
    if not times[0] < time < times[-1]:
        return rows[0 if time <= times[0] else -1]
    chords = np.diff(rows, axis=0) / np.diff(times)[:, None]
    before, after = np.vstack([chords[:1], chords]), np.vstack([chords, chords[-1:]])
    slopes = np.divide(2 * before * after, before + after, out=np.zeros_like(before), where=before * after > 0)
    piece = np.searchsorted(times, time, side="right") - 1
    span = times[piece + 1] - times[piece]
    t = (time - times[piece]) / span
    bend = (1 - t) * (slopes[piece] - chords[piece]) - t * (slopes[piece + 1] - chords[piece])
    return rows[piece] + span * t * (chords[piece] + (1 - t) * bend)
