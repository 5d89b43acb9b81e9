"""The ways to store one mesh: separate or indexed, as lists or as strips, with short or long indices."""

import dataclasses

import numpy as np

from raster.errors import RasterError, shown
from raster.geometry.edges import repeats_vertex
from raster.geometry.normals import triangles_of, with_normals
from raster.geometry.primitives import assemble
from raster.geometry.strips import stitched, strip_indices
from raster.geometry.vertices import bit_columns, first_equal, pick, renumber
from raster.scene import values
from raster.scene.mesh import MODES, RESTART, RESTART_16, Mesh, restart_index, vertex_buffers
from raster.scene.values import Array

_LISTS = {1: "points", 2: "lines", 3: "triangles"}


def separate(mesh: Mesh) -> Mesh:
    """Separate triangles, lines or points without indices, in the same order.

    Triangles that were smooth by sharing vertices are given those normals, so that they look as they did.
    """
    primitives = _primitives(mesh)
    return pick(_keeping_smooth(mesh), primitives.ravel(), None, _LISTS[primitives.shape[1]])


def weld(mesh: Mesh) -> Mesh:
    """Indexed triangles, lines or points in the same order, with one vertex for all that are equal in every attribute.

    Vertices that no primitive uses are dropped.
    """
    primitives = _primitives(mesh)
    vertices, indices = welded(mesh, primitives)
    return pick(mesh, vertices, indices, _LISTS[primitives.shape[1]])


def strips(mesh: Mesh, *, indexed: bool = True) -> Mesh:
    """Triangle strips: welded and with restarts, or without indices and joined by triangles of no area.

    The triangles keep their winding, but not their order or which corner is their last.
    """
    triangles = triangles_of(mesh)
    mesh = _keeping_smooth(mesh)
    vertices, triangles = welded(mesh, triangles)
    indices = strip_indices(triangles[~repeats_vertex(triangles)])
    if values.flag("indexed", indexed):
        return pick(mesh, vertices, indices, "triangle_strip")
    return pick(mesh, vertices[stitched(indices)], None, "triangle_strip")


def with_index_bits(mesh: Mesh, bits: int) -> Mesh:
    """The mesh with an index buffer of 16 or 32 bits. 16 bits reach 65,535 vertices, and the restart index."""
    values.instance("mesh", mesh, Mesh)
    if bits not in (16, 32):
        raise RasterError(f"indices have 16 or 32 bits, not {shown(bits)}")
    count = len(mesh.positions)
    if bits == 16 and count > RESTART_16:
        raise RasterError(f"16-bit indices reach {RESTART_16:,} vertices, but the mesh has {count:,}")
    indices = np.arange(count) if mesh.indices is None else mesh.indices
    indices = np.where(indices == restart_index(indices), RESTART, indices.astype(np.int32))
    return dataclasses.replace(mesh, indices=indices.astype(np.uint16 if bits == 16 else np.int32))


def welded(mesh: Mesh, primitives: Array) -> tuple[Array, Array]:
    """The distinct vertices that `primitives` use, and the primitives in terms of those."""
    is_used = np.zeros(len(mesh.positions), bool)
    is_used[primitives.ravel()] = True
    used = np.flatnonzero(is_used)
    kept, new_numbers = renumber(first_equal([column[used] for column in bit_columns(*vertex_buffers(mesh).values())]))
    numbers = np.zeros(len(is_used), np.int32)
    numbers[used] = new_numbers
    return used[kept], numbers.take(primitives)


def _primitives(mesh: Mesh) -> Array:
    values.instance("mesh", mesh, Mesh)
    return assemble(mesh)


def _keeping_smooth(mesh: Mesh) -> Mesh:
    shares_vertices = mesh.indices is not None or mesh.mode != "triangles"
    return with_normals(mesh) if mesh.normals is None and MODES[mesh.mode] == 3 and shares_vertices else mesh
