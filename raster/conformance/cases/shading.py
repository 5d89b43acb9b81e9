"""A fragment's colour: interpolation and textures."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from raster.conformance.case import Case, box, case, draw, quad
from raster.conformance.colors import BLUE, GREEN, RAINBOW, RED, WHITE, YELLOW
from raster.scene.scene import Node
from raster.scene.texture import Texture
from raster.scene.values import Array

_RECEDING = [(4, 5, 0, 1), (60, 9, 0, 2), (30, 60, 0, 5)]
_FLOOR = quad((2, 4, 0, 1), (62, 4, 0, 1), (42, 58, 0, 3), (22, 58, 0, 3))
_CORNER_COLORS = (RED, GREEN, BLUE, YELLOW)


def interpolation() -> Iterator[Case]:
    yield case(
        "interpolate-colors", "3.6.1", "Vertex colours are mixed by the weights at the pixel's centre.",
        draw([(4, 5), (60, 9), (30, 60), (3, 44), (14, 58), (2, 61)], RAINBOW),
    )  # fmt: skip
    yield case(
        "interpolate-perspective", "3.6.1", "The weights are divided by w, and so are right in perspective.",
        draw(_RECEDING, RAINBOW),
    )  # fmt: skip
    yield case(
        "interpolate-screen", "3.6.1", "Screen-linear interpolation takes no notice of w.",
        draw(_RECEDING, RAINBOW, interpolation="screen"),
    )  # fmt: skip
    for vertex in ("last", "first"):
        yield case(
            f"interpolate-flat-{vertex}", "2.18", f"A flat triangle takes the colour of its {vertex} vertex.",
            draw(box(6, 6, 58, 58), _CORNER_COLORS, interpolation="flat", provoking_vertex=vertex),
        )  # fmt: skip


def textures() -> Iterator[Case]:
    yield case(
        "texture-nearest", "3.8.11", "The nearest filter takes the texel that holds (u, v), with v = 0 at the bottom.",
        _plate(Texture(_patches(5, 3), "nearest", "clamp")),
    )  # fmt: skip
    yield case(
        "texture-linear", "3.8.11", "The linear filter mixes four texels, whose centres lie at half-integers.",
        _plate(Texture(_patches(4, 4), "linear", "clamp"), 0.125, 0.875),
    )  # fmt: skip
    wraps = {
        "repeat": "Beyond 0..1 a texture repeats, and the filter mixes texels across the seam.",
        "clamp": "Beyond 0..1 a clamped texture shows its outermost texels.",
        "mirror": "Beyond 0..1 every second copy of a mirrored texture is turned over.",
    }
    for wrap, rule in wraps.items():
        yield case(f"texture-{wrap}", "3.8.11", rule, _plate(Texture(_patches(4, 2), "linear", wrap), -1.2, 2.3))
    yield case(
        "texture-modulate", "3.9.2", "The texture's colour is multiplied by the vertex colour.",
        _plate(Texture(_patches(2, 2), "nearest"), colors=quad(*_CORNER_COLORS)),
    )  # fmt: skip
    yield case(
        "texture-perspective", "3.6.1", "Texture coordinates are right in perspective.",
        draw(_FLOOR, uvs=_uvs(0, 1), texture=Texture(_patches(4, 4), "nearest", "clamp")),
    )  # fmt: skip
    mipmapped = Texture(_octaves(), "trilinear")
    plates = [(2, 2, 34, 34), (38, 2, 61, 25), (2, 40, 18, 56), (24, 40, 35, 51), (42, 40, 50, 48), (54, 40, 58, 44)]
    yield case(
        "texture-mip-levels", "3.8.11", "The mip level is the logarithm of the texels per pixel.",
        *(draw(box(*sides), uvs=_uvs(0, 1), texture=mipmapped) for sides in plates),
    )  # fmt: skip
    yield case(
        "texture-mip-slant", "3.8.11", "The direction with more texels per pixel decides the mip level.",
        *(draw(box(*sides), uvs=_uvs(0, 1), texture=mipmapped) for sides in ((4, 4, 60, 12), (4, 18, 12, 60))),
    )  # fmt: skip


def _plate(texture: Texture, low: float = 0, high: float = 1, colors: Any = WHITE) -> Node:
    return draw(box(4, 4, 60, 60), colors, uvs=_uvs(low, high), texture=texture)


def _uvs(low: float, high: float) -> Array:
    return np.array(box(low, low, high, high))[:, :2]


def _patches(width: int, height: int) -> Array:
    """Texels that all differ, without any symmetry."""
    number = np.arange(width * height).reshape(height, width, 1)
    return (number * (97, 151, 59) + (230, 40, 110)) % 256


def _octaves() -> Array:
    """32x32 texels. Each channel is a chequer of its own size, so the first mip levels each turn one more grey."""
    row, column = np.indices((32, 32))
    return np.dstack([(row // side + column // side) % 2 * 255 for side in (2, 4, 8)])
