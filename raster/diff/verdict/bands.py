"""The loop over a band's tiles, which sets up the primitives near each differing pixel and finds its cause."""

from raster.diff import causes
from raster.diff.verdict import tolerances
from raster.diff.verdict.records import OFF_LEVEL, SETUPS_PER_PRIMITIVE, Frames, Scratch
from raster.diff.verdict.search import find_cause, is_sharp
from raster.diff.verdict.setup import set_up_primitive
from raster.diff.verdict.tolerances import hash_combine
from raster.pipeline.inspection import (
    CANCELLED,
    LANES,
    Bins,
    Job,
    corners_of,
    overlapping,
    point_size,
    primitive_of,
    records,
)
from raster.runtime.jit import kernel
from raster.runtime.lanes import first_lane
from raster.runtime.pointers import take_next
from raster.runtime.records import i64
from raster.scene.values import Array

_TILE = 8  # columns
# After this many unexplained pixels in a band the verdict stands, and the rest of the band gets only the quick search.
_ENOUGH_UNEXPLAINED = 32
_ENOUGH_OFF_LEVEL = 64  # Likewise: so many pixels at another mip level are judged together, by `residue`.
_SAME, _ROUNDED, _ONLY_DEPTH, _DIFFERENT = range(4)
NEXT_BAND, NO_BAND_LEFT = -1, -2


@kernel
def judge_band(
    job: Job, scratch: Scratch, bins: Bins, frames: Frames, found: Array, sharpness: Array, counter: Array, band: int
) -> int:
    """Judge a band, or `NEXT_BAND`. `sharpness` counts each row's surveyed and sharp pixels.

    Returns the `band` for the next call: the same band again if the scratch space was too small for its primitives.
    """
    settings = job.settings[0]
    band = take_next(counter) if band == NEXT_BAND else band
    bottom = band << settings.band_shift
    if bottom >= settings.height:
        return NO_BAND_LEFT
    end = min(bottom + (1 << settings.band_shift), settings.height)
    for y in range(bottom, end):
        sharpness[y, 0] = sharpness[y, 1] = 0
    nearby, unexplained, off_level = _find_nearby(job, scratch, bins, band, frames.params[0].margin), 0, 0
    for left in range(0, settings.width, _TILE):
        right, is_set_up = min(left + _TILE, settings.width), False
        for y in range(bottom, end):
            for x in range(left, right):
                row = settings.height - 1 - y
                difference, is_surveyed = _difference(frames, row, x), _is_surveyed(frames, x, y)
                found[row, x] = causes.SAME if difference == _SAME else causes.ROUNDING
                if difference <= _ROUNDED and not is_surveyed:
                    continue
                if not is_set_up and not _set_up_tile(job, scratch, frames, nearby, left, right):
                    return band
                is_set_up = True
                if is_surveyed:
                    sharpness[y, 0] += 1
                    sharpness[y, 1] += is_sharp(job, scratch, frames, x, y)
                if difference > _ROUNDED:
                    scratch.pixel[0].quick_only = unexplained >= _ENOUGH_UNEXPLAINED
                    scratch.pixel[0].checks_level = off_level < _ENOUGH_OFF_LEVEL
                    scratch.pixel[0].is_thorough = unexplained == 0
                    found[row, x] = _judge_pixel(job, scratch, frames, x, y, difference)
                    unexplained += found[row, x] == causes.UNEXPLAINED
                    off_level += found[row, x] >= OFF_LEVEL
                    if unexplained and frames.params[0].stops_early:
                        counter[0] = CANCELLED
                        return NO_BAND_LEFT
    return NEXT_BAND


@kernel(inline=True)
def _judge_pixel(job: Job, scratch: Scratch, frames: Frames, x: int, y: int, difference: int) -> int:
    """Depths nearly always differ in their last bits. If nothing else does, that is no difference to report."""
    scratch.pixel[0].needs_color = difference == _DIFFERENT
    cause = find_cause(job, scratch, frames, x, y)
    if difference == _DIFFERENT or cause == causes.UNEXPLAINED:
        return cause | OFF_LEVEL * scratch.pixel[0].is_off_level
    return causes.ROUNDING if _color_error(frames, job.settings[0].height - 1 - y, x) else causes.SAME


@kernel(inline=True)
def _color_error(frames: Frames, row: int, x: int) -> int:
    error, reference, observed = 0, frames.reference_color[row, x], frames.color[row, x]
    if reference != observed:
        for shift in range(0, 8 * frames.params[0].channels, 8):
            error = max(error, abs((reference >> shift & 255) - (observed >> shift & 255)))
    return error


@kernel(inline=True)
def _difference(frames: Frames, row: int, x: int) -> int:
    error = _color_error(frames, row, x)
    if error > tolerances.BYTE_ROUNDING:
        return _DIFFERENT
    if len(frames.primitives) and frames.primitives[row, x] != primitive_of(frames.reference_visibility[row, x]):
        return _DIFFERENT
    depth_error = tolerances.DEPTH_STEPS * frames.params[0].depth_step
    if len(frames.depth) and not abs(frames.depth[row, x] - frames.reference_depth[row, x]) <= depth_error:
        return _ONLY_DEPTH
    return _ROUNDED if error else _SAME


@kernel(inline=True)
def _is_surveyed(frames: Frames, x: int, y: int) -> bool:
    """One pixel in step², scattered so that no regular pattern in the picture is missed."""
    step = frames.params[0].survey_step
    return (hash_combine(x << 16 | y, 0.0) & 0xFFFF) * step * step < 0x10000


@kernel(inline=True)
def _find_nearby(job: Job, scratch: Scratch, bins: Bins, band: int, margin: int) -> int:
    """List the band's primitives in order, each with the columns in which it may matter."""
    count = 0
    for row in range(len(bins.groups) // LANES):
        groups = overlapping(bins.groups, row, band)
        while groups:
            group = row * LANES + first_lane(groups)
            groups &= groups - 1
            primitives = overlapping(bins.primitives, group, band)
            while primitives:
                primitive = group * LANES + first_lane(primitives)
                primitives &= primitives - 1
                scratch.nearby[count, 0] = primitive
                scratch.nearby[count, 1], scratch.nearby[count, 2] = _columns(job, primitive, margin)
                count += 1
    return count


@kernel(inline=True)
def _columns(job: Job, primitive: int, margin: int) -> tuple[int, int]:
    draw = job.draws[job.group_draws[primitive // LANES]]
    state, corners = job.states[draw.state], corners_of(draw, primitive)
    a, b, c = job.windows[corners[0]], job.windows[corners[1]], job.windows[corners[2]]
    if (a.outcode | b.outcode | c.outcode) & records.NEEDS_CLIPPING:
        return 0, i64(job.settings[0].width)
    if draw.corners < 3 or state.polygon_mode != records.FILL:
        margin += (max(state.line_width, point_size(job, draw, corners[0])) >> records.SUBPIXEL_BITS + 1) + 4
    left, right = min(a.x, b.x, c.x) >> records.SUBPIXEL_BITS, max(a.x, b.x, c.x) >> records.SUBPIXEL_BITS
    return left - margin, right + margin


@kernel(inline=True)
def _set_up_tile(job: Job, scratch: Scratch, frames: Frames, nearby: int, left: int, right: int) -> bool:
    """Set up the tile's primitives in the scratch space. False if there is no room for them."""
    scratch.pixel[0].setup_count = 0
    for number in range(nearby):
        if scratch.nearby[number, 1] < right and scratch.nearby[number, 2] >= left:
            if scratch.pixel[0].setup_count + SETUPS_PER_PRIMITIVE >= len(scratch.candidates):
                return False
            set_up_primitive(job, scratch, frames.params[0], i64(scratch.nearby[number, 0]))
    return True
