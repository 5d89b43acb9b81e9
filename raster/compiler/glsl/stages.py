"""The whole GLSL of a program's two stages: declarations, the user's functions, and the entry point that calls them."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from raster.compiler.dead_code import active_uniforms
from raster.compiler.glsl import syntax
from raster.compiler.glsl.printer import TranslationUnit
from raster.compiler.glsl.syntax import NameTable
from raster.compiler.interface import DEFAULT_ATTRIBUTES, PADDING
from raster.compiler.program import Attribute, Sampler, Varying
from raster.compiler.tree import Function, Scalars, Type, Variable
from raster.compiler.vector import graph


class Interface(NamedTuple):
    """A program's inputs and outputs. `members` are the uniform block's, and `outputs` the vertex stage's."""

    attributes: tuple[Attribute, ...]
    varyings: tuple[Varying, ...]
    members: list[Variable]
    samplers: dict[Variable, Sampler]
    outputs: dict[str | None, Scalars]
    open_loops: Mapping[str, Sequence[str]]


def vertex_text(function: Function, interface: Interface) -> str:
    unit, declarations = _begin("vertex", function, interface)
    inputs = {name: (unit.names.of(("in", name), f"in_{name}"), width) for name, width, _ in interface.attributes}
    lines = [
        f"layout(location = {location}) in {Type(graph.FLOAT, width)} {name};"
        for location, (name, width) in enumerate(inputs.values())
    ]
    arguments = [_attribute(parameter, *inputs.get(parameter.name, ("", 0))) for parameter in function.parameters]
    declarations += ["\n".join(lines), _varying_block("out", interface)]
    after = [
        f"varyings.{member} *= {{result}}.w;  // linear on the screen" for member in _noperspective(interface).values()
    ]
    return _finish(unit, declarations, "vec4 shade_vertex()", function, arguments, after)


def fragment_text(function: Function, interface: Interface) -> str:
    unit, declarations = _begin("fragment", function, interface)
    inputs = {name: f"varyings.{member}" for name, member in unit.varyings.items()}
    inputs |= {name: f"varyings.{member} * gl_FragCoord.w" for name, member in _noperspective(interface).items()}
    inputs |= {"frag_coord": "gl_FragCoord", "front_facing": unit.names.of("facing", "is_front")}
    arguments = [
        inputs.get(parameter.name) or syntax.constant(parameter.type, interface.outputs[parameter.name])
        for parameter in function.parameters
    ]
    declarations.append(_varying_block("in", interface))
    return _finish(unit, declarations, f"vec4 shade_fragment(bool {inputs['front_facing']})", function, arguments)


def _noperspective(interface: Interface) -> dict[str, str]:
    """The screen-linear varyings. Multiplying by w before interpolation and dividing after it cancels perspective."""
    return {varying.name: varying.glsl[2] for varying in interface.varyings if varying.interpolation == "screen"}


def _begin(stage: str, function: Function, interface: Interface) -> tuple[TranslationUnit, list[str]]:
    """A translation unit that knows the uniforms' names, and the uniforms' declarations."""
    names, member_names = NameTable(), NameTable(NameTable())
    uniforms = {variable: names.of(variable, variable.name) for variable in interface.samplers}
    samplers = [
        f"uniform {syntax.declaration(variable.type, uniforms[variable])};"
        for variable in active_uniforms(function)
        if variable in uniforms
    ]
    members = {variable: member_names.of(variable, variable.name) for variable in interface.members}
    uniforms |= {variable: f"uniforms.{name}" for variable, name in members.items()}
    lines = [syntax.declaration(variable.type, name) for variable, name in members.items()]
    varyings = {varying.name: varying.glsl[2] for varying in interface.varyings}
    unit = TranslationUnit(names, uniforms, varyings, interface.open_loops.get(stage, ()))
    return unit, [_block("layout(std140) uniform Uniforms", lines, "uniforms"), "\n".join(samplers)]


def _finish(
    unit: TranslationUnit,
    declarations: list[str],
    head: str,
    function: Function,
    arguments: list[str],
    after: Sequence[str] = (),
) -> str:
    """`after` holds statements that follow the call, and name its value as {result}."""
    call = f"{unit.function(function)}({', '.join(arguments)})"
    body = [f"return {call};"]
    if after:
        result = unit.names.of("result", "clip")
        body = [f"vec4 {result} = {call};", *(line.format(result=result) for line in after), f"return {result};"]
    entry = "\n".join([f"{head} {{", *(f"    {line}" for line in body), "}"])
    parts = [*declarations, "\n".join(unit.constants.values()), *unit.functions.values(), entry]
    return "\n\n".join(filter(None, parts)) + "\n"


def _block(head: str, members: list[str], name: str) -> str:
    return "\n".join([f"{head} {{", *(f"    {member};" for member in members), f"}} {name};"]) if members else ""


def _varying_block(direction: str, interface: Interface) -> str:
    return _block(f"{direction} Varyings", [" ".join(varying.glsl) for varying in interface.varyings], "varyings")


def _attribute(parameter: Variable, name: str, width: int) -> str:
    """An attribute of the mesh, truncated or padded to the parameter's size."""
    rows = parameter.type.rows
    if not width:
        return syntax.constant(parameter.type, tuple(map(graph.constant, DEFAULT_ATTRIBUTES[parameter.name][:rows])))
    if width < rows:
        return f"{parameter.type}({', '.join([name, *(f'{number}.0' for number in PADDING[width:rows])])})"
    return name if width == rows else f"{name}.{'xyzw'[:rows]}"
