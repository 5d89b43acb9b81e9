"""What holds for any input: no crash, no hang, and the same bytes however the work is shared out."""

import dataclasses

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import UNLIT
from random_scenes import random_scene

import raster
from raster.scene.frame import ARRAYS, OUTPUTS
from raster.scene.mesh import MODES

HOSTILE = st.sampled_from([np.nan, np.inf, -np.inf, 3e38, -3e38, 1e20, 1e-40, 0.0, 1.0, -1.0, 5e4])
COORDINATE = HOSTILE | st.floats(-2, 2, width=32)
TEXTURED = raster.Material("unlit", texture=raster.Texture(np.full((5, 3), 200, np.uint8)))


def assert_same(a, b):
    for name in ARRAYS:
        assert np.array_equal(getattr(a, name), getattr(b, name), equal_nan=True), name
    assert a.stats == b.stats


@settings(max_examples=25)
@given(st.integers(0, 40), st.integers(2, 9))
def test_any_number_of_threads_gives_the_same_bytes(seed, threads):
    scene = dataclasses.replace(random_scene(seed), size=(333, 251))
    assert_same(*(raster.render(scene, outputs=OUTPUTS, threads=count) for count in (1, threads)))


def test_threads_that_share_a_large_mesh_give_the_same_bytes():
    nodes = [
        raster.Node(raster.shapes.torus(segments=300), state=raster.State(blend=mode)) for mode in ("off", "additive")
    ]
    scene = raster.Scene(nodes, raster.frame_camera(nodes, (400, 300)), (400, 300), samples=4)
    assert_same(*(raster.render(scene, outputs=OUTPUTS, threads=count) for count in (1, 5)))


def test_a_frame_owes_nothing_to_those_before_it_and_is_never_changed():
    scenes = [random_scene(seed) for seed in range(12)]
    with raster.Renderer() as renderer:
        frames = [renderer.render(scene, OUTPUTS) for scene in scenes]
    for scene, frame in zip(scenes, frames, strict=True):
        assert_same(frame, raster.render(scene, outputs=OUTPUTS))


def test_an_output_is_the_same_whatever_else_is_asked_for():
    for scene in map(random_scene, range(12)):
        whole = raster.render(scene, outputs=OUTPUTS)
        for output in ("color", "depth", "ids"):
            name = OUTPUTS[output][-1]
            assert np.array_equal(getattr(raster.render(scene, outputs=output), name), getattr(whole, name))


@settings(max_examples=600)
@given(
    st.lists(st.tuples(*[COORDINATE] * 6), min_size=6, max_size=6),
    st.sampled_from(list(MODES)),
    st.sampled_from(["fill", "line", "point"]),
    st.sampled_from([1, 4]),
)
def test_hostile_vertices_leave_a_sound_frame(vertices, mode, polygon_mode, samples):
    vertices = np.array(vertices)
    state = raster.State(polygon_mode=polygon_mode, line_width=3, point_size=5, polygon_offset=(1, 1))
    node = raster.Node(raster.Mesh(vertices[:, :4], uvs=vertices[:, 4:], mode=mode), TEXTURED, state)
    frame = raster.render(raster.Scene([node], size=(37, 21), samples=samples), outputs=OUTPUTS)
    assert ((frame.depth >= 0) & (frame.depth <= 1)).all()
    assert frame.primitive_ids.max() < frame.stats.submitted == frame.stats.clipped + frame.stats.drawn
    assert np.isfinite(frame.barycentric).all()
    assert frame.color[..., :3].max() <= 200


@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_a_triangle_that_is_not_finite_is_dropped_alone(bad):
    mesh = raster.Mesh([[-1, -1], [3, -1], [-1, 3], [bad, 0]], [0, 1, 3, 0, 1, 2])
    assert (
        raster.render(raster.Scene([raster.Node(mesh, UNLIT)], size=(8, 8)), outputs="ids").primitive_ids == 1
    ).all()


@pytest.mark.parametrize("reach", [1e6, 1e15, 1e30])
def test_a_vast_triangle_fills_the_picture(reach):
    mesh = raster.Mesh(np.array([[-1, -1], [3, -1], [-1, 3]]) * reach, colors=np.ones((3, 3)))
    assert (raster.render(raster.Scene([raster.Node(mesh, UNLIT)], size=(33, 9))).color == 255).all()


@pytest.mark.parametrize("size", [(1, 1), (16384, 3), (3, 16384), (17, 33)])
def test_odd_sizes_are_filled_to_the_last_pixel(size):
    mesh = raster.Mesh([[-1, -1], [1, -1], [-1, 1], [1, 1]], mode="triangle_strip")
    frame = raster.render(raster.Scene([raster.Node(mesh, UNLIT)], size=size), outputs=("color", "depth"))
    assert frame.color.shape == (size[1], size[0], 4)
    assert (frame.color == 255).all()
    assert (frame.depth == 0.5).all()


@pytest.mark.parametrize("nodes", [[], [raster.Node(raster.Mesh(np.zeros((0, 3))))]])
def test_an_empty_scene_is_its_background(nodes):
    frame = raster.render(raster.Scene(nodes, size=(5, 4), background=(0.2, 0.4, 0.6, 0.8)), outputs=OUTPUTS)
    assert (frame.color == (51, 102, 153, 204)).all()
    assert not frame.mask.any()
