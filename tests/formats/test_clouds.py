import dataclasses
import io
import struct

import laspy
import numpy as np
import pytest
from mesh_figures import primitives
from mesh_samples import load

import raster

pytestmark = pytest.mark.filterwarnings("error::raster.RasterWarning")
POINTS = [[1.5, 2, 3], [4, 5.25, -6]]
COLORS = [[200, 100, 50], [0, 255, 10]]
PACKED = [0xC86432, 0x00FF0A]


def world(nodes):
    return primitives(nodes, 1).reshape(-1, 3)


def bytes_of(node):
    return None if node.mesh.colors is None else np.rint(255 * node.mesh.colors).tolist()


@pytest.mark.parametrize(
    ("name", "text", "colors", "has_normals"),
    [
        ("a.xyz", "1.5 2 3\n4 5.25 -6", None, False),
        ("a.xyz", "# scan\r\n1.5,2,3\r\nnan,nan,nan\r\n4,5.25,-6\r\n", None, False),
        ("a.xyz", "1,5 2 3\n4 5,25 -6", None, False),
        ("a.xyz", "X;Y;Z;R;G;B\n1,5;2;3;200;100;50\n4;5,25;-6;0;255;10\n", COLORS, False),
        ("a.xyz", "//Z,X,Y,Blue,Green,Red\n2\n3,1.5,2,50,100,200\n-6,4,5.25,10,255,0\n", COLORS, False),
        ("a.xyz", "1.5 2 3 0 0 1\n4 5.25 -6 .6 -.8 0", None, True),
        ("a.xyz", "1.5 2 3 200 100 50 0 0 1\n4 5.25 -6 0 255 10 1 0 0", COLORS, True),
        ("a.xyz", "1.5 2 3 0 0 1 200 100 50\n4 5.25 -6 1 0 0 0 255 10", COLORS, True),
        ("a.xyz", "1.5 2 3 200 100 50 255\n4 5.25 -6 0 255 10 255", COLORS, False),
        ("a.xyzrgb", "1.5 2 3 1 0 0\n4 5.25 -6 0 1 0", [[255, 0, 0], [0, 255, 0]], False),
        ("a.pts", "1\n1.5 2 3 -1200 200 100 50\n1\n4 5.25 -6 17 0 255 10\n", COLORS, False),
        ("a.pts", "2\n1.5 2 3 9\n4 5.25 -6 17\n", None, False),
    ],
)
def test_text(tmp_path, name, text, colors, has_normals):
    (node,) = nodes = load(tmp_path, name, text)
    assert (world(nodes).tolist(), bytes_of(node), node.mesh.normals is not None) == (POINTS, colors, has_normals)


def pcd(encoding, body, points=2, rgb="F"):
    fields = f"FIELDS x y z histogram rgb\nSIZE 4 4 8 1 4\nTYPE F F F U {rgb}\nCOUNT 1 1 1 2 1"
    return (
        f"# .PCD v0.7\nVERSION 0.7\n{fields}\nWIDTH {points}\nHEIGHT 1\nPOINTS {points}\nDATA {encoding}\n".encode()
        + body
    )


def compressed(stream, size):
    return struct.pack("<II", len(stream), size) + stream


AS_FLOATS = struct.unpack("<2f", struct.pack("<2I", *PACKED))
ROWS = b"".join(struct.pack("<ffd2BI", *point, 7, 7, rgb) for point, rgb in zip(POINTS, PACKED, strict=True))
# 32 literal bytes; one more; three copies of the last; 8 literal bytes.
LZF = b"\x1f" + struct.pack("<4f2d", *np.transpose(POINTS).ravel()) + b"\0\7\x20\0\7" + struct.pack("<2I", *PACKED)
PCD_FILES = [
    pcd("ascii", b"1.5 2 3 7 7 %d\n4 5.25 -6 7 7 %d\n" % tuple(PACKED), rgb="U"),
    pcd("ascii", b"1.5 2 3 7 7 %.9g\nnan nan nan 7 7 0\n4 5.25 -6 7 7 %.9g\n" % AS_FLOATS, 3),
    pcd("binary", ROWS + bytes(100)),
    pcd("binary_compressed", compressed(LZF, 44)),
]


@pytest.mark.parametrize("data", PCD_FILES)
def test_pcd(tmp_path, data):
    nodes = load(tmp_path, "a.pcd", data)
    assert (world(nodes).tolist(), bytes_of(nodes[0])) == (POINTS, COLORS)


def las(points, colors, is_compressed=False):
    header = laspy.LasHeader(point_format=2)
    header.offsets, header.scales = np.min(points, axis=0), [0.001] * 3
    cloud, file = laspy.LasData(header), io.BytesIO()
    cloud.x, cloud.y, cloud.z = np.transpose(points)
    cloud.red, cloud.green, cloud.blue = np.transpose(colors)
    cloud.write(file, do_compress=is_compressed)
    return file.getvalue()


@pytest.mark.parametrize(("name", "full"), [("a.las", 257), ("a.laz", 257), ("a.las", 1)])
def test_las_keeps_millimetres_at_map_coordinates(tmp_path, name, full):
    points = np.add(POINTS, (500_000.001, 5_400_000.002, 300))
    nodes = load(tmp_path, name, las(points, np.multiply(COLORS, full), name == "a.laz"))
    np.testing.assert_allclose(world(nodes), points, rtol=0, atol=1e-5)
    assert bytes_of(nodes[0]) == COLORS
    assert raster.load(tmp_path / name, azimuth=0, elevation=0).camera.view[1, :3] == pytest.approx((0, 0, 1))


@pytest.mark.parametrize(
    ("name", "data", "message"),
    [
        ("a.xyz", "1 2 3\n4 5\n", ":2: the first point has 3 numbers, but '4 5' has 2"),
        ("a.xyz", "title\n1 2 3\n4 x 6\n", ":3: 'x' is not a number"),
        ("a.xyz", "1\n\nC 0 0 0\n", ":3: a point needs the numbers x, y and z, not 'C 0 0 0'"),
        ("a.pts", "3\n1 2 3\n", ":1: the counts promise 3 points, but the file has 1"),
        ("a.pcd", pcd("ascii", b"1 2 3 7 7 0\n1 2 3\n"), ":12: a point needs 6 numbers"),
        ("a.pcd", pcd("zip", b""), ":10: DATA needs 1 of ascii, binary, binary_compressed"),
        ("a.pcd", pcd("binary", ROWS[:-1]), ": the header promises 2 points, but the file has room for 1"),
        (
            "a.pcd",
            pcd("binary_compressed", compressed(b"\0a\x20\5", 44)),
            ": the compressed data is damaged at byte " + str(len(pcd("binary_compressed", b"")) + 8 + 2),
        ),
        ("a.las", las(POINTS, COLORS)[:-1], ": the header promises 2 points, but the file has room for 1"),
        ("a.laz", las(POINTS, COLORS, True)[:-30], ": laspy cannot read the file: it is damaged after point 0"),
    ],
    ids=range(10),
)
def test_errors_name_the_place(tmp_path, name, data, message):
    with pytest.raises(raster.RasterError, match=name + message):
        load(tmp_path, name, data)


def ball(count):
    points = np.random.default_rng(1).normal(size=(count, 3))
    return points / np.linalg.norm(points, axis=1, keepdims=True)


def test_a_bare_cloud_is_lit_like_its_surface():
    scene = raster.load(points := ball(20_000), size=(96, 96))
    assert np.quantile(np.abs((scene.nodes[0].mesh.normals * points).sum(axis=1)), 0.01) > 0.99
    surface = dataclasses.replace(scene, nodes=raster.load(raster.shapes.sphere()).nodes)
    cloud, solid = (raster.render(one, outputs=("color", "mask")) for one in (scene, surface))
    both = cloud.mask & solid.mask
    assert np.corrcoef(cloud.color[both, 0], solid.color[both, 0])[0, 1] > 0.9


@pytest.mark.parametrize(("steps", "side"), [(60, 200), (60, 400), (200, 400)])
def test_points_close_their_gaps_and_no_more(steps, side):
    grid = np.mgrid[:steps, :steps, :1].reshape(3, -1).T.astype(float)
    scene, gap = raster.load(grid, size=(side, side)), 0.88 * side / (steps - 1)
    assert gap <= scene.nodes[0].state.point_size <= 2 * gap + 1
    assert raster.render(scene, outputs="mask").mask[side // 8 : -side // 8, side // 8 : -side // 8].all()


def test_point_size():
    scene = raster.load(np.eye(3), size=(64, 64), point_size=5, azimuth=45)
    assert raster.render(scene, outputs="mask").mask.sum() == 3 * 25


@pytest.mark.parametrize(("centre", "outlier"), [(0, 1e5), (5e6, 0)])
def test_an_outlier_does_not_shrink_the_cloud(tmp_path, centre, outlier):
    np.savetxt(tmp_path / "a.xyz", np.vstack([[outlier] * 3, centre + ball(3000)]))
    scene = raster.load(tmp_path / "a.xyz", size=(64, 64))
    assert raster.render(scene, outputs="mask").mask.mean() > 0.5  # A disc that spans 88% covers 61%.
    np.testing.assert_allclose(world(scene.nodes)[1:], centre + ball(3000), rtol=0, atol=1e-5)
