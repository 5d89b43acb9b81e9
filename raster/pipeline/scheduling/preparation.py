"""Compiling the stages that a frame needs, before it is drawn."""

import functools
from typing import Any

import numpy as np

from raster.pipeline import fragments, records, scan, stages
from raster.pipeline.depth_stencil import has_default_tests
from raster.pipeline.point_sprites import put_point_inputs
from raster.pipeline.records import Band, Bins, Images, Job
from raster.runtime.dispatch import prepare
from raster.runtime.records import Table, type_of


def prepare_geometry() -> None:
    prepare(stages.transform_vertices, _types("job", "band", "tasks", "counters"))
    prepare(stages.clip_cull_and_bin, _types("job", "band", "bins", "tasks", "counters"))


def prepare_draw(corners: int, state: records.DrawState, is_forward: bool, samples: int) -> None:
    """The stages that `stages.py` chooses to rasterize such a draw."""
    for_triangles = stages.set_up_triangles if state.polygon_mode == records.FILL else stages.set_up_unfilled
    prepare((stages.set_up_points, stages.set_up_lines, for_triangles)[corners - 1], _types("job", "band"))
    prepare(stages.scan_tiles, _types("job", "band"), samples)
    is_common = has_default_tests(state) and not is_forward
    prepare(scan.scan_opaque if is_common else scan.scan_any, _types("job", "band"), samples)


def prepare_shading(
    draws: Table[records.DrawCall], shaders: Table[records.ShaderRecord], samples: int, with_color: bool
) -> None:
    merged, has_forward = _types("job", "band", "draw", "count", "count"), draws["is_forward"].any()
    if with_color:
        prepare(stages.shade_visible, _types("job", "band"), samples)
        prepare(fragments.write_colors, merged, samples)
    if with_color and samples > 1:
        prepare(stages.resolve, _types("job", "band"))
    if has_forward:
        prepare(fragments.blend_colors, merged, samples)
    if shaders["point_row"].any():
        prepare(put_point_inputs, _types("job", "draw", "shader", "queue", "count", "count", "inputs"))
    if with_color or has_forward:
        prepare(fragments.shade_fragments, _types("job", "band", "count", "draw"))


def compile_last_stages() -> None:
    """Fill the cache while a first render compiles `prepare_draw`'s stages, in an order that spares it waiting."""
    prepare_geometry()
    frame = _types("job", "band", "bins", "images", "tasks", "tasks", "counters")
    stages.draw_frame.compile(frame)  # type: ignore[attr-defined]
    prepare(fragments.shade_fragments, _types("job", "band", "count", "draw"))
    for samples in (4, 1):
        prepare_shading(records.DrawCall.zeros(0), records.ShaderRecord.zeros(0), samples, with_color=True)


@functools.cache
def _types(*arguments: str) -> tuple[Any, ...]:
    return tuple(type_of(example_arguments()[name]) for name in arguments)


@functools.cache
def example_arguments() -> dict[str, Any]:
    """Empty values of the types that the kernels take."""
    ints, floats, longs = (np.zeros(0, dtype) for dtype in (np.int32, np.float32, np.int64))
    int_table, float_table = ints.reshape(0, 1), floats.reshape(0, 1)
    tables = (records.Settings.zeros(0), records.DrawCall.zeros(0), records.DrawState.zeros(0))
    shaders, windows = records.ShaderRecord.zeros(0), records.WindowVertex.zeros(0)
    cursor, scratch, setups = records.Cursor.zeros(0), records.Scratch.zeros(0), records.SetupPrimitive.zeros(0)
    return {
        "job": Job(*tables, shaders, floats, longs, float_table, float_table, windows, ints, floats),
        "band": Band(cursor, ints, floats, ints, ints, scratch, setups, floats, floats),
        "bins": Bins(ints, ints, ints, records.Bounded.zeros(0), np.zeros(0, np.uint8)),
        "images": Images(int_table, float_table, int_table),
        "tasks": longs.reshape(0, 1),
        "counters": longs,
        "draw": records.DrawCall.zeros(1)[0],
        "shader": records.ShaderRecord.zeros(1)[0],
        "queue": records.Scratch.zeros(1)[0].queue,
        "count": 0,
        "inputs": floats,
    }
