"""Binning: clipping and culling each primitive, and finding the bands of the picture that it overlaps.

There are no lists to grow. A primitive stores its first and its last band, and so does each group of 16 together. A
band finds its primitives by testing 16 groups at a time, which keeps their order. A triangle that fills the screen
takes no more memory than one that fills a pixel.
"""

import numpy as np

from raster.pipeline import records
from raster.pipeline.clipping import clip
from raster.pipeline.coverage import Box, box_of, edge, is_empty, overlap, pixels_around, pixels_within, snapped_vertex
from raster.pipeline.culling import clipped_area, culls, faces_front, rejection
from raster.pipeline.point_sprites import point_size
from raster.pipeline.records import LANES, PIXEL, Band, Bins, DrawCall, DrawState, Job, Scratch, Settings
from raster.pipeline.visibility import corners_of
from raster.runtime.jit import kernel
from raster.runtime.lanes import bits_of, load
from raster.runtime.pointers import take_next
from raster.runtime.records import i64
from raster.scene.frame import Stats
from raster.scene.values import Array

_LAST_SHIFT = 16
_FIRST_MASK = (1 << _LAST_SHIFT) - 1
NO_BANDS = _FIRST_MASK  # an empty range


@kernel
def clip_cull_and_bin(job: Job, band: Band, bins: Bins, tasks: Array, counter: Array) -> None:
    """Fill the bins. A task is (draw, first group, end group), in groups of 16 primitives."""
    task = take_next(counter)
    while task < len(tasks):
        draw = job.draws[tasks[task, 0]]
        first_group = draw.first_primitive // LANES
        for group in range(first_group + tasks[task, 1], first_group + tasks[task, 2]):
            _bin_group(job, draw, group, bins, band.scratch[0])
        task = take_next(counter)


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
    state, settings = job.states[draw.state], job.settings[0]
    allowed, shift, radius = box_of(state), settings.band_shift, _radius(draw, state, settings)
    end = min((group + 1) * LANES, draw.first_primitive + draw.primitive_count)
    lowest, highest = NO_BANDS, 0
    for primitive in range(group * LANES, end):
        if draw.corners == 1:
            radius = point_size(job, draw, corners_of(draw, primitive)[0]) // 2 + settings.sample_radius
        outcome, box = _classify(job, draw, state, primitive, radius, scratch)
        box = overlap(box, allowed)
        outcome = records.MISSED if (outcome <= records.CLIPPED) & is_empty(box) else outcome
        first = box.bottom >> shift if outcome <= records.CLIPPED else NO_BANDS
        last = box.top >> shift if outcome <= records.CLIPPED else 0
        bins.outcomes[np.uint64(primitive)] = outcome
        bins.primitives[np.uint64(primitive)] = first | last << _LAST_SHIFT
        lowest, highest = min(lowest, first), max(highest, last)
    for padding in range(end, (group + 1) * LANES):
        bins.outcomes[padding], bins.primitives[padding] = records.PADDING, NO_BANDS
    bins.groups[group] = lowest | highest << _LAST_SHIFT


@kernel(inline=True)
def _radius(draw: DrawCall, state: DrawState, settings: Settings) -> int:
    """How far outside its corners' box a primitive can cover a pixel's centre, in subpixels."""
    if draw.corners == 3 and state.polygon_mode == records.FILL:
        return settings.sample_radius
    is_line = draw.corners == 2 or (draw.corners == 3 and state.polygon_mode == records.LINE)
    return (state.line_width // 2 + PIXEL if is_line else state.point_size // 2) + settings.sample_radius


@kernel(inline=True)
def _classify(
    job: Job, draw: DrawCall, state: DrawState, primitive: int, radius: int, scratch: Scratch
) -> tuple[int, Box]:
    corners = corners_of(draw, primitive)
    first, second, third = job.windows[corners[0]], job.windows[corners[1]], job.windows[corners[2]]
    all_of = first.outcode & second.outcode & third.outcode
    any_of = first.outcode | second.outcode | third.outcode
    a, b, c = snapped_vertex(first), snapped_vertex(second), snapped_vertex(third)
    outcome, area, box = records.UNCLIPPED, edge(a, b, c), pixels_around(a, b, c, radius)
    if (all_of & records.VIEW_VOLUME) | (any_of & records.NOT_FINITE):  # all outside one plane, or one not finite
        return rejection(all_of), box
    if any_of & records.NEEDS_CLIPPING:
        count = clip(job.positions, corners, i64(draw.corners), state, job.settings[0].snap_step, scratch)
        if count < draw.corners:
            return records.OUTSIDE, box
        outcome, area, box = (
            records.CLIPPED,
            clipped_area(scratch, count),
            _pixels_around_clipped(scratch, count, radius),
        )
    return records.CULLED if (draw.corners == 3) & culls(state, faces_front(area, state)) else outcome, box


@kernel(inline=True)
def _pixels_around_clipped(scratch: Scratch, count: int, radius: int) -> Box:
    x, y = scratch.corner_x, scratch.corner_y
    low_x, low_y, high_x, high_y = x[0], y[0], x[0], y[0]
    for corner in range(1, count):
        low_x, high_x = min(low_x, x[corner]), max(high_x, x[corner])
        low_y, high_y = min(low_y, y[corner]), max(high_y, y[corner])
    return pixels_within(i64(low_x), i64(low_y), i64(high_x), i64(high_y), radius)
