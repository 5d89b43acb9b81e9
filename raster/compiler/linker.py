"""Links a shader's checked stages into a program: a scalar graph for the CPU, and GLSL for OpenGL."""

import functools
from typing import Any

from raster import limits
from raster.compiler import std140
from raster.compiler.dead_code import active_uniforms, eliminate_dead_code
from raster.compiler.diagnostics import did_you_mean, recursion_guard
from raster.compiler.glsl.syntax import NameTable, type_name
from raster.compiler.interface import DEFAULT_ATTRIBUTES, PADDING, Specialization, Stages
from raster.compiler.program import Attribute, Program, Sampler, Varying
from raster.compiler.tree import SAMPLER_CUBE, SAMPLERS, Scalars, Variable, graph_type
from raster.compiler.vector import graph
from raster.compiler.vector.graph import BOOL, INT, Input
from raster.compiler.vector.lowering import Lowering
from raster.errors import RasterError

_TEXTURE_UNITS = 16  # Every OpenGL 3.3 driver has so many for each stage.


def link(stages: Stages, specialization: Specialization, name: str, filename: str) -> Program:
    """`name` is the program's, and `filename` is what error messages call its source."""
    vertex, fragment, _, declared = stages
    active = active_uniforms(vertex, fragment)
    members = [uniform for uniform in active if uniform.type not in SAMPLERS]
    textures = [uniform for uniform in active if uniform.type in SAMPLERS]
    offsets, words = std140.layout(members)
    limits.check(len(textures), _TEXTURE_UNITS, f"textures in {filename}")
    limits.check(words, limits.UNIFORM_WORDS, f"words of uniforms in {filename}")
    glsl_names = NameTable()
    samplers = {uniform: _sampler(uniform, unit, specialization, glsl_names) for unit, uniform in enumerate(textures)}

    uniforms: dict[Variable, Any] = {member: uniform_values(member, offsets[member.name]) for member in members}
    uniforms |= {variable: (graph.constant(sampler.unit, INT),) for variable, sampler in samplers.items()}
    widths = {parameter: specialization.get("attribute", parameter.name) or 0 for parameter in vertex.parameters}
    first, lowering = (
        Lowering(uniforms, list(samplers.values()).__getitem__, function) for function in (vertex, fragment)
    )
    outputs = first.run([_attribute(parameter, width) for parameter, width in widths.items()])
    results = lowering.run([_fragment_input(parameter, outputs) for parameter in fragment.parameters])

    open_loops = open_loops_of(first, lowering)
    varyings = _varyings(stages, outputs)
    eliminate_dead_code(vertex, [varying.name for varying in varyings])
    attributes = tuple(Attribute(input.name, widths[input]) for input in vertex.parameters if widths[input])

    @functools.cache
    def glsl() -> tuple[str, str]:
        from raster.compiler.glsl.stages import Interface, fragment_text, vertex_text

        interface = Interface(attributes, varyings, members, samplers, outputs, open_loops)
        with recursion_guard(filename):
            return vertex_text(vertex, interface), fragment_text(fragment, interface)

    return Program(
        name,
        attributes,
        varyings,
        tuple(samplers.values()),
        words,
        outputs[None],
        results.get(None, (graph.constant(0),) * 4),
        lowering.discard,
        tuple(lowering.lookups),
        glsl,
        offsets,
        declared,
        open_loops=open_loops,
        runs=(first.run_again, lowering.run_again),
    )


def open_loops_of(vertex: Lowering, fragment: Lowering) -> dict[str, list[str]]:
    stages = {"vertex": vertex.open_loops, "fragment": fragment.open_loops}
    return {stage: list(dict.fromkeys(loops)) for stage, loops in stages.items() if loops}


def _sampler(uniform: Variable, unit: int, specialization: Specialization, glsl_names: NameTable) -> Sampler:
    kind = specialization.get("sampler", uniform.name)
    if kind is None:
        hint = did_you_mean(uniform.name, specialization.names("sampler"))
        raise RasterError(f"{uniform.where}: the material's uniforms have no texture {uniform.name!r}{hint}")
    return sampler_of(uniform, unit, glsl_names.of(uniform, uniform.name), kind)


def sampler_of(uniform: Variable, unit: int, glsl: str, kind: tuple[Any, ...]) -> Sampler:
    """`kind` is the specialization's: whether the texture is a cube map, and the rest of a `Sampler`."""
    is_cube, *settings = kind
    if is_cube not in (None, uniform.type == SAMPLER_CUBE):
        given = "a CubeMap" if is_cube else "not a CubeMap"
        raise RasterError(f"{uniform.where}: {uniform.name} is a {uniform.type}, but the material's texture is {given}")
    return Sampler(uniform.name, unit, glsl, uniform.type == SAMPLER_CUBE, *settings)


def uniform_values(member: Variable, offset: int) -> Scalars:
    words = (offset + word for word in std140.words(member.type))
    if member.type.scalar == BOOL:
        return tuple(graph.apply("ne", graph.uniform(word, INT), 0) for word in words)
    return tuple(graph.uniform(word, graph_type(member.type)) for word in words)


def _attribute(parameter: Variable, width: int) -> Scalars:
    padding = PADDING if width else DEFAULT_ATTRIBUTES[parameter.name]
    return tuple(
        graph.source(Input("attribute", parameter.name, part)) if part < width else graph.constant(padding[part])
        for part in range(parameter.type.rows)
    )


def _fragment_input(parameter: Variable, outputs: dict[str | None, Scalars]) -> Scalars:
    """A varying's component that is the same at every vertex is used directly, without interpolation."""
    if parameter.name == "front_facing":
        return (graph.source(Input("front_facing")) > 0.5,)
    if parameter.name == "frag_coord":
        return tuple(graph.source(Input("frag_coord", component=part)) for part in range(4))
    return tuple(
        graph.source(Input("varying", parameter.name, part), value.type) if value.varies else value
        for part, value in enumerate(outputs[parameter.name])
    )


def _varyings(stages: Stages, outputs: dict[str | None, Scalars]) -> tuple[Varying, ...]:
    """A constant varying is left out, and one that depends only on uniforms is made flat."""
    members, varyings = NameTable(NameTable()), []
    for variable in stages.varyings:
        components = outputs[variable.name]
        if not all(value.is_constant for value in components):
            interpolation = str(variable.interpolation) if any(value.varies for value in components) else "flat"
            # Drivers get `noperspective` wrong when they clip a vertex behind the eye, so the stages scale by w.
            qualifier = "flat" if interpolation == "flat" else "smooth"
            glsl = qualifier, type_name(variable.type), members.of(variable, variable.name)
            varyings.append(Varying(variable.name, interpolation, components, glsl))
    return tuple(varyings)
