"""Polygons as triangles, and polylines as segments. Both come as one flat list of corners and the size of each."""

import numpy as np

from raster.formats.mesh import sampling
from raster.formats.mesh.double_faces import place_keys
from raster.geometry.vertices import first_equal
from raster.scene.values import Array

BLOCK = 1 << 15  # Polygons that are examined at a time, which bounds the memory.


def runs(firsts: Array, sizes: Array) -> Array:
    """The ranges firsts[i]..firsts[i] + sizes[i], one after the other."""
    return np.repeat(firsts - (np.cumsum(sizes) - sizes), sizes) + np.arange(sizes.sum())


def polygon_of(sizes: Array, corner: int) -> int:
    """The polygon that an index into the list of corners belongs to."""
    return int(np.searchsorted(np.cumsum(sizes), corner, side="right"))


def per_corner(values: Array, sizes: Array, corners: int) -> Array:
    """A value of each polygon or polyline, repeated for every corner of the primitives that it is split into."""
    return np.repeat(values, corners * np.maximum(sizes - (corners - 1), 0), axis=0)


def segments(sizes: Array) -> Array:
    """Indices into the list of corners, two for each segment."""
    starts = runs(np.cumsum(sizes) - sizes, np.maximum(sizes - 1, 0))
    return np.column_stack([starts, starts + 1]).reshape(-1)


def triangulate(positions: Array, corners: Array, sizes: Array) -> Array | slice:
    """Indices into the list of corners, three for each triangle.

    A polygon of n corners gives n - 2 triangles with its own winding, and the polygons keep their order.
    """
    if (sizes == 3).all():
        return slice(None)
    firsts = np.cumsum(sizes) - sizes
    blocks = (slice(start, start + BLOCK) for start in range(0, len(sizes), BLOCK))
    order = _twins_aligned(positions, corners, firsts, sizes)
    corners = corners if order is None else corners[order]
    places = np.concatenate([_triangulate(positions, corners, firsts[at], sizes[at]) for at in blocks]).reshape(-1)
    return places if order is None else order[places]


def _twins_aligned(positions: Array, corners: Array, firsts: Array, sizes: Array) -> Array | None:
    """The corners in an order in which a polygon that is stored twice begins at the same point both times.

    Its two sides are then cut along the same diagonals. None if no polygon is stored twice.
    """
    polygons = np.flatnonzero(sizes > 3)
    sample = sampling.scattered(len(polygons), sampling.pair_rate(len(polygons)))
    is_among_others = len(sample) < len(polygons)
    if is_among_others:
        large = sampling.outsized(positions, corners[firsts[polygons, None] + np.arange(2)])
        sample = sampling.distinct(sample, sampling.with_neighbours(large, len(polygons)))
    for chosen in (polygons[sample], polygons)[: 1 + is_among_others]:
        places, starts = runs(firsts[chosen], sizes[chosen]), np.cumsum(sizes[chosen]) - sizes[chosen]
        keys = place_keys(positions.take(corners[places], axis=0))
        first = first_equal([np.add.reduceat(keys, starts)]) if len(chosen) else chosen
        if not (is_twin := np.bincount(first).take(first) > 1).any():
            return None
    lowest = np.flatnonzero(keys == np.repeat(np.minimum.reduceat(keys, starts), sizes[chosen]))
    turns: Array = (lowest[np.searchsorted(lowest, starts)] - starts) * is_twin
    origins, counts = np.repeat(firsts[chosen], sizes[chosen]), np.repeat(sizes[chosen], sizes[chosen])
    order = np.arange(len(corners))
    order[places] = origins + (places - origins + np.repeat(turns, sizes[chosen])) % counts
    return order


def _triangulate(positions: Array, corners: Array, firsts: Array, sizes: Array) -> Array:
    """A fan is correct if all its triangles face the way that the polygon does. Other polygons are concave."""
    firsts, sizes = firsts[sizes >= 3], sizes[sizes >= 3]
    if len(sizes) == 0:
        return np.empty((0, 3), np.int32)
    counts = sizes - 2
    rows = np.cumsum(counts) - counts
    seconds = runs(firsts + 1, counts)
    fans = np.column_stack([np.repeat(firsts, counts), seconds, seconds + 1])
    a, b, c = (np.take(positions, corners.take(column), axis=0).T.astype(np.float64, order="C") for column in fans.T)
    b -= a
    c -= a
    facing = np.column_stack([b[i] * c[j] - b[j] * c[i] for i, j in ((1, 2), (2, 0), (0, 1))])
    normals = np.add.reduceat(facing, rows)
    folded = np.logical_or.reduceat(np.einsum("ij,ij->i", facing, np.repeat(normals, counts, axis=0)) < 0, rows)

    quads = folded & (sizes == 4)  # The other diagonal lies inside.
    fans[rows[quads]] = firsts[quads, None] + (1, 2, 3)
    fans[rows[quads] + 1] = firsts[quads, None] + (1, 3, 0)
    for polygon in np.flatnonzero(folded & (sizes > 4) & np.isfinite(normals).all(axis=1)):
        first, row = firsts[polygon], rows[polygon]
        outline = positions[corners[first : first + sizes[polygon]]]
        fans[row : row + counts[polygon]] = first + _clip_ears(outline, normals[polygon])
    return fans.astype(np.int32)


def _clip_ears(outline: Array, normal: Array) -> Array:
    """The n - 2 triangles of a concave outline (n, 3). Corners that add no area yield triangles without area."""
    import mapbox_earcut

    axis = int(np.abs(normal).argmax())
    flat = np.ascontiguousarray(outline[:, [(axis + 1) % 3, (axis + 2) % 3]], np.float64)
    ears = mapbox_earcut.triangulate_float64(flat, np.array([len(flat)], np.uint32)).reshape(-1, 3)[: len(flat) - 2]
    u, v = flat[ears[:, 1]] - flat[ears[:, 0]], flat[ears[:, 2]] - flat[ears[:, 0]]
    backwards = (u[:, 0] * v[:, 1] - u[:, 1] * v[:, 0]) * normal[axis] < 0
    triangles = np.zeros((len(flat) - 2, 3), np.int64)
    triangles[: len(ears)] = np.where(backwards[:, None], ears[:, ::-1], ears)
    return triangles
