"""Quads, quad strips and polygons as triangles, or as their outlines."""

from dataclasses import dataclass

import numpy as np

from raster.scene.mesh import RESTART, Mesh
from raster.scene.values import Array


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class QuadMesh(Mesh):
    """OpenGL leaves open along which diagonal a quad is split, and llvmpipe takes the other when it has to clip.

    other_indices: the same primitives with the other diagonals. The two triangles of a quad follow each other.
    """

    other_indices: Array


def triangles(mode: str, indices: Array, is_flat: bool) -> tuple[Array, Array | None]:
    """The triangles' indices, and those with the other diagonals if a driver has that choice.

    Flat shading takes its colour from a quad's last vertex and a polygon's first, so that has to end each triangle.
    """
    rings = _rings(mode, indices)
    if mode == "polygon":
        fans = (ring[:, [(index, index + 1, 0) for index in range(1, ring.size - 1)]].ravel() for ring in rings)
        return np.concatenate([indices[:0], *fans]), None
    quads = np.concatenate(rings)
    splits = [quads[:, corners].ravel() for corners in ((0, 1, 3, 1, 2, 3), (0, 1, 2, 3, 0, 2))]
    first, other = splits if mode == "quads" else splits[::-1]
    return first, None if is_flat else other


def outlines(mode: str, indices: Array) -> Array:
    edges = (np.stack([rings, np.roll(rings, -1, axis=1)], axis=2).ravel() for rings in _rings(mode, indices))
    return np.concatenate([indices[:0], *edges])


def _rings(mode: str, indices: Array) -> list[Array]:
    """For each run of indices between restarts, its polygons as rows of corners in order around them."""
    rings = []
    for run in np.split(indices, np.flatnonzero(indices == RESTART)):
        run = run[run != RESTART]
        if mode == "quads":
            rings.append(run[: len(run) // 4 * 4].reshape(-1, 4))
        elif mode == "quad_strip":
            rings.append(run[np.arange(0, len(run) - 3, 2)[:, None] + (0, 1, 3, 2)])
        elif len(run) >= 3:
            rings.append(run[None])
    return rings
