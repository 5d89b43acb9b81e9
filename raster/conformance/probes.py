"""Finding a rasterizer's own choices by drawing. What drivers say about themselves is often wrong.

Each probe is a scene in white on black, and a function that reads its picture: (H, W) brightness in 0..1, with y up.
"""

import itertools
from collections.abc import Sequence

import numpy as np

from raster.conformance.case import box, case, draw, joined, quad
from raster.scene.values import Array

Positions = tuple[tuple[float, float], ...]

FINEST_BITS = 12  # A rasterizer that resolves as many is said not to snap.
_BITS = range(2, FINEST_BITS + 1)
_SAMPLE_GRID = 16  # Sample positions are read in sixteenths of a pixel, which is how hardware stores them.
_CELLS = range(-1, _SAMPLE_GRID)


class Unreadable(Exception):
    """No conforming rasterizer draws this picture."""


def read_tie_rule(picture: Array) -> str:
    """The square's sides run through the centres of the columns and rows 8 and 40."""
    lit = picture > 0.5
    if not lit[9:40, 9:40].any() or lit[42:].any() or lit[:, 42:].any():
        raise Unreadable("the square is not in the lower left, where it belongs")
    across = _included_edge({"left": lit[24, 8], "right": lit[24, 40]})
    return f"{across}-{_included_edge({'bottom': lit[8, 24], 'top': lit[40, 24]})}"


def _included_edge(edges: dict[str, bool]) -> str:
    included = [name for name, is_drawn in edges.items() if is_drawn]
    if len(included) != 1:
        how = "on both the {} and the {} edge" if included else "on neither the {} nor the {} edge"
        raise Unreadable(f"centres are drawn {how.format(*edges)}")
    return included[0]


def _slanted_quad(bits: int) -> list[Sequence[float]]:
    """Its left edge leans from one step left of a column of centres to three steps right of it, over 16 rows.

    If the rasterizer resolves that step, exactly the first four centres are covered. If it does not, the ends move,
    and the crossing with them, whichever way it rounds and whatever its fill rule is.
    """
    center, step = _column(bits) + 0.5, 2.0**-bits
    return quad((center - step, 2), (center + 2.5, 2), (center + 2.5, 18), (center + 3 * step, 18))


def _column(bits: int) -> int:
    return 4 * bits + 12


def read_subpixel_bits(picture: Array) -> int:
    """The lesser of the precisions in x and in y, up to `FINEST_BITS`."""
    lit, first_four = picture > 0.5, np.arange(16) < 4
    for bits in _BITS:
        if any((each[2:18, _column(bits)] != first_four).any() for each in (lit, lit.T)):
            if bits == _BITS[0]:
                raise Unreadable("edges are off by a quarter of a pixel or more")
            return bits - 1
    return FINEST_BITS


def _pixel(cell: int) -> int:
    return 3 * cell + 9


def _sample_cell(column: int, row: int) -> list[Sequence[float]]:
    """One sixteenth by one sixteenth of a pixel. Each cell is drawn in a pixel of its own."""
    left, bottom = (_pixel(cell) + cell / _SAMPLE_GRID for cell in (column, row))
    return box(left, bottom, left + 1 / _SAMPLE_GRID, bottom + 1 / _SAMPLE_GRID)


def read_sample_positions(picture: Array, tie_rule: str) -> Positions:
    """A lit cell has a sample on the corner that the fill rule includes. The positions are listed bottom up."""
    right, top = "right" in tie_rule, "top" in tie_rule
    found = tuple(
        ((column + right) / _SAMPLE_GRID, (row + top) / _SAMPLE_GRID)
        for row, column in itertools.product(_CELLS, repeat=2)
        if picture[_pixel(row), _pixel(column)] > 0.03
    )
    if not 1 <= len(found) <= 16:
        raise Unreadable(f"a pixel seems to have {len(found)} samples")
    return found


_QUADS = np.array(joined(map(_slanted_quad, _BITS)))

TIE_RULE = case(
    "probe-tie-rule", "3.6.1", "Of two opposite edges that run through centres, exactly one includes them.",
    draw(box(8.5, 8.5, 40.5, 40.5)),
)  # fmt: skip
SUBPIXEL_BITS = case(
    "probe-subpixel-bits", "6.2", "Ever finer slants show the grid to which vertices snap.",
    draw(_QUADS), draw(_QUADS[:, ::-1]),
)  # fmt: skip
SAMPLE_POSITIONS = case(
    "probe-sample-positions", "3.3.1", "Squares of a sixteenth of a pixel show where its samples lie.",
    draw(joined(itertools.starmap(_sample_cell, itertools.product(_CELLS, repeat=2)))), samples=4,
)  # fmt: skip
PROBES = (TIE_RULE, SUBPIXEL_BITS, SAMPLE_POSITIONS)
