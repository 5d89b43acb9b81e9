"""The per-fragment operations at one pixel, in sixteen trials at once, with a range of colours in each."""

from raster.diff.verdict import tolerances
from raster.diff.verdict.coverage import line_covers, random_trials, winding
from raster.diff.verdict.records import Candidate, Frames, Pixel, Scratch, Setup
from raster.diff.verdict.tolerances import hash_combine, hashed, jitter
from raster.pipeline import inspection
from raster.pipeline.inspection import LANES, PIXEL, Color, DrawState, Job, Settings, primitive_of, saturate
from raster.runtime import lanes
from raster.runtime.jit import kernel
from raster.runtime.lanes import Lanes, Mask, bits_of, broadcast, lane, load, select, store
from raster.runtime.records import f64
from raster.scene.values import Array

# A trial's scope: what it perturbs. Each scope includes those before it.
ROUNDING, SHADING, COVERAGE, DEPTH, LINES = range(5)


@kernel(separate=True)
def any_trial_matches(job: Job, scratch: Scratch, frames: Frames, scope: int, batch: int) -> bool:
    """Does a trial of this batch give what was observed? Also records the span of the colours that they give."""
    pixel, settings, trials = scratch.pixel[0], job.settings[0], lanes.lane_numbers() + batch * LANES
    _set_order(scratch, batch * (scope >= COVERAGE))
    agrees = _draw_sample(job, scratch, frames, 0, trials, scope)
    for sample in range(1, settings.samples):
        _draw_sample(job, scratch, frames, sample, trials, scope)
    low, high = load(pixel.lows, 0), load(pixel.highs, 0)
    if settings.samples > 1:
        is_mixed = _differ(pixel.lows) | _differ(pixel.highs) | settings.srgb  # Equal bytes have an exact mean.
        levels = select(is_mixed, tolerances.BYTE_ROUNDING, 0)
        low = _rounded(_average(pixel.lows, settings.srgb, job.srgb_tables), -levels)
        high = _rounded(_average(pixel.highs, settings.srgb, job.srgb_tables), levels)
    for shift in range(0, 8 * frames.params[0].channels * pixel.needs_color, 8):
        least, most, observed = low >> shift & 255, high >> shift & 255, pixel.color >> shift & 255
        agrees &= bits_of((least <= observed) & (most >= observed))
        if scope == ROUNDING:
            expected = frames.reference_color[settings.height - 1 - pixel.y, pixel.x] >> shift & 255
            pixel.differs_unperturbed |= not lane(least, 0) <= expected <= lane(most, 0)
        if scope == LINES:
            pixel.span = max(pixel.span, _largest(most) + _largest(-least))
    return agrees != 0


@kernel(inline=True)
def _set_order(scratch: Scratch, batch: int) -> None:
    """Primitives are drawn in order, but the edges or corners of one triangle in any: each batch shuffles them."""
    candidates = scratch.candidates
    for number in range(scratch.pixel[0].candidate_count):
        candidates[number].draw_order = number
        primitive, place = primitive_of(scratch.setups[candidates[number].setup].id), number
        while place and primitive_of(scratch.setups[candidates[place - 1].setup].id) == primitive:
            scratch.pixel[0].uncertain_edges |= 1
            if batch == 0 or hash_combine(batch << 16 | number << 8 | place, 0.0) & 256:
                break
            candidates[place].draw_order, candidates[place - 1].draw_order = candidates[place - 1].draw_order, number
            place -= 1


@kernel(separate=True)
def _draw_sample(job: Job, scratch: Scratch, frames: Frames, sample: int, trials: Lanes, scope: int) -> int:
    """Leave the sample's range of colours in the pixel. Returns the trials whose depth and id are as observed."""
    pixel, settings = scratch.pixel[0], job.settings[0]
    x, y = pixel.x + settings.sample_x[sample] / PIXEL, pixel.y + settings.sample_y[sample] / PIXEL
    # Depths are measured from the reference's, so that floats keep their smallest differences.
    base = f64(frames.reference_depth[settings.height - 1 - pixel.y, pixel.x])
    background = broadcast(settings.clear_color)
    store(pixel.lows, sample, _rounded(background, -tolerances.BYTE_ROUNDING))
    store(pixel.highs, sample, _rounded(background, tolerances.BYTE_ROUNDING))
    stored, stored_error, stored_key = broadcast(settings.clear_depth - base), broadcast(0.0), broadcast(0)
    stored_exactly, stencil, id = stored, broadcast(settings.clear_stencil), broadcast(inspection.NO_PRIMITIVE)

    for number in range(pixel.candidate_count):
        candidate = scratch.candidates[scratch.candidates[number].draw_order]
        setup = scratch.setups[candidate.setup]
        state = job.states[job.draws[setup.draw].state]
        covered, front = _coverage(setup, state, settings, x, y, trials, scope)
        if not bits_of(covered):
            continue
        chosen = _choice(candidate, setup, trials, scope)
        for choice in range(candidate.bounds_count):
            covered &= (chosen != choice) | (not candidate.bounds[choice].discards)

        exactly = setup.z + setup.dzdx * x + setup.dzdy * y - base
        depth, error = broadcast(exactly), setup.depth_error + setup.offset_error
        if scope >= DEPTH or (scope >= COVERAGE and setup.is_clipped):
            depth += jitter(setup.depth_key + sample, trials) * setup.depth_error
        if setup.is_clipped:
            covered &= (depth >= -base) & (depth <= 1 - base)
            pixel.uncertain_edges |= min(abs(exactly + base), abs(exactly + base - 1)) <= setup.depth_error
        depth += setup.offset
        if scope >= DEPTH:
            depth += jitter(primitive_of(setup.id), trials) * setup.offset_error
        exact = min(max(broadcast(exactly + setup.offset), -base), 1 - base)
        depth = min(max(depth, -base), 1 - base)
        is_close = covered & (abs(exact - stored_exactly) < stored_error + error)
        pixel.has_close_depths |= bits_of(is_close) != 0
        if scope >= DEPTH:  # Two different surfaces may also round to the very same depth.
            is_equal = hashed(~(setup.depth_key + sample), trials) & 3 == 0
            depth = select(is_close & is_equal & (stored_key != setup.depth_key), stored, depth)

        passed = inspection.compare(state.depth_test, depth, stored)
        if state.has_stencil:
            passed, stencil = _stencil(state, stencil, covered, front, passed)
        passed &= covered
        if state.depth_write:
            stored, stored_exactly = select(passed, depth, stored), select(passed, exact, stored_exactly)
            stored_error, stored_key = select(passed, error, stored_error), select(passed, setup.depth_key, stored_key)
        id = select(passed, primitive_of(setup.id), id)
        if pixel.needs_color and bits_of(passed):
            _write_color(job, pixel, sample, state, candidate, chosen, passed)

    agrees = (id == pixel.primitive) | (len(frames.primitives) == 0)
    depth_error = stored_error + tolerances.DEPTH_STEPS * frames.params[0].depth_step
    return bits_of(agrees & ((abs(stored_exactly - (pixel.depth - base)) <= depth_error) | (len(frames.depth) == 0)))


@kernel(inline=True)
def _coverage(
    setup: Setup, state: DrawState, settings: Settings, x: float, y: float, trials: Lanes, scope: int
) -> tuple[Mask, Mask]:
    """The trials in which the primitive covers the sample, and those in which it faces front."""
    moves = scope >= COVERAGE
    front = ((hashed(setup.id, trials) & 1 == 1) & (moves and setup.is_sliver)) ^ inspection.is_front(setup.id)
    if setup.is_aliased_line:
        return line_covers(setup, x, y, trials, moves, scope >= LINES), front
    windings = winding(setup, settings, x, y, trials, moves)
    if setup.is_optional:
        return (windings != 0) & random_trials(setup, trials) & moves, front
    if not setup.is_filled:
        return windings != 0, front
    front = (windings < 0) ^ state.front_is_ccw
    return (windings != 0) & ~inspection.culls(state, front), front


@kernel(inline=True)
def _choice(candidate: Candidate, setup: Setup, trials: Lanes, scope: int) -> Lanes:
    """The index of the colour bounds that the fragment takes in each trial."""
    if scope == ROUNDING or candidate.bounds_count == 0:
        return broadcast(0)
    return (hashed(~setup.id, trials) * (candidate.bounds_count - 1) >> 16) + 1


@kernel(inline=True)
def _stencil(state: DrawState, stored: Lanes, covered: Mask, front: Mask, passes_depth: Mask) -> tuple[Mask, Lanes]:
    front_passes, if_front = inspection.test_stencil(state.stencil_front, stored, passes_depth)
    back_passes, if_back = inspection.test_stencil(state.stencil_back, stored, passes_depth)
    passes = front & front_passes | ~front & back_passes
    return passes & passes_depth, select(covered, select(front, if_front, if_back), stored)


@kernel(separate=True)
def _write_color(
    job: Job, pixel: Pixel, sample: int, state: DrawState, candidate: Candidate, chosen: Lanes, passed: Mask
) -> None:
    srgb, tables = job.settings[0].srgb, job.srgb_tables
    low, high = _offset_color(candidate.bounds[0].low, 0.0), _offset_color(candidate.bounds[0].high, 0.0)
    error = tolerances.BLEND_SOURCE * (state.blends and not srgb)
    for choice in range(candidate.bounds_count):
        low = _pick(chosen == choice, _offset_color(candidate.bounds[choice].low, -error), low)
        high = _pick(chosen == choice, _offset_color(candidate.bounds[choice].high, error), high)
    old_low, old_high = load(pixel.lows, sample), load(pixel.highs, sample)
    if state.blends:
        dst_low, dst_high = inspection.unpack(old_low, srgb, tables), inspection.unpack(old_high, srgb, tables)
        low, high = _blend_ranges(state, low, high, dst_low, dst_high)
    written = select(passed, state.channel_mask, 0)
    new_low = _rounded(inspection.pack(low, srgb, tables), -tolerances.BYTE_ROUNDING)
    new_high = _rounded(inspection.pack(high, srgb, tables), tolerances.BYTE_ROUNDING)
    store(pixel.lows, sample, new_low & written | old_low & ~written)
    store(pixel.highs, sample, new_high & written | old_high & ~written)


@kernel(inline=True)
def _blend_ranges(
    state: DrawState, src_low: Color, src_high: Color, dst_low: Color, dst_high: Color
) -> tuple[Color, Color]:
    """A blended channel depends on two channels and two alphas. Its range is taken at their 16 corners."""
    low, high = src_low, src_high
    for corner in range(16):
        src, dst = _corner(src_low, src_high, corner), _corner(dst_low, dst_high, corner >> 2)
        r, g, b, a = inspection.blend(state, src, dst)
        if corner == 0:
            low = high = (r, g, b, a)
        low = min(low[0], r), min(low[1], g), min(low[2], b), min(low[3], a)
        high = max(high[0], r), max(high[1], g), max(high[2], b), max(high[3], a)
    return low, high


@kernel(inline=True)
def _corner(low: Color, high: Color, bits: int) -> Color:
    color = high if bits & 1 else low
    return color[0], color[1], color[2], high[3] if bits & 2 else low[3]


@kernel(inline=True)
def _offset_color(channels: Array, error: float) -> Color:
    red, green = saturate(broadcast(channels[0] + error)), saturate(broadcast(channels[1] + error))
    return red, green, saturate(broadcast(channels[2] + error)), saturate(broadcast(channels[3] + error))


@kernel(inline=True)
def _pick(mask: Mask, a: Color, b: Color) -> Color:
    return select(mask, a[0], b[0]), select(mask, a[1], b[1]), select(mask, a[2], b[2]), select(mask, a[3], b[3])


@kernel(inline=True)
def _rounded(word: Lanes, levels: Lanes | int) -> Lanes:
    """Each byte moved by some levels, within 0..255."""
    result = broadcast(0)
    for shift in range(0, 32, 8):
        result |= min(max((word >> shift & 255) + levels, 0), 255) << shift
    return result


@kernel(inline=True)
def _differ(words: Array) -> Mask:
    first = load(words, 0)
    return (load(words, 1) != first) | (load(words, 2) != first) | (load(words, 3) != first)


@kernel(inline=True)
def _average(words: Array, srgb: bool, tables: Array) -> Lanes:
    return inspection.average(load(words, 0), load(words, 1), load(words, 2), load(words, 3), srgb, tables)


@kernel(inline=True)
def _largest(values: Lanes) -> int:
    largest = lane(values, 0)
    for number in range(1, LANES):
        largest = max(largest, lane(values, number))
    return largest
