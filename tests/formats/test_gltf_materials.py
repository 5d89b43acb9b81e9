"""glTF's materials: the values that they become, their pictures, and the warnings about what is not drawn."""

import json

import numpy as np
import pytest
from mesh_figures import at_corners
from mesh_samples import GLTF_FILES, Gltf, png
from scene_files import load_text

import raster

pytestmark = pytest.mark.filterwarnings("error")
TEXEL = png([(10, 20, 30, 160)])
MAP = {"index": 0}
UNLIT = {"KHR_materials_unlit": {}}


@pytest.fixture
def read(tmp_path):
    return lambda document, **options: raster.load_nodes(document.save(tmp_path), **options)


def centre(path, **options):
    scene = raster.load(path, **{"size": (65, 65), "azimuth": 0, "elevation": 0, "background": "black"} | options)
    return raster.render(scene).color[32, 32].tolist()


@pytest.mark.parametrize(
    ("name", "is_right"),
    [
        ("glass-in-glass", lambda r, g, b: g > 120),
        ("mask-behind-blend", lambda r, g, b: r > 200),
        ("decal", lambda r, g, b: g > 200),
        ("transmission", lambda r, g, b: r > 2 * g),
        ("emissive-texture", lambda r, g, b: r > 200 and g < 90),
        ("specgloss-gold", lambda r, g, b: r > g > b and r > 80),
        ("vertex-color-linear", lambda r, g, b: abs(max(r, g, b) - 188) <= 1),
    ],
)
@pytest.mark.parametrize("order", [1, -1])
def test_pictures_in_any_node_order(tmp_path, name, is_right, order):
    document = json.loads((GLTF_FILES / f"{name}.gltf").read_text())
    document["scenes"][0]["nodes"] = document["scenes"][0]["nodes"][::order]
    (tmp_path / "a.gltf").write_text(json.dumps(document))
    assert is_right(*(pixel := centre(tmp_path / "a.gltf"))[:3]), pixel


def test_every_factor_arrives(read):
    extensions = {
        "emissive_strength": {"emissiveStrength": 5},
        "anisotropy": {"anisotropyStrength": 0.9, "anisotropyRotation": np.pi / 2},
        "ior": {"ior": 1.33},
        "specular": {"specularFactor": 0.1, "specularColorFactor": [2, 1, 0.5]},
        "transmission": {"transmissionFactor": 0.2},
        "volume": {"thicknessFactor": 3, "attenuationColor": [0.1, 0.2, 0.3], "attenuationDistance": 4},
        "clearcoat": {
            "clearcoatFactor": 0.3,
            "clearcoatRoughnessFactor": 0.4,
            "clearcoatNormalTexture": MAP | {"scale": 6},
        },
        "sheen": {"sheenColorFactor": [0.4, 0.5, 0.6], "sheenRoughnessFactor": 0.5},
    }
    document = Gltf().paint(TEXEL, normalTexture=MAP | {"scale": -2}, occlusionTexture=MAP | {"strength": 0.6})
    source = document["materials"][0]
    source["extensions"] = {f"KHR_materials_{name}": value for name, value in extensions.items()}
    source["pbrMetallicRoughness"] |= {
        "baseColorFactor": [0.5, 0.25, 7, 0.5],
        "metallicFactor": 0.7,
        "roughnessFactor": 0.8,
    }
    source["emissiveFactor"] = [0, 0.5, 1]
    expected = {
        "shading": "pbr", "color": (0.5, 0.25, 1, 1), "metallic": 0.7, "roughness": 0.8, "emissive": (0, 0.5, 1),
        "emissive_strength": 5, "ior": 1.33, "specular_weight": 0.1, "specular_color": (2, 1, 0.5), "transmission": 0.2,
        "thickness": 3, "attenuation_color": (0.1, 0.2, 0.3), "attenuation_distance": 4, "clearcoat": 0.3,
        "clearcoat_roughness": 0.4, "clearcoat_normal_scale": 6, "sheen_color": (0.4, 0.5, 0.6), "sheen_roughness": 0.5,
        "normal_scale": -2, "occlusion_strength": 0.6, "anisotropy": 0.9, "anisotropy_rotation": 90,
    }  # fmt: skip
    material = read(document)[0].material
    assert {name: getattr(material, name) for name in expected} == expected
    assert material.texture.is_color and not material.normal_texture.is_color
    assert material.texture.image is material.normal_texture.image


def test_images_that_are_decoded_together_keep_their_places(read):
    document = Gltf().paint(TEXEL, normalTexture={"index": 1}, occlusionTexture={"index": 2})
    document["images"] += [{"bufferView": document.view(image)} for image in (b"broken", png([(7, 8, 9)]))]
    document["textures"] += [{"source": 1}, {"source": 2}]
    with pytest.warns(raster.RasterWarning, match="a texture is left out: image 1") as caught:
        material = read(document)[0].material
    assert (material.texture.image[0, 0, 0], material.occlusion_texture.image[0, 0, 0]) == (10, 7)
    assert material.normal_texture is None and len(caught) == 1


def test_the_default_material_is_a_rough_white_metal_with_one_side(read):
    (node,) = read(Gltf())
    assert (node.material.color, node.material.metallic, node.material.roughness) == ((1, 1, 1, 1), 1, 1)
    assert node.state.cull == "back"


def test_a_mesh_without_normals_is_flat(read):
    document = Gltf([(0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 1)])
    document.primitive["indices"] = document.accessor([0, 1, 2, 0, 3, 1], "u1")
    assert at_corners(read(document)[0], "normals").tolist() == [[[0, 0, 1]] * 3, [[0, 1, 0]] * 3]


def test_each_distinct_use_of_texture_coordinates_is_a_set(read):
    shifted = MAP | {"extensions": {"KHR_texture_transform": {"offset": [3, 0]}}}
    document = Gltf().paint(TEXEL, {"texCoord": 1}, normalTexture=shifted, occlusionTexture=MAP | {"texCoord": 1})
    document.primitive["attributes"]["TEXCOORD_1"] = document.accessor([(0.5, 0.25)] * 3)
    (node,) = read(document)
    assert dict(node.material.uv_sets) == {"normal_texture": 1}
    assert node.mesh.uvs.tolist() == [[0.5, 0.75]] * 3
    assert node.mesh.attributes["uv1"].tolist() == [[3, 1], [4, 1], [4, 0.75]]


@pytest.mark.parametrize(
    ("code", "name"),
    [(9728, "nearest"), (9729, "linear"), (9984, "nearest_mipmap_nearest"), (9985, "linear_mipmap_nearest"),
     (9986, "nearest_mipmap_linear"), (9987, "trilinear")],
)  # fmt: skip
def test_filters(read, code, name):
    texture = read(Gltf().paint(TEXEL, sampler={"minFilter": code}))[0].material.texture
    assert (texture.filter, texture.mag_filter) == (name, "linear")


@pytest.mark.parametrize(
    ("material", "pixel"),
    [
        ({}, [10, 20, 30, 255]),
        ({"alphaMode": "MASK"}, [10, 20, 30, 255]),
        ({"alphaMode": "MASK", "alphaCutoff": 0.7}, [0, 0, 0, 0]),
        ({"alphaMode": "BLEND"}, [6, 13, 19, 160]),  # A frame holds the colour times its alpha.
    ],
)
def test_alpha_over_a_transparent_background(tmp_path, material, pixel):
    path = Gltf([(-1, -1, 0), (1, -1, 0), (0, 1, 0)]).paint(TEXEL, extensions=UNLIT, **material).save(tmp_path)
    np.testing.assert_allclose(centre(path, background="transparent"), pixel, atol=1)


@pytest.mark.parametrize(("cutoff", "red"), [(1, 255), (1.1, 0)])
def test_no_alpha_reaches_a_cutoff_above_one(tmp_path, cutoff, red):
    document = Gltf([(-1, -1, 0), (1, -1, 0), (0, 1, 0)])
    document.primitive["material"] = 0
    document["materials"] = [{"alphaMode": "MASK", "alphaCutoff": cutoff, "extensions": UNLIT}]
    assert centre(document.save(tmp_path))[0] == red


def test_variants(read, tmp_path):
    document = Gltf()
    document["materials"] = [{"pbrMetallicRoughness": {"roughnessFactor": value}} for value in (0.25, 0.5)]
    document["extensions"] = {"KHR_materials_variants": {"variants": [{"name": "Silk"}, {"name": "Wool"}]}}
    mappings = {"KHR_materials_variants": {"mappings": [{"material": 1, "variants": [1]}]}}
    document.primitive |= {"material": 0, "extensions": mappings}
    assert [read(document, variant=one)[0].material.roughness for one in (None, "Silk", "Wool", 1)] == [
        0.25,
        0.25,
        0.5,
        0.5,
    ]
    text = 'nodes = [{ mesh = { file = "a.glb", variant = "Wool" } }]'
    assert load_text(tmp_path, text).nodes[0].material.roughness == 0.5
    assert load_text(tmp_path, text, variant="Silk").nodes[0].material.roughness == 0.25
    with pytest.raises(raster.RasterError, match="no variant 'wool'; the file has 0 'Silk', 1 'Wool'"):
        read(document, variant="wool")


@pytest.mark.parametrize("is_required", [False, True])
@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("KHR_materials_diffuse_transmission", {"diffuseTransmissionFactor": 0.5}),
        ("KHR_materials_iridescence", {"iridescenceFactor": 1}),
        ("KHR_materials_dispersion", {"dispersion": 2}),
        ("ACME_toon", {}),
    ],
)
def test_an_extension_that_is_not_drawn_is_one_warning(read, name, settings, is_required):
    document = Gltf().paint(TEXEL, extensions={name: settings})
    document["materials"] *= 2
    document["meshes"][0]["primitives"].append(document.primitive | {"material": 1})
    document["extensionsRequired"] = [name] * is_required
    with pytest.warns(raster.RasterWarning, match=name) as caught:
        assert len(read(document)) == 2
    assert len(caught) == 1


def test_what_does_not_change_the_picture_is_no_warning(read):
    document = Gltf().paint(TEXEL, extensions={"KHR_materials_iridescence": {"iridescenceFactor": 0}})
    document["materials"].append({"extensions": {"ACME_on_no_mesh": {}}})
    document["nodes"][0] |= {"extensions": {"KHR_xmp_json_ld": {}}, "extras": {"extensions": {"mine": 1}}}
    document["extensionsUsed"] = ["ACME_only_listed"]
    assert len(read(document)) == 1


def test_an_extension_of_the_scene_is_a_warning(read):
    document = Gltf()
    document["scenes"][0]["extensions"] = document["extensions"] = {"EXT_lights_image_based": {}}
    document["extensionsRequired"] = ["EXT_lights_image_based"]
    with pytest.warns(raster.RasterWarning, match="EXT_lights_image_based") as caught:
        read(document)
    assert len(caught) == 1


@pytest.mark.parametrize("index", [-1, 1])
def test_a_map_without_a_texture_does_not_stop_the_picture(read, index):
    with pytest.warns(raster.RasterWarning, match=f"normal_texture of material 0 is left out: .* no texture {index}"):
        assert read(Gltf().paint(TEXEL, normalTexture={"index": index}))[0].material.texture is not None


def test_maps_that_cannot_be_drawn_are_named(read):
    document = Gltf().paint(TEXEL, emissiveFactor=[1, 1, 1], emissiveTexture=MAP | {"texCoord": 3})
    with pytest.warns(raster.RasterWarning, match="emissive_texture of material 0 is left out .* no TEXCOORD_3"):
        assert read(document)[0].material.emissive == (0, 0, 0)
    layers = {
        "KHR_materials_clearcoat": {"clearcoatFactor": 1}
        | {f"clearcoat{n}Texture": MAP for n in ("", "Roughness", "Normal")},
        "KHR_materials_sheen": {"sheenColorFactor": [1, 1, 1], "sheenColorTexture": MAP, "sheenRoughnessTexture": MAP},
        "KHR_materials_specular": {"specularTexture": MAP, "specularColorTexture": MAP},
        "KHR_materials_transmission": {"transmissionFactor": 1, "transmissionTexture": MAP},
    }
    document["materials"][0] |= {
        "emissiveTexture": MAP,
        "normalTexture": MAP,
        "occlusionTexture": MAP,
        "extensions": layers,
    }
    document["materials"][0]["pbrMetallicRoughness"]["metallicRoughnessTexture"] = MAP
    with pytest.warns(raster.RasterWarning, match="specular_color_texture .* can have 12 maps"):
        read(document)


@pytest.fixture
def tinted(tmp_path):
    """Linear 0.214 is 0.5 on a display, and 55 / 255 is 128 / 255."""
    document = Gltf()
    document.primitive["material"] = 0
    document.primitive["attributes"]["COLOR_0"] = document.accessor([(255, 0, 55, 0)] * 3, "u1", normalized=True)
    document["materials"] = [{"pbrMetallicRoughness": {"baseColorFactor": [0.214, 1, 1, 0.5], "roughnessFactor": 0.5}}]
    return document.save(tmp_path)


def test_blinn_phong_gets_display_values_and_the_default_lights(tinted):
    scene = raster.load(tinted, shading="phong")
    (node,) = scene.nodes
    np.testing.assert_allclose(node.material.color, (0.5, 1, 1, 1), atol=1e-3)
    np.testing.assert_allclose(node.mesh.colors, [(1, 0, 128 / 255)] * 3, atol=1e-3)
    assert (node.material.shininess, node.material.linear, scene.lights) == (32, False, raster.Scene().lights)


def test_a_scene_files_own_material_gets_display_vertex_colours(tinted, tmp_path):
    scene = load_text(tmp_path, 'nodes = [{ mesh = { file = "a.glb" }, material = { shading = "unlit" } }]')
    np.testing.assert_allclose(scene.nodes[0].mesh.colors, [(1, 0, 128 / 255)] * 3, atol=1e-3)


def test_other_formats_are_written_with_display_values(tinted, tmp_path):
    raster.save_nodes(raster.load_nodes(tinted), tmp_path / "b.ply")
    np.testing.assert_allclose(raster.load_nodes(tmp_path / "b.ply")[0].mesh.colors, [(0.5, 0, 0.5)] * 3, atol=0.005)


def test_writing_names_the_maps_that_are_lost_and_keeps_an_opaque_texture_opaque(read, tmp_path):
    with pytest.warns(raster.RasterWarning, match="cannot hold them here: occlusion_texture$"):
        raster.save_nodes(read(Gltf().paint(TEXEL, occlusionTexture=MAP)), tmp_path / "b.obj")
    assert raster.load_nodes(tmp_path / "b.obj")[0].material.texture.image.tolist() == [[[10, 20, 30, 255]]]
