"""Blending a fragment's colour with the stored one, and colours as 32-bit words (OpenGL 3.3, section 4.1.7)."""

import numpy as np

from raster.pipeline.records import DrawState
from raster.runtime.jit import kernel
from raster.runtime.lanes import Lanes, broadcast, gather, multiply_add, sqrt, to_float, truncate
from raster.scene.color import decode_srgb, encode_srgb
from raster.scene.state import BLEND_EQUATIONS, BLEND_FACTORS
from raster.scene.values import Array

Color = tuple[Lanes, Lanes, Lanes, Lanes]

ADD, SUBTRACT, REVERSE_SUBTRACT, MIN, MAX = range(len(BLEND_EQUATIONS))
ZERO, SRC_COLOR, DST_COLOR, SRC_ALPHA, DST_ALPHA, CONSTANT_COLOR, CONSTANT_ALPHA, SATURATE = range(
    0, len(BLEND_FACTORS), 2
)
ALPHA = 3

# First each byte's linear value. Then the sRGB value of the linear (i / steps)²: as a function of the square root,
# the sRGB curve is nearly straight, so even steps are exact enough.
_ENCODING, _STEPS = 256, 4095
SRGB_TABLES = np.concatenate(
    [decode_srgb(np.arange(256) / 255), encode_srgb(np.linspace(0, 1, _STEPS + 1) ** 2)], dtype=np.float32
)


@kernel(inline=True)
def saturate(channel: Lanes) -> Lanes:
    """Within 0..1. NaN becomes 0."""
    return min(max(channel, 0.0), 1.0)


@kernel(inline=True)
def pack(color: Color, srgb: bool, tables: Array) -> Lanes:
    """Channels in 0..1 as four bytes."""
    red, green, blue, alpha = color
    if srgb:
        red, green, blue = _encoded(red, tables), _encoded(green, tables), _encoded(blue, tables)
    return _byte(red) | _byte(green) << 8 | _byte(blue) << 16 | _byte(alpha) << 24


@kernel(inline=True)
def unpack(word: Lanes, srgb: bool, tables: Array) -> Color:
    red, green, blue, alpha = word & 255, word >> 8 & 255, word >> 16 & 255, to_float(word >> 24 & 255) * (1 / 255)
    if srgb:
        return gather(tables, red), gather(tables, green), gather(tables, blue), alpha
    return to_float(red) * (1 / 255), to_float(green) * (1 / 255), to_float(blue) * (1 / 255), alpha


@kernel(inline=True)
def _byte(channel: Lanes) -> Lanes:
    return truncate(multiply_add(channel, 255.0, 0.5))


@kernel(inline=True)
def _encoded(light: Lanes, tables: Array) -> Lanes:
    return gather(tables, truncate(sqrt(light) * _STEPS + (_ENCODING + 0.5)))


@kernel(inline=True)
def over(src: Color, dst: Color) -> Color:
    """The usual blending, which has a fast path."""
    alpha, rest = src[ALPHA], 1.0 - src[ALPHA]
    red, green = multiply_add(src[0], alpha, dst[0] * rest), multiply_add(src[1], alpha, dst[1] * rest)
    return red, green, multiply_add(src[2], alpha, dst[2] * rest), multiply_add(dst[ALPHA], rest, alpha)


@kernel(inline=True)
def blend(state: DrawState, src: Color, dst: Color) -> Color:
    src_alpha, dst_alpha = src[ALPHA], dst[ALPHA]
    if state.blends_over:
        return over(src, dst)
    red = blend_channel(state, 0, src[0], dst[0], src_alpha, dst_alpha)
    green = blend_channel(state, 1, src[1], dst[1], src_alpha, dst_alpha)
    blue = blend_channel(state, 2, src[2], dst[2], src_alpha, dst_alpha)
    return red, green, blue, blend_channel(state, ALPHA, src_alpha, dst_alpha, src_alpha, dst_alpha)


@kernel(inline=True)
def blend_channel(state: DrawState, channel: int, src: Lanes, dst: Lanes, src_alpha: Lanes, dst_alpha: Lanes) -> Lanes:
    function = state.blend_alpha if channel == ALPHA else state.blend_color
    if function.equation == MIN:
        return min(src, dst)
    if function.equation == MAX:
        return max(src, dst)
    new = src * _factor(function.src, state, channel, src, dst, src_alpha, dst_alpha)
    old = dst * _factor(function.dst, state, channel, src, dst, src_alpha, dst_alpha)
    if function.equation == ADD:
        return saturate(new + old)
    return saturate(new - old if function.equation == SUBTRACT else old - new)


@kernel(inline=True)
def _factor(
    factor: int, state: DrawState, channel: int, src: Lanes, dst: Lanes, src_alpha: Lanes, dst_alpha: Lanes
) -> Lanes:
    """An odd factor is one minus the even one before it."""
    kind, value = factor & ~1, broadcast(0.0)
    if kind == SRC_COLOR:
        value = src
    elif kind == DST_COLOR:
        value = dst
    elif kind == SRC_ALPHA:
        value = src_alpha
    elif kind == DST_ALPHA:
        value = dst_alpha
    elif kind == CONSTANT_COLOR:
        value = broadcast(state.blend_constant[channel])
    elif kind == CONSTANT_ALPHA:
        value = broadcast(state.blend_constant[ALPHA])
    elif kind == SATURATE:
        value = broadcast(1.0) if channel == ALPHA else min(src_alpha, 1.0 - dst_alpha)
    return 1.0 - value if factor & 1 else value
