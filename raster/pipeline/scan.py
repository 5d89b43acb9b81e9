"""Scan conversion: walking a shape's blocks, to find the samples that it covers and their depths.

What happens next depends on the draw. An opaque one only notes who owns each sample, and whoever is left at the end
is shaded once. One that blends, masks channels or discards needs its colours in order, so its blocks are queued for
the fragment shader as they come.
"""

import functools
from typing import Any

from raster.pipeline.coverage import STRETCH, Box, block_pixels, box_of, edges_at, rises, row_span
from raster.pipeline.depth_stencil import is_usual, test_samples
from raster.pipeline.fragments import enqueue
from raster.pipeline.framebuffer import block_row, grid_of
from raster.pipeline.records import BLOCK, MOST_SAMPLES, PIXEL, Band, Job, Record, u32
from raster.pipeline.setup import depth_at
from raster.runtime.jit import kernel
from raster.runtime.lanes import bits_of, spread, store, to_float
from raster.scene.scene import SAMPLE_POSITIONS

_WORTH_A_SPAN = 6 * BLOCK  # pixels; in a narrower box, trying every block is faster


@functools.cache
def scanner(samples: int, in_order: bool) -> Any:
    """The stage that scans the band's waiting shapes. Its two arguments are constants in its code."""
    positions = SAMPLE_POSITIONS[samples]

    @kernel(inline=True)
    def scan_box(job: Job, band: Band, state: Record, shape: Record, box: Box, grid: Any, discards: bool) -> None:
        """Every block of a box up to `STRETCH` wide. It is a single loop, so that its end is mispredicted but once."""
        cursor, scratch, owner, usual = band.cursor[0], band.scratch[0], shape.owner, is_usual(state)
        x, y = left, bottom = box.left & -BLOCK, box.bottom & -BLOCK
        for sample in range(samples):
            at_x, at_y = (left + positions[sample][0]) * PIXEL, (bottom + positions[sample][1]) * PIXEL
            edges = edges_at(shape, int(at_x), int(at_y))
            scratch.edges[sample, 0], scratch.edges[sample, 1], scratch.edges[sample, 2] = edges
        across, up = block_pixels()
        while y <= box.top:
            column, line, row = across + x, up + y, block_row(grid, x, y) * samples
            in_box = (column - box.left) | (box.right - column) | (line - box.bottom) | (box.top - line)
            first, second, third = rises(shape, column - left, line - bottom)
            anything = 0
            for sample in range(samples):
                at_corner = scratch.edges[sample]
                # Four numbers are all at least zero if none of them has its sign bit set.
                covered = in_box | (first + at_corner[0]) | (second + at_corner[1]) | (third + at_corner[2]) >= 0
                depth = depth_at(shape, to_float(column) + positions[sample][0], to_float(line) + positions[sample][1])
                if in_order and discards:  # Only the shader knows which fragments get as far as the tests.
                    store(scratch.queue_depths, cursor.queued * MOST_SAMPLES + sample, depth)
                else:
                    covered = test_samples(band, state, usual, row + sample, covered, depth, owner)
                if in_order:
                    scratch.queue_coverage[u32(cursor.queued), sample] = bits_of(covered)
                    anything |= bits_of(covered)
            if in_order and anything:
                enqueue(job, band, x, y, row, spread(owner))
            at_end = x + BLOCK > box.right
            x, y = left if at_end else x + BLOCK, y + BLOCK * at_end

    def scan(job: Job, band: Band) -> None:
        cursor = band.cursor[0]
        draw, grid = job.draws[cursor.draw], grid_of(job.settings[0], cursor)
        state, discards = job.states[draw.state], job.shaders[draw.shader].discards
        for number in range(u32(cursor.shapes)):
            shape = band.shapes[number]
            left, bottom, right, top = whole = box_of(shape)
            is_wide, row_top = right - left > _WORTH_A_SPAN, top
            while bottom <= top:  # A narrow shape is one box. A wide one goes row by row, in stretches.
                if is_wide:
                    row_top = min(bottom | BLOCK - 1, top)
                    left, right = row_span(shape, bottom & -BLOCK, whole.left, whole.right)
                    cursor.effort += max(right - left, 0)
                while left <= right:
                    end = min((left & -BLOCK) + STRETCH - 1, right)
                    scan_box(job, band, state, shape, Box(left, bottom, end, row_top), grid, discards)
                    left = end + 1
                bottom = row_top + 1

    return kernel(stage=True, variant=f"{samples}_{in_order}")(scan)
