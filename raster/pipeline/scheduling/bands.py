"""Drawing one band of the picture from start to finish, while it stays in the processor's cache.

A band's pixels depend on nothing but its primitives, in order. So the picture is the same whichever thread draws it.
"""

from raster.pipeline.fragments import flush_queue, queue_for
from raster.pipeline.framebuffer import clear, copy_out
from raster.pipeline.records import LANES, PRIMITIVE_BATCH, Band, Bins, Images, Job, Record
from raster.pipeline.scheduling.binning import reaching
from raster.pipeline.visibility import fetch_elements_ahead, owner_of
from raster.runtime.jit import kernel
from raster.runtime.lanes import first_lane
from raster.runtime.pointers import call_at, prefetch, take_next
from raster.scene.values import Array

_EFFORT_PER_CALL = 20_000_000  # roughly pixels; then Python gets a turn, so that Ctrl-C is heard
_EFFORT_PER_BATCH = 20 * PRIMITIVE_BATCH
NO_DRAW = -1


@kernel
def draw_bands(job: Job, band: Band, bins: Bins, images: Images, counter: Array) -> bool:
    """Draw bands until none is left. Returns False if it broke off early, to go on when it is called again."""
    settings, cursor = job.settings[0], band.cursor[0]
    cursor.effort = 0
    while True:
        if cursor.next_groups == 0:
            bottom = take_next(counter) << settings.band_shift
            if bottom >= settings.height:
                return True
            begin_band(settings, band, bottom)
        while cursor.next_groups < len(bins.groups) // LANES:
            _draw_groups(job, band, bins, cursor.next_groups)
            cursor.next_groups += 1
            if cursor.effort > _EFFORT_PER_CALL:
                return False
        finish_draws(job, band)
        if settings.resolve:
            call_at(settings.resolve, (job, band))
        copy_out(settings, band, images)
        cursor.next_groups = 0


@kernel(inline=True)
def begin_band(settings: Record, band: Band, bottom: int) -> None:
    cursor = band.cursor[0]
    cursor.bottom, cursor.top = bottom, bottom + (1 << settings.band_shift) - 1
    cursor.draw, cursor.primitives, cursor.queued, cursor.first_unshaded = NO_DRAW, 0, 0, 0
    _mark_clean(settings, cursor)
    clear(settings, band)


@kernel(inline=True)
def _draw_groups(job: Job, band: Band, bins: Bins, row: int) -> None:
    """Submit the primitives of 16 groups that reach the band."""
    cursor, waiting = band.cursor[0], band.scratch[0].primitives
    number = cursor.bottom >> job.settings[0].band_shift
    groups = ahead = reaching(bins.groups, row, number)
    while ahead:
        prefetch(bins.primitives, (row * LANES + first_lane(ahead)) * LANES)
        ahead &= ahead - 1
    while groups:
        group = row * LANES + first_lane(groups)
        groups &= groups - 1
        make_room(job, band, job.group_draws[group])
        fetch_elements_ahead(job.draws[cursor.draw], group * LANES)
        primitives, count = reaching(bins.primitives, group, number), cursor.primitives
        while primitives:
            waiting[count] = group * LANES + first_lane(primitives)
            primitives &= primitives - 1
            count += 1
        cursor.primitives = count


@kernel(inline=True)
def make_room(job: Job, band: Band, draw: int) -> None:
    """Get ready for up to 16 more primitives of this draw."""
    cursor = band.cursor[0]
    if draw != cursor.draw or cursor.primitives > PRIMITIVE_BATCH - LANES:
        _rasterize_waiting(job, band)
    if draw != cursor.draw:
        if job.draws[draw].in_order:  # It mixes with the colours beneath it, so those must be there.
            _shade_visible(job, band)
            queue_for(job, band, draw)
        cursor.draw = draw


@kernel(inline=True)
def finish_draws(job: Job, band: Band) -> None:
    """Leave nothing waiting: all that was submitted is in the band's buffers."""
    _rasterize_waiting(job, band)
    _shade_visible(job, band)


@kernel(inline=True)
def _rasterize_waiting(job: Job, band: Band) -> None:
    cursor = band.cursor[0]
    if cursor.primitives == 0:
        return
    draw = job.draws[cursor.draw]
    call_at(draw.set_up, (job, band))
    call_at(draw.scan, (job, band))
    if draw.in_order:
        flush_queue(job, band)
        cursor.first_unshaded = owner_of(draw.first_primitive + draw.primitive_count, True, 0)
    else:
        _mark_dirty(cursor, band.shapes)
    cursor.primitives = 0
    cursor.effort += _EFFORT_PER_BATCH


@kernel(inline=True)
def _shade_visible(job: Job, band: Band) -> None:
    settings, cursor = job.settings[0], band.cursor[0]
    if settings.shade_visible and cursor.dirty_left <= cursor.dirty_right:
        queue_for(job, band, cursor.draw)
        call_at(settings.shade_visible, (job, band))
        _mark_clean(settings, cursor)


@kernel(inline=True)
def _mark_dirty(cursor: Record, shapes: Array) -> None:
    left, bottom, right, top = cursor.dirty_left, cursor.dirty_bottom, cursor.dirty_right, cursor.dirty_top
    for number in range(cursor.shapes):
        shape = shapes[number]
        left, right = min(left, shape.left), max(right, shape.right)
        bottom, top = min(bottom, shape.bottom), max(top, shape.top)
    cursor.dirty_left, cursor.dirty_bottom, cursor.dirty_right, cursor.dirty_top = left, bottom, right, top


@kernel(inline=True)
def _mark_clean(settings: Record, cursor: Record) -> None:
    cursor.dirty_left, cursor.dirty_bottom = settings.width, settings.height
    cursor.dirty_right, cursor.dirty_top = -1, -1
