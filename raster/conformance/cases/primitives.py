"""Strips, fans, lines and points."""

import math
from collections.abc import Iterator

import numpy as np

from raster.conformance.case import Case, box, case, draw, draw_clip, joined, scatter
from raster.conformance.colors import BLUE, GREEN, GREY, RAINBOW, RED, YELLOW

_ZIGZAG = [(4, 50), (7, 12), (20, 58), (26, 6), (38, 47), (45, 15), (60, 55)]
_PENTAGON = [(10.3, 8.4), (52.6, 5.7), (59.2, 38.3), (31.7, 58.6), (4.4, 40.2)]


def strips() -> Iterator[Case]:
    yield case(
        "strip-triangles", "2.6.1", "Each further vertex of a strip makes a triangle with the two before it.",
        draw(_ZIGZAG, RAINBOW, "triangle_strip"),
    )  # fmt: skip
    yield case(
        "strip-winding", "2.6.1", "Every second triangle of a strip is turned round, so that all face one way.",
        draw(_ZIGZAG, GREEN, "triangle_strip", cull="back"),
    )  # fmt: skip
    yield case(
        "strip-fan", "2.6.1", "Each further vertex of a fan makes a triangle with the one before it and the first.",
        draw([(30, 28), *_PENTAGON], (*RAINBOW, YELLOW), "triangle_fan"),
    )  # fmt: skip
    yield case(
        "strip-restart", "2.8", "The index -1 ends a strip, and the next one starts afresh.",
        draw(_ZIGZAG, BLUE, "triangle_strip", indices=[0, 1, 2, -1, 3, 4, 5, 6]),
    )  # fmt: skip


def lines_and_points() -> Iterator[Case]:
    rays = [(math.cos(angle), math.sin(angle)) for angle in (0.21 + turn * math.pi / 8 for turn in range(16))]
    star = joined([(32.2 + 9 * x, 31.7 + 9 * y), (32.2 + 28 * x, 31.7 + 28 * y)] for x, y in rays)
    yield case(
        "line-directions", "3.5.1", "A line has one pixel in each column, or in each row if it is steep.",
        draw(star, mode="lines"),
    )  # fmt: skip
    # The boxes hide the ends, where a rasterizer has a choice.
    joints = [2.5, 12.5, 19.25, 27.75, 36, 44.5, 61.5]
    level, steep = [(x, 20.5) for x in joints], [(40.5, y) for y in joints]
    ends = draw(joined(box(x - 2, y - 2, x + 3, y + 3) for x, y in ((2, 20), (61, 20), (40, 2), (40, 61))), BLUE)
    crossing = draw(box(40, 20, 41, 21), (0.8, 0.8, 0.8, 1))
    yield case(
        "line-joints", "3.5.1", "Where a strip goes on in one direction, the pixel at a joint is drawn exactly once.",
        *(draw(path, GREY, "line_strip", blend="additive") for path in (level, steep)),
        ends, shows=[draw(box(2, 20, 62, 21) + box(40, 2, 41, 62), GREY), crossing, ends],
    )  # fmt: skip
    yield case(
        "line-loop", "2.6.1", "A loop joins each vertex to the next, and the last to the first.",
        draw(_PENTAGON, YELLOW, "line_loop"),
    )  # fmt: skip
    yield case(
        "line-colors", "3.5.1", "Colours along a line are perspective-correct.",
        draw([(3.3, 10.4, 0, 1), (60.6, 25.2, 0, 4), (20.7, 60.3, 0, 3), (9.2, 20.6, 0, 1)], (RED, BLUE), "lines"),
    )  # fmt: skip
    yield case(
        "line-clipped", "2.19", "A line is clipped at the near and far planes.",
        draw([(3.3, 10.4, -2), (60.6, 45.2, 2)], GREEN, "lines"),
    )  # fmt: skip
    yield case(
        "line-behind", "2.19", "A line with an end behind the eye is drawn up to the near plane.",
        draw_clip([(-1.5, 0.7, 1, 3), (0.2, -1.5, -3, -1), (1.1, 1.5, -3, -1), (0.9, -1.6, 1, 3)], YELLOW, "lines"),
    )  # fmt: skip
    # In a picture of 256x256. Some pass beyond its sides, since clipping gives them new ends.
    lanes = np.array([[(-3, 1.7 * n - 20), (62, 1.7 * n + 15)] for n in range(40)]) + scatter(80).reshape(-1, 2, 2) * (
        4,
        0.4,
    )
    yield case(
        "line-continuity", "3.5.1", "Wherever its ends lie, a line has no gap, and no two pixels in one column.",
        draw(joined(lanes), mode="lines"), size=(256, 256),
    )  # fmt: skip
    yield case(
        "line-wide", "3.5.2", "A line of width 5 has five pixels in each column, or in each row if it is steep.",
        draw([(6.3, 8.4), (57.6, 24.2), (12.7, 22.3), (30.2, 58.6)], YELLOW, "lines", line_width=5),
    )  # fmt: skip
    yield case(
        "line-polygon-mode", "3.6.3", "In the polygon mode line, a triangle is its three edges.",
        draw(_PENTAGON[::2], GREEN, polygon_mode="line"),
    )  # fmt: skip
    yield case(
        "point-pixels", "3.4.1", "A point of size 1 covers the pixel in which it lies.",
        draw(4 + 56 * scatter(24), RAINBOW, "points"),
    )  # fmt: skip
    yield case(
        "point-sizes", "3.4.1", "A point covers the centres within a square of its size.",
        *(draw([(9 * n - 8.7, 15.2), (9 * n - 8.2, 44.7)], RAINBOW, "points", point_size=n) for n in range(2, 8)),
    )  # fmt: skip
