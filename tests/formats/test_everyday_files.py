"""Files as data sets, scanners and exporters write them. The right values are worked out from the formats' rules."""

import os
import struct
from pathlib import Path

import numpy as np
import pytest
from mesh_figures import primitives
from mesh_samples import SQUARE, SQUARE_OBJ, load, ply, png

import raster
from raster.geometry.normals import face_normals, vertex_normals
from raster.geometry.primitives import assemble

FILES = Path(__file__).with_name("everyday")
pytestmark = pytest.mark.filterwarnings("error::raster.RasterWarning")
BOX = np.array([(x, y, z) for x in (-1, 1) for y in (-1, 1) for z in (-1, 1)], float)
BOX_QUADS = np.array([(0, 1, 3, 2), (4, 6, 7, 5), (0, 4, 5, 1), (2, 3, 7, 6), (0, 2, 6, 4), (1, 5, 7, 3)])
BOX_TRIANGLES = BOX_QUADS[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)


def seen(path, outputs=("color", "mask"), **options):
    settings = {"size": (64, 64), "azimuth": 0, "elevation": 0, "background": "black"} | options
    return raster.render(raster.load(path, **settings), outputs=outputs)


def ring(steps):
    """A torus with shared vertices and its quads. They are twisted, so that a quad's two diagonals differ."""
    u, v = (angles.ravel() for angles in np.mgrid[:steps, :steps] * (2 * np.pi / steps))
    u = u + 0.2 * np.sin(v)
    points = np.column_stack([np.cos(u) * (2 + np.cos(v)), np.sin(u) * (2 + np.cos(v)), np.sin(v)])
    a = np.arange(steps * steps).reshape(steps, steps)
    return points, np.stack([a, np.roll(a, -1, 0), np.roll(a, (-1, -1), (0, 1)), np.roll(a, -1, 1)], -1).reshape(-1, 4)


def triangles_of(quads):
    return quads[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)


def write(path, points, faces, first_line=""):
    if path.suffix in (".stl", ".ply"):
        raster.save_nodes([raster.Node(raster.Mesh(points, faces))], path)
        return path
    is_obj, size = path.suffix == ".obj", faces.shape[1]
    with path.open("w") as file:
        file.write(f"{first_line}\n" if is_obj else f"OFF\n{len(points)} {len(faces)} 0\n")
        np.savetxt(file, points, "v " * is_obj + "%.6f %.6f %.6f")
        np.savetxt(file, faces + is_obj, ("f" if is_obj else str(size)) + " %d" * size)
    return path


def test_the_outside_of_doubled_faces_is_seen():
    frame = seen(FILES / "inside-and-outside.obj", azimuth=30, elevation=20, shading="unlit")
    assert (frame.color[frame.mask] == (255, 0, 0, 255)).all()


@pytest.mark.parametrize(
    ("name", "steps", "as_quads", "first_line"),
    [
        *((f"a.{kind}", 24, False, "") for kind in ("obj", "off", "ply", "stl")),
        ("a.obj", 24, False, "s 1"),
        ("a.off", 24, True, ""),
        ("a.ply", 110, False, ""),
        ("a.stl", 110, False, ""),
        ("a.obj", 110, True, ""),
    ],
)
def test_doubled_faces_look_like_single_ones(tmp_path, name, steps, as_quads, first_line):
    points, quads = ring(steps)
    faces, outputs = quads if as_quads else triangles_of(quads), ("color", "mask", "normals")
    single = seen(write(tmp_path / name, points, faces, first_line), outputs, elevation=30)
    doubled = seen(
        write(tmp_path / name, points, np.vstack([faces[:, ::-1], faces]), first_line), outputs, elevation=30
    )
    both = single.mask & doubled.mask
    assert np.abs(doubled.color[both].astype(int) - single.color[both]).mean() < 1
    assert np.quantile((doubled.normals * single.normals).sum(axis=2)[both], 0.02) > 0.98


def test_single_faces_beside_doubled_ones_keep_both_sides(tmp_path):
    text = f"{SQUARE_OBJ}vn 0 0 1\nf 1//1 2//1 3//1\nf 3//1 2//1 1//1\nf 1//1 3//1 4//1\n"
    assert sum(len(assemble(node.mesh)) for node in load(tmp_path, "a.obj", text)) == 3
    front, back = (seen(tmp_path / "a.obj", ("mask", "normals"), azimuth=angle) for angle in (0, 180))
    assert back.mask.sum() == front.mask.sum()
    assert back.normals[50, 14].tolist() == [0, 0, -1]  # The doubled half shows the side that faces the camera.


def test_the_normals_of_a_doubled_sheet_do_not_cancel():
    points, quads = ring(24)
    faces = triangles_of(quads)
    agreement = (vertex_normals(points, np.vstack([faces, faces[:, ::-1]])) * vertex_normals(points, faces)).sum(axis=1)
    assert np.abs(agreement).min() > 0.999


@pytest.mark.parametrize(("cull", "sides"), [("back", [True, False]), ("front", [False, True])])
def test_cull(tmp_path, cull, sides):
    load(tmp_path, "a.obj", f"{SQUARE_OBJ}f 1 2 3 4\n")
    assert [seen(tmp_path / "a.obj", cull=cull, azimuth=angle).mask.any() for angle in (0, 180)] == sides


@pytest.mark.parametrize("kind", ["obj", "off", "ply", "stl"])
@pytest.mark.parametrize(("steps", "side"), [(30, 0.3), (110, 0.3), (110, 2)])
def test_a_box_keeps_its_creases_beside_a_smooth_surface(tmp_path, kind, steps, side):
    points, quads = ring(steps)
    faces = np.insert(triangles_of(quads), 1001, len(points) + BOX_TRIANGLES, axis=0)
    (node,) = raster.load_nodes(write(tmp_path / f"a.{kind}", np.vstack([points, side * BOX + 6]), faces))
    normals, corners = node.mesh.normals[assemble(node.mesh)], node.mesh.positions[assemble(node.mesh)]
    box = slice(1001, 1013)
    np.testing.assert_allclose(normals[box], np.repeat(face_normals(node.mesh)[box, None], 3, axis=1), atol=1e-6)
    normals, corners = np.delete(normals, box, axis=0), np.delete(corners, box, axis=0)
    outward = corners - 2 * corners * (1, 1, 0) / np.linalg.norm(corners[..., :2], axis=2)[..., None]
    assert (normals * outward).sum(axis=2).min() > 0.99


@pytest.mark.parametrize("kind", ["ply", "stl"])
@pytest.mark.parametrize("steps", [25, 45])
def test_a_finely_divided_box_keeps_its_creases(tmp_path, kind, steps):
    weights = np.mgrid[: steps + 1, : steps + 1].reshape(2, -1).T / steps
    sides = [a + weights @ (b - a, d - a) for a, b, _, d in BOX[BOX_QUADS]]
    points, index = np.unique(np.vstack(sides).round(9) + 0.0, axis=0, return_inverse=True)
    grid = index.reshape(6, steps + 1, steps + 1)
    quads = np.stack([grid[:, :-1, :-1], grid[:, 1:, :-1], grid[:, 1:, 1:], grid[:, :-1, 1:]], -1).reshape(-1, 4)
    (node,) = raster.load_nodes(write(tmp_path / f"a.{kind}", points, triangles_of(quads)))
    assert np.abs(node.mesh.normals).max(axis=1).min() > 0.9999


def test_many_small_boxes_keep_their_creases(tmp_path):
    count = np.arange(2000)[:, None, None]
    path = write(tmp_path / "a.ply", (BOX + 3 * count).reshape(-1, 3), (BOX_TRIANGLES + 8 * count).reshape(-1, 3))
    assert np.abs(raster.load_nodes(path)[0].mesh.normals).max(axis=1).min() > 0.9999


def test_the_only_material_needs_no_usemtl():
    frame = seen(FILES / "no-usemtl.obj", shading="unlit")
    assert frame.color[10, 10].tolist() == [255, 0, 0, 255]


def test_several_materials_without_usemtl_are_reported(tmp_path):
    (tmp_path / "a.mtl").write_text("newmtl a\nnewmtl b\n")
    with pytest.warns(raster.RasterWarning, match="no usemtl selects one of the 2 materials"):
        load(tmp_path, "a.obj", f"mtllib a.mtl\n{SQUARE_OBJ}f 1 2 3\n")


def test_illum_0_is_unlit():
    assert seen(FILES / "illum-0.obj").color[32, 32].tolist() == [255, 0, 0, 255]


def test_the_default_group_is_named_for_its_object():
    assert [node.name for node in raster.load_nodes(FILES / "object-names.obj")] == ["Car", "Tree"]


def test_bad_values_that_nothing_uses(tmp_path):
    assert seen(FILES / "unused-nan.obj").mask[32, 32]
    assert len(primitives(load(tmp_path, "a.off", "OFF\n4 1 0\n0 0 0\n1 0 0\n0 1 0\nnan inf 0\n3 0 1 2"))) == 1
    assert len(primitives(load(tmp_path, "a.obj", f"{SQUARE_OBJ}v nan nan nan\n"), 1)) == 4
    with pytest.raises(raster.RasterError, match=r"a\.off:6: 'nan' is not a finite number"):
        load(tmp_path, "a.off", "OFF\n4 1 0\n0 0 0\n1 0 0\n0 1 0\nnan inf 0\n3 0 1 3")


def material(folder, statements):
    (folder / "a.mtl").write_text(f"newmtl m\n{statements}\n")
    return load(folder, "a.obj", f"mtllib a.mtl\n{SQUARE_OBJ}vt 0 0\nusemtl m\nf 1/1 2/1 3/1\n")[0].material


@pytest.mark.parametrize(
    ("statements", "color"),
    [
        ("Kd xyz 0.4124 0.2126 0.0193", (1, 0, 0, 1)),  # the sRGB red primary
        ("Kd xyz 0.9505 1 1.089", (1, 1, 1, 1)),  # D65
        ("Kd 1 1 1\nTf 0.75 0.75 0.75\nillum 7", (1, 1, 1, 0.25)),
        ("Kd 1 1 1\nTf 0.75 0.75 0.75\nillum 4", (1, 1, 1, 0.75)),
        ("Kd 1 1 1\nTf 1 1 1\nillum 4", (1, 1, 1, 1)),
        ("Kd 1 1 1\nTf 0.2 0.2 0.2\nd 0.5", (1, 1, 1, 0.5)),
    ],
)
def test_mtl_colors(tmp_path, statements, color):
    assert material(tmp_path, statements).color == pytest.approx(color, abs=0.004)


def test_mtl_map_options(tmp_path):
    (tmp_path / "a.png").write_bytes(png([(100, 200, 0)]))
    found = material(tmp_path, "map_Kd -mm 0.2 0.5 a.png\nmap_d -imfchan g a.png")
    assert found.texture.image[0, 0].tolist() == [101, 151, 51, 200]


@pytest.mark.parametrize(
    ("statements", "message"),
    [("Tf 0.5 0.5 0.5\nillum 2", "Tf is left out"), ("map_Ks a.png", "'map_ks' is not read"), ("Pm 1", "'pm' is not")],
)
def test_what_an_mtl_loses_is_reported(tmp_path, statements, message):
    with pytest.warns(raster.RasterWarning, match=rf"a\.mtl:2: {message}"):
        material(tmp_path, statements)


def test_names_in_another_case_are_folded_once(tmp_path, monkeypatch):
    from raster.formats.obj import mtl

    count, folded, listed = 60, [], []
    for number in range(count):
        (tmp_path / f"t{number}.png").write_bytes(png([(number, 0, 0)]))
    (tmp_path / "a.mtl").write_text("".join(f"newmtl m{n}\nmap_Kd T{n}.PNG\n" for n in range(count)))
    normalized, listdir = mtl._normalized, os.listdir
    monkeypatch.setattr(mtl, "_normalized", lambda name: folded.append(name) or normalized(name))
    monkeypatch.setattr(os, "listdir", lambda folder: listed.append(folder) or listdir(folder))
    faces = "".join(f"usemtl M{n}\nf 1/1 2/1 3/1\n" for n in range(count))
    nodes = load(tmp_path, "a.obj", f"mtllib a.mtl\n{SQUARE_OBJ}vt 0 0\n{faces}")
    assert [node.material.texture.image[0, 0, 0] for node in nodes] == list(range(count))
    assert len(folded) <= 3 * count and len(listed) <= 1


@pytest.mark.parametrize(
    "listed", ["#MRGB ffff0000ff00ff00\n#MRGB 000000ffff336699", "vc 1 0 0\nvc 0 1 0\nvc 0 0 1\nvc .2 .4 .6"]
)
def test_obj_vendor_colors(tmp_path, listed):
    (node,) = load(tmp_path, "a.obj", f"{SQUARE_OBJ}{listed}\nf 1 2 3 4\n")
    np.testing.assert_allclose(node.mesh.colors, [*np.eye(3), (0.2, 0.4, 0.6)], atol=1e-6)


def test_a_splat_has_its_color():
    frame = seen(FILES / "splats.ply")
    assert frame.mask.any() and (frame.color[frame.mask] == (200, 100, 50, 255)).all()


@pytest.mark.parametrize("encoding", ["ascii", "binary_little_endian"])
@pytest.mark.parametrize(
    ("properties", "row"),
    [
        (["uint rgba"], ("I", 0xFFC86432)),
        (["int rgb"], ("i", 0xC86432)),
        (["float rgb"], ("f", *struct.unpack("<f", struct.pack("<I", 0xC86432)))),
        (["char red", "char green", "char blue"], ("bbb", -56, 100, 50)),
        (["float scalar_Red", "float scalar_Green", "float scalar_Blue"], ("fff", 200, 100, 50)),
        (["list uchar uchar color"], ("BBBB", 3, 200, 100, 50)),
    ],
)
def test_ply_packed_and_vendor_colors(tmp_path, encoding, properties, row):
    vertex = ("vertex", ["float x", "float y", "float z", *properties], [("fff" + row[0], 0, 0, 0, *row[1:])])
    (node,) = load(tmp_path, "a.ply", ply(encoding, vertex))
    assert np.rint(255 * node.mesh.colors).tolist() == [[200, 100, 50]]


@pytest.mark.parametrize(
    "text",
    [
        "OFF 4 2 0 0 0 0 2 0 0 2 2 0 0 2 0 3 0 1 2 3 0 2 3",
        "OFF\n4\n2\n0\n0 0 0  2 0 0\n2 2 0  0 2 0\n3 0 1 2  3 0 2 3\n",
        "OFF\n4 2 0\n0 0\n0 2 0 0 2\n2 0 0 2 0\n3 0 1\n2 255 0 0\n3\n0 2 3\n",
        "COFF\n4 1 0\n0 0 0 1 0 0 1  2 0 0 1 0 0 1\n2 2 0\n1 0 0 1\n0 2 0 1 0 0 1\n4 0 1 2 3\n",
    ],
)
def test_off_line_breaks_are_free(tmp_path, text):
    np.testing.assert_array_equal(primitives(load(tmp_path, "a.off", text)), np.array(SQUARE)[[[0, 1, 2], [0, 2, 3]]])


def test_the_free_form_square():
    assert raster.bounds(raster.load_nodes(FILES / "free-form.off")).tolist() == [[-1, -1, 0], [1, 1, 0]]


def test_off_mixed_colors(tmp_path):
    text = "COFF\n3 3 0\n0 0 0 0 0 255\n2 0 0 0.0 0.0 1.0 1.0\n2 2 0 0 0 255 255\n"
    text += "3 0 1 2 255 51 0\n3 0 1 2 0.2 1.0 0\n3 0 1 2"
    (node,) = load(tmp_path, "a.off", text)
    expected = np.repeat([[(1, 0.2, 0)], [(0.2, 1, 0)], [(0, 0, 1)]], 3, axis=1)
    np.testing.assert_allclose(node.mesh.colors[assemble(node.mesh)], expected, atol=1e-6)


TRIANGLE = "0 0 0\n2 0 0\n2 2 0\n"
POINT_PLY = (
    "ply\nformat ascii 1.0\nelement vertex 1\nproperty float x\nproperty float y\nproperty float z\nend_header\n"
)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.off", f"OFF\n3 1 0\n{TRIANGLE}3 0 1 2\n3 2 1 0\n", "a.off:7: the file holds more than its header counts"),
        ("a.off", f"OFF\n3 0 0\n{TRIANGLE}3 0 1 2\n", "a.off:6: the file holds more than its header counts"),
        ("a.off", f"OFF\n3 1 0\n{TRIANGLE}3 0 1 2 7\n", "a.off:6: colours that are entries of a colour map"),
        ("a.off", "OFF\n3 1 0\n0 0 0 1 0 0\n2 0 0\n2 2 0\n3 0 1 2\n", "a.off:3: a vertex has more numbers"),
        ("a.ply", f"{POINT_PLY}0 0 0 255 0 0\n", "holds more than its header describes"),
        ("a.obj", f"{SQUARE_OBJ}usemap wood\nf 1 2 3\n", "a.obj:5: usemap is not read"),
        ("a.obj", f"{SQUARE_OBJ}vc 1 0 0\nf 1 2 3\n", "it has 1 for 4 vertices"),
    ],
)
def test_what_is_left_out_is_reported(tmp_path, name, text, message):
    with pytest.warns(raster.RasterWarning, match=message):
        load(tmp_path, name, text)
