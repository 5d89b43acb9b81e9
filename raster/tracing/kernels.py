"""The pipeline's own stages, called for one primitive at one pixel. An ordinary render never loads this file."""

from raster.pipeline import records
from raster.pipeline.clipping import clip
from raster.pipeline.coverage import block_pixels
from raster.pipeline.framebuffer import block_row, grid_of
from raster.pipeline.interpolation import barycentric, interpolate, normalised, to_ndc, within_primitive
from raster.pipeline.records import BLOCK, LANES, Band, Job, f32, i32, i64, record
from raster.pipeline.scheduling.bands import begin_band, finish_draws, make_room
from raster.pipeline.visibility import NOBODY, corners_of, draw_of, part_of, primitive_of
from raster.runtime.jit import kernel
from raster.runtime.lanes import lane, store, to_float
from raster.runtime.pointers import call_at
from raster.scene.values import Array

SAMPLE = record(color=i32, depth=f32, stencil=i32, owner=i32)  # what the buffers hold for one sample
RESOLVE = -1  # in the place of a primitive


@kernel
def draw_at_pixel(job: Job, band: Band, primitive: int, x: int, y: int, samples: Array) -> None:
    """Draw one primitive over a pixel's samples. Afterwards, only those that it has won have an owner."""
    settings, cursor = job.settings[0], band.cursor[0]
    begin_band(settings, band, y >> settings.band_shift << settings.band_shift)
    first = block_row(grid_of(settings, cursor), x, y) * len(samples) * LANES + lane_of(x, y)
    for number in range(len(samples)):
        place, sample = first + number * LANES, samples[number]
        band.color[place], band.depth[place], band.owners[place] = sample.color, sample.depth, NOBODY
        if len(band.stencil):
            band.stencil[place] = sample.stencil
    if primitive == RESOLVE:
        call_at(settings.resolve, (job, band))
    else:
        make_room(job, band, job.group_draws[primitive // LANES])
        band.scratch[0].primitives[0], cursor.primitives = primitive, 1
        finish_draws(job, band)
    for number in range(len(samples)):
        place, sample = first + number * LANES, samples[number]
        sample.color, sample.depth, sample.owner = band.color[place], band.depth[place], band.owners[place]
        if len(band.stencil):
            sample.stencil = band.stencil[place]


@kernel(stage=True)
def keep_shapes(job: Job, band: Band) -> None:
    """Takes the place of set-up, so that the shapes which are in the band already are scanned."""


@kernel
def shade_at_pixel(
    job: Job, band: Band, shaders: Array, owner: int, x: int, y: int, inputs: Array, outputs: Array, weights: Array
) -> None:
    """Run `shaders[0]` on the pixel's block, all of which has one owner, and note the corners' weights at the pixel."""
    scratch, shader, is_aliased = band.scratch[0], shaders[0], job.settings[0].samples == 1
    draw = job.draws[draw_of(job, owner)]
    across, up = block_pixels()
    centre_x, centre_y = to_float(across + (x & -BLOCK)) + 0.5, to_float(up + (y & -BLOCK)) + 0.5
    store(inputs, records.ROW_X, centre_x)
    store(inputs, records.ROW_Y, centre_y)
    store(scratch.queue_owners, 0, owner)
    interpolate(job, draw, shader, scratch, 1, inputs, not is_aliased)
    uniforms, textures = job.uniforms[draw.first_uniform :], job.textures[draw.first_texture :]
    call_at(shader.fragment_routine, (inputs, outputs, uniforms, textures, i64(1)))

    state, corners = job.states[draw.state], corners_of(draw, primitive_of(owner))
    ndc_x, ndc_y = to_ndc(state, centre_x, centre_y)
    found = barycentric(job.vertices, draw, state, corners, part_of(owner), ndc_x, ndc_y, is_aliased)
    found = normalised(within_primitive(found) if is_aliased else found)
    for corner in range(3):
        weights[corner] = lane(found[corner], lane_of(x, y))


@kernel
def clip_primitive(job: Job, band: Band, primitive: int, part: int) -> int:
    """Clip a primitive, or the edge that is its `part`, into the band's scratch, and say how many corners remain."""
    draw = job.draws[job.group_draws[primitive // LANES]]
    corners, count = corners_of(draw, primitive), i64(draw.corners)
    if part:
        corners, count = (corners[part - 1], corners[part % 3], corners[part % 3]), i64(2)
    state, step = job.states[draw.state], job.settings[0].snap_step
    return clip(job.vertices, corners, count, state, step, band.scratch[0])


@kernel(inline=True)
def lane_of(x: int, y: int) -> int:
    return (y & BLOCK - 1) * BLOCK + (x & BLOCK - 1)
