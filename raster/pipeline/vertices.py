"""The vertex stage: each vertex is shaded, tested against the clipping planes and snapped, once."""

import numpy as np

from raster.pipeline.clipping import outcodes
from raster.pipeline.records import CLIP_W, CLIP_X, CLIP_Y, CLIP_Z, LANES, VERTEX_BLOCKS, Band, DrawCall, Job
from raster.pipeline.scheduling.threads import finish_task
from raster.pipeline.viewport import to_window
from raster.runtime.dispatch import call_at, on_demand
from raster.runtime.jit import kernel
from raster.runtime.lanes import load
from raster.runtime.pointers import array_at, take_next
from raster.runtime.transposes import put_records, store_columns
from raster.scene.values import Array


@on_demand
def transform_vertices(job: Job, band: Band, tasks: Array, counters: Array) -> None:
    """Fill `job.vertices` and `job.windows`. A task is (draw, first block, end block), in blocks of 16 vertices."""
    task = take_next(counters)
    while task < len(tasks):
        draw, end = job.draws[tasks[task, 0]], tasks[task, 2]
        for first in range(tasks[task, 1], end, VERTEX_BLOCKS):
            _transform_blocks(job, draw, first, min(VERTEX_BLOCKS, end - first), band.outputs)
        task = finish_task(counters)


@kernel(inline=True)
def _transform_blocks(job: Job, draw: DrawCall, first: int, count: int, shaded: Array) -> None:
    shader, state = job.shaders[draw.shader], job.states[draw.state]
    block_words = shader.attribute_rows * LANES
    attributes = array_at(draw.attributes + 4 * first * block_words, count * block_words, np.float32)
    uniforms, textures = job.uniforms[draw.first_uniform :], job.textures[draw.first_texture :]
    call_at(shader.vertex_routine, (attributes, shaded, uniforms, textures, count))

    stride, columns, step = job.vertices.shape[1], shader.columns, job.settings[0].snap_step
    for block in range(count):
        vertex, row = draw.first_vertex + (first + block) * LANES, block * columns
        x, y = load(shaded, row + CLIP_X), load(shaded, row + CLIP_Y)
        z, w = load(shaded, row + CLIP_Z), load(shaded, row + CLIP_W)
        put_records(job.windows, vertex, (to_window(x, y, z, w, state, step), outcodes(x, y, z, w, state.guard_band)))
        # Later stages read one vertex at a time, so its numbers go side by side.
        for column in range(0, columns, 4):
            a, b = load(shaded, row + column), load(shaded, row + column + 1)
            c, d = load(shaded, row + column + 2), load(shaded, row + column + 3)
            store_columns(job.vertices, vertex * stride + column, stride, a, b, c, d)
