import dataclasses
import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

import raster
from raster import Camera, Mesh, Node, Orbit, RasterError, State, bounds, frame_camera, shapes

SIZE = (320, 200)
CLOUD = np.random.default_rng(0).normal(size=(300, 3)) * (3, 1, 2)
NODES = [Node(Mesh(CLOUD), transform=raster.translate(5, -2, 1))]


def ndc(camera, nodes):
    """The vertices as a backend computes them: one float32 matrix, and float32 arithmetic."""
    clip = np.vstack([
        np.pad(node.mesh.positions, ((0, 0), (0, 1)), constant_values=1)
        @ (camera.projection @ camera.view @ node.transform).T.astype(np.float32)
        for node in nodes
    ])  # fmt: skip
    assert (clip[:, 3] > 0).all()
    return clip[:, :3] / clip[:, 3:]


def assert_well_framed(camera, nodes):
    points = ndc(camera, nodes)
    assert np.abs(points).max() < 1
    assert 0.8 < np.abs(points[:, :2]).max() < 0.95


def eye_of(camera):
    return np.linalg.inv(camera.view)[:3, 3]


def test_bounds_hold_only_the_finite_vertices_in_use():
    mesh = Mesh([[0, 0, 0], [1, 2, 3], [np.nan, 50, 50], [99, 99, 99]], [0, 1, 2])
    turned = Node(mesh, transform=raster.translate(1e9, 0, 0) @ raster.rotate(90, (0, 0, 1)))
    assert bounds([Node(mesh)]).tolist() == [[0, 0, 0], [1, 2, 3]]
    assert_allclose(bounds([turned]), [[1e9 - 2, 0, 0], [1e9, 1, 3]], rtol=0, atol=1e-6)
    assert bounds([]) is None
    assert bounds([Node(Mesh(np.ones((2, 3)), mode="triangle_strip"))]) is None


def test_bounds_divide_by_w():
    mesh = Mesh([[2, 4, 6, 2], [1, 0, 0, 0], [0, 0, 0, 1]])
    assert bounds([Node(mesh, transform=np.diag([1, 1, 1, 0.5]))]).tolist() == [[0, 0, 0], [2, 4, 6]]


def test_bounds_of_many_placements_of_a_large_mesh():
    sphere = shapes.sphere(segments=300)
    assert bounds([Node(sphere, transform=raster.translate(n, 0, 0)) for n in range(5)]).tolist() == [
        [-1] * 3,
        [5, 1, 1],
    ]


@pytest.mark.parametrize("orthographic", [False, True])
@pytest.mark.parametrize(("scale", "offset"), [(1, 0), (1e-30, 0), (1e30, 0), (1, 1e5), (1e-9, -1e-5)])
def test_a_mesh_fills_the_picture_at_any_scale_and_offset(scale, offset, orthographic):
    nodes = [Node(Mesh(np.float32(CLOUD * scale + offset)))]
    camera = frame_camera(nodes, SIZE, orthographic=orthographic)
    assert_well_framed(camera, nodes)
    points = ndc(camera, nodes)
    assert_allclose(points.min(axis=0)[:2], -points.max(axis=0)[:2], atol=0.1)
    assert np.ptp(points[:, 2]) > 1.4


@pytest.mark.parametrize("size", [(100, 900), (900, 100)])
@pytest.mark.parametrize(
    "options",
    [{"elevation": 90}, {"elevation": -90}, {"azimuth": 200}, {"fov": 1}, {"fov": 90}, {"up": (0, 0, 1)},
     {"up": (0, -1, 0)}, {"target": (0, 0, 0)}],
)  # fmt: skip
def test_any_view_is_well_framed(options, size):
    camera = frame_camera(NODES, size, **options)
    assert np.abs(ndc(camera, NODES)).max() < 1
    assert np.abs(ndc(camera, NODES)[:, :2]).max() > 0.8


def test_a_given_eye_is_look_at():
    camera = frame_camera(NODES, SIZE, eye=(1, 2, 30), target=(0, 1, 0), up=(1, 1, 0), fov=50, near=2, far=70)
    assert_allclose(camera.view, raster.look_at((1, 2, 30), (0, 1, 0), (1, 1, 0)), atol=1e-12)
    assert_allclose(camera.projection, raster.perspective(50, 1.6, 2, 70))


@pytest.mark.parametrize(
    ("options", "eye"),
    [
        ({"azimuth": 0, "elevation": 0}, (0, 0, 2)),
        ({"azimuth": 90, "elevation": 30}, (math.sqrt(3), 1, 0)),
        ({"azimuth": 0, "elevation": 0, "up": (0, 0, 1)}, (0, -2, 0)),
        ({"azimuth": 90, "elevation": 0, "up": (0, 0, 1)}, (2, 0, 0)),
    ],
)
def test_azimuth_and_elevation(options, eye):
    assert_allclose(eye_of(frame_camera(NODES, SIZE, target=(0, 0, 0), distance=2, **options)), eye, atol=1e-12)


def test_looking_straight_down_has_x_to_the_right():
    camera = frame_camera(NODES, SIZE, eye=(0, 40, 0), target=(0, 0, 0))
    assert_allclose(camera.view[:3, :3], [[1, 0, 0], [0, 0, -1], [0, 1, 0]], atol=1e-12)


@pytest.mark.parametrize("turn", [(0, (0, 1, 0)), (-90, (1, 0, 0)), (90, (1, 0, 0)), (120, (0, 1, 0)), (77, (1, 2, 3))])
def test_a_flat_mesh_is_seen_from_the_front(turn):
    nodes = [Node(shapes.disc(), transform=raster.rotate(*turn))]
    camera = frame_camera(nodes, SIZE)
    assert_well_framed(camera, nodes)
    assert_allclose(camera.view[2, :3], raster.rotate(*turn)[:3, 2], atol=1e-6)


def test_a_clockwise_drawing_is_not_mirrored_unless_it_would_be_culled():
    drawing = Mesh([[0, 0], [0, 1], [1, 0]])
    assert_allclose(frame_camera([Node(drawing)], SIZE).view[:3, :3], np.eye(3), atol=1e-12)
    assert eye_of(frame_camera([Node(drawing, state=State(cull="back"))], SIZE))[2] < 0


@pytest.mark.parametrize("end", [(1, 0, 0), (0, 1, 0), (0, 0, 1), Orbit().axes[2]])
def test_a_line_is_seen_from_the_side(end):
    nodes = [Node(Mesh([(0, 0, 0), end], mode="lines"))]
    assert_well_framed(frame_camera(nodes, SIZE), nodes)


@pytest.mark.parametrize("place", [(0, 0, 0), (3, 4, 5), (1e20, 0, 0)])
def test_a_single_point_is_near_the_centre(place):
    nodes = [Node(Mesh([place], mode="points"))]
    assert np.abs(ndc(frame_camera(nodes, SIZE), nodes)[:, :2]).max() < 0.2


def test_nothing_is_framed_like_a_point_at_the_origin():
    assert np.abs(ndc(frame_camera([], SIZE), [Node(shapes.cube(size=0.9))])).max() < 1


@pytest.mark.parametrize(
    "options", [{"eye": (5, -2, 1)}, {"near": 1000}, {"far": 0.01}, {"eye": (0, 0, 99), "target": (0, 0, 100)}]
)
def test_near_stays_before_far(options):
    *_, a, b = frame_camera(NODES, SIZE, **options).projection[2]
    assert 0 < b / (a - 1) < b / (a + 1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"eye": (1, 1, 1), "azimuth": 3}, "either eye"),
        ({"eye": (1, 1, 1), "target": (1, 1, 1)}, "same point"),
        ({"near": 5, "far": 5}, "must be less than far"),
        ({"near": -1}, "near must be positive"),
        ({"far": -1}, "far must be positive"),
        ({"fov": 0}, "field of view"),
        ({"distance": 0}, "distance must be positive"),
        ({"up": (0, 0, 0)}, "up must not"),
        ({"azimuth": math.nan}, "azimuth must be a finite number"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(RasterError, match=message):
        frame_camera(NODES, SIZE, **options)


@pytest.mark.parametrize("orthographic", [False, True])
@pytest.mark.parametrize(
    "options",
    [{}, {"elevation": 90, "azimuth": 40}, {"up": (0, 0, 1)}, {"up": (1, 2, 3)}, {"eye": (9, 30, -4), "fov": 70}],
)
def test_an_orbit_gives_its_cameras_picture_back(options, orthographic):
    camera = frame_camera(NODES, SIZE, orthographic=orthographic, **options)
    again = Orbit.from_camera(camera, NODES).camera(NODES, SIZE)
    assert_allclose(ndc(again, NODES)[:, :2], ndc(camera, NODES)[:, :2], atol=1e-5)
    assert np.abs(ndc(again, NODES)[:, 2]).max() < 1


@pytest.mark.parametrize("up", [(0, 1, 0), (0, 0, 1)])
@pytest.mark.parametrize("elevation", [25, 90])
def test_an_orbit_finds_the_worlds_up(up, elevation):
    orbit = Orbit.from_camera(frame_camera(NODES, SIZE, up=up, azimuth=50, elevation=elevation), NODES)
    assert orbit.up == up
    assert (orbit.azimuth, orbit.elevation) == pytest.approx((50, elevation))


def test_an_off_centre_orthographic_camera_becomes_an_orbit():
    camera = Camera(projection=raster.orthographic(0, 32, -5, 15, -20, 20))
    again = Orbit.from_camera(camera, NODES).camera(NODES, SIZE)
    assert_allclose(ndc(again, NODES)[:, :2], ndc(camera, NODES)[:, :2], atol=1e-5)


@pytest.mark.parametrize("orthographic", [False, True])
@pytest.mark.parametrize("elevations", [[35], range(-90, 91, 10)])
def test_a_turntable_keeps_the_mesh_in_view_at_one_distance(elevations, orthographic):
    orbit = Orbit(elevation=35, orthographic=orthographic).fitted(NODES, SIZE, any_elevation=len(elevations) > 1)
    views = [dataclasses.replace(orbit, azimuth=a, elevation=e) for a in range(0, 360, 15) for e in elevations]
    points = np.abs([ndc(view.camera(NODES, SIZE), NODES) for view in views])
    assert points.max() < 1
    assert 0.85 < points[..., :2].max() < 0.89


@pytest.mark.parametrize(
    "camera", [Camera(), Camera(np.zeros((4, 4)), np.zeros((4, 4))), Camera(raster.scale(1, 0, -1))]
)
def test_any_camera_becomes_some_orbit(camera):
    view = Orbit.from_camera(camera, NODES).camera(NODES, SIZE).view
    assert np.linalg.det(view) == pytest.approx(1)


@pytest.mark.parametrize("nodes", [raster.Scene(NODES), [NODES[0].mesh]])
def test_only_nodes_have_bounds(nodes):
    with pytest.raises(RasterError, match="Node"):
        bounds(nodes)
