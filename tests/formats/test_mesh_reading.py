"""RAW, STL, OFF and COLLADA, and what holds for every mesh format."""

import codecs
import re
import struct
import subprocess
import sys

import numpy as np
import pytest
from mesh_figures import area, at_corners, bounds, counts, primitives
from mesh_samples import SAMPLES, SQUARE, TWO_TRIANGLES, ascii_stl, binary_stl, load, ply

import raster
from raster.formats.parsing.text import decode_text

pytestmark = pytest.mark.filterwarnings("error")
TRIANGLE = [[0.5, 0, -1], [2.25, 0, 0], [0, 1000.125, 3]]


def texts(triangle):
    rows = [" ".join(map(repr, corner)) for corner in triangle]
    vertices = ("vertex", ["double x", "double y", "double z"], [("", *corner) for corner in triangle])
    return {
        "a.obj": "o Café\n" + "".join(f"v {row}\n" for row in rows) + "f 1 2 3\n",
        "a.raw": "Café\n" + " ".join(rows) + "\n",
        "a.stl": ascii_stl([triangle], "Café"),
        "a.off": "OFF\n# Café\n3 1 0\n" + "\n".join(rows) + "\n3 0 1 2\n",
        "a.ply": ply("ascii", vertices, ("face", ["list uchar int vertex_indices"], [("", 3, 0, 1, 2)])).decode(),
    }


SAVINGS = {
    "mark": lambda text: codecs.BOM_UTF8 + text.encode(),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-be"),
    "utf-32": lambda text: text.encode("utf-32"),
    "code page": lambda text: text.encode("cp1252"),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "tabs and blank lines": lambda text: "\n" + text.replace(" ", " \t").replace("\n", " \n\n\t"),
    "comments": lambda text: text.replace("\n", " # a note, 1 2 3\n"),
    "decimal commas": lambda text: text.replace(".", ","),
    "upper case": str.upper,
    "no last line break": str.rstrip,
    "end-of-file mark": lambda text: text + "\x1a",
    "typographic signs": lambda text: text.replace("-", "\u2212").replace("25 ", "25\u00a0"),
}


@pytest.mark.parametrize("saving", SAVINGS)
@pytest.mark.parametrize("name", texts(TRIANGLE))
def test_text_as_people_save_it(tmp_path, name, saving):
    assert primitives(load(tmp_path, name.upper(), SAVINGS[saving](texts(TRIANGLE)[name]))).tolist() == [TRIANGLE]


@pytest.mark.parametrize("saving", list(SAVINGS)[:7])
def test_decoding(saving):
    data = SAVINGS[saving]("a = 'Café €'\nb\n")
    assert decode_text(data.encode() if isinstance(data, str) else data) == "a = 'Café €'\nb\n"


@pytest.mark.parametrize(("scale", "offset"), [(1, 1e8), (1e-30, 0), (1e-60, 0), (1e60, -1e66)])
@pytest.mark.parametrize("name", texts(TRIANGLE))
def test_a_mesh_keeps_its_shape_at_any_scale_and_offset(tmp_path, name, scale, offset):
    nodes = load(tmp_path, name, texts((np.array(TRIANGLE) * scale + offset).tolist())[name])
    np.testing.assert_allclose((primitives(nodes)[0] - offset) / scale, TRIANGLE, atol=1e-4)


def test_an_unused_vertex_does_not_move_a_mesh(tmp_path):
    (node,) = load(tmp_path, "a.obj", texts(TRIANGLE)["a.obj"] + "v 1e30 0 0\n")
    assert (node.mesh.positions.tolist(), node.transform.tolist()) == (TRIANGLE, np.eye(4).tolist())


def test_raw_objects_colours_and_image_names(tmp_path):
    one, two = load(tmp_path, "a.raw", SAMPLES["a.raw"])
    assert (one.name, one.mesh.colors, two.name, area([two])) == ("one", None, "two", 4)
    assert at_corners(two, "colors")[0].tolist() == [[1, 0, 0.5]] * 3


@pytest.mark.parametrize(
    "data",
    [
        binary_stl(TWO_TRIANGLES),
        binary_stl(TWO_TRIANGLES) + b"\n",
        binary_stl(TWO_TRIANGLES, b"\xff\xfe", count=0),
        ascii_stl(TWO_TRIANGLES, "vertex 1 2 3 facet"),
        ascii_stl(TWO_TRIANGLES).replace("\n", " "),
        ascii_stl(TWO_TRIANGLES).replace("endfacet", "end facet").replace("normal 0 0 1", "normal nan nan nan"),
        ascii_stl([SQUARE]),
    ],
)
def test_stl_is_welded(tmp_path, data):
    (node,) = load(tmp_path, "a.stl", data)
    np.testing.assert_array_equal(primitives([node]), TWO_TRIANGLES)
    assert node.mesh.normals.tolist() == [[0, 0, 1]] * 4


def test_each_solid_is_a_node(tmp_path):
    text = ascii_stl(TWO_TRIANGLES, "a") + ascii_stl([], "b") + ascii_stl([TRIANGLE], "c d")
    assert [(node.name, counts([node])[0]) for node in load(tmp_path, "a.stl", text)] == [("a", 2), ("c d", 1)]


@pytest.mark.parametrize(
    "data",
    [
        "OFF3 1 0\n0 0 0\n2 0 0\n2 2 0\n3 0 1 2",
        "3 1 0\n0 0 0\n2 0 0\n2 2 0\n3 0 1 2",
        "4OFF\n3 1\n0 0 0 1\n4 0 0 2\n1 1 0 0.5\n3 0 1 2",
        "nOFF\n2\n3 1 0\n0 0\n2 0\n2 2\n3 0 1 2",
        b"OFF BINARY\n" + struct.pack(">3i9f5i", 3, 1, 0, *np.ravel(SQUARE[:3]), 3, 0, 1, 2, 0),
    ],
)
def test_off_headers(tmp_path, data):
    np.testing.assert_array_equal(primitives(load(tmp_path, "a.off", data)), [SQUARE[:3]])


def test_off_attributes(tmp_path):
    nodes = load(tmp_path, "a.off", SAMPLES["text.off"])
    first = [getattr(nodes[0].mesh, name)[0].tolist() for name in ("normals", "colors", "uvs")]
    assert (counts(nodes), first) == ((3, 1, 0), [[0, 0, 1], [1, 0, 0], [0.5, 0.5]])
    assert load(tmp_path, "a.off", SAMPLES["binary.off"])[0].mesh.colors.tolist() == [[1, 0, 0]] * 4


COLLADA = """<?xml version="1.0"?>
<COLLADA xmlns="http://www.collada.org/2005/11/COLLADASchema" version="1.4.1">
<library_effects><effect id="e"><profile_COMMON><technique sid="t"><lambert><diffuse><color>1 0.5 0 1</color></diffuse>
</lambert></technique></profile_COMMON></effect></library_effects>
<library_materials><material id="m" name="orange"><instance_effect url="#e"/></material></library_materials>
<library_geometries><geometry id="g"><mesh><source id="p"><float_array id="a" count="9">0 0 0 2 0 0 2 2 0</float_array>
<technique_common><accessor source="#a" count="3" stride="3"><param name="X" type="float"/>
<param name="Y" type="float"/><param name="Z" type="float"/></accessor></technique_common></source>
<vertices id="v"><input semantic="POSITION" source="#p"/></vertices>
<triangles count="1" material="s"><input semantic="VERTEX" source="#v" offset="0"/><p>0 1 2</p></triangles>
</mesh></geometry></library_geometries>
<library_visual_scenes><visual_scene id="all"><node name="wing"><translate>0 0 5</translate>
<instance_geometry url="#g"><bind_material><technique_common><instance_material symbol="s" target="#m"/>
</technique_common></bind_material></instance_geometry></node></visual_scene></library_visual_scenes>
<scene><instance_visual_scene url="#all"/></scene></COLLADA>
"""


def test_collada_through_the_library(tmp_path):
    (node,) = load(tmp_path, "a.dae", COLLADA)
    assert (bounds([node]).tolist(), node.material.color) == ([[0, 0, 5], [2, 2, 5]], (1, 0.5, 0, 1))


def test_without_the_library_the_message_names_the_extra(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "assimp_py", None)
    with pytest.raises(raster.RasterError, match=r"a\.fbx: FBX needs the extra 'assimp'.*rastertwin\[assimp\]"):
        load(tmp_path, "a.fbx", "Kaydara")


@pytest.mark.parametrize(
    ("name", "data", "message"),
    [
        ("a.raw", "0 0 0 1 0 0 0 1 0\n0 0 0 1 0 0 0 1\n", ":2: a triangle needs 9 numbers"),
        ("a.raw", "0 0 0 1 0 0 0 1 0\n0,0,0,1.5,0,0,0,-1,0\n", ":2: a triangle's numbers need spaces"),
        ("a.raw", "\nx 0 0 1 0 0 0 1 0\n", ":2: 'x' is not a number"),
        ("a.stl", binary_stl(TWO_TRIANGLES, count=2**32 - 1), ": the binary header promises 4,294,967,295 triangles"),
        ("a.stl", ascii_stl([SQUARE[:3], SQUARE[:2]]), ":9: a facet needs 3 vertices, but this one has 2"),
        ("a.stl", ascii_stl([]), ": the file holds no geometry"),
        ("a.off", "OFF\n2000000000 1 0\n", ": the header promises 2,000,000,000 vertices"),
        ("a.off", "OFF\n1 1 0\n0 0 0\n3 0 0 1\n", ":4: the face uses vertex 1, but only 1 is defined"),
        ("a.glb", SAMPLES["a.glb"][:-4], ": the header promises"),
        ("a.3ds", "nothing", ": Assimp cannot read the file"),
        ("a.obj", "", ": the file is empty"),
        ("a.obj", "# nothing\n", ": the file holds no geometry"),
        ("a.obj", "Dear reader,\n", ":1: 'Dear reader,' is not an OBJ statement"),
        ("a.obj", "version https://git-lfs.github.com/spec/v1\n", ": this is a Git LFS pointer"),
        ("a.ob", "v 0 0 0", ": unknown mesh format; did you mean '.obj'?"),
    ],
)
def test_errors(tmp_path, name, data, message):
    with pytest.raises(raster.RasterError, match=re.escape(name + message)):
        load(tmp_path, name, data)


def test_paths_that_are_no_files(tmp_path):
    (tmp_path / "folder.obj").mkdir()
    for name, message in (("gone.obj", "no such file"), ("folder.obj", "this is a folder")):
        with pytest.raises(raster.RasterError, match=message):
            raster.load_nodes(tmp_path / name)


def test_binary_files_load_without_the_compiler(tmp_path):
    for name in ("big.ply", "binary.stl", "a.glb"):
        (tmp_path / name).write_bytes(SAMPLES[name])
    script = "import raster, sys; [raster.load_nodes(name) for name in sys.argv[1:]]; sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script, *tmp_path.iterdir()], check=False).returncode == 0


def test_a_broken_link_names_its_target(tmp_path):
    (tmp_path / "link.obj").symlink_to("moved.obj")
    with pytest.raises(raster.RasterError, match=r"no such file; it is a link to moved\.obj"):
        raster.load_nodes(tmp_path / "link.obj")
