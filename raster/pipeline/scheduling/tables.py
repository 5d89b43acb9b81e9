"""Primitive tables for a whole frame: one table of draws, with all vertices and primitives numbered in order.

It depends on neither the camera nor any uniform, so it is kept for as long as the nodes stay the same.
"""

from collections.abc import Callable, Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np

from raster.geometry.primitives import assemble
from raster.pipeline.records import LANES, DrawCall, DrawState, ShaderRecord
from raster.pipeline.scheduling.linking import LinkedProgram, attribute_blocks, link
from raster.pipeline.scheduling.preparation import prepare_color, prepare_draw
from raster.pipeline.scheduling.states import state_record
from raster.planning.plan import Draw
from raster.runtime.pointers import address_of
from raster.runtime.records import Table
from raster.scene.state import blend_of
from raster.scene.values import Array
from raster.shading.sampling import stored_words

_BLOCKS_PER_TASK = 256


class DrawTables(NamedTuple):
    """The tables of a `Job` that outlast a frame. The addresses in them stay valid while `source` is held."""

    source: tuple[Draw, ...]
    programs: list[LinkedProgram]
    draws: Table[DrawCall]
    states: Table[DrawState]
    shaders: Table[ShaderRecord]
    textures: Array
    group_draws: Array
    vertex_tasks: Array
    group_tasks: Array
    vertex_count: int
    columns: int
    shader_rows: int
    has_stencil: bool


def build_tables(source: tuple[Draw, ...], size: tuple[int, int], samples: int, with_color: bool) -> DrawTables:
    kinds, kind_of = _distinct(source, lambda draw: (draw.mesh, id(draw.state), draw.program, draw.textures))
    states, state_of = _distinct([kind.state for kind in kinds], id)
    programs, program_of = _distinct([link(kind.program) for kind in kinds], id)
    textures: list[int] = []
    table = DrawCall.zeros(len(kinds))
    table["state"], table["shader"] = state_of, program_of
    for record, kind in zip(table, kinds, strict=True):
        _describe(record, kind, samples, with_color)
        record.first_texture = len(textures)
        for sampler, texture in zip(kind.program.samplers, kind.textures, strict=True):
            textures.append(address_of(stored_words(texture, sampler.format == "srgb")))

    draws = table[np.array(kind_of, np.intp)]
    draws["first_uniform"] = [draw.uniform_offset for draw in source]
    blocks, groups = (-(-draws[count].astype(np.int64) // LANES) for count in ("vertex_count", "primitive_count"))
    draws["first_vertex"] = (np.cumsum(blocks) - blocks) * LANES
    draws["first_primitive"] = (np.cumsum(groups) - groups) * LANES
    shaders = ShaderRecord.table(program.for_drawing for program in programs)
    state_table = DrawState.table(state_record(state, size, samples) for state in states)
    if with_color:
        prepare_color(samples)
    return DrawTables(
        source=source,
        programs=programs,
        draws=draws,
        states=state_table,
        shaders=shaders,
        textures=np.array(textures, np.int64),
        group_draws=np.repeat(np.arange(len(draws), dtype=np.int32), groups),
        vertex_tasks=_tasks(blocks),
        group_tasks=_tasks(groups),
        vertex_count=int(blocks.sum()) * LANES,
        columns=int(shaders["columns"].max(initial=4)),
        shader_rows=int(max(shaders[rows].max(initial=0) for rows in ("columns", "input_rows", "output_rows"))),
        has_stencil=bool(state_table["has_stencil"].any()),
    )


def _describe(record: DrawCall, draw: Draw, samples: int, with_color: bool) -> None:
    mesh, state = draw.mesh, draw.state
    elements = assemble(mesh, state.provoking_vertex)
    record.vertex_count, (record.primitive_count, record.corners) = len(mesh.positions), elements.shape
    record.attributes = address_of(attribute_blocks(mesh, draw.program.attributes))
    record.elements = address_of(elements)
    reads_stored_color = blend_of(state) is not None or not all(state.color_mask)
    record.is_forward = is_forward = link(draw.program).discards or (reads_stored_color and with_color)
    prepare_draw(elements.shape[1], state.polygon_mode, is_forward, samples)


def _distinct(items: Sequence[Any], key: Callable[[Any], Hashable]) -> tuple[list[Any], list[int]]:
    """One item for each key, and for every item the index of that one."""
    found: dict[Hashable, tuple[int, Any]] = {}
    indices = [found.setdefault(key(item), (len(found), item))[0] for item in items]
    return [item for _, item in found.values()], indices


def _tasks(counts: Array) -> Array:
    """Each draw's blocks, split into tasks for the threads: rows of (draw, first, end)."""
    parts = -(-counts // _BLOCKS_PER_TASK)
    draw = np.repeat(np.arange(len(counts)), parts)
    first = (np.arange(len(draw)) - (np.cumsum(parts) - parts)[draw]) * _BLOCKS_PER_TASK
    return np.column_stack([draw, first, np.minimum(first + _BLOCKS_PER_TASK, counts[draw])])
