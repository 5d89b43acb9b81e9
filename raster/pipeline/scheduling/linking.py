"""Linking a program into the pipeline: the column or row of each of its inputs and outputs, and its machine code."""

import functools
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from raster.compiler.program import Attribute, Program
from raster.compiler.vector import graph
from raster.compiler.vector.codegen import compile_routine
from raster.compiler.vector.graph import ABOVE, HERE, ORIGIN, RIGHT, Input, Value
from raster.pipeline import records
from raster.pipeline.records import FIRST_VARYING_ROW, LANES, ShaderRecord
from raster.runtime.pointers import lane_rows
from raster.scene import values
from raster.scene.mesh import Mesh, vertex_buffers
from raster.scene.values import Array
from raster.shading.sampling import expand_lookups

_X, _Y, _FRONT = Input("frag_coord", component=0), Input("frag_coord", component=1), Input("front_facing")
_POINT = [Input("point", name) for name in ("x", "y", "size")]


class _Column(NamedTuple):
    """One number that the vertex stage hands to the fragment stage."""

    value: Value
    is_flat: bool


class LinkedProgram:
    """A program in the pipeline's terms, which knows only smooth and flat varyings of one component."""

    def __init__(self, program: Program) -> None:
        self.program = program
        self._varyings = {varying.name: varying for varying in program.varyings}
        self._columns: dict[Input, _Column] = {}
        shown = [value for lookup in program.lookups for value in (lookup.active, *lookup.color, *lookup.details)]
        for varying in program.varyings:
            shown += self.varying(varying.name)
        needed = self._lowered([*program.color, program.discard, *shown], {})
        reached = graph.in_order(needed)
        inputs = [value.detail for value in reached if value.operation == "input"]
        differentiated = {input._replace(corner=HERE) for input in inputs if input.corner != HERE}
        order = sorted(
            self._columns, key=lambda input: (self._columns[input].is_flat, input not in differentiated, input)
        )

        self._rows = {_X: records.ROW_X, _Y: records.ROW_Y, _FRONT: records.ROW_FRONT}
        self._rows |= {input: FIRST_VARYING_ROW + number for number, input in enumerate(order)}
        for input in order[: len(differentiated)]:
            for corner in (ORIGIN, RIGHT, ABOVE):
                self._rows[input._replace(corner=corner)] = len(self._rows)

        point_row = len(self._rows) if _POINT[-1] in inputs else 0
        self._rows |= {input: point_row + number for number, input in enumerate(_POINT) if point_row}

        outputs = [*program.clip, *(self._columns[input].value for input in order)]
        point_size_column = 0 if program.point_size is None else len(outputs)
        outputs += [] if program.point_size is None else [program.point_size]
        outputs += [graph.constant(0)] * (-len(outputs) % 4)
        attributes = [Input("attribute", name, axis) for name, width, _ in program.attributes for axis in range(width)]
        self._vertex_stage = self._lowered(outputs, {}), {input: row for row, input in enumerate(attributes)}
        flat = sum(column.is_flat for column in self._columns.values())
        self.discards = not program.discard.is_constant or bool(program.discard.detail)
        self._record = record = ShaderRecord.zeros(1)[0]
        record.attribute_rows, record.columns, record.discards = len(attributes), len(outputs), self.discards
        record.smooth, record.differentiated, record.flat = len(order) - flat, len(differentiated), flat
        record.point_size_column, record.point_row = point_size_column, point_row
        record.has_loops = any(value.operation == "loop" for value in reached)

    def varying(self, name: str) -> list[Value]:
        """A varying's components as the fragment stage reads them."""
        components = self._varyings[name].components
        return [graph.source(Input("varying", name, axis), value.type) for axis, value in enumerate(components)]

    @functools.cached_property
    def for_drawing(self) -> ShaderRecord:
        """The record whose fragment routine gives the colour, and whether to discard."""
        discard = [graph.select(self.program.discard, 1.0, 0.0)] if self.discards else []
        return self.with_results([*self.program.color, *discard])

    def with_results(self, results: Sequence[Value], extra: Sequence[Input] = ()) -> ShaderRecord:
        """A record whose fragment routine gives any values of the fragment stage, one row each.

        extra: inputs that the caller will put in the last rows of each block itself.
        """
        rows = self._rows | {input: len(self._rows) + number for number, input in enumerate(extra)}
        record = ShaderRecord.table([self._record])[0]
        record.input_rows, record.output_rows = len(self._rows) + len(extra), len(results)
        lowered = self._lowered(results, {input: graph.source(input) for input in extra})
        lowered = graph.rewrite(lowered, _in_covered_lanes) if record.has_loops else lowered
        inputs = {value.detail for value in graph.in_order(lowered) if value.operation == "input"}
        record.reads_position = bool(inputs & {_X, _Y})
        record.reads_built_ins = record.reads_position or _FRONT in inputs
        fuse = self.program.plain_uniforms is None  # GLSL is rounded as it is written.
        record.fragment_routine = compile_routine(lowered, rows, len(self._rows) + len(extra), fuse=fuse)
        record.vertex_routine = self._vertex_routine
        return record

    @functools.cached_property
    def _vertex_routine(self) -> int:
        outputs, rows = self._vertex_stage
        return compile_routine(outputs, rows, len(rows), fuse=False)  # It decides coverage.

    def _lowered(self, results: Sequence[Value], given: Mapping[Input, Value]) -> list[Value]:
        lowered = graph.substitute(
            expand_lookups(results), lambda input: given[input] if input in given else self._lowered_input(input)
        )
        return expand_lookups(lowered)  # Lowering brings in uniform values of the vertex stage.

    def _lowered_input(self, input: Input) -> Value | None:
        clip = self.program.clip
        if input.kind == "frag_coord" and input.component < 2 and input.corner != HERE:
            quad = graph.apply("floor", graph.source(input._replace(corner=HERE)) * 0.5) * 2
            return quad + (1.5 if input.corner == (RIGHT, ABOVE)[input.component] else 0.5)
        if input.kind == "frag_coord" and input.component == 2:
            return self._column(input._replace(kind="clip"), clip[2]) / self._clip_w(input.corner) * 0.5 + 0.5
        if input.kind == "frag_coord" and input.component == 3:
            return 1 / self._clip_w(input.corner)
        if input.kind == "point_coord":  # from the upper left corner
            pixel = input._replace(kind="frag_coord")
            position = graph.source(pixel) if input.corner == HERE else self._lowered_input(pixel)
            assert position is not None
            centre, size = graph.source(_POINT[input.component]), graph.source(_POINT[-1])
            return (position - centre) / size * (1, -1)[input.component] + 0.5
        if input.kind != "varying":
            return None
        varying = self._varyings[input.name]
        value = varying.components[input.component]
        if varying.interpolation == "screen" and value.varies:
            # Interpolating value * w and then dividing by w undoes the perspective correction.
            return self._column(input, value * clip[3]) / self._clip_w(input.corner)
        return self._column(input, value, is_flat=varying.interpolation == "flat")

    def _clip_w(self, corner: int) -> Value:
        return self._column(Input("clip", "", 3, corner), self.program.clip[3])

    def _column(self, input: Input, value: Value, is_flat: bool = False) -> Value:
        """Read a value of the vertex stage in the fragment stage. A uniform value needs no varying."""
        if not value.varies:
            return value
        self._columns[input._replace(corner=HERE)] = _Column(value, is_flat)
        return graph.source(input._replace(corner=HERE) if is_flat else input, value.type)


def _in_covered_lanes(value: Value, arguments: list[Value]) -> Value | None:
    if value.operation != "loop" or value.detail.depth:
        return None
    carried, (enters, *first), following = graph.loop_parts(arguments)
    return graph.rebuilt(value, [*carried, enters & (graph.source(_FRONT) >= 0), *first, *following])


@functools.lru_cache(maxsize=1024)
def link(program: Program) -> LinkedProgram:
    return LinkedProgram(program)


@values.derived
def attribute_blocks(mesh: Mesh, attributes: tuple[Attribute, ...]) -> Array:
    """The mesh as a vertex routine reads it: for each 16 vertices, a row of lanes for each component."""
    buffers, count = vertex_buffers(mesh), len(mesh.positions)
    components = [component for attribute in attributes for component in buffers[attribute.name].T]
    whole, blocks = count // LANES, -(-count // LANES)
    result = lane_rows(blocks * len(components), np.float32).reshape(blocks, len(components), LANES)
    for row, component in enumerate(components):
        result[:whole, row] = component[: whole * LANES].reshape(whole, LANES)
        result[whole:, row] = component[-1:] if count else 0  # Spare lanes must not keep a loop from ending.
        result[whole:, row, : count % LANES] = component[whole * LANES :]
    return result
