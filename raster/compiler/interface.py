"""Interface matching: checks a shader's two stages against each other and against the mesh's attributes."""

from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

from raster import limits
from raster.compiler import tree, type_rules
from raster.compiler.dead_code import eliminate_dead_code
from raster.compiler.diagnostics import valid_names
from raster.compiler.tree import BOOL1, VEC4, Function, Type, Variable
from raster.compiler.vector.graph import INT
from raster.errors import RasterError

FRAGMENT_INPUTS = {"frag_coord": VEC4, "front_facing": BOOL1}
DEFAULT_ATTRIBUTES = {"color": (1, 1, 1, 1), "uv": (0, 0, 0, 1)}  # for a mesh that lacks them
PADDING = (0, 0, 0, 1)  # for an attribute with too few components


class Specialization:
    """The compile-time values that a shader is specialized for, by (kind, name).

    The kinds are an "attribute"'s width, a "sampler"'s kind and filters, a uniform array's "length", a varying's
    default "interpolation", a library "constant", whether a uniform is "given", the sampler that is
    "first with texture" that another has too, "alpha_test", "points" and "multisampled". `used` records those that
    the compiler read: specializations that agree on them give the same program.
    """

    def __init__(self, values: Mapping[tuple[str, str], Hashable]) -> None:
        self._values = values
        self.used: dict[tuple[str, str], Hashable] = {}

    def get(self, kind: str, name: str = "") -> Any:
        self.used[kind, name] = value = self._values.get((kind, name))
        return value

    def names(self, kind: str) -> list[str]:
        """For error messages only, since this is not recorded in `used`."""
        return [name for known, name in self._values if known == kind]


class Stages(NamedTuple):
    """What a front end hands to the linker.

    varyings: the fragment function's parameters that the vertex function provides.
    uniforms: all that are declared, whether they are read or not.
    """

    vertex: Function
    fragment: Function
    varyings: list[Variable]
    uniforms: dict[str, Variable]


def match(
    vertex: Function, outputs: dict[str, Type], fragment: Function, specialization: Specialization, is_default: bool
) -> list[Variable]:
    """Check both stages' inputs, remove their dead code, and return the varyings that remain.

    outputs: the types of the vertex stage's varyings. is_default: whether it is the default vertex shader.
    """
    for parameter in fragment.declared:
        is_missing = parameter.name not in outputs | FRAGMENT_INPUTS
        if is_default and is_missing and specialization.get("attribute", parameter.name):
            _forward_attribute(vertex, parameter)
            outputs[parameter.name] = parameter.type
        _check_fragment_input(parameter, outputs, specialization, is_default)
    eliminate_dead_code(fragment)
    varyings = [parameter for parameter in fragment.parameters if parameter.name not in FRAGMENT_INPUTS]
    eliminate_dead_code(vertex, [varying.name for varying in varyings])
    for parameter in vertex.parameters:
        _check_attribute(parameter, specialization, fragment.where if is_default else parameter.where)
    limits.check(len(varyings), limits.SHADER_INPUTS, f"varyings at {fragment.where}")
    limits.check(len(vertex.parameters), limits.SHADER_INPUTS, f"attributes at {vertex.where}")
    return varyings


def _forward_attribute(vertex: Function, varying: Variable) -> None:
    """Make the default vertex shader output the attribute that has a varying's name."""
    result, attribute = vertex.body[-1], Variable(varying.name, varying.type, "parameter", varying.where)
    assert isinstance(result, tree.Return)
    vertex.declared.append(attribute)
    result.varyings[varying.name] = tree.read(attribute)


def _check_fragment_input(
    parameter: Variable, outputs: dict[str, Type], specialization: Specialization, is_default: bool
) -> None:
    name, type, where = parameter.name, parameter.type, parameter.where
    if name in FRAGMENT_INPUTS:
        if type != FRAGMENT_INPUTS[name] or parameter.interpolation:
            raise RasterError(f"{where}: {name} must be declared as {FRAGMENT_INPUTS[name]}")
        return
    if name not in outputs:
        valid = dict.fromkeys([*outputs, *FRAGMENT_INPUTS, *(specialization.names("attribute") if is_default else ())])
        source = "the default vertex shader" if is_default else "the vertex shader"
        hint = valid_names(name, valid)
        raise RasterError(f"{where}: {source} does not output {name}, and it is not a Uniform[{type}]{hint}")
    if outputs[name] != type:
        raise RasterError(f"{where}: {name} is {type} here, but the vertex shader gives {outputs[name]}")
    if not type.is_scalar_or_vector:
        raise RasterError(f"{where}: a varying must be a number or a vector, not {type}")
    if type.scalar == INT and parameter.interpolation != "flat":
        raise RasterError(f"{where}: integers cannot be interpolated: declare {name} as Flat[{type}]")
    if parameter.interpolation is None:
        parameter.interpolation = specialization.get("interpolation", name) or "smooth"


def _check_attribute(parameter: Variable, specialization: Specialization, where: str) -> None:
    name, type = parameter.name, parameter.type
    if not type.is_scalar_or_vector or type.scalar == INT:
        raise RasterError(f"{where}: the attribute {name} must be float, vec2, vec3 or vec4, not {type}")
    if not specialization.get("attribute", name) and name not in DEFAULT_ATTRIBUTES:
        hint = valid_names(name, specialization.names("attribute"))
        raise RasterError(f"{where}: the shader needs the attribute {name}, which the mesh does not have{hint}")


def add_alpha_test(fragment: Function, reference: Variable) -> None:
    """Before each `return`, discard the fragment if its alpha is below `reference`."""

    def tested(block: tree.Block) -> tree.Block:
        result: list[tree.Statement] = []
        for statement in block:
            if isinstance(statement, tree.Return) and statement.value is not None:
                color = tree.read(Variable("result", VEC4, "local", fragment.where))
                fails = type_rules.compare("<", type_rules.swizzle(color, "a"), tree.read(reference))
                test = tree.If(fails, (tree.Jump("discard"),), ())
                result += [tree.Assign(color, statement.value), test, tree.Return(color, {})]
            elif isinstance(statement, tree.If):
                result.append(tree.If(statement.condition, tested(statement.then), tested(statement.otherwise)))
            elif isinstance(statement, tree.For | tree.Loop):
                result.append(statement._replace(body=tested(statement.body)))
            else:
                result.append(statement)
        return tuple(result)

    fragment.body = tested(fragment.body)
