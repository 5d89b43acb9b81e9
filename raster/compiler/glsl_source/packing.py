"""Two floats in the halves of a uint, as GLSL ES 3.00 packs them (section 8.4)."""

from collections.abc import Callable

from raster.compiler import operations
from raster.compiler.tree import Scalars
from raster.compiler.vector import graph
from raster.compiler.vector.graph import Value, apply, select

_HALF_INFINITY, _HALF_NAN, _HALF_SIGN = 0x7C00, 0x7E00, 0x8000
_DROPPED_BITS = 13  # of a float's mantissa
_REBIAS = (127 - 15) << 23  # between the two formats' exponents


def _nearest(x: Value) -> Value:
    return apply("to_int", operations.COMPONENTWISE["round"].compute(x))


def _to_half(x: Value) -> Value:
    bits = apply("float_bits", abs(x))
    rounded = bits - _REBIAS + 0xFFF + ((bits >> _DROPPED_BITS) & 1)  # to even
    normal = graph.minimum(rounded >> _DROPPED_BITS, _HALF_INFINITY)
    magnitude = select(abs(x) < 2.0**-14, _nearest(abs(x) * 2.0**24), select(apply("ne", x, x), _HALF_NAN, normal))
    return magnitude | ((apply("float_bits", x) >> 16) & _HALF_SIGN)


def _from_half(half: Value) -> Value:
    magnitude = half & (_HALF_SIGN - 1)
    bits = (magnitude << _DROPPED_BITS) + _REBIAS
    normal = apply("bits_float", select(magnitude >= _HALF_INFINITY, bits + _REBIAS, bits))
    number = select(magnitude < 0x400, apply("to_float", magnitude) * 2.0**-24, normal)
    return select(half >= _HALF_SIGN, -number, number)


# From a float to 16 bits, and back.
_FORMATS: dict[str, tuple[Callable[[Value], Value], Callable[[Value], Value]]] = {
    "Half2x16": (_to_half, _from_half),
    "Unorm2x16": (lambda x: _nearest(graph.clamp(x, 0, 1) * 65535), lambda bits: apply("to_float", bits) / 65535),
    "Snorm2x16": (
        lambda x: _nearest(graph.clamp(x, -1, 1) * 32767) & 0xFFFF,
        lambda bits: graph.maximum(apply("to_float", (bits << 16) >> 16) / 32767, -1),
    ),
}


def _functions(format: str) -> list[tuple[str, str, Callable[[Scalars], Scalars]]]:
    encode, decode = _FORMATS[format]
    return [
        (f"pack{format}", "U:f", lambda pair: (encode(pair[0]) | (encode(pair[1]) << 16),)),
        (f"unpack{format}", "f:U", lambda word: (decode(word[0] & 0xFFFF), decode((word[0] >> 16) & 0xFFFF))),
    ]


FUNCTIONS = [function for format in _FORMATS for function in _functions(format)]  # name, signature and computation
