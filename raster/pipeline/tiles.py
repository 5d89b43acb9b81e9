"""Coarse rasterization: finding the blocks that a set-up primitive may cover.

Rasterization is hierarchical. A primitive's box is split into tiles of 4x4 blocks. Here each block of 16 tiles is
tested against the edges as a whole, and scan.py then tests the pixels of the blocks that are left. Neither loop depends
on the size of one primitive, which the processor could not predict.
"""

from raster.pipeline.coverage import Box, Edge, box_of, edge_at, row_span
from raster.pipeline.depth_stencil import has_default_tests
from raster.pipeline.framebuffer import block_row, grid_of
from raster.pipeline.records import BLOCK, LANES, PIXEL, TILE, TILE_BATCH, Band, Job, Settings, SetupPrimitive, Tiles
from raster.pipeline.scan import scan_any, scan_opaque
from raster.runtime.dispatch import on_demand
from raster.runtime.jit import kernel
from raster.runtime.lanes import (
    Lanes,
    bits_of,
    broadcast,
    lane_numbers,
    largest,
    load,
    load_one,
    load_run,
    opaque,
    select,
    store,
    to_float,
)
from raster.runtime.records import Array, i64, u32
from raster.runtime.transposes import load_records

_Edges = tuple[Lanes, Lanes, Lanes]  # a number for each edge function
_WORTH_A_SPAN = 4 * TILE  # pixels; in a narrower box, trying every tile is faster


@on_demand
def scan_tiles(job: Job, band: Band, samples: int) -> None:
    """Cover each set-up primitive with tiles, and scan the blocks in them that it may touch."""
    cursor, listed, number = band.cursor[0], band.scratch[0].tile_list, 0
    draw = job.draws[cursor.draw]
    while number < cursor.setups:
        count = 0
        while number < cursor.setups and count < TILE_BATCH:
            count = _list_tiles(listed, count, band.setups[u32(number)], number)
            number += 1
        cursor.cost += count * TILE * TILE
        for first in range(0, count, LANES):
            _prepare_tiles(job, band, first, min(count - first, LANES), samples)
            if draw.is_forward or not has_default_tests(job.states[draw.state]):
                scan_any(job, band, samples)
            else:
                scan_opaque(job, band, samples)


@kernel(inline=True)
def _list_tiles(listed: Array, count: int, setup: SetupPrimitive, number: int) -> int:
    left, bottom, right, top = whole = box_of(setup)
    y = bottom & -BLOCK
    while y <= top:
        if whole.right - whole.left > _WORTH_A_SPAN:
            left, right = row_span(setup, y, whole.left, whole.right)
        x = left & -BLOCK
        while x <= right:
            listed[0, u32(count)], listed[1, u32(count)], listed[2, u32(count)] = number, x, y
            count, x = count + 1, x + TILE
        y += TILE
    return count


@kernel(inline=True)
def _prepare_tiles(job: Job, band: Band, first: int, count: int, samples: int) -> None:
    """Fill `scratch.tiles` with `count` tiles of the list, one to a lane."""
    settings, cursor, listed, tiles = job.settings[0], band.cursor[0], band.scratch[0].tile_list, band.scratch[0].tiles
    is_listed, row = lane_numbers() < count, i64(listed.shape[1])
    numbers = select(is_listed, load_run(listed, first), listed[0, first])
    x, y = load_run(listed, row + first), load_run(listed, 2 * row + first)
    left, bottom, right, top, c, a, b, _, plane_x, plane_y, _, _, _, _ = load_records(band.setups, numbers)
    store(tiles.setups, 0, numbers)
    store(tiles.left, 0, x)
    store(tiles.bottom, 0, y)
    cursor.left, cursor.right = min(cursor.left, -largest(-left)), max(cursor.right, largest(right))
    highest = (
        _first_block(tiles, settings, samples, 0, Edge(a[0], b[0], c[0]), x, y),
        _first_block(tiles, settings, samples, 1, Edge(a[1], b[1], c[1]), x, y),
        _first_block(tiles, settings, samples, 2, Edge(a[2], b[2], c[2]), x, y),
    )

    box, grid = Box(left - x, bottom - y, select(is_listed, right - x, -1), top - y), grid_of(settings, cursor)
    is_covered = (max(box.left, box.bottom) <= 0) & (min(box.right, box.top) >= TILE - 1)
    for edge in range(3):  # trivial accept: the function cannot fall to zero within the tile
        is_covered &= highest[edge] >= (abs(a[edge]) + abs(b[edge])) * (TILE + 1)
    store(tiles.is_covered, 0, select(is_covered, 1, 0))
    store(tiles.rows, 0, block_row(grid, x, y) * samples)
    if bits_of(~is_covered):
        _put_shortfall(tiles, count, samples)
        _find_blocks(tiles, box, highest, (a, b), (to_float(x) - plane_x, to_float(y) - plane_y), grid[1], samples)


@kernel(inline=True)
def _find_blocks(
    tiles: Tiles,
    box: Box,
    highest: _Edges,
    slopes: tuple[_Edges, _Edges],
    corner: tuple[Lanes, Lanes],
    blocks_up: int,
    samples: int,
) -> None:
    """Step through the tiles' blocks together. `box` is the primitive's, from the tile's corner."""
    rows, touched, lines = load(tiles.rows, 0), broadcast(0), min(largest(box.top) // BLOCK + 1, BLOCK)
    for line in range(BLOCK):
        store(tiles.in_lines, line, _fields(box.bottom - line * BLOCK, box.top - line * BLOCK, BLOCK))
    for column in range(min(largest(box.right) // BLOCK + 1, BLOCK)):
        edges, x, y = highest, corner[0] + column * BLOCK, corner[1]
        in_columns = _fields(box.left - column * BLOCK, box.right - column * BLOCK, 1) * 0x1111
        for line in range(lines):
            block, in_box = column * BLOCK + line, in_columns & load(tiles.in_lines, line)
            store(tiles.in_box, block, in_box)
            store(tiles.rows, block, rows + (column * blocks_up + line) * samples)
            store(tiles.x, block, x)
            store(tiles.y, block, y)
            for edge in range(3):
                store(tiles.highest, edge * LANES + block, edges[edge])
            # Several numbers are all at least zero if none of them has its sign bit set.
            is_touched = (edges[0] | edges[1] | edges[2] >= 0) & (in_box != 0)
            touched = select(is_touched, touched | 1 << block, touched)
            edges, y = _next_block(edges, slopes[1]), y + BLOCK
        highest = _next_block(highest, slopes[0])
    store(tiles.touched, 0, touched)


@kernel(inline=True)
def _first_block(
    tiles: Tiles, settings: Settings, samples: int, edge: int, function: Edge, x: Lanes, y: Lanes
) -> Lanes:
    """An edge function's highest value in a tile's first block. It lies at a corner: the trivial reject corner."""
    highest = broadcast(-(1 << 31))
    for sample in range(samples):
        value = edge_at(function, x * PIXEL + settings.sample_x[sample], y * PIXEL + settings.sample_y[sample])
        store(tiles.first_shortfall, 3 * sample + edge, value)
        highest = max(highest, value)
    highest += (BLOCK - 1) * (max(function.a, 0) + max(function.b, 0))
    for sample in range(samples):
        store(tiles.first_shortfall, 3 * sample + edge, highest - load(tiles.first_shortfall, 3 * sample + edge))
    for bit in range(4):
        store(tiles.increments, 4 * edge + bit, (function.a if bit < 2 else function.b) << (bit & 1))
    return highest


@kernel(inline=True)
def _next_block(edges: _Edges, slopes: _Edges) -> _Edges:
    return edges[0] + slopes[0] * BLOCK, edges[1] + slopes[1] * BLOCK, edges[2] + slopes[2] * BLOCK


@kernel(inline=True)
def _put_shortfall(tiles: Tiles, count: int, samples: int) -> None:
    """Each bit of a lane's number stands for a step to the right or up. Masked additions are faster than products."""
    numbers = opaque(lane_numbers())  # Constant masks would be turned into shuffles.
    for tile in range(u32(count)):
        for edge in range(3):
            first = shortfall = broadcast(tiles.first_shortfall[edge, tile])
            for bit in range(4):
                increment = load_one(tiles.increments, (4 * edge + bit) * LANES + tile)
                shortfall = select(numbers & 1 << bit != 0, shortfall - increment, shortfall)
            for row in range(edge, 3 * samples, 3):
                store(tiles.shortfall, row * LANES + tile, shortfall - first + tiles.first_shortfall[row, tile])


@kernel(inline=True)
def _fields(first: Lanes, last: Lanes, width: int) -> Lanes:
    """Of four fields of `width` bits, those from `first` to `last` are set."""
    every = (1 << BLOCK * width) - 1
    return every << min(max(first, 0), BLOCK) * width & every >> min(max(BLOCK - 1 - last, 0), BLOCK) * width
