"""A thread's way through the picture: band by band, and within a band in batches of one draw's primitives.

A band stays in the processor's cache while it is drawn. Its pixels depend only on its primitives, in order, so the
picture is the same whichever thread draws it.
"""

from raster.pipeline.framebuffer import clear
from raster.pipeline.records import GROUP_BATCH, LANES, PRIMITIVE_BATCH, Band, Bins, Cursor, Job
from raster.pipeline.scheduling.binning import overlapping
from raster.pipeline.scheduling.occlusion import in_sweep
from raster.pipeline.visibility import corners_of, prefetch_indices
from raster.runtime.jit import kernel
from raster.runtime.lanes import load_run, store_run
from raster.runtime.lists import append_lanes
from raster.runtime.pointers import prefetch, take_next
from raster.runtime.records import Array, i64, u32

_AHEAD = 12  # groups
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
    cursor.is_open, cursor.next_bin_row, cursor.next_group, cursor.groups = True, 0, 0, 0
    clear(job.settings[0], band)
    cursor.first_unshaded, cursor.right, cursor.is_second_sweep = 0, -1, False
    cursor.left = cursor.clean_left = cursor.clean_right = job.settings[0].width


@kernel(inline=True)
def next_batch(job: Job, band: Band, bins: Bins) -> bool:
    """Put the band's next primitives, all of one draw, into `scratch.primitives`. False at the end of the band."""
    cursor, batch, groups = band.cursor[0], band.scratch[0].primitives, band.scratch[0].groups
    number, count = cursor.first_row >> job.settings[0].band_shift, 0
    if _is_swept(cursor, bins) and not cursor.is_second_sweep:
        cursor.is_second_sweep, cursor.next_bin_row = True, 0
    if cursor.groups - cursor.next_group < 2 * _AHEAD:
        _list_groups(job, band, bins, number)
    place, end = i64(cursor.next_group), i64(cursor.groups)
    while count <= PRIMITIVE_BATCH - LANES and place < end:
        group = groups[u32(place)]
        if count and job.group_draws[group] != cursor.draw:
            break
        cursor.draw = job.group_draws[group]
        count = append_lanes(batch, count, overlapping(bins.primitives, group, number), group * LANES)
        _prefetch(job, bins, groups[u32(min(place + _AHEAD, end - 1))], groups[u32(min(place + _AHEAD // 2, end - 1))])
        place += 1
    cursor.next_group, cursor.primitives = place, count
    cursor.is_open = count > 0 or not (cursor.is_second_sweep and _is_swept(cursor, bins))
    return cursor.is_open


@kernel(inline=True)
def _is_swept(cursor: Cursor, bins: Bins) -> bool:
    return cursor.next_bin_row == len(bins.groups) // LANES and cursor.next_group == cursor.groups


@kernel(inline=True)
def _list_groups(job: Job, band: Band, bins: Bins, number: int) -> None:
    """Drop the groups that have been drawn from the list, and fill it up with the next that overlap the band."""
    cursor, groups = band.cursor[0], band.scratch[0].groups
    count, row = i64(cursor.groups - cursor.next_group), i64(cursor.next_bin_row)
    for first in range(0, count, LANES):
        store_run(groups, first, load_run(groups, cursor.next_group + first))
    while count < GROUP_BATCH and row < len(bins.groups) // LANES:
        found = overlapping(bins.groups, row, number)
        if found:
            count = append_lanes(groups, count, in_sweep(job.settings[0], band, bins, row, found), row * LANES)
        row += 1
    cursor.next_group, cursor.groups, cursor.next_bin_row = 0, count, row


@kernel(inline=True)
def _prefetch(job: Job, bins: Bins, later: int, sooner: int) -> None:
    """A large mesh lies outside the cache. Ask for one group's bins and indices, and for a nearer one's vertices."""
    prefetch(bins.primitives, later * LANES)
    prefetch_indices(job.draws[job.group_draws[later]], later * LANES)
    draw = job.draws[job.group_draws[sooner]]
    for offset in (0, LANES // 2, LANES - 1):
        for vertex in corners_of(draw, min(sooner * LANES + offset, draw.first_primitive + draw.primitive_count - 1)):
            prefetch(job.windows, vertex)


@kernel(inline=True)
def should_pause(band: Band) -> bool:
    band.cursor[0].cost += _COST_PER_BATCH
    return band.cursor[0].cost > _COST_PER_CALL


@kernel(inline=True)
def mark_shaded(job: Job, band: Band) -> None:
    cursor, width = band.cursor[0], job.settings[0].width
    cursor.clean_left, cursor.clean_right = (
        min(cursor.clean_left, cursor.left),
        min(cursor.clean_right, width - 1 - cursor.right),
    )
    cursor.left, cursor.right = width, -1
