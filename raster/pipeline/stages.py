"""A frame's stages, in order. Start here: each name leads to the file that implements the stage.

Opaque draws are shaded late (deferred shading): rasterizing fills a visibility buffer, and only the fragments that
remain visible are shaded. Draws that blend, mask channels or discard are shaded as they are rasterized (forward).
"""

from raster.pipeline.deferred import shade_visible
from raster.pipeline.framebuffer import copy_out, resolve
from raster.pipeline.lines import set_up_lines
from raster.pipeline.points import set_up_points
from raster.pipeline.polygon_modes import set_up_unfilled
from raster.pipeline.records import NO_IMAGES, Band, Bins, Images, Job
from raster.pipeline.scheduling import bands
from raster.pipeline.scheduling.binning import clip_cull_and_bin
from raster.pipeline.scheduling.threads import BAND_COUNTER, GROUP_COUNTERS, VERTEX_COUNTERS, Schedule, wait_for
from raster.pipeline.tiles import scan_tiles
from raster.pipeline.triangles import set_up_triangles
from raster.pipeline.vertices import transform_vertices
from raster.pipeline.visibility import id_range
from raster.runtime.jit import kernel
from raster.runtime.records import Array


def run(schedule: Schedule, *, vertices: bool = True, primitives: bool = True, images: Images = NO_IMAGES) -> None:
    """Run the stages on the threads. A geometry stage can be left out if its results are still there."""
    schedule.run(draw_frame, vertices, primitives, images)


@kernel
def draw_frame(
    job: Job, band: Band, bins: Bins, images: Images, vertex_tasks: Array, group_tasks: Array, counters: Array
) -> bool:
    """One thread's share of a frame. Returns False if it paused, and must be called again."""
    transform_vertices(job, band, vertex_tasks, counters[VERTEX_COUNTERS:])  # vertex shader, outcodes, viewport
    if not wait_for(vertex_tasks, counters[VERTEX_COUNTERS:]):
        return False
    clip_cull_and_bin(job, band, bins, group_tasks, counters[GROUP_COUNTERS:])
    if not wait_for(group_tasks, counters[GROUP_COUNTERS:]):
        return False
    has_images = len(images.color) + len(images.depth) + len(images.visibility) > 0
    return not has_images or draw_bands(job, band, bins, images, counters[BAND_COUNTER:])


@kernel(inline=True)
def draw_bands(job: Job, band: Band, bins: Bins, images: Images, counter: Array) -> bool:
    """Draw horizontal bands of the picture until none is left, or it is time to pause."""
    settings = job.settings[0]
    while bands.open_band(job, band, counter):  # and clear it
        while bands.next_batch(job, band, bins):
            if band.cursor[0].primitives:
                set_up(job, band)
                scan_and_test(job, band)
            if bands.should_pause(band):
                return False
        shade_deferred(job, band)
        if settings.samples > 1 and settings.has_color:
            resolve(job, band)
        copy_out(settings, band, images)
    return True


@kernel(inline=True)
def set_up(job: Job, band: Band) -> None:
    """Turn a batch of one draw's primitives into edge functions and depth planes."""
    draw = job.draws[band.cursor[0].draw]
    if draw.corners == 1:
        set_up_points(job, band)
    elif draw.corners == 2:
        set_up_lines(job, band)
    elif draw.is_filled:
        set_up_triangles(job, band)
    else:
        set_up_unfilled(job, band)


@kernel(inline=True)
def scan_and_test(job: Job, band: Band) -> None:
    """Find the samples that the batch covers, and apply the stencil and depth tests."""
    cursor, draw = band.cursor[0], job.draws[band.cursor[0].draw]
    if draw.is_forward:
        shade_deferred(job, band)  # Blending needs the colours beneath.
    scan_tiles(job, band, job.settings[0].samples)  # For a forward draw, this goes on to the shader and blending.
    if draw.is_forward:
        cursor.first_unshaded = id_range(draw)[1]
        bands.mark_shaded(job, band)


@kernel(inline=True)
def shade_deferred(job: Job, band: Band) -> None:
    if job.settings[0].has_color and band.cursor[0].left <= band.cursor[0].right:
        shade_visible(job, band, job.settings[0].samples)  # interpolation and the fragment shader
    bands.mark_shaded(job, band)
