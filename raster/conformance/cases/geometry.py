"""From vertices to the window: transforms, clipping and culling."""

import dataclasses
from collections.abc import Iterator

from raster.conformance.case import Case, box, case, draw, draw_clip, per_triangle
from raster.conformance.colors import BLUE, GREEN, RAINBOW, RED, YELLOW
from raster.geometry.transforms import look_at, perspective, rotate
from raster.scene.camera import Camera

# Two triangles that run counter-clockwise, and two that run clockwise.
_BOTH_WINDINGS = [
    (4, 4), (29, 7), (12, 28), (60, 59), (35, 55), (52, 35),
    (35, 5), (44, 29), (60, 8), (5, 58), (28, 54), (9, 35),
]  # fmt: skip
_FOUR_COLORS = per_triangle(GREEN, BLUE, RED, YELLOW)


def basics() -> Iterator[Case]:
    yield case(
        "basic-clear", "4.2.3", "The picture starts out in the background colour.", background=(0.2, 0.4, 0.8, 1.0)
    )
    yield case(
        "basic-orientation", "2.13.1", "Clip space has x to the right and y up, and a picture has row 0 on top.",
        draw([(6, 5), (50, 12), (15, 41)], (1.0, 0.6, 0.2, 1.0)),
    )  # fmt: skip
    yield case(
        "basic-size", "2.13.1", "Clip space is stretched over the whole picture, whatever its shape.",
        draw([(4, 6), (61, 21), (22, 60)], GREEN), size=(75, 41),
    )  # fmt: skip
    yield case(
        "basic-indices", "2.8", "Indices pick the vertices, in any order and any number of times.",
        draw([(8, 8), (32, 60), (56, 8), (32, 26), (4, 56), (60, 50)], BLUE, indices=[3, 0, 2, 1, 3, 5]),
    )  # fmt: skip
    yield case(
        "basic-order", "2.1", "Without a depth test, a later triangle covers an earlier one.",
        draw([(4, 4), (50, 9), (20, 50), (14, 14), (60, 19), (30, 60)], per_triangle(RED, GREEN)),
        draw(box(26, 6, 38, 40), BLUE),
    )  # fmt: skip
    yield case(
        "basic-divide", "2.13", "Positions are divided by w.",
        draw([(6, 8, 0, 0.5), (58, 14, 0, 2), (28, 57, 0, 5)], YELLOW),
    )  # fmt: skip
    plate = draw_clip([(-1, -1, 0, 1), (1, -1, 0, 1), (1, 1, 0, 1), (-1, 0.5, 0, 1)], GREEN, indices=[0, 1, 2, 0, 2, 3])
    yield case(
        "basic-matrix", "2.13", "The matrix takes positions, as columns, to clip space.",
        dataclasses.replace(plate, transform=rotate(40, (1, 2, 0.5))),
        camera=Camera(look_at((0.5, 1, 3.5)), perspective(55, 1, 1, 10)),
    )  # fmt: skip


def clipping() -> Iterator[Case]:
    yield case(
        "clip-sides", "2.19", "What leaves the picture is cut off, and the rest keeps its place and colour.",
        draw([(-30, 10), (85, -14), (48, 95)], RAINBOW), draw([(70, 10), (90, 10), (80, 50)]),
    )  # fmt: skip
    yield case(
        "clip-huge", "2.19", "A triangle a hundred times the size of the picture overflows nothing.",
        draw([(-3200, -1570), (3264, 1637), (-500, 6000)], BLUE),
    )  # fmt: skip
    yield case(
        "clip-near", "2.19", "Nothing nearer than z = -w is drawn.",
        draw([(5, 6, -2.1), (59, 11, 0.3), (27, 58, -0.4)], GREEN),
    )  # fmt: skip
    yield case(
        "clip-far", "2.19", "Nothing farther than z = w is drawn.",
        draw([(5, 6, 0.2), (59, 11, 1.7), (27, 58, 1.4)], RED),
    )  # fmt: skip
    yield case(
        "clip-behind", "2.19", "A triangle with a corner behind the eye is clipped before the divide.",
        draw_clip([(-1.5, 0.2, 1, 3), (1.8, 0.6, 1, 3), (0.2, -1.5, -3, -1)], YELLOW),
    )  # fmt: skip
    yield case(
        "clip-all-behind", "2.19", "A triangle wholly behind the eye is not drawn, though its divide lands in view.",
        draw([(6, 8, 0, -1), (58, 14, 0, -2), (28, 57, 0, -1)], RED), draw(box(44, 44, 58, 58), GREEN),
    )  # fmt: skip
    yield case(
        "clip-colors", "2.19.1", "New vertices' colours are interpolated in clip space, so clipping changes none.",
        draw([(5, 6, -2.5, 0.5), (59, 11, 0.5, 3), (27, 58, 0.2, 2)], RAINBOW),
    )  # fmt: skip
    yield case(
        "clip-viewport", "2.13.1", "Clip space maps to the viewport, and no triangle reaches beyond it.",
        draw([(-20, 6), (80, 20), (25, 85)], RAINBOW, viewport=(8, 4, 44, 32)),
    )  # fmt: skip


def culling() -> Iterator[Case]:
    yield case(
        "cull-back", "3.6.1", "Culling back faces drops the triangles that run clockwise with y up.",
        draw(_BOTH_WINDINGS, _FOUR_COLORS, cull="back"),
    )  # fmt: skip
    yield case(
        "cull-front", "3.6.1", "Culling front faces drops the triangles that run counter-clockwise.",
        draw(_BOTH_WINDINGS, _FOUR_COLORS, cull="front"),
    )  # fmt: skip
    yield case(
        "cull-front-face", "3.6.1", "Where clockwise counts as front, back faces run counter-clockwise.",
        draw(_BOTH_WINDINGS, _FOUR_COLORS, cull="back", front_face="cw"),
    )  # fmt: skip
    # Before the divide, x and y of each of these run the other way round.
    turned = [(36, 40, 0, 4), (50, 44, 0, 0.25), (40, 58, 0, 0.25), (28, 24, 0, 4), (24, 6, 0, 0.25), (14, 20, 0, 0.25)]
    yield case(
        "cull-after-divide", "3.6.1", "The winding is that in the window, after the divide.",
        draw(turned, per_triangle(GREEN, RED), cull="back"),
    )  # fmt: skip
