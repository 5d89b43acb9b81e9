"""glTF and GLB."""

import math

import numpy as np
import pytest
from mesh_figures import bounds, counts, primitives
from mesh_samples import SQUARE, Gltf, load, png

import raster

pytestmark = pytest.mark.filterwarnings("error")
HALF_CLEAR = png([(10, 20, 30, 128)])


@pytest.fixture(params=["gltf", "glb"])
def read(request, tmp_path):
    return lambda one: load(tmp_path, f"a.{request.param}", one.glb() if request.param == "glb" else one.text())


@pytest.mark.parametrize(
    ("mode", "expected"), list(enumerate([(0, 0, 4), (0, 2, 0), (0, 4, 0), (0, 3, 0), (1, 0, 0), (2, 0, 0), (2, 0, 0)]))
)
def test_modes(read, mode, expected):
    document = Gltf(SQUARE)
    document.primitive["mode"] = mode
    assert counts(read(document)) == expected


def test_nodes_nest_share_their_mesh_and_may_mirror(read):
    document = Gltf()
    document["nodes"] = [
        {"children": [1, 2], "matrix": [1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0, 10, 0, 0, 1]},
        {
            "mesh": 0,
            "name": "turned",
            "rotation": [0, 0, 0.5**0.5, 0.5**0.5],
            "scale": [3, 1, 1],
            "translation": [0, 0, 5],
        },
        {"mesh": 0, "scale": [-1, 1, 1]},
        {"mesh": 0, "name": "in no scene"},
    ]
    turned, mirrored = read(document)
    np.testing.assert_allclose(primitives([turned]), [[(10, 0, 5), (10, 6, 5), (8, 6, 5)]], atol=1e-12)
    assert turned.mesh is mirrored.mesh
    assert (turned.name, turned.state.front_face, mirrored.state.front_face) == ("turned", "ccw", "cw")


def test_interleaved_quantised_and_sparse_accessors(read):
    document = Gltf()
    view = document.view(np.array([(0, 0, 0, 9), (32767, 0, 0, 9), (0, -32768, 0, 9)], "<i2").tobytes(), byteStride=8)
    indices = {"bufferView": document.view(b"\0"), "componentType": 5121}
    values = {"bufferView": document.view(np.array([0, 0, 32767], "<i2").tobytes())}
    sparse = {"count": 1, "indices": indices, "values": values}
    document["accessors"][0] |= {"bufferView": view, "componentType": 5122, "normalized": True, "sparse": sparse}
    document["extensionsRequired"] = ["KHR_mesh_quantization"]
    assert primitives(read(document)).tolist() == [[[0, 0, 1], [1, 0, 0], [0, -1, 0]]]


def test_default_morph_weights_and_instances(read):
    document = Gltf()
    document.primitive["targets"] = [{"POSITION": document.accessor([(0, 0, 4)] * 3)}]
    document["meshes"][0]["weights"] = [0.25]
    places = {"TRANSLATION": document.accessor([(0, 0, 0), (5, 0, 0)])}
    document["nodes"][0]["extensions"] = {"EXT_mesh_gpu_instancing": {"attributes": places}}
    assert bounds(read(document)).tolist() == [[0, 0, 1], [7, 2, 1]]


@pytest.mark.parametrize(
    ("material", "pixel"),
    [
        ({}, (10, 20, 30)),
        ({"alphaMode": "MASK"}, (10, 20, 30)),
        ({"alphaMode": "MASK", "alphaCutoff": 0.6}, (210, 220, 230)),
        ({"alphaMode": "BLEND"}, (110, 120, 130)),
    ],
)
def test_alpha_modes_in_a_picture(tmp_path, material, pixel):
    document = Gltf([(-3, -1, 0), (3, -1, 0), (0, 3, 0)]).paint(
        HALF_CLEAR, extensions={"KHR_materials_unlit": {}}, **material
    )
    scene = raster.Scene(
        load(tmp_path, "a.glb", document.glb()), size=(2, 2), background=np.divide((210, 220, 230), 255)
    )
    np.testing.assert_allclose(raster.render(scene).color[1, 1], (*pixel, 255), atol=1)


def test_samplers_and_texture_coordinates(read):
    (node,) = read(
        Gltf().paint(HALF_CLEAR, sampler={"wrapS": 33071, "wrapT": 33648, "magFilter": 9728}, doubleSided=True)
    )
    assert (node.material.texture.wrap, node.material.texture.mag_filter) == (("clamp", "mirror"), "nearest")
    assert (node.mesh.uvs.tolist(), node.state.cull) == ([[0, 1], [1, 1], [1, 0.75]], "none")


def test_a_texture_transform_on_the_second_set(read):
    transform = {"offset": [0, 1], "rotation": math.pi / 2, "scale": [0.5, 0.25]}
    document = Gltf().paint(HALF_CLEAR, {"texCoord": 1, "extensions": {"KHR_texture_transform": transform}})
    document.primitive["attributes"]["TEXCOORD_1"] = document.accessor([(0, 0), (1, 0), (0, 1)])
    # From the image's bottom left corner, u now runs up and v to the right.
    np.testing.assert_allclose(read(document)[0].mesh.uvs, [(0, 0), (0, 0.5), (0.25, 0)], atol=1e-7)


def test_a_broken_image_is_a_warning(read):
    with pytest.warns(raster.RasterWarning, match="a texture is left out: image 0"):
        assert read(Gltf().paint(b"no image"))[0].material.texture is None


def test_a_buffer_beside_the_file(tmp_path):
    document = Gltf()
    (tmp_path / "the data.bin").write_bytes(document.binary)
    document["buffers"] = [{"uri": "the%20data.bin"}]
    assert counts(load(tmp_path, "a.gltf", document.text())) == (1, 0, 0)


ACCESSOR = {"componentType": 5126, "type": "VEC3", "count": 10**12}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"extensionsRequired": ["ACME_packed_meshes"]}, "requires the extension 'ACME_packed_meshes'"),
        ({"asset": {"version": "1.0"}, "meshes": {}}, r"this is glTF 1\.0"),
        ({"nodes": [{"children": [1]}, {"children": [0]}]}, "the nodes form a cycle: 0 -> 1 -> 0"),
        ({"asset": {"version": "2.1", "minVersion": "2.1"}}, r"minVersion is 2\.1"),
        ({"nodes": [{"children": [n + 1] * 2} for n in range(60)] + [{}]}, " nodes are more than the limit"),
        ({"nodes": [{"mesh": 1}]}, "uses mesh 1, but only 1 is defined"),
        ({"nodes": [{"scale": [1, 2]}]}, r"\$\.nodes\[0\]\.scale"),
        ({"accessors": [ACCESSOR | {"bufferView": 0}]}, r"accessor 0 \(POSITION\): 1,000,000,000,000 rows need"),
        ({"accessors": [ACCESSOR]}, "rows without a buffer view are more than the limit"),
        ({"buffers": [{"uri": "gone.bin"}]}, "the buffer 'gone.bin' was not found"),
        ({"buffers": [{"uri": "https://example.invalid/a.bin"}]}, "on the network, which is never used"),
    ],
)
def test_errors(read, changes, message):
    document = Gltf()
    document.update(changes)
    with pytest.raises(raster.RasterError, match=message):
        read(document)


def test_a_primitive_takes_only_its_share_of_common_vertices(read):
    document = Gltf([(x, 0, 0) for x in range(100)])
    document.primitive |= {"indices": document.accessor([70, 9], "u1"), "mode": 1}
    (node,) = read(document)
    assert (len(node.mesh.positions), primitives([node], 2)[0, :, 0].tolist()) == (2, [70, 9])


def test_a_later_minor_version_is_read(read):
    document = Gltf()
    document["asset"] = {"version": "2.3", "minVersion": "2.0"}
    assert counts(read(document)) == (1, 0, 0)
