"""The maps of MTL and FBX materials, and the memory that a large one takes."""

import base64
import io
import struct
import sys

import numpy as np
import pytest
from children import finish, python
from mesh_samples import SQUARE_OBJ, Gltf, load, png
from PIL import Image

import raster
from raster.formats.image import decoding

pytestmark = pytest.mark.filterwarnings("error")
OBJ = "mtllib a.mtl\nusemtl one\n" + SQUARE_OBJ + "vt 0 0\nf 1/1 2/1 3/1\n"
RED = png([(200, 0, 0)])


@pytest.fixture
def material(tmp_path):
    images = {"red": RED, "normals": png([(128, 128, 255), (200, 128, 232)]), "heights": png([(200, 200, 200)])}
    for name, image in (images | {"leaf": png([(0, 99, 0, 255), (0, 0, 0, 0)])}).items():
        (tmp_path / f"{name}.png").write_bytes(image)

    def read(statements):
        (tmp_path / "a.mtl").write_text(f"newmtl one\n{statements}\n")
        return load(tmp_path, "a.obj", OBJ)[0]

    return read


@pytest.mark.parametrize(
    ("factor", "emissive"), [("", (1, 1, 1)), ("Ke 0 0 0", (1, 1, 1)), ("Ke 0.5 0 1", (0.5, 0, 1))]
)
def test_an_emissive_map(material, factor, emissive):
    found = material(f"map_Ke red.png\n{factor}").material
    assert (found.emissive, found.emissive_texture.image.tolist()) == (emissive, [[[200, 0, 0, 255]]])


@pytest.mark.parametrize("keyword", ["norm", "bump", "map_Bump"])
def test_a_normal_map_is_read_and_written(material, tmp_path, keyword):
    raster.save_nodes([material(f"{keyword} -bm 0.5 normals.png")], tmp_path / "b.obj")
    found = raster.load_nodes(tmp_path / "b.obj")[0].material
    assert (found.normal_scale, found.normal_texture.is_color, found.normal_texture.image[0, 1, 0]) == (0.5, False, 200)


def test_a_height_map_is_not_taken_for_normals(material):
    with pytest.warns(raster.RasterWarning, match="a bump map is left out"):
        assert material("map_Bump heights.png").material.normal_texture is None


def test_glass_is_sorted_and_a_cut_out_does_not_blend(material):
    glass, leaf = material("d 0.5"), material("map_Kd leaf.png")
    assert (glass.depth_sort, glass.state.blend) == (True, "alpha")
    assert (leaf.depth_sort, leaf.state.blend, leaf.material.opaque) == (False, "off", True)


def fbx_records():
    """A triangle with an embedded image. Each record is (name, properties, children...)."""
    names = [(key, ["C:\\art\\red.png"]) for key in ("Filename", "RelativeFilename")]
    uvs = [
        ("MappingInformationType", ["ByPolygonVertex"]),
        ("ReferenceInformationType", ["Direct"]),
        ("UV", [[0.5] * 6]),
    ]
    paint = [
        ("MappingInformationType", ["AllSame"]),
        ("ReferenceInformationType", ["IndexToDirect"]),
        ("Materials", [[0]]),
    ]
    layers = [("LayerElementUV", [0], *uvs), ("LayerElementMaterial", [0], *paint)]
    layer = ("Layer", [0], *(("LayerElement", [], ("Type", [one[0]]), ("TypedIndex", [0])) for one in layers))
    arrays = [("Vertices", [[0.0, 0, 0, 1, 0, 0, 0, 1, 0]]), ("PolygonVertexIndex", [[0, 1, -3]])]
    objects = [
        ("Geometry", [11, "Geometry::", "Mesh"], *arrays, *layers, layer),
        ("Model", [12, "Model::one", "Mesh"], ("Version", [232])),
        ("Material", [13, "Material::paint", ""], ("ShadingModel", ["phong"])),
        ("Texture", [14, "Texture::red", ""], ("Type", ["TextureVideoClip"]), *names),
        ("Video", [15, "Video::red", "Clip"], ("Type", ["Clip"]), *names, ("Content", [RED])),
    ]
    links = [["OO", 12, 0], ["OO", 11, 12], ["OO", 13, 12], ["OP", 14, 13, "DiffuseColor"], ["OO", 15, 14]]
    header = ("FBXHeaderExtension", [], ("FBXVersion", [7400]))
    return [header, ("Objects", [], *objects), ("Connections", [], *(("C", link) for link in links))]


def text_fbx(records):
    def spell(value):
        if isinstance(value, list):
            return f"*{len(value)} {{\na: {','.join(map(str, value))}\n}}"
        return (
            f', "{base64.b64encode(value).decode()}"'
            if isinstance(value, bytes)
            else f'"{value}"'
            if isinstance(value, str)
            else str(value)
        )

    return "".join(
        f"{name}: {', '.join(map(spell, values))}" + (f" {{\n{text_fbx(children)}}}\n" if children else "\n")
        for name, values, *children in records
    )


def binary_fbx(records, version, start=27):
    def pack(value):
        if isinstance(value, list):
            code, data = ("d", np.float64(value)) if isinstance(value[0], float) else ("i", np.int32(value))
            return code.encode() + struct.pack("<III", len(data), 0, data.nbytes) + data.tobytes()
        if isinstance(value, int):
            return b"L" + struct.pack("<q", value) if 10 < value < 20 else b"I" + struct.pack("<i", value)
        data = value if isinstance(value, bytes) else "\0\1".join(value.split("::")[::-1]).encode()
        return (b"R" if isinstance(value, bytes) else b"S") + struct.pack("<I", len(data)) + data

    header, result = struct.Struct("<QQQB" if version >= 7500 else "<IIIB"), b""
    for name, values, *children in records:
        body = b"".join(b"L" + struct.pack("<q", 0) if name == "C" and one == 0 else pack(one) for one in values)
        inner = start + len(result) + header.size + len(name) + len(body)
        nested = binary_fbx(children, version, inner) if children else b""
        result += header.pack(inner + len(nested), len(values), len(body), len(name)) + name.encode() + body + nested
    return result + bytes(header.size)


@pytest.mark.parametrize("version", [None, 7400, 7500])
def test_an_image_embedded_in_fbx(tmp_path, version):
    contents = "; FBX 7.4.0 project file\n" + text_fbx(fbx_records())
    if version:
        contents = b"Kaydara FBX Binary  \0\x1a\0" + struct.pack("<I", version) + binary_fbx(fbx_records(), version)
    assert load(tmp_path, "a.fbx", contents)[0].material.texture.image.tolist() == [[[200, 0, 0, 255]]]


@pytest.mark.skipif(sys.platform != "linux", reason="The peak is read from /proc.")
@pytest.mark.parametrize(("kind", "mode"), [("PNG", "RGBA"), ("PNG", "L"), ("JPEG", "RGB")])
def test_a_large_texture_is_held_once(tmp_path, kind, mode):
    Image.new(mode, (4096, 4096), "grey").save(file := io.BytesIO(), kind, compress_level=1)
    path = Gltf().paint(file.getvalue(), normalTexture={"index": 0}).save(tmp_path)
    code = f"""
import re, raster, raster.formats.mesh_files, raster.formats.gltf.reader, PIL.Image
def peak(): return int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]) / 1024
before = peak()
image = raster.load_nodes({str(path)!r})[0].material.texture.image
print(peak() - before, *image[-1, -1])
"""
    growth, *texel = map(float, finish(python(code)).stdout.split())
    assert texel == [128, 128, 128, 255] and growth < 2.4 * 64  # The array is 64 MiB, and Pillow may have its own.


def test_the_texture_that_does_not_fit_in_memory_is_named(material, monkeypatch):
    def exhausted(image):
        raise MemoryError

    monkeypatch.setattr(decoding, "_rgba", exhausted)
    with pytest.raises(raster.RasterError, match=r"red\.png: out of memory"):
        material("map_Kd red.png")
