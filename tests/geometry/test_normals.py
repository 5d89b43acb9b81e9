import numpy as np
import pytest
import trimesh
from numpy.testing import assert_allclose

from raster import Mesh, RasterError, meshes, shapes
from raster.geometry import vertices
from raster.geometry.normals import faceted, vertex_normals
from raster.geometry.primitives import assemble

# Two faces that meet along the x axis: one of area 1/2 that faces +z, and one of area 1 that faces +y.
HINGE = np.array([[0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 2]], np.float32)
FACES = np.array([[0, 1, 2], [1, 0, 3]])
SMOOTH = [np.array([0, 2, 1]) / 5**0.5] * 2 + [(0, 0, 1), (0, 1, 0)]


def soup(mesh):
    return Mesh(mesh.positions[assemble(mesh).ravel()])


@pytest.mark.parametrize("scale", [1, 1e-38, 1e38])
def test_vertex_normals_are_weighted_by_area_at_any_scale(scale):
    assert_allclose(vertex_normals(HINGE * np.float32(scale), FACES), SMOOTH, atol=1e-6)


def test_homogeneous_positions_are_divided():
    w = np.array([[2], [-1], [0.5], [3]], np.float32)
    assert_allclose(vertex_normals(np.hstack([HINGE * w, w]), FACES), SMOOTH, atol=1e-6)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("bad", [np.nan, np.inf, 0])
@pytest.mark.parametrize("crease_angle", [None, 180])
def test_a_broken_face_spoils_no_other(bad, crease_angle):
    mesh = meshes.with_normals(Mesh(np.vstack([HINGE[:3], [bad] * 3]), FACES), crease_angle=crease_angle)
    assert (mesh.normals == (0, 0, 1)).all()


def test_a_two_sided_sheet_takes_one_sides_normal():
    normals = vertex_normals(HINGE, np.array([[1, 0, 3], [0, 1, 3]]))
    assert np.abs(normals[[0, 1, 3]]).tolist() == [[0, 1, 0]] * 3


def test_face_normals_and_facets_follow_a_strips_winding():
    strip = Mesh(HINGE[[2, 0, 1, 3]], colors=np.eye(4), mode="triangle_strip", attributes={"n": np.arange(4)})
    assert meshes.face_normals(strip).tolist() == [[0, 0, 1], [0, 1, 0]]
    assert faceted(strip).normals.tolist() == [[0, 0, 1]] * 3 + [[0, 1, 0]] * 3
    assert faceted(strip).attributes["n"].ravel().tolist() == [0, 1, 2, 2, 1, 3]
    assert faceted(strip, "first").colors.argmax(axis=1).tolist() == [0, 1, 2, 1, 3, 2]


def test_smooth_normals_leave_the_buffers_alone():
    mesh = Mesh(HINGE, [2, 0, 1, 3], mode="triangle_strip")
    smooth = meshes.with_normals(mesh)
    assert smooth.positions is mesh.positions and smooth.indices is mesh.indices and smooth.mode == mesh.mode


@pytest.mark.parametrize(("crease_angle", "count"), [(0, 24), (89, 24), (90, 8), (180, 8)])
def test_a_cubes_edges_are_sharp_under_ninety_degrees(crease_angle, count):
    cube = meshes.with_normals(soup(shapes.cube()), crease_angle=crease_angle)
    assert len(cube.positions) == count
    expected = cube.positions / 3**0.5 if count == 8 else np.repeat(meshes.face_normals(cube), 3, axis=0)
    assert_allclose(cube.normals if count == 8 else cube.normals[cube.indices], expected, atol=1e-6)


def test_a_cylinder_of_loose_triangles_gets_its_exact_normals_back():
    exact = shapes.cylinder(segments=1000)
    found = meshes.with_normals(soup(exact), crease_angle=30)
    assert len(found.positions) == 4 * 1000 + 2
    assert_allclose(found.normals[found.indices], exact.normals[exact.indices], atol=1e-4)


def test_creased_normals_are_trimeshs_where_nothing_is_sharp():
    other = trimesh.creation.icosphere(2)
    other.vertices *= np.random.default_rng(1).uniform(0.9, 1.1, (len(other.vertices), 1))
    found = meshes.with_normals(Mesh(other.triangles.reshape(-1, 3)), crease_angle=180)
    assert_allclose(found.normals[found.indices], other.vertex_normals[other.faces.ravel()], atol=1e-5)


def test_a_texture_seam_stays_open_but_looks_smooth():
    exact = shapes.torus()
    found = meshes.with_normals(exact, crease_angle=40)
    assert (found.uvs[found.indices] == exact.uvs[exact.indices]).all()
    assert_allclose(found.normals[found.indices], exact.normals[exact.indices], atol=0.01)


def test_random_tangles_end_with_unit_normals():
    random = np.random.default_rng(2)
    for _ in range(200):
        mesh = Mesh(random.integers(0, 3, (6, 3)), random.integers(0, 6, (random.integers(0, 30), 3)))
        found = meshes.with_normals(mesh, crease_angle=random.uniform(0, 180))
        assert_allclose(np.linalg.norm(found.normals, axis=1), 1, atol=1e-6)
        assert (found.positions[found.indices] == mesh.positions[mesh.indices]).all()


def test_lines_have_no_normals():
    with pytest.raises(RasterError, match="mode is 'lines'"):
        meshes.with_normals(shapes.axes())


@pytest.mark.parametrize("all_hashes_collide", [False, True])
def test_first_equal_is_exact(all_hashes_collide, monkeypatch):
    if all_hashes_collide:
        monkeypatch.setattr(vertices, "_MIXER", np.uint64(0))
    rows, seen = np.random.default_rng(3).integers(-3, 3, (500, 3)), {}
    assert vertices.first_equal(list(rows.T)).tolist() == [seen.setdefault(tuple(r), n) for n, r in enumerate(rows)]
