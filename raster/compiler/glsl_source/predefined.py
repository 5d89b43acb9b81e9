"""The variables whose names begin with `gl_`, and the default vertex shader."""

from collections.abc import Mapping
from typing import NamedTuple

from raster.compiler.tree import BOOL1, FLOAT1, INT1, MAT3, MAT4, VEC2, VEC3, VEC4, Type


class Predefined(NamedTuple):
    """storage: "in", "out", "uniform" or "const".

    name: the attribute, varying or built-in uniform that it stands for; or a constant's numbers.
    """

    storage: str
    type: Type
    name: str | tuple[float, ...]


_TEXTURE_SETS = 8
_MATRICES = {
    "gl_ModelViewProjectionMatrix": Predefined("uniform", MAT4, "model_view_projection"),
    "gl_ModelViewMatrix": Predefined("uniform", MAT4, "model_view"),
    "gl_ProjectionMatrix": Predefined("uniform", MAT4, "projection"),
    "gl_NormalMatrix": Predefined("uniform", MAT3, "normal_matrix"),
}
# The least values that OpenGL 3.3 allows, or what this renderer has.
_LIMITS = {"DrawBuffers": 1, "TextureCoords": _TEXTURE_SETS, "TextureImageUnits": 16, "VertexAttribs": 16}
_LIMITS |= {"VertexTextureImageUnits": 16, "CombinedTextureImageUnits": 16, "VaryingComponents": 60}
_LIMITS |= {"VaryingFloats": 60, "VertexOutputComponents": 64, "FragmentInputComponents": 128, "VaryingVectors": 15}
_LIMITS |= {"VertexUniformComponents": 1024, "FragmentUniformComponents": 1024, "VertexUniformVectors": 256}
_LIMITS |= {"FragmentUniformVectors": 256, "VertexOutputVectors": 16, "FragmentInputVectors": 15}
_LIMITS |= {"Lights": 8, "ClipPlanes": 8, "ClipDistances": 8, "TextureUnits": 2}
_SHARED = _MATRICES | {f"gl_Max{name}": Predefined("const", INT1, (value,)) for name, value in _LIMITS.items()}
_DEPTH_RANGE = Type("gl_DepthRangeParameters", fields=tuple((name, FLOAT1) for name in ("near", "far", "diff")))
_SHARED["gl_DepthRange"] = Predefined("const", _DEPTH_RANGE, (0, 1, 1))
_VARYINGS = {"gl_TexCoord": VEC4._replace(length=_TEXTURE_SETS), "gl_FogFragCoord": FLOAT1}
CLAMPED = ("gl_FrontColor", "gl_FrontSecondaryColor")  # to 0..1, after the vertex stage


def _own(storage: str, **types: Type) -> dict[str, Predefined]:
    return {name: Predefined(storage, type, name) for name, type in types.items()}


VARIABLES = {
    "vertex": {
        **_SHARED,
        **_own("in", gl_VertexID=INT1, gl_InstanceID=INT1),
        "gl_InstanceIDARB": Predefined("in", INT1, "gl_InstanceID"),
        "gl_Vertex": Predefined("in", VEC4, "position"),
        "gl_Normal": Predefined("in", VEC3, "normal"),
        "gl_Color": Predefined("in", VEC4, "color"),
        **{f"gl_MultiTexCoord{n}": Predefined("in", VEC4, f"uv{n or ''}") for n in range(_TEXTURE_SETS)},
        **_own("out", gl_Position=VEC4, gl_PointSize=FLOAT1, gl_BackColor=VEC4, gl_BackSecondaryColor=VEC4),
        **_own("out", **_VARYINGS, **dict.fromkeys(CLAMPED, VEC4)),
    },
    "fragment": {
        **_SHARED,
        **_own("in", gl_FragCoord=VEC4, gl_FrontFacing=BOOL1, gl_PointCoord=VEC2, **_VARYINGS),
        "gl_Color": Predefined("in", VEC4, "gl_FrontColor"),
        "gl_SecondaryColor": Predefined("in", VEC4, "gl_FrontSecondaryColor"),
        **_own("out", gl_FragColor=VEC4, gl_FragData=VEC4._replace(length=1)),
    },
}
# The others are declared for the driver.
DRIVERS_OWN = ("gl_Position", "gl_PointSize", "gl_FragCoord", "gl_PointCoord", "gl_DepthRange")

_DEFAULT_VARYINGS = {
    "position": "gl_Vertex.xyz / gl_Vertex.w",
    "world_position": "(model * gl_Vertex).xyz / (model * gl_Vertex).w",
    "view_position": "(gl_ModelViewMatrix * gl_Vertex).xyz / (gl_ModelViewMatrix * gl_Vertex).w",
    "normal": "gl_NormalMatrix * gl_Normal",
    "world_normal": "world_normal_matrix * gl_Normal",
    "uv": "gl_MultiTexCoord0",
    "color": "gl_Color",
}
FORWARDED = "attribute_"  # begins the default vertex shader's name for an attribute that it passes on


def default_vertex(varyings: Mapping[str, Type]) -> str:
    """A vertex shader with the default varyings. Any other that the fragment shader reads comes from an attribute."""
    declarations = ["uniform mat4 model;", "uniform mat3 world_normal_matrix;"]
    for name, type in varyings.items():
        declarations += [f"out {type} {name};"] + [f"in {type} {FORWARDED}{name};"] * (name not in _DEFAULT_VARYINGS)
    statements = [f"{name} = {_default_value(name, type)};" for name, type in varyings.items()]
    statements += "gl_Position = ftransform();", "gl_FrontColor = gl_Color;", "gl_TexCoord[0] = gl_MultiTexCoord0;"
    return "\n".join(["#version 330", *declarations, "void main() {", *(f"    {line}" for line in statements), "}"])


def _default_value(name: str, type: Type) -> str:
    if name not in _DEFAULT_VARYINGS:
        return FORWARDED + name
    return f"{type}({_DEFAULT_VARYINGS[name]})" if name in ("uv", "color") else _DEFAULT_VARYINGS[name]
