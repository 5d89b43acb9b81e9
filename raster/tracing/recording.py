"""The values inside a shader: each stage is lowered again with its assignments noted, and run for one fragment."""

import contextlib
import functools
from collections.abc import Sequence
from typing import Any, NamedTuple, cast

import numpy as np

from raster.compiler import tree
from raster.compiler.program import Lookup, Program
from raster.compiler.tree import Expression, Function, Scalars
from raster.compiler.vector import graph
from raster.compiler.vector.graph import HERE, Input, Value
from raster.compiler.vector.lowering import Lowering
from raster.compiler.vector.paths import NEXT, Exits, Variables
from raster.errors import RasterError
from raster.pipeline.inspection import LANES, LinkedProgram, ShaderRecord
from raster.runtime.pointers import lane_rows
from raster.runtime.records import Table
from raster.scene.mesh import vertex_buffers
from raster.shading.sampling import expand_lookups
from raster.tracing import kernels
from raster.tracing.probe import Coverage, Probe, as_float
from raster.tracing.records import Numbers, Variable

VERTEX, FRAGMENT = range(2)
_SHIPPED = "raster/shading/shaders/"


class Site(NamedTuple):
    """Where a value is noted. `light` is the one that a built-in material is working on, if any."""

    name: str
    type: tree.Type
    function: str
    where: str
    loop: str | None
    light: int | None


Recording = list[tuple[Site, Numbers]]


class Recorder(Lowering):
    """Notes each assignment in a user's shader.

    A note is kept among the texture look-ups, with its `Site` for a sampler. Those already carry out of a loop what
    its first iteration gave, and are forgotten when unrolling is abandoned.
    """

    _line, _caller = "", ""
    _light: int | None = None

    def wants(self, name: str) -> bool:
        return bool(self._line) and not self._line.startswith(_SHIPPED)

    def note(self, name: str, type: tree.Type, value: Scalars, loop: str | None = None) -> None:
        if self.wants(name):
            loop = loop or ("first" if self._depth else None)
            site: Any = Site(name, type, self._caller, self._line, loop, self._light)
            self.lookups.append(Lookup(site, self._active, value[:4], value[4:]))

    def run(self, arguments: list[Scalars], globals: Variables | None = None) -> Variables:
        with contextlib.suppress(RasterError):  # It has compiled before, so this is only the limit on its length.
            return super().run(arguments, globals)
        return {}

    def _statement(self, statement: tree.Statement, variables: Variables) -> Exits:
        outer, self._line = self._line, getattr(statement, "where", "")
        exits = super()._statement(statement, variables)
        self._line = outer
        return exits

    def _call(self, function: Function, arguments: list[Scalars], caller: Variables) -> Variables:
        outer, self._caller = self._caller, function.name
        results = super()._call(function, arguments, caller)
        self._caller = outer
        return results

    def _store(self, target: Expression, value: Scalars, variables: Variables) -> None:
        super()._store(target, value, variables)
        if target.form == "variable":  # A part is stored by storing the whole.
            self.note(target.detail.name, target.type, value)

    def _repeated(self, loop: tree.Loop, variables: Variables) -> Exits:
        """What a loop leaves in the variables from outside it is noted at the loop's own line."""
        changed = [variable for variable in self._writes.of([loop]) if variable in variables]
        exits, active = super()._repeated(loop, variables), self._active
        if NEXT in exits:
            self._active &= exits[NEXT].taken
            for variable in changed:
                if variable.name.isidentifier() and not variable.name.startswith("_"):
                    self.note(variable.name, variable.type, exits[NEXT].variables[variable], "after")
        self._active = active
        return exits


class _Routine(NamedTuple):
    """For each note, the shader's results hold whether it was reached, and then its numbers."""

    shader: Table[ShaderRecord]
    notes: list[tuple[Site, Scalars]]
    attributes: list[Input]


def record(probe: Probe, coverage: Coverage, recorder: type[Recorder], vertex: int | None = None) -> Recording:
    """The notes that the fragment stage reaches, in order; or those of the vertex stage, for a vertex of the mesh."""
    binned = probe.binned
    number = binned.locate(coverage.primitive)[0]
    linked = binned.tables.programs[binned.job.draws["shader"][number]]
    routine = _routine(linked, cast(Any, recorder), FRAGMENT if vertex is None else VERTEX)
    if routine is None:
        return []
    shader, buffers = routine.shader, vertex_buffers(binned.plan.draws[number].mesh)
    inputs, outputs = (lane_rows(int(shader[rows][0]), np.float32) for rows in ("input_rows", "output_rows"))
    for row, input in enumerate(routine.attributes, -len(routine.attributes)):
        inputs.reshape(-1, LANES)[row] = buffers[input.name][vertex, input.component]
    results = np.zeros(3 + shader[0].output_rows, np.float32)
    band = binned.schedule.bands[0]
    kernels.shade_at_pixel(binned.job, band, shader, coverage.id, *probe.window_pixel, inputs, outputs, results)
    words, recording = iter(results[3:]), []
    for site, values in routine.notes:
        is_reached, *numbers = next(words), *(_number(next(words), value, site.type) for value in values)
        if is_reached:
            recording.append((site, tuple(numbers)))
    return recording


def _number(word: np.float32, value: Value, type: tree.Type) -> Any:
    if value.type == graph.INT:
        return word.view(np.uint32 if type.scalar == tree.UINT else np.int32).item()
    return bool(word) if value.type == graph.BOOL else float(word) + 0.0


@functools.lru_cache(maxsize=256)
def _routine(linked: LinkedProgram, recorder: Any, stage: int) -> _Routine | None:
    program = linked.program
    notes = [note for note in program.runs[stage](recorder).lookups if isinstance(note.sampler, Site)]
    notes = notes if stage == VERTEX else _computable(notes, program)
    if not notes:
        return None
    results = [value for note in notes for value in (note.active, *note.color, *note.details)]
    results = [as_float(value) if value.type == graph.BOOL else value for value in graph.without_branches(results)]
    attributes = [Input("attribute", each.name, axis) for each in program.attributes for axis in range(each.width)]
    attributes = attributes if stage == VERTEX else []
    shader = ShaderRecord.table([linked.with_results(results, attributes)])
    return _Routine(shader, [(note.sampler, (*note.color, *note.details)) for note in notes], attributes)


def _computable(notes: Sequence[Any], program: Program) -> list[Any]:
    """Without those that read an input, such as a derivative, which the pipeline drops as no result depends on it."""
    shown = [value for lookup in program.lookups for value in (lookup.active, *lookup.color, *lookup.details)]
    needed = graph.in_order(expand_lookups([*program.color, program.discard, *shown]))
    inputs = {value.detail for value in needed if value.operation == "input"}
    varyings = {varying.name for varying in program.varyings}

    def is_given(input: Input) -> bool:
        if input.kind == "varying" and input.corner == HERE:
            return input.name in varyings
        return input in inputs or input.kind == "front_facing" or (input.kind == "frag_coord" and input.component < 2)

    roots = [(note.active, *note.color, *note.details) for note in notes]
    expanded, lacking = expand_lookups([value for own in roots for value in own]), set[Value]()
    for value in graph.in_order(expanded):
        if not is_given(value.detail) if value.operation == "input" else not lacking.isdisjoint(value.arguments):
            lacking.add(value)
    values = iter(expanded)
    return [note for note, own in zip(notes, roots, strict=True) if lacking.isdisjoint([next(values) for _ in own])]


def describe_variables(probe: Probe, coverage: Coverage, vertices: Sequence[int]) -> tuple[Variable, ...]:
    """Each assignment in a user's shader: in the vertex stage for each corner, and then in the fragment stage."""
    variables = []
    for corner, vertex in [*enumerate(vertices), (None, None)]:
        for (name, type, function, where, loop, _), value in record(probe, coverage, Recorder, vertex):
            file, _, line = where.rpartition(":")
            place: dict[str, Any] = {"file": file, "line": int(line), "function": function, "vertex": corner}
            variables.append(Variable(name=name, type=str(type), value=value, loop=loop, **place))
    return tuple(variables)
