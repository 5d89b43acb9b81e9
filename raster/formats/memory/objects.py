"""Whatever `load` takes in the place of a file, as nodes."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from raster.errors import RasterError
from raster.formats.memory.arrays import node_from_arrays
from raster.formats.mesh import arrays, creases
from raster.formats.mesh.appearance import make_node
from raster.formats.mesh.double_faces import cull_doubled
from raster.geometry.primitives import assemble
from raster.geometry.vertices import pick
from raster.scene.mesh import MODES, Mesh
from raster.scene.scene import Node


def nodes_of(source: Any) -> list[Node]:
    """Nodes stay as they are. A mesh gets the material and the normals that it would get from a file."""
    items = [source] if _is_item(source) or not _is_collection(source) else list(source)
    nodes = []
    for item in items:
        if not _is_item(item):
            wanted = "a path, a file object, a Mesh, nodes, a trimesh object or an (N, 3) array of points"
            hint = "; for vertices and faces, see raster.node_from_arrays" if len(items) > 1 else ""
            raise RasterError(f"load takes {wanted}, not {type(item).__name__}{hint}")
        with np.errstate(all="ignore"):
            nodes += [item] if isinstance(item, Node) else cull_doubled(_converted(item))
    if not any(len(assemble(node.mesh)) for node in nodes):
        raise RasterError("there is no geometry to load")
    return nodes


def _is_collection(source: object) -> bool:
    return isinstance(source, Iterable) and not isinstance(source, dict)


def _is_item(source: object) -> bool:
    is_points = isinstance(source, np.ndarray) and source.dtype.kind == "f"
    is_trimesh = any(
        kind.__module__.startswith("trimesh.") and kind.__name__ == "Geometry" for kind in type(source).__mro__
    )
    return isinstance(source, Node | Mesh) or is_points or is_trimesh


def _converted(item: Any) -> list[Node]:
    if isinstance(item, Mesh):
        return [make_node(_with_creases(item))]
    if isinstance(item, np.ndarray):
        return [node_from_arrays(item)]
    from raster.formats.memory.from_trimesh import trimesh_nodes

    return trimesh_nodes(item)


def _with_creases(mesh: Mesh) -> Mesh:
    if mesh.normals is not None or MODES[mesh.mode] != 3 or mesh.positions.shape[1] != 3:
        return mesh
    corners = assemble(mesh).ravel().astype(np.int32)
    if (made := creases.implied_normals(mesh.positions, corners, has_seams=False)) is None or made.index is None:
        return mesh
    originals, rows, indices = arrays.split_vertices(corners, made.index, len(mesh.positions))
    return pick(mesh, originals, indices, "triangles", made.rows[rows])
