"""From the text of two stages to a program: a scalar graph for the CPU, and the adapted text for OpenGL."""

import functools
from collections.abc import Mapping, Sequence

from raster import limits
from raster.compiler import tree
from raster.compiler.dead_code import active_uniforms
from raster.compiler.glsl_source import ports, predefined, statements, types
from raster.compiler.glsl_source.driver_text import driver_name, stage_text
from raster.compiler.glsl_source.ports import Slot
from raster.compiler.glsl_source.preprocessor import preprocess
from raster.compiler.glsl_source.uniforms import Uniforms
from raster.compiler.glsl_source.unit import Port, Unit
from raster.compiler.interface import DEFAULT_ATTRIBUTES, Specialization
from raster.compiler.linker import open_loops_of
from raster.compiler.program import Attribute, Program, Varying
from raster.compiler.tree import FLOAT1, VEC4, VOID, Expression, Function, Scalars, Type, Variable
from raster.compiler.vector import graph
from raster.compiler.vector.graph import Value
from raster.compiler.vector.lowering import Lowering

_ATTRIBUTES, _VARYING_COMPONENTS = 16, 128  # what drivers commonly have; one that has fewer says so
_DEFAULT_FILENAME = "<default vertex shader>"
Text = tuple[str, str]  # a stage's source and its filename


def link(
    vertex: Text | None,
    fragment: Text,
    constants: Mapping[str, float],
    builtin_uniforms: Mapping[str, Type],
    specialization: Specialization,
) -> Program:
    stages = _checked(vertex, fragment, tuple((name, value, repr(value)) for name, value in constants.items()))
    name = fragment[1] if vertex is None or vertex[1] == fragment[1] else f"{vertex[1]} and {fragment[1]}"
    return _Linker(*stages, Uniforms(specialization, builtin_uniforms), specialization).program(name)


@functools.lru_cache(64)
def _checked(
    vertex: Text | None, fragment: Text, constants: tuple[tuple[str, float, str], ...]
) -> tuple[tuple[Unit, Function], tuple[Unit, Function]]:
    macros = {name: value for name, value, _ in constants}
    first = None if vertex is None else statements.check(preprocess(*vertex, macros), "vertex")
    second = statements.check(preprocess(*fragment, macros), "fragment")
    inputs = [port for port in second[0].ports["in"] if ports.is_varying(port)]
    if first is None:
        own = {port.name: port.variable.type for port in inputs if types.is_vector(port.variable.type)}
        text = predefined.default_vertex({name: own[name] for name in own if name.isidentifier() and name[:3] != "gl_"})
        first = statements.check(preprocess(text, _DEFAULT_FILENAME, {}), "vertex")
        first[0].ports["in"] = [
            x._replace(name=x.name.removeprefix(predefined.FORWARDED)) for x in first[0].ports["in"]
        ]
    for name in ("gl_Position", *(port.name for port in inputs if port.name.startswith("gl_"))):
        first[0].variable(name, first[1].where)  # These exist even if the vertex shader does not mention them.
    return first, second


def _inputs_of(roots: Sequence[Value], kind: str) -> set[str]:
    inputs = (value.detail for value in graph.in_order(roots) if value.operation == "input")
    return {input.name for input in inputs if input.kind == kind}


class _Stage:
    """before, after, declarations: the lines that the driver's entry point runs around `main`, and what they need."""

    def __init__(self, unit: Unit, main: Function) -> None:
        self.unit, self.where = unit, main.where
        self.body = (*unit.initializers, tree.Evaluate(Expression("call", VOID, (), main)))
        self.written = tree.Writes().of(self.body)
        self.inputs: dict[Variable, Scalars] = {}
        self.before: list[str] = []
        self.after: list[str] = []
        self.declarations: list[str] = []

    def entry(self, result: Expression) -> Function:
        return Function("main", [], VEC4, (*self.body, tree.Return(result, {})), self.where)

    def run(self, result: Expression, uniforms: Uniforms) -> tuple[Lowering, dict[Variable | None, Scalars]]:
        lowering = Lowering(uniforms.values, uniforms.sampler, self.entry(result))
        return lowering, lowering.run([], {each: tree.zero(each.type) for each in self.unit.globals} | self.inputs)

    def text(self, head: str, loops: Sequence[str]) -> str:
        body = [*self.before, "out_initialize();", f"{driver_name(self.unit, 'main')}();", *self.after]
        return stage_text(self.unit, self.declarations, head, body, loops)


class _Linker:
    def __init__(
        self,
        vertex: tuple[Unit, Function],
        fragment: tuple[Unit, Function],
        uniforms: Uniforms,
        specialization: Specialization,
    ) -> None:
        self.vertex, self.fragment = _Stage(*vertex), _Stage(*fragment)
        self.uniforms, self.specialization = uniforms, specialization

    def program(self, name: str) -> Program:
        vertex, fragment, uniforms = self.vertex, self.fragment, self.uniforms
        for stage in (vertex, fragment):
            uniforms.add_stage(stage.unit, set(active_uniforms(stage.entry(types.zero(VEC4)))))
        fragment.inputs = {x.variable: ports.fragment_values(fragment.unit, x) for x in fragment.unit.ports["in"]}
        result, result_text = ports.color_output(fragment.unit, fragment.written)
        second, results = fragment.run(result, uniforms)
        color, discard = results[None], second.discard | self._alpha_test(results[None][3], result_text)
        if "gl_FrontFacing" in fragment.unit.predefined:
            fragment.before.append(f"{driver_name(fragment.unit, 'gl_FrontFacing')} = out_is_front;")
        fragment.after.append(f"return {result_text};")

        slots = [slot for port in vertex.unit.ports["in"] for slot in self._feed(port)]
        first, outputs = vertex.run(tree.read(vertex.unit.predefined["gl_Position"]), uniforms)
        read = _inputs_of([*color, discard], "varying")
        varyings = self._varyings(read, outputs)
        size = vertex.unit.predefined.get("gl_PointSize")
        point_size = outputs[size][0] if size in vertex.written and self.specialization.get("points") else None
        roots = [*outputs[None], *(x for each in varyings for x in each.components), *outputs.get(size, ())]
        attributes = self._attributes(slots, _inputs_of(roots, "attribute"))
        vertex.after.append("return gl_Position;")
        loops = open_loops_of(first, second)
        shown = [x for x in second.lookups if _inputs_of([x.active, *x.color], "varying") <= read]

        @functools.cache
        def glsl() -> tuple[str, str]:
            return (
                vertex.text("vec4 shade_vertex()", loops.get("vertex", ())),
                fragment.text("vec4 shade_fragment(bool out_is_front)", loops.get("fragment", ())),
            )

        return Program(
            name,
            attributes,
            varyings,
            tuple(uniforms.samplers.values()),
            uniforms.words,
            outputs[None],
            color,
            discard,
            tuple(shown),
            glsl,
            uniforms.builtins,
            {each.builtin: each.variable for each in uniforms.plain.values() if each.builtin},
            uniforms.plain,
            loops,
            point_size,
            (first.run_again, second.run_again),
        )

    def _given(self, stage: _Stage, port: Port) -> tuple[Scalars, str]:
        """The values of something that is no uniform in the text but has one value for the draw, and its new name."""
        values, glsl = self.uniforms.add(stage.unit, port), self.uniforms.plain[port.name].glsl
        stage.declarations += {f"uniform {types.name_of(port.variable.type)} {glsl};"} - set(stage.declarations)
        return values, glsl

    def _alpha_test(self, alpha: Value, result_text: str) -> Value:
        if not self.specialization.get("alpha_test"):
            return graph.constant(False, graph.BOOL)
        name = "gl_alpha_cutoff"
        (cutoff,), glsl = self._given(self.fragment, Port(Variable(name, FLOAT1, "global", self.fragment.where), name))
        self.uniforms.plain[name] = uniform = self.uniforms.plain[name]._replace(builtin="_alpha_cutoff")
        self.uniforms.builtins["_alpha_cutoff"] = uniform.offset or 0
        self.fragment.after.append(f"if ({result_text}.a < {glsl}) discard;")
        return alpha < cutoff

    def _feed(self, port: Port) -> list[Slot]:
        """Give a vertex input its values, and return the slots that take them from the mesh."""
        vertex, get = self.vertex, self.specialization.get
        slots = list(ports.slots(vertex.unit, port))
        is_constant = get("given", port.name) or port.name == "gl_InstanceID"
        if is_constant and not get("attribute", slots[0].name) and not port.variable.type.fields:
            vertex.inputs[port.variable], glsl = self._given(vertex, port)
            vertex.before.append(f"{driver_name(vertex.unit, port.variable.name)} = {glsl};")
            return []
        widths = [ports.attribute_width(slot.name, self.specialization) for slot in slots]
        vertex.inputs[port.variable] = sum(map(ports.attribute_values, slots, widths), ())
        return slots

    def _attributes(self, slots: list[Slot], read: set[str]) -> tuple[Attribute, ...]:
        attributes: dict[str, Attribute] = {}
        for slot in slots:
            width, where = ports.attribute_width(slot.name, self.specialization), slot.port.variable.where
            if slot.name in read:
                ports.check_attribute(
                    slot, self.specialization, self.fragment.where if _DEFAULT_FILENAME in where else where
                )
                if slot.name not in attributes:
                    location = len(attributes)
                    attributes[slot.name] = Attribute(slot.name, width, slot.type.scalar != graph.FLOAT)
                    self.vertex.declarations.append(f"layout(location = {location}) in vec4 out_attribute{location};")
                value = f"out_attribute{list(attributes).index(slot.name)}"
            else:  # It has only a default or padding to give.
                value = f"vec4{(0, 0, 0, 1) if width else DEFAULT_ATTRIBUTES.get(slot.name, (0, 0, 0, 1))}"
            self.vertex.before.append(f"{slot.glsl} = {slot.type}({value});")
        limits.check(len(attributes), _ATTRIBUTES, f"attributes at {self.vertex.where}")
        return tuple(attributes.values())

    def _varyings(self, read: set[str], outputs: dict[Variable | None, Scalars]) -> tuple[Varying, ...]:
        vertex, fragment = self.vertex, self.fragment
        varyings: list[Varying] = []
        inputs = [port for port in fragment.unit.ports["in"] if ports.is_varying(port)]
        for slot in (slot for port in inputs for slot in ports.slots(fragment.unit, port) if slot.name in read):
            output, interpolation = (
                ports.matching_output(vertex.unit, slot),
                ports.interpolation(slot, self.specialization),
            )
            components, text = outputs[output.port.variable][output.start :][: slot.type.rows], output.glsl
            if slot.name in predefined.CLAMPED:
                components, text = tuple(graph.clamp(x, 0, 1) for x in components), f"clamp({text}, 0.0, 1.0)"
            member = f"v{len(varyings)}"
            # Drivers get `noperspective` wrong when they clip a vertex behind the eye, so the stages scale by w.
            vertex.after.append(f"varyings.{member} = {text}{' * gl_Position.w' * (interpolation == 'screen')};")
            fragment.before.append(
                f"{slot.glsl} = varyings.{member}{' * gl_FragCoord.w' * (interpolation == 'screen')};"
            )
            glsl = "flat" if interpolation == "flat" else "smooth", str(slot.type), member
            varyings.append(Varying(slot.name, interpolation, components, glsl))
        count = sum(len(varying.components) for varying in varyings)
        limits.check(count, _VARYING_COMPONENTS, f"components of varyings at {fragment.where}")
        members = "".join(" {} {} {};".format(*varying.glsl) for varying in varyings)
        for stage, direction in ((vertex, "out"), (fragment, "in")) if varyings else ():
            stage.declarations.append(f"{direction} Varyings {{{members} }} varyings;")
        return tuple(varyings)
