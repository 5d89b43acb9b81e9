"""Whether a figure covers a sample: certainly, certainly not, or depending on the world."""

import numpy as np

from raster.diff.verdict.records import ABSENT, FREE, PRESENT, Figure
from raster.diff.verdict.tolerances import LINE_END, LINE_SHIFT, hashed, stray
from raster.pipeline.inspection import PIXEL, Settings
from raster.runtime.jit import kernel
from raster.runtime.lanes import Lanes, Mask, broadcast, select

OUTSIDE, INSIDE, DOUBTFUL = range(3)
_NUDGE = 1e-4  # pixels: enough to break a tie, and far less than a subpixel


@kernel(inline=True)
def classify(figure: Figure, x: float, y: float) -> int:
    """Where the sample at (x, y) lies, for a polygon whose corners may move, or a strip that stays in place."""
    if figure.is_strip:
        return _classify_strip(figure, x, y, 0.0)
    may_be_left = may_be_right = is_left = is_right = True
    for here in range(figure.corners):
        there = here + 1 if here + 1 < figure.corners else 0
        ax, ay, bx, by = figure.x[here] - x, figure.y[here] - y, figure.x[there] - x, figure.y[there] - y
        side = ax * by - ay * bx
        doubt = figure.reach * (abs(ax) + abs(ay) + abs(bx) + abs(by) + 2 * figure.reach)
        may_be_left, may_be_right = may_be_left and side >= -doubt, may_be_right and side <= doubt
        is_left, is_right = is_left and side > doubt, is_right and side < -doubt
    if is_left or is_right:
        return DOUBTFUL if figure.is_optional else INSIDE
    return DOUBTFUL if may_be_left or may_be_right else OUTSIDE


@kernel(inline=True)
def may_shift_here(figure: Figure, x: float, y: float) -> bool:
    """Would shifting this line sideways by a pixel add or remove the pixel at (x, y)?"""
    return figure.is_strip and _classify_strip(figure, x, y, LINE_SHIFT) == DOUBTFUL


@kernel(inline=True)
def is_steep(figure: Figure) -> bool:
    return abs(figure.y[1] - figure.y[0]) > abs(figure.x[1] - figure.x[0])


@kernel(inline=True)
def strip_place(figure: Figure, x: float, y: float) -> tuple[float, float]:
    """How far a pixel lies inside the line's nearer end, along the major axis; and off its middle, along the other."""
    along, across = (figure.y, figure.x) if is_steep(figure) else (figure.x, figure.y)
    u, v = (y, x) if is_steep(figure) else (x, y)
    slope = (across[1] - across[0]) / (along[1] - along[0]) if along[1] != along[0] else 0.0
    return min(u - min(along[0], along[1]), max(along[0], along[1]) - u), v - across[0] - slope * (u - along[0])


@kernel(inline=True)
def is_within_width(figure: Figure, off: float) -> bool:
    """Is a pixel this far off the line's middle part of it? A tie goes down or left, but up for a rising level line."""
    rises = (figure.x[1] - figure.x[0]) * (figure.y[1] - figure.y[0]) > 0 and not is_steep(figure)
    return -figure.half_width < (off if rises else -off) <= figure.half_width


@kernel(inline=True)
def end_zone(figure: Figure) -> float:
    """How near an end a pixel is in doubt. On a diagonal either axis may be the major one, and the ends differ."""
    slant = abs(abs(figure.x[1] - figure.x[0]) - abs(figure.y[1] - figure.y[0]))
    return LINE_END + (figure.half_width - 0.5) * (slant <= 2 * figure.reach)


@kernel(inline=True)
def _classify_strip(figure: Figure, x: float, y: float, shift: float) -> int:
    """Between its ends, a line that is not shifted is in no doubt: it has exactly its width in each column."""
    inwards, off = strip_place(figure, x, y)
    if inwards > end_zone(figure) and shift == 0:
        return (DOUBTFUL if figure.is_optional else INSIDE) if is_within_width(figure, off) else OUTSIDE
    side = min(2 * figure.reach * (1 + max(-inwards, 0.0) / figure.height), 1.0)
    side += shift * (1 if inwards > end_zone(figure) else 2)
    if inwards < -end_zone(figure) or abs(off) > figure.half_width + side:
        return OUTSIDE
    is_sure = inwards > end_zone(figure) and abs(off) < figure.half_width - side and not figure.is_optional
    return INSIDE if is_sure else DOUBTFUL


@kernel(inline=True)
def winding(figure: Figure, settings: Settings, x: float, y: float, worlds: Lanes, moves: bool) -> Lanes:
    """In each world: 1 if the polygon goes round the sample counter-clockwise, -1 if clockwise, else 0.

    An edge's sign depends on its two corners alone, so neighbours agree about it in every world.
    """
    turns = broadcast(0)
    ax, ay = _corner(figure, settings, figure.corners - 1, x, y, worlds, moves)
    for corner in range(figure.corners):
        bx, by = _corner(figure, settings, corner, x, y, worlds, moves)
        side = ax * by - ay * bx
        turns += select((ay <= 0.0) & (by > 0.0) & (side > 0.0), 1, 0)
        turns -= select((by <= 0.0) & (ay > 0.0) & (side < 0.0), 1, 0)
        ax, ay = bx, by
    return turns


@kernel(inline=True)
def _corner(
    figure: Figure, settings: Settings, corner: int, x: float, y: float, worlds: Lanes, moves: bool
) -> tuple[Lanes, Lanes]:
    """A corner as seen from the sample: moved at random, or else snapped as the reference snaps it."""
    if moves:
        key, reach = figure.keys[corner], figure.reach
        return stray(key, worlds) * reach + (figure.x[corner] - x), stray(~key, worlds) * reach + (figure.y[corner] - y)
    step = settings.snap_step / PIXEL
    snapped_x, snapped_y = np.rint(figure.x[corner] / step) * step, np.rint(figure.y[corner] / step) * step
    return broadcast(snapped_x - x - _NUDGE * settings.fill_x), broadcast(snapped_y - y - _NUDGE**2 * settings.fill_y)


@kernel(inline=True)
def strip_covers(figure: Figure, x: float, y: float, worlds: Lanes, moves: bool, shifts: bool) -> Mask:
    """In which worlds an aliased line has the pixel at (x, y)."""
    place = _classify_strip(figure, x, y, 0.0)
    is_shifted = shifts and figure.shift == FREE and may_shift_here(figure, x, y)
    if figure.shift in (PRESENT, ABSENT):
        return broadcast(figure.shift) == PRESENT
    if is_shifted or (moves and place == DOUBTFUL):
        return sometimes(figure, worlds)
    inwards, off = strip_place(figure, x, y)
    is_on_line = inwards >= 0 and is_within_width(figure, off) and not figure.is_optional
    return broadcast(int(is_on_line)) == 1


@kernel(inline=True)
def sometimes(figure: Figure, worlds: Lanes) -> Mask:
    """Some of the worlds. They range from sparse to dense, so that any one of many lines can be the only one there."""
    return hashed(figure.depth_key + figure.id, worlds) < hashed(0, worlds)
