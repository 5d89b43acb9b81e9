"""The warning for a scene whose units do not suit the default planes of `Camera.from_opencv`, such as millimetres."""

import math
import warnings

import numpy as np

from raster.errors import RasterWarning
from raster.geometry.bounds import box_corners, world_points
from raster.geometry.vertices import coordinates
from raster.scene import values
from raster.scene.mesh import Mesh
from raster.scene.scene import Scene
from raster.scene.values import Array

NEAR, FAR = 0.05, 100.0
NOTHING_VISIBLE = "nothing is visible"


def warn_of_default_planes(scene: Scene) -> None:
    """Warn if a plane has its default distance, and every node lies on its far side."""
    (*_, scale, offset), w_row = scene.camera.projection[2:].tolist()
    if w_row != [0, 0, -1, 0] or abs(scale) == 1 or not scene.nodes:
        return
    near, far = offset / (scale - 1), offset / (scale + 1)
    near, far = near if math.isclose(near, NEAR) else 0, far if math.isclose(far, FAR) else math.inf
    if (near, far) == (0, math.inf):
        return
    # A shader may put its vertices anywhere. One vertex between the planes settles nearly every frame.
    first, depth_row = scene.nodes[0], -scene.camera.view[2]
    with np.errstate(all="ignore"):
        some = depth_row.dot(first.transform).dot(_some_points(first.mesh)).tolist()
    if any(near < depth < far for depth in some) or any(node.material.shader for node in scene.nodes):
        return
    depths = np.concatenate(
        [[], *(depth_row[:3] @ one + depth_row[3] for one in world_points(scene.nodes, box_corners))]
    )
    depths = depths[depths > 0]
    if len(depths) and (depths.min() > far or depths.max() < near):
        plane = f"beyond the far plane at {FAR:g}" if depths.min() > far else f"before the near plane at {NEAR:g}"
        warnings.warn(
            f"{NOTHING_VISIBLE}: the nodes are {depths.min():.3g} to {depths.max():.3g} away, {plane}; give the camera "
            "near and far in the scene's units, or use raster.fit_planes(camera, nodes)",
            RasterWarning,
            stacklevel=4,
        )


@values.derived
def _some_points(mesh: Mesh) -> Array:
    """(4, N): up to eight of its vertices, from all over it. A floor's first one often lies behind the camera."""
    points = coordinates(mesh.positions[:: len(mesh.positions) // 8 + 1])
    return np.vstack([points, np.ones(points.shape[1])])
