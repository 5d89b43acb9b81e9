"""Draco, meshopt, KTX2 and WebP, from their encoders.

`gltf/rigged-meshopt.glb` is `gltfpack -cc` of `gltf/rigged.gltf`. The KTX2 files are from Basis Universal's encoder.
"""

import io

import DracoPy
import meshopt
import numpy as np
import pytest
from mesh_figures import area, at_corners, bounds, primitives
from mesh_samples import GLTF_FILES, SQUARE, Gltf
from PIL import Image

import raster
from raster.formats import extras

pytestmark = pytest.mark.filterwarnings("error")
CORNERS = [0, 1, 2, 0, 2, 3]


def draco(damage=lambda data: data):
    colors = np.uint8([(x * 100, y * 100, 51) for x, y, _ in SQUARE])
    data = DracoPy.encode(np.float32(SQUARE), np.reshape(CORNERS, (2, 3)), colors=colors)
    ids = {one["attribute_type"]: one["unique_id"] for one in DracoPy.decode(data).attributes}
    document = Gltf(SQUARE)
    document.primitive["attributes"]["COLOR_0"] = document.accessor(colors, "u1", normalized=True)
    document.primitive["indices"] = document.accessor(CORNERS, "u2")
    for accessor in document["accessors"]:
        del accessor["bufferView"]
    packed = {"bufferView": document.view(damage(data)), "attributes": {"POSITION": ids[0], "COLOR_0": ids[2]}}
    document.primitive["extensions"] = {"KHR_draco_mesh_compression": packed}
    return document


def packed(name="EXT_meshopt_compression", **changes):
    document = Gltf(SQUARE)
    document.primitive["indices"] = document.accessor(CORNERS, "u2")
    parts = [(np.float32(SQUARE), "ATTRIBUTES", 12), (np.uint16(CORNERS), "TRIANGLES", 2)]
    document.binary = b""
    for view, (rows, mode, stride) in zip(document["bufferViews"][:], parts, strict=True):
        document.view(meshopt.encode_gltf_buffer(rows, mode))
        settings = document["bufferViews"].pop() | {"mode": mode, "byteStride": stride, "count": len(rows)}
        view |= {"buffer": 1, "extensions": {name: settings | changes}}
    document["buffers"] = [{"byteLength": len(document.binary)}, {"byteLength": 60}]
    return document


def basis(codec="uastc"):
    document = Gltf().paint((GLTF_FILES / f"quadrants-{codec}.ktx2").read_bytes())
    document["textures"] = [{"extensions": {"KHR_texture_basisu": {"source": 0}}}]
    return document


def test_draco(tmp_path):
    (node,) = raster.load_nodes(draco().save(tmp_path))
    assert area([node]) == pytest.approx(4)
    expected = primitives([node]) * 100 / 255 + (0, 0, 0.2)
    np.testing.assert_allclose(at_corners(node, "colors"), expected, atol=1e-6)


@pytest.mark.parametrize("name", ["EXT_meshopt_compression", "KHR_meshopt_compression"])
def test_meshopt(tmp_path, name):
    nodes = raster.load_nodes(packed(name).save(tmp_path))
    assert (area(nodes), bounds(nodes).tolist()) == (4, [[0, 0, 0], [2, 2, 0]])


def test_a_quantised_and_filtered_skin_from_gltfpack():
    size = np.ptp(bounds(raster.load_nodes(GLTF_FILES / "rigged-meshopt.glb")), axis=0)
    np.testing.assert_allclose(size, (0.5, 1.8, 0.4), atol=1e-3)


@pytest.mark.parametrize("codec", ["etc1s", "uastc"])
def test_ktx2(tmp_path, codec):
    image = raster.load_nodes(basis(codec).save(tmp_path))[0].material.texture.image
    quadrants = [[(255, 0, 0, 255), (0, 255, 0, 255)], [(0, 0, 255, 255), (255, 255, 0, 128)]]
    np.testing.assert_allclose(image[4::8, 4::8], quadrants, atol=8)


def test_webp(tmp_path):
    Image.new("RGB", (2, 2), (9, 99, 199)).save(file := io.BytesIO(), "WEBP", lossless=True)
    document = Gltf().paint(file.getvalue())
    document["textures"] = [{"extensions": {"EXT_texture_webp": {"source": 0}}}]
    assert raster.load_nodes(document.save(tmp_path))[0].material.texture.image[0, 0].tolist() == [9, 99, 199, 255]


@pytest.mark.parametrize(
    ("document", "message"),
    [
        (draco(lambda data: data[:30]), "the Draco data is damaged"),
        (packed(byteLength=9), "buffer view .: the meshopt data is damaged"),
        (packed(byteStride=3), "at a stride of 3"),
        (packed(count=3 * 10**7), "cannot hold 30,000,000 elements"),
    ],
)
def test_damaged_data(tmp_path, document, message):
    with pytest.raises(raster.RasterError, match=message):
        raster.load_nodes(document.save(tmp_path))


@pytest.mark.parametrize(("extra", "make"), [("draco", draco), ("meshopt", packed), ("ktx2", basis)])
def test_a_missing_extra_is_named(tmp_path, monkeypatch, extra, make):
    """A missing texture is only a warning, which the filter of this file raises."""
    monkeypatch.setitem(extras.MODULES, extra, "a_module_that_is_not_installed")
    with pytest.raises(
        raster.RasterWarning if extra == "ktx2" else raster.RasterError, match=rf"rastertwin\[{extra}\]"
    ):
        raster.load_nodes(make().save(tmp_path))
