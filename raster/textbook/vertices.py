"""Primitive assembly (OpenGL 3.3, section 2.6.1), and the vertex stage: from a mesh to clip space and view space."""

from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from raster.scene.camera import Camera
from raster.scene.material import UV_SETS
from raster.scene.mesh import MODES, Mesh, restart_index, vertex_buffers
from raster.scene.scene import Node
from raster.scene.values import Array
from raster.textbook.lighting import handedness, normal_matrix, vertex_normals, winding_of


class Vertices(NamedTuple):
    """A row for each vertex."""

    clip: Array  # (N, 4) positions in clip space
    view: Array  # and in view space
    normal: Array | None  # (N, 3) in view space; None for lines or points that have none
    uv: Array  # or a direction, for a cube map
    color: Array
    winding: int  # 1 if the normals point to the side from which the triangles run counter-clockwise, else -1

    def at(self, rows: list[int]) -> "Vertices":
        normal = None if self.normal is None else self.normal[rows]
        return Vertices(self.clip[rows], self.view[rows], normal, self.uv[rows], self.color[rows], self.winding)


def assemble(mesh: Mesh, provoking_vertex: str = "last") -> list[list[int]]:
    """The vertex numbers of each primitive, in drawing order."""
    if mesh.indices is None:
        return join(list(range(len(mesh.positions))), mesh.mode, provoking_vertex)
    restart = restart_index(mesh.indices)
    runs = [list(run) for is_restart, run in groupby(mesh.indices.tolist(), lambda i: i == restart) if not is_restart]
    return [primitive for run in runs for primitive in join(run, mesh.mode, provoking_vertex)]


def join(run: list[int], mode: str, provoking_vertex: str = "last") -> list[list[int]]:
    """The primitives of one run of vertices. The provoking vertex, which a flat colour comes from, is last or first."""
    count, size, first = len(run), MODES[mode], provoking_vertex == "first"
    if mode in ("points", "lines", "triangles"):
        return [run[i : i + size] for i in range(0, count - size + 1, size)]
    if mode in ("line_strip", "line_loop"):
        return [[a, b] for a, b in pairwise(run + run[:1] if mode == "line_loop" and count > 1 else run)]
    triangles = []
    for i in range(count - 2):
        a, b, c = run[i : i + 3]
        if mode == "triangle_fan":
            triangles.append([b, c, run[0]] if first else [run[0], b, c])
        elif i % 2 == 0:
            triangles.append([a, b, c])
        else:  # Every second triangle of a strip swaps two corners, so that all face the same way.
            triangles.append([a, c, b] if first else [b, a, c])
    return triangles


def transform_vertices(node: Node, camera: Camera, primitives: list[list[int]]) -> Vertices:
    mesh, count = node.mesh, len(node.mesh.positions)
    positions, model_view = four_columns(mesh.positions), camera.view @ node.transform
    normals, winding = mesh.normals, 1 if node.state.front_face == "ccw" else -1
    if primitives and len(primitives[0]) == 3:
        points = positions[:, :3].astype(float) / positions[:, 3:]
        if normals is None:
            normals = winding * vertex_normals(points, np.array(primitives))
        else:
            winding = winding_of(points, np.array(primitives), normals)
    uv_name = "direction" if node.material.shader else UV_SETS[node.material.uv_sets.get("texture", 0)]
    return Vertices(
        clip=transform(camera.projection @ camera.view @ node.transform, positions),
        view=positions @ model_view.T,
        normal=None if normals is None else normals @ normal_matrix(model_view).T,
        uv=vertex_buffers(mesh).get(uv_name, np.zeros((count, 2))),
        color=np.ones((count, 4)) if mesh.colors is None else four_columns(mesh.colors),
        winding=winding * handedness(model_view[:3, :3]),
    )


def transform(matrix: Array, positions: Array) -> Array:
    """The matrix times each of (N, 4) positions: the sum of its columns, weighted by x, y, z and w."""
    columns = matrix.T.astype(np.float32)  # as on a GPU; `@` could round otherwise, and snap to another subpixel
    x, y, z, w = positions.T[:, :, None]
    return x * columns[0] + y * columns[1] + z * columns[2] + w * columns[3]


def four_columns(rows: Array) -> Array:
    """Positions without w, and colours without alpha, get a 1 there."""
    return np.pad(rows, ((0, 0), (0, 4 - rows.shape[1])), constant_values=1)
