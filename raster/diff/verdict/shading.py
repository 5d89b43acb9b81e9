"""The colours that a fragment may have: what its own shader gives for inputs within their uncertainty.

A *probe* is one evaluation with perturbed inputs. Probes that take the same branches share one bounding box in RGBA.
Other branches get another box, so the values between the two sides of a step do not pass.
"""

import functools

from raster.compiler.vector import graph
from raster.compiler.vector.graph import Input, Operand, Value
from raster.diff.verdict import tolerances
from raster.diff.verdict.coverage import line_distances
from raster.diff.verdict.records import MAX_BOUNDS, PROBES, Candidate, ColorBounds, Scratch, Setup
from raster.diff.verdict.tolerances import jitter
from raster.pipeline import inspection
from raster.pipeline.inspection import LANES, Job, LinkedProgram, ShaderRecord, block_pixels, records, saturate
from raster.runtime.jit import kernel
from raster.runtime.lanes import Lanes, broadcast, lane_numbers, load, select, store, to_float
from raster.runtime.records import i32
from raster.scene.values import Array
from raster.shading.sampling import Color, Place, TextureUnit, expand_lookups

# Added to the mip level; to u and v, in texels; and to each filtered channel, in steps of 1/255.
PERTURBATIONS = tuple(Input("perturbation", name) for name in ("level", "u", "v", "red", "green", "blue", "alpha"))
_LEVEL_ERROR, _U_ERROR, _V_ERROR, *_TEXEL_ERRORS = map(graph.source, PERTURBATIONS)
# A probing shader's extra inputs. `frag_coord` is among them because a perturbation must not change it.
_EXTRA = (Input("frag_coord", component=0), Input("frag_coord", component=1), *PERTURBATIONS)
_EXTRA_ROWS = len(_EXTRA)
_PIXEL_X, _PIXEL_Y, _LEVEL, _U, _V, _CHANNELS = range(6)
_ROW_SIGNATURE = records.ROW_DISCARD + 1
_STEPS = ("floor", "to_int", "lt", "le", "eq", "ne")
_ALL_LEVELS = 16.0


class PerturbedTextureUnit(TextureUnit):
    """The sampler, with a driver's filtering errors as further inputs."""

    def adjusted_level(self, lod: Value) -> Value:
        return lod + _LEVEL_ERROR

    def to_texels(
        self, u: Value, v: Value, size: tuple[Value, Value], offset: tuple[Operand, Operand]
    ) -> tuple[Value, Value]:
        return super().to_texels(u, v, size, (_U_ERROR + offset[0], _V_ERROR + offset[1]))

    def filtered(self, level: Value, place: Place) -> Color:
        """Drivers filter bytes in fixed point. They filter decoded sRGB and floats as floats."""
        texel, exact = super().filtered(level, place), {"rgba8": 0, "srgb8_alpha8": 3}.get(self.sampler.format, 4)
        if self.sampler[-3:] == ("nearest", None, "nearest"):  # Nothing is mixed.
            return texel
        return *texel[:exact], *(texel[channel] + _TEXEL_ERRORS[channel] for channel in range(exact, len(texel)))


@functools.lru_cache(maxsize=1024)
def probing_shader(linked: LinkedProgram) -> ShaderRecord:
    """The shader with perturbed texture filtering and one more result: a hash of the steps and branches taken."""
    program, signature = linked.program, graph.constant(0, graph.INT)
    *color, discard = expand_lookups([*program.color, program.discard], PerturbedTextureUnit)
    for value in graph.in_order([*color, discard]):
        if value.varies and value.operation in _STEPS:
            step = graph.select(value, 1.0, 0.0) if value.type == graph.BOOL else value
            signature = signature * 1_000_003 + (step if step.type == graph.INT else graph.apply("to_int", step))
    results = [*color, graph.select(discard, 1.0, 0.0), graph.apply("to_float", signature & 0xFFFFFF)]
    return linked.with_results(results, _EXTRA)


@kernel(separate=True)
def probe_shader(job: Job, scratch: Scratch, candidate: Candidate, batch: int) -> None:
    """Run the shader on one more batch of probes. The first probe of batch 0 is unperturbed.

    If the shader reads its neighbours, a probe takes a whole quad, with the pixel in another place in each quad of a
    block, and each block mirrored another way: OpenGL does not say where in a quad the differences are taken.
    """
    pixel, setup = scratch.pixel[0], scratch.setups[candidate.setup]
    draw = job.draws[setup.draw]
    shader = job.shaders[draw.shader]
    blocks = 4 if shader.differentiated else 1
    for block in range(blocks):
        _place_probes(scratch, setup, shader, block, batch)
    inspection.interpolate(job, draw, shader, scratch.pipeline[0], blocks, scratch.inputs, True)
    for block in range(blocks):
        _perturb_inputs(scratch, setup, shader, block, batch)
    inspection.run_fragment_shader(job, draw, shader, scratch.inputs, scratch.outputs, blocks)
    for block in range(blocks):
        for channel in range(4):
            row = block * shader.output_rows + channel
            store(scratch.outputs, row, saturate(load(scratch.outputs, row)))
    for probe in range(PROBES):
        first = probe
        if shader.differentiated:
            right, upper = probe & 1, probe >> 1 & 1
            lane = 2 * right + (right ^ pixel.x & 1) + 4 * (2 * upper + (upper ^ pixel.y & 1))
            first = (probe >> 2) * shader.output_rows * LANES + lane
        if batch == 0 and probe == 0:
            candidate.bounds_count = 1
            _widen(candidate.bounds[0], scratch.outputs, first, True)
        _record_probe(candidate, scratch.outputs, first)


@kernel(inline=True)
def _place_probes(scratch: Scratch, setup: Setup, shader: ShaderRecord, block: int, batch: int) -> None:
    pixel, inputs, row = scratch.pixel[0], scratch.inputs, block * shader.input_rows
    probes, x, y = _probe_numbers(shader, block, batch), broadcast(pixel.x + 0.5), broadcast(pixel.y + 0.5)
    if shader.differentiated:
        across, up = block_pixels()
        x += to_float((across & 1) - (across >> 1 ^ pixel.x & 1)) * (-1.0 if block & 1 else 1.0)
        y += to_float((up & 1) - (up >> 1 ^ pixel.y & 1)) * (-1.0 if block & 2 else 1.0)
    radius = _radius(setup, pixel.x + 0.5, pixel.y + 0.5) * (0.2 if batch % 3 == 2 else 1.0)  # Most errors are small.
    store(inputs, row + records.ROW_X, x + _probe_jitter(0, probes) * radius)
    store(inputs, row + records.ROW_Y, y + _probe_jitter(1, probes) * radius)
    flips = (_probe_jitter(2, probes) > 0.0) & setup.is_sliver
    store(scratch.pipeline[0].queue_ids, block, select(flips, inspection.with_other_facing(setup.id), setup.id))
    store(inputs, row + shader.input_rows - _EXTRA_ROWS + _PIXEL_X, x)
    store(inputs, row + shader.input_rows - _EXTRA_ROWS + _PIXEL_Y, y)


@kernel(inline=True)
def _probe_numbers(shader: ShaderRecord, block: int, batch: int) -> Lanes:
    across, up = block_pixels()
    return ((across >> 1) + (up >> 1) * 2 + block * 4 if shader.differentiated else lane_numbers()) + batch * PROBES


@kernel(inline=True)
def _perturb_inputs(scratch: Scratch, setup: Setup, shader: ShaderRecord, block: int, batch: int) -> None:
    """Perturb the interpolated inputs and the texture filter."""
    pixel, inputs, row = scratch.pixel[0], scratch.inputs, block * shader.input_rows
    probes = _probe_numbers(shader, block, batch)
    _unmirror(inputs, row + records.FIRST_VARYING_ROW + shader.smooth + shader.flat, shader.differentiated, block)
    for varying in range(shader.smooth):
        place = row + records.FIRST_VARYING_ROW + varying
        store(inputs, place, load(inputs, place) * (_probe_jitter(16 + varying, probes) * tolerances.FLOAT_ERROR + 1.0))

    extra = row + shader.input_rows - _EXTRA_ROWS
    tolerance = _level_tolerance(setup, pixel.x + 0.5, pixel.y + 0.5)
    middle, half = (pixel.level_high + pixel.level_low) / 2, (pixel.level_high - pixel.level_low) / 2
    store(inputs, extra + _LEVEL, _probe_jitter(3, probes) * (half + tolerance) + middle)
    store(inputs, extra + _U, _probe_jitter(4, probes) * tolerances.TEXEL_POSITION)
    store(inputs, extra + _V, _probe_jitter(5, probes) * tolerances.TEXEL_POSITION)
    for channel in range(4):
        store(inputs, extra + _CHANNELS + channel, _probe_jitter(6 + channel, probes) * tolerances.TEXEL_VALUE)


@kernel(inline=True)
def _unmirror(inputs: Array, first: int, count: int, block: int) -> None:
    """Give the differences within a mirrored block's quads their true signs again."""
    for origin in range(first, first + 3 * count, 3):
        for axis in range(2):
            if block >> axis & 1:
                store(inputs, origin + 1 + axis, load(inputs, origin) * 2.0 - load(inputs, origin + 1 + axis))


@kernel(inline=True)
def _probe_jitter(factor: int, probes: Lanes) -> Lanes:
    return select(probes == 0, 0.0, jitter(factor, probes))


@kernel(inline=True)
def _level_tolerance(setup: Setup, x: float, y: float) -> float:
    """The mip levels by which the primitive's own uncertainty may change its texture's scale."""
    if setup.is_aliased_line and line_distances(setup, x, y)[0] < tolerances.LINE_END:
        return _ALL_LEVELS  # Past a line's end, its values may be extrapolated or clamped.
    return min(3 * setup.xy_error / setup.height, _ALL_LEVELS) + (not setup.is_filled) * tolerances.LINE_LEVEL


@kernel(inline=True)
def _radius(setup: Setup, x: float, y: float) -> float:
    """How far to move the pixel to imitate moving the vertices: as far inside the primitive, farther outside it."""
    if setup.is_aliased_line:
        return tolerances.LINE_SHIFT + setup.half_width
    if not setup.is_filled:
        return min(setup.xy_error * (1 + 2 * (setup.half_width + 1) / setup.height), tolerances.FARTHEST_PROBE)
    total = signed = 0.0
    for here in range(setup.corners):
        there = (here + 1) % setup.corners
        side = (setup.x[here] - x) * (setup.y[there] - y) - (setup.y[here] - y) * (setup.x[there] - x)
        total, signed = total + abs(side), signed + side
    return min(setup.xy_error * total / max(abs(signed), 1e-12), tolerances.FARTHEST_PROBE)


@kernel(inline=True)
def _record_probe(candidate: Candidate, outputs: Array, first: int) -> None:
    """Add a probe's colour to the bounds with its signature. When the table is full, the last entry takes the rest."""
    signature, discards = i32(outputs[first + _ROW_SIGNATURE * LANES]), _discards(outputs, first)
    number = 1
    while number < candidate.bounds_count:
        bounds = candidate.bounds[number]
        if bounds.discards == discards and (discards or bounds.signature == signature or number >= MAX_BOUNDS - 2):
            break
        number += 1
    _widen(candidate.bounds[number], outputs, first, number == candidate.bounds_count)
    candidate.bounds_count = max(candidate.bounds_count, number + 1)


@kernel(inline=True)
def _discards(outputs: Array, first: int) -> bool:
    return outputs[first + records.ROW_DISCARD * LANES] != 0


@kernel(inline=True)
def _widen(bounds: ColorBounds, outputs: Array, first: int, is_new: bool) -> None:
    if is_new:
        bounds.signature, bounds.discards = i32(outputs[first + _ROW_SIGNATURE * LANES]), _discards(outputs, first)
    for channel in range(4):
        value = outputs[first + channel * LANES]
        bounds.low[channel] = value if is_new else min(bounds.low[channel], value)
        bounds.high[channel] = value if is_new else max(bounds.high[channel], value)
