"""PLY, in all three encodings."""

import numpy as np
import pytest
from mesh_figures import area, area_vectors, at_corners, counts, primitives
from mesh_samples import PLY_INDICES, PLY_SQUARE, SQUARE, XYZ, load, ply, png

import raster

pytestmark = pytest.mark.filterwarnings("error")
QUAD = ("face", [PLY_INDICES], [("B4i", 4, 0, 1, 2, 3)])
TYPES = {
    "char": "b", "int8": "b", "uchar": "B", "uint8": "B", "short": "h", "int16": "h", "ushort": "H", "uint16": "H",
    "int": "i", "int32": "i", "uint": "I", "uint32": "I", "float": "f", "float32": "f", "double": "d", "float64": "d",
}  # fmt: skip


@pytest.fixture(params=["ascii", "binary_little_endian", "binary_big_endian"])
def read(request, tmp_path):
    return lambda *elements: load(tmp_path, "a.ply", ply(request.param, *elements))


@pytest.mark.parametrize(("name", "code"), TYPES.items())
def test_every_type(read, name, code):
    vertices = ("vertex", [f"{name} {axis}" for axis in "zyx"], [(3 * code, *point[::-1]) for point in SQUARE])
    faces = ("face", [f"list {name} {name} vertex_index"], [(4 * code, 3, 0, 1, 2)])
    assert primitives(read(vertices, faces)).tolist() == [list(map(list, SQUARE[:3]))]


def test_any_order_with_unknown_elements_and_uneven_lists(read):
    notes = ("note", ["list ushort double weights", "char flag"], [("H2db", 2, 0.5, 1.5, -1), ("Hb", 0, 7)])
    faces = ("face", ["short id", PLY_INDICES], [("hB3i", 7, 3, 3, 2, 1), ("hB4i", 8, 4, 0, 1, 2, 3)])
    nodes = read(notes, faces, ("empty", XYZ, []), PLY_SQUARE)
    assert area_vectors(nodes)[:, 2].tolist() == [-2, 2, 2]


@pytest.mark.parametrize(
    ("name", "full"), [("uchar", 255), ("ushort", 65535), ("int", 255), ("float", 1), ("float", 255)]
)
def test_colours_of_vertices_and_faces(read, name, full):
    channels, codes = [f"{name} {channel}" for channel in ("red", "green", "blue")], 3 * TYPES[name]
    (node,) = read(("vertex", XYZ + channels, [("3f" + codes, *point, full, 0, full) for point in SQUARE]), QUAD)
    assert node.mesh.colors.tolist() == [[1, 0, 1]] * 4
    rows = [("B3i" + codes, 3, 0, 1, 2, full, 0, 0), ("B3i" + codes, 3, 0, 2, 3, 0, full, 0)]
    (node,) = read(PLY_SQUARE, ("face", [PLY_INDICES, *channels], rows))
    assert at_corners(node, "colors").tolist() == [[[1, 0, 0]] * 3, [[0, 1, 0]] * 3]


def test_a_cloud_with_its_own_properties(read):
    rows = [("5fH", *point, 0.25, 0.75, 40_000) for point in [*SQUARE, (float("nan"), 0, 0)]]
    (node,) = read(("vertex", [*XYZ, "float s", "float t", "ushort Confidence"], rows))
    assert counts([node]) == (0, 0, 4)
    assert node.mesh.uvs.tolist() == [[0.25, 0.75]] * 4
    assert node.mesh.attributes["Confidence"].tolist() == [[40_000]] * 4


def test_strips_and_edges(read):
    strips = ("tristrips", ["list int int vertex_indices"], [("9i", 8, 0, 1, 3, 2, -1, 0, 1, 2), ("4i", 3, 0, 2, 3)])
    nodes = read(PLY_SQUARE, strips, ("edge", ["int vertex1", "int vertex2"], [("2i", 1, 3)]))
    assert area_vectors(nodes)[:, 2].tolist() == [2, 2, 2, 2]
    assert primitives(nodes, 2).tolist() == [[[2, 0, 0], [0, 2, 0]]]


def test_faces_with_their_own_textures(tmp_path):
    for number in range(2):
        (tmp_path / f"map {number}.png").write_bytes(png([(number, 0, 0)]))
    rows = [("", 3, 0, 1, 2, 6, 0, 0, 1, 0, 1, 1, 1), ("", 3, 0, 2, 3, 6, 5, 5, 6, 6, 7, 7, 0)]
    data = ply("ascii", PLY_SQUARE, ("face", [PLY_INDICES, "list uchar float texcoord", "int texnumber"], rows))
    comments = b"comment TextureFile map 0.png\ncomment TextureFile map 1.png\nelement vertex"
    nodes = load(tmp_path, "a.ply", data.replace(b"element vertex", comments))
    assert [node.material.texture.image[0, 0, 0] for node in nodes] == [0, 1]
    assert [at_corners(node, "uvs")[0, :, 0].tolist() for node in nodes] == [[5, 6, 7], [0, 1, 1]]


@pytest.mark.parametrize("newline", [b"\n", b"\r\n", b"\r"])
def test_a_binary_body_may_begin_with_a_line_feed(tmp_path, newline):
    data = ply("binary_little_endian", ("vertex", ["uchar x", "uchar y", "uchar z"], [("3B", 10, 13, 32)]))
    nodes = load(tmp_path, "a.ply", data[:-3].replace(b"\n", newline) + data[-3:])
    assert primitives(nodes, 1).tolist() == [[[10, 13, 32]]]


@pytest.mark.parametrize("separator", [b" ", b"\n"])
def test_ascii_rows_need_not_be_lines(tmp_path, separator):
    header, body = ply("ascii", PLY_SQUARE, QUAD).split(b"end_header\n")
    assert area(load(tmp_path, "a.ply", header + b"end_header\n" + separator.join(body.split()))) == 4


def test_an_index_out_of_range_names_its_face(read):
    with pytest.raises(raster.RasterError, match=r"a\.ply: face 1 uses vertex 4, but only 4 are defined"):
        read(PLY_SQUARE, ("face", [PLY_INDICES], [("B3i", 3, 0, 1, 2), ("B3i", 3, 0, 1, 4)]))


@pytest.mark.parametrize(
    ("encoding", "old", "new", "message"),
    [
        ("ascii", b"vertex 4", b"vertex 99999999999", ": the header promises 99,999,999,999 of the element 'vertex'"),
        ("binary_big_endian", b"face 1", b"face 4000000000", ": the header promises 4,000,000,000 of the element"),
        ("binary_big_endian", b"face 1", b"face 2", ": the header promises 2 of the element 'face', but number 1"),
        ("ascii", b"face 1", b"face 2", ":14: the header promises 2 of the element 'face', but the file ends after 1"),
        ("ascii", b"float y", b"real y", ":5: unknown type 'real'"),
        ("ascii", b"2 2 0", b"2 two 0", ":12: 'two' is not a number"),
        ("ascii", b"4 0 1 2 3", b"4 0 1 2", ":14: the 'face' lacks numbers for its property 'vertex_indices'"),
        ("ascii", b"float x", b"float w", ": a vertex needs the properties x, y and z"),
        ("ascii", b"end_header", b"", ": the header has no 'end_header'"),
    ],
)
def test_errors(tmp_path, encoding, old, new, message):
    with pytest.raises(raster.RasterError, match=rf"a\.ply{message}"):
        load(tmp_path, "a.ply", ply(encoding, PLY_SQUARE, QUAD).replace(old, new))


def test_rows_can_be_many_chunks_long(tmp_path, monkeypatch):
    monkeypatch.setattr("raster.formats.parsing.tokens.CHUNK_BYTES", 10)
    nodes = load(tmp_path, "a.ply", ply("ascii", PLY_SQUARE, ("face", [PLY_INDICES], QUAD[2] * 5)))
    np.testing.assert_array_equal(area_vectors(nodes), [(0, 0, 2)] * 10)


@pytest.mark.parametrize("encoding", ["ascii", "binary_little_endian"])
def test_rows_that_the_header_does_not_mention_are_a_warning(tmp_path, encoding):
    with pytest.warns(raster.RasterWarning, match="more than its header describes"):
        assert counts(load(tmp_path, "a.ply", ply(encoding, PLY_SQUARE).replace(b"vertex 4", b"vertex 3"))) == (0, 0, 3)
