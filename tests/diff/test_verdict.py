"""The verdict on single pixels: what a conforming rasterizer may draw passes, and what lies next to it fails."""

import dataclasses

import numpy as np
import pytest
from oracles import UNLIT, in_window

import raster

SIZE = (16, 16)
RED, GREEN, BLUE, BLACK = (255, 0, 0, 255), (0, 255, 0, 255), (0, 0, 255, 255), (0, 0, 0, 255)


def slab(left, right, color, z=0.0, **state):
    mesh = in_window([[left, 0, z], [right, 0, z], [left, 16, z], [right, 16, z]], SIZE, mode="triangle_strip")
    return raster.Node(mesh, raster.Material("unlit", np.array(color) / 255), raster.State(**state))


def cause_at(scene, x, y, color, **options):
    """The cause of the pixel in the reference's picture, once it has been given this colour."""
    image = raster.render(scene).color
    image[y, x] = color
    counts = raster.compare(scene, image=image, **options).counts
    assert sum(counts.values()) == 1
    return max(counts, key=counts.get)


@pytest.mark.parametrize(
    ("gap", "cause"), [(0, "edge"), (0.003, "edge"), (0.005, "unexplained"), (0.25, "unexplained")]
)
def test_an_edge_may_move_by_one_subpixel_and_no_more(gap, cause):
    assert cause_at(raster.Scene([slab(0, 8.5 - gap, RED)], size=SIZE), 8, 3, RED) == cause


@pytest.mark.parametrize(("left", "ok"), [(8.52, True), (8.54, False)])
def test_a_coarser_grid_moves_an_edge_to_its_nearest_step_and_no_further(left, ok):
    """In sixteenths, 8.52 is 8.5 and covers the centres of column 8. 8.54 is 8.5625, and does not."""
    image = np.zeros((16, 16, 3), np.uint8)
    image[:, 8:] = RED[:3]
    scene = raster.Scene([slab(left, 16, RED)], size=SIZE)
    profile = raster.Profile(subpixel_bits=4, snap_rounding="nearest")
    assert raster.compare(scene, image=image, profile=profile).ok == ok


@pytest.mark.parametrize(
    ("color", "cause"), [(RED, "edge"), (BLACK, "unexplained"), ((128, 128, 0, 255), "unexplained")]
)
def test_a_shared_edge_goes_to_one_side_or_the_other(color, cause):
    assert cause_at(raster.Scene([slab(0, 8.5, RED), slab(8.5, 16, GREEN)], size=SIZE), 8, 3, color) == cause


@pytest.mark.parametrize("color", [BLACK, (128, 0, 0, 255)], ids=["hole", "drawn twice"])
def test_the_centre_of_a_fan_is_drawn_exactly_once(color):
    rim = [[8.5 + 6 * np.cos(angle), 8.5 + 6 * np.sin(angle)] for angle in np.linspace(0, 2 * np.pi, 12)[:-1]]
    fan = in_window([[8.5, 8.5], *rim], SIZE, indices=[*range(12), 1], mode="triangle_fan")
    node = raster.Node(fan, raster.Material("unlit", (0.25, 0, 0)), raster.State(blend="additive", depth_test="off"))
    assert cause_at(raster.Scene([node], size=SIZE), 8, 7, color) == "unexplained"


@pytest.mark.parametrize(("behind", "cause"), [(1e-7, "depth_tie"), (1e-5, "unexplained"), (0, "unexplained")])
def test_depths_tie_only_if_they_are_close_and_not_the_very_same(behind, cause):
    scene = raster.Scene([slab(0, 16, RED, 0.25), slab(0, 16, GREEN, 0.25 + behind)], size=SIZE)
    assert cause_at(scene, 3, 5, GREEN) == cause


@pytest.mark.parametrize(("red", "cause"), [(99, "rounding"), (101, "rounding"), (102, "unexplained")])
def test_rounding_is_one_level(red, cause):
    assert cause_at(raster.Scene([slab(0, 16, (100, 0, 0, 255))], size=SIZE), 3, 5, (red, 0, 0, 255)) == cause


@pytest.mark.parametrize(("red", "cause"), [(191, "multisampling"), (160, "unexplained"), (255, "unexplained")])
def test_only_the_sample_on_the_edge_is_in_doubt(red, cause):
    scene = raster.Scene([slab(0, 8.625, RED)], size=SIZE, samples=4)
    assert cause_at(scene, 8, 3, (red, 0, 0, 255)) == cause


@pytest.mark.parametrize(
    ("color", "cause"),
    [
        ((178, 0, 178, 255), "texture_filtering"),
        ((178, 0, 128, 255), "unexplained"),
        ((230, 0, 230, 255), "unexplained"),
    ],
    ids=["0.4 levels finer", "between the levels' colours but at no level", "0.8 levels finer"],
)
def test_a_texture_may_come_from_a_nearby_mip_level(color, cause):
    """Pixel centres fall on magenta texels at level 0, and every coarser level is half as bright."""
    image = np.zeros((32, 32, 3), np.uint8)
    image[:, ::2] = (255, 0, 255)
    uvs = np.array([[0, 0], [1, 0], [0, 1], [1, 1]]) - 0.5 / 32
    mesh = dataclasses.replace(slab(0, 16, RED).mesh, uvs=uvs)
    scene = raster.Scene([raster.Node(mesh, raster.Material("unlit", texture=raster.Texture(image)))], size=SIZE)
    assert cause_at(scene, 3, 5, color) == cause


def test_a_line_may_shift_by_a_pixel_but_neither_vanish_nor_thicken():
    scene = raster.Scene([raster.Node(in_window([[1, 8.4], [15, 8.4]], SIZE, mode="lines"), UNLIT)], size=SIZE)
    drawn = raster.render(scene).color
    shifted = np.roll(drawn, 1, axis=0)
    assert raster.compare(scene, image=shifted).ok
    for wrong in (np.maximum(drawn, shifted), np.minimum(drawn, shifted), np.roll(drawn, 2, axis=0)):
        assert raster.compare(scene, image=wrong).counts["unexplained"] >= 10


def test_wrong_ids_and_depths_fail_although_the_colour_is_right():
    scene = raster.Scene([slab(0, 8, RED), slab(8, 16, RED)], size=SIZE)
    for name, value in (
        ("object_ids", 1),
        ("object_ids", 99),
        ("primitive_ids", 7),
        ("depth", 0.501),
        ("depth", np.nan),
    ):
        frame = raster.render(scene, outputs=("color", "depth", "ids"))
        getattr(frame, name)[5, 3] = value
        assert raster.compare(scene, image=frame).counts["unexplained"] == 1, name


def test_the_unsharp_share_is_that_of_the_pixels_in_doubt():
    assert raster.compare(raster.Scene([slab(0, 8.25, RED)], size=SIZE), "cpu").unsharp == 0
    assert raster.compare(raster.Scene([slab(0, 8.5, RED)], size=SIZE), "cpu").unsharp == 1 / 16


def test_thousands_of_triangles_in_one_pixel_are_judged():
    nodes = [raster.Node(raster.shapes.sphere(radius=0.2, segments=100), raster.Material("unlit", (1, 0, 0)))]
    assert cause_at(raster.Scene(nodes, size=SIZE), 8, 8, BLUE) == "unexplained"
