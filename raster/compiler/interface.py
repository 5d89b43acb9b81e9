"""Checks that a shader's two stages fit each other and the mesh, and drops what the fragment stage does not read."""

from typing import NamedTuple

from raster import limits
from raster.compiler import rules, tree
from raster.compiler.prune import prune
from raster.compiler.python import names
from raster.compiler.python.checker import Checker
from raster.compiler.python.names import Facts
from raster.compiler.python.source import Source, choices
from raster.compiler.tree import BOOL1, VEC4, Function, Type, Variable
from raster.compiler.vector.graph import INT
from raster.errors import RasterError, shown
from raster.scene.shader import Shader

FRAGMENT_INPUTS = {"frag_coord": VEC4, "front_facing": BOOL1}
# What an attribute is where the mesh has none, and what pads one with too few components.
ABSENT = {"color": (1, 1, 1, 1), "uv": (0, 0, 0, 1)}
PADDING = (0, 0, 0, 1)


class Stages(NamedTuple):
    """varyings: the fragment function's parameters that the vertex function provides.
    uniforms: all that are declared, whether they are read or not.
    """

    vertex: Function
    fragment: Function
    varyings: list[Variable]
    uniforms: dict[str, Variable]


def check(shader: Shader, file: Source, facts: Facts) -> Stages:
    uniforms: dict[str, Variable] = {}
    vertex_checker, fragment_checker = (Checker(s, facts, shader.constants, uniforms) for s in ("vertex", "fragment"))
    _check_top_level(shader, file, fragment_checker)
    fragment, _ = fragment_checker.entry(file, shader.fragment)
    is_default = shader.vertex is None and (not file.has_function("vertex") or shader.fragment == "vertex")
    if is_default:
        vertex, given = vertex_checker.entry(names.library(), "_vertex")
        _hand_on_attributes(vertex, given, fragment, facts)
    else:
        vertex, given = vertex_checker.entry(file, shader.vertex or "vertex")
    for parameter in fragment.declared:
        _check_fragment_input(parameter, given, facts, is_default)
    if facts.get("cutoff"):
        _add_cutoff(fragment, fragment_checker)
    prune(fragment)
    varyings = [parameter for parameter in fragment.parameters if parameter.name not in FRAGMENT_INPUTS]
    prune(vertex, [varying.name for varying in varyings])
    for parameter in vertex.parameters:
        _check_attribute(parameter, facts, fragment.where if is_default else parameter.where)
    limits.check(len(varyings), limits.SHADER_INPUTS, f"varyings at {fragment.where}")
    limits.check(len(vertex.parameters), limits.SHADER_INPUTS, f"attributes at {vertex.where}")
    return Stages(vertex, fragment, varyings, uniforms)


def _check_top_level(shader: Shader, file: Source, checker: Checker) -> None:
    variables = [checker.variable(file, name) for name in file.definitions if not file.has_function(name)]
    constants = [variable.name for variable in variables if variable.kind == "constant"]
    for name in shader.constants:
        if name not in constants:
            hint = choices(name, constants)
            raise RasterError(f"{file.filename}: the shader has no constant {shown(name)}{hint}")


def _hand_on_attributes(vertex: Function, given: dict[str, Type], fragment: Function, facts: Facts) -> None:
    """Let the default vertex shader pass on those further attributes of the mesh that the fragment function names."""
    result = vertex.body[-1]
    assert isinstance(result, tree.Return)
    for wanted in fragment.declared:
        if wanted.name not in given | FRAGMENT_INPUTS and facts.get("attribute", wanted.name):
            attribute = Variable(wanted.name, wanted.type, "parameter", wanted.where)
            vertex.declared.append(attribute)
            result.varyings[wanted.name], given[wanted.name] = tree.read(attribute), wanted.type


def _check_fragment_input(parameter: Variable, given: dict[str, Type], facts: Facts, is_default: bool) -> None:
    name, type, where = parameter.name, parameter.type, parameter.where
    if name in FRAGMENT_INPUTS:
        if type != FRAGMENT_INPUTS[name] or parameter.interpolation:
            raise RasterError(f"{where}: {name} must be declared as {FRAGMENT_INPUTS[name]}")
        return
    if name not in given:
        valid = dict.fromkeys([*given, *FRAGMENT_INPUTS, *(facts.names("attribute") if is_default else ())])
        source = "the default vertex shader" if is_default else "the vertex shader"
        raise RasterError(f"{where}: {source} gives no {name}, and it is no Uniform[{type}]{choices(name, valid)}")
    if given[name] != type:
        raise RasterError(f"{where}: {name} is {type} here, but the vertex shader gives {given[name]}")
    if not type.is_plain:
        raise RasterError(f"{where}: a varying must be a number or a vector, not {type}")
    if type.scalar == INT and parameter.interpolation != "flat":
        raise RasterError(f"{where}: integers cannot be interpolated: declare {name} as Flat[{type}]")
    if parameter.interpolation is None:
        parameter.interpolation = (name in ABSENT and facts.get("interpolation")) or "smooth"


def _check_attribute(parameter: Variable, facts: Facts, where: str) -> None:
    name, type = parameter.name, parameter.type
    if not type.is_plain or type.scalar == INT:
        raise RasterError(f"{where}: the attribute {name} must be float, vec2, vec3 or vec4, not {type}")
    if not facts.get("attribute", name) and name not in ABSENT:
        hint = choices(name, facts.names("attribute"))
        raise RasterError(f"{where}: the shader needs the attribute {name}, which the mesh does not have{hint}")


def _add_cutoff(fragment: Function, checker: Checker) -> None:
    """Put the material's alpha test before each `return`."""
    cutoff = tree.read(checker.variable(names.library(), "_alpha_cutoff"))

    def tested(block: tree.Block) -> tree.Block:
        result: list[tree.Statement] = []
        for statement in block:
            if isinstance(statement, tree.Return) and statement.value is not None:
                color = tree.read(Variable("result", VEC4, "local", fragment.where))
                test = tree.If(rules.compare("<", rules.swizzle(color, "a"), cutoff), (tree.Jump("discard"),), ())
                result += [tree.Assign(color, statement.value), test, tree.Return(color, {})]
            elif isinstance(statement, tree.If):
                result.append(tree.If(statement.condition, tested(statement.then), tested(statement.otherwise)))
            elif isinstance(statement, tree.For):
                result.append(statement._replace(body=tested(statement.body)))
            else:
                result.append(statement)
        return tuple(result)

    fragment.body = tested(fragment.body)
