"""Identifiers, types and literals as GLSL text."""

import math
import re
import unicodedata
from collections.abc import Hashable

import numpy as np

from raster import limits
from raster.compiler.operations import BUILTINS
from raster.compiler.tree import SAMPLER, SAMPLER_CUBE, VOID, Scalars, Type
from raster.compiler.vector.graph import BOOL, INT, Value

_KEYWORDS = """
    active asm atomic_uint attribute bool break buffer case cast centroid class coherent common const continue default
    defined demote discard do double else enum extern external false filter fixed flat float for goto half highp if in
    inline inout input int interface invariant layout long lowp mediump namespace noinline noperspective out output
    packed partition patch precise precision public readonly resource restrict return row_major sample shared short
    sizeof smooth static struct subroutine superp switch template this true typedef uint uniform union unsigned using
    varying void volatile while writeonly
    all any equal floatBitsToInt intBitsToFloat isinf isnan lessThanEqual not roundEven texelFetch
    main shade_vertex shade_fragment uniforms Uniforms varyings Varyings floor_divide floor_modulo to_int
    quad_dFdx quad_dFdy quad_fwidth
    ALIASED_LINES AS_POINTS CORNERS DRIVERS_CORNERS EXPANDED MAX_VERTICES MULTISAMPLED NORMAL_LOCATION NUMBER_LOCATION
    CHECKS_VERTICES VERTEX_STAGE POSITION_LOCATION SCISSORED SURFACE SURFACE_MEMBERS
"""
_RESERVED = frozenset(_KEYWORDS.split()) | BUILTINS
_RESERVED_PATTERNS = re.compile(
    r"[a-z]?(vec|mat)\d|[iu]?(sampler|image)([123]D|Cube|Buffer|Ext)|gl_|GL_|PASS_|DECLARE_|power\d"
)
# What the OpenGL backend declares around a shader, and GLSL's other built-in functions. Local variables may hide these.
_GLOBAL_PATTERNS = re.compile(
    r"(node|surface|Surface|SurfaceUniforms|modf|a?(sin|cos|tan)h|noise\d)$|out_|line_|LINE_|surface_"
    r"|(texture|shadow)[A-Z\d]|(less|greater)Than|notEqual|outerProduct|matrixCompMult|u?intBits|floatBits"
)

# `out_endless` is the number of a loop that ran too long, for the OpenGL backend to report.
LOOP_GUARD = f"""int out_iterations = 0, out_endless = -1;
bool out_goes_on(bool condition, int loop) {{
    if (condition && out_endless < 0 && ++out_iterations > {limits.LOOP_ITERATIONS}) out_endless = loop;
    return condition && out_endless < 0;
}}"""


class NameTable:
    """One scope's identifiers: each symbol gets a unique, valid one that is as close to the user's as possible."""

    def __init__(self, outer: "NameTable | None" = None) -> None:
        self._outer = outer
        self._given: dict[Hashable, str] = {}
        self._taken: set[str] = set()
        self._inner: set[str] = set()

    def of(self, symbol: Hashable, preferred: str) -> str:
        if symbol not in self._given:
            name = stem = _ascii_identifier(preferred)
            if _RESERVED_PATTERNS.match(stem) or (self._outer is None and _GLOBAL_PATTERNS.match(stem)):
                name = stem = f"my_{stem}"
            number = 1
            while name in _RESERVED or name in self._taken or name in self._hidden():
                number += 1
                name = f"{stem}_{number}"
            self._given[symbol] = name
            self._taken.add(name)
            if self._outer is not None:
                self._outer._inner.add(name)
        return self._given[symbol]

    def _hidden(self) -> set[str]:
        return self._inner if self._outer is None else self._outer._taken

    def release(self, symbol: Hashable) -> None:
        self._taken.discard(self._given.pop(symbol, ""))


def is_reserved(name: str) -> bool:
    """Whether GLSL 3.30 or the OpenGL backend has a use for the name."""
    return name in _RESERVED or "__" in name or any(x.match(name) for x in (_RESERVED_PATTERNS, _GLOBAL_PATTERNS))


def _ascii_identifier(name: str) -> str:
    """ASCII without leading, trailing or doubled underscores (GLSL reserves `__`). A Greek letter becomes its name."""
    letters = (c for c in unicodedata.normalize("NFKD", name[:60]) if not unicodedata.combining(c))
    transliterated = "".join(c if c.isascii() else f"_{unicodedata.name(c, 'u').split()[-1].lower()}_" for c in letters)
    text = "_".join(re.findall("[A-Za-z0-9]+", transliterated))[:60].rstrip("_")
    return text if text[:1].isalpha() else f"v{text}"


def type_name(type: Type) -> str:
    if type.length:
        return f"{type.item}[{type.length}]"
    return {SAMPLER: "sampler2D", SAMPLER_CUBE: "samplerCube", VOID: "void"}.get(type) or str(type)


def declaration(type: Type, name: str) -> str:
    return f"{type.item} {name}[{type.length}]" if type.length else f"{type_name(type)} {name}"


def number(value: Value) -> str:
    if value.type == BOOL:
        return "true" if value.detail else "false"
    if value.type == INT:
        return "(-2147483647 - 1)" if value.detail == -(2**31) else str(value.detail)
    if not math.isfinite(value.detail):
        return f"intBitsToFloat({value.detail.view(np.int32)})"
    return repr(float(np.format_float_scientific(value.detail)))


def constant(type: Type, numbers: Scalars) -> str:
    if type.length:
        size = type.item.size
        parts = [constant(type.item, numbers[start : start + size]) for start in range(0, len(numbers), size)]
    else:
        parts = [number(value) for value in numbers]
    if type.size == 1 and not type.length:
        return parts[0]
    return f"{type_name(type)}({', '.join(parts[:1] if type.is_scalar_or_vector and len(set(parts)) == 1 else parts)})"
