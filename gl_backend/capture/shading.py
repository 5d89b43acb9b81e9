"""How a draw is shaded: by the program in use, by the fixed-function pipeline, or by one stage of each."""

import re
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from gl_backend.capture import fixed_function, queries
from gl_backend.capture.built_in_uniforms import with_built_in_uniforms, with_declarations
from gl_backend.capture.programs import Program, Sampler, Type, type_of
from gl_backend.capture.queries import Unsupported, enabled, enum, integer
from gl_backend.capture.textures import Binding, Textures
from gl_backend.capture.vertices import FIXED, Source, current_value

_MESH_NAMES = {"gl_Vertex": "position", "gl_Normal": "normal"}


class Attribute(NamedTuple):
    """sources, current: for each column of a matrix, or else just one."""

    name: str
    type: Type
    sources: tuple[Source, ...]
    current: tuple[tuple[float, ...], ...]


@dataclass
class Shading:
    """uniforms: numbers, arrays and `Binding`s. materials: uniforms that become attributes if they vary.

    label: what its shaders' files are called.
    """

    label: str
    sources: dict[str, str]
    attributes: list[Attribute] = field(default_factory=list)
    uniforms: dict[str, Any] = field(default_factory=dict)
    materials: list[str] = field(default_factory=list)
    is_flat: bool = False
    unsupported: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def mentions(self, name: str) -> bool:
        return name in self.sources["vertex"]


def read_shading(program: Program | None, textures: Textures, is_polygon: bool) -> Shading:
    shading = _from_program(program, textures) if program else Shading("fixed-function", {})
    stages = {"vertex", "fragment"} - shading.sources.keys()
    if not queries.has_fixed_function():
        if "vertex" in stages:
            raise Unsupported("a core context without a vertex shader")
        shading.sources.setdefault("fragment", "#version 330 core\nvoid main() {}\n")
        return shading
    if stages:
        fixed = fixed_function.FixedFunction(stages, textures, is_polygon)
        shading.sources |= {stage: fixed.source(stage) for stage in stages}
        shading.attributes += [_attribute(name, _type(source), source) for name, source in fixed.attributes.items()]
        shading.uniforms |= fixed.uniforms
        shading.materials, shading.is_flat = fixed.materials, fixed_function.is_flat()
        shading.notes += fixed.notes
    if program:
        text = shading.sources["fragment"]
        if fixed_function.is_flat() and ("fragment" in stages or "gl_Color" in text):
            shading.unsupported.append("GL_FLAT with a shader's gl_Color")
        if fixed_function.has_alpha_test() and "fragment" not in stages:
            shading.unsupported.append("GL_ALPHA_TEST after a fragment shader")
        if enabled("vertex_program_two_side"):
            shading.unsupported.append("GL_VERTEX_PROGRAM_TWO_SIDE")
    return shading


def _from_program(program: Program, textures: Textures) -> Shading:
    shading = Shading(f"program-{program.name}", dict(program.sources))
    for name, value in program.uniforms():
        shading.uniforms[name] = binding = textures.read(*value) if isinstance(value, Sampler) else value
        if isinstance(binding, Binding) and binding.texture is None and binding.name:
            shading.notes.append(f"texture {binding.name} lacks its image or mip levels, so {name} reads black")
    for stage, text in program.sources.items() if queries.has_fixed_function() else ():
        shading.sources[stage], values = with_built_in_uniforms(text)
        shading.uniforms |= values
    for variable, location in program.attributes:
        if variable.name in FIXED:
            shading.attributes.append(_built_in_attribute(shading, variable.name))
        elif not variable.name.startswith("gl_"):
            if variable.length:
                raise Unsupported(f"the array attribute {variable.name}")
            shading.attributes.append(_attribute(variable.name, type_of(variable), location))
    text = shading.sources.get("vertex", "")
    if "gl_PointSize" in text and not enabled("program_point_size"):  # The driver then ignores what is written to it.
        text = text.replace("gl_PointSize", "ignored_point_size")
        shading.sources["vertex"] = with_declarations(text, ["float ignored_point_size;"])
    if "gl_PointCoord" in shading.sources.get("fragment", ""):
        if integer("point_sprite_coord_origin") != enum("upper_left"):
            shading.unsupported.append("GL_POINT_SPRITE_COORD_ORIGIN")
        if queries.has_fixed_function() and not enabled("point_sprite"):
            shading.unsupported.append("gl_PointCoord without GL_POINT_SPRITE")
    return shading


def _built_in_attribute(shading: Shading, name: str) -> Attribute:
    """gl_Vertex and gl_Normal are a mesh's own. The others may have shapes that those cannot, so they are declared."""
    if name in _MESH_NAMES:
        return _attribute(_MESH_NAMES[name], _type(name), name)
    own = name.replace("gl_", "vertex_")
    text = re.sub(rf"\b{name}\b", own, shading.sources["vertex"])
    shading.sources["vertex"] = with_declarations(text, [f"attribute vec4 {own};"])
    return _attribute(own, _type(name), name)


def _type(source: Source) -> Type:
    return Type("float", (3 if source == "gl_Normal" else 4,))


def _attribute(name: str, kind: Type, source: Source) -> Attribute:
    is_matrix = len(kind.shape) == 2 and isinstance(source, int)
    sources = tuple(range(int(source), int(source) + kind.shape[1])) if is_matrix else (source,)
    return Attribute(name, kind, sources, tuple(current_value(each, kind.number != "float") for each in sources))
