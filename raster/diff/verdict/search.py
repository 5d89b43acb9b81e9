"""The cause of one pixel: the narrowest scope of perturbation in which some trial gives what was observed."""

from raster.diff import causes
from raster.diff.verdict import coverage, trials
from raster.diff.verdict.coverage import OUTSIDE, UNCERTAIN, classify, line_distances, may_shift_here
from raster.diff.verdict.records import ABSENT, FREE, PINNED, PRESENT, Frames, Pixel, Scratch, Setup
from raster.diff.verdict.shading import probe_shader
from raster.diff.verdict.tolerances import CLOSE_LEVEL, LINE_SHIFT, SHARP_SPAN
from raster.diff.verdict.trials import any_trial_matches
from raster.pipeline.inspection import PIXEL, Job
from raster.runtime.jit import kernel

# A batch is 16 trials, or 16 probes. Most matches come in the first; these limits bound the search for the rest.
_MAX_BATCHES = 512
_FEW_PROBES, _MANY_PROBES = 24, 500  # batches. A highlight behind a normal map takes many to find.
_QUICK_BATCHES = 2
_LEVEL_SLICES = 7
_SHIFTS_LINES = -1  # not yet a cause: the neighbouring pixels must confirm the shift


@kernel(inline=True)
def find_cause(job: Job, scratch: Scratch, frames: Frames, x: int, y: int) -> int:
    """A quick search at the profile's own mip level comes first, and nearly always settles it."""
    pixel, error, quick_only = (
        scratch.pixel[0],
        min(frames.params[0].mip_error, CLOSE_LEVEL),
        scratch.pixel[0].quick_only,
    )
    pixel.is_off_level = False
    if frames.params[0].has_mipmap:
        pixel.level_low, pixel.level_high, pixel.quick_only = -error, error, True
        cause = _search(job, scratch, frames, x, y)
        pixel.quick_only = quick_only
        if cause not in (causes.UNEXPLAINED, _SHIFTS_LINES):
            return cause
    cause = _cause_at_any_level(job, scratch, frames, x, y)
    pixel.is_off_level = cause == causes.TEXTURE_FILTERING and pixel.has_mipmap
    return cause


@kernel(inline=True)
def _cause_at_any_level(job: Job, scratch: Scratch, frames: Frames, x: int, y: int) -> int:
    pixel, error = scratch.pixel[0], frames.params[0].mip_error
    pixel.level_low, pixel.level_high = -error, error
    pixel.probe_batches = _MANY_PROBES if pixel.is_thorough else _FEW_PROBES
    cause = _search(job, scratch, frames, x, y)
    if cause == _SHIFTS_LINES:
        pixel.probe_batches = _FEW_PROBES
        return causes.LINE_OR_POINT if _confirm_shifts(job, scratch, frames, x, y) else causes.UNEXPLAINED
    is_single = job.settings[0].samples == 1 and not pixel.blends
    if (
        cause != causes.TEXTURE_FILTERING
        or pixel.quick_only
        or not pixel.checks_level
        or not (pixel.has_mipmap and is_single)
    ):
        return cause
    # All mip levels together make a box of colours, but only a thin path through that box can really be drawn.
    # Each slice of it gets a quick search, then each a long one, and then each a thorough one.
    for attempt in range((2 + pixel.is_thorough) * _LEVEL_SLICES):
        pixel.probe_batches = _FEW_PROBES if attempt < 2 * _LEVEL_SLICES else _MANY_PROBES
        number, pixel.quick_only = attempt % _LEVEL_SLICES, attempt < _LEVEL_SLICES
        middle = (number + 1) // 2 * (2 if number % 2 else -2) * error / _LEVEL_SLICES
        pixel.level_low, pixel.level_high = middle - error / _LEVEL_SLICES, middle + error / _LEVEL_SLICES
        if _search(job, scratch, frames, x, y) not in (causes.UNEXPLAINED, _SHIFTS_LINES):
            return cause
    return causes.UNEXPLAINED


@kernel(inline=True)
def is_sharp(job: Job, scratch: Scratch, frames: Frames, x: int, y: int) -> bool:
    """Do all the colours that could pass at this pixel lie close together?"""
    pixel = scratch.pixel[0]
    pixel.level_low, pixel.level_high = -frames.params[0].mip_error, frames.params[0].mip_error
    pixel.needs_color, pixel.span = True, 0
    _gather(job, scratch, frames, x, y)
    any_trial_matches(job, scratch, frames, trials.LINES, 0)
    return pixel.span <= SHARP_SPAN


@kernel(separate=True)
def _search(job: Job, scratch: Scratch, frames: Frames, x: int, y: int) -> int:
    pixel = scratch.pixel[0]
    may_shift = _gather(job, scratch, frames, x, y)
    probed = 1
    # First a quick search in each scope, which nearly always finds a match, and then a long one.
    for is_quick in (True, False):
        for scope in range(trials.ROUNDING if is_quick else trials.SHADING, trials.LINES + 1):
            if not _matters(pixel, scope, may_shift):
                continue
            for batch in range(0 if is_quick else _QUICK_BATCHES, _batch_count(scratch, scope, is_quick)):
                if not is_quick and probed < pixel.probe_batches:
                    _probe(job, scratch, frames, probed)
                    probed += 1
                if any_trial_matches(job, scratch, frames, scope, batch):
                    return _cause(pixel, scope, job.settings[0].samples)
        if pixel.quick_only:
            break
    return causes.UNEXPLAINED


@kernel(inline=True)
def _matters(pixel: Pixel, scope: int, may_shift: bool) -> bool:
    if scope == trials.COVERAGE:
        return pixel.uncertain_edges > 0
    return pixel.has_close_depths if scope == trials.DEPTH else may_shift or scope != trials.LINES


@kernel(inline=True)
def _batch_count(scratch: Scratch, scope: int, is_quick: bool) -> int:
    pixel, choices = scratch.pixel[0], 0
    for number in range(pixel.candidate_count):
        choices += scratch.candidates[number].bounds_count > 2
    if is_quick:
        return 1 if scope == trials.ROUNDING or (scope == trials.SHADING and not choices) else _QUICK_BATCHES
    return pixel.probe_batches + _QUICK_BATCHES if scope == trials.SHADING and choices < 2 else _MAX_BATCHES


@kernel(inline=True)
def _cause(pixel: Pixel, scope: int, samples: int) -> int:
    if scope < trials.COVERAGE and pixel.differs_unperturbed:
        scope = trials.DEPTH if pixel.has_close_depths and not pixel.uncertain_edges else trials.COVERAGE
    if scope == trials.ROUNDING:
        return causes.ROUNDING if samples == 1 or pixel.blends else causes.MULTISAMPLING
    if scope == trials.LINES:
        return _SHIFTS_LINES
    if scope == trials.DEPTH:
        return causes.DEPTH_TIE
    if pixel.has_line_or_point:
        return causes.LINE_OR_POINT
    if scope == trials.COVERAGE:
        return causes.EDGE if samples == 1 else causes.MULTISAMPLING
    return causes.TEXTURE_FILTERING if pixel.has_texture else causes.INTERPOLATION


@kernel(separate=True)
def _gather(job: Job, scratch: Scratch, frames: Frames, x: int, y: int) -> bool:
    """Make (x, y) the current pixel, and list its candidates. Returns whether a line could shift there."""
    pixel, settings = scratch.pixel[0], job.settings[0]
    row = settings.height - 1 - y
    pixel.x, pixel.y, pixel.color, pixel.candidate_count, pixel.uncertain_edges = x, y, frames.color[row, x], 0, 0
    pixel.depth = frames.depth[row, x] if len(frames.depth) else 0.0
    pixel.primitive = frames.primitives[row, x] if len(frames.primitives) else 0
    pixel.has_close_depths = pixel.has_line_or_point = pixel.has_texture = pixel.has_mipmap = pixel.blends = False
    pixel.differs_unperturbed = may_shift = False
    for number in range(pixel.setup_count):
        setup = scratch.setups[number]
        if not (setup.left <= x <= setup.right and setup.bottom <= y <= setup.top):
            continue
        places = 0
        for sample in range(settings.samples):
            places |= classify(setup, x + settings.sample_x[sample] / PIXEL, y + settings.sample_y[sample] / PIXEL)
        shifts = may_shift_here(setup, x + 0.5, y + 0.5)
        if places != OUTSIDE or shifts:
            candidate, draw = scratch.candidates[pixel.candidate_count], job.draws[setup.draw]
            candidate.setup, candidate.bounds_count = number, 0
            pixel.candidate_count += 1
            pixel.uncertain_edges += places & UNCERTAIN != 0
            pixel.has_line_or_point |= not setup.is_filled and places != OUTSIDE
            pixel.has_texture |= frames.programs[draw.shader].has_texture
            pixel.has_mipmap |= frames.programs[draw.shader].has_mipmap
            pixel.blends |= job.states[draw.state].blends or job.states[draw.state].channel_mask != -1
            may_shift |= shifts
    _probe(job, scratch, frames, 0)
    return may_shift


@kernel(inline=True)
def _probe(job: Job, scratch: Scratch, frames: Frames, batch: int) -> None:
    for number in range(scratch.pixel[0].candidate_count):
        candidate = scratch.candidates[number]
        if scratch.pixel[0].needs_color or job.shaders[job.draws[scratch.setups[candidate.setup].draw].shader].discards:
            probe_shader(job, scratch, frames.params[0], candidate, batch)


@kernel(inline=True)
def _confirm_shifts(job: Job, scratch: Scratch, frames: Frames, x: int, y: int) -> bool:
    """A line may be shifted, but it may neither vanish nor thicken.

    So it may lose a pixel only if it can have gained the one across its width, and the other way round.
    """
    setups, count = scratch.setups, scratch.pixel[0].setup_count
    for number in range(count):
        setup = setups[number]
        is_near = setup.left <= x <= setup.right and setup.bottom <= y <= setup.top
        if is_near and may_shift_here(setup, x + 0.5, y + 0.5):
            setup.is_pinned = not _has_counterpart(job, scratch, frames, setup, x, y)
    for number in range(count):
        setups[number].shift = PINNED if setups[number].is_aliased_line and setups[number].is_pinned else FREE
    holds = _search(job, scratch, frames, x, y) != causes.UNEXPLAINED
    for number in range(count):
        setups[number].shift, setups[number].is_pinned = FREE, False
    return holds


@kernel(inline=True)
def _has_counterpart(job: Job, scratch: Scratch, frames: Frames, setup: Setup, x: int, y: int) -> bool:
    inwards, off = line_distances(setup, x + 0.5, y + 0.5)
    if inwards <= coverage.end_zone(setup) or setup.is_optional:
        return True
    is_lost, state = coverage.is_within_width(setup, off), job.states[job.draws[setup.draw].state]
    width = round(2 * setup.half_width)
    for step in (-width, width):
        other_x, other_y = (x + step, y) if coverage.is_steep(setup) else (x, y + step)
        # The counterpart lies just beyond the far side of the line if the pixel was lost, and else just within it.
        if abs(off + step) > setup.half_width + is_lost * (LINE_SHIFT + 2 * setup.xy_error):
            continue
        if not (state.left <= other_x <= state.right and state.bottom <= other_y <= state.top):
            return True
        setup.shift = PRESENT if is_lost else ABSENT
        cause = _search(job, scratch, frames, other_x, other_y)
        setup.shift = FREE
        if cause != causes.UNEXPLAINED:
            return True
    return False
