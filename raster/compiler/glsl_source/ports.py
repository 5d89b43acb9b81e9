"""The inputs and outputs of the stages, split into vectors and matched by name."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from raster.compiler import operations, tree
from raster.compiler.diagnostics import valid_names
from raster.compiler.glsl_source import predefined, types
from raster.compiler.glsl_source.driver_text import driver_name
from raster.compiler.glsl_source.unit import Port, Unit
from raster.compiler.interface import DEFAULT_ATTRIBUTES, PADDING, Specialization
from raster.compiler.tree import FLOAT1, VEC4, Expression, Scalars, Type, Variable
from raster.compiler.vector import graph
from raster.compiler.vector.graph import BOOL, FLOAT, Input
from raster.errors import RasterError

_FRAGMENT_INPUTS = {"gl_FragCoord": "frag_coord", "gl_PointCoord": "point_coord"}


class Slot(NamedTuple):
    """A scalar or a vector within a port: a column of a matrix, an item of an array or a member of a struct.

    glsl: the expression that selects it, for the driver. start: its place among the variable's scalars.
    """

    port: Port
    name: str
    glsl: str
    type: Type
    start: int

    @property
    def qualifiers(self) -> set[str]:
        path = re.sub(r"\[\d+\]", "", self.name.removeprefix(self.port.name)) + "."
        return {word for within, word in self.port.qualifiers if not within or path.startswith(within + ".")}


def slots(unit: Unit, port: Port) -> Iterator[Slot]:
    start = 0
    for path, type in types.leaves("", port.variable.type, types.is_vector):
        if type.scalar == BOOL:
            raise RasterError(f"{port.variable.where}: {port.name}{path} cannot pass between stages as {type}")
        yield Slot(port, port.name + path, driver_name(unit, port.variable.name + path), type, start)
        start += type.size


def attribute_width(name: str, specialization: Specialization) -> int:
    """The numbers that the mesh has for each vertex. The planner adds gl_VertexID to a mesh that needs it."""
    return specialization.get("attribute", name) or int(name == "gl_VertexID")


def attribute_values(slot: Slot, width: int) -> Scalars:
    """If the mesh lacks the attribute and there is no default, they are inputs all the same: see `check_attribute`."""
    padding = PADDING if width else DEFAULT_ATTRIBUTES.get(slot.name)
    numbers = tuple(
        graph.constant(padding[part])
        if padding and part >= width
        else graph.source(Input("attribute", slot.name, part))
        for part in range(slot.type.rows)
    )
    return operations.converted(numbers, FLOAT1, slot.type)


def check_attribute(slot: Slot, specialization: Specialization, where: str) -> None:
    if not attribute_width(slot.name, specialization):
        hint = valid_names(slot.name, specialization.names("attribute"))
        raise RasterError(f"{where}: the shader needs the attribute {slot.name}, which the mesh does not have{hint}")


def is_varying(port: Port) -> bool:
    return port.name not in (*_FRAGMENT_INPUTS, "gl_FrontFacing")


def fragment_values(unit: Unit, port: Port) -> Scalars:
    if port.name == "gl_FrontFacing":
        return (graph.source(Input("front_facing")) > 0.5,)
    if port.name in _FRAGMENT_INPUTS:
        return tuple(graph.source(Input(_FRAGMENT_INPUTS[port.name], "", i)) for i in range(port.variable.type.rows))
    return tuple(
        graph.source(Input("varying", slot.name, part), tree.graph_type(slot.type))
        for slot in slots(unit, port)
        for part in range(slot.type.rows)
    )


def interpolation(slot: Slot, specialization: Specialization) -> str:
    qualifiers, where = slot.qualifiers, slot.port.variable.where
    if "flat" in qualifiers:
        return "flat"
    if slot.type.scalar != FLOAT:
        raise RasterError(f"{where}: integers cannot be interpolated: declare {slot.name} as flat")
    if "centroid" in qualifiers and specialization.get("multisampled"):
        raise RasterError(f"{where}: centroid is not supported with multisampling")
    if "noperspective" in qualifiers:
        return "screen"
    return specialization.get("interpolation", "color") if slot.name in predefined.CLAMPED else "smooth"


def matching_output(vertex: Unit, slot: Slot) -> Slot:
    """The vertex stage's side of a varying: the one with its location, or else with its name."""
    port, where = slot.port, slot.port.variable.where
    outputs = {each.name: each for each in vertex.ports["out"]}
    located = [each for each in outputs.values() if port.location is not None and each.location == port.location]
    if (output := located[0] if located else outputs.get(port.name)) is None:
        hint = valid_names(port.name, [name for name in outputs if not name.startswith("gl_")])
        raise RasterError(f"{where}: the vertex shader does not output {port.name}{hint}")
    if output.variable.type != port.variable.type:
        given, wanted = types.name_of(output.variable.type), types.name_of(port.variable.type)
        raise RasterError(f"{where}: {port.name} is {wanted} here, but {given} at {output.variable.where}")
    return next(each for each in slots(vertex, output) if each.start == slot.start)


def color_output(unit: Unit, written: dict[Variable, None]) -> tuple[Expression, str]:
    """The fragment stage's colour, padded from (0, 0, 0, 1), as an expression and as the driver's text."""
    ports = [port for port in unit.ports["out"] if port.variable in written]
    found = [slot for port in ports for slot in slots(unit, port)]
    if not found:
        return types.zero(VEC4), "vec4(0.0)"
    slot, variable = found[-1], found[-1].port.variable
    if len(found) > 1 or slot.port.location:
        raise RasterError(f"{variable.where}: {slot.name} is a second colour output, and only one is supported")
    if slot.type.scalar != FLOAT:
        raise RasterError(f"{variable.where}: the output {slot.name} is {slot.type}, and only floats are supported")
    padding = PADDING[slot.type.rows :]
    arguments = (tree.read(variable), *(types.constant(number, FLOAT) for number in padding))
    return Expression("construct", VEC4, arguments), f"vec4({', '.join([slot.glsl, *map(str, padding)])})"
