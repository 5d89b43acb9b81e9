"""The look that `load` gives to point clouds: lit if they have no colours, and with points that close the gaps."""

import dataclasses
import math
from collections.abc import Sequence

import numpy as np

from raster.formats.mesh.appearance import PLAIN, POINTS, state_for
from raster.geometry.bounds import used_points
from raster.geometry.clouds import estimated_normals, spacing
from raster.scene import values
from raster.scene.camera import Camera
from raster.scene.mesh import Mesh
from raster.scene.scene import Node
from raster.scene.state import State

_FEWEST = 32  # points that can show a surface
_OVERLAP = 1.6  # Scattered points leave holes unless they are larger than their spacing.
_LARGEST = 1 / 60  # of the picture's height


def styled(nodes: Sequence[Node], camera: Camera, size: tuple[int, int]) -> list[Node]:
    """The nodes, with a look for those of points that have none of their own."""

    def style(node: Node) -> Node:
        is_unset = node.state.point_size in (State().point_size, state_for(node.mesh, False).point_size)
        return _lit(sized(node, camera, size) if is_unset else node)

    return [style(node) if node.mesh.mode == "points" else node for node in nodes]


def _lit(node: Node) -> Node:
    mesh, material = node.mesh, node.material
    is_plain = material.shading == "phong" and material.shader is None and material.texture is None
    if not is_plain or mesh.colors is not None or mesh.normals is not None or used_points(mesh).shape[1] < _FEWEST:
        return node
    return dataclasses.replace(node, mesh=_with_normals(mesh), material=POINTS if material is PLAIN else material)


@values.derived
def _with_normals(mesh: Mesh) -> Mesh:
    return dataclasses.replace(mesh, normals=estimated_normals(mesh))


def sized(node: Node, camera: Camera, size: tuple[int, int]) -> Node:
    """A cloud with points as large as the gaps between them, at its median distance; any other node as it is."""
    if node.mesh.mode != "points" or not (points := used_points(node.mesh)).size:
        return node
    to_clip = camera.projection @ camera.view @ node.transform
    w = np.median(np.abs(to_clip[3, :3] @ points[:, :: points.shape[1] // 1024 + 1] + to_clip[3, 3]))
    pixels_per_unit = np.linalg.norm(to_clip[1, :3]) * size[1] / 2 / (w or 1)
    largest = min(max(round(_LARGEST * size[1]), 2), 64)
    wanted = np.nan_to_num(_OVERLAP * (spacing(node.mesh) or math.inf) * pixels_per_unit, nan=largest)
    point_size = math.ceil(np.clip(wanted, 1, largest))
    return dataclasses.replace(node, state=dataclasses.replace(node.state, point_size=point_size))
