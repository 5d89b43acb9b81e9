"""Texture sampling for the CPU backend, as graph arithmetic (OpenGL 3.3, section 3.8.11).

A texture is stored as one array of 32-bit words: a header, then the levels, each from v = 0 up. Every level has a
border of one texel, filled in as the wrap mode says. So wrapping is done once, on the coordinate, and the four texels
around any point are two pairs of neighbours in memory.
"""

import collections
import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from raster.compiler.program import Sampler, TextureCall
from raster.compiler.vector import graph
from raster.compiler.vector.graph import INT, Operand, Value, apply, clamp, maximum, select
from raster.compiler.vector.subroutines import Subroutine
from raster.errors import RasterError
from raster.scene import values
from raster.scene.color import decode_srgb
from raster.scene.texture import CubeMap, Texture, format_of, mip_chain, size_of, wraps_of
from raster.scene.values import Array
from raster.shading import cube_maps

# The header's words. The first is the array's length, for bounds checking.
_LENGTH, _WIDTH, _HEIGHT, _LAST_LEVEL = range(4)
# Tables by level, of 16 words, in which the last level repeats: where its border begins, the words in a row of it, and
# its size as floats. A look-up in one is a single permutation.
_LEVEL_STARTS, _LEVEL_STRIDES, _LEVEL_WIDTHS, _LEVEL_HEIGHTS = range(16, 80, 16)
_SRGB_TABLE = 80  # 256 floats: the linear value of each byte
_HEADER_WORDS = _SRGB_TABLE + 256

# In a stage with more look-ups, or more that filter, those that are alike share their code. A call is a little slower.
_INLINED_LOOKUPS, _INLINED_FILTERED = 80, 20

Color = tuple[Value, ...]


class Place(NamedTuple):
    """A point of a texture, with u and v in 0..1. `is_nearest` says which filter applies there within a level.

    offset: texels to add in each level. With one, u and v have not been wrapped yet.
    """

    u: Value
    v: Value
    face: Value
    is_nearest: Value
    offset: tuple[int, ...] = ()


class TextureUnit:
    """Builds the arithmetic of one sampler's look-ups."""

    def __init__(self, sampler: Sampler) -> None:
        self.sampler = sampler
        self.size = self._header(_WIDTH), self._header(_HEIGHT)

    def results(self, call: TextureCall, *arguments: Value) -> Color:
        if call.kind == "size":
            return self._size(*arguments) if arguments else self.size
        return self.fetch(*arguments) if call.kind == "fetch" else self.sample(*arguments, offset=call.offset)

    def fetch(self, column: Value, row: Value, level: Value) -> Color:
        """One texel, unfiltered. Outside the texture, where OpenGL leaves it undefined, it is zero."""
        within = clamp(level, 0, self._header(_LAST_LEVEL))
        size = self._size(within)
        x, y = (clamp(each, 0, side - 1) for each, side in zip((column, row), size, strict=True))
        exists = apply("eq", x, column) & apply("eq", y, row) & apply("eq", within, level)
        color = self._normalized(self._texels(within, graph.constant(0, INT), x + 1, y + 1, 1)[0])
        u, v = ((apply("to_float", i) + 0.5) / apply("to_float", n) for i, n in zip((x, y), size, strict=True))
        details = u, v, graph.constant(0), apply("to_float", within), graph.constant(1)
        return *(select(exists, channel, 0) for channel in color), *details

    def sample(self, *arguments: Value, offset: tuple[int, ...] = ()) -> Color:
        """With gradients, its level of detail is a bias."""
        sampler, face = self.sampler, graph.constant(0, INT)
        count = 3 if sampler.is_cube else 2
        coordinates, (lod, *gradients) = list(arguments[:count]), arguments[count:]
        if sampler.is_cube:
            face, coordinates, gradients = cube_maps.select_face(coordinates, gradients)
        u, v = coordinates
        level, is_nearest = graph.constant(0), graph.constant(sampler.min_filter == "nearest", graph.BOOL)
        if sampler.needs_level:
            lod = self.adjusted_level(self.level_of_detail(*gradients) + lod if gradients else lod)
            if sampler.mag_filter != sampler.min_filter:
                is_nearest = lod <= 0 if sampler.mag_filter == "nearest" else lod > 0
            if sampler.mip_filter is not None:
                level = clamp(lod, 0, apply("to_float", self._header(_LAST_LEVEL)))
            if sampler.mip_filter == "nearest":
                level = -apply("floor", 0.5 - level)  # Halves round down.
        if not sampler.is_cube and not offset:
            u, v = self._wrapped(u, v)
        color = self._normalized(self.filtered(level, Place(u, v, face, is_nearest, offset)))
        return *color, *coordinates, apply("to_float", face), level, select(is_nearest, 1.0, 0.0)

    def level_of_detail(self, dudx: Value, dvdx: Value, dudy: Value, dvdy: Value) -> Value:
        """Mip selection: log2 of the texels crossed by a step of one pixel, along the screen axis that crosses more."""
        width, height = (apply("to_float", side) for side in self.size)
        steps = (dudx * width, dvdx * height), (dudy * width, dvdy * height)
        squared = maximum(*(du * du + dv * dv for du, dv in steps))
        # A float's bits, read as an integer, are its logarithm: exact at powers of two and linear between them.
        # OpenGL allows the approximation, and llvmpipe uses the same one.
        return apply("to_float", apply("float_bits", squared) - (127 << 23)) * (0.5 / (1 << 23))

    def adjusted_level(self, lod: Value) -> Value:
        """OpenGL adds a texture's own bias here, and clamps to its range of levels of detail. Ours have neither."""
        return lod

    def filtered(self, level: Value, place: Place) -> Color:
        """The filter within one level. Between levels, that is mixed with the same in the next."""
        within = self.nearest if place.is_nearest.is_constant and place.is_nearest.detail else self.bilinear
        finer = apply("truncate", level)
        texel = within(finer, place)
        if self.sampler.mip_filter == "linear":
            coarser = within(finer + 1, place)
            weight = level - apply("to_float", finer)
            is_between = graph.branch(weight > 0)  # A magnified texture needs only one level.
            texel = _mix(texel, tuple(graph.only(is_between, True, channel) for channel in coarser), weight)
        return (*texel[:3], graph.constant(255)) if self.sampler.is_opaque else texel

    def nearest(self, level: Value, place: Place) -> Color:
        x, y = self.to_texels(*self._in_level(level, place), self._float_size(level), (0, 0))
        column, row = (apply("truncate", apply("floor", each)) + 1 for each in (x, y))  # The border adds one.
        return self._texels(level, place.face, column, row, 1)[0]

    def bilinear(self, level: Value, place: Place) -> Color:
        # Texel centres lie at +0.5, and the border adds one.
        x, y = self.to_texels(*self._in_level(level, place), self._float_size(level), (0.5, 0.5))
        column, row = apply("truncate", x), apply("truncate", y)
        left, bottom = apply("to_float", column), apply("to_float", row)
        across, up = (select(place.is_nearest, apply("floor", w + 0.5), w) for w in (x - left, y - bottom))
        pairs = (self._texels(level, place.face, column, row, 2, step) for step in (0, 1))
        below, above = (_mix(first, second, across) for first, second in pairs)
        return _mix(below, above, up)

    def to_texels(
        self, u: Value, v: Value, size: tuple[Value, Value], offset: tuple[Operand, Operand]
    ) -> tuple[Value, Value]:
        return u * size[0] + offset[0], v * size[1] + offset[1]

    def _wrapped(self, u: Value, v: Value) -> tuple[Value, Value]:
        return wrapped(u, self.sampler.wraps[0]), wrapped(v, self.sampler.wraps[1])

    def _in_level(self, level: Value, place: Place) -> tuple[Value, Value]:
        if not place.offset:
            return place.u, place.v
        du, dv = (texels / n for texels, n in zip(place.offset, self._float_size(level), strict=True))
        return self._wrapped(place.u + du, place.v + dv)

    def _size(self, level: Value) -> tuple[Value, Value]:
        return maximum(self.size[0] >> level, 1), maximum(self.size[1] >> level, 1)

    def _float_size(self, level: Value) -> tuple[Value, Value]:
        width, height = (apply("bits_float", self._of_level(table, level)) for table in (_LEVEL_WIDTHS, _LEVEL_HEIGHTS))
        return width, height

    def _of_level(self, table: int, level: Value) -> Value:
        if level.is_constant:
            return self._header(table + int(level.detail))
        return Value("table", INT, (level,), (self.sampler.unit, table))

    def _header(self, word: int) -> Value:
        return Value("header", INT, detail=(self.sampler.unit, word))

    def _texels(self, level: Value, face: Value, column: Value, row: Value, count: int, up: int = 0) -> list[Color]:
        """`count` texels side by side, in the row or `up` above it. `column` and `row` count from the border."""
        stride, words = self._of_level(_LEVEL_STRIDES, level), _texel_words(self.sampler.format)
        row = row + face * (self._size(level)[1] + 2) if self.sampler.is_cube else row
        index = row * stride + column * words + self._of_level(_LEVEL_STARTS, level)
        index = index + stride * up if up else index
        if words == 1:
            return [self._channels([word]) for word in self._fetch(index, count)]
        return [self._channels(self._fetch(index + words * number, words)) for number in range(count)]

    def _fetch(self, index: Value, count: int) -> list[Value]:
        """Consecutive words, in one load for each lane."""
        words = Value("gather", "words", (index,), (self.sampler.unit, count))
        return [Value("word", INT, (words,), (number, count)) for number in range(count)]

    def _channels(self, words: list[Value]) -> Color:
        """A stored texel as the floats that are filtered: bytes count 0..255, and sRGB bytes are decoded first."""
        if self.sampler.is_float:
            return tuple(apply("bits_float", word) for word in words)
        *rgb, alpha = ((words[0] >> shift) & 255 for shift in (0, 8, 16, 24))
        if self.sampler.is_srgb:
            linear = (apply("bits_float", self._fetch(byte + _SRGB_TABLE, 1)[0]) for byte in rgb)
            return *linear, apply("to_float", alpha)
        return tuple(apply("to_float", byte) for byte in (*rgb, alpha))

    def _normalized(self, texel: Color) -> Color:
        if self.sampler.is_float:
            return (*texel, *map(graph.constant, (0, 0, 1)))[:4]
        decoded = 3 * self.sampler.is_srgb
        return *texel[:decoded], *(channel * (1 / 255) for channel in texel[decoded:])


def expand_lookups(roots: Sequence[Value], unit: type[TextureUnit] = TextureUnit) -> list[Value]:
    """A shader's graph with each `TextureCall` replaced by its arithmetic."""
    results: dict[Value, Color] = {}
    if not (lookups := [value for value in graph.in_order(roots) if value.operation == "texture"]):
        return list(roots)
    lookups = [value for value in lookups if value.varies]
    filtered = [value for value in lookups if _is_filtered(value.detail.sampler)]
    shared = set(filtered if len(filtered) > _INLINED_FILTERED else ())
    shared |= set(lookups if len(lookups) > _INLINED_LOOKUPS else ())
    counts = collections.Counter(_signature(value) for value in lookups)

    @functools.cache
    def subroutine(call: TextureCall, types: tuple[str, ...]) -> Subroutine:
        return Subroutine(functools.partial(unit(call.sampler).results, call), types)

    def expanded(value: Value, arguments: list[Value]) -> Value | None:
        if value.operation == "texture":
            if value in shared and counts[_signature(value)] > 1:
                results[value] = subroutine(*_signature(value))(*arguments)
            else:
                results[value] = unit(value.detail.sampler).results(value.detail, *arguments)
        return results[value.arguments[0]][value.detail] if value.arguments and value.arguments[0] in results else None

    return graph.rewrite(roots, expanded)


def _texel_words(format: str) -> int:
    return 4 if format == "rgba32f" else 1


def _is_filtered(sampler: Sampler) -> bool:
    return sampler.min_filter == "linear" or sampler.needs_level


def _signature(lookup: Value) -> tuple[TextureCall, tuple[str, ...]]:
    return lookup.detail, tuple(argument.type for argument in lookup.arguments)


def wrapped(coordinate: Value, mode: str) -> Value:
    """The coordinate within 0..1, even if it was infinite or NaN."""
    if mode == "repeat":
        coordinate -= apply("cell", coordinate)
    elif mode == "mirror":
        coordinate = abs(coordinate - 2 * apply("cell", coordinate * 0.5 + 0.5))
    return clamp(coordinate, 0, 1)


def _mix(a: Color, b: Color, weight: Value) -> Color:
    return tuple(x + (y - x) * weight for x, y in zip(a, b, strict=True))


def with_border(side: int, wrap: str) -> Array:
    """The texel that each stored position along an axis holds, from the border before the first to that after."""
    return np.pad(np.arange(side), 1, "wrap" if wrap == "repeat" else "edge")


def stored_level(texture: Texture, srgb: bool, level: int) -> Array:
    """One level within `stored_words`, with its borders: (faces, H + 2, W + 2, channels), from v = 0 up."""
    return _level_view(stored_words(texture, srgb), texture, level)


def _level_view(words: Array, texture: Texture, level: int) -> Array:
    width, height = (max(side >> level, 1) for side in size_of(texture))
    start, end = [*words[_LEVEL_STARTS:][: words[_LAST_LEVEL] + 1], len(words)][level : level + 2]
    return (
        words[start:end]
        .view(texture.image.dtype)
        .reshape(6 if isinstance(texture, CubeMap) else 1, height + 2, width + 2, -1)
    )


@values.derived
def stored_words(texture: Texture, srgb: bool) -> Array:
    """The texture as a `TextureUnit` reads it, int32."""
    (wrap_u, wrap_v), (width, height), levels = wraps_of(texture), size_of(texture), mip_chain(texture, srgb)
    words_per_position = texture.image.nbytes // 4 // (width * height)
    lengths = [(max(width >> n, 1) + 2) * (max(height >> n, 1) + 2) * words_per_position for n in range(len(levels))]
    if _HEADER_WORDS + sum(lengths) >= 2**31:
        raise RasterError(f"{texture!r} takes {4 * sum(lengths):,} bytes, but the CPU backend can address only 8 GiB")
    words = np.empty(_HEADER_WORDS + sum(lengths), np.int32)
    words[:_SRGB_TABLE] = 0
    words[: _LAST_LEVEL + 1] = len(words), width, height, len(levels) - 1
    numbers = np.minimum(np.arange(16), len(levels) - 1)
    sizes = np.maximum(np.array([[width], [height]]) >> numbers, 1)
    words[_LEVEL_STARTS:_LEVEL_STRIDES] = np.cumsum([_HEADER_WORDS, *lengths])[numbers]
    words[_LEVEL_STRIDES:_LEVEL_WIDTHS] = (sizes[0] + 2) * _texel_words(format_of(texture, srgb))
    words[_LEVEL_WIDTHS:_SRGB_TABLE] = sizes.astype(np.float32).view(np.int32).ravel()
    words[_SRGB_TABLE:_HEADER_WORDS] = decode_srgb(np.arange(256) / 255).astype(np.float32).view(np.int32)
    for number, level in enumerate(levels):
        stored = _level_view(words, texture, number)
        inner = stored[:, 1:-1, 1:-1]
        if isinstance(texture, CubeMap):
            inner[:] = level.reshape(inner.shape)
            cube_maps.fill_borders(stored)
        else:
            inner[:] = level.reshape(inner.shape)[:, ::-1]
            stored[:, 1:-1, [0, -1]] = inner[:, :, with_border(inner.shape[2], wrap_u)[[0, -1]]]
            stored[:, [0, -1]] = stored[:, with_border(inner.shape[1], wrap_v)[[0, -1]] + 1]
    return words
