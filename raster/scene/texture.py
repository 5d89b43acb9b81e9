"""A texture: an image, the way to sample it, and its mip chain."""

import os
from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from raster import limits
from raster.errors import RasterError
from raster.scene import values
from raster.scene.color import decode_srgb, encode_srgb
from raster.scene.values import Array, Immutable

if TYPE_CHECKING:
    from raster.scene.scene import Scene

FILTERS = ("nearest", "linear", "trilinear")
WRAPS = ("repeat", "clamp", "mirror")
PASS_OUTPUTS = ("color", "depth")


@dataclass(frozen=True, eq=False, repr=False)
class Texture(Immutable):
    """An image with row 0 on top, and the way to sample it.

    image: uint8 or uint16, (H, W) or (H, W, 1..4) for grey, grey with alpha, RGB or RGBA; stored as RGBA uint8.
        Or one of Pillow's images. `load_texture` reads a file.
        Or float (H, W), such as a frame's depth: stored as float32, sampled as (value, 0, 0, 1), never trilinear.
    wrap: one mode, or one for u and one for v.
    is_color: False for data such as a normal map, which a scene's sRGB decoding leaves alone.
    """

    image: Array
    filter: str = "trilinear"
    wrap: str | tuple[str, ...] = "repeat"
    _: KW_ONLY
    is_color: bool = True

    def __post_init__(self) -> None:
        _check_sampler(self)
        values.flag("is_color", self.is_color)
        self._store(image=_texels(values.numeric("a texture's image", _plain(self.image))))
        if self.image.ndim == 2 and self.filter == "trilinear":
            raise RasterError("a float texture has no mip levels: use filter 'nearest' or 'linear', or a uint8 image")

    def __repr__(self) -> str:
        return f"<Texture: {self.image.shape[1]}x{self.image.shape[0]}, {self.filter}, {self.wrap}>"


@dataclass(frozen=True, eq=False)
class Pass(Immutable):
    """A texture that is rendered first, by the same backend: the colour or the window depth of another scene."""

    scene: "Scene"
    output: str = "color"
    _: KW_ONLY
    filter: str = "linear"
    wrap: str | tuple[str, ...] = "clamp"

    def __post_init__(self) -> None:
        from raster.scene.scene import Scene  # A scene holds materials, which hold passes.

        values.instance("a pass's scene", self.scene, Scene)
        values.choice("pass output", self.output, PASS_OUTPUTS)
        _check_sampler(self)
        if self.output == "depth" and self.filter == "trilinear":
            raise RasterError("a depth pass has no mip levels: use filter 'nearest' or 'linear'")


def wraps_of(texture: Texture | Pass) -> tuple[str, ...]:
    """The wrap modes of u and of v."""
    return (texture.wrap,) * 2 if isinstance(texture.wrap, str) else texture.wrap


@values.derived
def mip_chain(texture: Texture, srgb: bool) -> tuple[Array, ...]:
    """The levels that both backends sample, largest first, with row 0 on top. Only trilinear needs more than one.

    With `srgb`, the averages are those of linear light, not of the encoded values.
    """
    levels = [texture.image]
    if texture.filter != "trilinear":
        return tuple(levels)
    level = texture.image.astype(np.float32)
    if srgb:
        level[..., :3] = 255 * decode_srgb(level[..., :3] / 255)
    while level.shape[:2] != (1, 1):
        level = _halve(_halve(level).swapaxes(0, 1)).swapaxes(0, 1)
        stored = np.dstack([255 * encode_srgb(level[..., :3] / 255), level[..., 3]]) if srgb else level
        levels.append(values.frozen(stored + 0.5, np.uint8))
    return tuple(levels)


def _halve(image: Array) -> Array:
    """A box filter down the rows. With an odd count, each new row covers a little more than two old ones."""
    rows, half = len(image), len(image) // 2
    if rows == 1:
        return image
    if rows % 2 == 0:
        return (image[0::2] + image[1::2]) / 2
    row = np.arange(half, dtype=np.float32)[:, None, None]
    return ((half - row) * image[0:-1:2] + half * image[1::2] + (row + 1) * image[2::2]) / rows


def _check_sampler(texture: Texture | Pass) -> None:
    values.choice("filter", texture.filter, FILTERS)
    if not isinstance(texture.wrap, str):
        texture._store(wrap=values.items("wrap", texture.wrap, 2, of="modes"))
    for wrap in wraps_of(texture):
        values.choice("wrap", wrap, WRAPS)


def _plain(image: Any) -> Any:
    """A Pillow image may hold palette indices or CMYK, so it is converted to RGBA."""
    if isinstance(image, str | os.PathLike):
        raise RasterError(f"a texture's image must be an array; for a file, use load_texture({os.fspath(image)!r})")
    if hasattr(image, "getpalette") and not image.mode.startswith(("I", "F")):
        return image.convert("RGBA")
    return image


def _texels(image: Array) -> Array:
    if image.ndim not in (2, 3) or image.size == 0 or (image.ndim == 3 and image.shape[2] > 4):
        raise RasterError(f"a texture's image must have the shape (H, W) or (H, W, 1..4), not {image.shape}")
    limits.check(max(image.shape[:2]), limits.TEXTURE_SIDE, "texels along a texture's side")
    if image.dtype.kind == "f":
        if image.ndim != 2:
            raise RasterError(f"a colour texture must be uint8 or uint16, not {image.dtype}; scale 0..1 to 0..255")
        return values.frozen(image, np.float32)
    if image.dtype.kind == "u" and image.dtype.itemsize == 2:
        image = (image.astype(np.uint32) + 128) // 257
    elif image.dtype != np.uint8 and (image.min() < 0 or image.max() > 255):
        raise RasterError(f"a texture of {image.dtype} must hold 0..255, not {image.min()}..{image.max()}")
    image = np.atleast_3d(image)
    if image.shape[2] in (1, 3):
        image = np.dstack([image, np.full(image.shape[:2], 255, np.uint8)])
    return values.frozen(image[..., [0, 0, 0, 1]] if image.shape[2] == 2 else image, np.uint8)
