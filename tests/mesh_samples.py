"""Small mesh files of every format, written here by hand, and the means to load them."""

import base64
import io
import json
import math
import struct
from pathlib import Path

import numpy as np
from PIL import Image

import raster

GLTF_FILES = Path(__file__).parent / "formats" / "gltf"
SQUARE = [(0, 0, 0), (2, 0, 0), (2, 2, 0), (0, 2, 0)]
SQUARE_OBJ = "v 0 0 0\nv 2 0 0\nv 2 2 0\nv 0 2 0\n"


def load(folder, name, contents):
    (folder / name).write_bytes(contents.encode() if isinstance(contents, str) else contents)
    return raster.load_nodes(folder / name)


def png(*rows):
    file = io.BytesIO()
    Image.fromarray(np.array(rows, np.uint8)).save(file, "PNG")
    return file.getvalue()


def hdr(*color):
    """A Radiance picture of 4x2 pixels in one colour."""
    exponent = math.frexp(max(color))[1]
    pixel = bytes([*(int(channel * 2 ** (8 - exponent)) for channel in color), 128 + exponent])
    return b"#?RADIANCE\nFORMAT=32-bit_rle_rgbe\n\n-Y 2 +X 4\n" + pixel * 8


def ply(encoding, *elements):
    """Each element is (name, its property lines, rows); a row is (struct codes, values...)."""
    header = [f"ply\nformat {encoding} 1.0"]
    for name, properties, rows in elements:
        header += [f"element {name} {len(rows)}", *(f"property {line}" for line in properties)]
    rows = [row for element in elements for row in element[2]]
    if encoding == "ascii":
        body = "".join(" ".join(map(str, row[1:])) + "\n" for row in rows).encode()
    else:
        body = b"".join(struct.pack((">" if "big" in encoding else "<") + row[0], *row[1:]) for row in rows)
    return "\n".join([*header, "end_header\n"]).encode() + body


XYZ = ["float x", "float y", "float z"]
PLY_SQUARE = ("vertex", XYZ, [("3f", *point) for point in SQUARE])
PLY_INDICES = "list uchar int vertex_indices"


def binary_stl(triangles, title=b"solid, but binary", count=None):
    facets = b"".join(struct.pack("<12fH", 0, 0, 0, *np.ravel(triangle), 0) for triangle in triangles)
    return title.ljust(80) + struct.pack("<I", len(triangles) if count is None else count) + facets


def ascii_stl(triangles, name="part"):
    loops = ["".join(f"vertex {x} {y} {z}\n" for x, y, z in triangle) for triangle in triangles]
    facets = "".join(f"facet normal 0 0 1\nouter loop\n{loop}endloop\nendfacet\n" for loop in loops)
    return f"solid {name}\n{facets}endsolid {name}\n"


class Gltf(dict):
    """A document with one node that shows one primitive: a triangle, until a test changes it."""

    def __init__(self, positions=SQUARE[:3]):
        super().__init__(asset={"version": "2.0"}, accessors=[], bufferViews=[], nodes=[{"mesh": 0}])
        self.binary = b""
        self.primitive = {"attributes": {"POSITION": self.accessor(positions)}}
        self.update(meshes=[{"primitives": [self.primitive]}], scenes=[{"nodes": [0]}])

    def view(self, data, **keys):
        self["bufferViews"].append({"buffer": 0, "byteOffset": len(self.binary), "byteLength": len(data), **keys})
        self.binary += data + bytes(-len(data) % 4)
        return len(self["bufferViews"]) - 1

    def accessor(self, rows, dtype="f4", **keys):
        rows = np.array(rows, dtype)
        component = {"i1": 5120, "u1": 5121, "i2": 5122, "u2": 5123, "u4": 5125, "f4": 5126}[dtype]
        kind = "SCALAR" if rows.ndim == 1 else f"VEC{rows.shape[1]}"
        entry = {"bufferView": self.view(rows.tobytes()), "componentType": component, "count": len(rows), "type": kind}
        self["accessors"].append(entry | keys)
        return len(self["accessors"]) - 1

    def paint(self, image, use=None, sampler=None, **material):
        self.primitive["material"] = 0
        self.primitive["attributes"]["TEXCOORD_0"] = self.accessor([(0, 0), (1, 0), (1, 0.25)])
        self.update(images=[{"bufferView": self.view(image)}], samplers=[sampler or {}])
        self.update(textures=[{"source": 0, "sampler": 0}])
        self["materials"] = [{"pbrMetallicRoughness": {"baseColorTexture": {"index": 0, **(use or {})}}, **material}]
        return self

    def animate(self, path, times, keys, interpolation="LINEAR", node=0, name="", **storage):
        """Add an animation with one channel."""
        sampler = {
            "input": self.accessor(times),
            "output": self.accessor(keys, **storage),
            "interpolation": interpolation,
        }
        channel = {"sampler": 0, "target": {"node": node, "path": path}}
        self.setdefault("animations", []).append({"name": name, "samplers": [sampler], "channels": [channel]})
        return self

    def save(self, folder):
        (folder / "a.glb").write_bytes(self.glb())
        return folder / "a.glb"

    def text(self):
        uri = "data:application/octet-stream;base64," + base64.b64encode(self.binary).decode()
        return json.dumps({"buffers": [{"uri": uri, "byteLength": len(self.binary)}]} | self)

    def glb(self):
        text = json.dumps({"buffers": [{"byteLength": len(self.binary)}]} | self).encode()
        chunks = ((b"JSON", text + b" " * (-len(text) % 4)), (b"BIN\0", self.binary))
        body = b"".join(struct.pack("<I", len(data)) + kind + data for kind, data in chunks)
        return b"glTF" + struct.pack("<II", 2, 12 + len(body)) + body


def rich_gltf():
    transform = {"extensions": {"KHR_texture_transform": {"offset": [0.5, 0], "rotation": 1, "scale": [2, 2]}}}
    document = Gltf().paint(png([(255, 0, 0, 128)]), transform, {"wrapS": 33071}, alphaMode="MASK", alphaCutoff=0.3)
    document.primitive |= {"indices": document.accessor([0, 1, 2], "u2"), "mode": 5, "targets": [{"POSITION": 0}]}
    document.primitive["attributes"] |= {"NORMAL": 0, "COLOR_0": document.accessor([(9, 9, 9, 9)] * 3, "u1")}
    indices = {"bufferView": document.view(b"\1"), "componentType": 5121}
    document["accessors"][0]["sparse"] = {"count": 1, "indices": indices, "values": {"bufferView": 0}}
    instances = {"EXT_mesh_gpu_instancing": {"attributes": {"TRANSLATION": 0}}}
    document["nodes"] = [
        {"children": [1, 2], "matrix": np.eye(4).ravel().tolist()},
        {"mesh": 0, "rotation": [0, 0, 0, 1], "scale": [1, 2, 3], "weights": [0.5]},
        {"mesh": 0, "translation": [1, 2, 3], "extensions": instances},
    ]
    document.primitive["attributes"] |= dict.fromkeys(
        ("JOINTS_0", "WEIGHTS_0"), document.accessor([(1, 0, 0, 0)] * 3, "u1")
    )
    document["nodes"][1]["skin"], document["skins"] = 0, [{"joints": [0, 2]}]
    layers = {"KHR_materials_clearcoat": {"clearcoatFactor": 0.5}, "KHR_materials_volume": {"attenuationDistance": 2}}
    document["materials"][0] |= {"normalTexture": {"index": 0, "scale": 2}, "extensions": layers}
    return document


def rich_ply(encoding):
    vertex = [*XYZ, "float nx", "float ny", "float nz", "uchar red", "uchar green", "uchar blue", "double quality"]
    face = [PLY_INDICES, "list uchar float texcoord", "int texnumber", "float red", "float green", "float blue"]
    faces = [("B4iB8fi3f", 4, 0, 1, 2, 3, 8, *range(8), 0, 1, 0, 0), ("B3iBi3f", 3, 0, 1, 2, 0, 1, 0, 1, 0)]
    return ply(
        encoding,
        ("vertex", vertex, [("6f3Bd", *point, 0, 0, 1, 9, 99, 199, 0.5) for point in SQUARE]),
        ("face", face, faces),
        ("tristrips", ["list int int vertex_indices"], [("8i", 7, 0, 1, 2, -1, 0, 2, 3)]),
        ("edge", ["int vertex1", "int vertex2"], [("2i", 0, 2)]),
    )


MTL = "newmtl red\nKd 1 0 0\nKs 0.5 0.5 0.5\nNs 20\nd 0.5\nillum 2\nmap_Kd -s 2 2 -clamp on a.png\nmap_d a.png\n"
TWO_TRIANGLES = [SQUARE[:3], [SQUARE[0], *SQUARE[2:]]]
SAMPLES = {
    "a.obj": b"mtllib a.mtl\nv 0 0 0 1 0 0\nv 2 0 0\nv 2.5 2 0\nv 1 0.5 0\nv 0 2e0 0\nvt 0 1\nvt 1 0\nvn 0 0 1\no one\n"
    b"usemtl red\ns 1\nf 1/1/1 2/2/1 \\\n3/1/1\ng two\ns off\nf 1 2 3 4 5\nf -1//1 -2//1 -3//1 -4//1\nl 1 2 3\np 4\n",
    "ascii.ply": rich_ply("ascii"),
    "little.ply": rich_ply("binary_little_endian"),
    "big.ply": ply("binary_big_endian", PLY_SQUARE, ("face", [PLY_INDICES], [("B3i", 3, 0, 1, 2)] * 2)),
    "a.raw": b"one\n0 0 0 2 0 0 2 2.5 0\ntwo\n1 0 0.5 0 0 0 2 2 0 0 2 0\n0 0 1 2 0 1 2 2 1 a.png\n",
    "ascii.stl": ascii_stl(TWO_TRIANGLES).encode(),
    "binary.stl": binary_stl(TWO_TRIANGLES),
    "text.off": b"STCNOFF\n4 3 0\n"
    + b"".join(b"%d %d %d 0 0 1 255 0 0 255 0.5 0.5\n" % point for point in SQUARE)
    + b"4 0 1 2 3 1 0 0\n2 0 2\n3 0 1 2\n",
    "binary.off": b"OFF BINARY\n" + struct.pack(">3i12f6i3f", 4, 1, 0, *np.ravel(SQUARE), 4, 0, 1, 2, 3, 3, 1, 0, 0),
    "a.gltf": rich_gltf().text().encode(),
    "a.glb": rich_gltf().glb(),
}
