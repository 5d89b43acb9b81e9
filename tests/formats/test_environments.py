"""The options of `load` and the keys of scene files that concern physically based materials and their light."""

import numpy as np
import pytest
from mesh_samples import SQUARE_OBJ, Gltf, hdr, png
from scene_files import POINT, load_text

import raster

pytestmark = pytest.mark.filterwarnings("error")

HALF_STEP = 8 / 256 / 2  # of an .hdr pixel whose largest channel is 4; a decoder adds it, since writers round down


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "sky.hdr").write_bytes(hdr(4, 2, 1))
    (tmp_path / "a.png").write_bytes(png([(1, 2, 3)] * 2, [(1, 2, 3)] * 2))
    (tmp_path / "a.obj").write_text(SQUARE_OBJ + "f 1 2 3\n")
    Gltf().save(tmp_path)
    return tmp_path


@pytest.mark.parametrize("name", ["a.glb", "a.obj"])
def test_an_environment_replaces_the_default_light(folder, name):
    options = {"environment_intensity": 3, "environment_rotation": 90, "show_environment": True}
    scene = raster.load(folder / name, environment=folder / "sky.hdr", exposure=2, tone_mapping="aces", **options)
    (light,) = scene.lights
    assert (light.intensity, light.rotation, light.background, scene.exposure, scene.tone_mapping) == (
        3,
        90,
        True,
        2,
        "aces",
    )
    assert light.image.image[0, 0, :3].tolist() == [4 + HALF_STEP, 2 + HALF_STEP, 1 + HALF_STEP]


def test_the_background_shows_the_environment_at_its_exposure(folder):
    options = {"environment": np.full((4, 8, 3), 0.428), "exposure": 0.5, "tone_mapping": "none", "size": (16, 16)}
    frame = raster.render(raster.load(folder / "a.glb", show_environment=True, **options))
    np.testing.assert_allclose(frame.color[0, 0], (128, 128, 128, 255), atol=1)  # Linear 0.214 is a half on a display.


def test_other_formats_keep_their_look_unless_asked(folder):
    plain, physical = raster.load(folder / "a.obj"), raster.load(folder / "a.obj", shading="pbr")
    assert (plain.lights, plain.nodes[0].material.shading) == (raster.Scene().lights, "phong")
    assert [type(light) for light in physical.lights] == [raster.EnvironmentLight]
    assert (physical.nodes[0].material.color[0], physical.nodes[0].material.metallic) == (
        pytest.approx(0.604, abs=1e-3),
        0,
    )


def test_options_that_cannot_apply_say_so(folder):
    with pytest.warns(raster.RasterWarning, match="exposure and tone mapping have no effect"):
        raster.load(folder / "a.obj", exposure=2)
    for options, message in [
        ({"variant": "red"}, "variants are read only from glTF"),
        ({"camera": 0}, "cameras are read only from glTF"),
        ({"environment": folder / "gone.hdr"}, r"gone\.hdr: no such file"),
        ({"environment": folder / "a.obj"}, "not an image"),
        ({"time": "soon"}, "time must be a finite number"),
        ({"tone_mapping": "ace"}, "did you mean 'aces'"),
    ]:
        with pytest.raises(raster.RasterError, match=message):
            raster.load(folder / "a.obj", **options)
    with pytest.raises(raster.RasterError, match="the scene has no glTF file"):
        load_text(folder, "", variant="red")


LIGHTS = """
exposure = 2
tone_mapping = "none"
lights = [
  { type = "environment", file = "sky.hdr", intensity = 0.5, color = [1, 1, 0] },
  { type = "spot", position = [0, 3, 0], direction = [0, -1, 0], inner_angle = 10, outer_angle = 20, range = 9 },
]
"""


def test_the_lights_of_a_scene_file(folder):
    scene = load_text(folder, LIGHTS)
    sky, spot = scene.lights
    assert (scene.exposure, scene.tone_mapping, sky.intensity, sky.image.image[0, 0, 0] - HALF_STEP) == (
        2,
        "none",
        0.5,
        4,
    )
    assert spot == raster.SpotLight((0, 3, 0), (0, -1, 0), inner_angle=10, outer_angle=20, range=9)
    brighter, _ = load_text(folder, LIGHTS, environment_intensity=2).lights
    assert (brighter.intensity, brighter.image.image[0, 0, 0]) == (2, 4 + HALF_STEP)
    studio, kept = load_text(folder, LIGHTS, environment="studio").lights
    assert studio.image is None and kept == spot


def test_a_pbr_material_in_a_scene_file(folder):
    text = """
    [[nodes]]
    mesh = { positions = [[0, 0]], mode = "points", uvs = [[0, 0]], attributes = { uv1 = [[1, 2]] }, uv_scale = 2 }
    depth_sort = true
    [nodes.material]
    shading = "pbr"
    color = "#808080"
    sheen_color = 0.5
    clearcoat = 1
    texture = { file = "sky.hdr", filter = "linear_mipmap_nearest", mag_filter = "nearest" }
    occlusion_texture = { file = "a.png", mipmaps = [{ pixels = [["red"]] }] }
    uv_sets = { occlusion_texture = 1 }
    """
    (node,) = load_text(folder, text).nodes
    material = node.material
    assert (material.color[0], material.sheen_color) == (pytest.approx(0.2159, abs=1e-4), (0.5, 0.5, 0.5))
    assert ((material.texture.image[0, 0, :3] - HALF_STEP).tolist(), material.texture.mag_filter) == (
        [4, 2, 1],
        "nearest",
    )
    assert not material.occlusion_texture.is_color and material.occlusion_texture.mipmaps[0].tolist() == [
        [[255, 0, 0, 255]]
    ]
    assert node.depth_sort and node.mesh.attributes["uv1"].tolist() == [[2, 4]]


def test_a_cube_map_in_a_scene_file(folder):
    text = """
    textures.sky.faces = ["a.png", "a.png", { pixels = [["red", "red"], ["red", "red"]] }, "a.png", "a.png", "a.png"]
    nodes = [{ mesh = "point", material = { shader = { source = "" }, uniforms = { sky = "sky" } } }]
    """
    source = "from raster.glsl import *\\ndef fragment() -> vec4:\\n    return vec4(1.0)"
    sky = load_text(folder, POINT + text.replace('""', f'"{source}"')).nodes[0].material.uniforms["sky"]
    assert isinstance(sky, raster.CubeMap) and sky.image[:, 0, 0, 0].tolist() == [1, 1, 255, 1, 1, 1]


def test_scene_files_have_a_key_for_every_field_of_a_material():
    from raster.formats.scene_file import tables

    assert set(tables.Material.__struct_fields__) == set(raster.Material.__dataclass_fields__)
