"""The fragment stage: blocks of 4x4 pixels wait in a short queue, then are interpolated, shaded and merged."""

from raster.pipeline import records
from raster.pipeline.blending import Color, blend, over, pack, saturate, unpack
from raster.pipeline.coverage import block_pixels
from raster.pipeline.depth_stencil import has_default_tests, test_samples
from raster.pipeline.framebuffer import block_corner, grid_of
from raster.pipeline.interpolation import interpolate
from raster.pipeline.parts import Batch
from raster.pipeline.records import LANES, SHADER_BLOCKS, Band, DrawCall, DrawState, Job, ShaderRecord
from raster.runtime.dispatch import call_at, on_demand
from raster.runtime.jit import kernel
from raster.runtime.lanes import bits_of, load, load_run, mask_of, store_run, store_where, to_float
from raster.runtime.records import Array, i64, u32


@on_demand
def shade_fragments(job: Job, band: Band, queued: int, draw: DrawCall) -> None:
    """Take the queued blocks through the rest of the pipeline, in batches that stay in the first-level cache."""
    settings, shader, queue = job.settings[0], job.shaders[draw.shader], band.scratch[0].queue
    (across, up), samples = block_pixels(), i64(settings.samples)
    for first in range(0, queued, LANES):
        x, y = block_corner(grid_of(settings, band.cursor[0]), load_run(queue.rows, first) >> samples // 2)
        store_run(queue.x, first, to_float(x) + 0.5)
        store_run(queue.y, first, to_float(y) + 0.5)
    for first in range(0, queued, SHADER_BLOCKS):
        count = min(queued - first, SHADER_BLOCKS)
        batch = Batch(first, count, to_float(across), to_float(up), samples > 1)
        interpolate(job, draw, shader, band.scratch[0], batch, band.inputs)
        for block in range(count if shader.has_loops else 0):
            _mark_uncovered(band.inputs, block * shader.input_rows + records.ROW_FRONT, queue.coverage[first + block])
        run_fragment_shader(job, draw, shader, band.inputs, band.outputs, count)
        if draw.is_forward:
            blend_colors(job, band, draw, first, count, samples)
        else:
            write_colors(job, band, draw, first, count, samples)


@kernel(inline=True)
def _mark_uncovered(inputs: Array, row: int, coverage: int) -> None:
    """A pixel outside its primitive has inputs that the shader may not expect, and could keep a loop from ending."""
    coverage |= coverage >> 2 * LANES
    store_where(inputs, row, -1.0, ~mask_of(coverage | coverage >> LANES))


@kernel(inline=True)
def run_fragment_shader(
    job: Job, draw: DrawCall, shader: ShaderRecord, inputs: Array, outputs: Array, blocks: int
) -> None:
    """The shader's machine code comes from `scheduling/linking.py`."""
    uniforms, textures = job.uniforms[draw.first_uniform :], job.textures[draw.first_texture :]
    call_at(shader.fragment_routine, (inputs, outputs, uniforms, textures, blocks))


@on_demand
def write_colors(job: Job, band: Band, draw: DrawCall, first: int, count: int, samples: int) -> None:
    """Write the shaded blocks to the samples where they are visible."""
    queue, output_rows, srgb = band.scratch[0].queue, i64(job.shaders[draw.shader].output_rows), job.settings[0].srgb
    for block in range(count):
        word = pack(_shaded_color(band.outputs, block * output_rows), srgb, job.srgb_tables)
        row, coverage = queue.rows[u32(first + block)], queue.coverage[u32(first + block)]
        for sample in range(samples):
            store_where(band.color, row + sample, word, mask_of(coverage >> sample * LANES))


@on_demand
def blend_colors(job: Job, band: Band, draw: DrawCall, first: int, count: int, samples: int) -> None:
    """The per-fragment operations that need the shader's result: discarding, blending and the colour mask."""
    state, shader = job.states[draw.state], job.shaders[draw.shader]
    output_rows, srgb = i64(shader.output_rows), job.settings[0].srgb
    if shader.discards:
        _test_late(band, state, output_rows, first, count, samples)
    if state.blends_over and not srgb and state.channel_mask == -1:  # The common case gets a loop without branches.
        _merge(job, band, state, output_rows, first, count, samples, True)
    else:
        _merge(job, band, state, output_rows, first, count, samples, False)


@kernel(inline=True)
def _test_late(band: Band, state: DrawState, output_rows: int, first: int, count: int, samples: int) -> None:
    """The stencil and depth tests, for the fragments that the shader has kept."""
    queue = band.scratch[0].queue
    for block in range(first, first + count):
        is_kept, coverage = load(band.outputs, (block - first) * output_rows + records.ROW_DISCARD) == 0.0, 0
        for sample in range(samples):
            covered, row = mask_of(queue.coverage[block] >> sample * LANES) & is_kept, queue.rows[block] + sample
            depth, id = load(queue.depths, block * samples + sample), queue.ids[block, 0]
            passed = test_samples(band, state, has_default_tests(state), False, row, covered, depth, id)
            coverage |= bits_of(passed) << sample * LANES
        queue.coverage[block] = coverage


@kernel(inline=True)
def _merge(
    job: Job, band: Band, state: DrawState, output_rows: int, first: int, count: int, samples: int, is_common: bool
) -> None:
    queue, srgb = band.scratch[0].queue, job.settings[0].srgb and not is_common
    for block in range(count):
        fragment = _shaded_color(band.outputs, block * output_rows)
        row, coverage = queue.rows[u32(first + block)], queue.coverage[u32(first + block)]
        for sample in range(samples):
            stored, color = load(band.color, row + sample), fragment
            if is_common:
                color = over(fragment, unpack(stored, srgb, job.srgb_tables))
            elif state.blends:
                color = blend(state, fragment, unpack(stored, srgb, job.srgb_tables))
            word = pack(color, srgb, job.srgb_tables)
            word = word if is_common else word & state.channel_mask | stored & ~state.channel_mask
            store_where(band.color, row + sample, word, mask_of(coverage >> sample * LANES))


@kernel(inline=True)
def _shaded_color(outputs: Array, row: int) -> Color:
    red, green = load(outputs, row + records.ROW_RED), load(outputs, row + records.ROW_GREEN)
    blue, alpha = load(outputs, row + records.ROW_BLUE), load(outputs, row + records.ROW_ALPHA)
    return saturate(red), saturate(green), saturate(blue), saturate(alpha)
