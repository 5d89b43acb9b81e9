"""Texture sampling for the CPU backend, as graph arithmetic (OpenGL 3.3, section 3.8.11).

A texture is stored as one array of 32-bit words: a header, then the levels, each bottom row first. Every level has a
border of one texel, filled in as the wrap mode says. So wrapping is done once, on the coordinate, and the four texels
around any point are two pairs of neighbours in memory.
"""

import numpy as np

from raster.compiler.program import Sampler
from raster.compiler.vector import graph
from raster.compiler.vector.graph import FLOAT, INT, Input, Value, apply, clamp, maximum, minimum, select
from raster.scene import values
from raster.scene.color import decode_srgb
from raster.scene.texture import WRAPS, Texture, mip_chain, wraps_of
from raster.scene.values import Array

# The header's words.
_WIDTH, _HEIGHT, _LAST_LEVEL, _WRAP_U, _WRAP_V, LENGTH_WORD = range(6)
_LEVEL_STARTS = 16  # 16 words: where each level's border begins
_SRGB_TABLE = 32  # 256 floats: the light that each byte stands for
_HEADER_WORDS = _SRGB_TABLE + 256

_PADDING = {"repeat": "wrap", "clamp": "edge", "mirror": "edge"}

# A driver's freedom: levels added to the mip level, texels added to each coordinate, and steps of 1/255 added to each
# filtered channel.
LEVEL_LEEWAY, U_LEEWAY, V_LEEWAY = (Input("leeway", name) for name in ("level", "u", "v"))
CHANNEL_LEEWAYS = tuple(Input("leeway", "channel", channel) for channel in range(4))

Color = tuple[Value, ...]


@values.derived
def stored_words(texture: Texture, srgb: bool) -> Array:
    """The texture as `sample` reads it, int32."""
    wrap_u, wrap_v = wraps_of(texture)
    levels = []
    for level in mip_chain(texture, srgb):
        words = level.view(np.int32).reshape(level.shape[:2])[::-1]
        words = np.pad(words, ((0, 0), (1, 1)), _PADDING[wrap_u])  # type: ignore[call-overload]
        levels.append(np.pad(words, ((1, 1), (0, 0)), _PADDING[wrap_v]).ravel())  # type: ignore[call-overload]
    header = np.zeros(_HEADER_WORDS, np.int32)
    header[[_HEIGHT, _WIDTH]] = texture.image.shape[:2]
    header[[_LAST_LEVEL, _WRAP_U, _WRAP_V]] = len(levels) - 1, WRAPS.index(wrap_u), WRAPS.index(wrap_v)
    header[_LEVEL_STARTS:][: len(levels)] = np.cumsum([_HEADER_WORDS, *map(len, levels[:-1])])
    header[LENGTH_WORD] = _HEADER_WORDS + sum(map(len, levels))
    header[_SRGB_TABLE:] = decode_srgb(np.arange(256) / 255).astype(np.float32).view(np.int32)
    return np.concatenate([header, *levels])


def texture_size(sampler: Sampler) -> tuple[Value, Value]:
    return _header(sampler, _WIDTH), _header(sampler, _HEIGHT)


def sample(
    sampler: Sampler, u: Value, v: Value, *, level: Value | None = None, bias: Value | None = None
) -> tuple[Color, Value]:
    """RGBA at (u, v), and the mip level that it came from. Without `level`, that follows from how fast u, v change."""
    if sampler.filter != "trilinear":
        level = graph.constant(0)
    else:
        level = (_implicit_level(sampler, u, v) if level is None else level) + (0 if bias is None else bias)
        level = clamp(level + graph.source(LEVEL_LEEWAY), 0, apply("to_float", _header(sampler, _LAST_LEVEL)))
    u, v = _wrapped(u, _header(sampler, _WRAP_U)), _wrapped(v, _header(sampler, _WRAP_V))
    finer = apply("truncate", level)
    if sampler.filter == "nearest":
        return _as_color(sampler, _nearest(sampler, u, v)), level
    texel = _bilinear(sampler, finer, u, v)
    if sampler.filter == "trilinear":
        coarser = _bilinear(sampler, minimum(finer + 1, _header(sampler, _LAST_LEVEL)), u, v)
        texel = _mix(texel, coarser, level - apply("to_float", finer))
    return _as_color(sampler, _with_leeway(sampler, texel)), level


def _implicit_level(sampler: Sampler, u: Value, v: Value) -> Value:
    """log2 of the texels crossed by a step of one pixel, in the screen direction that crosses more."""
    width, height = (apply("to_float", side) for side in texture_size(sampler))
    steps = [(derivative(u) * width, derivative(v) * height) for derivative in (graph.dfdx, graph.dfdy)]
    squared = maximum(*(du * du + dv * dv for du, dv in steps))
    # A float's bits, read as an integer, are its logarithm: exact at powers of two and linear between them.
    # OpenGL allows the shortcut, and llvmpipe takes the same one.
    return apply("to_float", apply("float_bits", squared) - (127 << 23)) * (0.5 / (1 << 23))


def _wrapped(coordinate: Value, mode: Value) -> Value:
    """The coordinate within 0..1. Whatever it was, infinite or NaN, the texels around it exist."""
    repeated = coordinate - apply("cell", coordinate)
    mirrored = abs(coordinate - 2 * apply("cell", coordinate * 0.5 + 0.5))
    coordinate = select(apply("eq", mode, WRAPS.index("repeat")), repeated, coordinate)
    return clamp(select(apply("eq", mode, WRAPS.index("mirror")), mirrored, coordinate), 0, 1)


def _in_texels(coordinate: Value, side: Value, leeway: Input, offset: float) -> Value:
    return coordinate * apply("to_float", side) + (graph.source(leeway) + offset)


def _nearest(sampler: Sampler, u: Value, v: Value) -> Color:
    width, height = texture_size(sampler)
    # Counted from the border, the texel that holds the point is one further on.
    column = apply("truncate", apply("floor", _in_texels(u, width, U_LEEWAY, 0))) + 1
    row = apply("truncate", apply("floor", _in_texels(v, height, V_LEEWAY, 0))) + 1
    return _channels(sampler, _texel(sampler, row * (width + 2) + column + _HEADER_WORDS))


def _bilinear(sampler: Sampler, level: Value, u: Value, v: Value) -> Color:
    width, height = (maximum(side >> level, 1) for side in texture_size(sampler))
    # Texel centres lie at +0.5, and the border adds one.
    x, y = _in_texels(u, width, U_LEEWAY, 0.5), _in_texels(v, height, V_LEEWAY, 0.5)
    left, bottom = apply("cell", x), apply("cell", y)
    start = Value("table", INT, (level,), (sampler.unit, _LEVEL_STARTS))
    lower = start + apply("truncate", bottom) * (width + 2) + apply("truncate", left)
    rows = [_mix(*_texel_pair(sampler, index), x - left) for index in (lower, lower + (width + 2))]
    return _mix(rows[0], rows[1], y - bottom)


def _mix(a: Color, b: Color, weight: Value) -> Color:
    return tuple((y - x) * weight + x for x, y in zip(a, b, strict=True))


def _header(sampler: Sampler, word: int) -> Value:
    return Value("header", INT, detail=(sampler.unit, word))


def _texel(sampler: Sampler, index: Value) -> Value:
    return Value("gather", INT, (index,), sampler.unit)


def _texel_pair(sampler: Sampler, index: Value) -> tuple[Color, Color]:
    """A texel and the one to its right, which come in one load."""
    pair = Value("gather_pair", "pair", (index,), sampler.unit)
    return _channels(sampler, Value("half", INT, (pair,), 0)), _channels(sampler, Value("half", INT, (pair,), 1))


def _channels(sampler: Sampler, word: Value) -> Color:
    """A stored texel as the floats that are filtered: bytes count 0..255, and sRGB bytes are decoded first."""
    if sampler.format == "float":
        return (apply("bits_float", word),)
    red, green, blue, alpha = ((word >> shift) & 255 for shift in (0, 8, 16, 24))
    if sampler.format == "srgb":
        light = (apply("bits_float", _texel(sampler, byte + _SRGB_TABLE)) for byte in (red, green, blue))
        return (*light, apply("to_float", alpha))
    return tuple(apply("to_float", byte) for byte in (red, green, blue, alpha))


def _with_leeway(sampler: Sampler, texel: Color) -> Color:
    """Drivers filter bytes in fixed point. They filter decoded sRGB and floats as floats."""
    exact = {"rgba": 0, "srgb": 3, "float": 1}[sampler.format]
    loose = zip(texel[exact:], CHANNEL_LEEWAYS[exact:], strict=False)
    return *texel[:exact], *(channel + graph.source(leeway) for channel, leeway in loose)


def _as_color(sampler: Sampler, texel: Color) -> Color:
    if sampler.format == "float":
        return texel[0], *(graph.constant(number, FLOAT) for number in (0, 0, 1))
    decoded = 3 if sampler.format == "srgb" else 0
    return *texel[:decoded], *(channel * (1 / 255) for channel in texel[decoded:])
