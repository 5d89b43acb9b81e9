"""A node from arrays as other libraries have them: polygons, face colours, any colour range, map coordinates."""

from typing import Any

import numpy as np

from raster.errors import RasterError
from raster.formats.mesh import arrays, creases, polygons
from raster.formats.mesh.appearance import display_colors, make_node
from raster.formats.mesh.arrays import Attribute
from raster.formats.parsing.errors import first_out_of_range, out_of_range
from raster.scene import values
from raster.scene.material import Material
from raster.scene.scene import Node
from raster.scene.values import Array


def node_from_arrays(
    positions: Any,
    faces: Any = None,
    *,
    colors: Any = None,
    face_colors: Any = None,
    normals: Any = None,
    uvs: Any = None,
    material: Material | None = None,
    name: str = "",
) -> Node:
    """A node that is built as that of a mesh file is. Without `faces`, it is a point cloud.

    positions: (N, 3) or (N, 2). Those that float32 would blur are recentred, and the node's transform puts them back.
    faces: (F, K) indices, or a list of polygons of any sizes. One of n corners becomes n - 2 triangles, in order.
    colors, face_colors: (N, 3 or 4) or (F, 3 or 4), in 0..1, or in 0..255 if they are bytes or any is above 2.
    normals, uvs: for each vertex. Without normals, a faceted surface gets sharp edges.
    """
    points = _rows("positions", positions, None, 2, 3)
    points = np.pad(points, ((0, 0), (0, 3 - points.shape[1])))  # a copy: the caller's array stays writable
    attributes = {}
    if colors is not None:
        attributes["colors"] = Attribute(_colors("colors", colors, len(points)))
    for key, given, width in (("normals", normals, 3), ("uvs", uvs, 2)):
        if given is not None:
            attributes[key] = Attribute(np.array(arrays.finite(_rows(key, given, len(points), width))))
    if face_colors is not None and (faces is None or colors is not None):
        raise RasterError("face_colors need faces, and cannot be given together with colors")
    with np.errstate(all="ignore"):
        if faces is None:
            points, transform = arrays.to_float32(points)
            return make_node(arrays.build_cloud(points, attributes), material, transform, name)
        corners, sizes = _polygons(faces, len(points))
        points, transform = arrays.to_float32(points, corners)
        corners = corners[polygons.triangulate(points, corners, sizes)]
        if face_colors is not None:
            face_of = polygons.per_corner(np.arange(len(sizes)), sizes, 3)
            attributes["colors"] = arrays.corner_attribute(_colors("face_colors", face_colors, len(sizes)), face_of)
        if normals is None and (made := creases.implied_normals(points, corners, has_seams=face_colors is not None)):
            attributes["normals"] = made
        return make_node(arrays.build_mesh(points, corners, "triangles", attributes), material, transform, name)


def _rows(name: str, value: object, count: int | None, *widths: int) -> Array:
    rows = values.numeric(name, value)
    if rows.ndim != 2 or rows.shape[1] not in widths or count not in (None, len(rows)):
        shapes = " or ".join(f"({'N' if count is None else count}, {width})" for width in widths)
        raise RasterError(f"{name} must have the shape {shapes}, not {rows.shape}")
    return rows


def _colors(name: str, value: object, count: int) -> Array:
    rows = _rows(name, value, count, 3, 4)
    if np.nanmax(rows, initial=0) > 255:
        raise RasterError(f"{name} must be in 0..1 or in 0..255, not up to {np.nanmax(rows):g}")
    return display_colors(rows, 255 if rows.dtype == np.uint8 else None)


def _polygons(faces: Any, vertex_count: int) -> tuple[Array, Array]:
    """All corners in one array, and the size of each polygon."""
    if isinstance(faces, np.ndarray) and faces.dtype != object:
        if faces.ndim != 2:
            raise RasterError(f"faces must have the shape (F, K), not {faces.shape}")
        corners, sizes = values.numeric("faces", faces).ravel(), np.full(len(faces), faces.shape[1])
    else:
        rows = [values.items("each face", face, of="indices") for face in values.items("faces", faces, of="polygons")]
        corners, sizes = (
            values.numeric("faces", [one for row in rows for one in row]),
            np.array(list(map(len, rows)), int),
        )
    if corners.ndim != 1 or (corners != np.floor(corners)).any():
        raise RasterError("the indices of faces must be whole numbers")
    for face in np.flatnonzero(sizes < 3)[:1]:
        raise RasterError(f"a face needs at least 3 vertices, but face {face} has {sizes[face]}")
    if (wrong := first_out_of_range(corners, vertex_count)) is not None:
        user = f"face {polygons.polygon_of(sizes, wrong)}"
        raise RasterError(out_of_range(user, "vertex", corners[wrong], vertex_count))
    return corners.astype(np.int32), sizes
