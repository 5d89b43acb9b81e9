"""Nodes with `depth_sort`: their primitives are blended from back to front, and hide nothing."""

import numpy as np
import pytest

import raster
from raster import Camera, Material, Mesh, Node, Scene, State, shapes

CAMERA = Camera(raster.look_at((0.3, 0.2, 5)), raster.perspective(30, 1, 1, 9))
OUTPUTS = ("color", "depth", "ids", "view_depth")
RED, GREEN, BLUE = np.eye(3)


def layers(*depths_and_colors, alpha=0.5):
    """A translucent node with a triangle at each z."""
    positions = [(x, y, z) for z, _ in depths_and_colors for x, y in ((-1, -1), (1, -1), (0, 1))]
    mesh = Mesh(positions, colors=np.repeat([color for _, color in depths_and_colors], 3, axis=0))
    return Node(mesh, Material("unlit", (1, 1, 1, alpha)), State(blend="alpha"), depth_sort=True)


@pytest.mark.parametrize("backend", ["cpu", "gl"])
@pytest.mark.parametrize("order", [(0, 1), (1, 0)])
def test_layers_of_several_meshes_interleave_and_the_nearest_gives_depth_and_ids(order, backend):
    nodes = [layers((1, RED), (-1, BLUE)), layers((0, GREEN))]
    scene = Scene([nodes[number] for number in order], CAMERA, (32, 32))
    frame = raster.render(scene, backend, outputs=OUTPUTS)
    assert frame.color[16, 16, :3] == pytest.approx([128, 64, 32], abs=1)
    assert (frame.object_ids[16, 16], frame.primitive_ids[16, 16]) == (order.index(0), 0)
    assert frame.view_depth[16, 16] == pytest.approx(4.01, abs=0.02) and frame.depth[16, 16] < 1
    assert raster.compare(scene, image=frame).ok and raster.compare(scene, backend).ok


@pytest.mark.parametrize("backend", ["cpu", "gl"])
def test_a_decal_shows_all_over_a_surface_with_another_tessellation(backend):
    place = raster.rotate(55, (1, 0.4, 0))
    wall = Node(shapes.plane(size=9), Material("unlit", tuple(RED)), transform=place)
    patch = Mesh([(-1, -1, 0), (1.1, -0.9, 0), (0, 1, 0)])
    decal = Node(patch, Material("unlit", (0, 1, 0, 0.8)), State(blend="alpha"), place, depth_sort=True)
    alone = raster.render(Scene([decal], CAMERA, (64, 64)), outputs="mask").mask
    color = raster.render(Scene([decal, wall], CAMERA, (64, 64)), backend).color
    assert alone.sum() > 500 and (color[alone, 1] == 204).all()


def test_an_opaque_surface_still_hides_what_is_behind_it():
    wall = Node(shapes.plane(size=9), Material("unlit", (0, 0, 0)))
    color = raster.render(Scene([layers((1, RED), (-0.01, BLUE)), wall], CAMERA, (32, 32))).color
    assert color[16, 16, :3].tolist() == [128, 0, 0]


def test_thousands_of_interleaved_layers_take_few_draws_and_all_show():
    from raster.planning.resolve import resolve_nodes

    depths = np.linspace(-1, 1, 3000)
    nodes = [layers(*((z, color) for z in depths[first::2]), alpha=0.02) for first, color in enumerate((RED, GREEN))]
    scene = Scene(nodes, CAMERA, (8, 8))
    resolved = resolve_nodes(scene)[0].nodes
    assert len(resolved) < 300 and sum(len(node.mesh.indices) for node in resolved[:-2]) == 9000
    assert (raster.render(scene).color[4, 4, :2] > 80).all()
