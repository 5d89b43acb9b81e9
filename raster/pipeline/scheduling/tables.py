"""A frame as the tables that kernels read: its settings, its states, and its draws with their primitives numbered.

They depend on neither the camera nor any uniform, so they are kept for as long as the nodes stay the same.
"""

import functools
import math
from collections.abc import Callable, Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np

from raster.geometry.primitives import assemble
from raster.pipeline.records import (
    LANES,
    MAX_BAND_ROWS,
    PIXEL,
    SUBPIXEL_BITS,
    BlendFunction,
    DrawCall,
    DrawState,
    Settings,
    ShaderRecord,
    StencilState,
)
from raster.pipeline.scheduling.linking import LinkedProgram, attribute_blocks, link
from raster.pipeline.scheduling.occlusion import choose_sweeps
from raster.pipeline.scheduling.preparation import prepare_draw, prepare_geometry, prepare_shading
from raster.planning.plan import Draw
from raster.runtime.pointers import address_of
from raster.runtime.records import Table
from raster.scene import state as names
from raster.scene.color import encode_srgb
from raster.scene.profile import Profile, choice_of
from raster.scene.scene import SAMPLE_POSITIONS, Scene
from raster.scene.state import BLEND_PRESETS, State, Stencil, blend_functions, blend_of, stencils_of, window_rectangle
from raster.scene.texture import memory_for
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


def build_tables(source: tuple[Draw, ...], size: tuple[int, int], samples: int, with_color: bool) -> DrawTables:
    kinds, kind_of = _distinct(source, lambda draw: (draw.mesh, id(draw.state), draw.program, draw.textures))
    states, state_of = _distinct([kind.state for kind in kinds], id)
    programs, program_of = _distinct([link(kind.program) for kind in kinds], id)
    textures: list[int] = []
    table = DrawCall.zeros(len(kinds))
    table["state"], table["shader"] = state_of, program_of
    for record, kind in zip(table, kinds, strict=True):
        _describe(record, kind, size, samples, with_color)
        record.first_texture = len(textures)
        for sampler, texture in zip(kind.program.samplers, kind.textures, strict=True):
            with memory_for(sampler.name, texture):
                textures.append(address_of(stored_words(texture, sampler.is_srgb)))

    draws = table[np.array(kind_of, np.intp)]
    draws["first_uniform"] = [draw.uniform_offset for draw in source]
    blocks, groups = (-(-draws[count].astype(np.int64) // LANES) for count in ("vertex_count", "primitive_count"))
    draws["first_vertex"] = (np.cumsum(blocks) - blocks) * LANES
    draws["first_primitive"] = (np.cumsum(groups) - groups) * LANES
    shaders = ShaderRecord.table(program.for_drawing for program in programs)
    prepare_shading(table, shaders, samples, with_color)
    prepare_geometry()
    state_table = DrawState.table(state_record(state, size, samples) for state in states)
    draws["sweep"] = choose_sweeps(draws, state_table)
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
    )


def _describe(record: DrawCall, draw: Draw, size: tuple[int, int], samples: int, with_color: bool) -> None:
    mesh, state = draw.mesh, draw.state
    elements = assemble(mesh, state.provoking_vertex)
    record.vertex_count, (record.primitive_count, record.corners) = len(mesh.positions), elements.shape
    record.attributes = address_of(attribute_blocks(mesh, draw.program.attributes))
    record.elements = address_of(elements)
    record.is_filled = elements.shape[1] == 3 and state.polygon_mode == "fill"
    reads_stored_color = blend_of(state) is not None or not all(state.color_mask)
    record.is_forward = is_forward = link(draw.program).discards or (reads_stored_color and with_color)
    prepare_draw(elements.shape[1], state_record(state, size, samples), is_forward, samples)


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


_GUARD_BAND_PIXELS = 16_384  # from the viewport's centre, at most; floats still hold a subpixel there
_BAND_SAMPLES = 65_536  # so that a band's buffers fit the second-level cache


def scene_settings(scene: Scene, has_color: bool, profile: Profile) -> Table[Settings]:
    clear = scene.background, scene.clear_depth, scene.clear_stencil
    return _settings(scene.size, scene.samples, scene.srgb, clear, has_color, profile)


@functools.lru_cache(maxsize=64)
def _settings(
    size: tuple[int, int],
    samples: int,
    srgb: bool,
    clear: tuple[tuple[float, ...], float, int],
    has_color: bool,
    profile: Profile,
) -> Table[Settings]:
    """`clear` is (colour, depth, stencil)."""
    table = Settings.zeros(1)
    record = table[0]
    record.has_color = has_color
    record.width, record.height, record.samples, record.srgb = *size, samples, srgb
    record.band_shift = min(max(int(math.log2(_BAND_SAMPLES / (size[0] * samples))), 4), MAX_BAND_ROWS.bit_length() - 1)
    offsets = choice_of(profile, "sample_positions") if samples > 1 else SAMPLE_POSITIONS[1]
    positions = np.array(offsets) * PIXEL
    record.sample_x[:samples], record.sample_y[:samples] = positions.T
    record.sample_offsets[:samples] = offsets
    record.diamond_lines = samples == 1 and choice_of(profile, "line_shape") == "diamond"
    record.sample_radius = np.abs(positions - PIXEL // 2).max()
    record.snap_step = 1 << SUBPIXEL_BITS - profile.subpixel_bits
    record.fill_x, record.fill_y = (1 if side in profile.tie_rule else -1 for side in ("left", "bottom"))
    color = np.array(clear[0], np.float32)
    color[:3] = encode_srgb(color[:3]) if srgb else color[:3]
    record.clear_color = np.rint(color * 255).astype(np.uint8).view(np.int32)[0]
    record.clear_depth, record.clear_stencil = clear[1:]
    return table


@functools.lru_cache(maxsize=1024)
def state_record(state: State, size: tuple[int, int], samples: int) -> DrawState:
    record = DrawState.zeros(1)[0]
    _set_viewport(record, state, size)
    record.cull = names.CULL_MODES.index(state.cull)
    record.front_is_ccw = state.front_face == "ccw"
    record.provoking_first = state.provoking_vertex == "first"
    record.polygon_mode = names.POLYGON_MODES.index(state.polygon_mode)
    record.offset_factor, record.offset_units = state.polygon_offset
    record.has_offset = any(state.polygon_offset)
    record.point_size, record.line_width = (
        math.floor(pixels + 0.5) * PIXEL if samples == 1 else 2 * round(pixels * PIXEL / 2)
        for pixels in (state.point_size, state.line_width)
    )
    record.depth_test = names.COMPARISONS.index("always" if state.depth_test == "off" else state.depth_test)
    record.depth_write = state.depth_write and state.depth_test != "off"
    if stencils := stencils_of(state):
        record.has_stencil = True
        record.stencil_front, record.stencil_back = map(_stencil, stencils)
    if blend := blend_of(state):
        record.blends, record.blends_over = True, blend == BLEND_PRESETS["alpha"]
        record.blend_constant[:] = blend.constant
        record.blend_color, record.blend_alpha = BlendFunction.table(
            (names.BLEND_FACTORS.index(src), names.BLEND_FACTORS.index(dst), names.BLEND_EQUATIONS.index(equation))
            for src, dst, equation in blend_functions(blend)
        )
    record.channel_mask = (np.array(state.color_mask, np.uint8) * 255).view(np.int32)[0]
    return record


def _set_viewport(record: DrawState, state: State, size: tuple[int, int]) -> None:
    x, y, width, height = window_rectangle(state.viewport, size)
    record.centre_x, record.half_width = x + width / 2, width / 2
    record.centre_y, record.half_height = y + height / 2, height / 2
    record.ndc_per_column, record.ndc_per_row = 2 / width, 2 / height
    # A power of two, so that testing a vertex against it is exact.
    record.guard_band = 2 ** int(math.log2(2 * _GUARD_BAND_PIXELS / max(width, height)))
    boxes = np.array([window_rectangle(rectangle, size) for rectangle in (None, state.viewport, state.scissor)])
    record.left, record.bottom = boxes[:, :2].max(axis=0)
    record.right, record.top = (boxes[:, :2] + boxes[:, 2:]).min(axis=0) - 1


def _stencil(stencil: Stencil) -> StencilState:
    operations = map(names.STENCIL_OPERATIONS.index, (stencil.on_fail, stencil.on_depth_fail, stencil.on_pass))
    test = names.COMPARISONS.index(stencil.test)
    return StencilState.table([(test, stencil.ref, stencil.read_mask, stencil.write_mask, *operations)])[0]
