"""Texture sampling for the CPU backend, as graph arithmetic (OpenGL 3.3, section 3.8.11).

A texture is stored as one array of 32-bit words: a header, then the levels, each bottom row first. Every level has a
border of one texel, filled in as the wrap mode says. So wrapping is done once, on the coordinate, and the four texels
around any point are two pairs of neighbours in memory.
"""

from collections.abc import Sequence

import numpy as np

from raster.compiler.program import Sampler
from raster.compiler.vector import graph
from raster.compiler.vector.graph import INT, Value, apply, clamp, maximum, minimum, select
from raster.scene import values
from raster.scene.color import decode_srgb
from raster.scene.texture import WRAPS, Texture, mip_chain, wraps_of
from raster.scene.values import Array

# The header's words. The first is the array's length, for bounds checking.
_LENGTH, _WIDTH, _HEIGHT, _LAST_LEVEL, _WRAP_U, _WRAP_V = range(6)
_LEVEL_STARTS = 16  # 16 words: where each level's border begins
_SRGB_TABLE = 32  # 256 floats: the linear value of each byte
_HEADER_WORDS = _SRGB_TABLE + 256

Color = tuple[Value, ...]


class TextureUnit:
    """Builds the arithmetic of one sampler's look-ups."""

    def __init__(self, sampler: Sampler) -> None:
        self.sampler = sampler
        self.size = self._header(_WIDTH), self._header(_HEIGHT)

    def sample(self, u: Value, v: Value, lod: Value, *gradients: Value) -> Color:
        """RGBA at (u, v), and the mip level that it came from. With gradients, `lod` is a bias."""
        level = graph.constant(0)
        if self.sampler.filter == "trilinear":
            level = self.clamped_level(self.level_of_detail(*gradients) + lod if gradients else lod)
        u, v = wrapped(u, self._header(_WRAP_U)), wrapped(v, self._header(_WRAP_V))
        texel = self.nearest(u, v) if self.sampler.filter == "nearest" else self.filtered(level, u, v)
        return *self._normalized(texel), level

    def level_of_detail(self, dudx: Value, dvdx: Value, dudy: Value, dvdy: Value) -> Value:
        """Mip selection: log2 of the texels crossed by a step of one pixel, along the screen axis that crosses more."""
        width, height = (apply("to_float", side) for side in self.size)
        steps = (dudx * width, dvdx * height), (dudy * width, dvdy * height)
        squared = maximum(*(du * du + dv * dv for du, dv in steps))
        # A float's bits, read as an integer, are its logarithm: exact at powers of two and linear between them.
        # OpenGL allows the approximation, and llvmpipe uses the same one.
        return apply("to_float", apply("float_bits", squared) - (127 << 23)) * (0.5 / (1 << 23))

    def clamped_level(self, level: Value) -> Value:
        return clamp(level, 0, apply("to_float", self._header(_LAST_LEVEL)))

    def filtered(self, level: Value, u: Value, v: Value) -> Color:
        """Bilinear in one level. Trilinear mixes that with the same in the next."""
        finer = apply("truncate", level)
        texel = self.bilinear(finer, u, v)
        if self.sampler.filter != "trilinear":
            return texel
        coarser = self.bilinear(minimum(finer + 1, self._header(_LAST_LEVEL)), u, v)
        return _mix(texel, coarser, level - apply("to_float", finer))

    def nearest(self, u: Value, v: Value) -> Color:
        x, y = self.to_texels(u, v, self.size, (0, 0))
        column, row = (apply("truncate", apply("floor", each)) + 1 for each in (x, y))  # The border adds one.
        return self._channels(self._fetch(row * (self.size[0] + 2) + column + _HEADER_WORDS, 1)[0])

    def bilinear(self, level: Value, u: Value, v: Value) -> Color:
        width, height = (maximum(side >> level, 1) for side in self.size)
        x, y = self.to_texels(u, v, (width, height), (0.5, 0.5))  # Texel centres lie at +0.5; the border adds one.
        left, bottom = apply("cell", x), apply("cell", y)
        start = Value("table", INT, (level,), (self.sampler.unit, _LEVEL_STARTS))
        lower = start + apply("truncate", bottom) * (width + 2) + apply("truncate", left)
        pairs = [[self._channels(word) for word in self._fetch(index, 2)] for index in (lower, lower + (width + 2))]
        below, above = (_mix(first, second, x - left) for first, second in pairs)
        return _mix(below, above, y - bottom)

    def to_texels(
        self, u: Value, v: Value, size: tuple[Value, Value], offset: tuple[graph.Operand, graph.Operand]
    ) -> tuple[Value, Value]:
        return u * apply("to_float", size[0]) + offset[0], v * apply("to_float", size[1]) + offset[1]

    def _header(self, word: int) -> Value:
        return Value("header", INT, detail=(self.sampler.unit, word))

    def _fetch(self, index: Value, count: int) -> list[Value]:
        """Consecutive words, in one load for each lane."""
        words = Value("gather", "words", (index,), (self.sampler.unit, count))
        return [Value("word", INT, (words,), (number, count)) for number in range(count)]

    def _channels(self, word: Value) -> Color:
        """A stored texel as the floats that are filtered: bytes count 0..255, and sRGB bytes are decoded first."""
        if self.sampler.format == "float":
            return (apply("bits_float", word),)
        *rgb, alpha = ((word >> shift) & 255 for shift in (0, 8, 16, 24))
        if self.sampler.format == "srgb":
            linear = (apply("bits_float", self._fetch(byte + _SRGB_TABLE, 1)[0]) for byte in rgb)
            return *linear, apply("to_float", alpha)
        return tuple(apply("to_float", byte) for byte in (*rgb, alpha))

    def _normalized(self, texel: Color) -> Color:
        if self.sampler.format == "float":
            return texel[0], *map(graph.constant, (0, 0, 1))
        decoded = 3 if self.sampler.format == "srgb" else 0
        return *texel[:decoded], *(channel * (1 / 255) for channel in texel[decoded:])


def expand_lookups(roots: Sequence[Value], unit: type[TextureUnit] = TextureUnit) -> list[Value]:
    """A shader's graph with each `TextureCall` replaced by its arithmetic."""
    results: dict[Value, Color] = {}

    def expanded(value: Value, arguments: list[Value]) -> Value | None:
        if value.operation == "texture":
            sampler = unit(value.detail.sampler)
            results[value] = sampler.sample(*arguments) if arguments else sampler.size
        return results[value.arguments[0]][value.detail] if value.operation == "result" else None

    return graph.rewrite(roots, expanded)


def wrapped(coordinate: Value, mode: Value) -> Value:
    """The coordinate within 0..1, even if it was infinite or NaN. `mode` is an index into `WRAPS`."""
    repeated = coordinate - apply("cell", coordinate)
    mirrored = abs(coordinate - 2 * apply("cell", coordinate * 0.5 + 0.5))
    coordinate = select(apply("eq", mode, WRAPS.index("repeat")), repeated, coordinate)
    return clamp(select(apply("eq", mode, WRAPS.index("mirror")), mirrored, coordinate), 0, 1)


def with_border(side: int, wrap: str) -> Array:
    """The texel that each stored position along an axis holds, from the border before the first to that after."""
    return np.pad(np.arange(side), 1, "wrap" if wrap == "repeat" else "edge")


def _mix(a: Color, b: Color, weight: Value) -> Color:
    return tuple((y - x) * weight + x for x, y in zip(a, b, strict=True))


@values.derived
def stored_words(texture: Texture, srgb: bool) -> Array:
    """The texture as a `TextureUnit` reads it, int32."""
    wrap_u, wrap_v = wraps_of(texture)
    levels = []
    for level in mip_chain(texture, srgb):
        words = level.view(np.int32).reshape(level.shape[:2])[::-1]
        levels.append(words[with_border(len(words), wrap_v)].take(with_border(words.shape[1], wrap_u), 1).ravel())
    header = np.zeros(_HEADER_WORDS, np.int32)
    header[[_HEIGHT, _WIDTH]] = texture.image.shape[:2]
    header[[_LAST_LEVEL, _WRAP_U, _WRAP_V]] = len(levels) - 1, WRAPS.index(wrap_u), WRAPS.index(wrap_v)
    header[_LEVEL_STARTS:][: len(levels)] = np.cumsum([_HEADER_WORDS, *map(len, levels[:-1])])
    header[_LENGTH] = _HEADER_WORDS + sum(map(len, levels))
    header[_SRGB_TABLE:] = decode_srgb(np.arange(256) / 255).astype(np.float32).view(np.int32)
    return np.concatenate([header, *levels])
