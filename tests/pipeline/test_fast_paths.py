"""The shortcuts for large triangles, many parts and empty columns, against the plain way to the same picture."""

import dataclasses

import numpy as np
import pytest
from oracles import UNLIT, in_window

import raster

SIZE = (300, 140)
OUTPUTS = ("color", "depth", "ids")
# Ten varyings, of which nine are differentiated, and a flat one.
MANY_VARYINGS = """
def vertex(position: vec4, color: vec4) -> VertexOutput:
    return position, {"a": color, "b": color.gbar * 2.0, "c": color.rb * 3.0, "d": color.g}

def fragment(a: vec4, b: vec4, c: vec2, d: Flat[float]) -> vec4:
    slopes = abs(dFdx(a)) + abs(dFdy(b)) + abs(dFdx(c.x))
    return vec4(slopes.rgb * 20.0 + slopes.a, c.y / 6.0 + d / 2.0)
"""


def triangles(seed, count, reach):
    """In perspective, with a colour at each corner."""
    random = np.random.default_rng(seed)
    places = random.uniform(-1, 1, (count, 1, 2)) + random.uniform(-reach, reach, (count, 3, 2))
    ndc = np.concatenate([places, random.uniform(-0.9, 0.9, (count, 3, 1)), np.ones((count, 3, 1))], axis=2)
    return raster.Mesh((ndc * random.uniform(1, 2, (count, 3, 1))).reshape(-1, 4), colors=random.random((3 * count, 4)))


def assert_like_the_textbook(scene):
    fast, plain = (raster.render(scene, backend, outputs=OUTPUTS) for backend in ("cpu", "textbook"))
    assert (fast.primitive_ids >= 0).any()
    assert (fast.primitive_ids == plain.primitive_ids).all() and (fast.object_ids == plain.object_ids).all()
    assert abs(fast.color.astype(int) - plain.color).max() <= 1 and abs(fast.depth - plain.depth).max() < 1e-6


@pytest.mark.parametrize("samples", [1, 4])
@pytest.mark.parametrize("state", [{}, {"blend": "alpha"}, {"depth_test": "lequal", "scissor": (21, 7, 250, 118)}])
def test_tiles_within_large_triangles(state, samples):
    node = raster.Node(triangles(1, 5, 3), UNLIT, raster.State(**state))
    assert_like_the_textbook(raster.Scene([node], size=SIZE, samples=samples))


def test_a_sample_just_outside_an_edge_keeps_its_tile_from_being_accepted():
    """Each of these edges cuts one corner pixel off the tiles along it."""
    for shift in np.arange(-2, 3) / 256:
        mesh = in_window([[-400, -400 + 15 + shift], [400, -400], [400, 400 + 15 + shift]], (128, 128))
        assert_like_the_textbook(raster.Scene([raster.Node(mesh, UNLIT)], size=(128, 128)))


@pytest.mark.parametrize("samples", [1, 4])
def test_many_draws_that_share_blocks(samples):
    materials = (raster.Material("unlit", tuple(color)) for color in np.random.default_rng(2).random((150, 3)))
    nodes = [raster.Node(raster.Mesh(triangles(n, 2, 0.2).positions), each) for n, each in enumerate(materials)]
    assert_like_the_textbook(raster.Scene(nodes, size=(70, 40), samples=samples))


def test_a_primitive_for_each_pixel():
    rows, columns = np.mgrid[:32, :40].reshape(2, -1)
    colors = np.random.default_rng(3).integers(0, 256, (len(rows), 3))
    points = raster.Mesh(np.c_[(columns + 0.5) / 20 - 1, 1 - (rows + 0.5) / 16], colors=colors / 255, mode="points")
    picture = raster.render(raster.Scene([raster.Node(points, UNLIT)], size=(40, 32))).color
    assert (picture[rows, columns, :3] == colors).all()


@pytest.mark.parametrize(("count", "reach"), [(3, 3), (200, 0.15)])
def test_more_varyings_than_are_interpolated_at_once(count, reach):
    material = raster.Material(shader=raster.Shader(MANY_VARYINGS))
    assert raster.compare(raster.Scene([raster.Node(triangles(4, count, reach), material)], size=SIZE)).ok


@pytest.mark.parametrize("shader", [None, MANY_VARYINGS], ids=["unlit", "derivatives"])
def test_a_pixel_does_not_depend_on_which_others_are_drawn(shader):
    """Narrow strips have no block in the middle of a triangle, so they take the general path."""
    material = raster.Material(shader=raster.Shader(shader)) if shader else UNLIT
    whole = raster.Scene([raster.Node(triangles(5, 4, 3), material)], size=SIZE)
    strips = [dataclasses.replace(whole.nodes[0], state=raster.State(scissor=(x, 0, 3, 140))) for x in range(0, 300, 3)]
    assert (raster.render(dataclasses.replace(whole, nodes=strips)).color == raster.render(whole).color).all()


@pytest.mark.parametrize("samples", [1, 4])
@pytest.mark.parametrize("state", [{}, {"blend": "alpha"}, {"stencil": raster.Stencil("equal", on_pass="incr")}])
def test_a_band_keeps_nothing_of_the_one_before(state, samples):
    """One thread draws them all. A staircase leaves other columns empty in each."""
    steps = [[[x, y], [x + 45, y + 3], [x + 20, y + 28]] for x, y in ((200, 2), (3, 34), (254, 66), (101, 110))]
    node = raster.Node(in_window(np.reshape(steps, (-1, 2)), SIZE), UNLIT, raster.State(**state))
    scene = raster.Scene([node], size=SIZE, samples=samples, background=(0.2, 0.4, 0.6))
    with raster.Renderer(threads=1) as renderer:
        renderer.render(dataclasses.replace(scene, background=(1, 0, 0), clear_stencil=3))
        fast, plain = renderer.render(scene, OUTPUTS), raster.render(scene, "textbook", outputs=OUTPUTS)
    assert abs(fast.color.astype(int) - plain.color).max() <= 1
    assert (fast.primitive_ids == plain.primitive_ids).all() and (fast.depth == plain.depth).all()


def test_a_texture_is_opaque_only_if_every_level_is():
    quad = raster.Mesh(
        [[-1, -1], [1, -1], [-1, 1], [1, 1]], uvs=[[0, 0], [1, 0], [0, 1], [1, 1]], mode="triangle_strip"
    )
    for alpha in (255, 254, 0):
        texture = raster.Texture(np.full((2, 2, 3), 9, np.uint8), mipmaps=[np.uint8([[[9, 9, 9, alpha]]])])
        scene = raster.Scene([raster.Node(quad, raster.Material("unlit", texture=texture))], size=(1, 1))
        assert raster.render(scene).color.tolist() == [[[9, 9, 9, alpha]]]
