import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

import raster
from raster import RasterError


def apply(matrix, point):
    x = matrix @ (*point, 1)
    return x[:3] / x[3]


def test_translate_and_scale_take_numbers_or_a_vector():
    assert apply(raster.translate(1, 2, 3), (1, 1, 1)).tolist() == [2, 3, 4]
    assert apply(raster.translate(np.array([1, 2, 3])), (1, 1, 1)).tolist() == [2, 3, 4]
    assert apply(raster.scale(2), (1, 2, 3)).tolist() == [2, 4, 6]
    assert apply(raster.scale(2, -1, 3), (1, 2, 3)).tolist() == [2, -2, 9]
    assert apply(raster.scale((2, -1, 3)), (1, 2, 3)).tolist() == [2, -2, 9]


@pytest.mark.parametrize(
    ("angle", "axis", "start", "end"),
    [
        (90, (0, 0, 1), (1, 0, 0), (0, 1, 0)),
        (90, (5, 0, 0), (0, 1, 0), (0, 0, 1)),
        (90, (0, 1e-200, 0), (0, 0, 1), (1, 0, 0)),
        (120, (1, 1, 1), (1, 2, 3), (3, 1, 2)),
    ],
)
def test_rotate_turns_counter_clockwise(angle, axis, start, end):
    assert_allclose(apply(raster.rotate(angle, axis), start), end, atol=1e-14)


def test_look_at_puts_the_target_down_minus_z():
    view = raster.look_at((5, 1, 0), (2, 1, 0), up=(1, 3, 0))
    assert_allclose(view, [[0, 0, -1, 0], [0, 1, 0, -1], [1, 0, 0, -5], [0, 0, 0, 1]], atol=1e-15)


def test_orthographic_is_glortho_with_a_negative_near():
    expected = [[2 / 4, 0, 0, -2 / 4], [0, 2 / 8, 0, -4 / 8], [0, 0, -2 / 10, -4 / 10], [0, 0, 0, 1]]
    assert_allclose(raster.orthographic(-1, 3, -2, 6, -3, 7), expected, atol=1e-15)


def test_frustum_is_glfrustum():
    expected = [[4 / 4, 0, 2 / 4, 0], [0, 4 / 8, 4 / 8, 0], [0, 0, -12 / 8, -40 / 8], [0, 0, -1, 0]]
    assert_allclose(raster.frustum(-1, 3, -2, 6, 2, 10), expected, atol=1e-15)


def test_perspective_is_gluperspective():
    f = math.sqrt(3)
    assert_allclose(raster.perspective(60, 2, 1, 3), [[f / 2, 0, 0, 0], [0, f, 0, 0], [0, 0, -2, -3], [0, 0, -1, 0]])


def test_windowing_and_viewport_take_corners_to_corners():
    window = raster.windowing((1, 2, 3), (3, 6, 4), (0, 0, 0), (1, 1, -1))
    assert_allclose(apply(window, (2, 5, 4)), (0.5, 0.75, -1))
    assert apply(raster.viewport(10, 20, 640, 480), (-1, -1, -1)).tolist() == [10, 20, 0]
    assert apply(raster.viewport(10, 20, 640, 480), (1, 0, 1)).tolist() == [650, 260, 1]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: raster.translate(1, 2), "finite number"),
        (lambda: raster.scale(math.nan), "finite number"),
        (lambda: raster.rotate(10, (0, 0, 0)), "axis"),
        (lambda: raster.look_at((0, 0, 0)), "same point"),
        (lambda: raster.look_at((0, 2, 0)), "parallel"),
        (lambda: raster.orthographic(0, 0, 0, 1, 0, 1), "flat"),
        (lambda: raster.frustum(0, 1, 0, 1, 0, 1), "near must be positive"),
        (lambda: raster.perspective(40, 1, 2, 2), r"near \(2\) must be less than far \(2\)"),
        (lambda: raster.perspective(180, 1, 1, 2), "field of view"),
        (lambda: raster.perspective(40, 0, 1, 2), "aspect"),
        (lambda: raster.viewport(0, 0, 0, 4), "0x4"),
        (lambda: raster.windowing((0, 0, 0), (1, 0, 1), (0, 0, 0), (1, 1, 1)), "no volume"),
    ],
)
def test_bad_arguments_are_named(make, message):
    with pytest.raises(RasterError, match=message):
        make()
