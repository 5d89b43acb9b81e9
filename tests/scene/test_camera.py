import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

import raster
from raster import Camera, Material, Mesh, Node, RasterError, Scene

SIZE = (64, 48)
K = [[100, 0, 30], [0, 80, 20], [0, 0, 1]]
# A quarter turn about z, then a move: the camera sees (x, y, z) at (1 - y, x + 2, z + 3).
POSE = [[0, -1, 0, 1], [1, 0, 0, 2], [0, 0, 1, 3]]
BACKENDS = pytest.mark.parametrize("backend", ["cpu", "gl"])


def draw(mesh, camera, backend):
    scene = Scene([Node(mesh, Material("unlit"))], camera, SIZE)
    return raster.render(scene, backend=backend, outputs=("mask", "view_depth"))


@BACKENDS
def test_a_point_is_drawn_at_the_pixel_that_opencv_projects_it_to(backend):
    # (-1.5, 0.4, 2) is (0.6, 0.5, 5) to the camera: u = 100 * 0.6 / 5 + 30 = 42 and v = 80 * 0.5 / 5 + 20 = 28.
    frame = draw(Mesh([[-1.5, 0.4, 2]], mode="points"), Camera.from_opencv(K, POSE, size=SIZE), backend)
    assert np.argwhere(frame.mask).tolist() == [[28, 42]]
    assert frame.view_depth[28, 42] == pytest.approx(5, rel=1e-5)


@BACKENDS
@pytest.mark.parametrize(
    ("shift", "covered"), [((0, 0), [[24, 40]]), ((0.05, 0), []), ((0, -0.05), []), ((0.5, 0.5), [])]
)
def test_pixel_centres_have_whole_coordinates(backend, shift, covered):
    # At z = 2, (0.2, 0.1) projects to (40, 24), and a pixel is 0.02 wide and 0.025 high. The square is 0.04 pixels.
    corners = (0.2, 0.1) + (np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) * 0.02 + shift) * (0.02, 0.025)
    square = Mesh(np.column_stack([corners, [2] * 4]), mode="triangle_fan")
    assert np.argwhere(draw(square, Camera.from_opencv(K, size=SIZE), backend).mask).tolist() == covered


def test_centred_intrinsics_are_a_plain_perspective():
    camera = Camera.from_opencv([[24, 0, 31.5], [0, 24, 23.5], [0, 0, 1]], size=SIZE, near=1, far=9)
    assert_allclose(camera.projection, raster.perspective(90, 4 / 3, 1, 9), atol=1e-14)
    assert_allclose(camera.view, raster.look_at((0, 0, 0), (0, 0, 1), up=(0, -1, 0)))


def test_skew_shifts_u_by_y():
    camera = Camera.from_opencv([[100, 10, 30], [0, 80, 20], [0, 0, 1]], size=SIZE)
    x, _, _, w = camera.projection @ camera.view @ (0.2, 0.1, 2, 1)
    assert (x / w + 1) * 32 - 0.5 == pytest.approx(40.5)


@pytest.mark.parametrize(
    "extrinsics",
    [POSE, [*POSE, [0, 0, 0, 1]], (np.array(POSE)[:, :3], (1, 2, 3)), ([[0], [0], [math.pi / 2]], [[1], [2], [3]])],
)
def test_every_form_of_extrinsics_comes_back_as_one(extrinsics):
    intrinsics, pose = Camera.from_opencv(K, extrinsics, size=SIZE).to_opencv(SIZE)
    assert_allclose(intrinsics, K, atol=1e-12)
    assert_allclose(pose[:3], POSE, atol=1e-12)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Camera.from_opencv(np.transpose(K), size=SIZE), "transposed"),
        (lambda: Camera.from_opencv(np.eye(4), size=SIZE), "3x3"),
        (lambda: Camera.from_opencv(np.diag([1, -1, 1]), size=SIZE), "focal lengths must be positive"),
        (lambda: Camera.from_opencv(K, np.eye(3), size=SIZE), "3x4, 4x4 or a pair"),
        (lambda: Camera.from_opencv(K, raster.translate(1, 2, 3).T, size=SIZE), "transposed"),
        (lambda: Camera.from_opencv(K, size=(0, 4)), "size"),
        (lambda: Camera.from_opencv(K, size=SIZE, near=3, far=2), "less than far"),
        (lambda: Camera(projection=raster.orthographic(0, 1, 0, 1, 0, 1)).to_opencv(SIZE), "only a perspective"),
    ],
)
def test_bad_arguments_are_named(make, message):
    with pytest.raises(RasterError, match=message):
        make()
