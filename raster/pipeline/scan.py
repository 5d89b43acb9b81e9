"""Scan conversion: visiting a set-up primitive's blocks, to find the samples that it covers and their depths."""

from raster.pipeline.coverage import TILE_WIDTH, Box, block_pixels, box_of, edge_increments, edges_at, row_span
from raster.pipeline.depth_stencil import has_default_tests, test_samples
from raster.pipeline.fragments import enqueue
from raster.pipeline.framebuffer import block_row, grid_of
from raster.pipeline.records import BLOCK, MAX_SAMPLES, PIXEL, Band, DrawState, Job, SetupPrimitive
from raster.pipeline.setup import depth_at
from raster.runtime.dispatch import on_demand
from raster.runtime.jit import kernel
from raster.runtime.lanes import bits_of, broadcast, store, to_float
from raster.runtime.records import u32

_WORTH_A_SPAN = 6 * BLOCK  # pixels; in a narrower box, trying every block is faster
# What happens to covered samples: they are tested; tested and queued; or queued, and tested after the shader has run.
_DEFERRED, _EARLY_TESTS, _LATE_TESTS = range(3)


@on_demand
def scan_deferred(job: Job, band: Band, samples: int) -> None:
    """Fill the depth, stencil and visibility buffers. Nothing is shaded yet."""
    _scan(job, band, samples, _DEFERRED)


@on_demand
def scan_forward(job: Job, band: Band, samples: int) -> None:
    """Also queue each covered block for the fragment shader."""
    discards = job.shaders[job.draws[band.cursor[0].draw].shader].discards
    _scan(job, band, samples, _LATE_TESTS if discards else _EARLY_TESTS)


@kernel(inline=True)
def _scan(job: Job, band: Band, samples: int, mode: int) -> None:
    cursor = band.cursor[0]
    state, grid = job.states[job.draws[cursor.draw].state], grid_of(job.settings[0], cursor)
    for number in range(u32(cursor.setups)):
        setup = band.setups[number]
        left, bottom, right, top = whole = box_of(setup)
        is_wide, row_top = right - left > _WORTH_A_SPAN, top
        while bottom <= top:  # A narrow primitive is one box. A wide one goes row by row, in tiles.
            if is_wide:
                row_top = min(bottom | BLOCK - 1, top)
                left, right = row_span(setup, bottom & -BLOCK, whole.left, whole.right)
                cursor.cost += max(right - left, 0)
            while left <= right:
                end = min((left & -BLOCK) + TILE_WIDTH - 1, right)
                _scan_box(job, band, state, setup, Box(left, bottom, end, row_top), grid, samples, mode)
                left = end + 1
            bottom = row_top + 1


@kernel(inline=True)
def _scan_box(
    job: Job, band: Band, state: DrawState, setup: SetupPrimitive, box: Box, grid: tuple[int, int], samples: int,
    mode: int,
) -> None:  # fmt: skip
    """Every block of a box. One flat loop instead of two nested ones avoids a branch misprediction per row."""
    settings, cursor, scratch = job.settings[0], band.cursor[0], band.scratch[0]
    id, is_default = setup.id, has_default_tests(state)
    x, y = left, bottom = box.left & -BLOCK, box.bottom & -BLOCK
    for sample in range(samples):
        edges = edges_at(setup, left * PIXEL + settings.sample_x[sample], bottom * PIXEL + settings.sample_y[sample])
        scratch.edges[sample, 0], scratch.edges[sample, 1], scratch.edges[sample, 2] = edges
    across, up = block_pixels()
    while y <= box.top:
        column, line, row = across + x, up + y, block_row(grid, x, y) * samples
        in_box = (column - box.left) | (box.right - column) | (line - box.bottom) | (box.top - line)
        first, second, third = edge_increments(setup, column - left, line - bottom)
        anything = 0
        for sample in range(samples):
            at_corner, offset = scratch.edges[sample], settings.sample_offsets[sample]
            # Four numbers are all at least zero if none of them has its sign bit set.
            covered = in_box | (first + at_corner[0]) | (second + at_corner[1]) | (third + at_corner[2]) >= 0
            depth = depth_at(setup, to_float(column) + offset[0], to_float(line) + offset[1])
            if mode == _LATE_TESTS:
                store(scratch.queue_depths, cursor.queued * MAX_SAMPLES + sample, depth)
            else:
                covered = test_samples(band, state, is_default, row + sample, covered, depth, id)
            if mode != _DEFERRED:
                scratch.queue_coverage[u32(cursor.queued), sample] = bits_of(covered)
                anything |= bits_of(covered)
        if anything:
            enqueue(job, band, x, y, row, broadcast(id))
        at_end = x + BLOCK > box.right
        x, y = left if at_end else x + BLOCK, y + BLOCK * at_end
