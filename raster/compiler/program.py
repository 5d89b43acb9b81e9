"""A program: a shader that has been type-checked and specialized for a mesh, in the form that each backend runs."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from raster.compiler.tree import Variable
from raster.compiler.vector.graph import Value


class Attribute(NamedTuple):
    """A vertex buffer that the program reads. Its place among the program's attributes is its GLSL location.

    `width` is the number of floats that the mesh has per vertex.
    """

    name: str
    width: int


class Varying(NamedTuple):
    """An output of the vertex stage that the fragment stage reads.

    interpolation: "smooth", "flat" or "screen".
    glsl: its member of the `Varyings` block, as (qualifier, type, name).
    """

    name: str
    interpolation: str
    components: tuple[Value, ...]
    glsl: tuple[str, str, str]


class Sampler(NamedTuple):
    """A texture that the program reads. Its place among the program's samplers is its texture unit.

    filter, format: those of the texture, since the CPU's code depends on them. The format is "rgba", "srgb" or "float".
    glsl: the name of its `sampler2D` uniform.
    """

    name: str
    unit: int
    filter: str
    format: str
    glsl: str


class TextureCall(NamedTuple):
    """The detail of a "texture" value in the graph. The backend replaces it by the arithmetic of its sampler.

    Its arguments are u, v and a level of detail. If that is a bias, du/dx, dv/dx, du/dy and dv/dy follow.
    Each "result" value selects one of red, green, blue, alpha and the mip level that was used. A call without
    arguments gives the width and the height.
    """

    sampler: Sampler


class Lookup(NamedTuple):
    """One texture look-up of the fragment stage, kept so that it can be shown.

    active: whether the shader's branches reach it.
    """

    sampler: Sampler
    u: Value
    v: Value
    level: Value
    color: tuple[Value, ...]
    active: Value


@dataclass(frozen=True, eq=False)
class Program:
    """Both stages of a shader. Equal shaders that are specialized alike are the same object.

    uniform_words: the length of the uniform block, which is laid out by GLSL's std140 rules for both backends.
    clip: the vertex stage's position, from "attribute" inputs.
    color, discard: the fragment stage's results, from "varying", "frag_coord" and "front_facing" inputs.
    glsl: gives the GLSL of the two stages, without `#version` or `main`. The first defines `vec4 shade_vertex()`,
        which fills `out Varyings {...} varyings` and returns the clip position. The second defines
        `vec4 shade_fragment(bool front_facing)`, which may discard. Both declare the block `Uniforms`. A block
        without members is left out.
    offsets: the word at which each member of the uniform block starts, by name.
    declared: every uniform and sampler that the shader declares, whether it is read or not.
    """

    name: str
    attributes: tuple[Attribute, ...]
    varyings: tuple[Varying, ...]
    samplers: tuple[Sampler, ...]
    uniform_words: int
    clip: tuple[Value, ...]
    color: tuple[Value, ...]
    discard: Value
    lookups: tuple[Lookup, ...]
    glsl: Callable[[], tuple[str, str]]
    offsets: Mapping[str, int]
    declared: Mapping[str, Variable]
