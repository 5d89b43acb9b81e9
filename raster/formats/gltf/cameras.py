"""glTF's cameras. Each looks along its node's -z, with +y up."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from raster.errors import RasterError
from raster.formats.gltf import records as gltf
from raster.formats.gltf.document import parse
from raster.formats.gltf.records import choose, entry
from raster.formats.model import FileCamera
from raster.geometry.vertices import unit
from raster.scene.values import Array


def find_camera(document: gltf.Document, placed: Sequence[tuple[gltf.Node, Array]], wanted: str | int) -> FileCamera:
    """The camera with that name or number, where the first of the `placed` nodes puts it; or the node of that name."""
    names = [camera.label for camera in document.cameras]
    found = [pair for pair in placed if wanted == pair[0].label and wanted not in ("", *names)]
    if not found:
        for node, _ in placed:  # A camera without a name is listed under its node's.
            if node.camera is not None and not entry(names, node.camera, "camera"):
                names[node.camera] = node.label
        index = choose("camera", wanted, names)
        if not (found := [pair for pair in placed if pair[0].camera == index]):
            raise RasterError(f"camera {index} is on no node of the file's scene")
    node, transform = found[0]
    return _camera(entry(document.cameras, node.camera or 0, "camera"), _view(transform))


def _camera(source: gltf.Camera, view: Array) -> FileCamera:
    settings: dict[str, Any] = {"view": view}
    if source.orthographic is not None:
        box = parse(source.orthographic, gltf.Orthographic)
        sides = (-box.xmag, box.xmag, -box.ymag, box.ymag)
        settings |= {"frustum": sides, "orthographic": True, "near": box.znear, "far": box.zfar}
        return FileCamera(settings, abs(box.xmag / (box.ymag or 1)))
    lens = parse(source.perspective, gltf.Perspective)
    settings |= {"fov": math.degrees(lens.yfov), "near": lens.znear}
    return FileCamera(settings if lens.zfar is None else settings | {"far": lens.zfar}, lens.aspect_ratio)


def _view(transform: Array) -> Array:
    """The inverse of the node's transform without its scale."""
    back = unit(transform[:3, 2], np.eye(3)[2])
    right = unit(np.cross(transform[:3, 1], back), np.eye(3)[0])
    view = np.eye(4)
    view[:3, :3] = right, np.cross(back, right), back
    view[:3, 3] = -view[:3, :3] @ transform[:3, 3]
    return view
