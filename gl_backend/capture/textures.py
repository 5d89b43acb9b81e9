"""The texture that is bound to a unit, with the driver's own mip levels and the way that it is sampled."""

from typing import Any, NamedTuple

import numpy as np

from gl_backend import gl
from gl_backend.capture import queries
from gl_backend.capture.dispatch import current_context
from gl_backend.capture.framebuffers import Image
from gl_backend.capture.queries import Unsupported, ask, ask_floats, enabled, enum, integer, plain_packing, word
from gl_backend.capture.vertices import texture_unit
from raster.scene.mipmaps import next_size
from raster.scene.texture import FILTERS, CubeMap, Texture
from raster.scene.values import Array

_WRAPS = {"repeat": "repeat", "clamp_to_edge": "clamp", "mirrored_repeat": "mirror"}
_BORDER_WRAPS = ("clamp", "clamp_to_border")
_FILTERS = [name for name in FILTERS if name != "trilinear"]
_SWIZZLES = ("red", "green", "blue", "alpha", "zero", "one")
_SRGB = ("srgb", "srgb8", "srgb_alpha", "srgb8_alpha8", "compressed_srgb", "compressed_srgb_alpha")
_COMPRESSED_SRGB = (*range(0x8C4C, 0x8C50), 0x8E8D)  # S3TC and BPTC
_CHANNELS = ("red", "green", "blue", "alpha", "luminance", "intensity", "depth")
_IDENTITY = (0, 1, 2, 3)
_ZERO, _ONE = 4, 5


class Binding(NamedTuple):
    """texture: None if it is incomplete, as one is that lacks the mip levels that its filter needs.

    images: where its first level is stored. channels: those of `_CHANNELS` that it stores.
    wraps: OpenGL's names for them. border: the colour beyond the edge, if a wrap mode can reach it.
    """

    name: int
    texture: Texture | None
    images: tuple[Image, ...] = ()
    channels: tuple[str, ...] = ()
    wraps: tuple[str, ...] = ()
    border: tuple[float, ...] | None = None
    unsupported: tuple[str, ...] = ()


class Textures:
    """Reads each texture once, until `forget` says that one may have changed."""

    def __init__(self) -> None:
        self._known: dict[tuple[Any, ...], Binding] = {}

    def forget(self) -> None:
        self._known.clear()

    def read(self, unit: int, kind: str) -> Binding:
        """kind: "1d", "2d" or "cube_map"."""
        with texture_unit(unit):
            name, settings = integer(f"texture_binding_{kind}"), _settings(f"texture_{kind}")
            key = (current_context(), name, kind, *settings.values())
            if key not in self._known:
                self._known[key] = _read(name, kind, settings)
        return self._known[key]


def _settings(target: str) -> dict[str, Any]:
    """A sampler object overrides some of the texture's own parameters."""
    sampler = integer("sampler_binding")
    source = (gl.glGetSamplerParameterfv, sampler) if sampler else (gl.glGetTexParameterfv, target)
    names = ["min_filter", "mag_filter", "wrap_s", "wrap_t", "min_lod", "max_lod", "lod_bias", "compare_mode"]
    names += ["max_anisotropy"] * queries.has_extension("EXT_texture_filter_anisotropic")
    settings = {name: ask_floats(*source, f"texture_{name}") for name in names}
    settings["border"] = ask_floats(*source, "texture_border_color", count=4)
    for name in ("base_level", "max_level"):
        settings[name] = ask(gl.glGetTexParameteriv, target, f"texture_{name}")
    settings["swizzle"] = ask(gl.glGetTexParameteriv, target, "texture_swizzle_rgba", count=4)
    settings["seamless"] = enabled("texture_cube_map_seamless")
    if queries.has_fixed_function():
        settings["depth_mode"] = ask(gl.glGetTexParameteriv, target, "depth_texture_mode")
        settings["lod_bias"] += ask_floats(gl.glGetTexEnvfv, "texture_filter_control", "texture_lod_bias")
    return settings


def _read(name: int, kind: str, settings: dict[str, Any]) -> Binding:
    is_cube, base = kind == "cube_map", settings["base_level"]
    faces = [gl.GL_TEXTURE_CUBE_MAP_POSITIVE_X + face for face in range(6)] if is_cube else [enum(f"texture_{kind}")]
    minification, magnification = (word(settings[key], _FILTERS) for key in ("min_filter", "mag_filter"))
    sizes = _level_sizes(faces, base, settings["max_level"] if "mipmap" in minification else base)
    if not sizes:
        return Binding(name, None)
    bits = {channel: size for channel in _stored_channels() if (size := _level(faces[0], base, f"{channel}_size"))}
    number_type = _level(faces[0], base, f"{next(iter(bits))}_type")
    if number_type in (gl.GL_INT, gl.GL_UNSIGNED_INT):
        raise Unsupported("an integer texture")
    is_bytes = number_type == gl.GL_UNSIGNED_NORMALIZED and max(bits.values()) <= 8
    swizzle = _swizzle(tuple(bits), settings)
    levels = []
    for level, size in enumerate(sizes, base):
        images = [_texels(face, level, size, "depth" in bits, is_bytes, swizzle) for face in faces]
        levels.append(np.stack(images) if is_cube else images[0][::-1])

    axes = () if is_cube else "s" if kind == "1d" else "st"
    wraps = tuple(word(settings[f"wrap_{axis}"], (*_WRAPS, *_BORDER_WRAPS), "the wrap mode") for axis in axes)
    is_linear = "linear" in (magnification, FILTERS[minification][0])
    has_border = "clamp_to_border" in wraps or ("clamp" in wraps and is_linear)
    options: dict[str, Any] = {"mag_filter": magnification, "mipmaps": levels[1:] if "mipmap" in minification else None}
    options["is_color"] = _level(faces[0], base, "internal_format") in (*map(enum, _SRGB), *_COMPRESSED_SRGB)
    if not is_cube:
        options["wrap"] = tuple(_WRAPS.get(wraps[axis], "clamp") for axis in (0, -1))
    texture = (CubeMap if is_cube else Texture)(levels[0], minification, **options)
    stored = tuple(Image(current_context(), "texture", name, base, face * is_cube) for face in faces)
    unsupported = {
        "anisotropic filtering": settings.get("max_anisotropy", 1) > 1,
        "a texture's LOD bias": settings["lod_bias"] != 0,
        "a texture's LOD limits": settings["min_lod"] > 0 or settings["max_lod"] < max(len(levels) - 1, 0.5),
        "a texture's depth comparison": settings["compare_mode"] != 0 and "depth" in bits,
        "a filtered cube map without GL_TEXTURE_CUBE_MAP_SEAMLESS": is_cube and is_linear and not settings["seamless"],
    }
    border = settings["border"] if has_border else None
    return Binding(name, texture, stored, tuple(bits), wraps, border, tuple(filter(unsupported.get, unsupported)))


def _stored_channels() -> list[str]:
    return [name for name in _CHANNELS if queries.has_fixed_function() or name not in ("luminance", "intensity")]


def _level(face: int, level: int, name: str) -> Any:
    return ask(gl.glGetTexLevelParameteriv, face, level, f"texture_{name}")


def _level_sizes(faces: list[int], first: int, last: int) -> list[tuple[int, int]]:
    """The sizes of the levels that can be sampled; none if one of them is missing."""
    sizes = [(_level(faces[0], first, "width"), _level(faces[0], first, "height"))]
    while sizes[-1] != (1, 1) and len(sizes) <= last - first:
        sizes.append(next_size(sizes[-1]))
    for level, size in enumerate(sizes, first):
        if not all(size) or any(
            (_level(face, level, "width"), _level(face, level, "height")) != size for face in faces
        ):
            return []
    return sizes


def _swizzle(channels: tuple[str, ...], settings: dict[str, Any]) -> tuple[int, ...]:
    """Where each channel that a shader sees comes from. glGetTexImage gives a luminance or an intensity as red."""
    if "depth" in channels:
        modes = ("red", "luminance", "intensity", "alpha")
        channels = (word(settings.get("depth_mode", gl.GL_RED), modes),)
    stored = (0, 0, 0, 0) if "intensity" in channels else (0, 0, 0, 3) if "luminance" in channels else _IDENTITY
    return tuple((*stored, _ZERO, _ONE)[_SWIZZLES.index(word(value, _SWIZZLES))] for value in settings["swizzle"])


def _texels(
    face: int, level: int, size: tuple[int, int], is_depth: bool, is_bytes: bool, swizzle: tuple[int, ...]
) -> Array:
    texels = np.zeros((size[1], size[0], 1 if is_depth else 4), np.uint8 if is_bytes else np.float32)
    with plain_packing():
        layout = (gl.GL_DEPTH_COMPONENT if is_depth else gl.GL_RGBA, gl.GL_UNSIGNED_BYTE if is_bytes else gl.GL_FLOAT)
        gl.glGetTexImage(face, level, *layout, texels.ctypes)
    if swizzle == _IDENTITY:
        return texels[..., 0] if is_depth else texels
    zero = np.zeros_like(texels[..., 0])
    one = zero + (255 if is_bytes else 1)
    planes = (texels[..., 0], zero, zero, one) if is_depth else np.moveaxis(texels, 2, 0)
    return np.stack([(*planes, zero, one)[index] for index in swizzle], axis=2)
