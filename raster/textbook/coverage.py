"""Which samples a triangle, a line or a point covers, in exact integers (OpenGL 3.3, sections 3.4 to 3.6)."""

import math
from typing import Any, NamedTuple

import numpy as np

from raster.scene.values import Array
from raster.textbook.clipping import PIXEL, Viewport, WindowVertex

HALF = PIXEL // 2


class Samples(NamedTuple):
    """Some samples: each one's position in subpixels, and its number within its pixel."""

    x: Array
    y: Array
    number: Array

    def where(self, chosen: Array) -> "Samples":
        return Samples(self.x[chosen], self.y[chosen], self.number[chosen])

    @property
    def place(self) -> tuple[Array, Array, Array]:
        """Where they are in the framebuffer: the rows from the bottom, the columns, and their numbers."""
        return self.y // PIXEL, self.x // PIXEL, self.number


def edge(a: WindowVertex, b: WindowVertex, x: Any, y: Any) -> Any:
    """Twice the signed area of the triangle a, b, (x, y): positive where the point lies left of a -> b."""
    return (b.x - a.x) * (y - a.y) - (b.y - a.y) * (x - a.x)


def is_inside(a: WindowVertex, b: WindowVertex, samples: Samples) -> Array:
    """Which samples lie left of a -> b. The fill rule gives one exactly on the edge to left and bottom edges."""
    is_left_edge = b.y < a.y  # Counter-clockwise, a left edge runs down,
    is_bottom_edge = b.y == a.y and b.x > a.x  # and a bottom edge runs to the right.
    side = edge(a, b, samples.x, samples.y)
    return side >= 0 if is_left_edge or is_bottom_edge else side > 0


def cover_polygon(corners: list[WindowVertex], viewport: Viewport) -> Samples:
    """The samples that are inside all edges of a convex polygon whose corners run counter-clockwise."""
    samples = samples_around(corners, viewport)
    for a, b in zip(corners, corners[1:] + corners[:1], strict=True):
        samples = samples.where(is_inside(a, b, samples))
    return samples


def samples_around(corners: list[WindowVertex], viewport: Viewport, margin: int = 0) -> Samples:
    """Every sample in the corners' bounding box, and `margin` pixels around it, that the draw may change."""
    xs, ys = [corner.x // PIXEL for corner in corners], [corner.y // PIXEL for corner in corners]
    left, right = max(min(xs) - margin, viewport.columns.start), min(max(xs) + margin + 1, viewport.columns.stop)
    bottom, top = max(min(ys) - margin, viewport.rows.start), min(max(ys) + margin + 1, viewport.rows.stop)
    row, column, number = np.indices((max(top - bottom, 0), max(right - left, 0), len(viewport.samples))).reshape(3, -1)
    x, y = viewport.samples[number].T
    return Samples((left + column) * PIXEL + x, (bottom + row) * PIXEL + y, number)


def cover_point(centre: WindowVertex, size: float, viewport: Viewport) -> Samples:
    """A point is a square. Without multisampling, its side is rounded to whole pixels."""
    r = math.floor(size + 0.5) * HALF if len(viewport.samples) == 1 else round(size * HALF)
    return cover_polygon([centre.moved(x, y) for x, y in ((-r, -r), (r, -r), (r, r), (-r, r))], viewport)


def cover_line(a: WindowVertex, b: WindowVertex, width: float, viewport: Viewport) -> Samples:
    """With multisampling, a line is a rectangle. Without, it is `width` thin lines that lie a pixel apart."""
    if len(viewport.samples) > 1:
        scale = round(width * HALF) / math.hypot(b.x - a.x, b.y - a.y)
        x, y = round((a.y - b.y) * scale), round((b.x - a.x) * scale)  # half the width, to the left
        return cover_polygon([a.moved(-x, -y), b.moved(-x, -y), b.moved(x, y), a.moved(x, y)], viewport)
    count = math.floor(width + 0.5)
    samples = samples_around([a, b], viewport, margin=count)
    covered = np.zeros(len(samples.x), bool)
    for shift in range((1 - count) * HALF, count * HALF, PIXEL):
        x, y = (shift, 0) if is_steep(a, b) else (0, shift)
        covered |= exits_diamond(a.moved(x, y), b.moved(x, y), samples)
    return samples.where(covered)


def exits_diamond(a: WindowVertex, b: WindowVertex, centres: Samples) -> Array:
    """The diamond-exit rule: a line covers a pixel if it leaves the diamond |x| + |y| < 1/2 around its centre.

    So of two lines that join, only the second covers the joint. A tie goes as if the centre were a hair to the right.
    """
    steep = is_steep(a, b)
    forwards = b.y > a.y if steep else b.x > a.x
    x, y = (-HALF if forwards else HALF, 0) if steep else (0, HALF if forwards else -HALF)  # half a pixel to the left
    is_met = is_inside(a.moved(-x, -y), b.moved(-x, -y), centres) & is_inside(b.moved(x, y), a.moved(x, y), centres)

    def has_left(end: WindowVertex) -> Array:
        dx, dy = end.x - centres.x, end.y - centres.y
        is_in_diamond = abs(dx) + abs(dy) - (dx > 0) < HALF
        return (((dy if steep else dx) > 0) == forwards) & ~is_in_diamond

    return is_met & ~has_left(a) & has_left(b)


def is_steep(a: WindowVertex, b: WindowVertex) -> bool:
    return abs(b.y - a.y) > abs(b.x - a.x)
