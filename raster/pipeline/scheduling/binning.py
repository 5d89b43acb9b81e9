"""Binning: clipping and culling each primitive, and finding the bands of the picture that it overlaps.

There are no lists to grow. A primitive stores its first and its last band, and so does each group of 16 together. A
band finds its primitives by testing 16 groups at a time, which keeps their order. A triangle that fills the screen
takes no more memory than one that fills a pixel.
"""

import numpy as np

from raster.pipeline import records
from raster.pipeline.clipping import clip
from raster.pipeline.coverage import Box, box_of, edge, in_doubles, is_empty, overlap, pixels_around, pixels_within
from raster.pipeline.culling import clipped_area, culls, faces_front, rejection
from raster.pipeline.point_sprites import point_sizes
from raster.pipeline.records import LANES, PIXEL, Band, Bins, DrawCall, DrawState, Job, Scratch, Settings
from raster.pipeline.scheduling.occlusion import postpone
from raster.pipeline.scheduling.threads import finish_task
from raster.pipeline.visibility import corners_of, gather_windows
from raster.runtime.dispatch import on_demand
from raster.runtime.jit import kernel
from raster.runtime.lanes import (
    as_type,
    bits_of,
    broadcast,
    first_lane,
    lane_numbers,
    largest,
    load,
    mask_of,
    select,
    store,
)
from raster.runtime.pointers import take_next
from raster.runtime.records import f64, i64
from raster.scene.frame import Stats
from raster.scene.values import Array

_LAST_SHIFT = 16
_FIRST_MASK = (1 << _LAST_SHIFT) - 1
NO_BANDS = _FIRST_MASK  # an empty range


@on_demand
def clip_cull_and_bin(job: Job, band: Band, bins: Bins, tasks: Array, counters: Array) -> None:
    """Fill the bins. A task is (draw, first group, end group), in groups of 16 primitives."""
    task = take_next(counters)
    while task < len(tasks):
        draw = job.draws[tasks[task, 0]]
        first_group = draw.first_primitive // LANES
        for group in range(first_group + tasks[task, 1], first_group + tasks[task, 2]):
            _bin_group(job, draw, group, bins, band.scratch[0])
        task = finish_task(counters)


def count_outcomes(bins: Bins) -> Stats:
    count = dict(zip(records.OUTCOMES, np.bincount(bins.outcomes, minlength=records.PADDING).tolist(), strict=False))
    submitted, drawn = sum(count.values()), count.pop("whole") + count["cut"] + count["missed"]
    clipped = count.pop("outside") + count["behind"] + count["too_near"] + count["too_far"]
    return Stats(submitted=submitted, clipped=clipped, drawn=drawn, **count)


@kernel(inline=True)
def overlapping(ranges: Array, row: int, band: int) -> int:
    """A bit for each of 16 primitives, or groups, that overlaps the band."""
    bands = load(ranges, row)
    return bits_of((bands & _FIRST_MASK <= band) & (bands >> _LAST_SHIFT >= band))


@kernel(inline=True)
def _bin_group(job: Job, draw: DrawCall, group: int, bins: Bins, scratch: Scratch) -> None:
    """16 primitives at once, one to a lane."""
    state, settings = job.states[draw.state], job.settings[0]
    numbers, last = group * LANES + lane_numbers(), draw.first_primitive + draw.primitive_count - 1
    a, b, c, all_of, any_of = gather_windows(job, draw, min(numbers, last))
    may_cull, radius = state.cull != 0 and draw.corners == 3, _radius(draw, state, settings)
    needs_area = may_cull or draw.sweep == records.BY_FACING
    area = edge(in_doubles(a), in_doubles(b), in_doubles(c)) if needs_area else as_type(broadcast(0), f64)
    radii = broadcast(radius)
    if draw.corners == 1:  # A shader may size each point.
        radii += (point_sizes(job, draw, corners_of(draw, min(numbers, last))[0]) >> 1) - state.point_size // 2
    left, bottom, right, top = pixels_around(a, b, c, radii)
    is_rejected = (all_of & records.VIEW_VOLUME) | (any_of & records.NOT_FINITE) != 0  # outside a plane, or not finite
    outcome = select(is_rejected, rejection(all_of), records.UNCLIPPED)
    outcome = select(numbers > last, records.PADDING, outcome)

    to_clip = bits_of((outcome == records.UNCLIPPED) & (any_of & records.NEEDS_CLIPPING != 0))
    while to_clip:
        own, corners = mask_of(to_clip & -to_clip), corners_of(draw, group * LANES + first_lane(to_clip))
        count = clip(job.positions, corners, i64(draw.corners), state, settings.snap_step, scratch)
        outcome = select(own, records.OUTSIDE if count < draw.corners else records.CLIPPED, outcome)
        area, box = select(own, clipped_area(scratch, count), area), _pixels_around_clipped(scratch, count, radius)
        left, right = select(own, box.left, left), select(own, box.right, right)
        bottom, top = select(own, box.bottom, bottom), select(own, box.top, top)
        to_clip &= to_clip - 1

    visible = overlap(Box(left, bottom, right, top), box_of(state))
    is_culled = culls(state, faces_front(area, state)) & may_cull
    outcome = select((outcome <= records.CLIPPED) & is_culled, records.CULLED, outcome)
    outcome = select((outcome <= records.CLIPPED) & is_empty(visible), records.MISSED, outcome)
    first_band = select(outcome <= records.CLIPPED, visible.bottom >> settings.band_shift, NO_BANDS)
    last_band = select(outcome <= records.CLIPPED, visible.top >> settings.band_shift, 0)
    store(bins.outcomes, group, outcome)
    store(bins.primitives, group, first_band | last_band << _LAST_SHIFT)
    bins.groups[group] = -largest(-first_band) | largest(last_band) << _LAST_SHIFT
    bins.nearest[group], is_drawn = -1 if draw.sweep == records.SECOND_SWEEP else 0, outcome <= records.CLIPPED
    must_not_wait = faces_front(area, state) | (outcome == records.CLIPPED)
    if draw.sweep == records.BY_FACING and bits_of(is_drawn) and not bits_of(is_drawn & must_not_wait):
        postpone(bins, group, (a, b, c), area, Box(left, bottom, right, top), is_drawn)


@kernel(inline=True)
def _radius(draw: DrawCall, state: DrawState, settings: Settings) -> int:
    """How far outside its corners' box a primitive can cover a pixel's centre, in subpixels."""
    if draw.is_filled:
        return settings.sample_radius
    is_line = draw.corners == 2 or (draw.corners == 3 and state.polygon_mode == records.LINE)
    return (state.line_width // 2 + PIXEL if is_line else state.point_size // 2) + settings.sample_radius


@kernel(inline=True)
def _pixels_around_clipped(scratch: Scratch, count: int, radius: int) -> Box:
    x, y = scratch.corner_x, scratch.corner_y
    low_x, low_y, high_x, high_y = x[0], y[0], x[0], y[0]
    for corner in range(1, count):
        low_x, high_x = min(low_x, x[corner]), max(high_x, x[corner])
        low_y, high_y = min(low_y, y[corner]), max(high_y, y[corner])
    return pixels_within(i64(low_x), i64(low_y), i64(high_x), i64(high_y), radius)
