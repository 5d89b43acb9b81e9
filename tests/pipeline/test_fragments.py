"""Interpolation, sampling and the per-fragment operations, against values worked out on paper."""

import operator

import numpy as np
import pytest
from oracles import UNLIT, in_window

import raster
from raster.scene.state import BLEND_FACTORS

QUAD = [[-1, -1], [1, -1], [-1, 1], [1, 1]]


def layer(color=(1, 1, 1, 1), z=0.0, **state):
    mesh = raster.Mesh([[x, y, z] for x, y in QUAD], mode="triangle_strip")
    return raster.Node(mesh, raster.Material("unlit", color), raster.State(**state))


def one_pixel(*nodes, **scene):
    return raster.render(raster.Scene(nodes, size=(1, 1), **scene)).color[0, 0].tolist()


@pytest.mark.parametrize(("interpolation", "red"), [("smooth", 51), ("screen", 128), ("flat", 255)])
def test_halfway_across_the_screen_is_a_fifth_of_the_way_to_a_corner_four_times_as_far(interpolation, red):
    positions = [[-1, -1, 0, 1], [-1, 1, 0, 1], [4, 0, 0, 4]]
    mesh = raster.Mesh(positions, colors=[[0, 0, 0], [0, 0, 0], [1, 0, 0]])
    scene = raster.Scene([raster.Node(mesh, raster.Material("unlit", interpolation=interpolation))], size=(1, 1))
    frame = raster.render(scene, outputs=("color", "barycentric"))
    assert frame.color[0, 0, 0] == pytest.approx(red, abs=0.5 + (interpolation == "screen"))
    assert frame.barycentric[0, 0] == pytest.approx([0.4, 0.4, 0.2], abs=1e-6)


def test_depth_is_linear_on_the_screen():
    mesh = in_window([[0, 0, -1], [16, 0, 1], [0, 16, 0]], (16, 16))
    depth = raster.render(raster.Scene([raster.Node(mesh, UNLIT)], size=(16, 16)), outputs="depth").depth
    assert depth[15 - 2, 5] == pytest.approx(5.5 / 16 + 2.5 / 32, abs=1e-7)
    assert depth[0, 15] == 1


COMPARISONS = {
    "never": lambda a, b: False, "less": operator.lt, "equal": operator.eq, "lequal": operator.le,
    "greater": operator.gt, "notequal": operator.ne, "gequal": operator.ge, "always": lambda a, b: True,
}  # fmt: skip


@pytest.mark.parametrize("name", COMPARISONS)
@pytest.mark.parametrize("new", [1, 2, 3])
def test_the_depth_and_stencil_functions(name, new):
    expected = [255 * COMPARISONS[name](new, 2)] * 3 + [255]
    assert one_pixel(layer(z=new / 2 - 1, depth_test=name), clear_depth=0.5) == expected
    assert one_pixel(layer(stencil=raster.Stencil(name, new)), clear_stencil=2) == expected


@pytest.mark.parametrize(
    ("operation", "before", "after"),
    [
        ("keep", 9, 9), ("zero", 9, 0), ("replace", 9, 70), ("incr", 9, 10), ("incr", 255, 255), ("decr", 0, 0),
        ("decr", 9, 8), ("invert", 9, 246), ("incr_wrap", 255, 0), ("decr_wrap", 0, 255),
    ],
)  # fmt: skip
def test_the_stencil_operations(operation, before, after):
    write = layer((0, 0, 1), depth_test="never", stencil=raster.Stencil("always", 70, on_depth_fail=operation))
    assert one_pixel(write, layer(stencil=raster.Stencil("equal", after)), clear_stencil=before) == [255] * 4


@pytest.mark.parametrize("factor", BLEND_FACTORS)
def test_the_blend_factors(factor):
    src, dst, constant = np.array([[0.8, 0.4, 0.2, 0.6], [0.2, 0.6, 1.0, 0.8], [0.1, 0.3, 0.5, 0.7]])
    plain = {"zero": 0, "one": 1, "src_alpha_saturate": np.array([0.2, 0.2, 0.2, 1])}
    for name, color in {"src": src, "dst": dst, "constant": constant}.items():
        plain |= {f"{name}_color": color, f"{name}_alpha": color[3]}
    weight = plain[factor] if factor in plain else 1 - plain[factor.removeprefix("one_minus_")]
    for blend, expected in (
        (raster.Blend(factor, "zero", constant=constant), src * weight),
        (raster.Blend("one", factor, "reverse_subtract", constant=constant), dst * weight - src),
    ):
        assert one_pixel(layer(src, blend=blend), background=dst) == pytest.approx(expected.clip(0, 1) * 255, abs=0.51)


def test_order_is_kept_between_opaque_and_blended_draws():
    half_green = layer((0, 1, 0, 0.5), blend="alpha", depth_test="off")
    red, blue = layer((1, 0, 0), z=0.5), layer((0, 0, 1), z=0)
    assert one_pixel(red, half_green, blue, half_green) == [0, 128, 128, 255]
    assert one_pixel(blue, half_green, red, half_green) == [0, 192, 64, 255]


def test_a_discarded_fragment_writes_neither_depth_nor_stencil():
    state = raster.State(stencil=raster.Stencil(ref=1, on_pass="replace"))
    faint = raster.Node(layer().mesh, raster.Material("unlit", (1, 0, 0, 0.2), alpha_cutoff=0.5), state)
    assert one_pixel(faint, layer((0, 1, 0), z=0.5, stencil=raster.Stencil("equal", 0))) == [0, 255, 0, 255]


def test_srgb_blends_light():
    assert one_pixel(layer((1, 1, 1, 0.5), blend="alpha"), srgb=True) == [188, 188, 188, 255]


def textured(image, uvs, size, **sampler):
    material = raster.Material("unlit", texture=raster.Texture(np.array(image, np.uint8), **sampler))
    node = raster.Node(raster.Mesh(QUAD, uvs=uvs, mode="triangle_strip"), material)
    return raster.render(raster.Scene([node], size=size)).color[..., 0]


@pytest.mark.parametrize(
    ("filter", "wrap", "expected"),
    [
        ("nearest", "repeat", [200, 200, 0, 0, 200, 200, 0, 0]),
        ("nearest", "clamp", [0, 0, 0, 0, 200, 200, 200, 200]),
        ("linear", "repeat", [150, 150, 50, 50, 150, 150, 50, 50]),
        ("linear", "clamp", [0, 0, 0, 50, 150, 200, 200, 200]),
    ],
)
def test_filters_and_wrapping(filter, wrap, expected):
    uvs = [[-0.5, 0], [1.5, 0], [-0.5, 1], [1.5, 1]]
    assert textured([[0, 200]], uvs, (8, 1), filter=filter, wrap=wrap)[0].tolist() == expected


def test_a_mirrored_texture_and_its_top_row():
    uvs = [[-1, 0], [2, 0], [-1, 1], [2, 1]]
    picture = textured([[10, 20], [30, 40]], uvs, (6, 2), filter="nearest", wrap="mirror")
    assert picture.tolist() == [[20, 10, 10, 20, 20, 10], [40, 30, 30, 40, 40, 30]]


@pytest.mark.parametrize(("pixels", "greys"), [(8, {0, 80, 160, 240}), (4, {40, 200}), (2, {120})])
def test_each_halving_of_the_picture_takes_the_next_mip_level(pixels, greys):
    stripes = np.tile([0, 80, 160, 240], (8, 2))
    assert set(textured(stripes, [[0, 0], [1, 0], [0, 1], [1, 1]], (pixels, pixels)).ravel()) == greys


def test_the_stats_name_each_primitives_fate():
    shape = np.array([[-0.5, -0.5, 0], [0.5, -0.5, 0], [0, 0.5, 0]])
    placed = [shape + offset for offset in ([0, 0, -2], [0, 0, 2], [0, 0, -0.5], [0, 0, -20], [9, 0, -2])]
    cut = [[0, -0.2, -2], [0.2, -0.2, -0.5], [0.2, 0.2, -2]]
    mesh = raster.Mesh(np.concatenate([*placed, placed[0][::-1], shape / 100 + [0.1, 0.1, -2], cut]))
    camera = raster.Camera(projection=raster.perspective(90, 1, 1, 10))
    scene = raster.Scene([raster.Node(mesh, UNLIT, raster.State(cull="back"))], camera, (8, 8))
    assert raster.render(scene, outputs="stats").stats == raster.Stats(
        submitted=8, clipped=4, culled=1, drawn=3, behind=1, too_near=1, too_far=1, cut=1, missed=1
    )
