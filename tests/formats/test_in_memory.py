import io
import warnings

import numpy as np
import pytest
import trimesh
from mesh_figures import area, primitives
from mesh_samples import SAMPLES, SQUARE, SQUARE_OBJ
from PIL import Image

import raster
from raster.formats.memory.arrays import node_from_arrays
from raster.geometry.framing import fit_planes
from raster.geometry.primitives import assemble

pytestmark = pytest.mark.filterwarnings("error::raster.RasterWarning")
HALVES = [(0, 1, 2), (0, 2, 3)]
QUADRANTS = np.array([[(255, 0, 0), (0, 255, 0)], [(0, 0, 255), (255, 255, 0)]], np.uint8).repeat(8, 0).repeat(8, 1)
MAP_GRID = np.mgrid[:9, :9, :1].reshape(3, -1).T * 0.05 + (500_000, 5_400_000, 300)


def picture(source, **options):
    return raster.render(raster.load(source, size=(32, 32), **options)).color


def quadrants(source, **options):
    return picture(source, shading="unlit", **options)[[7, 9, 23, 25], [7, 25, 7, 25], :3].tolist()


def test_every_source_gives_the_picture_of_the_file(tmp_path):
    box = trimesh.creation.box((1, 2, 3))
    box.export(tmp_path / "a.off")
    mesh, expected = raster.Mesh(box.vertices, box.faces), picture(path := tmp_path / "a.off")
    assert len(np.unique(expected.reshape(-1, 4), axis=0)) < 20  # three flat sides
    for source in (mesh, [mesh], box, box.scene(), raster.load_nodes(path), io.BytesIO(path.read_bytes())):
        np.testing.assert_array_equal(picture(source), expected)
    assert raster.render(raster.load(path=mesh, size=(8, 8)))._repr_png_().startswith(b"\x89PNG")


@pytest.mark.parametrize("name", SAMPLES)
def test_a_file_object_is_recognised(tmp_path, name):
    (tmp_path / name).write_bytes(SAMPLES[name])
    with warnings.catch_warnings(action="ignore"):  # of the missing side files
        found, expected = raster.load_nodes(io.BytesIO(SAMPLES[name])), raster.load_nodes(tmp_path / name)
    assert raster.bounds(found).tolist() == raster.bounds(expected).tolist()


def test_an_open_file_finds_its_side_files(tmp_path):
    (tmp_path / "a.mtl").write_text("newmtl m\nKd 0 1 0\n")
    (tmp_path / "a.model").write_text(f"mtllib a.mtl\nusemtl m\n{SQUARE_OBJ}f 1 2 3 4\n")
    with (tmp_path / "a.model").open("rb") as file:
        assert quadrants(file) == quadrants(tmp_path / "a.model", input_format="obj") == [[0, 255, 0]] * 4


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (io.BytesIO(b"what"), "not recognised; name it"),
        (io.BytesIO(), r"seek\(0\)"),
        (7, "not int"),
        ([], "no geometry"),
    ],
)
def test_what_cannot_be_loaded(source, message):
    with pytest.raises(raster.RasterError, match=message):
        raster.load(source)


def test_trimesh_colors():
    faces = trimesh.Trimesh(SQUARE, HALVES, face_colors=[(255, 0, 0), (0, 0, 255)])
    assert quadrants(faces)[::3] == [[0, 0, 255], [255, 0, 0]]
    assert quadrants(trimesh.Trimesh(SQUARE, HALVES, vertex_colors=[(200, 100, 50)] * 4)) == [[200, 100, 50]] * 4
    cloud = raster.load(trimesh.PointCloud(SQUARE, colors=[(0, 255, 0, 255)] * 4)).nodes[0].mesh
    assert (cloud.mode, cloud.colors.tolist()) == ("points", [[0, 1, 0]] * 4)


@pytest.mark.parametrize("is_pbr", [False, True])
def test_trimesh_textures(is_pbr):
    image, uv = Image.fromarray(QUADRANTS), np.array(SQUARE)[:, :2] / 2
    given = {"material": trimesh.visual.material.PBRMaterial(baseColorTexture=image)} if is_pbr else {"image": image}
    mesh = trimesh.Trimesh(SQUARE, HALVES, visual=trimesh.visual.TextureVisuals(uv, **given))
    assert quadrants(mesh) == [[255, 0, 0], [0, 255, 0], [0, 0, 255], [255, 255, 0]]


def test_trimesh_scene_keeps_its_transforms():
    scene = trimesh.Scene()
    scene.add_geometry(trimesh.creation.box(), node_name="a", transform=raster.translate(5, 0, 0))
    scene.add_geometry(
        trimesh.load_path([[(0, 0, 0), (0, 3, 0)]]), "b", parent_node_name="a", transform=raster.scale(2)
    )
    nodes = {node.name: raster.bounds([node]).tolist() for node in raster.load(scene).nodes}
    assert nodes == {"a": [[4.5, -0.5, -0.5], [5.5, 0.5, 0.5]], "b": [[5, 0, 0], [5, 6, 0]]}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"positions": SQUARE, "indices": [(0, 1, 2, 3)] * 3}, r"shape \(3, 4\).*node_from_arrays"),
        ({"positions": SQUARE, "indices": [(0, 1, 2, 3)] * 6}, r"shape \(6, 4\).*node_from_arrays"),
        ({"positions": SQUARE, "indices": np.transpose(HALVES * 3)}, r"shape \(3, 6\).*indices\.T"),
        ({"positions": SQUARE[:3], "colors": np.full((3, 3), 200.0)}, "divide them by 255"),
        ({"positions": MAP_GRID, "mode": "points"}, "moves them by up to 0.2.*node_from_arrays"),
    ],
)
def test_a_mesh_warns_of_arrays_that_it_will_misread(arguments, message):
    with pytest.warns(raster.RasterWarning, match=message):
        raster.Mesh(**arguments)


def test_ordinary_arrays_cause_no_warning():
    mesh = raster.Mesh(np.multiply(SQUARE, 12345.678), [(0, 1, 2, 0, 2, 3)], colors=np.full((4, 3), 1.5))
    assert len(assemble(mesh)) == 2


def test_polygons_and_face_colors():
    points = np.array([*SQUARE, (1, 0.5, 0), (3, 0, 0)], np.float32)
    node = node_from_arrays(points, [(0, 1, 2, 4, 3), (1, 5, 2)], face_colors=[(255.0, 0, 0), (0, 51.0, 0)])
    assert area([node]) == pytest.approx(4 - 1.5 + 1)  # a square with a notch, and a triangle
    np.testing.assert_allclose(node.mesh.colors[assemble(node.mesh)[:, 0]], [(1, 0, 0)] * 3 + [(0, 0.2, 0)])
    assert area([node_from_arrays(points, np.array([(0, 1, 2, 3)]))]) == 4 and points.flags.writeable
    with pytest.raises(raster.RasterError, match="face 1 uses vertex 6, but only 6"):
        node_from_arrays(points, [(0, 1, 2), (0, 1, 6)])


def test_map_coordinates_are_recentred():
    np.testing.assert_allclose(primitives([node_from_arrays(MAP_GRID)], 1)[:, 0], MAP_GRID, rtol=0, atol=1e-6)


def test_millimetres_warn_and_fitted_planes_show_them():
    nodes = [
        raster.Node(raster.Mesh(np.subtract(SQUARE, (1, 1, 0)) * 50, HALVES), transform=raster.translate(0, 0, 700))
    ]
    camera = raster.Camera.from_opencv([[140, 0, 15.5], [0, 140, 15.5], [0, 0, 1]], size=(32, 32))
    with pytest.warns(raster.RasterWarning, match="nothing is visible: .* 700 away, beyond the far plane at 100"):
        assert not raster.render(raster.Scene(nodes, camera, (32, 32)), outputs="mask").mask.any()
    with warnings.catch_warnings(action="error"):
        depth = raster.render(raster.Scene(nodes, fit_planes(camera, nodes), (32, 32)), outputs="view_depth").view_depth
    assert depth[depth > 0] == pytest.approx([700] * 20 * 20)  # 100 mm x 140 / 700 is 20 pixels


@pytest.mark.parametrize("name", ["a.obj", "a.glb"])
def test_color_replaces_every_other(tmp_path, name):
    mesh = trimesh.Trimesh(SQUARE, HALVES, vertex_colors=[(0, 255, 0)] * 4)
    mesh.export(tmp_path / name)
    assert quadrants(tmp_path / name, color="#c86432") == [[200, 100, 50]] * 4
