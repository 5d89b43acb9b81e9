import copy
import json
import tomllib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scene_files import POINT, SCENES, load_text

import raster
from raster.formats.scene_file.formula import read_formula


def node(keys):
    return f"nodes = [{{ {keys} }}]"


def point(keys):
    return node(f'mesh = "point", {keys}')


MISTAKES = [
    ("version = 2\nfuture = 1", "version 2, but this release reads up to 1"),
    ("version = 0", "version must be a whole number"),
    ("size = [1, 2", "not valid TOML"),
    (r'meshes.a.file = "C:\models\a.obj"', "at line 2, column 22); write a path with /"),
    ("description = \u201cpasted\u201d", "curly quote"),
    ("backgruond = 1", "unknown key 'backgruond'; did you mean 'background'?"),
    ("materials.red.colour = 1", "materials.red: unknown key 'colour'; did you mean 'color'?"),
    (node("children = [{}, { state = { cul = 1 } }]"), "nodes[0].children[1].state: unknown key 'cul'"),
    ("[camera]\nsamples = 4", "belongs above the file's first [table]"),
    ('[nodes]\nmesh = "point"', "write [[nodes]] with double brackets"),
    ("size = [640]", "size must have 2 entries, not 1"),
    ('size = [640, "480"]', "size[1] must be a whole number, not '480'"),
    ("size = [0, 480]", "width must be a whole number from 1"),
    ("camera = { near = 2, far = 1 }", "camera: near (2) must be less than far (1)"),
    ("camera = { frustum = [-1, 1, -1, 1] }", "needs near"),
    ("camera = { frustum = [-1, 1, -1, 1], fov = 30 }", "either frustum or fov"),
    ("camera = { view = [[1, 0], [0, 1]] }", "camera: view must be a 4x4 matrix"),
    ('background = "gren"', "did you mean 'green'?"),
    ('states.a.cull = "bak"', "states.a: unknown cull 'bak'; did you mean 'back'? valid: none, back, front, both"),
    ('lights = [{ type = "area" }]', "lights[0]: unknown type 'area';"),
    ("lights = [{ intensity = 1 }]", "'type' is missing; valid: ambient, directional, point"),
    ('lights = [{ type = "ambient", position = [0, 0, 0] }]', "lights[0]: unknown key 'position'"),
    (node(""), "nodes[0]: a node needs a mesh"),
    (node('mesh = "piont"'), "nodes[0].mesh: there is no [meshes.piont]; did you mean 'point'?"),
    (node('mesh = "bunny.obj"'), "write { file = 'bunny.obj' }"),
    (node('mesh = { file = "gone.obj" }'), "gone.obj: no such file"),
    (node('mesh = { file = "scene.toml" }'), "unknown mesh format"),
    (node("mesh = {}"), "give one of file, positions, arrays and shape"),
    (node('mesh = { shape = "ball" }'), "unknown shape 'ball'"),
    (node('mesh = { shape = "sphere", height = 1 }'), "the shape 'sphere' has no 'height'"),
    (node('mesh = { shape = "revolve" }'), "needs the key 'profile'"),
    (node('mesh = { shape = "sphere", segments = 1000000 }'), "limit"),
    (node("mesh = { positions = [[0, 0]], indices = [0, 0, 1] }"), "nodes[0].mesh: index 1 (entry 2) is out of range"),
    (point("translate = [0, nan, 0]"), "nodes[0]: a translation must be a finite number"),
    (point("repeat = { count = 9, scale = 1e300 }"), "nodes[0]: transform holds a number that is not finite"),
    (point("scatter = { count = 5 }"), "nodes[0].scatter: the key 'box' is missing"),
    (point("grid = { count = [9999, 9999, 9999] }"), "nodes are more than the limit"),
    (point("grid = { count = [1, 1, 1] }, repeat = { count = 1 }"), "one of grid, scatter and repeat"),
    ('groups = { a.group = "b", b.group = "a" }\n' + node('group = "a"'), "groups.a -> groups.b -> groups.a"),
    (
        'textures.t.pass = "p"\npasses.p.' + point('material = { texture = "t" }'),
        "textures.t -> passes.p -> textures.t",
    ),
    ("keyframes = [{ time = 1 }, { time = 1 }]", "keyframes[1]: times must rise"),
    ("keyframes = [{ time = 1, fov = 200 }]", "keyframes[0]: the field of view"),
]


@pytest.mark.parametrize(("text", "message"), MISTAKES, ids=[message[:40] for _, message in MISTAKES])
def test_a_mistake_is_named_in_one_line(tmp_path, text, message):
    with pytest.raises(raster.RasterError) as caught:
        load_text(tmp_path, POINT + text)
    assert str(caught.value).startswith(f"{tmp_path / 'scene.toml'}: ")
    assert message in str(caught.value)
    assert "\n" not in str(caught.value)


def chain_of_groups(length, link):
    groups = "".join(f"groups.g{index} = {link.replace('NEXT', f'g{index + 1}')}\n" for index in range(length))
    return f'{POINT}{groups}groups.g{length}.mesh = "point"\nnodes = [{{ group = "g0" }}]'


@pytest.mark.parametrize(
    "text",
    [
        chain_of_groups(3000, '{ group = "NEXT" }'),
        chain_of_groups(25, '{ children = [{ group = "NEXT" }, { group = "NEXT" }] }'),
        "nodes = " + "[{ children = " * 3000 + "[]" + " }]" * 3000,
        "".join(f"[[nodes{'.children' * depth}]]\n" for depth in range(300)),
    ],
    ids=["long chain", "doubling", "inline tables", "headers"],
)
def test_runaway_files_are_refused(tmp_path, text):
    with pytest.raises(raster.RasterError, match="limit"):
        load_text(tmp_path, text)


def test_deep_nesting_within_the_limit_loads(tmp_path):
    text = "".join(f"[[nodes{'.children' * depth}]]\ntranslate = [1, 0, 0]\n" for depth in range(64))
    assert load_text(tmp_path, f'{POINT}{text}mesh = "point"').nodes[0].transform[0, 3] == 64


@pytest.mark.parametrize(
    "text",
    [
        "__import__('os')", "x.real", "(lambda: 1)()", "[x][0]", "'a'", "y", "sin(x, x)", "sin(x=1)", "sin(*x)", "2x",
        "x if x else 1", "x < 1", "1j", "True", "1" + "0" * 400, "-" * 3000 + "x", "(" * 1000, "x+" * 3000 + "x",
        "\0", "",
    ],
    ids=lambda text: ascii(text[:12]),
)  # fmt: skip
def test_a_formula_is_arithmetic_and_nothing_else(text):
    with pytest.raises(raster.RasterError):
        read_formula(text, ("x",))


def as_toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{json.dumps(key)} = {as_toml(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(as_toml, value)) + "]"
    return repr(value) if isinstance(value, float) else json.dumps(value)


def slots(value):
    """Each (container, key) within a document."""
    for key in value if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else ():
        yield value, key
        yield from slots(value[key])


SAMPLES = ["cutout", "frustum", "lines", "mirror", "opencv", "orthographic", "passes", "shapes", "staircase"]
DOCUMENTS = [
    tomllib.loads((SCENES / f"{name}.toml").read_text().replace('"assets/', f'"{SCENES.as_posix()}/assets/'))
    for name in SAMPLES
]
ODD_VALUES = [0, -1, 3, 10**30, 0.0, 1e300, -1e-300, float("nan"), float("inf"), "", "x", True, [], [[]], [0, 0, 0], {}]


@settings(max_examples=300)
@given(st.sampled_from(DOCUMENTS), st.data())
def test_any_odd_value_gives_a_scene_or_a_clear_error(tmp_path, document, data):
    document = copy.deepcopy(document)
    container, key = data.draw(st.sampled_from(list(slots(document))))
    container[key] = data.draw(st.sampled_from(ODD_VALUES))
    try:
        scene = load_text(tmp_path, "\n".join(f"{name} = {as_toml(value)}" for name, value in document.items()))
    except raster.RasterError as error:
        assert "\n" not in str(error)
        assert "`$" not in str(error)  # how msgspec words a place
    else:
        assert isinstance(scene, raster.Scene)
