"""Deferred shading: each pixel is shaded once for each primitive that the visibility buffer shows in it."""

from raster.pipeline.fragments import shade_fragments
from raster.pipeline.framebuffer import block_row, grid_of
from raster.pipeline.records import LANES, QUEUE_BLOCKS, Band, DrawCall, Job
from raster.pipeline.visibility import NO_PRIMITIVE, draw_of, id_range
from raster.runtime.dispatch import on_demand
from raster.runtime.jit import kernel
from raster.runtime.lanes import bits_of, broadcast, first_lane, load, mask_of, select, store
from raster.runtime.records import u32


@on_demand
def shade_visible(job: Job, band: Band, samples: int) -> None:
    """A window of the band at a time, and in it one draw at a time, so that the shader gets many blocks at once."""
    cursor, scratch, grid = band.cursor[0], band.scratch[0], grid_of(job.settings[0], band.cursor[0])
    end = block_row(grid, cursor.right, cursor.last_row) + 1
    for first in range(block_row(grid, cursor.left, cursor.first_row), end, QUEUE_BLOCKS):
        pending = _list_unshaded(band, first, min(first + QUEUE_BLOCKS, end), samples)
        while pending:
            id = band.visibility[scratch.unshaded_rows[0] * LANES + first_lane(scratch.unshaded[0])]
            draw = job.draws[draw_of(job, id)]
            queued, pending = _queue_draw(band, draw, pending, samples)
            shade_fragments(job, band, queued, draw)


@kernel(inline=True)
def _list_unshaded(band: Band, first: int, end: int, samples: int) -> int:
    """An entry is always written, and only counted if it is wanted. That needs no branch."""
    scratch, lowest, count = band.scratch[0], band.cursor[0].first_unshaded, 0
    for block in range(first, end):
        unshaded = 0
        for sample in range(samples):
            unshaded |= bits_of(load(band.visibility, block * samples + sample) >= lowest) << sample * LANES
        scratch.unshaded_rows[u32(count)], scratch.unshaded[u32(count)] = block * samples, unshaded
        count += unshaded != 0
    return count


@kernel(inline=True)
def _queue_draw(band: Band, draw: DrawCall, pending: int, samples: int) -> tuple[int, int]:
    """Queue one of the draw's primitives for each pixel. Returns the lengths of the queue and of the list."""
    scratch, queue, (low, high), queued, kept = band.scratch[0], band.scratch[0].queue, id_range(draw), 0, 0
    for entry in range(u32(pending)):
        row, unshaded, ids = scratch.unshaded_rows[entry], scratch.unshaded[entry], broadcast(NO_PRIMITIVE)
        for sample in range(samples):
            shown = load(band.visibility, row + sample)
            ids = select(mask_of(unshaded >> sample * LANES) & (shown >= low) & (shown < high), shown, ids)
        coverage = 0
        for sample in range(samples):
            coverage |= bits_of(load(band.visibility, row + sample) == ids) << sample * LANES
        coverage &= unshaded
        store(queue.ids, queued, ids)
        queue.rows[u32(queued)], queue.coverage[u32(queued)] = row, coverage
        scratch.unshaded_rows[u32(kept)], scratch.unshaded[u32(kept)] = row, unshaded ^ coverage
        queued, kept = queued + (coverage != 0), kept + (coverage != unshaded)
    return queued, kept
