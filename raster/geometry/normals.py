"""Normals of faces and of vertices. A face's normal points to the side from which it winds counter-clockwise."""

import dataclasses
import math

import numpy as np

from raster.errors import RasterError
from raster.geometry.edges import NEXT, PREVIOUS, twins
from raster.geometry.primitives import assemble
from raster.geometry.vertices import coordinates, first_equal, pick, renumber, same_place, unit
from raster.scene import values
from raster.scene.mesh import MODES, Mesh
from raster.scene.values import Array

UNDEFINED = (0.0, 0.0, 1.0)  # The normal of what has no area.
_CHUNK = 16_384  # triangles whose intermediate arrays fit the cache


def area_vectors(points: Array, triangles: Array) -> Array:
    """(3, T): each triangle's normal times twice its area; zero if a corner of (3, N) `points` is not finite.

    In float64, where the products of any float32 numbers neither overflow nor vanish.
    """
    result = np.empty((3, len(triangles)))
    with np.errstate(all="ignore"):
        for start in range(0, len(triangles), _CHUNK):
            corners = triangles[start : start + _CHUNK].T.astype(np.intp, order="C")
            a, b, c = (points.take(corner, axis=1) for corner in corners)
            b -= a
            c -= a
            chunk = result[:, start : start + _CHUNK]
            for axis, (i, j) in enumerate(zip(NEXT, PREVIOUS, strict=True)):
                np.subtract(b[i] * c[j], b[j] * c[i], out=chunk[axis])
            chunk[:, ~np.isfinite(chunk.sum(axis=0))] = 0
    return result


def vertex_normals(positions: Array, triangles: Array, faces: Array | None = None) -> Array:
    """(N, 3) float32 unit normals: at each vertex, the mean of its faces' normals, weighted by their areas.

    faces: the triangles' `area_vectors`, if the caller has them.
    """
    faces = area_vectors(coordinates(positions), triangles) if faces is None else faces
    sums = np.zeros((3, len(positions)))
    for corner in triangles.T.astype(np.intp, order="C"):
        for axis in range(3):
            sums[axis] += np.bincount(corner, faces[axis], len(positions))

    # The normals of a double-sided sheet cancel, up to rounding. The vertex then takes the faces of one side.
    typical = np.sort(np.abs(faces[:, :: len(triangles) // 255 + 1]).sum(axis=0))
    cancelled = np.abs(sums).sum(axis=0) <= (1e-9 * typical[len(typical) // 2] if len(typical) else 0)
    if cancelled.any():
        face, corner = np.nonzero(cancelled[triangles] & np.any(faces, axis=0)[:, None])
        vertex, own = triangles[face, corner], faces[:, face]
        sums[:, vertex] = own
        own *= (own * sums[:, vertex]).sum(axis=0) > 0
        sums[:, cancelled] = [np.bincount(vertex, axis, len(positions))[cancelled] for axis in own]
    return values.frozen(unit(sums.T, UNDEFINED), np.float32)


def face_normals(mesh: Mesh) -> Array:
    """(T, 3) float32 unit normals, one for each triangle in drawing order; (0, 0, 1) where it has no area."""
    faces = area_vectors(coordinates(mesh.positions), triangles_of(mesh))
    return values.frozen(unit(faces.T, UNDEFINED), np.float32)


def with_normals(mesh: Mesh, *, crease_angle: float | None = None) -> Mesh:
    """The mesh with new vertex normals.

    Without `crease_angle` they are smooth wherever triangles share a vertex, and all else stays as it is. With it,
    the result is indexed triangles: an edge is sharp where its faces' normals differ by more than that many degrees,
    and smooth otherwise, even if its two sides have separate vertices in the same places.
    """
    triangles = triangles_of(mesh)
    if crease_angle is None:
        return dataclasses.replace(mesh, normals=vertex_normals(mesh.positions, triangles))
    least_cosine = math.cos(math.radians(values.number("crease_angle", crease_angle, 0, 180))) - 1e-6

    points = coordinates(mesh.positions)
    areas = area_vectors(points, triangles)
    faces = unit(areas.T).T.astype(np.float32, order="C")
    fans = _fans(_corner_across(same_place(mesh).take(triangles), faces, least_cosine))
    # Weighted by angle, a normal does not depend on how a flat face was cut into triangles.
    angles = _corner_angles(points, triangles, areas)
    sums = np.stack([np.bincount(fans, (angles * axis[:, None]).ravel(), len(fans)) for axis in faces])

    # The corners of one fan become one vertex, unless they differ in another attribute.
    corners = triangles.ravel()
    is_bare = mesh.uvs is None and mesh.colors is None and not mesh.attributes
    kept, indices = renumber(fans if is_bare else first_equal([fans, corners]))
    normals = unit(sums.take(fans[kept], axis=1).T, UNDEFINED)
    return pick(mesh, corners[kept], indices, "triangles", normals)


def faceted(mesh: Mesh, provoking_vertex: str = "last") -> Mesh:
    """Separate triangles in drawing order, each with its face's normal at all three corners."""
    normals = np.repeat(face_normals(mesh), 3, axis=0)
    return pick(mesh, assemble(mesh, provoking_vertex).ravel(), None, "triangles", normals)


def triangles_of(mesh: Mesh) -> Array:
    """(T, 3) vertex numbers of a mesh that has to be made of triangles."""
    values.instance("mesh", mesh, Mesh)
    if MODES[mesh.mode] != 3:
        raise RasterError(f"this needs a mesh of triangles, not one whose mode is {mesh.mode!r}")
    return assemble(mesh)


def _corner_across(triangles: Array, faces: Array, least_cosine: float) -> Array:
    """For each corner, the one at the same vertex across the edge that leaves it; itself if that edge is not smooth."""
    corner = np.arange(triangles.size, dtype=np.int32)
    following = corner.reshape(-1, 3)[:, NEXT].ravel()
    # A face with no area has no neighbours, so that those on either side of it can meet.
    ignored = np.repeat(~np.any(faces, axis=0), 3)
    # Where each side of a sheet has its own faces, four meet at an edge. A second round pairs the other two.
    for _ in range(2):
        one, other = twins(triangles, ignored)
        is_shared = np.bincount(other, minlength=1).max() > 1
        face, other_face = one // 3, other // 3
        smooth = sum(axis.take(face) * axis.take(other_face) for axis in faces) >= least_cosine
        one, other = one[smooth], other[smooth]
        corner[one], corner[other] = following[other], following[one]
        if not is_shared:
            break
        ignored[one] = ignored[other] = True
    return corner


def _fans(across: Array) -> Array:
    """Name each corner by one corner of its fan: the last of an open fan, or the lowest of a closed one.

    Each round doubles the steps taken around the vertex, so a fan of n triangles needs log n rounds.
    """
    lowest, ahead = np.arange(len(across), dtype=np.int32), across
    while True:
        lowest = np.minimum(lowest, lowest.take(ahead))
        ahead = ahead.take(ahead)
        fans = lowest.take(ahead)
        if np.array_equal(fans, fans.take(across)):
            return fans


def _corner_angles(points: Array, triangles: Array, areas: Array) -> Array:
    """(T, 3) radians. At each corner, twice the area and the edges' dot product are as the sine and the cosine."""
    angles = np.empty(triangles.shape, np.float32)
    with np.errstate(all="ignore"):
        for start in range(0, len(triangles), _CHUNK):
            chunk = slice(start, start + _CHUNK)
            corners = points.take(triangles[chunk].T, axis=1)
            edges = corners[:, NEXT] - corners
            cotangents = -(edges * edges[:, PREVIOUS]).sum(axis=0) / np.linalg.norm(areas[:, chunk], axis=0)
            angles[chunk] = np.arctan2(np.float32(1), cotangents.T.astype(np.float32))
    return np.nan_to_num(angles, copy=False)
