import codecs
import inspect
import random
import re
import tomllib

import jsonschema
import numpy as np
import pytest
from PIL import Image
from scene_files import POINT, SCENES, load_text

import raster
from raster.formats.scene_file import tables
from raster.formats.scene_file.formula import read_formula
from raster.formats.scene_file.schema import json_schema
from raster.geometry import shapes

MANUAL = (SCENES.parent / "docs" / "scene-files.md").read_text(encoding="utf-8")


def places(scene):
    return np.array([node.transform[:3, 3] for node in scene.nodes])


def test_an_empty_file_is_an_empty_scene(tmp_path):
    with pytest.warns(raster.RasterWarning):
        scene = load_text(tmp_path, "")
    assert (scene.nodes, scene.size, scene.background) == ((), (800, 600), (0, 0, 0, 1))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ('"#f00"', (1, 0, 0, 1)),
        ('"#33669900"', (0.2, 0.4, 0.6, 0)),
        ('"Navy"', (0, 0, 128 / 255, 1)),
        ('"transparent"', (0, 0, 0, 0)),
        ("0.5", (0.5, 0.5, 0.5, 1)),
        ("[1, 0, 0.25]", (1, 0, 0.25, 1)),
        ('"#bcbcbc80"\nsrgb = true', (0.5029, 0.5029, 0.5029, 128 / 255)),
        ("[0.5, 0.5, 0.5]\nsrgb = true", (0.5, 0.5, 0.5, 1)),
    ],
)
def test_colours(tmp_path, text, expected):
    assert load_text(tmp_path, f"background = {text}").background == pytest.approx(expected, abs=1e-4)


def test_transforms_nest_and_act_as_scale_rotate_translate(tmp_path):
    text = """
    [[nodes]]
    translate = [10, 0, 0]
    rotate = { angle = 90, axis = [0, 0, 1] }
    scale = 2
    children = [{ mesh = "point", translate = [1, 0, 0], rotate = [90, 90, 0] }]
    """
    (node,) = load_text(tmp_path, POINT + text).nodes
    # y turns to z about x, then to x about y. Moved, that is (2, 0, 0); doubled and turned about z, (0, 4, 0).
    assert node.transform @ (0, 1, 0, 1) == pytest.approx((10, 4, 0, 1))


def test_definitions_are_shared_and_settings_pass_down(tmp_path):
    text = """
    materials.red = { color = "red" }
    groups.pair.children = [{ mesh = "point" }, { mesh = "point", name = "own", material = { color = "blue" } }]
    nodes = [{ group = "pair", name = "a", material = "red", state = { cull = "back" } }, { group = "pair" }]
    """
    nodes = load_text(tmp_path, POINT + text).nodes
    assert len({node.mesh for node in nodes}) == 1
    assert nodes[1].material is nodes[3].material
    assert [node.material.color[:3] for node in nodes] == [(1, 0, 0), (0, 0, 1), (1, 1, 1), (0, 0, 1)]
    assert [node.state.cull for node in nodes] == ["back", "back", "none", "none"]
    assert [node.name for node in nodes] == ["a", "own", "", "own"]


@pytest.mark.parametrize(
    ("pattern", "expected"),
    [
        ("grid = { count = [2, 1, 2], spacing = [2, 9, 4] }", [(0, 0, -2), (2, 0, -2), (0, 0, 2), (2, 0, 2)]),
        ("repeat = { count = 3, rotate = [0, 0, 90], scale = 2 }", [(1, 0, 0), (0, 2, 0), (-4, 0, 0)]),
        ("repeat = { count = 0 }", np.empty((0,))),
    ],
)
def test_patterns(tmp_path, pattern, expected):
    scene = load_text(tmp_path, f'{POINT}nodes = [{{ mesh = "point", translate = [1, 0, 0], {pattern} }}]')
    np.testing.assert_allclose(places(scene), expected, atol=1e-12)


def test_a_scatter_follows_its_seed(tmp_path):
    scatter = "{ count = 3000, box = [[0, 5, 0], [10, 5, 1]], seed = 7, rotate = [0, 360, 0], scale = [2, 3] }"
    scene = load_text(tmp_path, f'{POINT}nodes = [{{ mesh = "point", scatter = {scatter} }}]')
    x, _, z = (draw() for draw in [random.Random(7).random] * 3)
    assert places(scene)[0] == pytest.approx((10 * x, 5, z))
    assert places(scene).mean(axis=0) == pytest.approx((5, 5, 0.5), rel=0.03)
    sizes = [node.transform[1, 1] for node in scene.nodes]
    assert (min(sizes), max(sizes)) == pytest.approx((2, 3), abs=0.01)


def test_inline_arrays(tmp_path):
    text = """
    [[nodes]]
    mesh.positions = [[0, 0], [1, 0], [0, 1]]
    mesh.indices = [[0, 1, 2], [-1], [2, 1, 0]]
    mesh.colors = ["red", [0, 1, 0], [0, 0, 1, 0.5]]
    mesh.uvs = [[0, 0], [1, 0], [0, 1]]
    mesh.attributes.heat = [1, 2, 3]
    mesh.mode = "triangle_strip"
    mesh.uv_scale = [2, 3]
    mesh.index_bits = 16
    """
    mesh = load_text(tmp_path, text).nodes[0].mesh
    assert mesh.indices.tolist() == [0, 1, 2, 65535, 2, 1, 0]
    assert mesh.colors.tolist() == [[1, 0, 0, 1], [0, 1, 0, 1], [0, 0, 1, 0.5]]
    assert mesh.uvs.tolist() == [[0, 0], [2, 0], [0, 3]]
    assert mesh.attributes["heat"].ravel().tolist() == [1, 2, 3]


@pytest.mark.parametrize(
    "surface",
    [
        'shape = "sphere", radius = 2',
        'shape = "implicit", formula = "x^2 + y**2 + z*z - 4", low = -3, high = 3, segments = 9',
        'shape = "parametric", formula = ["2*cos(u)", "2*sin(u)*cos(v)", "2*sin(u)*sin(v)"], u = [0, "pi"], v = [0, 6]',
    ],
)
def test_three_ways_to_a_sphere(tmp_path, surface):
    mesh = load_text(tmp_path, f"nodes = [{{ mesh = {{ {surface} }} }}]").nodes[0].mesh
    np.testing.assert_allclose(np.linalg.norm(mesh.positions, axis=1), 2, atol=1e-4)


def test_every_parameter_of_every_shape_is_a_key():
    assert sorted(tables.SHAPES) == sorted(shapes.__all__)
    parameters = {name for shape in tables.SHAPES for name in inspect.signature(getattr(shapes, shape)).parameters}
    assert parameters - set(tables.Mesh.__struct_fields__) == {"function"}


@pytest.mark.parametrize(
    ("text", "expected"),
    [("-x^2 + 1", -8), ("2^3^2", 512), ("max(1, x, 2) % 2", 1), ("hypot(x,\n 4)", 5), ("9^9^9^9", np.inf), (7, 7)],
)
def test_formulas(text, expected):
    assert read_formula(text, ("x",))(np.array([3.0])).tolist() == [expected]


def test_files_are_found_beside_the_scene(tmp_path):
    (tmp_path / "my parts").mkdir()
    (tmp_path / "my parts" / "é.raw").write_text("10 0 0  14 0 0  10 2 0\n")
    Image.new("RGB", (1, 1), (1, 2, 3)).save(tmp_path / "dot.png")
    text = r"nodes = [{ mesh = { file = 'my parts\é.raw', fit = 2 }, material = { texture = { file = 'dot.png' } } }]"
    scene = load_text(tmp_path, text)
    assert raster.bounds(scene.nodes).tolist() == [[-1, -0.5, 0], [1, 0.5, 0]]
    assert scene.nodes[0].material.texture.image.tolist() == [[[1, 2, 3, 255]]]


def test_states_and_lights(tmp_path):
    text = """
    lights = [{ type = "ambient", color = "red" }, { type = "point", position = [1, 2, 3], attenuation = [1, 0, 2] }]
    [[nodes]]
    mesh = "point"
    state.blend = { src = "one", dst = "constant_color", constant = "#ff0000" }
    state.stencil_back = { test = "equal", ref = 3, on_pass = "incr" }
    """
    scene = load_text(tmp_path, POINT + text)
    assert scene.lights == (raster.AmbientLight((1, 0, 0)), raster.PointLight((1, 2, 3), attenuation=(1, 0, 2)))
    assert scene.nodes[0].state == raster.State(
        blend=raster.Blend("one", "constant_color", constant=(1, 0, 0)),
        stencil_back=raster.Stencil("equal", 3, on_pass="incr"),
    )
    assert load_text(tmp_path, "lights = []").lights == ()


def test_a_shader_is_read_with_its_uniforms_and_never_run(tmp_path):
    (tmp_path / "look.py").write_text(f"open({str(tmp_path / 'ran')!r}, 'w')\n")
    text = """
    passes.first = { size = [4, 2], background = "red" }
    textures.dot = { pixels = [["white"]] }
    [[nodes]]
    mesh = "point"
    material.shader = { file = "look.py", fragment = "glow", constants = { STEPS = 3 } }
    material.uniforms = { n = 2, tint = "#ff0000", m = [[1, 0], [0, 1.5]], a = "dot", b = { pass = "first" } }
    """
    material = load_text(tmp_path, POINT + text).nodes[0].material
    assert not (tmp_path / "ran").exists()
    assert (material.shader.fragment, dict(material.shader.constants)) == ("glow", {"STEPS": 3})
    n, tint, m, a, b = material.uniforms.values()
    assert (type(n), tint.tolist(), m.tolist()) == (int, [1, 0, 0], [[1, 0], [0, 1.5]])
    assert (a.image.tolist(), b.scene.size) == ([[[255] * 4]], (4, 2))


def test_levels_of_detail_are_made_once_for_all_copies(tmp_path):
    text = """
    [[nodes]]
    mesh = { shape = "sphere" }
    grid = { count = [2, 1, 1] }
    detail.vanish_below = 2
    detail.levels = [
      { below = 90, simplify = 0.25 }, { below = 50, mesh = { shape = "cube" } }, { below = 9, impostor = 32 },
    ]
    """
    first, second = load_text(tmp_path, text).nodes
    assert first.detail is second.detail
    simplified, cube, impostor = first.detail.levels
    assert len(simplified.mesh.indices) == pytest.approx(len(first.mesh.indices) / 4, rel=0.1)
    assert (len(cube.mesh.indices), impostor.material.texture.scene.size) == (36, (32, 32))


@pytest.mark.parametrize(
    "save",
    [
        lambda text: codecs.BOM_UTF8 + text.encode(),
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: text.replace("\n", "\r").encode("cp1252"),
        lambda text: text.replace(" ", "\t").replace("\n", " # note\n\n").encode(),
    ],
)
def test_text_as_people_save_it(tmp_path, save):
    (tmp_path / "SCENE.TOML").write_bytes(save(f'{POINT}size = [3, 2]\n[[nodes]]\nmesh = "point"\nname = "café"\n'))
    scene = raster.load(tmp_path / "SCENE.TOML")
    assert (scene.size, scene.nodes[0].name) == ((3, 2), "café")


def test_the_schema_accepts_the_shipped_scenes_and_refuses_mistakes():
    jsonschema.Draft202012Validator.check_schema(json_schema())
    validator = jsonschema.Draft202012Validator(json_schema())
    paths = list(SCENES.rglob("*.toml"))
    assert len(paths) >= 24
    for path in paths:
        validator.validate(tomllib.loads(path.read_text(encoding="utf-8")))
    for mistake in ("sise = [1, 1]", "version = 2", 'states.a.cull = "rear"', 'lights = [{ type = "area" }]'):
        assert not validator.is_valid(tomllib.loads(mistake))


@pytest.mark.parametrize("example", re.findall(r"```toml\n(.*?)```", MANUAL, re.DOTALL), ids=lambda text: text[:16])
def test_the_manuals_examples_load(tmp_path, example):
    scene = load_text(tmp_path, example)
    assert bool(scene.nodes) == ("nodes" in example)


def test_the_manual_names_every_key():
    schema = json_schema()
    keys = {key for table in (schema, *schema["$defs"].values()) for key in table["properties"]}
    assert keys - set(re.findall(r"\w+", MANUAL)) == set()


def test_a_glsl_shader(tmp_path):
    (tmp_path / "a.vert").write_text("#version 330\nin vec4 position;\nvoid main() { gl_Position = position; }")
    (tmp_path / "a.frag").write_text("#version 330\nout vec4 c;\nvoid main() { c = vec4(0.2, 0.4, 0.6, 1); }")
    text = 'size = [8, 8]\n[[nodes]]\nmesh = { shape = "plane" }\nmaterial = { shader = "a.frag" }'
    (tmp_path / "a.toml").write_text(text)
    assert raster.render(raster.load(tmp_path / "a.toml")).color[4, 4].tolist() == [51, 102, 153, 255]


@pytest.mark.parametrize("name", ["表示", "ソース", "家のモデル", "ドア"])
def test_shift_jis_is_read(tmp_path, name):
    (tmp_path / f"{name}.obj").write_text("v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n")
    (tmp_path / "a.toml").write_bytes(
        f'[[nodes]]\r\nmesh = {{ file = "{name}.obj" }}\r\nname = "{name}"'.encode("cp932")
    )
    assert len(raster.load(tmp_path / "a.toml").nodes[0].mesh.positions) == 3


@pytest.mark.parametrize("name", ["crème brûlée", "it\u2019s \u201cgroß\u201d", "\u2014\u2014\u2014\u2014éa"])
def test_western_text_is_not_taken_for_shift_jis(tmp_path, name):
    (tmp_path / "a.toml").write_bytes(f'{POINT}[[nodes]]\nmesh = "point"\nname = "{name}."'.encode("cp1252"))
    assert raster.load(tmp_path / "a.toml").nodes[0].name == f"{name}."


@pytest.mark.parametrize(("name", "encoding"), [("表", "cp932"), ("功能", "big5"), ("模型", "gbk"), ("дом", "cp1251")])
def test_a_code_page_that_is_misread_is_named_as_the_cause(tmp_path, name, encoding):
    (tmp_path / f"{name}.obj").write_text("v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n")
    (tmp_path / "a.toml").write_bytes(f'[[nodes]]\nmesh = {{ file = "{name}.obj" }}'.encode(encoding))
    with pytest.raises(raster.RasterError, match=r"save it as UTF-8$"):
        raster.load(tmp_path / "a.toml")


@pytest.mark.parametrize("data", [b"", b"\r\n", codecs.BOM_UTF8, b"\xff\xfe", b"# to do\n"])
def test_an_empty_file_gives_a_warning(tmp_path, data):
    (tmp_path / "a.toml").write_bytes(data)
    with pytest.warns(raster.RasterWarning, match=r"a\.toml: the scene file is empty"):
        assert raster.load(tmp_path / "a.toml").nodes == ()
