"""Clipping in homogeneous space, before the divide by w can turn a primitive inside out (OpenGL 3.3, section 2.19)."""

from typing import NamedTuple

import numpy as np

from raster.scene.values import Array


class ClipVertex(NamedTuple):
    """position: (x, y, z, w) in clip space. weights: of the primitive's own corners, whose mixture this vertex is."""

    position: Array
    weights: Array


def clip(corners: Array, guard_band: float = 1.0, part: list[int] | None = None) -> list[ClipVertex]:
    """What is in view of a primitive with (N, 4) corners, or of the `part` that joins some of them.

    A triangle may stick out at the sides as far as the guard band, since the rasterizer stays within the viewport.
    """
    if not np.isfinite(corners).all():
        return []
    polygon = [ClipVertex(*pair) for pair in zip(corners.astype(float), np.eye(len(corners)), strict=True)]
    polygon = polygon if part is None else [polygon[corner] for corner in part]
    g = guard_band if len(polygon) == 3 else 1.0
    # A point is inside a plane if their dot product is not negative. These are near, far, bottom, top, left and right.
    planes = np.array([(0, 0, 1, 1), (0, 0, -1, 1), (0, 1, 0, g), (0, -1, 0, g), (1, 0, 0, g), (-1, 0, 0, g)])
    if (corners @ planes.T < 0).any():  # Most primitives are wholly inside.
        for plane in planes:
            polygon = clip_against(plane, polygon)
    return polygon if all(vertex.position[3] > 0 for vertex in polygon) else []  # With w = 0, it touches the eye.


def clip_against(plane: Array, polygon: list[ClipVertex]) -> list[ClipVertex]:
    """Sutherland-Hodgman: walk round the polygon, keep each vertex inside, and add one where an edge crosses."""
    kept = []
    for i, here in enumerate(polygon):
        there = polygon[(i + 1) % len(polygon)]
        here_is_inside, there_is_inside = plane @ here.position >= 0, plane @ there.position >= 0
        if here_is_inside:
            kept.append(here)
        if here_is_inside != there_is_inside and (len(polygon) > 2 or i == 0):  # A line has no edge back.
            kept.append(crossing(plane, here, there) if here_is_inside else crossing(plane, there, here))
    return kept


def crossing(plane: Array, inner: ClipVertex, outer: ClipVertex) -> ClipVertex:
    """Where an edge crosses a plane. Two neighbours both start at its inner end, so they round alike: no cracks."""
    t = plane @ inner.position / (plane @ inner.position - plane @ outer.position)
    return ClipVertex((1 - t) * inner.position + t * outer.position, (1 - t) * inner.weights + t * outer.weights)
