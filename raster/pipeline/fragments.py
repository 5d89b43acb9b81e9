"""The fragment stage: blocks of 4x4 pixels wait in a short queue, then are interpolated, shaded and merged."""

from raster.pipeline import records
from raster.pipeline.blending import Color, blend, pack, saturate, unpack
from raster.pipeline.coverage import block_pixels
from raster.pipeline.depth_stencil import has_default_tests, test_samples
from raster.pipeline.framebuffer import block_row, grid_of
from raster.pipeline.interpolation import interpolate
from raster.pipeline.records import BLOCK, LANES, MAX_SAMPLES, QUEUE_BLOCKS, Band, Cursor, DrawCall, Job, ShaderRecord
from raster.pipeline.visibility import NO_PRIMITIVE, draw_of, visibility_id
from raster.runtime.dispatch import call_at, on_demand
from raster.runtime.jit import kernel
from raster.runtime.lanes import (
    Lanes,
    bits_of,
    broadcast,
    first_lane,
    lane,
    load,
    mask_of,
    select,
    store,
    store_where,
    to_float,
)
from raster.runtime.records import Array, i64, u32


@kernel(separate=True)
def shade_fragments(job: Job, band: Band) -> None:
    """Take the queued blocks through the rest of the pipeline, and empty the queue."""
    cursor = band.cursor[0]
    if cursor.queued == 0:
        return
    draw, count = job.draws[cursor.queued_draw], i64(cursor.queued)
    shader = job.shaders[draw.shader]
    interpolate(job, draw, shader, band.scratch[0], count, band.inputs, job.settings[0].samples > 1)
    if shader.has_loops:
        _mark_uncovered(job, band, shader)
    run_fragment_shader(job, draw, shader, band.inputs, band.outputs, count)
    if draw.is_forward:
        blend_colors(job, band)
    else:
        write_colors(job, band)
    cursor.queued = 0


@kernel(inline=True)
def _mark_uncovered(job: Job, band: Band, shader: ShaderRecord) -> None:
    """A pixel outside its primitive has inputs that the shader may not expect, and could keep a loop from ending."""
    for entry in range(band.cursor[0].queued):
        row, covered = entry * shader.input_rows + records.ROW_FRONT, 0
        for sample in range(job.settings[0].samples):
            covered |= band.scratch[0].queue_coverage[entry, sample]
        store(band.inputs, row, select(mask_of(covered), load(band.inputs, row), -1.0))


@kernel(inline=True)
def run_fragment_shader(
    job: Job, draw: DrawCall, shader: ShaderRecord, inputs: Array, outputs: Array, blocks: int
) -> None:
    """The shader's machine code comes from `scheduling/linking.py`."""
    uniforms, textures = job.uniforms[draw.first_uniform :], job.textures[draw.first_texture :]
    call_at(shader.fragment_routine, (inputs, outputs, uniforms, textures, blocks))


@on_demand
def write_colors(job: Job, band: Band) -> None:
    """Write the shaded blocks to the samples where they are visible."""
    cursor, scratch, settings = band.cursor[0], band.scratch[0], job.settings[0]
    output_rows = job.shaders[job.draws[cursor.queued_draw].shader].output_rows
    for entry in range(cursor.queued):
        word = pack(_shaded_color(band.outputs, entry * output_rows), settings.srgb, job.srgb_tables)
        for sample in range(settings.samples):
            row, covered = scratch.queue_rows[entry] + sample, mask_of(scratch.queue_coverage[entry, sample])
            store_where(band.color, row, word, covered)


@on_demand
def blend_colors(job: Job, band: Band) -> None:
    """The per-fragment operations that need the shader's result: discarding, blending and the colour mask."""
    cursor, scratch, settings = band.cursor[0], band.scratch[0], job.settings[0]
    draw = job.draws[cursor.queued_draw]
    state, shader = job.states[draw.state], job.shaders[draw.shader]
    for entry in range(cursor.queued):
        fragment = _shaded_color(band.outputs, entry * shader.output_rows)
        for sample in range(settings.samples):
            row, passed = scratch.queue_rows[entry] + sample, mask_of(scratch.queue_coverage[entry, sample])
            if shader.discards:  # late depth and stencil tests
                kept = passed & (load(band.outputs, entry * shader.output_rows + records.ROW_DISCARD) == 0.0)
                depth, id = load(scratch.queue_depths, entry * MAX_SAMPLES + sample), scratch.queue_ids[entry, 0]
                passed = test_samples(band, state, has_default_tests(state), row, kept, depth, id)
            stored = load(band.color, row)
            color = blend(state, fragment, unpack(stored, settings.srgb, job.srgb_tables)) if state.blends else fragment
            written = select(passed, state.channel_mask, 0)
            store(band.color, row, pack(color, settings.srgb, job.srgb_tables) & written | stored & ~written)


@kernel(inline=True)
def _shaded_color(outputs: Array, row: int) -> Color:
    red, green = load(outputs, row + records.ROW_RED), load(outputs, row + records.ROW_GREEN)
    blue, alpha = load(outputs, row + records.ROW_BLUE), load(outputs, row + records.ROW_ALPHA)
    return saturate(red), saturate(green), saturate(blue), saturate(alpha)


@kernel(inline=True)
def enqueue(job: Job, band: Band, x: int, y: int, row: int, ids: Lanes) -> None:
    """Add the block at pixel (x, y), whose coverage is in the queue already. A full queue is shaded."""
    cursor, scratch = band.cursor[0], band.scratch[0]
    across, up = block_pixels()
    entry = u32(cursor.queued)
    first_input = entry * cursor.input_rows
    store(band.inputs, first_input + records.ROW_X, to_float(across + x) + 0.5)
    store(band.inputs, first_input + records.ROW_Y, to_float(up + y) + 0.5)
    store(scratch.queue_ids, entry, ids)
    scratch.queue_rows[entry] = row
    cursor.queued = entry + 1
    if entry + 1 == QUEUE_BLOCKS:
        shade_fragments(job, band)


@kernel(inline=True)
def switch_queue(job: Job, band: Band, draw: int) -> None:
    """All blocks in the queue belong to one draw. Shade them, and accept those of another."""
    cursor = band.cursor[0]
    shade_fragments(job, band)
    cursor.queued_draw = draw
    first, count = job.draws[draw].first_primitive, job.draws[draw].primitive_count
    cursor.first_queued, cursor.end_queued = visibility_id(first, True, 0), visibility_id(first + count, True, 0)
    cursor.input_rows = job.shaders[job.draws[draw].shader].input_rows


@on_demand
def queue_visible_fragments(job: Job, band: Band, samples: int) -> None:
    """Queue what the visibility buffer shows: each pixel once for each primitive that covers one of its samples."""
    cursor = band.cursor[0]
    left, right, grid = cursor.left & -BLOCK, cursor.right, grid_of(job.settings[0], cursor)
    bottom, top = cursor.bottom & -BLOCK, cursor.top
    for x in range(left, right + 1, BLOCK):  # By columns, so that a small object's blocks follow each other.
        for y in range(bottom, top + 1, BLOCK):
            _queue_block(job, band, x, y, block_row(grid, x, y) * samples, samples)


@kernel(inline=True)
def _queue_block(job: Job, band: Band, x: int, y: int, row: int, samples: int) -> None:
    cursor, scratch = band.cursor[0], band.scratch[0]
    unshaded = 0  # 16 bits for each sample
    for sample in range(samples):
        unshaded |= bits_of(load(band.visibility, row + sample) >= cursor.first_unshaded) << sample * LANES
    while unshaded:
        # Take the id of one unshaded sample from each pixel, and queue those that belong to one draw.
        ids = broadcast(NO_PRIMITIVE)
        for sample in range(samples):
            ids = select(mask_of(unshaded >> sample * LANES), load(band.visibility, row + sample), ids)
        if not _of_queued_draw(cursor, ids):
            switch_queue(job, band, draw_of(job, lane(ids, first_lane(bits_of(ids >= 0)))))
        chosen = _of_queued_draw(cursor, ids)
        for sample in range(samples):
            covered = chosen & bits_of(load(band.visibility, row + sample) == ids)
            scratch.queue_coverage[u32(cursor.queued), sample] = covered
            unshaded &= ~(covered << sample * LANES)
        enqueue(job, band, x, y, row, select(mask_of(chosen), ids, NO_PRIMITIVE))


@kernel(inline=True)
def _of_queued_draw(cursor: Cursor, ids: Lanes) -> int:
    return bits_of((ids >= cursor.first_queued) & (ids < cursor.end_queued))
