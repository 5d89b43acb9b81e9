"""Each output of a frame as a picture to look at. Pixels where nothing was drawn are black."""

from collections.abc import Callable

import numpy as np

from raster.scene import values
from raster.scene.frame import Frame, array_of, straight_color
from raster.scene.values import Array

FARTHEST_GREY = 0.2  # so that the farthest surface stands out from the background


def picture(frame: Frame, output: str = "color") -> Array:
    """One output of the frame as (H, W, 4) uint8 with straight alpha."""
    return PICTURES[values.choice("output", output, PICTURES)](frame)


def id_colors(ids: Array) -> Array:
    """A bright colour for each id, (..., 3) in 0..1. Steps of the golden ratio keep neighbours' hues apart."""
    hue = (ids * 0.6180339887498949 + 0.58) % 1
    brightness = 1 - 0.35 * (ids * 0.7548776662466927 % 1)
    return brightness[..., None] * (0.62 + 0.38 * np.cos(2 * np.pi * (hue[..., None] - (0, 1 / 3, 2 / 3))))


def _depth(frame: Frame) -> Array:
    depth = array_of(frame, "depth")
    return _near_is_bright(depth, depth < 1 if frame.mask is None else frame.mask)


def _view_depth(frame: Frame) -> Array:
    depth = array_of(frame, "view_depth")
    return _near_is_bright(depth, depth != 0 if frame.mask is None else frame.mask)


def _near_is_bright(depth: Array, drawn: Array) -> Array:
    """Greys that span the depths which occur in the picture."""
    drawn = drawn & np.isfinite(depth)
    grey = np.zeros(depth.shape)
    if drawn.any():
        seen = depth[drawn].astype(np.float64)
        grey[drawn] = 1 - (1 - FARTHEST_GREY) * (seen - seen.min()) / (np.ptp(seen) or 1)
    return _opaque(grey[..., None], drawn)


def _ids(frame: Frame) -> Array:
    """A colour for each object, and a shade of it for each primitive."""
    objects, primitives = array_of(frame, "object_ids"), array_of(frame, "primitive_ids")
    shade = 1 - 0.5 * (primitives * 0.6180339887498949 % 1)
    return _opaque(id_colors(objects) * shade[..., None], objects >= 0)


def _mask(frame: Frame) -> Array:
    return _opaque(np.ones(3), array_of(frame, "mask"))


def _normals(frame: Frame) -> Array:
    normals = array_of(frame, "normals")
    return _opaque(normals / 2 + 0.5, np.abs(normals).sum(axis=2) > 0)


def _barycentric(frame: Frame) -> Array:
    weights = array_of(frame, "barycentric")
    return _opaque(weights, weights.sum(axis=2) > 0)


def _opaque(color: Array, drawn: Array) -> Array:
    rgba = np.full((*drawn.shape, 4), 255, np.uint8)
    rgba[..., :3] = np.rint(255 * np.nan_to_num(color).clip(0, 1)) * drawn[..., None]
    return rgba


PICTURES: dict[str, Callable[[Frame], Array]] = {
    "color": straight_color,
    "depth": _depth,
    "ids": _ids,
    "mask": _mask,
    "view_depth": _view_depth,
    "normals": _normals,
    "barycentric": _barycentric,
}
