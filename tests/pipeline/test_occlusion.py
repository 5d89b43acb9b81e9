"""Occlusion culling draws groups of back faces late, or not at all. The picture must be that of drawing in order."""

import dataclasses

import numpy as np
import pytest
from oracles import UNLIT

import raster
from raster import shapes
from raster.pipeline.backend import CpuBackend

SIZE = (200, 120)
OUTPUTS = ("color", "depth", "ids")
IN_ORDER = raster.Stencil("always")  # It changes nothing, but a draw with a stencil test is never reordered.
CAMERA = raster.Camera(raster.look_at((0, 2, 3), (0, 0, 0)), raster.perspective(40, 5 / 3, 0.5, 20))
RING = shapes.torus(radius=1, tube_radius=0.45, segments=160, rings=80)


def in_order(scene):
    nodes = [dataclasses.replace(n, state=dataclasses.replace(n.state, stencil=IN_ORDER)) for n in scene.nodes]
    return dataclasses.replace(scene, nodes=nodes)


def assert_as_in_order(scene):
    with raster.Renderer(threads=1) as renderer:
        assert (CpuBackend(1).bin(scene).bins.nearest > 0).any()
        fast, plain = renderer.render(scene, OUTPUTS), renderer.render(in_order(scene), OUTPUTS)
    for name in ("color", "depth", "object_ids", "primitive_ids"):
        assert (getattr(fast, name) == getattr(plain, name)).all(), name
    return fast


def sheet(depth, side=24):
    """It faces the camera, in clip space."""
    x, y = np.mgrid[: side + 1, : side + 1].reshape(2, -1) / side * 1.6 - 0.8
    first = (np.arange(side)[:, None] * (side + 1) + np.arange(side)).reshape(-1, 1)
    indices = np.add(first, [0, side + 1, 1, 1, side + 1, side + 2]).reshape(-1, 3)
    return np.c_[x, y, depth(x, y)], indices


def turned(indices):
    return indices[:, [0, 2, 1]]


@pytest.mark.parametrize("samples", [1, 4])
@pytest.mark.parametrize(
    "state", [{}, {"front_face": "cw"}, {"scissor": (51, 23, 77, 60)}, {"viewport": (-60, 9, 330, 140)}]
)
def test_a_closed_mesh(state, samples):
    node = raster.Node(RING, state=raster.State(**state))
    assert_as_in_order(raster.Scene([node], camera=CAMERA, size=SIZE, samples=samples))


def test_a_mesh_that_the_near_plane_opens():
    camera = raster.Camera(CAMERA.view, raster.perspective(40, 5 / 3, 3, 20))
    assert_as_in_order(raster.Scene([raster.Node(RING)], camera=camera, size=SIZE))


def test_most_back_faces_of_a_closed_mesh_are_never_scanned():
    def tiles(scene):
        binned = CpuBackend(1).bin(scene)
        binned.rasterize(depth=True)
        return binned.schedule.bands[0].cursor[0].cost

    scene = raster.Scene([raster.Node(RING)], camera=CAMERA, size=SIZE)
    assert tiles(scene) < 0.7 * tiles(in_order(scene))


@pytest.mark.parametrize("samples", [1, 4])
@pytest.mark.parametrize("depth", [lambda x, y: 0 * x + 0.25, lambda x, y: 0.7 * x + 0.3 * y], ids=["flat", "tilted"])
@pytest.mark.parametrize("back_first", [True, False])
def test_of_two_faces_at_one_depth_the_first_stays(back_first, depth, samples):
    """Many models make a surface two-sided by repeating its triangles the other way round."""
    positions, front = sheet(depth)
    mesh = raster.Mesh(positions, np.vstack([turned(front), front] if back_first else [front, turned(front)]))
    frame = assert_as_in_order(raster.Scene([raster.Node(mesh, UNLIT)], size=SIZE, samples=samples))
    assert 0 < frame.primitive_ids.max() < len(front)


@pytest.mark.parametrize("state", [
    {}, {"blend": "alpha"}, {"depth_test": "lequal"}, {"depth_test": "greater"}, {"depth_write": False},
    {"polygon_mode": "line"}, {"polygon_offset": (-1, -1)}, {"color_mask": (True, False, True, True)},
])  # fmt: skip
def test_other_draws_before_between_and_after(state):
    positions, front = sheet(lambda x, y: 0.5 * x)
    backs = [raster.Mesh(positions * [1, 1, slope], turned(front)) for slope in (1, -1, 0.3)]
    other = raster.Mesh(positions * [0.7, 1.1, 1], front)
    colors = iter(np.c_[np.random.default_rng(0).random((7, 3)), [0.5] * 7])

    def node(mesh, **state):
        return raster.Node(mesh, raster.Material("unlit", tuple(next(colors))), raster.State(**state))

    same = raster.Mesh(positions, front)
    nodes = [node(other, **state), node(backs[0]), node(same, **state), node(backs[1]), node(backs[2])]
    assert_as_in_order(raster.Scene([*nodes, node(other, **state)], size=SIZE))


def test_a_sliver_whose_rounded_depth_lies_before_its_corners():
    """Along its long edge the depth is that of a wall, less the rounding error of a very steep plane."""
    random, count = np.random.default_rng(1), 1024
    start = np.repeat(random.integers(0, 40, (count // 16, 2)), 16, axis=0) + 0.5
    end = start + random.integers(12, 20, (count, 1)) * [7, 3]
    corners = np.stack([start, end, end + np.c_[random.integers(1, 9, count), np.zeros(count)] / 256], axis=1)
    depths = np.c_[np.zeros((count, 2)), random.uniform(0.5, 1, count)]
    slivers = raster.Mesh(np.dstack([corners / SIZE * 2 - 1, depths]).reshape(-1, 3))
    wall = raster.Mesh([[-1, -1, -1e-4], [3, -1, -1e-4], [-1, 3, -1e-4]])
    frame = assert_as_in_order(raster.Scene([raster.Node(wall, UNLIT), raster.Node(slivers, UNLIT)], size=SIZE))
    assert (frame.object_ids == 1).any()
