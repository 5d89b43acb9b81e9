"""The edges of triangles. Half-edge 3t + k runs from corner k of triangle t to its next corner."""

import numpy as np

from raster.geometry.vertices import first_equal
from raster.scene.values import Array

NEXT, PREVIOUS = [1, 2, 0], [2, 0, 1]


def twins(triangles: Array, ignored: Array | None = None) -> tuple[Array, Array]:
    """Pairs of half-edges that join the same two vertices in opposite directions, as those of neighbours do.

    ignored: (3 T,) flags of half-edges that are left out of the pairing.
    """
    first = _first_on_edge(triangles, ignored)
    tails = triangles.ravel()
    one = np.flatnonzero(tails != tails.take(first))
    return one, first[one]


def count_open(triangles: Array) -> int:
    """The number of edges that only one triangle has. Triangles that use a vertex twice do not count."""
    proper = triangles[~repeats_vertex(triangles)]
    return int((np.bincount(_first_on_edge(proper, None)) == 1).sum())


def repeats_vertex(triangles: Array) -> Array:
    a, b, c = triangles.T
    return (a == b) | (b == c) | (c == a)


def _first_on_edge(triangles: Array, ignored: Array | None) -> Array:
    tails, heads = triangles.ravel(), triangles[:, NEXT].ravel()
    lower = np.minimum(tails, heads)
    if ignored is not None:
        alone = np.flatnonzero(ignored)
        lower[alone] = ~alone
    return first_equal([lower, np.maximum(tails, heads)])
