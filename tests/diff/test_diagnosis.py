"""Likely bugs are named where the pattern is plain, and only there."""

from dataclasses import replace

import numpy as np
import pytest
from bug_scenes import shifted, still_life, with_all, with_colors, with_node
from compared_scenes import card_picture

import raster


@pytest.fixture(scope="module")
def scene():
    return replace(still_life(), size=(160, 120))


def draw(scene):
    return raster.render(scene, "gl").color.copy()


def judged(scene, picture):
    result = raster.compare(scene, image=picture, threshold=0)
    assert not result.ok
    return result


@pytest.mark.parametrize(
    ("right", "down", "words"),
    [
        (-0.5, 0.5, "half a pixel to the left and half a pixel down."),
        (0, -0.5, "half a pixel up."),
        (0.25, 0.25, "a quarter of a pixel to the right and a quarter of a pixel down."),
        (-1, 0, "one pixel to the left."),
        (3, -2, "3 pixels to the right and 2 pixels up."),
    ],
)
def test_a_shift_is_told_with_its_direction(scene, right, down, words):
    assert f"shifted by {words}" in judged(scene, draw(shifted(scene, right, down))).hint


@pytest.mark.parametrize(
    ("change", "name", "words"),
    [
        (lambda color: color**2.2, "gamma", "too dark"),
        (np.sqrt, "gamma", "too bright"),
        (lambda color: color * 0.8, "too_dim", "20%"),
        (lambda color: color * 1.1, "too_bright", "10%"),
        (lambda color: color[..., [1, 0, 2]], "channels_swapped", "GRBA"),
        (lambda color: color[::-1, ::-1], "rotated", "180"),
        (lambda color: color * 0, "blank", "Nothing"),
    ],
)
def test_mistakes_in_the_picture_need_no_scene(scene, change, name, words):
    result = raster.compare_images(draw(scene), with_colors(draw(scene), change))
    assert result.likely_bug == name and words in result.hint


def test_a_mistake_in_the_shader_spares_the_background(scene):
    right = draw(scene)
    is_drawn = raster.render(scene, outputs="mask").mask[..., None]
    assert judged(scene, np.where(is_drawn, with_colors(right.copy(), np.sqrt), right)).likely_bug == "gamma"


def test_an_image_without_alpha_is_diagnosed_over_a_transparent_background(scene):
    scene = replace(scene, background=(0, 0, 0, 0))
    assert judged(scene, draw(scene)[::-1, :, :3]).likely_bug == "upside_down"


def test_faces_that_are_not_culled(scene):
    inside_out = with_all(scene, "state", cull="front")
    assert judged(inside_out, draw(with_all(scene, "state", cull="none"))).likely_bug in (None, "no_culling")
    inside_out = with_all(inside_out, "state", depth_test="off")
    assert judged(inside_out, draw(with_all(inside_out, "state", cull="none"))).likely_bug == "no_culling"


NAMELESS = {
    "a missing object": lambda scene: draw(replace(scene, nodes=scene.nodes[1:])),
    "a missing light": lambda scene: draw(replace(scene, lights=scene.lights[:2])),
    "another background": lambda scene: draw(replace(scene, background=(0.05, 0.06, 0.085))),
    "one darker object": lambda scene: draw(with_node(scene, 0, material=raster.Material(color=(0.72, 0.28, 0.16)))),
    "a third of a pixel": lambda scene: draw(shifted(scene, 0.37, 0.37)),
    "an offset": lambda scene: with_colors(draw(scene), lambda color: color + 3 / 255),
    "noise": lambda scene: with_colors(draw(scene), lambda c: c + np.random.default_rng(1).random(c.shape) * 3 / 255),
    "two mistakes": lambda scene: draw(scene)[::-1, :, [2, 1, 0, 3]],
}


@pytest.mark.parametrize("case", NAMELESS)
def test_other_differences_get_no_name(scene, case):
    result = judged(scene, NAMELESS[case](scene))
    assert (result.likely_bug, result.hint) == (None, None)


def test_no_name_where_two_mistakes_look_alike():
    board = np.kron([[0, 255], [255, 0]], np.ones((10, 10), int))
    assert raster.compare_images(board, board[::-1]).likely_bug is None


def test_one_flat_colour_shows_no_curve():
    assert raster.compare_images(card_picture()[..., :3], card_picture()[..., :3] // 2).likely_bug is None
