"""The colours that a fragment may have: what its own shader gives for inputs within their uncertainty.

Probes that take the same branches of the shader make up one box of colours. Those that take other branches make
another, so the values in between the two sides of a step do not pass.
"""

import functools

from raster.compiler.vector import graph
from raster.compiler.vector.graph import Input
from raster.diff.verdict import tolerances
from raster.diff.verdict.cover import strip_place
from raster.diff.verdict.records import MOST_SHADES, PROBES, Candidate, Desk, Figure, Shade
from raster.diff.verdict.sampler import PERTURBATIONS, PerturbedTextureUnit
from raster.diff.verdict.tolerances import stray
from raster.pipeline.inspection import (
    LANES,
    Job,
    LinkedProgram,
    ShaderRecord,
    block_pixels,
    interpolate,
    records,
    run_fragment_shader,
    saturate,
    with_other_facing,
)
from raster.runtime.jit import kernel
from raster.runtime.lanes import Lanes, broadcast, lane_numbers, load, select, store, to_float
from raster.runtime.records import i32
from raster.scene.values import Array
from raster.shading.sampling import expand_lookups

# The inputs that follow a probing routine's ordinary ones. However a probe strays, its pixel stays the same.
_EXTRA = (
    Input("frag_coord", component=0), Input("frag_coord", component=1),
    *PERTURBATIONS,
)  # fmt: skip
_EXTRA_ROWS = len(_EXTRA)
_PIXEL_X, _PIXEL_Y, _LEVEL, _U, _V, _CHANNELS = range(6)
_ROW_SIGNATURE = records.ROW_DISCARD + 1
_STEPS = ("floor", "to_int", "lt", "le", "eq", "ne")
_ALL_LEVELS = 16.0


@functools.lru_cache(maxsize=1024)
def probing_shader(linked: LinkedProgram) -> ShaderRecord:
    """The program's shader, with leeway, and with one more result: a hash of every step and branch that it took."""
    program, signature = linked.program, graph.constant(0, graph.INT)
    *color, discard = expand_lookups([*program.color, program.discard], PerturbedTextureUnit)
    for value in graph.in_order([*color, discard]):
        if value.varies and value.operation in _STEPS:
            step = graph.select(value, 1.0, 0.0) if value.type == graph.BOOL else value
            signature = signature * 1_000_003 + (step if step.type == graph.INT else graph.apply("to_int", step))
    results = [*color, graph.select(discard, 1.0, 0.0), graph.apply("to_float", signature & 0xFFFFFF)]
    return linked.with_results(results, _EXTRA)


@kernel(separate=True)
def add_shades(job: Job, desk: Desk, candidate: Candidate, turn: int) -> None:
    """Run the shader on one more round of probes. The first probe of turn 0 does not stray.

    If the shader reads its neighbours, a probe takes a whole quad, with the pixel in another place in each quad of a
    block, and each block mirrored another way: OpenGL does not say where in a quad the differences are taken.
    """
    pixel, figure = desk.pixel[0], desk.figures[candidate.figure]
    draw = job.draws[figure.draw]
    shader = job.shaders[draw.shader]
    blocks = 4 if shader.differentiated else 1
    for block in range(blocks):
        _place_probes(desk, figure, shader, block, turn)
    interpolate(job, draw, shader, desk.scratch[0], blocks, desk.inputs, True)
    for block in range(blocks):
        _let_stray(desk, figure, shader, block, turn)
    run_fragment_shader(job, draw, shader, desk.inputs, desk.outputs, blocks)
    for block in range(blocks):
        for channel in range(4):
            row = block * shader.output_rows + channel
            store(desk.outputs, row, saturate(load(desk.outputs, row)))
    for probe in range(PROBES):
        first = probe
        if shader.differentiated:
            right, upper = probe & 1, probe >> 1 & 1
            lane = 2 * right + (right ^ pixel.x & 1) + 4 * (2 * upper + (upper ^ pixel.y & 1))
            first = (probe >> 2) * shader.output_rows * LANES + lane
        if turn == 0 and probe == 0:
            candidate.shade_count = 1
            _widen(candidate.shades[0], desk.outputs, first, True)
        _file(candidate, desk.outputs, first)


@kernel(inline=True)
def _place_probes(desk: Desk, figure: Figure, shader: ShaderRecord, block: int, turn: int) -> None:
    pixel, inputs, row = desk.pixel[0], desk.inputs, block * shader.input_rows
    probes, x, y = _probe_numbers(shader, block, turn), broadcast(pixel.x + 0.5), broadcast(pixel.y + 0.5)
    if shader.differentiated:
        across, up = block_pixels()
        x += to_float((across & 1) - (across >> 1 ^ pixel.x & 1)) * (-1.0 if block & 1 else 1.0)
        y += to_float((up & 1) - (up >> 1 ^ pixel.y & 1)) * (-1.0 if block & 2 else 1.0)
    radius = _radius(figure, pixel.x + 0.5, pixel.y + 0.5) * (0.2 if turn % 3 == 2 else 1.0)  # Most stray little.
    store(inputs, row + records.ROW_X, x + _share(0, probes) * radius)
    store(inputs, row + records.ROW_Y, y + _share(1, probes) * radius)
    turns_over = (_share(2, probes) > 0.0) & figure.is_sliver
    store(desk.scratch[0].queue_ids, block, select(turns_over, with_other_facing(figure.id), figure.id))
    store(inputs, row + shader.input_rows - _EXTRA_ROWS + _PIXEL_X, x)
    store(inputs, row + shader.input_rows - _EXTRA_ROWS + _PIXEL_Y, y)


@kernel(inline=True)
def _probe_numbers(shader: ShaderRecord, block: int, turn: int) -> Lanes:
    across, up = block_pixels()
    return ((across >> 1) + (up >> 1) * 2 + block * 4 if shader.differentiated else lane_numbers()) + turn * PROBES


@kernel(inline=True)
def _let_stray(desk: Desk, figure: Figure, shader: ShaderRecord, block: int, turn: int) -> None:
    """Round the interpolated inputs another way, and give the texture filter its leeway."""
    pixel, inputs, row = desk.pixel[0], desk.inputs, block * shader.input_rows
    probes = _probe_numbers(shader, block, turn)
    _unmirror(inputs, row + records.FIRST_VARYING_ROW + shader.smooth + shader.flat, shader.differentiated, block)
    for varying in range(shader.smooth):
        place = row + records.FIRST_VARYING_ROW + varying
        store(inputs, place, load(inputs, place) * (_share(16 + varying, probes) * tolerances.FLOAT_ERROR + 1.0))

    extra = row + shader.input_rows - _EXTRA_ROWS
    stretch = _stretch(figure, pixel.x + 0.5, pixel.y + 0.5)
    middle, half = (pixel.level_high + pixel.level_low) / 2, (pixel.level_high - pixel.level_low) / 2
    store(inputs, extra + _LEVEL, _share(3, probes) * (half + stretch) + middle)
    store(inputs, extra + _U, _share(4, probes) * tolerances.TEXEL_POSITION)
    store(inputs, extra + _V, _share(5, probes) * tolerances.TEXEL_POSITION)
    for channel in range(4):
        store(inputs, extra + _CHANNELS + channel, _share(6 + channel, probes) * tolerances.TEXEL_VALUE)


@kernel(inline=True)
def _unmirror(inputs: Array, first: int, count: int, block: int) -> None:
    """Give the differences within a mirrored block's quads their true signs again."""
    for origin in range(first, first + 3 * count, 3):
        for axis in range(2):
            if block >> axis & 1:
                store(inputs, origin + 1 + axis, load(inputs, origin) * 2.0 - load(inputs, origin + 1 + axis))


@kernel(inline=True)
def _share(factor: int, probes: Lanes) -> Lanes:
    return select(probes == 0, 0.0, stray(factor, probes))


@kernel(inline=True)
def _stretch(figure: Figure, x: float, y: float) -> float:
    """The mip levels by which the figure's own uncertainty may change its texture's scale."""
    if figure.is_strip and strip_place(figure, x, y)[0] < tolerances.LINE_END:
        return _ALL_LEVELS  # Past a line's end, its values may run on or stand still.
    return min(3 * figure.reach / figure.height, _ALL_LEVELS) + (not figure.is_filled) * tolerances.LINE_LEVEL


@kernel(inline=True)
def _radius(figure: Figure, x: float, y: float) -> float:
    """Moving a figure's corners does to its values what moving the pixel does: by as much inside, by more outside."""
    if figure.is_strip:
        return tolerances.LINE_SHIFT + figure.half_width
    if not figure.is_filled:
        return min(figure.reach * (1 + 2 * (figure.half_width + 1) / figure.height), tolerances.FARTHEST_PROBE)
    total = 0.0
    signed = 0.0
    for here in range(figure.corners):
        there = (here + 1) % figure.corners
        side = (figure.x[here] - x) * (figure.y[there] - y) - (figure.y[here] - y) * (figure.x[there] - x)
        total, signed = total + abs(side), signed + side
    return min(figure.reach * total / max(abs(signed), 1e-12), tolerances.FARTHEST_PROBE)


@kernel(inline=True)
def _file(candidate: Candidate, outputs: Array, first: int) -> None:
    """Put a probe's colour into the shade with its signature. If there are too many, the last takes all the rest."""
    signature, discards = i32(outputs[first + _ROW_SIGNATURE * LANES]), _discards(outputs, first)
    number = 1
    while number < candidate.shade_count:
        shade = candidate.shades[number]
        if shade.discards == discards and (discards or shade.signature == signature or number >= MOST_SHADES - 2):
            break
        number += 1
    _widen(candidate.shades[number], outputs, first, number == candidate.shade_count)
    candidate.shade_count = max(candidate.shade_count, number + 1)


@kernel(inline=True)
def _discards(outputs: Array, first: int) -> bool:
    return outputs[first + records.ROW_DISCARD * LANES] != 0


@kernel(inline=True)
def _widen(shade: Shade, outputs: Array, first: int, is_new: bool) -> None:
    if is_new:
        shade.signature, shade.discards = i32(outputs[first + _ROW_SIGNATURE * LANES]), _discards(outputs, first)
    for channel in range(4):
        value = outputs[first + channel * LANES]
        shade.low[channel] = value if is_new else min(shade.low[channel], value)
        shade.high[channel] = value if is_new else max(shade.high[channel], value)
