"""Scan conversion: walking a shape's blocks, to find the samples that it covers and their depths.

What happens next depends on the draw. An opaque one only notes who owns each sample, and whoever is left at the end
is shaded once. One that blends, masks channels or discards needs its colours in order, so its blocks are queued for
the fragment shader as they come.
"""

import functools
from typing import Any

from raster.jit import kernel
from raster.pipeline.coverage import block_pixels, box_of, inside_edge, row_span
from raster.pipeline.depth_stencil import test_samples
from raster.pipeline.framebuffer import block_row
from raster.pipeline.records import BLOCK, MOST_SAMPLES, PIXEL, Band, Job, Record
from raster.pipeline.shading import enqueue
from raster.pipeline.simd.lanes import bits_of, maximum, minimum, spread, store, to_float

_WORTH_A_SPAN = 6 * BLOCK  # pixels; in a narrower box, trying every block is faster


@functools.cache
def scanner(samples: int, in_order: bool) -> Any:
    """The stage that scans the band's waiting shapes. Its two arguments are constants in its code."""

    @kernel(inline=True)
    def scan_shape(job: Job, band: Band, state: Record, shape: Record, discards: bool) -> None:
        settings, cursor, scratch = job.settings[0], band.cursor[0], band.scratch[0]
        box, owner = box_of(shape), shape.owner
        (a0, a1, a2), (b0, b1, b2), (c0, c1, c2) = _three(shape.a), _three(shape.b), _three(shape.c)
        z, dzdx, dzdy = shape.z, shape.dzdx, shape.dzdy
        across, up = block_pixels()
        rise0, rise1, rise2 = across * a0 + up * b0, across * a1 + up * b1, across * a2 + up * b2
        depth_rise = to_float(across) * (dzdx * PIXEL) + to_float(up) * (dzdy * PIXEL)

        for y in range(box.bottom & -BLOCK, box.top + 1, BLOCK):
            left, right = box.left, box.right
            if right - left > _WORTH_A_SPAN:
                left, right = row_span(shape, y, left, right)
                cursor.effort += right - left
            in_rows = (up >= box.bottom - y) & (up <= box.top - y)
            row = block_row(settings, cursor, left, y) * samples
            for x in range(left & -BLOCK, right + 1, BLOCK):
                in_box = in_rows & (across >= left - x) & (across <= right - x)
                anything = 0
                for sample in range(samples):
                    at_x = x * PIXEL + (settings.sample_x[sample] if samples > 1 else PIXEL // 2)
                    at_y = y * PIXEL + (settings.sample_y[sample] if samples > 1 else PIXEL // 2)
                    covered = in_box & inside_edge(a0 * at_x + b0 * at_y + c0, rise0)
                    covered &= inside_edge(a1 * at_x + b1 * at_y + c1, rise1)
                    covered &= inside_edge(a2 * at_x + b2 * at_y + c2, rise2)
                    depth = minimum(maximum(depth_rise + (dzdx * at_x + (dzdy * at_y + z)), 0.0), 1.0)
                    if in_order and discards:  # Only the shader knows which fragments get as far as the tests.
                        store(scratch.queue_depths, cursor.queued * MOST_SAMPLES + sample, depth)
                    else:
                        covered = test_samples(band, state, row + sample, covered, depth, owner)
                    if in_order:
                        scratch.queue_coverage[cursor.queued, sample] = bits_of(covered)
                        anything |= bits_of(covered)
                if in_order and anything:
                    enqueue(job, band, x, y, row, spread(owner))
                row += samples

    def scan(job: Job, band: Band) -> None:
        cursor = band.cursor[0]
        draw = job.draws[cursor.draw]
        state, discards = job.states[draw.state], job.shaders[draw.shader].discards
        for number in range(cursor.shapes):
            scan_shape(job, band, state, band.shapes[number], discards)

    return kernel(stage=True, variant=f"{samples}_{in_order}")(scan)


@kernel(inline=True)
def _three(numbers: Any) -> tuple[int, int, int]:
    return numbers[0], numbers[1], numbers[2]
