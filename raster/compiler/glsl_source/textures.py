"""GLSL's texture functions, old and new, as the few look-ups that the typed tree has."""

import re
from collections.abc import Sequence

from raster.compiler.diagnostics import SemanticError
from raster.compiler.glsl_source import types
from raster.compiler.tree import FLOAT1, INT1, SAMPLER_CUBE, SAMPLERS, VEC2, VEC3, VEC4, Expression, Scalars, Type
from raster.compiler.type_rules import fold
from raster.compiler.vector.graph import FLOAT, INT

_IVEC2 = Type(INT, 2)
_OFFSETS = range(-8, 8)  # what every driver allows
NAME = re.compile(
    r"textureSize|texelFetch(Offset)?|texture(Proj)?(Lod|Grad)?(Offset)?"
    r"|(?P<old>(texture|shadow)([123]D(Rect)?|Cube))(Proj)?(Lod|Grad)?(ARB|EXT)?"
)


def modern_name(name: str) -> str:
    """What GLSL 1.30 calls a function: `texture2DProj` became `textureProj`."""
    return re.sub(r"2D|Cube|ARB|EXT", "", name)


def look_up(name: str, arguments: Sequence[Expression], stage: str, converts: bool) -> Expression:
    given = [argument.type for argument in arguments]
    unknown = SemanticError(f"there is no {name}{types.signature(given)}")
    if given and given[0] not in SAMPLERS and types.is_opaque(given[0]):
        raise SemanticError(f"{types.name_of(given[0])} is not supported: only sampler2D and samplerCube are")
    if len(given) < 2 or given[0] not in SAMPLERS:
        raise unknown
    is_cube = given[0] == SAMPLER_CUBE
    old = (NAME.fullmatch(name) or {"old": None})["old"]
    if old not in (None, "textureCube" if is_cube else "texture2D"):
        raise unknown
    if is_cube and re.search("Proj|Offset|Fetch", name):
        raise unknown
    wanted = [given[0], *_parameters(name, is_cube, given[1].rows)]
    is_implicit = not re.search("Lod|Grad|Fetch|Size", name)
    has_bias = is_implicit and stage == "fragment" and len(given) > len(wanted)
    wanted += [FLOAT1] * has_bias
    if len(given) != len(wanted) or not all(map(types.can_convert, given, wanted, [converts] * len(given))):
        raise unknown
    sampler, position, *rest = map(types.cast, arguments, wanted)
    if name == "textureSize":
        return Expression("builtin", _IVEC2, (sampler, position), name)
    if is_implicit:
        rest = [rest[-1], *rest[:-1]] if has_bias else [types.constant(0, FLOAT), *rest]
    if "Offset" in name and not (rest[-1].value and all(texels.detail in _OFFSETS for texels in rest[-1].value)):
        raise SemanticError(f"the offset of {name} must be a constant from {_OFFSETS[0]} to {_OFFSETS[-1]}")
    if "Fetch" in name:
        position = types.binary("+", position, rest.pop(), False) if "Offset" in name else position
        return Expression("builtin", VEC4, (sampler, position, *rest), "texelFetch")
    position = fold("operation", VEC2, [position], _projected) if "Proj" in name else position
    kind = "textureGrad" if "Grad" in name else "texture" if is_implicit and stage == "fragment" else "textureLod"
    return Expression("builtin", VEC4, (sampler, position, *rest), kind)


def _parameters(name: str, is_cube: bool, given_rows: int) -> list[Type]:
    """Those after the sampler, without a bias."""
    offset, position = [_IVEC2] * ("Offset" in name), VEC3 if is_cube else VEC2
    if name == "textureSize" or "Fetch" in name:
        return [INT1] if name == "textureSize" else [_IVEC2, INT1, *offset]
    level = [FLOAT1] if "Lod" in name else [position, position] if "Grad" in name else []
    return [Type(FLOAT, max(given_rows, 3)) if "Proj" in name else position, *level, *offset]


def _projected(position: Scalars) -> Scalars:
    return position[0] / position[-1], position[1] / position[-1]
