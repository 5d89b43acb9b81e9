"""The pipeline's own stages, called for one primitive at one pixel. An ordinary render never loads this file."""

from raster.pipeline import inspection
from raster.pipeline.inspection import LANES, NO_PRIMITIVE, Band, Batch, Job, ShaderRecord, corners_of, records, stages
from raster.runtime.jit import kernel
from raster.runtime.lanes import lane, store, to_float
from raster.runtime.records import Array, Float32, Int32, Record, Table, i64

RESOLVE = -1  # in the place of a primitive


class StoredSample(Record):
    """What the buffers hold for one sample."""

    color: Int32
    depth: Float32
    stencil: Int32
    id: Int32


@kernel
def draw_at_pixel(
    job: Job, band: Band, primitive: int, is_set_up: bool, x: int, y: int, samples: Table[StoredSample]
) -> None:
    """Draw one primitive over a pixel's samples. Afterwards, only those where it passed the tests have an id.

    is_set_up: the caller has put the set-up primitives into the band.
    """
    settings, cursor = job.settings[0], band.cursor[0]
    inspection.begin_band(job, band, y >> settings.band_shift << settings.band_shift)
    cursor.clean_left, cursor.clean_right = x, settings.width - 1 - x
    for number in range(len(samples)):
        place, sample = inspection.sample_index(settings, cursor, x, y, number), samples[number]
        band.color[place], band.depth[place], band.visibility[place] = sample.color, sample.depth, NO_PRIMITIVE
        if len(band.stencil):
            band.stencil[place] = sample.stencil

    if primitive == RESOLVE:
        stages.resolve(job, band)
    else:
        cursor.draw, cursor.primitives, band.scratch[0].primitives[0] = (
            job.group_draws[primitive // LANES],
            1,
            primitive,
        )
        if not is_set_up:
            stages.set_up(job, band)
        stages.scan_and_test(job, band)
        stages.shade_deferred(job, band)

    for number in range(len(samples)):
        place, sample = inspection.sample_index(settings, cursor, x, y, number), samples[number]
        sample.color, sample.depth, sample.id = band.color[place], band.depth[place], band.visibility[place]
        if len(band.stencil):
            sample.stencil = band.stencil[place]


@kernel
def shade_at_pixel(
    job: Job, band: Band, shaders: Table[ShaderRecord], id: int, x: int, y: int, inputs: Array, outputs: Array,
    results: Array,
) -> None:  # fmt: skip
    """Run `shaders[0]` on one primitive at a pixel. `results` gets its three barycentric weights, then its outputs."""
    scratch, shader, is_aliased = band.scratch[0], shaders[0], job.settings[0].samples == 1
    draw, own_lane = job.draws[inspection.draw_of(job, id)], y % records.BLOCK * records.BLOCK + x % records.BLOCK
    across, up = inspection.block_pixels()
    queue, batch = scratch.queue, Batch(i64(0), i64(1), to_float(across), to_float(up), not is_aliased)
    queue.x[0], queue.y[0] = (x & -records.BLOCK) + 0.5, (y & -records.BLOCK) + 0.5
    store(queue.ids, 0, id)
    inspection.interpolate(job, draw, shader, scratch, batch, inputs)
    inspection.run_fragment_shader(job, draw, shader, inputs, outputs, i64(1))

    corners, part = corners_of(draw, inspection.primitive_of(id)), inspection.part_of(id)
    weights = inspection.pixel_weights(
        job, draw, corners, part, batch.across + queue.x[0], batch.up + queue.y[0], is_aliased
    )
    for corner in range(3):
        results[corner] = lane(weights[corner], own_lane)
    for row in range(shader.output_rows):
        results[3 + row] = outputs[row * LANES + own_lane]


@kernel
def clip_primitive(job: Job, band: Band, primitive: int, part: int) -> int:
    """Clip a primitive, or the edge that is its `part`, into the band's scratch. Returns the number of vertices."""
    draw = job.draws[job.group_draws[primitive // LANES]]
    corners, count = corners_of(draw, primitive), i64(draw.corners)
    if part:
        corners, count = (corners[part - 1], corners[part % 3], corners[part % 3]), i64(2)
    state, step = job.states[draw.state], job.settings[0].snap_step
    return inspection.clip(job.vertices, corners, count, state, step, band.scratch[0])
