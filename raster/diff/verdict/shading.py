"""The colours that a fragment may have: what its own shader gives for inputs within their uncertainty.

A *probe* is one evaluation with perturbed inputs. Probes that take the same branches share one bounding box in RGBA.
Other branches get another box, so the values between the two sides of a step do not pass.
"""

import functools

from raster.compiler.vector import graph
from raster.compiler.vector.graph import ABOVE, HERE, ORIGIN, RIGHT, Input, Operand, Value
from raster.compiler.vector.signature import with_signature
from raster.diff.texturing import AdjustableTextureUnit
from raster.diff.verdict import tolerances
from raster.diff.verdict.coverage import line_distances
from raster.diff.verdict.records import MAX_BOUNDS, PROBES, Candidate, ColorBounds, Params, Scratch, Setup
from raster.diff.verdict.snapping import movement_at
from raster.diff.verdict.tolerances import hashed, jitter
from raster.pipeline import inspection
from raster.pipeline.inspection import LANES, Batch, Job, LinkedProgram, ShaderRecord, block_pixels, records, saturate
from raster.runtime.jit import kernel
from raster.runtime.lanes import Lanes, broadcast, lane_numbers, load, select, store, to_float
from raster.runtime.records import i32, i64
from raster.scene.values import Array
from raster.shading.sampling import Color, Place, TextureUnit, expand_lookups

# A probing shader's extra inputs. `frag_coord` is among them because a perturbation must not change it. Then come
# the origin of the pixel's quad, and the directions (1 or -1) in which the quad extends from there. The rest are added:
# to a computed mip level and to any, to u and v in texels, and to each filtered channel in steps of 1/255.
_NAMES = ("quad_x", "quad_y", "across", "up", "level", "fraction", "u", "v", "red", "green", "blue", "alpha")
_EXTRA = (*(Input("frag_coord", component=axis) for axis in (0, 1)), *(Input("perturbation", name) for name in _NAMES))
_EXTRA_ROWS = len(_EXTRA)
_PIXEL_X, _PIXEL_Y, _QUAD_X, _QUAD_Y, _ACROSS, _UP, _LEVEL, _FRACTION, _U, _V, _CHANNELS = range(11)
_ROW_SIGNATURE = records.ROW_DISCARD + 1
_ALL_LEVELS = 16.0


def _extra(row: int) -> Value:
    return graph.source(_EXTRA[row])


class PerturbedTextureUnit(AdjustableTextureUnit):
    """The sampler, with a driver's filtering errors as further inputs."""

    def level_of_detail(self, dudx: Value, dvdx: Value, dudy: Value, dvdy: Value) -> Value:
        return super().level_of_detail(dudx, dvdx, dudy, dvdy) + _extra(_LEVEL)

    def adjusted_level(self, lod: Value) -> Value:
        """A level that the shader gives is exact, but for the precision of its fraction."""
        return lod + _extra(_FRACTION)

    def to_texels(
        self, u: Value, v: Value, size: tuple[Value, Value], offset: tuple[Operand, Operand]
    ) -> tuple[Value, Value]:
        return TextureUnit.to_texels(self, u, v, size, (_extra(_U) + offset[0], _extra(_V) + offset[1]))

    def filtered(self, level: Value, place: Place) -> Color:
        """Drivers filter bytes in fixed point. They filter decoded sRGB and floats as floats."""
        texel, exact = super().filtered(level, place), {"rgba8": 0, "srgb8_alpha8": 3}.get(self.sampler.format, 4)
        if (self.sampler.min_filter, self.sampler.mip_filter, self.sampler.mag_filter) == ("nearest", None, "nearest"):
            return texel  # Nothing is mixed.
        errors = (_extra(_CHANNELS + (channel + self.sampler.unit) % 4) for channel in range(exact, len(texel)))
        return *texel[:exact], *(value + error for value, error in zip(texel[exact:], errors, strict=True))


@functools.lru_cache(maxsize=1024)
def probing_shader(linked: LinkedProgram) -> ShaderRecord:
    """The shader with perturbed texture filtering and one more result: a hash of the steps and branches taken."""
    roots = _in_any_quad([*linked.program.color, linked.program.discard])
    (*color, discard), signature = with_signature(expand_lookups(roots, PerturbedTextureUnit))
    results = [*color, graph.select(discard, 1.0, 0.0), graph.apply("to_float", signature & 0xFFFFFF)]
    return linked.with_results(results, _EXTRA)


def _in_any_quad(roots: list[Value]) -> list[Value]:
    """The graph for a quad that may extend to the left or down from its origin. Its derivatives then change sign."""
    corners: dict[Value, set[int]] = {}  # the quad's pixels whose inputs each value reads
    directions = {}
    for value in graph.in_order(roots):
        read = [corners[argument] for argument in value.arguments]
        is_source = value.operation in ("input", "carried")
        corners[value] = {value.detail.corner} - {HERE} if is_source else set().union(*read)
        if value.operation == "sub" and read in ([{RIGHT}, {ORIGIN}], [{ABOVE}, {ORIGIN}]):
            corners[value], directions[value] = set(), _extra(_ACROSS if RIGHT in read[0] else _UP)

    def replacement(value: Value, arguments: list[Value]) -> Value | None:
        if value in directions:
            return (arguments[0] - arguments[1]) * directions[value]
        if value.operation == "input" and value.detail.kind == "frag_coord" and corners[value]:
            axis, corner = value.detail.component, value.detail.corner
            if axis < 2:
                return _extra(_QUAD_X + axis) + (_extra(_ACROSS + axis) if corner == (RIGHT, ABOVE)[axis] else 0)
        return None

    return graph.rewrite(roots, replacement)


@kernel(separate=True)
def probe_shader(job: Job, scratch: Scratch, params: Params, candidate: Candidate, batch: int) -> None:
    """Run the shader on one more batch of probes. The first probe of batch 0 is unperturbed.

    If the shader reads its neighbours, a probe takes a whole quad, with the pixel in another place in each quad of a
    block, and each block mirrored another way: OpenGL does not say where in a quad the differences are taken.
    """
    pixel, setup = scratch.pixel[0], scratch.setups[candidate.setup]
    draw = job.draws[setup.draw]
    shader = job.shaders[draw.shader]
    blocks = 4 if shader.differentiated else 1
    radius = _radius(job, setup, pixel.x + 0.5, pixel.y + 0.5) * (0.2 if batch % 3 == 2 else 1.0)  # Most are small.
    for block in range(blocks):
        across, up = _place_probes(scratch, setup, shader, block, batch, radius)
        own_inputs = scratch.inputs[block * shader.input_rows * LANES :]
        inspection.interpolate(
            job, draw, shader, scratch.pipeline[0], Batch(i64(0), i64(1), across, up, True), own_inputs
        )
        _perturb_inputs(scratch, params, setup, shader, block, batch)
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
def _place_probes(
    scratch: Scratch, setup: Setup, shader: ShaderRecord, block: int, batch: int, radius: float
) -> tuple[Lanes, Lanes]:
    """Queue a block at the pixel's centre, and return the probes' offsets from there."""
    pixel, queue, inputs, row = scratch.pixel[0], scratch.pipeline[0].queue, scratch.inputs, block * shader.input_rows
    probes, x, y = _probe_numbers(shader, block, batch), broadcast(pixel.x + 0.5), broadcast(pixel.y + 0.5)
    extra = row + shader.input_rows - _EXTRA_ROWS
    step_x, step_y = select(probes & 4 == 0, 1.0, -1.0), select(probes & 8 == 0, 1.0, -1.0)
    quad_x, quad_y = x - to_float((probes ^ pixel.x) & 1) * step_x, y - to_float((probes >> 1 ^ pixel.y) & 1) * step_y
    for offset, value in enumerate((quad_x, quad_y, step_x, step_y)):
        store(inputs, extra + _QUAD_X + offset, value)
    if shader.differentiated:
        across, up = block_pixels()
        x, y = quad_x + to_float(across & 1) * step_x, quad_y + to_float(up & 1) * step_y
    flips = (_probe_jitter(2, probes) > 0.0) & setup.is_sliver
    store(queue.ids, 0, select(flips, inspection.with_other_facing(setup.id), setup.id))
    store(inputs, extra + _PIXEL_X, x)
    store(inputs, extra + _PIXEL_Y, y)
    queue.x[0], queue.y[0] = pixel.x + 0.5, pixel.y + 0.5
    return x - queue.x[0] + _probe_jitter(0, probes) * radius, y - queue.y[0] + _probe_jitter(1, probes) * radius


@kernel(inline=True)
def _probe_numbers(shader: ShaderRecord, block: int, batch: int) -> Lanes:
    across, up = block_pixels()
    return ((across >> 1) + (up >> 1) * 2 + block * 4 if shader.differentiated else lane_numbers()) + batch * PROBES


@kernel(inline=True)
def _perturb_inputs(
    scratch: Scratch, params: Params, setup: Setup, shader: ShaderRecord, block: int, batch: int
) -> None:
    """Perturb the interpolated inputs and the texture filter."""
    pixel, inputs, row = scratch.pixel[0], scratch.inputs, block * shader.input_rows
    probes = _probe_numbers(shader, block, batch)
    for varying in range(shader.smooth):
        place = row + records.FIRST_VARYING_ROW + varying
        store(inputs, place, load(inputs, place) * (_probe_jitter(16 + varying, probes) * tolerances.FLOAT_ERROR + 1.0))

    extra = row + shader.input_rows - _EXTRA_ROWS
    tolerance = _level_tolerance(setup, pixel.x + 0.5, pixel.y + 0.5)
    middle, half = (pixel.level_high + pixel.level_low) / 2, (pixel.level_high - pixel.level_low) / 2
    store(inputs, extra + _LEVEL, _probe_jitter(3, probes) * (half + tolerance) + middle)
    store(inputs, extra + _FRACTION, _probe_jitter(10, probes) * params.texel_error)
    store(inputs, extra + _U, _probe_jitter(4, probes) * params.texel_error)
    store(inputs, extra + _V, _probe_jitter(5, probes) * params.texel_error)
    for channel in range(4):
        store(inputs, extra + _CHANNELS + channel, _probe_jitter(6 + channel, probes) * tolerances.TEXEL_VALUE)


@kernel(inline=True)
def _probe_jitter(factor: int, probes: Lanes) -> Lanes:
    """Even batches favour the extremes. Odd ones favour small errors, to find a highlight between the extremes."""
    inner = to_float(hashed(factor, probes) + hashed(~factor, probes)) * (1 / 0xFFFF) - 1.0
    return select(probes == 0, 0.0, select(probes & PROBES == 0, jitter(factor, probes), inner))


@kernel(inline=True)
def _level_tolerance(setup: Setup, x: float, y: float) -> float:
    """The mip levels by which the primitive's own uncertainty may change its texture's scale."""
    if setup.is_aliased_line and line_distances(setup, x, y)[0] < tolerances.LINE_END:
        return _ALL_LEVELS  # Past a line's end, its values may be extrapolated or clamped.
    return min(3 * setup.xy_error / setup.height, _ALL_LEVELS) + (not setup.is_filled) * tolerances.LINE_LEVEL


@kernel(inline=True)
def _radius(job: Job, setup: Setup, x: float, y: float) -> float:
    """How far to move the pixel to imitate moving the vertices: as far inside the primitive, farther outside it."""
    if setup.is_aliased_line:
        return tolerances.LINE_SHIFT + setup.half_width
    if not setup.is_filled:
        return min(setup.xy_error * (1 + 2 * (setup.half_width + 1) / setup.height), tolerances.FARTHEST_PROBE)
    if setup.interpolates_snapped:
        draw = job.draws[setup.draw]
        corners = inspection.corners_of(draw, inspection.primitive_of(setup.id))
        moved = movement_at(job.vertices, job.states[draw.state], corners, setup.vertex_errors, x, y)[0]
        return min(moved, tolerances.FARTHEST_PROBE)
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
