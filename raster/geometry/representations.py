"""The ways to store one mesh: separate or indexed, as lists or as strips, with short or long indices."""

import dataclasses

import numpy as np

from raster.errors import RasterError, shown
from raster.geometry.edges import NEXT, PREVIOUS, repeats_vertex, twins
from raster.geometry.normals import triangles_of, with_normals
from raster.geometry.primitives import assemble
from raster.geometry.vertices import bit_columns, first_equal, pick, renumber
from raster.scene import values
from raster.scene.mesh import LIST_MODES, MODES, RESTART, RESTART_16, Mesh, restart_index, vertex_buffers
from raster.scene.values import Array


def separate(mesh: Mesh) -> Mesh:
    """Separate triangles, lines or points without indices, in the same order.

    Triangles that were smooth by sharing vertices are given those normals, so that they look as they did.
    """
    values.instance("mesh", mesh, Mesh)
    primitives = assemble(mesh)
    return pick(_with_implied_normals(mesh), primitives.ravel(), None, LIST_MODES[primitives.shape[1]])


def weld(mesh: Mesh) -> Mesh:
    """Indexed triangles, lines or points in the same order, with one vertex for all that are equal in every attribute.

    Vertices that no primitive uses are dropped.
    """
    values.instance("mesh", mesh, Mesh)
    primitives = assemble(mesh)
    vertices, indices = welded(mesh, primitives)
    return pick(mesh, vertices, indices, LIST_MODES[primitives.shape[1]])


def strips(mesh: Mesh, *, indexed: bool = True) -> Mesh:
    """Triangle strips: welded and with restarts, or without indices and joined by triangles of no area.

    The triangles keep their winding, but not their order or which corner is their last.
    """
    triangles = triangles_of(mesh)
    mesh = _with_implied_normals(mesh)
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


def _with_implied_normals(mesh: Mesh) -> Mesh:
    shares_vertices = mesh.indices is not None or mesh.mode != "triangles"
    return with_normals(mesh) if mesh.normals is None and MODES[mesh.mode] == 3 and shares_vertices else mesh


def strip_indices(triangles: Array) -> Array:
    """An index buffer of strips, with restarts between them, that draws each triangle once with its own winding."""
    entered, lengths = _walk(triangles)
    starts = lengths.cumsum() - lengths
    # A strip takes its first half-edge's two vertices, then the far corner of each triangle, and then a restart.
    strip = np.arange(len(lengths))
    indices = np.full(len(entered) + 3 * len(lengths), RESTART, np.int32)
    indices[starts + 3 * strip] = triangles.ravel()[entered[starts]]
    indices[starts + 3 * strip + 1] = triangles[:, NEXT].ravel()[entered[starts]]
    indices[np.arange(len(entered)) + np.repeat(3 * strip + 2, lengths)] = triangles[:, PREVIOUS].ravel()[entered]
    return indices[:-1]


def stitched(indices: Array) -> Array:
    """The same strips as one, for drawing without indices: triangles of no area take the place of each restart.

    The vertices on both sides of a gap are repeated, and the last once more where that keeps the next strip's winding.
    """
    gaps = np.flatnonzero(indices == RESTART)
    lengths = np.diff(gaps, prepend=-1) - 1
    repeats = np.ones(len(indices), np.intp)
    repeats[gaps], repeats[gaps - 1], repeats[gaps + 1] = 0, 2 + lengths % 2, 2
    return np.repeat(indices, repeats)


def _walk(triangles: Array) -> tuple[Array, Array]:
    """The half-edge by which each triangle is entered, in strip order, and the number of triangles in each strip.

    From each triangle that is still free, the longest of its three strips is taken. A strip leaves its triangles by
    the next and the previous edge in turn.
    """
    count = len(triangles)
    twin = np.full(3 * count, 3 * count, np.int32)  # A border leads to an extra triangle, which is never free.
    one, other = twins(triangles)
    twin[one], twin[other] = other, one
    exits = [twin.reshape(-1, 3)[:, turn].ravel().data for turn in (NEXT, PREVIOUS)]
    taken = 3 * count
    visitor = [-1] * count + [taken]  # The latest trial that came by, counted by its first half-edge.

    entered: list[int] = []
    lengths = []
    for triangle in range(count):
        if visitor[triangle] == taken:
            continue
        longest: list[int] = []
        for trial in range(3 * triangle, 3 * triangle + 3):
            path, edge, (this_exit, other_exit) = [], trial, exits
            while visitor[here := edge // 3] < trial:
                visitor[here] = trial
                path.append(edge)
                edge, this_exit, other_exit = this_exit[edge], other_exit, this_exit
            if len(path) > len(longest):
                longest = path
        for edge in longest:
            visitor[edge // 3] = taken
        entered += longest
        lengths.append(len(longest))
    return np.array(entered, np.intp), np.array(lengths, np.intp)
