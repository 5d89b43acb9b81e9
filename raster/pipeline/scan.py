"""Fine rasterization: the samples that a primitive covers in each block that tiles.py has found, and their depths."""

from typing import NamedTuple

import numpy as np

from raster.pipeline.coverage import block_pixels
from raster.pipeline.depth_stencil import has_default_tests, test_samples
from raster.pipeline.fragments import shade_fragments
from raster.pipeline.framebuffer import grid_of
from raster.pipeline.records import BLOCK, BY_FACING, LANES, QUEUE_BLOCKS, Band, DrawState, Job, Queue, Settings
from raster.pipeline.setup import depth_at, plane_of
from raster.runtime.dispatch import on_demand
from raster.runtime.jit import kernel
from raster.runtime.lanes import Lanes, Mask, bits_of, broadcast, first_lane, load, load_one, mask_of, store, to_float
from raster.runtime.pointers import array_at
from raster.runtime.records import f32, i64, u32

_CENTRE = f32(0.5)
_WORD = 4  # tiles, whose touched blocks are the bits of one word
# What happens to covered samples: they are tested; tested and queued; or queued, and tested after the shader has run.
_DEFERRED, _EARLY_TESTS, _LATE_TESTS = range(3)


class _Rules(NamedTuple):
    settings: Settings
    state: DrawState
    has_default_tests: bool
    is_postponed: bool  # see scheduling/occlusion.py
    samples: int
    mode: int


@on_demand
def scan_opaque(job: Job, band: Band, samples: int) -> None:
    """The common case, whose loops hold no other branch: deferred shading, with the default tests."""
    _scan(job, band, samples, _DEFERRED, True)


@on_demand
def scan_any(job: Job, band: Band, samples: int) -> None:
    draw = job.draws[band.cursor[0].draw]
    mode = (_LATE_TESTS if job.shaders[draw.shader].discards else _EARLY_TESTS) if draw.is_forward else _DEFERRED
    _scan(job, band, samples, mode, has_default_tests(job.states[draw.state]))


@kernel(inline=True)
def _scan(job: Job, band: Band, samples: int, mode: int, is_default: bool) -> None:
    """Update the depth, stencil and visibility buffers. A forward draw's blocks go on to the fragment stage."""
    draw, tiles, queued = job.draws[band.cursor[0].draw], band.scratch[0].tiles, 0
    is_postponed = band.cursor[0].is_second_sweep and draw.sweep == BY_FACING
    rules = _Rules(job.settings[0], job.states[draw.state], is_default, is_postponed, samples, mode)
    words = array_at(tiles.touched.ctypes.data, LANES // _WORD, np.int64)
    covered = bits_of(load(tiles.is_covered, 0) != 0)
    for word in range(len(words)):
        blocks, first = words[word], _WORD * word
        if covered >> first & 0b1111 == 0b1111:  # trivial accept
            blocks = 0
            for tile in range(first, first + _WORD):
                queued = _scan_covered_tile(band, rules, u32(tile), queued)
        while blocks:
            tile, block = u32(first + (first_lane(blocks) >> 4)), u32(first_lane(blocks) & LANES - 1)
            queued, blocks = _scan_block(band, rules, tile, block, queued), blocks & blocks - 1
        if queued > (QUEUE_BLOCKS - _WORD * LANES - 1 if word + 1 < len(words) else 0):  # Leave room for a word.
            shade_fragments(job, band, queued, draw)
            queued = 0


@kernel(inline=True)
def _scan_block(band: Band, rules: _Rules, tile: int, block: int, queued: int) -> int:
    tiles, coverage = band.scratch[0].tiles, 0
    setup, row, in_box = band.setups[tiles.setups[tile]], tiles.rows[block, tile], mask_of(tiles.in_box[block, tile])
    plane, x, y, id = plane_of(setup), tiles.x[block, tile], tiles.y[block, tile], setup.id
    for sample in range(rules.samples):
        covered = in_box
        for edge in range(3):
            covered &= load(tiles.shortfall, (3 * sample + edge) * LANES + tile) <= load_one(
                tiles.highest, (edge * LANES + block) * LANES + tile
            )
        across, up = _sample_positions(rules, sample)
        depth = depth_at(plane, across + x, up + y)
        coverage |= _test(band, rules, i64(row), sample, covered, depth, id, queued)
    return _enqueue(band.scratch[0].queue, rules, i64(row), id, coverage, queued)


@kernel(inline=True)
def _scan_covered_tile(band: Band, rules: _Rules, tile: int, queued: int) -> int:
    """The same for the 16 blocks of a tile that lies wholly within its primitive, and so needs no edge functions."""
    tiles = band.scratch[0].tiles
    setup, step = band.setups[tiles.setups[tile]], grid_of(rules.settings, band.cursor[0])[1] * rules.samples
    plane, id, first_row = plane_of(setup), setup.id, i64(tiles.rows[0, tile])
    x, bottom = broadcast(f32(tiles.left[tile]) - plane.x), broadcast(f32(tiles.bottom[tile]) - plane.y)
    for column in range(BLOCK):
        for line in range(BLOCK):
            row, y, coverage = first_row + column * step + line * rules.samples, bottom + line * BLOCK, 0
            for sample in range(rules.samples):
                across, up = _sample_positions(rules, sample)
                depth = depth_at(plane, across + x, up + y)
                coverage |= _test(band, rules, row, sample, mask_of(-1), depth, id, queued)
            queued = _enqueue(band.scratch[0].queue, rules, row, id, coverage, queued)
        x += BLOCK
    return queued


@kernel(inline=True)
def _sample_positions(rules: _Rules, sample: int) -> tuple[Lanes, Lanes]:
    """From a block's corner, in pixels."""
    (across, up), offset = block_pixels(), rules.settings.sample_offsets[sample]
    right, above = (_CENTRE, _CENTRE) if rules.samples == 1 else (offset[0], offset[1])
    return to_float(across) + right, to_float(up) + above


@kernel(inline=True)
def _test(band: Band, rules: _Rules, row: int, sample: int, covered: Mask, depth: Lanes, id: int, queued: int) -> int:
    """Test one sample of each pixel, or keep its depth for later. Returns its bits of `Queue.coverage`."""
    if rules.mode == _LATE_TESTS:
        store(band.scratch[0].queue.depths, queued * rules.samples + sample, depth)
    else:
        state, is_default, is_postponed = rules.state, rules.has_default_tests, rules.is_postponed
        covered = test_samples(band, state, is_default, is_postponed, row + sample, covered, depth, id)
    return bits_of(covered) << sample * LANES


@kernel(inline=True)
def _enqueue(queue: Queue, rules: _Rules, row: int, id: int, coverage: int, queued: int) -> int:
    if rules.mode == _DEFERRED:
        return 0
    store(queue.ids, queued, id)
    queue.rows[u32(queued)], queue.coverage[u32(queued)] = row, coverage
    return queued + (coverage != 0)
