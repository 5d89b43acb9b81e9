"""A scene's settings and each `State` as the records that kernels read."""

import functools
import math

import numpy as np

from raster.pipeline.records import PIXEL, SUBPIXEL_BITS, BlendFunction, DrawState, Settings, StencilState
from raster.runtime.records import Table
from raster.scene import state as names
from raster.scene.color import encode_srgb
from raster.scene.profile import Profile
from raster.scene.scene import SAMPLE_POSITIONS
from raster.scene.state import BLEND_PRESETS, State, Stencil, blend_functions, blend_of, stencils_of, window_rectangle

_GUARD_BAND_PIXELS = 16_384  # from the viewport's centre, at most; floats still hold a subpixel there
_BAND_SAMPLES = 32_768  # so that a band's buffers fit the second-level cache


@functools.lru_cache(maxsize=64)
def settings_record(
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
    record.band_shift = min(max(int(math.log2(_BAND_SAMPLES / (size[0] * samples))), 3), 5)
    positions = np.array(SAMPLE_POSITIONS[samples]) * PIXEL
    record.sample_x[:samples], record.sample_y[:samples] = positions.T
    record.sample_offsets[:samples] = SAMPLE_POSITIONS[samples]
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
