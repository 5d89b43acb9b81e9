"""The per-fragment operations at one pixel, in sixteen worlds at once, with a range of colours in each."""

from raster.diff.verdict import tolerances
from raster.diff.verdict.cover import sometimes, strip_covers, winding
from raster.diff.verdict.records import Candidate, Desk, Evidence, Figure, Pixel
from raster.diff.verdict.tolerances import hashed, mixed, stray
from raster.pipeline.inspection import (
    LANES,
    NO_PRIMITIVE,
    PIXEL,
    Color,
    DrawState,
    Job,
    Settings,
    average,
    blend,
    compare,
    culls,
    is_front,
    pack,
    primitive_of,
    saturate,
    test_stencil,
    unpack,
)
from raster.runtime.jit import kernel
from raster.runtime.lanes import (
    Lanes,
    Mask,
    bits_of,
    broadcast,
    lane,
    lane_numbers,
    load,
    maximum,
    minimum,
    select,
    store,
)
from raster.runtime.records import f64
from raster.scene.values import Array

# What may differ from the reference. Each freedom includes those before it.
ROUNDING, SHADING, COVERAGE, DEPTH, LINES = range(5)


@kernel(separate=True)
def has_witness(job: Job, desk: Desk, evidence: Evidence, freedom: int, turn: int) -> bool:
    """Does one of this turn's worlds give what was observed? Also notes the span of the colours that they give."""
    pixel, settings, worlds = desk.pixel[0], job.settings[0], lane_numbers() + turn * LANES
    _set_order(desk, turn * (freedom >= COVERAGE))
    agrees = _draw_sample(job, desk, evidence, 0, worlds, freedom)
    for sample in range(1, settings.samples):
        _draw_sample(job, desk, evidence, sample, worlds, freedom)
    low, high = load(pixel.lows, 0), load(pixel.highs, 0)
    if settings.samples > 1:
        low = _rounded(_average(pixel.lows, settings.srgb, job.srgb_tables), -tolerances.BYTE_ROUNDING)
        high = _rounded(_average(pixel.highs, settings.srgb, job.srgb_tables), tolerances.BYTE_ROUNDING)
    for shift in range(0, 8 * evidence.terms[0].channels * pixel.needs_color, 8):
        least, most, observed = low >> shift & 255, high >> shift & 255, pixel.color >> shift & 255
        agrees &= bits_of((least <= observed) & (most >= observed))
        if freedom == ROUNDING:
            expected = evidence.reference_color[settings.height - 1 - pixel.y, pixel.x] >> shift & 255
            pixel.strays_anyway |= not lane(least, 0) <= expected <= lane(most, 0)
        if freedom == LINES:
            pixel.span = max(pixel.span, _largest(most) + _largest(-least))
    return agrees != 0


@kernel(inline=True)
def _set_order(desk: Desk, turn: int) -> None:
    """Primitives are drawn in order, but the edges or corners of one triangle in any: each turn shuffles them anew."""
    candidates = desk.candidates
    for number in range(desk.pixel[0].candidates):
        candidates[number].comes_next = number
        primitive, place = primitive_of(desk.figures[candidates[number].figure].id), number
        while place and primitive_of(desk.figures[candidates[place - 1].figure].id) == primitive:
            desk.pixel[0].doubtful_edges |= 1
            if turn == 0 or mixed(turn << 16 | number << 8 | place, 0.0) & 256:
                break
            candidates[place].comes_next, candidates[place - 1].comes_next = candidates[place - 1].comes_next, number
            place -= 1


@kernel(separate=True)
def _draw_sample(job: Job, desk: Desk, evidence: Evidence, sample: int, worlds: Lanes, freedom: int) -> int:
    """Leave the sample's range of colours in the pixel. Returns the worlds whose depth and id are as observed."""
    pixel, settings = desk.pixel[0], job.settings[0]
    x, y = pixel.x + settings.sample_x[sample] / PIXEL, pixel.y + settings.sample_y[sample] / PIXEL
    # Depths are measured from the reference's, so that floats keep their smallest differences.
    base = f64(evidence.reference_depth[settings.height - 1 - pixel.y, pixel.x])
    background = broadcast(settings.clear_color)
    store(pixel.lows, sample, _rounded(background, -tolerances.BYTE_ROUNDING))
    store(pixel.highs, sample, _rounded(background, tolerances.BYTE_ROUNDING))
    stored, stored_slack, stored_key = broadcast(settings.clear_depth - base), broadcast(0.0), broadcast(0)
    stored_exactly, stencil, id = stored, broadcast(settings.clear_stencil), broadcast(NO_PRIMITIVE)

    for number in range(pixel.candidates):
        candidate = desk.candidates[desk.candidates[number].comes_next]
        figure = desk.figures[candidate.figure]
        state = job.states[job.draws[figure.draw].state]
        covered, front = _coverage(figure, state, settings, x, y, worlds, freedom)
        if not bits_of(covered):
            continue
        shade = _choice(candidate, figure, worlds, freedom)
        for choice in range(candidate.shade_count):
            covered &= (shade != choice) | (not candidate.shades[choice].discards)

        exactly = figure.z + figure.dzdx * x + figure.dzdy * y - base
        depth, slack = broadcast(exactly), figure.depth_slack + figure.offset_slack
        if freedom >= DEPTH or (freedom >= COVERAGE and figure.is_cut):
            depth += stray(figure.depth_key + sample, worlds) * figure.depth_slack
        if figure.is_cut:
            covered &= (depth >= -base) & (depth <= 1 - base)
            pixel.doubtful_edges |= min(abs(exactly + base), abs(exactly + base - 1)) <= figure.depth_slack
        depth += figure.offset
        if freedom >= DEPTH:
            depth += stray(primitive_of(figure.id), worlds) * figure.offset_slack
        exact = minimum(maximum(broadcast(exactly + figure.offset), -base), 1 - base)
        depth = minimum(maximum(depth, -base), 1 - base)
        is_close = covered & (abs(exact - stored_exactly) < stored_slack + slack)
        pixel.has_close_depths |= bits_of(is_close) != 0
        if freedom >= DEPTH:  # Two different surfaces may also round to the very same depth.
            is_level = hashed(~(figure.depth_key + sample), worlds) & 3 == 0
            depth = select(is_close & is_level & (stored_key != figure.depth_key), stored, depth)

        passed = compare(state.depth_test, depth, stored)
        if state.has_stencil:
            passed, stencil = _stencil(state, stencil, covered, front, passed)
        passed &= covered
        if state.depth_write:
            stored, stored_exactly = select(passed, depth, stored), select(passed, exact, stored_exactly)
            stored_slack, stored_key = select(passed, slack, stored_slack), select(passed, figure.depth_key, stored_key)
        id = select(passed, primitive_of(figure.id), id)
        if pixel.needs_color and bits_of(passed):
            _merge(job, pixel, sample, state, candidate, shade, passed)

    agrees = (id == pixel.primitive) | (len(evidence.primitives) == 0)
    depth_slack = stored_slack + tolerances.DEPTH_STEPS * evidence.terms[0].depth_step
    return bits_of(agrees & ((abs(stored_exactly - (pixel.depth - base)) <= depth_slack) | (len(evidence.depth) == 0)))


@kernel(inline=True)
def _coverage(
    figure: Figure, state: DrawState, settings: Settings, x: float, y: float, worlds: Lanes, freedom: int
) -> tuple[Mask, Mask]:
    """The worlds in which the figure covers the sample, and those in which it faces front."""
    moves = freedom >= COVERAGE
    front = ((hashed(figure.id, worlds) & 1 == 1) & (moves and figure.is_sliver)) ^ is_front(figure.id)
    if figure.is_strip:
        return strip_covers(figure, x, y, worlds, moves, freedom >= LINES), front
    turns = winding(figure, settings, x, y, worlds, moves)
    if figure.is_optional:
        return (turns != 0) & sometimes(figure, worlds) & moves, front
    if not figure.is_filled:
        return turns != 0, front
    front = (turns < 0) ^ state.front_is_ccw
    return (turns != 0) & ~(front & culls(state, True) | ~front & culls(state, False)), front


@kernel(inline=True)
def _choice(candidate: Candidate, figure: Figure, worlds: Lanes, freedom: int) -> Lanes:
    """Which of its shades the fragment has in each world."""
    if freedom == ROUNDING or candidate.shade_count == 0:
        return broadcast(0)
    return (hashed(~figure.id, worlds) * (candidate.shade_count - 1) >> 16) + 1


@kernel(inline=True)
def _stencil(state: DrawState, stored: Lanes, covered: Mask, front: Mask, passes_depth: Mask) -> tuple[Mask, Lanes]:
    front_passes, if_front = test_stencil(state.stencil_front, stored, passes_depth)
    back_passes, if_back = test_stencil(state.stencil_back, stored, passes_depth)
    passes = front & front_passes | ~front & back_passes
    return passes & passes_depth, select(covered, select(front, if_front, if_back), stored)


@kernel(separate=True)
def _merge(
    job: Job, pixel: Pixel, sample: int, state: DrawState, candidate: Candidate, shade: Lanes, passed: Mask
) -> None:
    srgb, tables = job.settings[0].srgb, job.srgb_tables
    low, high = _bounds(candidate.shades[0].low, 0.0), _bounds(candidate.shades[0].high, 0.0)
    slack = tolerances.BLEND_SOURCE * (state.blends and not srgb)
    for choice in range(candidate.shade_count):
        low = _pick(shade == choice, _bounds(candidate.shades[choice].low, -slack), low)
        high = _pick(shade == choice, _bounds(candidate.shades[choice].high, slack), high)
    old_low, old_high = load(pixel.lows, sample), load(pixel.highs, sample)
    if state.blends:
        low, high = _blend_ranges(state, low, high, unpack(old_low, srgb, tables), unpack(old_high, srgb, tables))
    written = select(passed, state.channel_mask, 0)
    store(
        pixel.lows, sample, _rounded(pack(low, srgb, tables), -tolerances.BYTE_ROUNDING) & written | old_low & ~written
    )
    store(
        pixel.highs,
        sample,
        _rounded(pack(high, srgb, tables), tolerances.BYTE_ROUNDING) & written | old_high & ~written,
    )


@kernel(inline=True)
def _blend_ranges(
    state: DrawState, src_low: Color, src_high: Color, dst_low: Color, dst_high: Color
) -> tuple[Color, Color]:
    """A blended channel depends on two channels and two alphas. Its range is taken at their 16 corners."""
    low, high = src_low, src_high
    for corner in range(16):
        src, dst = _corner(src_low, src_high, corner), _corner(dst_low, dst_high, corner >> 2)
        r, g, b, a = blend(state, src, dst)
        if corner == 0:
            low = high = (r, g, b, a)
        low = minimum(low[0], r), minimum(low[1], g), minimum(low[2], b), minimum(low[3], a)
        high = maximum(high[0], r), maximum(high[1], g), maximum(high[2], b), maximum(high[3], a)
    return low, high


@kernel(inline=True)
def _corner(low: Color, high: Color, bits: int) -> Color:
    color = high if bits & 1 else low
    return color[0], color[1], color[2], high[3] if bits & 2 else low[3]


@kernel(inline=True)
def _bounds(channels: Array, slack: float) -> Color:
    red, green = saturate(broadcast(channels[0] + slack)), saturate(broadcast(channels[1] + slack))
    return red, green, saturate(broadcast(channels[2] + slack)), saturate(broadcast(channels[3] + slack))


@kernel(inline=True)
def _pick(mask: Mask, a: Color, b: Color) -> Color:
    return select(mask, a[0], b[0]), select(mask, a[1], b[1]), select(mask, a[2], b[2]), select(mask, a[3], b[3])


@kernel(inline=True)
def _rounded(word: Lanes, levels: int) -> Lanes:
    """Each byte moved by some levels, within 0..255."""
    result = broadcast(0)
    for shift in range(0, 32, 8):
        result |= minimum(maximum((word >> shift & 255) + levels, 0), 255) << shift
    return result


@kernel(inline=True)
def _average(words: Array, srgb: bool, tables: Array) -> Lanes:
    return average(load(words, 0), load(words, 1), load(words, 2), load(words, 3), srgb, tables)


@kernel(inline=True)
def _largest(lanes: Lanes) -> int:
    largest = lane(lanes, 0)
    for number in range(1, LANES):
        largest = max(largest, lane(lanes, number))
    return largest
