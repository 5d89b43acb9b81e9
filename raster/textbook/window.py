"""The perspective divide, the viewport transform and snapping to subpixels (OpenGL 3.3, section 2.13)."""

import math
from typing import NamedTuple

import numpy as np

from raster.scene.scene import SAMPLE_POSITIONS, Scene
from raster.scene.state import State, window_rectangle
from raster.scene.values import Array
from raster.textbook.clipping import ClipVertex

PIXEL = 256  # subpixels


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
    half_width, half_height, vertices = viewport.width / 2, viewport.height / 2, []
    for position, weights in polygon:
        x, y, z, w = position.astype(np.float32)
        ndc_x, ndc_y, ndc_z = x * (1 / w), y * (1 / w), z * (1 / w)
        if not max(abs(ndc_x), abs(ndc_y)) < 2 * viewport.guard_band:  # Its numbers were beyond a float's precision.
            return []
        window_x = ndc_x * half_width + (viewport.x + half_width)
        window_y = ndc_y * half_height + (viewport.y + half_height)
        depth = float(ndc_z * 0.5 + 0.5)
        vertices.append(WindowVertex(round(window_x * PIXEL), round(window_y * PIXEL), depth, float(w), weights))
    return vertices
