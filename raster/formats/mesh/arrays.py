"""From the arrays of a file, where each attribute may have indices of its own, to meshes with one index buffer."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from raster import limits
from raster.geometry.transforms import translate
from raster.geometry.vertices import bit_columns, first_equal, renumber, used_vertices
from raster.scene import values
from raster.scene.mesh import Mesh
from raster.scene.values import IDENTITY, Array

FARTHEST = 1000.0  # times its own size from the origin; beyond it, float32 would blur a mesh
SIZES = (1e-9, 1e9)  # Outside these, products of float32 coordinates vanish or overflow.
_SAMPLES = 1024


class Attribute(NamedTuple):
    """An attribute: its rows, and the row that each corner uses. Without `index`, that is the position's row."""

    rows: Array
    index: Array | None = None  # type: ignore[assignment]


def corner_attribute(rows: Array, index: Array | slice) -> Attribute:
    """Rows that were stored with faces or their corners. Equal ones count as one, so that vertices stay shared."""
    rows = rows.astype(np.float32, copy=False)
    return Attribute(rows, first_equal(bit_columns(rows))[index])


def build_mesh(positions: Array, corners: Array | None, mode: str, attributes: Mapping[str, Attribute]) -> Mesh:
    """A mesh of the vertices that `corners` use, or of all. `attributes` holds normals, uvs, colors and others.

    The vertices keep their order. One whose corners differ in an attribute is copied, and the copies come last.
    """
    # For each attribute, and under None for the positions: the row that each vertex takes, or None for its own.
    sources: dict[str | None, Array | None] = {None: None}
    if corners is not None:
        limits.check(len(corners), 3 * limits.PRIMITIVES, "corners")
        indexed = {name: index for name, (_, index) in attributes.items() if index is not None}
        indexed = {name: index for name, index in indexed.items() if not np.array_equal(index, corners)}
        sources[None], corners = used_vertices(corners, len(positions))
        for name, index in indexed.items():
            count = len(positions if (so_far := sources[None]) is None else so_far)
            originals, rows, corners = split_vertices(corners, index, count)
            sources = {key: originals if old is None else old[originals] for key, old in sources.items()}
            sources[name] = rows
    buffers = {
        name: _buffer(attribute.rows, sources.get(name, sources[None])) for name, attribute in attributes.items()
    }
    positions = _buffer(positions, sources[None])
    buffers = {name: rows[: len(positions)] if len(rows) > len(positions) else rows for name, rows in buffers.items()}
    normals, uvs, colors = (buffers.pop(name, None) for name in ("normals", "uvs", "colors"))
    indices = None if corners is None else _read_only(corners)
    return Mesh(positions, indices, normals, uvs, colors, mode, attributes=buffers)


def build_cloud(positions: Array, attributes: Mapping[str, Attribute]) -> Mesh:
    """Points. A scanner writes NaN where it saw nothing."""
    seen = None if np.isfinite(positions).all() else np.flatnonzero(np.isfinite(positions).all(axis=1))
    return build_mesh(positions, seen, "points", attributes)


def split_vertices(corners: Array, keys: Array, count: int) -> tuple[Array, Array, Array]:
    """A vertex for each pair of vertex and key. Returns each one's old vertex, its key, and the new corners."""
    key_of = np.zeros(count, keys.dtype)
    key_of[corners] = keys
    others = np.flatnonzero(key_of[corners] != keys).astype(np.int32)
    originals = np.arange(count, dtype=np.int32)
    if len(others) == 0:
        return originals, key_of, corners
    kept, places = renumber(first_equal([corners[others], keys[others]]))
    copies, result = others[kept], corners.copy()
    result[others] = count + places
    return np.append(originals, corners[copies]), np.append(key_of, keys[copies]), result


def _buffer(rows: Array, source: Array | None) -> Array:
    return _read_only(rows if source is None else rows.take(source, axis=0))


def _read_only(array: Array) -> Array:
    """A mesh shares a read-only array instead of copying it."""
    array.flags.writeable = False
    return array


def usable_normals(normals: Array) -> Array | None:
    """Some programs write zeros, or NaN, instead of normals that they never computed."""
    normals = finite(normals)
    return normals if normals[:_SAMPLES].any() or normals.any() else None


def finite(rows: Array) -> Array:
    """float32, with zeros for whatever is not finite."""
    rows = rows.astype(np.float32, copy=False)
    return rows if np.isfinite(rows).all() else np.nan_to_num(rows, posinf=0, neginf=0)


def to_float32(positions: Array, corners: Array | None = None) -> tuple[Array, Array]:
    """Positions (N, 3) as float32, and the transform that puts them where the file has them.

    That is the identity, unless the positions that `corners` use are too far out, too small or too large for float32.
    """
    limits.check(len(positions), limits.VERTICES, "vertices")
    if corners is None and (origin := _map_origin(positions)) is not None:
        positions, transform = to_float32(positions - origin, np.arange(len(positions)))
        return positions, values.frozen(translate(origin) @ transform, np.float64)
    used = np.arange(len(positions)) if corners is None else corners
    # A few vertices are enough to show that a mesh is ordinary, as nearly all are.
    for step in (len(used) // _SAMPLES + 1, 1):
        centre, size = _extent(positions[used[::step]])
        is_near, fits = np.abs(centre).max() <= FARTHEST * size, SIZES[0] <= size <= SIZES[1]
        if is_near and fits:
            return positions.astype(np.float32, copy=False), IDENTITY
    if size == 0:
        if np.abs(centre).max() <= SIZES[1]:
            return positions.astype(np.float32, copy=False), IDENTITY
        fits = True
    factor = 1.0 if fits else math.ldexp(0.5, math.frexp(size)[1])  # Scaling by a power of two is exact.
    transform = np.diag([factor, factor, factor, 1.0])
    transform[:3, 3] = 0 if is_near else centre
    return ((positions - transform[:3, 3]) / factor).astype(np.float32), values.frozen(transform, np.float64)


def _map_origin(positions: Array) -> Array | None:
    """The middle of points at map coordinates, where float32 would merge neighbours. Outliers do not move it."""
    sample = positions[:: len(positions) // _SAMPLES + 1]
    sample = np.sort(sample[np.isfinite(sample).all(axis=1)], axis=0)
    if positions.dtype == np.float32 or len(sample) < 2:
        return None
    low, middle, high = sample[[len(sample) // 10, len(sample) // 2, -1 - len(sample) // 10]].astype(np.float64)
    return middle if max(1e4, 16 * (high - low).max()) < np.abs(middle).max() < SIZES[1] else None


def _extent(points: Array) -> tuple[Array, float]:
    """The centre and the longest half side of the box around the finite points."""
    points = points[np.isfinite(points).all(axis=1)].astype(np.float64)
    if len(points) == 0:
        return np.zeros(3), 0.0
    low, high = points.min(axis=0) / 2, points.max(axis=0) / 2
    return low + high, float((high - low).max())
