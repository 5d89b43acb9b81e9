"""Going over the picture band by band and tile by tile, to bring each differing pixel together with its figures."""

from raster.diff import causes
from raster.diff.verdict import tolerances
from raster.diff.verdict.figures import add_figures
from raster.diff.verdict.records import FIGURES_PER_PRIMITIVE, Desk, Evidence
from raster.diff.verdict.search import find_cause, is_sharp
from raster.diff.verdict.tolerances import mixed
from raster.pipeline.inspection import LANES, Bins, Job, corners_of, overlapping, primitive_of, records
from raster.runtime.jit import kernel
from raster.runtime.lanes import first_lane
from raster.runtime.pointers import take_next
from raster.runtime.records import i64
from raster.scene.values import Array

_TILE = 8  # columns
# After this many unexplained pixels in a band the verdict stands, and the rest of the band gets only a glance.
_ENOUGH_UNEXPLAINED = 32
_SAME, _ROUNDED, _ONLY_DEPTH, _DIFFERENT = range(4)
NEXT_BAND, NO_BAND_LEFT = -1, -2


@kernel
def judge_band(
    job: Job, desk: Desk, bins: Bins, evidence: Evidence, found: Array, sharpness: Array, counter: Array, band: int
) -> int:
    """Judge a band, or `NEXT_BAND`. `sharpness` counts each row's surveyed and sharp pixels.

    Returns what to ask for next, which is the same band again if the desk was too small for its figures.
    """
    settings = job.settings[0]
    band = take_next(counter) if band == NEXT_BAND else band
    bottom = band << settings.band_shift
    if bottom >= settings.height:
        return NO_BAND_LEFT
    end = min(bottom + (1 << settings.band_shift), settings.height)
    for y in range(bottom, end):
        sharpness[y, 0] = sharpness[y, 1] = 0
    nearby, unexplained = _find_nearby(job, desk, bins, band, evidence.terms[0].margin), 0
    for left in range(0, settings.width, _TILE):
        right, has_figures = min(left + _TILE, settings.width), False
        for y in range(bottom, end):
            for x in range(left, right):
                row = settings.height - 1 - y
                difference, is_surveyed = _difference(evidence, row, x), _is_surveyed(evidence, x, y)
                found[row, x] = causes.SAME if difference == _SAME else causes.ROUNDING
                if difference <= _ROUNDED and not is_surveyed:
                    continue
                if not has_figures and not _set_figures(job, desk, evidence, nearby, left, right):
                    return band
                has_figures = True
                if is_surveyed:
                    sharpness[y, 0] += 1
                    sharpness[y, 1] += is_sharp(job, desk, evidence, x, y)
                if difference > _ROUNDED:
                    desk.pixel[0].is_hasty = unexplained >= _ENOUGH_UNEXPLAINED
                    found[row, x] = _judge_pixel(job, desk, evidence, x, y, difference)
                    unexplained += found[row, x] == causes.UNEXPLAINED
    return NEXT_BAND


@kernel(inline=True)
def _judge_pixel(job: Job, desk: Desk, evidence: Evidence, x: int, y: int, difference: int) -> int:
    """Depths nearly always differ in their last bits. If nothing else does, that is no difference to report."""
    desk.pixel[0].needs_color = difference == _DIFFERENT
    cause = find_cause(job, desk, evidence, x, y)
    if difference == _DIFFERENT or cause == causes.UNEXPLAINED:
        return cause
    return causes.ROUNDING if _color_error(evidence, job.settings[0].height - 1 - y, x) else causes.SAME


@kernel(inline=True)
def _color_error(evidence: Evidence, row: int, x: int) -> int:
    error, reference, observed = 0, evidence.reference_color[row, x], evidence.color[row, x]
    if reference != observed:
        for shift in range(0, 8 * evidence.terms[0].channels, 8):
            error = max(error, abs((reference >> shift & 255) - (observed >> shift & 255)))
    return error


@kernel(inline=True)
def _difference(evidence: Evidence, row: int, x: int) -> int:
    error = _color_error(evidence, row, x)
    if error > tolerances.BYTE_ROUNDING:
        return _DIFFERENT
    if len(evidence.primitives) and evidence.primitives[row, x] != primitive_of(evidence.reference_visibility[row, x]):
        return _DIFFERENT
    depth_slack = tolerances.DEPTH_STEPS * evidence.terms[0].depth_step
    if len(evidence.depth) and not abs(evidence.depth[row, x] - evidence.reference_depth[row, x]) <= depth_slack:
        return _ONLY_DEPTH
    return _ROUNDED if error else _SAME


@kernel(inline=True)
def _is_surveyed(evidence: Evidence, x: int, y: int) -> bool:
    """One pixel in step², scattered so that no regular pattern in the picture is missed."""
    step = evidence.terms[0].survey_step
    return (mixed(x << 16 | y, 0.0) & 0xFFFF) * step * step < 0x10000


@kernel(inline=True)
def _find_nearby(job: Job, desk: Desk, bins: Bins, band: int, margin: int) -> int:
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
                desk.nearby[count, 0] = primitive
                desk.nearby[count, 1], desk.nearby[count, 2] = _columns(job, primitive, margin)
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
        margin += (max(state.line_width, state.point_size) >> records.SUBPIXEL_BITS + 1) + 4
    return (min(a.x, b.x, c.x) >> records.SUBPIXEL_BITS) - margin, (
        max(a.x, b.x, c.x) >> records.SUBPIXEL_BITS
    ) + margin


@kernel(inline=True)
def _set_figures(job: Job, desk: Desk, evidence: Evidence, nearby: int, left: int, right: int) -> bool:
    """Put the figures of the tile's primitives on the desk. False if there is no room for them."""
    desk.pixel[0].figures = 0
    for number in range(nearby):
        if desk.nearby[number, 1] < right and desk.nearby[number, 2] >= left:
            if desk.pixel[0].figures + FIGURES_PER_PRIMITIVE >= len(desk.candidates):
                return False
            add_figures(job, desk, evidence.terms[0], i64(desk.nearby[number, 0]))
    return True
