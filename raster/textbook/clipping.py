"""From clip space to the window: clipping, and only then the divide by w (OpenGL 3.3, sections 2.19 and 2.13)."""

import math
from typing import NamedTuple

import numpy as np

from raster.scene.scene import SAMPLE_POSITIONS, Scene
from raster.scene.state import State, window_rectangle
from raster.scene.values import Array

PIXEL = 256  # subpixels


class ClipVertex(NamedTuple):
    """position: (x, y, z, w) in clip space. weights: of the primitive's own corners, whose mixture this vertex is."""

    position: Array
    weights: Array


def clip(corners: Array, guard_band: float = 1.0, part: list[int] | None = None) -> list[ClipVertex]:
    """What is in view of a primitive with (N, 4) corners, or of the `part` that joins some of them."""
    if not np.isfinite(corners).all():
        return []
    polygon = [ClipVertex(*pair) for pair in zip(corners.astype(float), np.eye(len(corners)), strict=True)]
    polygon = polygon if part is None else [polygon[corner] for corner in part]
    g = guard_band if len(polygon) == 3 else 1.0  # A triangle may stick out: the rasterizer stays in the viewport.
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


class Viewport(NamedTuple):
    """Where a draw goes, in pixels from the bottom left corner of the picture."""

    x: int
    y: int
    width: int
    height: int
    columns: range  # the pixels that are in the picture, the viewport and the scissor rectangle at once
    rows: range
    samples: Array  # (S, 2): where a pixel's samples lie within it, in subpixels
    guard_band: float  # so many viewports wide, a float32 still resolves a subpixel


class WindowVertex(NamedTuple):
    """x and y in whole subpixels, with y up; depth in 0..1; and the w and the weights of its `ClipVertex`."""

    x: int
    y: int
    depth: float
    w: float
    weights: Array

    def moved(self, x: int, y: int) -> "WindowVertex":
        return self._replace(x=self.x + x, y=self.y + y)


def viewport_of(scene: Scene, state: State) -> Viewport:
    x, y, width, height = window_rectangle(state.viewport, scene.size)
    boxes = np.array([window_rectangle(box, scene.size) for box in (None, state.viewport, state.scissor)])
    (left, bottom), (right, top) = boxes[:, :2].max(axis=0), (boxes[:, :2] + boxes[:, 2:]).min(axis=0)
    samples = (np.array(SAMPLE_POSITIONS[scene.samples]) * PIXEL).astype(int)
    guard_band = 2.0 ** math.floor(math.log2(32_768 / max(width, height)))
    return Viewport(x, y, width, height, range(left, right), range(bottom, top), samples, guard_band)


def to_window(polygon: list[ClipVertex], viewport: Viewport) -> list[WindowVertex]:
    """Divide by w, stretch -1..1 over the viewport, and snap to whole subpixels."""
    one, half, half_width, half_height = np.array([1, 0.5, viewport.width / 2, viewport.height / 2], np.float32)
    vertices = []
    for position, weights in polygon:
        x, y, z, w = position.astype(np.float32)  # As on a GPU. NumPy 1 would widen it if a Python number took part.
        ndc_x, ndc_y, ndc_z = x * (one / w), y * (one / w), z * (one / w)
        if not max(abs(ndc_x), abs(ndc_y)) < 2 * viewport.guard_band:  # Its numbers were beyond a float's precision.
            return []
        window_x = ndc_x * half_width + np.float32(viewport.x + half_width)
        window_y = ndc_y * half_height + np.float32(viewport.y + half_height)
        depth = float(ndc_z * half + half)
        vertices.append(WindowVertex(round(window_x * PIXEL), round(window_y * PIXEL), depth, float(w), weights))
    return vertices
