"""OBJ and MTL."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from mesh_figures import area, area_vectors, at_corners, bounds, counts, primitives
from mesh_samples import SQUARE, SQUARE_OBJ, load, png

import raster
from raster.formats.parsing import tokens

pytestmark = pytest.mark.filterwarnings("error")
# Two faces that meet at a shallow ridge along the y axis.
ROOF = "v 0 0 1\nv 0 1 1\nv -4 0 0\nv 4 0 0\n"
UP, LEFT, RIGHT = (0, 0, 1), np.array([-1, 0, 4]) / 17**0.5, np.array([1, 0, 4]) / 17**0.5


@pytest.mark.parametrize("corner", ["{}", "{}/1", "{}/1/", "{}//", "{}//1", "{}/1/1", "{}/-1/-1", "+{}/0/0"])
def test_face_forms(tmp_path, corner):
    face = " ".join(corner.format(index) for index in (1, 2, 3))
    nodes = load(tmp_path, "a.obj", f"{SQUARE_OBJ}vt 0.5 0.25\nvn 0 1 0\nf {face}")
    assert primitives(nodes).tolist() == [list(map(list, SQUARE[:3]))]


def test_separate_indices_merge_into_as_few_vertices_as_possible(tmp_path):
    text = SQUARE_OBJ + "vt 0 0\nvt 1 1\nvn 1 0 0\nvn 0 1 0\nf 1/2/1 2/1/1 3/1/2\nf 1/2/1 3/2/2 4/1/1\n"
    (node,) = load(tmp_path, "a.obj", text)
    assert len(node.mesh.positions) == 5
    assert at_corners(node, "uvs")[..., 0].tolist() == [[1, 0, 0], [1, 1, 0]]
    assert at_corners(node, "normals")[..., 1].tolist() == [[0, 0, 1], [0, 1, 0]]


@pytest.mark.parametrize("chunk_bytes", [1, 7, 30, 1 << 20])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_negative_indices_and_continued_lines_across_chunks(tmp_path, monkeypatch, chunk_bytes, newline):
    monkeypatch.setattr(tokens, "CHUNK_BYTES", chunk_bytes)
    text = "".join(f"v 0 0 {z}\nv 1 0 \\\n {z}\nv 0 1 {z} # c:\\\nf -3 -2\\\n-1\n" for z in range(9))
    nodes = load(tmp_path, "a.obj", text.replace("\n", newline))
    assert primitives(nodes).tolist() == [[[0, 0, z], [1, 0, z], [0, 1, z]] for z in range(9)]
    with pytest.raises(raster.RasterError, match=r"a\.obj:55: the face uses vertex 28, but only 27 are defined"):
        load(tmp_path, "a.obj", (text + "f 1 2 28").replace("\n", newline))


@given(
    st.floats(-1e290, 1e290).filter(lambda x: x == 0 or abs(x) > 1e-280), st.sampled_from(["r", ".20e", ".6f", "+G"])
)
def test_numbers_read_as_python_reads_them(number, style):
    word = repr(number) if style == "r" else format(number, style)
    (value,) = tokens.tokenize(word.encode(), 0, len(word)).numbers(np.array([0]))
    assert value == pytest.approx(float(word), rel=1e-15, abs=0)


@pytest.mark.parametrize("start", range(6))
@pytest.mark.parametrize("direction", [1, -1])
def test_concave_polygons_keep_their_area_and_winding(tmp_path, start, direction):
    for outline, size in (([(0, 0), (2, 0), (2, 1), (1, 1), (1, 2), (0, 2)], 3), ([(0, 0), (4, 0), (1, 1), (0, 4)], 4)):
        order = np.roll(np.arange(len(outline))[::direction], start) + 1
        text = "".join(f"v 5 {y} {z}\n" for y, z in outline) + "f " + " ".join(map(str, order))
        nodes = load(tmp_path, "a.obj", text)
        assert counts(nodes)[0] == len(outline) - 2
        assert area(nodes) == size == direction * area_vectors(nodes)[:, 0].sum()


def test_lines_points_colours_and_weights(tmp_path):
    nodes = load(tmp_path, "a.obj", "v 0 0 0 255 0 51\nv 1 0 0 0.5\nv 0 1 0\nv 9 9 9\nl 1 2 3\np 1 3\n")
    assert counts(nodes) == (0, 2, 2)
    assert bounds(nodes).tolist() == [[0, 0, 0], [1, 1, 0]]
    np.testing.assert_allclose(nodes[0].mesh.colors, [(1, 0, 0.2), (1, 1, 1), (1, 1, 1)])
    assert nodes[1].state.point_size > 1


def test_groups_become_named_nodes(tmp_path):
    nodes = load(tmp_path, "a.obj", SQUARE_OBJ + "o Tür #2\nf 1 2 3\ng empty\ng the rest # note\nf 1 3 4\n")
    assert [(node.name, len(node.mesh.positions)) for node in nodes] == [("Tür #2", 3), ("the rest", 3)]


@pytest.mark.parametrize(
    ("faces", "on_ridge"),
    [
        ("s 1\nf 1 2 3\ns 2\nf 2 1 4", [LEFT, RIGHT]),
        ("s off\nf 1 2 3\nf 2 1 4", [LEFT, RIGHT]),
        ("s 1\ng a\nf 1 2 3\ng b\nf 2 1 4", [UP, UP]),
        ("vt 0 0\nvt 1 1\nf 1/1 2/1 3/1\nf 2/2 1/2 4/2", [UP, UP]),
        ("vn 0 1 0\nf 1//1 2//1 3//1\nf 2 1 4", [(0, 1, 0), UP]),
        ("vn 0 1 0\nvn 0 0 0\nf 1//1 2//1 3//1\nf 2//2 1//2 4//2", [(0, 1, 0), UP]),
    ],
)
def test_missing_normals_follow_smoothing_groups_and_ignore_seams(tmp_path, faces, on_ridge):
    normals = np.concatenate([at_corners(node, "normals") for node in load(tmp_path, "a.obj", ROOF + faces)])
    np.testing.assert_allclose(normals[:, 0], on_ridge, atol=1e-6)


def test_a_gentle_surface_is_left_to_the_renderer_and_a_sharp_one_keeps_its_edges(tmp_path):
    assert load(tmp_path, "a.obj", ROOF + "f 1 2 3\nf 2 1 4")[0].mesh.normals is None
    (node,) = load(tmp_path, "a.obj", "v 0 0 0\nv 1 0 0\nv 0 1 0\nv 0 0 1\nf 1 2 3\nf 1 3 4")
    np.testing.assert_allclose(at_corners(node, "normals"), [[(0, 0, 1)] * 3, [(1, 0, 0)] * 3], atol=1e-6)


def painted(folder, library, statement="mtllib a.mtl"):
    (folder / "a.mtl").write_text(library)
    return load(folder, "b.obj", f"{statement}\n{SQUARE_OBJ}vt 0.5 0.25\nusemtl Paint #1\nf 1/1 2/1 3/1\n")[0]


def test_material_values(tmp_path):
    node = painted(tmp_path, "newmtl Paint #1\n\tkd 1 0,5 0 # orange\nKs 0.25\nKe 0 0 2\nNs 50\nTr 0.25\n")
    assert (node.material.color, node.material.specular) == ((1, 0.5, 0, 0.75), (0.25, 0.25, 0.25))
    assert (node.material.emissive, node.material.shininess, node.state.blend) == ((0, 0, 1), 50, "alpha")
    assert painted(tmp_path, "newmtl Paint #1\nTr 1\n").material.color[3] == 1


@pytest.mark.parametrize(
    "name",
    ["Maps/Red Brick.png", r".\maps\\RED brick.PNG", r"C:\Users\x\Maps\Red Brick.png", '"Maps/Red Brick.png"',
     "Red%20Brick.png", "Maps/Red Brick.png # note", r"\\server\share\Red Brick.png"],
)  # fmt: skip
def test_textures_are_found_however_their_paths_are_written(tmp_path, name):
    (tmp_path / "Maps").mkdir()
    (tmp_path / "Maps/Red Brick.png").write_bytes(png([(200, 0, 0)]))
    node = painted(tmp_path, f"newmtl Paint #1\nmap_Kd -bm 1 -s 2 4 -o 1 -clamp on {name}\n", r"mtllib .\A.MTL")
    assert (node.material.texture.image.tolist(), node.material.texture.wrap) == ([[[200, 0, 0, 255]]], "clamp")
    assert node.mesh.uvs.tolist() == [[2, 1]] * 3


def test_an_opacity_map_cuts_holes(tmp_path):
    (tmp_path / "leaf.png").write_bytes(png([(0, 200, 0)]))
    (tmp_path / "mask.png").write_bytes(png([0, 255]))
    material = painted(tmp_path, "newmtl Paint #1\nmap_Kd leaf.png\nmap_d mask.png\n").material
    assert (material.texture.image.tolist(), material.alpha_cutoff) == ([[[0, 200, 0, 0], [0, 200, 0, 255]]], 0.5)


@pytest.mark.parametrize(
    ("library", "statement", "warning"),
    [
        ("newmtl Paint #1\nmap_Kd gone.png", "mtllib a.mtl", "the texture 'gone.png' was not found"),
        ("newmtl Paint #1\nmap_Kd a.mtl", "mtllib a.mtl", "a texture is left out"),
        ("newmtl Paint #1\nmap_Kd https://example.invalid/a.png", "mtllib a.mtl", "network, which is never used"),
        ("newmtl Paint #1\nKd red", "mtllib a.mtl", r"a\.mtl:2: kd needs numbers"),
        ("newmtl other", "mtllib a.mtl", "the material 'Paint #1' is not defined"),
        ("", "mtllib gone.mtl", "the material library 'gone.mtl' was not found"),
        ("newmtl Paint #1", "mtllib a.mtl\nf 1 2", r"b\.obj:2: a face needs at least 3 vertices"),
        ("newmtl Paint #1", "mtllib a.mtl\ncurv 0 1 1 2", r"b\.obj:2: free-form curves"),
    ],
)
def test_what_is_missing_is_a_warning(tmp_path, library, statement, warning):
    with pytest.warns(raster.RasterWarning, match=warning):
        assert counts([painted(tmp_path, library, statement)]) == (1, 0, 0)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("f 1 2 5", "the face uses vertex 5, but only 4 are defined"),
        ("f 1 2 -5", "the face uses vertex -5, but only 4 are defined"),
        ("f 0 1 2", "the face uses vertex 0, but OBJ counts from 1"),
        ("l 1/1 2/2", "the line uses texture coordinate 2, but only 1 is defined"),
        ("f 1 2 x", "a face needs whole numbers"),
        ("f 1 2 2.5", "a face needs whole numbers"),
        ("f 1 2 4294967297", "a face needs whole numbers"),
        ("f 1 2", "a face needs at least 3 vertices"),
        ("v 1 2", "a vertex needs 3 numbers"),
        ("v 1 2.0.1 3", "'2.0.1' is not a number"),
        ("v 1 2 nan\nf 1 2 5", "'nan' is not a finite number"),
        ("v 1 2 1e999\nl 1 5", "'1e999' is not a finite number"),
        ("v 1,2,3 4 5", "'1,2,3' is not a number"),
        ("v 1,234 0.5 0", "the comma in '1,234' is ambiguous"),
    ],
)
def test_errors_name_the_line(tmp_path, line, cause):
    with pytest.raises(raster.RasterError, match=rf"a\.obj:7: {cause}"):
        load(tmp_path, "a.obj", f"{SQUARE_OBJ}vt 0 0\n\n{line}\n")


def test_patches_with_their_own_vertices_meet_smoothly(tmp_path):
    (node,) = load(tmp_path, "a.obj", ROOF + "v 0 0 1\nv 0 1 1\nf 1 2 3\nf 6 5 4")
    ridge = at_corners(node, "normals")[:, :2]
    np.testing.assert_allclose(ridge, np.broadcast_to(UP, ridge.shape), atol=1e-6)


def test_a_library_in_which_everything_is_invisible_is_solid(tmp_path):
    assert painted(tmp_path, "newmtl Paint #1\nd 0.000\n").material.color[3] == 1
    assert painted(tmp_path, "newmtl Paint #1\nd 0.000\nnewmtl other\n").material.color[3] == 0


def test_a_large_mesh_without_smoothing_is_shaded_flat_and_keeps_its_vertices(tmp_path):
    (node,) = load(tmp_path, "a.obj", ROOF + "s off\n" + "f 1 2 3\nf 2 1 4\n" * 15_000)
    assert (node.material.shading, len(node.mesh.positions), node.mesh.normals) == ("flat", 4, None)
