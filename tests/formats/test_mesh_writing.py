"""Writing meshes: read back by our own readers and by trimesh."""

import errno
import os

import numpy as np
import pytest
import trimesh
from mesh_figures import area_vectors, at_corners, counts, primitives
from mesh_samples import SQUARE

import raster
from raster.formats.files import atomic_write

pytestmark = pytest.mark.filterwarnings("error::raster.RasterWarning")
FORMATS = [("a.obj", False), ("a.ply", False), ("a.PLY", True), ("a.stl", False), ("a.stl", True), ("a.raw", False)]
QUAD = raster.Mesh(SQUARE, [0, 1, 2, 3], mode="triangle_fan")
UVS = [(0, 0), (1, 0), (1, 0.5), (0, 0.5)]
TEXTURE = raster.Texture(np.array([[(255, 0, 0), (0, 0, 255)]], np.uint8))


@pytest.mark.parametrize(("name", "ascii"), FORMATS)
def test_round_trip_and_trimesh(tmp_path, name, ascii):
    cloud = raster.Mesh(np.random.default_rng(1).normal(size=(30, 3)))
    nodes = [raster.Node(cloud, name="a\nv 1 2 3"), raster.Node(QUAD, transform=raster.translate(1, 2, 3))]
    expected = np.concatenate([cloud.positions.reshape(-1, 3, 3), np.add(SQUARE, (1, 2, 3))[[[0, 1, 2], [0, 2, 3]]]])
    raster.save_nodes(nodes, tmp_path / name, ascii=ascii)
    np.testing.assert_array_equal(primitives(raster.load_nodes(tmp_path / name)), expected)
    assert [path.name for path in tmp_path.iterdir()] == [name]
    if name != "a.raw":
        theirs = trimesh.load(tmp_path / name, process=False, force="mesh").triangles
        np.testing.assert_allclose(
            np.sort(theirs.reshape(-1, 9), axis=0), np.sort(expected.reshape(-1, 9), axis=0), 1e-7
        )


@pytest.mark.parametrize(("name", "ascii"), [one for one in FORMATS if one != ("a.stl", False)])
def test_a_far_mesh_keeps_its_shape(tmp_path, name, ascii):
    raster.save_nodes([raster.Node(QUAD, transform=raster.translate(1e9 + 0.25, 0, 0))], tmp_path / name, ascii=ascii)
    assert (primitives(raster.load_nodes(tmp_path / name))[0, :, 0] - 1e9).tolist() == [0.25, 2.25, 2.25]


@pytest.mark.parametrize("name", ["a.obj", "a.ply"])
def test_normals_and_winding_stay_outward_under_a_mirror(tmp_path, name):
    slope = raster.Mesh([(1, 0, 0), (0, 1, 0), (0, 0, 1)], normals=np.full((3, 3), 3**-0.5))
    raster.save_nodes([raster.Node(slope, transform=raster.scale(-2, 1, 1))], tmp_path / name)
    nodes = raster.load_nodes(tmp_path / name)
    np.testing.assert_allclose(nodes[0].mesh.normals, [np.array([-1, 2, 2]) / 3] * 3, atol=1e-6)
    np.testing.assert_allclose(area_vectors(nodes), [(-0.5, 1, 1)])


@pytest.mark.parametrize(("name", "ascii"), [("my model.obj", False), ("a.ply", False), ("a.ply", True)])
def test_colours_and_textures(tmp_path, name, ascii):
    mesh = raster.Mesh(SQUARE, [0, 1, 2, 0, 2, 3], uvs=UVS, colors=[(1, 0.2, 0)] * 4)
    raster.save_nodes([raster.Node(mesh, raster.Material(texture=TEXTURE))], tmp_path / name, ascii=ascii)
    (node,) = raster.load_nodes(tmp_path / name)
    np.testing.assert_array_equal(node.mesh.uvs, UVS)
    np.testing.assert_allclose(node.mesh.colors, mesh.colors)
    np.testing.assert_array_equal(node.material.texture.image, TEXTURE.image)
    theirs = trimesh.load(tmp_path / name, process=False).visual
    np.testing.assert_array_equal(theirs.uv, UVS)
    assert np.asarray(theirs.material.image).tolist() == [[[255, 0, 0], [0, 0, 255]]]


def test_obj_keeps_materials_names_lines_and_points(tmp_path):
    glass = raster.Material(color=(0, 0.5, 1, 0.25), specular=0.75, shininess=9, emissive=(0.5, 0, 0))
    nodes = [raster.Node(raster.Mesh(SQUARE, mode=mode), name=mode) for mode in ("line_loop", "points")]
    raster.save_nodes([*nodes, raster.Node(QUAD, glass, raster.State(blend="alpha"), name="pane")], tmp_path / "a.obj")
    read = raster.load_nodes(tmp_path / "a.obj")
    assert (counts(read), [node.name for node in read]) == ((2, 4, 4), ["line_loop", "points", "pane"])
    for field in ("color", "specular", "shininess", "emissive"):
        assert getattr(read[2].material, field) == getattr(glass, field)


def test_ply_keeps_attributes_edges_and_material_colours(tmp_path):
    lines = raster.Mesh(SQUARE, mode="lines", attributes={"heat": [1, 2, 3, 4]})
    raster.save_nodes([raster.Node(QUAD, raster.Material(color=(1, 0, 0))), raster.Node(lines)], tmp_path / "a.ply")
    faces, edges = raster.load_nodes(tmp_path / "a.ply")
    assert at_corners(faces, "colors").tolist() == [[[1, 0, 0]] * 3] * 2
    assert (counts([edges]), edges.mesh.attributes["heat"].ravel().tolist()) == ((0, 2, 0), [1, 2, 3, 4])


def test_what_is_dropped_is_named(tmp_path):
    painted = raster.Node(raster.Mesh(SQUARE[:3], uvs=UVS[:3]), raster.Material(texture=TEXTURE))
    lines = raster.Node(raster.Mesh(SQUARE, mode="lines"))
    with pytest.warns(raster.RasterWarning, match="lines, texture coordinates, textures"):
        raster.save_nodes([painted, lines], tmp_path / "a.stl")
    for nodes, name, message in (
        ([lines], "b.stl", "only triangles"),
        ([], "b.obj", "no geometry"),
        ([lines], "b.glb", "valid"),
    ):
        with pytest.raises(raster.RasterError, match=message):
            raster.save_nodes(nodes, tmp_path / name)
    assert os.listdir(tmp_path) == ["a.stl"]


def test_a_side_file_that_fails_leaves_the_old_mesh_alone(tmp_path):
    (tmp_path / "a.obj").write_text("old")
    (tmp_path / "a.mtl").mkdir()
    with pytest.raises(raster.RasterError, match=r"a\.mtl: cannot be written: it is a folder"):
        raster.save_nodes([raster.Node(QUAD, raster.Material(texture=TEXTURE))], tmp_path / "a.obj")
    assert (sorted(os.listdir(tmp_path)), (tmp_path / "a.obj").read_text()) == (["a.mtl", "a.obj"], "old")


def test_a_full_disk_or_a_missing_folder_loses_nothing(tmp_path):
    (tmp_path / "a").write_text("old")
    with pytest.raises(raster.RasterError, match="no space left"), atomic_write(tmp_path / "a") as file:
        file.write(b"half")
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
    with pytest.raises(raster.RasterError, match="there is no folder"), atomic_write(tmp_path / "gone" / "a"):
        pass
    assert (os.listdir(tmp_path), (tmp_path / "a").read_text()) == (["a"], "old")


def test_a_replaced_file_keeps_its_permissions_and_links(tmp_path):
    (tmp_path / "a").touch(0o640)
    (tmp_path / "link").symlink_to("a")
    with atomic_write(tmp_path / "link") as file:
        file.write(b"new")
    assert ((tmp_path / "a").read_text(), (tmp_path / "a").stat().st_mode & 0o777) == ("new", 0o640)
