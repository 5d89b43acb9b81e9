"""The fragment stage: blocks wait in a short queue, then are interpolated, shaded and merged into the band.

The shader is a routine that is called by its address. Nothing else here depends on it.
"""

import functools
from typing import Any

from raster.pipeline import records
from raster.pipeline.blending import Color, blend, pack, saturate, unpack
from raster.pipeline.coverage import block_pixels
from raster.pipeline.depth_stencil import is_usual, test_samples
from raster.pipeline.framebuffer import block_row, grid_of
from raster.pipeline.interpolation import interpolate
from raster.pipeline.records import BLOCK, LANES, MOST_SAMPLES, QUEUE_BLOCKS, Band, Job, Record, i64, u32
from raster.pipeline.visibility import NOBODY, draw_of, owner_of
from raster.runtime.jit import kernel
from raster.runtime.lanes import Lanes, bits_of, first_lane, lane, load, mask_of, select, spread, store, to_float
from raster.runtime.pointers import call_at
from raster.scene.values import Array


@kernel(inline=True)
def enqueue(job: Job, band: Band, x: int, y: int, row: int, owners: Lanes) -> None:
    """Add the block at pixel (x, y), whose coverage has been noted already. All in the queue are of one draw."""
    cursor, scratch = band.cursor[0], band.scratch[0]
    across, up = block_pixels()
    entry = u32(cursor.queued)
    first_input = entry * cursor.input_rows
    store(band.inputs, first_input + records.ROW_X, to_float(across + x) + 0.5)
    store(band.inputs, first_input + records.ROW_Y, to_float(up + y) + 0.5)
    store(scratch.queue_owners, entry, owners)
    scratch.queue_rows[entry] = row
    cursor.queued = entry + 1
    if entry + 1 == QUEUE_BLOCKS:
        flush_queue(job, band)


@kernel(inline=True)
def flush_queue(job: Job, band: Band) -> None:
    cursor = band.cursor[0]
    if cursor.queued:
        draw = job.draws[cursor.queued_draw]
        shade_queue(job, band)
        call_at(draw.merge, (job, band))
        cursor.queued = 0


@kernel(inline=True)
def queue_for(job: Job, band: Band, draw: int) -> None:
    """Make the queue that of another draw."""
    cursor = band.cursor[0]
    flush_queue(job, band)
    cursor.queued_draw = draw
    first, count = job.draws[draw].first_primitive, job.draws[draw].primitive_count
    cursor.first_queued, cursor.end_queued = owner_of(first, True, 0), owner_of(first + count, True, 0)
    cursor.input_rows = job.shaders[job.draws[draw].shader].input_rows


@kernel(stage=True)
def shade_queue(job: Job, band: Band) -> None:
    """Run the fragment shader on the queued blocks, from `band.inputs` to `band.outputs`."""
    cursor, scratch = band.cursor[0], band.scratch[0]
    draw = job.draws[cursor.queued_draw]
    shader, count = job.shaders[draw.shader], i64(cursor.queued)
    interpolate(job, draw, shader, scratch, count, band.inputs, job.settings[0].samples > 1)
    uniforms, textures = job.uniforms[draw.first_uniform :], job.textures[draw.first_texture :]
    call_at(shader.fragment_routine, (band.inputs, band.outputs, uniforms, textures, count))


@kernel(inline=True)
def shaded_color(outputs: Array, row: int) -> Color:
    red, green = load(outputs, row + records.ROW_RED), load(outputs, row + records.ROW_GREEN)
    blue, alpha = load(outputs, row + records.ROW_BLUE), load(outputs, row + records.ROW_ALPHA)
    return saturate(red), saturate(green), saturate(blue), saturate(alpha)


@kernel(stage=True)
def merge_opaque(job: Job, band: Band) -> None:
    """Write the shaded blocks over the samples that they own."""
    cursor, scratch, settings = band.cursor[0], band.scratch[0], job.settings[0]
    output_rows = job.shaders[job.draws[cursor.queued_draw].shader].output_rows
    for entry in range(cursor.queued):
        word = pack(shaded_color(band.outputs, entry * output_rows), settings.srgb, job.srgb_tables)
        for sample in range(settings.samples):
            row, covered = scratch.queue_rows[entry] + sample, mask_of(scratch.queue_coverage[entry, sample])
            store(band.color, row, select(covered, word, load(band.color, row)))


@kernel(stage=True)
def merge_in_order(job: Job, band: Band) -> None:
    """The per-fragment operations that need the shader's result: discarding, blending and the colour mask."""
    cursor, scratch, settings = band.cursor[0], band.scratch[0], job.settings[0]
    draw = job.draws[cursor.queued_draw]
    state, shader = job.states[draw.state], job.shaders[draw.shader]
    for entry in range(cursor.queued):
        fragment = shaded_color(band.outputs, entry * shader.output_rows)
        for sample in range(settings.samples):
            row, passed = scratch.queue_rows[entry] + sample, mask_of(scratch.queue_coverage[entry, sample])
            if shader.discards:
                kept = passed & (load(band.outputs, entry * shader.output_rows + records.ROW_DISCARD) == 0.0)
                depth = load(scratch.queue_depths, entry * MOST_SAMPLES + sample)
                passed = test_samples(band, state, is_usual(state), row, kept, depth, scratch.queue_owners[entry, 0])
            stored = load(band.color, row)
            color = blend(state, fragment, unpack(stored, settings.srgb, job.srgb_tables)) if state.blends else fragment
            written = select(passed, state.channel_mask, 0)
            store(band.color, row, pack(color, settings.srgb, job.srgb_tables) & written | stored & ~written)


@functools.cache
def visible_shader(samples: int) -> Any:
    """The stage that shades what opaque draws have left visible in the band: each pixel once for each owner."""

    @kernel(inline=True)
    def queue_block(job: Job, band: Band, x: int, y: int, row: int) -> None:
        cursor, scratch = band.cursor[0], band.scratch[0]
        waiting = 0  # 16 bits for each sample
        for sample in range(samples):
            waiting |= bits_of(load(band.owners, row + sample) >= cursor.first_unshaded) << sample * LANES
        while waiting:
            # Each pixel puts forward the owner of one sample that still waits. Those of one draw go together.
            owners = spread(NOBODY)
            for sample in range(samples):
                owners = select(mask_of(waiting >> sample * LANES), load(band.owners, row + sample), owners)
            if not _of_queued_draw(cursor, owners):
                queue_for(job, band, draw_of(job, lane(owners, first_lane(bits_of(owners >= 0)))))
            chosen = _of_queued_draw(cursor, owners)
            for sample in range(samples):
                covered = chosen & bits_of(load(band.owners, row + sample) == owners)
                scratch.queue_coverage[u32(cursor.queued), sample] = covered
                waiting &= ~(covered << sample * LANES)
            enqueue(job, band, x, y, row, select(mask_of(chosen), owners, NOBODY))

    def shade_visible(job: Job, band: Band) -> None:
        cursor = band.cursor[0]
        left, right, grid = cursor.dirty_left & -BLOCK, cursor.dirty_right, grid_of(job.settings[0], cursor)
        bottom, top = cursor.dirty_bottom & -BLOCK, cursor.dirty_top
        for x in range(left, right + 1, BLOCK):  # By columns, so that a small object's blocks follow each other.
            for y in range(bottom, top + 1, BLOCK):
                queue_block(job, band, x, y, block_row(grid, x, y) * samples)
        flush_queue(job, band)

    return kernel(stage=True, variant=str(samples))(shade_visible)


@kernel(inline=True)
def _of_queued_draw(cursor: Record, owners: Lanes) -> int:
    return bits_of((owners >= cursor.first_queued) & (owners < cursor.end_queued))
