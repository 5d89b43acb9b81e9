"""The values between a primitive's corners (OpenGL 3.3, equations 3.9 and 3.10)."""

from typing import NamedTuple

import numpy as np

from raster.scene.scene import Node
from raster.scene.values import Array
from raster.textbook.clipping import PIXEL, WindowVertex
from raster.textbook.coverage import Samples, edge


class Fragments(NamedTuple):
    """The samples that one triangle, line or point covers, and what is needed to interpolate there."""

    samples: Samples
    corners: list[WindowVertex]
    gradient: Array  # (2, corners): how each corner's weight grows with a step of a pixel to the right, and upwards
    depth_offset: float


def triangle_gradient(a: WindowVertex, b: WindowVertex, c: WindowVertex) -> Array:
    """The weight of a is edge(b, c, p) / edge(a, b, c), and so on. An edge function is linear: these are the slopes."""
    along_x, along_y = (b.y - c.y, c.y - a.y, a.y - b.y), (c.x - b.x, a.x - c.x, b.x - a.x)
    return np.array([along_x, along_y]) * (PIXEL / edge(a, b, c.x, c.y))


def screen_weights(fragments: Fragments, column: Array, row: Array) -> Array:
    """(N, corners) barycentric weights at the centres of pixels. At the first corner, they are (1, 0, 0)."""
    first = fragments.corners[0]
    weights = np.column_stack([column + 0.5 - first.x / PIXEL, row + 0.5 - first.y / PIXEL]) @ fragments.gradient
    weights[:, 0] += 1
    return weights


def perspective_weights(fragments: Fragments, column: Array, row: Array) -> Array:
    """The weights in space, and not on the screen: each is divided by its corner's w, and the sum scaled back to 1."""
    weights = screen_weights(fragments, column, row) / [corner.w for corner in fragments.corners]
    weights /= weights.sum(axis=1, keepdims=True)
    return weights @ [corner.weights for corner in fragments.corners]  # from clipped corners to the primitive's own


def interpolate(values: Array, weights: Array, w: Array, node: Node) -> Array:
    """Mix the corners' values by perspective weights, unless the node's material asks for another interpolation."""
    if node.material.interpolation == "flat":
        return np.tile(values[0 if node.state.provoking_vertex == "first" else -1], (len(weights), 1))
    if node.material.interpolation == "screen":  # Multiplying by w undoes the correction for perspective.
        return (weights * w) @ values / (weights @ w)[:, None]
    return weights @ values


def depth_slopes(corners: list[WindowVertex], gradient: Array) -> Array:
    """The change in depth with a step of one pixel to the right, and upwards."""
    return gradient @ [corner.depth - corners[0].depth for corner in corners]


def interpolate_depth(fragments: Fragments) -> Array:
    """The depth at each sample, in float32. After the divide, depth is linear on the screen, so it is a plane."""
    first, samples = fragments.corners[0], fragments.samples
    dz_dx, dz_dy = depth_slopes(fragments.corners, fragments.gradient).astype(np.float32)
    dx, dy = np.array([samples.x - first.x, samples.y - first.y], np.float32) / PIXEL
    return (dx * dz_dx + dy * dz_dy + first.depth + np.float32(fragments.depth_offset)).clip(0, 1)
