"""A program: a shader that has been type-checked and specialized for a mesh, in the form that each backend runs."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from raster.compiler.tree import Variable
from raster.compiler.vector.graph import Value


class Attribute(NamedTuple):
    """A vertex buffer that the program reads. Its place among the program's attributes is its GLSL location.

    `width` is the number of floats that the mesh has per vertex. If `is_integer`, the shader converts them.
    """

    name: str
    width: int
    is_integer: bool = False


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
    """A texture that the program reads. The CPU's code depends on all that is said of it here.

    name: empty for a sampler of a GLSL shader that has no texture, and so gives (0, 0, 0, 1).
    glsl: the name of its uniform; or of several that share it, with spaces between.
    format: "rgba8", "srgb8_alpha8", "r32f" or "rgba32f".
    min_filter, mag_filter: within a level, "nearest" or "linear". mip_filter: the same between levels, or None.
    is_opaque: whether it holds bytes and every alpha is 255, which then needs no filtering.
    """

    name: str
    unit: int
    glsl: str
    is_cube: bool
    format: str
    min_filter: str
    mip_filter: str | None
    mag_filter: str
    wraps: tuple[str, ...] = ("repeat", "repeat")
    is_opaque: bool = False

    @property
    def is_srgb(self) -> bool:
        return self.format == "srgb8_alpha8"

    @property
    def is_float(self) -> bool:
        return self.format.endswith("f")

    @property
    def needs_level(self) -> bool:
        """Whether the result of a look-up depends on the level of detail."""
        return self.mip_filter is not None or self.min_filter != self.mag_filter


class TextureCall(NamedTuple):
    """The detail of a "texture" value in the graph. The backend replaces it by the arithmetic of its sampler.

    The arguments of a "sample" are the coordinates and a level of detail. If that is a bias, the coordinates'
    derivatives in x and then in y follow. Those of a "fetch" are a column, a row and a level. Each "result" value
    selects one number of a `Lookup`: first the colour, then the details. A "size" gives the width and the height of
    level 0, or of its argument. `offset` is in texels.
    """

    sampler: Sampler
    kind: str
    offset: tuple[int, ...] = ()


class Lookup(NamedTuple):
    """One texture look-up of the fragment stage, kept so that it can be shown.

    active: whether the shader's branches reach it.
    details: u and v, the face of a cube map, the mip level, and 1 if the filter within a level was "nearest".
    """

    sampler: Sampler
    active: Value
    color: tuple[Value, ...]
    details: tuple[Value, ...]

    @property
    def level(self) -> Value:
        return self.details[3]


class PlainUniform(NamedTuple):
    """A uniform of a GLSL shader, or a member of one, that is neither a struct nor an array of structs.

    offset: its first word in the program's uniforms, or None if the shader does not read it.
    glsl: the name that the driver knows it by. builtin: the built-in uniform that it stands for, if any.
    """

    variable: Variable
    offset: int | None
    glsl: str
    builtin: str | None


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
    plain_uniforms: those of a shader that was written in GLSL, by name. Its text keeps their declarations and has no
        block `Uniforms`, and its `offsets` has only the built-in uniforms.
    open_loops: by stage, where the loops are that may never end. The GLSL ends them: see `LOOP_GUARD`.
    point_size: the vertex stage's gl_PointSize, if it writes one.
    runs: for the vertex and the fragment stage, a function that lowers it again with a given subclass of `Lowering`.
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
    plain_uniforms: Mapping[str, PlainUniform] | None = None
    open_loops: Mapping[str, Sequence[str]] = field(default_factory=dict)
    point_size: Value | None = None
    runs: tuple[Callable[[Any], Any], ...] = ()
