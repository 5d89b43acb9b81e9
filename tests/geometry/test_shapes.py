import math
import sys

import numpy as np
import pytest
import trimesh
from numpy.testing import assert_allclose

import raster
from raster import RasterError, shapes
from raster.geometry.primitives import assemble

PI = math.pi


def globe(u, v):
    return np.sin(u) * np.cos(v), np.sin(v), np.cos(u) * np.cos(v)


def ball(x, y, z):
    return x * x + y * y + z * z - 1


GLOBE = {"u": (0, 2 * PI), "v": (-PI / 2, PI / 2)}
CAN = [(0, 0), (1, 0), (1, 2), (0, 2)]
# Each solid, with its area and its volume from the textbook.
SOLIDS = {
    "cube": (lambda: shapes.cube(size=(1, 2, 3), segments=3), 22, 6),
    "sphere": (lambda: shapes.sphere(radius=2, segments=128), 16 * PI, 32 * PI / 3),
    "torus": (lambda: shapes.torus(radius=2, tube_radius=0.5, segments=128), 4 * PI**2, PI**2),
    "cylinder": (lambda: shapes.cylinder(radius=2, height=3, segments=128), 20 * PI, 12 * PI),
    "cone": (lambda: shapes.cone(radius=3, height=4, segments=128), 24 * PI, 12 * PI),
    "tapered": (
        lambda: shapes.tapered_cylinder(bottom_radius=4, top_radius=1, height=4, segments=128),
        42 * PI,
        28 * PI,
    ),
    "funnel": (
        lambda: shapes.tapered_cylinder(bottom_radius=0, top_radius=3, height=4, segments=128),
        24 * PI,
        12 * PI,
    ),
    "revolved": (lambda: shapes.revolve(CAN, segments=128), 6 * PI, 2 * PI),
    "revolved downward": (lambda: shapes.revolve(CAN[::-1], axis=(1, 2, 3), segments=128), 6 * PI, 2 * PI),
    "washer": (lambda: shapes.revolve([(1, 0), (2, 0), (2, 1), (1, 1), (1, 0)], segments=128), 12 * PI, 3 * PI),
    "parametric": (lambda: shapes.parametric(globe, **GLOBE, segments=(128, 64)), 4 * PI, 4 * PI / 3),
    "implicit": (lambda: shapes.implicit(ball, segments=48), 4 * PI, 4 * PI / 3),
    "implicit through grid points": (lambda: shapes.implicit(ball, low=-2, high=2, segments=64), 4 * PI, 4 * PI / 3),
}


def as_trimesh(mesh):
    return trimesh.Trimesh(mesh.positions, assemble(mesh), process=False)


@pytest.mark.parametrize("name", SOLIDS)
def test_a_solid_has_its_area_and_volume_and_winds_counter_clockwise(name):
    make, area, volume = SOLIDS[name]
    mesh = make()
    other = as_trimesh(mesh)
    assert other.area == pytest.approx(area, rel=4e-3)
    assert other.volume == pytest.approx(volume, rel=5e-3)
    assert_allclose(np.linalg.norm(mesh.normals, axis=1), 1, atol=1e-6)
    assert mesh.uvs.min() >= 0 and mesh.uvs.max() <= 1
    large = other.area_faces > 1e-5
    assert np.einsum("tj,tcj->tc", other.face_normals, mesh.normals[other.faces])[large].min() > 0.9


@pytest.mark.parametrize("name", [name for name in SOLIDS if name != "implicit through grid points"])
def test_seams_close_to_the_last_bit(name):
    mesh = SOLIDS[name][0]()
    places, numbers = np.unique(mesh.positions + 0, axis=0, return_inverse=True)
    assert trimesh.Trimesh(places, numbers.ravel()[assemble(mesh)], process=False).is_watertight


@pytest.mark.parametrize(
    ("mesh", "tolerance"),
    [(shapes.sphere(), 1e-6), (shapes.parametric(globe, **GLOBE), 1e-3), (shapes.implicit(ball, segments=9), 1e-5)],
)
def test_a_unit_spheres_normals_are_its_positions(mesh, tolerance):
    assert_allclose(mesh.normals, mesh.positions, atol=tolerance)


def test_a_cones_normals_are_at_a_right_angle_to_its_slope():
    mesh = shapes.cone(radius=3, height=4, caps=False)
    assert_allclose(mesh.normals[:, 1], 3 / 5, atol=1e-6)
    assert_allclose(((mesh.positions - (0, 2, 0)) * mesh.normals).sum(axis=1), 0, atol=1e-5)


def test_a_parametric_normal_is_the_cross_product_of_the_partial_derivatives():
    mesh = shapes.parametric(lambda u, v: (u, v, u * v), u=(-1, 2), v=(0, 3), segments=5)
    x, y, _ = mesh.positions.T
    expected = np.column_stack([-y, -x, np.ones_like(x)])
    assert_allclose(mesh.normals, expected / np.linalg.norm(expected, axis=1, keepdims=True), atol=1e-5)


def test_functions_of_single_numbers_and_constant_coordinates_work():
    scalar = shapes.parametric(lambda u, v: (u, v, math.sin(u) if v > 0.5 else 0), segments=2)
    assert_allclose(scalar.positions[-1], (1, 1, math.sin(1)))
    assert_allclose(shapes.parametric(lambda u, v: (u, v, 0), segments=2).normals, [(0, 0, 1)] * 9)
    assert_allclose(
        np.linalg.norm(shapes.implicit(lambda *p: math.hypot(*p) - 1, segments=5).positions, axis=1), 1, 1e-5
    )


def test_an_implicit_surface_in_a_long_box_has_normals_from_its_gradient():
    mesh = shapes.implicit(lambda x, y, z: ball(x / 5, y, z), low=(-6, -2, -2), high=(6, 2, 2), segments=(11, 13, 17))
    gradient = mesh.positions / (25, 1, 1)
    assert_allclose(mesh.normals, gradient / np.linalg.norm(gradient, axis=1, keepdims=True), atol=1e-5)


@pytest.mark.parametrize(("facing", "normal"), [("x", (1, 0, 0)), ("y", (0, 1, 0)), ("z", (0, 0, 1))])
def test_flat_shapes_face_the_way_asked(facing, normal):
    flat = {6: shapes.plane(size=(2, 3), segments=(4, 2), facing=facing), PI: shapes.disc(segments=256, facing=facing)}
    for area, mesh in flat.items():
        assert as_trimesh(mesh).area == pytest.approx(area, rel=1e-3)
        assert (mesh.normals == normal).all()
        assert_allclose(as_trimesh(mesh).face_normals - normal, 0, atol=1e-6)


@pytest.mark.parametrize("mesh", [shapes.plane(), shapes.disc()])
def test_a_texture_lies_upright_on_a_flat_shape(mesh):
    assert_allclose(mesh.uvs, (mesh.positions[:, :2] + 1) / 2, atol=1e-6)


@pytest.mark.parametrize("name", [name for name in SOLIDS if "implicit" not in name])
def test_no_texture_is_mirrored(name):
    mesh = SOLIDS[name][0]()
    a, b, c = mesh.uvs[assemble(mesh)].swapaxes(0, 1)
    assert ((b - a)[:, 0] * (c - a)[:, 1] > (b - a)[:, 1] * (c - a)[:, 0]).all()


def test_caps_are_optional():
    assert as_trimesh(shapes.cylinder(caps=False, segments=256)).area == pytest.approx(4 * PI, rel=1e-3)


def test_a_revolved_bend_is_smooth_under_the_crease_angle():
    def slopes(crease_angle):
        mesh = shapes.revolve([(1, -1), (2, 0), (1, 1)], crease_angle=crease_angle)
        return np.unique(mesh.normals[mesh.positions[:, 1] == 0, 1].round(4))

    assert_allclose(slopes(89), [-0.7071, 0.7071])
    assert_allclose(slopes(90), [0])


def test_axes_and_grid_are_lines():
    axes, grid = shapes.axes(length=2), shapes.grid(size=4, segments=2)
    assert axes.mode == grid.mode == "lines"
    assert_allclose(axes.positions[1::2], 2 * axes.colors[1::2])
    assert grid.positions.reshape(-1, 6)[[0, 4]].tolist() == [[-2, 0, -2, -2, 0, 2], [-2, 0, 0, 2, 0, 0]]


def test_triangle_counts_are_as_documented():
    assert len(assemble(shapes.sphere(segments=10, rings=7))) == 2 * 10 * 6
    assert len(assemble(shapes.torus(segments=1000, rings=500))) == 1_000_000


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: shapes.sphere(segments=1_000_000), "more than the limit"),
        (lambda: shapes.cube(segments=1_000_000), "more than the limit"),
        (lambda: shapes.plane(segments=1_000_000), "more than the limit"),
        (lambda: shapes.cone(segments=1_000_000, rings=1000), "more than the limit"),
        (lambda: shapes.parametric(globe, segments=1_000_000), "more than the limit"),
        (lambda: shapes.implicit(ball, segments=30_000_000), "more than the limit"),
        (lambda: shapes.sphere(radius=0), "radius must be positive"),
        (lambda: shapes.sphere(segments=2), "segments must be a whole number from 3"),
        (lambda: shapes.torus(tube_radius=2), "must not be more than radius"),
        (lambda: shapes.plane(facing="up"), "valid: x, y, z"),
        (lambda: shapes.revolve([(1, 0), (1, 0)]), "two different points"),
        (lambda: shapes.revolve([(-1, 0), (1, 1)]), "must not be negative"),
        (lambda: shapes.revolve(CAN, axis=(0, 0, 0)), "axis must not be"),
        (lambda: shapes.parametric(lambda u, v: (u, v)), "must be 3 numbers"),
        (lambda: shapes.parametric(lambda u, v: (u, v, 1 / u)), "not finite at u = 0, v = 0"),
        (lambda: shapes.parametric(lambda u, v: (u, v, math.log(u))), "function failed"),
        (lambda: shapes.parametric("u"), "must be a function"),
        (lambda: shapes.implicit(lambda x, y, z: x * x + 1), "nowhere negative"),
        (lambda: shapes.implicit(ball, low=1, high=1), "must be less than high"),
    ],
)
def test_bad_arguments_are_named(make, message):
    with pytest.raises(RasterError, match=message):
        make()


def test_the_missing_library_names_its_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "skimage.measure", None)
    with pytest.raises(RasterError, match=r"rastertwin\[implicit\]"):
        raster.shapes.implicit(ball, segments=4)
