"""Normals for triangles that have none: smooth on a scan or a sculpture, and creased on a box or a machine part."""

import math
from typing import NamedTuple

import numpy as np

from raster.formats.mesh import sampling
from raster.formats.mesh.arrays import Attribute, build_mesh, corner_attribute
from raster.formats.mesh.double_faces import find_doubled
from raster.geometry.normals import area_vectors, vertex_normals, with_normals
from raster.geometry.vertices import bit_columns, coordinates, first_equal, renumber, unit, used_vertices
from raster.scene.mesh import Mesh
from raster.scene.values import Array

CREASE_ANGLE = 35.0  # degrees; where a surface without normals is taken to have a sharp edge
# Distances between a face's unit normal and a vertex's.
_DEVIATING = 2 * math.sin(math.radians(30) / 2)
_NEAR_CREASE = 2 * math.sin(math.radians(CREASE_ANGLE / 2) / 2)  # One of two faces at a crease is this far, or more.
_PLANAR = 3e-4
_RUNS, _RUN = 8, 512  # a large mesh's sample: runs of triangles that are stored together
_CHUNK = 16_384


class _Fit(NamedTuple):
    """How smooth normals fit the faces."""

    normals: Array  # (N, 3)
    areas: Array  # (T,)
    errors: Array  # (3, T): at each corner, the distance between the vertex's normal and the face's

    def is_faceted(self, parts: Array | None = None) -> Array:
        """For each part: whether smooth normals would be wrong on much of it, or it is mostly planes that meet."""
        parts = np.zeros(len(self.areas), np.intp) if parts is None else parts
        worst = self.errors.max(axis=0)
        area, count = np.bincount(parts, self.areas), np.bincount(parts)
        deviates = worst > _DEVIATING
        deviating, planar = np.bincount(parts, deviates), np.bincount(parts, self.areas * (worst < _PLANAR))
        is_mostly_wrong = (np.bincount(parts, self.areas * deviates) > 0.2 * area) | (deviating > 0.4 * count)
        return is_mostly_wrong | ((planar > 0.5 * area) & (deviating > 0))


def implied_normals(positions: Array, corners: Array, *, has_seams: bool) -> Attribute | None:
    """Normals for triangles that have none, or None if the renderer's default smooth normals are right.

    They are wrong for a faceted part, for faces that are stored once for each side, and across seams, where two patches
    have their own vertices in the same places. `has_seams` says that vertices are about to be copied for the sake of a
    texture or a material.
    """
    triangles = corners.reshape(-1, 3)
    if len(triangles) == 0:
        return None
    if _has_duplicates(positions, len(triangles)) or find_doubled([(positions, triangles)], seek_large=False):
        return _creased(positions, triangles)
    if len(triangles) > sampling.WHOLE and not _may_be_faceted(positions, triangles):
        return Attribute(vertex_normals(positions, triangles)) if has_seams else None
    fit = _fit(positions, triangles)
    if fit.is_faceted()[0]:
        return _creased(positions, triangles, fit)
    if (fit.errors > _DEVIATING).any():
        parts = _connected_parts(triangles, len(positions))
        if (is_faceted := fit.is_faceted(parts).take(parts)).any():
            return _with_creases(positions, triangles, fit, is_faceted)
    return Attribute(fit.normals) if has_seams else None


def machined_normals(positions: Array, corners: Array) -> Attribute:
    """Normals that are sharp at every crease, for formats of CAD and printing."""
    triangles = corners.reshape(-1, 3)
    is_welded = len(triangles) > sampling.WHOLE and not _has_duplicates(positions, len(triangles))
    return _creased(positions, triangles, _fit(positions, triangles) if is_welded else None)


def welded_facets(positions: Array, colors: Array | None = None) -> Mesh:
    """Separate triangles (3T, 3), with a colour each or without, as a mesh that is smooth except at its sharp edges."""
    kept, corners = renumber(first_equal(bit_columns(positions)))
    positions, triangles = positions.take(kept, axis=0), corners.reshape(-1, 3)
    attributes = {} if colors is None else {"colors": corner_attribute(colors, np.arange(len(corners)) // 3)}
    if len(triangles) <= sampling.WHOLE:
        return with_normals(build_mesh(positions, corners, "triangles", attributes), crease_angle=CREASE_ANGLE)
    normals = _with_creases(positions, triangles, _fit(positions, triangles))
    return build_mesh(positions, corners, "triangles", attributes | {"normals": normals})


def _has_duplicates(positions: Array, triangles: int) -> bool:
    """In a large mesh, a sample shows them if they are many. A seam or two does not show on so fine a surface."""
    if triangles > sampling.WHOLE:
        positions = positions.take(sampling.scattered(len(positions), 16 / math.sqrt(len(positions))), axis=0)
    repeats = np.count_nonzero(first_equal(bit_columns(positions)) != np.arange(len(positions)))
    return bool(repeats > (8 if triangles > sampling.WHOLE else 0))


def _may_be_faceted(positions: Array, triangles: Array) -> bool:
    """Whether some runs of triangles, or the largest ones with their neighbours, are faceted or lie in planes."""
    count = len(triangles)
    runs = np.arange(_RUNS)[:, None] * (count - _RUN) // (_RUNS - 1) + np.arange(_RUN)
    for sample in (runs.ravel(), sampling.with_neighbours(sampling.outsized(positions, triangles), count)):
        if len(sample) == 0:
            continue
        used, corners = np.unique(triangles[sample], return_inverse=True)
        fit = _fit(positions[used], corners := corners.reshape(-1, 3))
        is_planar = fit.errors.max(axis=0) < _PLANAR
        if fit.is_faceted()[0] or (is_planar.mean() > 0.5 and np.ptp(fit.normals, axis=0).max() > _DEVIATING):
            return True
        # By Euler's formula, a part with so many triangles is a whole solid, and no scrap of a larger surface.
        parts, part_of = _connected_parts(corners, len(used)), np.zeros(len(used), np.intp)
        part_of[corners] = parts[:, None]
        if (fit.is_faceted(parts) & (np.bincount(parts) >= 2 * np.bincount(part_of) - 4)).any():
            return True
    return False


def _fit(positions: Array, triangles: Array) -> _Fit:
    faces = area_vectors(coordinates(positions), triangles)
    normals = vertex_normals(positions, triangles, faces)
    areas, errors = np.sqrt(np.einsum("ij,ij->j", faces, faces)), np.empty((3, len(triangles)), np.float32)
    for start in range(0, len(triangles), _CHUNK):
        chunk = slice(start, start + _CHUNK)
        own = unit(faces[:, chunk].T).astype(np.float32, order="C")
        for corner, vertices in enumerate(triangles[chunk].T):
            differences = normals.take(vertices, axis=0) - own
            differences *= differences
            errors[corner, chunk] = np.sqrt(differences[:, 0] + differences[:, 1] + differences[:, 2])
    errors[:, areas == 0] = 0
    return _Fit(normals, areas, errors)


def _creased(positions: Array, triangles: Array, fit: _Fit | None = None) -> Attribute:
    """Sharp at every crease, and smooth across seams. With a `fit`, there are no seams."""
    if len(triangles) <= sampling.WHOLE:
        return _exactly_creased(positions, triangles)
    if fit is not None:
        return _with_creases(positions, triangles, fit)
    kept, places = renumber(first_equal(bit_columns(positions)))
    positions, triangles = positions.take(kept, axis=0), places.take(triangles)
    rows, index = _with_creases(positions, triangles, _fit(positions, triangles))
    return Attribute(rows, triangles.ravel() if index is None else index)


def _exactly_creased(positions: Array, triangles: Array) -> Attribute:
    creased = with_normals(Mesh(positions, triangles), crease_angle=CREASE_ANGLE)
    assert creased.normals is not None
    return Attribute(creased.normals, creased.indices)


def _with_creases(positions: Array, triangles: Array, fit: _Fit, chosen: Array | bool = True) -> Attribute:
    """Smooth normals, except at the creases of the chosen triangles. Only their surroundings are searched."""
    may_be_sharp = np.zeros(len(positions), bool)
    may_be_sharp[triangles.T[(fit.errors > _NEAR_CREASE) & chosen]] = True
    if not may_be_sharp.any():
        return Attribute(fit.normals)
    is_sharp = may_be_sharp.take(triangles)
    near = np.flatnonzero(is_sharp[:, 0] | is_sharp[:, 1] | is_sharp[:, 2])
    used, corners = used_vertices(triangles[near].ravel(), len(positions))
    rows, own = _exactly_creased(positions if used is None else positions[used], corners.reshape(-1, 3))
    assert own is not None
    index = triangles.astype(np.int32)
    index[near] = np.where(is_sharp[near], len(positions) + own.reshape(-1, 3), index[near])
    return Attribute(np.concatenate([fit.normals, rows]), index.ravel())


def _connected_parts(triangles: Array, count: int) -> Array:
    """(T,): the lowest vertex of each triangle's part. Each round joins every part to a lower neighbour."""
    roots = np.arange(count, dtype=np.int32)
    one, other = triangles[:, :2].ravel(), triangles[:, 1:].ravel()
    while len(one):
        np.minimum.at(roots, np.maximum(one, other), np.minimum(one, other).astype(np.int32))
        while not np.array_equal(jumped := roots.take(roots), roots):
            roots = jumped
        one, other = roots.take(one), roots.take(other)
        one, other = one[one != other], other[one != other]
    return roots.take(triangles[:, 0])
