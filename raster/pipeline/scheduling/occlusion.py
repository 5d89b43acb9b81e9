"""Occlusion culling: a group of 16 triangles is dropped if the depth buffer already hides its box.

The back faces of a closed mesh lie behind its front faces. So a band is drawn in two sweeps through its groups, and a
group of back faces waits for the second. The picture is that of drawing in order, since the depth test "less" leaves
the nearest sample in any order, and of two at one depth the lower id is kept.
"""

import numpy as np

from raster.pipeline.coverage import Box, Point, box_of, overlap
from raster.pipeline.depth_stencil import has_default_tests
from raster.pipeline.framebuffer import block_row, grid_of
from raster.pipeline.records import (
    BLOCK,
    BY_FACING,
    LANES,
    PIXEL,
    SECOND_SWEEP,
    Band,
    Bins,
    DrawCall,
    DrawState,
    Settings,
)
from raster.runtime.jit import kernel
from raster.runtime.lanes import (
    Lanes,
    Mask,
    as_type,
    bits_of,
    broadcast,
    first_lane,
    float_bits,
    largest,
    load,
    select,
    to_float,
)
from raster.runtime.pointers import prefetch
from raster.runtime.records import Array, Table, f32, i64

_WORTH_TWO_SWEEPS = 1024  # triangles in a draw
_LONGEST_SIDE = 256  # of a box, in pixels. Testing a larger one may cost more than drawing its triangles.
_ROUNDING = 2.0**-20  # more than the relative error of a depth plane's few operations


def choose_sweeps(draws: Table[DrawCall], states: Table[DrawState]) -> Array:
    """Back faces may wait only as long as the order does not matter. From the next draw on, everything waits."""
    is_default = np.array([has_default_tests(state) for state in states], bool)
    in_any_order = is_default[draws["state"]] & ~draws["is_forward"]
    is_plain = (states["cull"] == 0) & ~states["has_offset"]
    splits = in_any_order & is_plain[draws["state"]] & draws["is_filled"]
    splits &= draws["primitive_count"] >= _WORTH_TWO_SWEEPS
    is_after = np.logical_or.accumulate(np.logical_or.accumulate(splits) & ~in_any_order)
    return np.where(is_after, SECOND_SWEEP, splits * BY_FACING)


@kernel(inline=True)
def postpone(
    bins: Bins, group: int, corners: tuple[Point, Point, Point], area: Lanes, box: Box, is_drawn: Mask
) -> None:
    """Leave a group of unclipped back faces to the second sweep, with its box and a depth that no sample is below."""
    a, b, c = corners
    nearest, farthest = min(min(a.z, b.z), c.z), max(max(a.z, b.z), c.z)
    # A sliver's plane is steep, so its terms are large and cancel.
    thinness = to_float(box.right - box.left + 3) * to_float(box.top - box.bottom + 3) / abs(as_type(area, f32))
    nearest -= ((farthest - nearest) * thinness * (4 * PIXEL * PIXEL) + 1.0) * _ROUNDING
    whole = bins.boxes[group]
    whole.left, whole.bottom = _lowest(box.left, is_drawn), _lowest(box.bottom, is_drawn)
    whole.right, whole.top = -_lowest(-box.right, is_drawn), -_lowest(-box.top, is_drawn)
    if max(whole.right - whole.left, whole.top - whole.bottom) < _LONGEST_SIDE:
        bins.nearest[group] = _lowest(float_bits(max(nearest, 0.0)), is_drawn)


@kernel(inline=True)
def _lowest(numbers: Lanes, among: Mask) -> int:
    return -largest(select(among, -numbers, -(1 << 30)))


@kernel(inline=True)
def in_sweep(settings: Settings, band: Band, bins: Bins, row: int, groups: int) -> int:
    """Of a row of 16 groups, given as bits, those that the band's current sweep has to draw."""
    nearest = load(bins.nearest, row)
    if not band.cursor[0].is_second_sweep:
        return groups & bits_of(nearest == 0)
    groups, boxed = groups & bits_of(nearest != 0), groups & bits_of(nearest > 0)
    for line in range(4):
        prefetch(bins.boxes, (row + 1) * LANES + 4 * line)
    while boxed:
        if _is_hidden(settings, band, bins, row * LANES + first_lane(boxed)):
            groups ^= boxed & -boxed
        boxed &= boxed - 1
    return groups


@kernel(inline=True)
def _is_hidden(settings: Settings, band: Band, bins: Bins, group: int) -> bool:
    """Whether every depth in the band's part of a postponed group's box is nearer than the group."""
    cursor, grid = band.cursor[0], grid_of(settings, band.cursor[0])
    whole = Box(0, i64(cursor.first_row), settings.width - 1, i64(cursor.last_row))
    left, bottom, right, top = overlap(box_of(bins.boxes[group]), whole)
    for x in range(left & -BLOCK, right + 1, BLOCK):
        first, end, farthest = block_row(grid, x, bottom), block_row(grid, x, top) + 1, broadcast(0.0)
        for row in range(first * settings.samples, end * settings.samples):
            farthest = max(farthest, load(band.depth, row))
        if bits_of(float_bits(farthest) >= bins.nearest[group]):
            return False
    return True
