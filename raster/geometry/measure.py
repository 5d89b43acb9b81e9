"""Statistics for `raster info`: counts, bounds, area, and the bytes that each representation would take."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from raster.geometry.bounds import bounds, placements, transformed
from raster.geometry.edges import NEXT, PREVIOUS, count_open, repeats_vertex
from raster.geometry.normals import area_vectors
from raster.geometry.primitives import assemble
from raster.geometry.representations import stitched, strip_indices, welded
from raster.geometry.vertices import coordinates, same_place
from raster.scene.mesh import LIST_MODES, MODES, RESTART_16, Mesh, restart_index, vertex_buffers
from raster.scene.scene import Node
from raster.scene.values import IDENTITY, Array

REPRESENTATIONS = ("current", "separate", "indexed", "strips", "indexed_strips")


def measure(nodes: Sequence[Node]) -> dict[str, Any]:
    """Plain numbers and lists, ready for JSON. A mesh counts once for each instance, except in `stored`.

    nodes, meshes, vertices, triangles, lines, points: counts.
    bounds: [min, max] over the vertices that primitives use, after transforms; None if there are none.
    area: of the triangles, after transforms.
    attributes: the names of those that any mesh has.
    open_edges: edges that only one triangle has; vertices in one place count as one.
    representations: for each of `REPRESENTATIONS`, the bytes `stored` in its buffers, and the bytes `transferred`
        to the vertex stage in one frame: each index, and the vertex that it names.
    """
    placed, box = placements(nodes), bounds(nodes)
    figures: dict[str, Any] = {"nodes": len(nodes), "meshes": len(placed), "vertices": 0}
    figures |= dict.fromkeys(reversed(LIST_MODES.values()), 0)
    figures |= {"bounds": None if box is None else box.tolist(), "area": 0.0, "open_edges": 0}
    figures["attributes"] = list(dict.fromkeys(name for mesh in placed for name in vertex_buffers(mesh)))
    figures["representations"] = {name: {"stored": 0, "transferred": 0} for name in REPRESENTATIONS}
    for mesh, transforms in placed.items():
        times, primitives = len(transforms), assemble(mesh)
        figures["vertices"] += times * len(mesh.positions)
        figures[LIST_MODES[MODES[mesh.mode]]] += times * len(primitives)
        if MODES[mesh.mode] == 3:
            figures["area"] += _area(mesh, transforms)
            figures["open_edges"] += times * count_open(same_place(mesh).take(primitives))
        for name, (stored, transferred) in zip(REPRESENTATIONS, _costs(mesh), strict=True):
            figures["representations"][name]["stored"] += stored
            figures["representations"][name]["transferred"] += times * transferred
    return figures


def _area(mesh: Mesh, transforms: Array) -> float:
    points, triangles = coordinates(mesh.positions), assemble(mesh)
    areas = area_vectors(points, triangles)
    total = 0.0
    with np.errstate(over="ignore", invalid="ignore"):
        for transform in transforms:
            if (transform[3] == IDENTITY[3]).all():
                # Areas transform by the cofactors, as normals do.
                moved = np.cross(transform[NEXT, :3], transform[PREVIOUS, :3]) @ areas
            else:
                moved = area_vectors(transformed(transform[None], points), triangles)
            total += np.sqrt(np.einsum("ij,ij->j", moved, moved)).sum() / 2
    return float(np.nan_to_num(total))


def _costs(mesh: Mesh) -> list[tuple[int, int]]:
    """(stored, transferred) bytes of each representation. Lines and points stay lists where triangles become strips."""
    vertex_bytes = sum(buffer.shape[1] * buffer.itemsize for buffer in vertex_buffers(mesh).values())

    def without_indices(vertices: int) -> tuple[int, int]:
        return vertices * vertex_bytes, vertices * vertex_bytes

    def with_indices(vertices: int, indices: Array, index_bytes: int) -> tuple[int, int]:
        fetched = int(np.count_nonzero(indices != restart_index(indices)))
        return vertices * vertex_bytes + indices.size * index_bytes, fetched * vertex_bytes + indices.size * index_bytes

    count = len(mesh.positions)
    current = (
        without_indices(count) if mesh.indices is None else with_indices(count, mesh.indices, mesh.indices.itemsize)
    )
    vertices, primitives = welded(mesh, assemble(mesh))
    index_bytes = 2 if len(vertices) <= RESTART_16 else 4
    lists = [without_indices(primitives.size), with_indices(len(vertices), primitives, index_bytes)]
    if MODES[mesh.mode] != 3:
        return [current, *lists, *lists]
    joined = strip_indices(primitives[~repeats_vertex(primitives)])
    return [current, *lists, without_indices(len(stitched(joined))), with_indices(len(vertices), joined, index_bytes)]
