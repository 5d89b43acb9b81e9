"""A thread's way through the picture: band by band, and within a band in batches of one draw's primitives.

A band stays in the processor's cache while it is drawn. Its pixels depend only on its primitives, in order, so the
picture is the same whichever thread draws it.
"""

from raster.pipeline.framebuffer import clear
from raster.pipeline.records import LANES, PRIMITIVE_BATCH, Band, Bins, Job
from raster.pipeline.scheduling.binning import overlapping
from raster.pipeline.visibility import prefetch_indices
from raster.runtime.jit import kernel
from raster.runtime.lanes import first_lane
from raster.runtime.pointers import prefetch, take_next
from raster.runtime.records import Array, i64

_COST_PER_CALL = 20_000_000  # roughly pixels; then Python gets control, so that Ctrl-C is handled
_COST_PER_BATCH = 20 * PRIMITIVE_BATCH


@kernel(inline=True)
def open_band(job: Job, band: Band, counter: Array) -> bool:
    """Resume the unfinished band, or take the next one. False if none is left."""
    if not band.cursor[0].is_open:
        first_row = take_next(counter) << job.settings[0].band_shift
        if first_row >= job.settings[0].height:
            return False
        begin_band(job, band, first_row)
    return True


@kernel(inline=True)
def begin_band(job: Job, band: Band, first_row: int) -> None:
    cursor = band.cursor[0]
    cursor.first_row, cursor.last_row = first_row, first_row + (1 << job.settings[0].band_shift) - 1
    cursor.is_open, cursor.next_bin_row, cursor.pending_groups = True, 0, 0
    cursor.queued, cursor.first_queued, cursor.end_queued, cursor.first_unshaded = 0, 0, 0, 0
    mark_shaded(job, band)
    clear(job.settings[0], band)


@kernel(inline=True)
def next_batch(job: Job, band: Band, bins: Bins) -> bool:
    """Put the band's next primitives, all of one draw, into `scratch.primitives`. False at the end of the band."""
    cursor, batch = band.cursor[0], band.scratch[0].primitives
    number, count = cursor.first_row >> job.settings[0].band_shift, 0
    row, groups = i64(cursor.next_bin_row), cursor.pending_groups
    while count <= PRIMITIVE_BATCH - LANES:
        if groups == 0:
            if row == len(bins.groups) // LANES:
                break
            groups = ahead = overlapping(bins.groups, row, number)
            while ahead:
                prefetch(bins.primitives, (row * LANES + first_lane(ahead)) * LANES)
                ahead &= ahead - 1
            row += 1
            continue
        group = (row - 1) * LANES + first_lane(groups)
        if count and job.group_draws[group] != cursor.draw:
            break
        groups &= groups - 1
        cursor.draw = job.group_draws[group]
        prefetch_indices(job.draws[cursor.draw], group * LANES)
        primitives = overlapping(bins.primitives, group, number)
        while primitives:
            batch[count] = group * LANES + first_lane(primitives)
            primitives &= primitives - 1
            count += 1
    cursor.next_bin_row, cursor.pending_groups, cursor.primitives, cursor.is_open = row, groups, count, count > 0
    return count > 0


@kernel(inline=True)
def should_pause(band: Band) -> bool:
    band.cursor[0].cost += _COST_PER_BATCH
    return band.cursor[0].cost > _COST_PER_CALL


@kernel(inline=True)
def mark_shaded(job: Job, band: Band) -> None:
    cursor, settings = band.cursor[0], job.settings[0]
    cursor.left, cursor.bottom, cursor.right, cursor.top = settings.width, settings.height, -1, -1
