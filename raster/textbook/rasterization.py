"""Culling, and turning what is left of a primitive into fragments (OpenGL 3.3, chapter 3)."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from raster.scene.state import State
from raster.scene.values import Array
from raster.textbook.clipping import PIXEL, Viewport, WindowVertex, clip, to_window
from raster.textbook.coverage import cover_line, cover_point, cover_polygon, edge, is_steep
from raster.textbook.interpolation import Fragments, depth_slopes, triangle_gradient

Polygon = list[WindowVertex]
PARTS = {"line": [[2, 0], [0, 1], [1, 2]], "point": [[0], [1], [2]]}  # of a triangle, by its polygon mode


def fan(polygon: Polygon) -> list[Polygon]:
    """A convex polygon as triangles that share its first corner."""
    return [[polygon[0], b, c] for b, c in pairwise(polygon[1:])]


def area(polygon: Polygon) -> int:
    """Twice the area: positive if the corners run counter-clockwise."""
    return sum(edge(a, b, c.x, c.y) for a, b, c in fan(polygon))


def is_front_facing(polygon: Polygon, state: State) -> bool:
    return len(polygon) < 3 or (area(polygon) > 0) == (state.front_face == "ccw")  # Lines and points always are.


def is_culled(polygon: Polygon, state: State) -> bool:
    return len(polygon) >= 3 and state.cull in ("both", "front" if is_front_facing(polygon, state) else "back")


def rasterize(polygon: Polygon, corners: Array, state: State, viewport: Viewport) -> Iterator[Fragments]:
    """The fragments of each piece of a clipped primitive. `corners` are its clip positions before clipping."""
    if len(polygon) < 3:
        pieces = [(polygon, 0.0)]
    elif state.polygon_mode == "fill":  # Snapping may have turned a sliver of the fan over.
        triangles = [each for each in fan(polygon) if area(each) * area(polygon) > 0]
        pieces = [(triangle, polygon_offset(triangle, state)) for triangle in triangles]
    else:  # The triangle's own edges or corners, and none that clipping added.
        offset = polygon_offset(max(fan(polygon), key=lambda triangle: abs(area(triangle))), state)
        pieces = [(to_window(clip(corners, part=part), viewport), offset) for part in PARTS[state.polygon_mode]]
    for piece, offset in pieces:
        if (fragments := rasterize_piece(piece, offset, state, viewport)) and len(fragments.samples.x):
            yield fragments


def rasterize_piece(piece: Polygon, offset: float, state: State, viewport: Viewport) -> Fragments | None:
    match piece:
        case [a, b, c]:
            samples = cover_polygon([a, b, c] if area(piece) > 0 else [a, c, b], viewport)
            return Fragments(samples, piece, triangle_gradient(a, b, c), offset)
        case [a, b] if (a.x, a.y) != (b.x, b.y):
            along = np.array([b.x - a.x, b.y - a.y])
            if len(viewport.samples) == 1:  # Without multisampling, its values change along its major axis only.
                along[0 if is_steep(a, b) else 1] = 0
            gradient = np.outer(along / (along @ along) * PIXEL, (-1, 1))
            return Fragments(cover_line(a, b, state.line_width, viewport), piece, gradient, offset)
        case [a]:
            return Fragments(cover_point(a, state.point_size, viewport), piece, np.zeros((2, 1)), offset)
    return None


def polygon_offset(triangle: Polygon, state: State) -> float:
    """factor x the triangle's steepest slope in depth + units x the depth buffer's resolution there (section 3.6.4)."""
    factor, units = state.polygon_offset
    if not factor and not units:
        return 0.0
    slope = abs(depth_slopes(triangle, triangle_gradient(*triangle))).max() if area(triangle) else 0.0
    return factor * slope + units * float(np.spacing(np.float32(max(corner.depth for corner in triangle))))
