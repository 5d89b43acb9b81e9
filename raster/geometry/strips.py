"""Triangles joined into strips, where each vertex after the first two makes one more triangle."""

import numpy as np

from raster.geometry.edges import NEXT, PREVIOUS, twins
from raster.scene.mesh import RESTART
from raster.scene.values import Array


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
