"""The user's own cameras for a batch: OpenCV's matrices, or the `transforms.json` of NeRF data sets."""

import hashlib
import json
import math
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from raster import limits
from raster.errors import RasterError, RasterWarning, shown
from raster.formats.files import read_bytes
from raster.formats.parsing.text import decode_text
from raster.geometry import transforms
from raster.scene import values
from raster.scene.camera import Camera
from raster.scene.scene import image_size

_NERF_SIZE = (800, 800)  # of the synthetic data sets, whose files do not say
_PINHOLES = ("OPENCV", "PINHOLE", "SIMPLE_PINHOLE", "SIMPLE_RADIAL", "RADIAL", "FULL_OPENCV")
_DISTORTION = ("k1", "k2", "k3", "k4", "p1", "p2", "distortion", "dist", "dist_coeffs", "distCoeffs")
_FLIP = np.diag([1.0, -1.0, -1.0, 1.0])  # between OpenGL's camera axes and OpenCV's
Entry = Mapping[str, Any]


class ListedCamera(NamedTuple):
    """Its near and far planes are still to be fitted to each input."""

    camera: Camera
    size: tuple[int, int]
    name: str | None


def read_cameras(path: Path, size: tuple[int, int] | None) -> list[ListedCamera]:
    """With a `size`, each camera is changed to it as `load` would: the view's height stays."""
    try:
        document = json.loads(decode_text(read_bytes(path)))
    except json.JSONDecodeError as error:
        raise RasterError(f"{path}:{error.lineno}: the cameras must be JSON: {error.msg}") from None
    except (ValueError, RecursionError) as error:
        raise RasterError(f"{path}: the cameras must be JSON: {error}") from None
    shared = document if isinstance(document, dict) else {}
    key = next((key for key in ("frames", "cameras") if key in shared), "")
    entries = shared[key] if key else [document] if shared else document
    if not isinstance(entries, list) or not entries:
        raise RasterError(f"{path}: this must be a list of cameras, or an object with one under 'cameras' or 'frames'")
    limits.check(len(entries), limits.FRAMES, "cameras")
    cameras, is_distorted = [], False
    for number, entry in enumerate(entries):
        try:
            values.instance("a camera", entry, dict)
            cameras.append(_camera(entry := shared | entry, size))
            is_distorted |= any(values.numeric(name, entry.get(name) or 0).any() for name in _DISTORTION)
        except RasterError as error:
            raise RasterError(f"{path}: {key}[{number}]: {error}") from None
    if is_distorted:
        warnings.warn(f"{path}: lens distortion is left out: the views are undistorted", RasterWarning, stacklevel=2)
    return cameras


def digest(cameras: list[ListedCamera]) -> str:
    """The same for any two files that give the same views."""
    rows = [[one.camera.view.tolist(), one.camera.projection.tolist(), one.size, one.name] for one in cameras]
    return hashlib.sha256(json.dumps(rows).encode()).hexdigest()


def _camera(entry: Entry, size: tuple[int, int] | None) -> ListedCamera:
    is_nerf = "transform_matrix" in entry
    sides = entry.get("size") or [_first(entry, "w", "width"), _first(entry, "h", "height")]
    if sides == [None, None]:
        sides = size or (_NERF_SIZE if is_nerf and "fl_x" not in entry else None)
    if sides is None:
        raise RasterError('the picture\'s size is missing: add "size": [width, height], or give --size')
    own = image_size(
        [
            int(side) if isinstance(side, float) and side.is_integer() else side
            for side in values.items("size", sides, 2)
        ]
    )
    camera = Camera.from_opencv(*(_from_nerf(entry, own) if is_nerf else _from_opencv(entry)), size=own)
    if abs(np.linalg.det(camera.view)) < 1e-30:
        raise RasterError("the pose has no inverse")
    size = size or own
    projection = transforms.scale(own[0] * size[1] / (own[1] * size[0]), 1, 1) @ camera.projection
    name = _first(entry, "name", "file_path")
    return ListedCamera(Camera(camera.view, projection), size, None if name is None else str(name))


def _first(entry: Entry, *keys: str) -> Any:
    return next((entry[key] for key in keys if entry.get(key) is not None), None)


def _from_opencv(entry: Entry) -> tuple[Any, Any]:
    intrinsics, extrinsics = _first(entry, "intrinsics", "K"), entry.get("extrinsics")
    rotation, translation = _first(entry, "R", "rvec"), _first(entry, "t", "tvec")
    if intrinsics is None or (extrinsics is None and (rotation is None or translation is None)):
        raise RasterError("a camera needs 'intrinsics' and 'extrinsics' (or 'K', 'R' and 't'), or 'transform_matrix'")
    return intrinsics, (rotation, translation) if extrinsics is None else extrinsics


def _from_nerf(entry: Entry, size: tuple[int, int]) -> tuple[Any, Any]:
    """The pose goes from OpenGL's camera axes to the world, and a pixel's centre is at +0.5."""
    if entry.get("camera_model", "OPENCV") not in _PINHOLES or entry.get("is_fisheye"):
        raise RasterError(f"only pinhole cameras can be drawn, not {shown(entry.get('camera_model', 'a fisheye'))}")
    focal = []
    for axis, side in zip("xy", size, strict=True):
        if f"fl_{axis}" in entry:
            focal.append(values.number(f"fl_{axis}", entry[f"fl_{axis}"]))
        elif (key := f"camera_angle_{axis}") in entry:
            focal.append(side / 2 / math.tan(values.number(f"{key}, in radians,", entry[key], 1e-9, 3.14) / 2))
    if not focal:
        raise RasterError("the lens is missing: give camera_angle_x or fl_x")
    cx, cy = (values.number(key, entry.get(key, side / 2)) - 0.5 for key, side in zip(("cx", "cy"), size, strict=True))
    pose = values.numeric("transform_matrix", entry["transform_matrix"])
    pose = values.matrix("transform_matrix", np.vstack([pose, (0, 0, 0, 1)]) if pose.shape == (3, 4) else pose)
    if abs(np.linalg.det(pose)) < 1e-30:
        raise RasterError("transform_matrix has no inverse")
    return [[focal[0], 0, cx], [0, focal[-1], cy], [0, 0, 1]], _FLIP @ np.linalg.inv(pose)
