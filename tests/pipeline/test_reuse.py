"""What is kept from one frame or renderer to the next never shows in a picture, and is freed with its scene."""

import dataclasses
import weakref

import numpy as np
import pytest

import raster
from raster import shapes
from raster.planning.plan import Planner

CAMERA = raster.Camera(raster.look_at((0, 1, 5)), raster.perspective(40, 1, 1, 9))
MESH, RED = shapes.torus(), raster.Material(color=(1, 0, 0))
OUTPUTS = ("color", "depth", "normals")


def scene_at(*transforms):
    return raster.Scene([raster.Node(MESH, RED, transform=each) for each in transforms], CAMERA, (64, 64))


def assert_is_as_if_drawn_first(frame, scene):
    """New nodes, so that no renderer knows them."""
    fresh = raster.render(dataclasses.replace(scene, nodes=map(dataclasses.replace, scene.nodes)), outputs=OUTPUTS)
    assert frame.depth.min() < 1
    for name in OUTPUTS:
        assert np.array_equal(getattr(frame, name), getattr(fresh, name)), name


def test_moving_the_nodes_keeps_the_draws():
    planner = Planner()
    first, second = (planner.plan(scene_at(raster.translate(x, 0, 0), np.eye(4))) for x in (1, 2))
    assert first.draws is second.draws
    assert not np.array_equal(first.uniforms, second.uniforms)


def test_moved_nodes_are_drawn_where_they_are():
    projective = np.eye(4) + np.outer([0, 0, 0, 1], [0.2, 0, 0, 0])
    with raster.Renderer() as renderer:
        for transform in (np.eye(4), raster.rotate(50, (1, 0, 0)), raster.scale(-1, 2, 1), projective, np.eye(4)):
            scene = scene_at(raster.translate(1, 0, 0), transform)
            assert_is_as_if_drawn_first(renderer.render(scene, OUTPUTS), scene)


@pytest.mark.parametrize(
    "change",
    [
        {"size": (48, 80)},
        {"samples": 4},
        {"background": (0, 0, 1)},
        {"lights": [raster.AmbientLight()]},
        {"nodes": [raster.Node(shapes.sphere())]},
    ],
)
def test_a_renderer_does_not_inherit_the_last_ones_picture(change):
    scene = scene_at(np.eye(4))
    raster.render(scene, outputs=OUTPUTS, threads=1)
    changed = dataclasses.replace(scene, **change | {"nodes": [*scene.nodes, *change.get("nodes", [])]})
    assert_is_as_if_drawn_first(raster.render(changed, outputs=OUTPUTS, threads=3), changed)


def test_a_mesh_is_freed_with_its_scene():
    scene = raster.Scene([raster.Node(shapes.torus())], CAMERA, (16, 16))
    raster.render(scene)
    mesh = weakref.ref(scene.nodes[0].mesh)
    del scene
    assert mesh() is None


def test_a_large_picture_is_written_like_a_small_one():
    """From a million pixels on, rows are stored past the cache."""
    small = scene_at(np.eye(4))
    state = raster.State(viewport=(32, 16, 64, 64))
    large = dataclasses.replace(small, size=(1024, 1027), nodes=[raster.Node(MESH, RED, state)])
    expected, found = (raster.render(scene, outputs="ids").primitive_ids for scene in (small, large))
    assert (expected >= 0).sum() == (found >= 0).sum() > 500
    assert np.array_equal(found[16:80, 32:96], expected)
