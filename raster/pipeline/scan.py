"""Fine rasterization: the samples that a primitive covers in each block that tiles.py has found, and their depths."""

import numpy as np

from raster.pipeline.coverage import block_pixels
from raster.pipeline.depth_stencil import has_default_tests, test_samples
from raster.pipeline.fragments import enqueue
from raster.pipeline.records import BLOCK, LANES, MAX_SAMPLES, Band, DrawState, Job
from raster.pipeline.setup import depth_at
from raster.runtime.dispatch import on_demand
from raster.runtime.jit import kernel
from raster.runtime.lanes import bits_of, broadcast, first_lane, load, mask_of, store, to_float
from raster.runtime.pointers import array_at
from raster.runtime.records import f32, u32

_CENTRE = f32(0.5)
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
    """The common tests get a loop of their own, which then holds no branch."""
    state = job.states[job.draws[band.cursor[0].draw].state]
    if has_default_tests(state):
        _scan_blocks(job, band, state, True, samples, mode)
    else:
        _scan_blocks(job, band, state, False, samples, mode)


@kernel(inline=True)
def _scan_blocks(job: Job, band: Band, state: DrawState, is_default: bool, samples: int, mode: int) -> None:
    """The touched blocks of four tiles are the bits of one word."""
    words = array_at(band.scratch[0].tiles.touched.ctypes.data, LANES // 4, np.int64)
    for word in range(len(words)):
        blocks = words[word]
        while blocks:
            tile, block = u32(4 * word + (first_lane(blocks) >> 4)), u32(first_lane(blocks) & LANES - 1)
            _scan_block(job, band, state, tile, block, is_default, samples, mode)
            blocks &= blocks - 1


@kernel(inline=True)
def _scan_block(
    job: Job, band: Band, state: DrawState, tile: int, block: int, is_default: bool, samples: int, mode: int
) -> None:
    settings, cursor, scratch, tiles = job.settings[0], band.cursor[0], band.scratch[0], band.scratch[0].tiles
    setup, row, in_box = band.setups[tiles.setups[tile]], tiles.rows[block, tile], mask_of(tiles.in_box[block, tile])
    highest = tiles.highest[0, block, tile], tiles.highest[1, block, tile], tiles.highest[2, block, tile]
    (across, up), x, y, id, anything = block_pixels(), tiles.x[block, tile], tiles.y[block, tile], setup.id, 0
    for sample in range(samples):
        signs = broadcast(0)
        for edge in range(3):
            signs |= load(tiles.excess, 3 * (samples * tile + sample) + edge) + highest[edge]
        covered, offset = in_box & (signs >= 0), settings.sample_offsets[sample]
        right, above = (_CENTRE, _CENTRE) if samples == 1 else (offset[0], offset[1])
        depth = depth_at(setup, to_float(across) + right + x, to_float(up) + above + y)
        if mode == _LATE_TESTS:
            store(scratch.queue_depths, cursor.queued * MAX_SAMPLES + sample, depth)
        else:
            covered = test_samples(band, state, is_default, row + sample, covered, depth, id)
        if mode != _DEFERRED:
            scratch.queue_coverage[u32(cursor.queued), sample] = bits_of(covered)
            anything |= bits_of(covered)
    if anything:
        left, bottom = tiles.left[tile] + block // BLOCK * BLOCK, tiles.bottom[tile] + block % BLOCK * BLOCK
        enqueue(job, band, left, bottom, row, broadcast(id))
