"""Textures: an image or a cube map, the way to sample it, and its mip chain."""

import contextlib
import os
from collections.abc import Iterator, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from raster import limits
from raster.errors import RasterError
from raster.scene import values
from raster.scene.mipmaps import make_mipmaps, next_size
from raster.scene.values import Array, Immutable

if TYPE_CHECKING:
    from raster.scene.scene import Scene

# OpenGL's minification filters: the filter within a level, and the filter between levels if it uses mipmaps.
FILTERS = {
    "nearest": ("nearest", None),
    "linear": ("linear", None),
    "trilinear": ("linear", "linear"),
    "nearest_mipmap_nearest": ("nearest", "nearest"),
    "linear_mipmap_nearest": ("linear", "nearest"),
    "nearest_mipmap_linear": ("nearest", "linear"),
    "linear_mipmap_linear": ("linear", "linear"),
}
WRAPS = ("repeat", "clamp", "mirror")
PASS_OUTPUTS = ("color", "depth")


@dataclass(frozen=True, eq=False, repr=False)
class Texture(Immutable):
    """An image with row 0 on top, and the way to sample it.

    image: (H, W) or (H, W, 1..4) for grey, grey with alpha, RGB or RGBA, or one of Pillow's images. `load_texture`
        reads a file. uint8 and uint16 are stored as RGBA uint8. Floats are stored as RGBA float32, are linear and may
        exceed 1; but float (H, W), such as a frame's depth, stays as it is and is sampled as (value, 0, 0, 1).
    filter: for minification: "nearest", "linear", "trilinear", or OpenGL's name, such as "linear_mipmap_nearest".
    wrap: one mode, or one for u and one for v.
    is_color: False for data such as a normal map, which is never decoded from sRGB.
    mag_filter: "nearest" or "linear"; by default, what `filter` uses within a level.
    mipmaps: the levels after `image`, each half the size of the one before, rounded down. They may stop before 1x1.
        By default they are made with a box filter.
    """

    image: Array
    filter: str = "trilinear"
    wrap: str | tuple[str, ...] = "repeat"
    _: KW_ONLY
    is_color: bool = True
    mag_filter: str | None = None
    mipmaps: Sequence[Array] | None = None

    def __post_init__(self) -> None:
        _check_sampler(self)
        values.flag("is_color", self.is_color)
        if self.mag_filter is not None:
            values.choice("mag_filter", self.mag_filter, ("nearest", "linear"))
        self._store(image=self._level(self.image))
        if self.mipmaps is not None:
            self._store(mipmaps=tuple(map(self._level, values.items("mipmaps", self.mipmaps, of="images"))))
            self._check_mipmaps(self.mipmaps)

    def _level(self, image: Any) -> Array:
        return _texels(image)

    def _check_mipmaps(self, mipmaps: Sequence[Array]) -> None:
        size = size_of(self)
        for number, level in enumerate(mipmaps, 1):
            if size == (1, 1):
                raise RasterError(f"mip level {number - 1} is 1x1 already, but {len(mipmaps)} mipmaps were given")
            size, found = next_size(size), level.shape[isinstance(self, CubeMap) :][1::-1]
            if found != size:
                raise RasterError("mip level {} must be {}x{}, not {}x{}".format(number, *size, *found))
            if (level.dtype, level.ndim) != (self.image.dtype, self.image.ndim):
                raise RasterError(f"mip level {number} must hold the same kind of numbers and channels as the image")

    def __repr__(self) -> str:
        return "<{}: {}x{}, {}, {}>".format(type(self).__name__, *size_of(self), self.filter, self.wrap)


@dataclass(frozen=True, eq=False, repr=False)
class CubeMap(Texture):
    """Six square images that a shader's `SamplerCube` looks up by direction. Filtering is seamless across faces.

    image: the faces +x, -x, +y, -y, +z, -z, each as for a `Texture`, and laid out as in cube map files and OpenGL:
        the sides have +y on top, and +z has +x on its right. Each of `mipmaps` holds six faces too.
    """

    wrap: str | tuple[str, ...] = field(default="clamp", kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        if wraps_of(self) != ("clamp", "clamp"):
            raise RasterError("a cube map has no wrap mode: its faces join each other")

    def _level(self, image: Any) -> Array:
        faces = [_texels(face) for face in values.items("a cube map", image, 6, of="faces")]
        if len({(face.shape, face.dtype) for face in faces}) > 1 or faces[0].shape[0] != faces[0].shape[1]:
            sizes = ", ".join(f"{face.shape[1]}x{face.shape[0]}" for face in faces)
            raise RasterError(f"a cube map's faces must be squares of one size and type, not {sizes}")
        stacked = np.stack(faces)
        stacked.flags.writeable = False
        return stacked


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


def wraps_of(texture: Texture | Pass) -> tuple[str, ...]:
    """The wrap modes of u and of v."""
    return (texture.wrap,) * 2 if isinstance(texture.wrap, str) else texture.wrap


def size_of(texture: Texture) -> tuple[int, ...]:
    """The width and the height of level 0."""
    return texture.image.shape[isinstance(texture, CubeMap) :][1::-1]


def filters_of(texture: Texture) -> tuple[str, str | None, str]:
    """The filter within a minified level, the filter between levels, and the magnification filter."""
    within, between = FILTERS[texture.filter]
    return within, between, texture.mag_filter or within


def format_of(texture: Texture, srgb: bool) -> str:
    """OpenGL's name for how it is stored. `srgb` says whether colours are to be decoded."""
    if texture.image.dtype == np.uint8:
        return "srgb8_alpha8" if srgb and texture.is_color else "rgba8"
    return "r32f" if texture.image.ndim == 2 + isinstance(texture, CubeMap) else "rgba32f"


@values.derived
def is_opaque(texture: Texture) -> bool:
    """Whether it holds bytes, and every alpha is 255."""
    if texture.image.dtype != np.uint8:
        return False
    words = (np.ascontiguousarray(level).view("<u4") for level in (texture.image, *(texture.mipmaps or ())))
    return all(level.min() >> 24 == 255 for level in words)


@contextlib.contextmanager
def memory_for(name: str, texture: Texture) -> Iterator[None]:
    """Name the texture if memory runs out within the block."""
    try:
        yield
    except MemoryError:
        size = "{}x{}".format(*size_of(texture))
        raise RasterError(f"there is not enough memory for the {size} texture {name}; use a smaller image") from None


@values.derived
def mip_chain(texture: Texture, srgb: bool) -> tuple[Array, ...]:
    """The levels that both backends sample, largest first. With `srgb`, they are averaged in linear light."""
    image = texture.image
    if FILTERS[texture.filter][1] is None or texture.mipmaps is not None:
        return (image, *(texture.mipmaps or ())) if FILTERS[texture.filter][1] else (image,)
    if isinstance(texture, CubeMap):
        return image, *map(np.stack, zip(*(_mipmaps(face, srgb) for face in image), strict=True))
    return image, *_mipmaps(image, srgb)


def _mipmaps(image: Array, srgb: bool) -> list[Array]:
    return [level.reshape(level.shape[: image.ndim]) for level in make_mipmaps(np.atleast_3d(image), srgb)]


def _check_sampler(texture: Texture | Pass) -> None:
    values.choice("filter", texture.filter, FILTERS)
    if not isinstance(texture.wrap, str):
        texture._store(wrap=values.items("wrap", texture.wrap, 2, of="modes"))
    for wrap in wraps_of(texture):
        values.choice("wrap", wrap, WRAPS)


def _texels(image: Any) -> Array:
    if isinstance(image, str | os.PathLike):
        raise RasterError(f"a texture's image must be an array; for a file, use load_texture({os.fspath(image)!r})")
    if hasattr(image, "getpalette") and not image.mode.startswith(("I", "F")):
        image = image.convert("RGBA")  # The numbers in one of Pillow's images may be palette indices or inks.
    image = values.numeric("a texture's image", image)
    if image.ndim not in (2, 3) or image.size == 0 or (image.ndim == 3 and image.shape[2] > 4):
        raise RasterError(f"a texture's image must have the shape (H, W) or (H, W, 1..4), not {image.shape}")
    limits.check(max(image.shape[:2]), limits.TEXTURE_SIDE, "texels along a texture's side")
    is_float = image.dtype.kind == "f"
    if is_float and image.ndim == 2:
        return values.frozen(image, np.float32)
    if image.dtype.kind == "u" and image.dtype.itemsize == 2:
        image = image // 257 + (image % 257 > 128)
    elif not is_float and image.dtype != np.uint8 and (image.min() < 0 or image.max() > 255):
        raise RasterError(f"a texture of {image.dtype} must hold 0..255, not {image.min()}..{image.max()}")
    dtype, channels = np.float32 if is_float else np.uint8, image.shape[2] if image.ndim == 3 else 1
    if channels == 4:
        return values.frozen(image, dtype)
    rgba, image = np.empty((*image.shape[:2], 4), dtype), np.atleast_3d(image)
    with np.errstate(over="ignore"):
        rgba[..., :3] = image[..., : 3 if channels == 3 else 1]
        rgba[..., 3] = image[..., 1] if channels == 2 else 1 if is_float else 255
    rgba.flags.writeable = False
    return rgba
