import numpy as np
import pytest
from numpy.testing import assert_allclose

import raster
from raster import Mesh, Node, frame_camera, shapes

SIZE = (64, 48)
THREE_QUARTER = raster.Orbit().axes[2]


def box(*missing, inwards=True):
    """A cube without the sides that lie in the given directions."""
    cube = shapes.cube()
    triangles = cube.indices.reshape(-1, 3)
    for side in missing:
        triangles = triangles[cube.normals[triangles[:, 0]] @ side < 0.5]
    return Mesh(cube.positions, triangles[:, ::-1] if inwards else triangles)


def seen_from(nodes, **settings):
    return frame_camera(nodes, SIZE, **settings).view[2, :3]


@pytest.mark.parametrize("side", [(1, 0, 0), (-1, 0, 0), (0, 0, 1), (0, 0, -1)])
def test_a_furnished_room_is_seen_through_its_missing_wall(side):
    place = raster.translate(300, 20, -7) @ raster.scale(50, 30, 40)
    nodes = [Node(shapes.sphere(radius=0.2), transform=place), Node(box(side), transform=place)]
    assert_allclose(seen_from(nodes), side, atol=1e-9)


def test_a_room_may_stand_along_z_and_lack_its_ceiling():
    assert_allclose(seen_from([Node(box((0, 1, 0), (0, 0, 1)))], up=(0, 0, 1)), (0, 1, 0), atol=1e-9)


@pytest.mark.parametrize(
    "mesh",
    [box(), box((0, 1, 0)), box((0, 0, -1), (1, 0, 0)), box((0, 0, -1), (0, -1, 0)), box((0, 0, -1), inwards=False)],
    ids=["closed", "open at the top", "two walls", "no floor", "facing outwards"],
)
def test_other_boxes_keep_the_usual_view(mesh):
    assert_allclose(seen_from([Node(mesh)]), THREE_QUARTER, atol=1e-9)


def test_a_given_direction_holds():
    assert_allclose(seen_from([Node(box((0, 0, -1)))], azimuth=90, elevation=0), (1, 0, 0), atol=1e-9)


def test_the_cornell_box_shows_its_inside(corpus):
    scene = raster.load(corpus / "obj/cornell_box/cornell_box.obj", size=SIZE)
    ids = raster.render(scene, outputs=("ids",)).object_ids
    assert len(np.unique(ids[ids >= 0])) == len(scene.nodes)
