"""The cause of one pixel: the least freedom under which some world gives what was observed."""

from raster.diff import causes
from raster.diff.verdict import worlds
from raster.diff.verdict.cover import (
    DOUBTFUL,
    OUTSIDE,
    classify,
    end_zone,
    is_steep,
    is_within_width,
    may_shift_here,
    strip_place,
)
from raster.diff.verdict.records import ABSENT, FREE, PINNED, PRESENT, Desk, Evidence, Figure, Pixel
from raster.diff.verdict.shades import add_shades
from raster.diff.verdict.tolerances import LINE_SHIFT, SHARP_SPAN
from raster.diff.verdict.worlds import has_witness
from raster.pipeline.inspection import PIXEL, Job
from raster.runtime.jit import kernel

# A turn is 16 worlds, or 16 probes. Most witnesses come in the first; these bound the search for the rest.
_MOST_TURNS = 512
_PROBING_TURNS = 24
_HASTY_TURNS = 2
_LEVEL_SLICES = 7
_SHIFTS_LINES = -1  # not yet a cause: the lines' neighbours have to bear it out


@kernel(inline=True)
def find_cause(job: Job, desk: Desk, evidence: Evidence, x: int, y: int) -> int:
    pixel, error = desk.pixel[0], evidence.terms[0].mip_error
    pixel.level_low, pixel.level_high = -error, error
    cause = _search(job, desk, evidence, x, y)
    if cause == _SHIFTS_LINES:
        return causes.LINE_OR_POINT if _shifts_hold(job, desk, evidence, x, y) else causes.UNEXPLAINED
    is_single = job.settings[0].samples == 1 and not pixel.blends
    if cause != causes.TEXTURE_FILTERING or pixel.is_hasty or not (pixel.has_mipmap and is_single):
        return cause
    # All mip levels together make a box of colours, but only a thin path through that box can really be drawn.
    for number in range(_LEVEL_SLICES):
        middle = (number + 1) // 2 * (2 if number % 2 else -2) * error / _LEVEL_SLICES
        pixel.level_low, pixel.level_high = middle - error / _LEVEL_SLICES, middle + error / _LEVEL_SLICES
        if _search(job, desk, evidence, x, y) not in (causes.UNEXPLAINED, _SHIFTS_LINES):
            return cause
    return causes.UNEXPLAINED


@kernel(inline=True)
def is_sharp(job: Job, desk: Desk, evidence: Evidence, x: int, y: int) -> bool:
    """Do all the colours that could pass at this pixel lie close together?"""
    pixel = desk.pixel[0]
    pixel.level_low, pixel.level_high = -evidence.terms[0].mip_error, evidence.terms[0].mip_error
    pixel.needs_color, pixel.span = True, 0
    _gather(job, desk, evidence, x, y)
    has_witness(job, desk, evidence, worlds.LINES, 0)
    return pixel.span <= SHARP_SPAN


@kernel(separate=True)
def _search(job: Job, desk: Desk, evidence: Evidence, x: int, y: int) -> int:
    pixel = desk.pixel[0]
    may_shift = _gather(job, desk, evidence, x, y)
    probed = 1
    # First a glance at each freedom, which nearly always finds the witness, and then a long look.
    for is_glance in (True, False):
        for freedom in range(worlds.ROUNDING if is_glance else worlds.SHADING, worlds.LINES + 1):
            if not _matters(pixel, freedom, may_shift):
                continue
            for turn in range(0 if is_glance else _HASTY_TURNS, _turns(desk, freedom, is_glance)):
                if not is_glance and probed < _PROBING_TURNS:
                    _probe(job, desk, probed)
                    probed += 1
                if has_witness(job, desk, evidence, freedom, turn):
                    return _cause(pixel, freedom, job.settings[0].samples)
        if pixel.is_hasty:
            break
    return causes.UNEXPLAINED


@kernel(inline=True)
def _matters(pixel: Pixel, freedom: int, may_shift: bool) -> bool:
    if freedom == worlds.COVERAGE:
        return pixel.doubtful_edges > 0
    return pixel.has_close_depths if freedom == worlds.DEPTH else may_shift or freedom != worlds.LINES


@kernel(inline=True)
def _turns(desk: Desk, freedom: int, is_glance: bool) -> int:
    pixel, choices = desk.pixel[0], 0
    for number in range(pixel.candidates):
        choices += desk.candidates[number].shade_count > 2
    if is_glance:
        return 1 if freedom == worlds.ROUNDING or (freedom == worlds.SHADING and not choices) else _HASTY_TURNS
    return _PROBING_TURNS + _HASTY_TURNS if freedom == worlds.SHADING and choices < 2 else _MOST_TURNS


@kernel(inline=True)
def _cause(pixel: Pixel, freedom: int, samples: int) -> int:
    if freedom < worlds.COVERAGE and pixel.strays_anyway:
        freedom = worlds.DEPTH if pixel.has_close_depths and not pixel.doubtful_edges else worlds.COVERAGE
    if freedom == worlds.ROUNDING:
        return causes.ROUNDING if samples == 1 or pixel.blends else causes.MULTISAMPLING
    if freedom == worlds.LINES:
        return _SHIFTS_LINES
    if freedom == worlds.DEPTH:
        return causes.DEPTH_TIE
    if pixel.has_thin:
        return causes.LINE_OR_POINT
    if freedom == worlds.COVERAGE:
        return causes.EDGE if samples == 1 else causes.MULTISAMPLING
    return causes.TEXTURE_FILTERING if pixel.has_texture else causes.INTERPOLATION


@kernel(separate=True)
def _gather(job: Job, desk: Desk, evidence: Evidence, x: int, y: int) -> bool:
    """Make (x, y) the desk's pixel, with the figures that may cover it. Says whether a line could shift there."""
    pixel, settings = desk.pixel[0], job.settings[0]
    row = settings.height - 1 - y
    pixel.x, pixel.y, pixel.color, pixel.candidates, pixel.doubtful_edges = x, y, evidence.color[row, x], 0, 0
    pixel.depth = evidence.depth[row, x] if len(evidence.depth) else 0.0
    pixel.primitive = evidence.primitives[row, x] if len(evidence.primitives) else 0
    pixel.has_close_depths = pixel.has_thin = pixel.has_texture = pixel.has_mipmap = pixel.blends = False
    pixel.strays_anyway = may_shift = False
    for number in range(pixel.figures):
        figure = desk.figures[number]
        if not (figure.left <= x <= figure.right and figure.bottom <= y <= figure.top):
            continue
        places = 0
        for sample in range(settings.samples):
            places |= classify(figure, x + settings.sample_x[sample] / PIXEL, y + settings.sample_y[sample] / PIXEL)
        shifts = may_shift_here(figure, x + 0.5, y + 0.5)
        if places != OUTSIDE or shifts:
            candidate, draw = desk.candidates[pixel.candidates], job.draws[figure.draw]
            candidate.figure, candidate.shade_count = number, 0
            pixel.candidates += 1
            pixel.doubtful_edges += places & DOUBTFUL != 0
            pixel.has_thin |= not figure.is_filled and places != OUTSIDE
            pixel.has_texture |= evidence.programs[draw.shader].has_texture
            pixel.has_mipmap |= evidence.programs[draw.shader].has_mipmap
            pixel.blends |= job.states[draw.state].blends or job.states[draw.state].channel_mask != -1
            may_shift |= shifts
    _probe(job, desk, 0)
    return may_shift


@kernel(inline=True)
def _probe(job: Job, desk: Desk, turn: int) -> None:
    for number in range(desk.pixel[0].candidates):
        candidate = desk.candidates[number]
        if desk.pixel[0].needs_color or job.shaders[job.draws[desk.figures[candidate.figure].draw].shader].discards:
            add_shades(job, desk, candidate, turn)


@kernel(inline=True)
def _shifts_hold(job: Job, desk: Desk, evidence: Evidence, x: int, y: int) -> bool:
    """A line may be shifted, but it may neither vanish nor thicken.

    So it may lose a pixel only if it can have gained the one across its width, and the other way round.
    """
    figures, count = desk.figures, desk.pixel[0].figures
    for number in range(count):
        figure = figures[number]
        is_near = figure.left <= x <= figure.right and figure.bottom <= y <= figure.top
        if is_near and may_shift_here(figure, x + 0.5, y + 0.5):
            figure.is_pinned = not _has_counterpart(job, desk, evidence, figure, x, y)
    for number in range(count):
        figures[number].shift = PINNED if figures[number].is_strip and figures[number].is_pinned else FREE
    holds = _search(job, desk, evidence, x, y) != causes.UNEXPLAINED
    for number in range(count):
        figures[number].shift, figures[number].is_pinned = FREE, False
    return holds


@kernel(inline=True)
def _has_counterpart(job: Job, desk: Desk, evidence: Evidence, figure: Figure, x: int, y: int) -> bool:
    inwards, off = strip_place(figure, x + 0.5, y + 0.5)
    if inwards <= end_zone(figure) or figure.is_optional:
        return True
    is_lost, state = is_within_width(figure, off), job.states[job.draws[figure.draw].state]
    width = round(2 * figure.half_width)
    for step in (-width, width):
        other_x, other_y = (x + step, y) if is_steep(figure) else (x, y + step)
        # The counterpart lies just beyond the far side of the line if the pixel was lost, and else just within it.
        if abs(off + step) > figure.half_width + is_lost * (LINE_SHIFT + 2 * figure.reach):
            continue
        if not (state.left <= other_x <= state.right and state.bottom <= other_y <= state.top):
            return True
        figure.shift = PRESENT if is_lost else ABSENT
        cause = _search(job, desk, evidence, other_x, other_y)
        figure.shift = FREE
        if cause != causes.UNEXPLAINED:
            return True
    return False
