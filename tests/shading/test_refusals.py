"""What is not in the language is refused with the file and the line, before any backend sees it."""

import numpy as np
import pytest
from shader_probes import shaded, sheet

import raster
from raster import Material, Mesh, Node, RasterError, Scene, Shader, Texture
from raster.compiler.python.source import Source
from raster.planning.plan import Planner
from raster.shading import programs
from raster.shading.materials import shipped

WHITE = "\ndef fragment() -> vec4: return vec4(1.0)"
IMAGE = Texture(np.zeros((1, 1), np.uint8))


def refusal(text, **options):
    with pytest.raises(RasterError) as caught:
        Planner().plan(shaded(text, **options)).draws[0].program.glsl()
    assert "\n" not in str(caught.value)
    return str(caught.value)


def body(*lines):
    """A fragment function whose given lines begin at line 2."""
    return "\n    ".join(["def fragment(uv: vec2, n: Uniform[int] = 1) -> vec4:", *lines, "return vec4(1.0)"])


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("import os", "only import names"),
        ("from os import system", "only import names"),
        ("from . import glsl", "only import names"),
        ("from raster.glsl import cast", "raster.glsl has no cast"),
        ("from raster.glsl import normalise", "did you mean 'normalize'"),
        ("X = open('file', 'w')", "no function open"),
        ("X = __import__('os')", "no function __import__"),
        ("def unused(): return eval('1')", "no function eval"),
        ("def unused(x: exec('1')): pass", "no function exec"),
        ("X = vec2(1).__class__", ".__class__ is not supported"),
        ("def unused(): return ().__class__.__base__", "is not supported"),
        ("X = (vec2,)[0](1)", "directly by name"),
        ("X = math.sin(1)", "directly by name"),
        ("X = lambda: 1", "`lambda` is not supported"),
        ("X = [i for i in range(3)]", "comprehensions"),
        ("X = f'{1}'", "text is not supported"),
        ("X = 'text'", "text is not a value"),
        ("class A: pass", "classes"),
        ("def unused(*arguments): pass", "*args"),
        ("if True: X = 1", "holds only `NAME = value`"),
        ("sin(1)", "holds only `NAME = value`"),
        ("X = X + 1", "in terms of itself"),
        ("X = 10000000000", "does not fit in a 32-bit int"),
        ("X = 1e39", "does not fit in a 32-bit float"),
        ("X: float", "needs a value"),
        ("X: Uniform[vec5]", "vec5 is not a type"),
        ("view: Uniform[vec3]", "the built-in uniform view is mat4"),
        ("_front_sign: Uniform[float]", "underscore"),
        ("X = _light_colors", "_light_colors is not defined"),
        ("X = (1 +", "never closed"),
    ],
)
def test_at_the_top_of_the_file(text, complaint):
    message = refusal(f"# comment\n{text}{WHITE}")
    assert message.startswith("<shader>:2: ")
    assert complaint in message


@pytest.mark.parametrize(
    ("lines", "line", "complaint"),
    [
        (["while True: pass"], 2, "never ends"),
        (["import os"], 2, "only import names"),
        (["global x"], 2, "`global` is not supported"),
        (["assert n > 0"], 2, "`assert` is not supported"),
        (["print(uv)"], 2, "no function print"),
        (["def inner(): pass"], 2, "at the top of the file"),
        (["x = y = 1"], 2, "one target"),
        (["x = uw"], 2, "uw is not defined"),
        (["x = model_view"], 2, "add the parameter `model_view: Uniform[mat4]`"),
        (["x = sin"], 2, "not a value"),
        (["x = x + 1"], 2, "before it has a value"),
        (["if n > 0:", "    x = 1", "y = x"], 4, "before it has a value"),
        (["for i in range(3):", "    x = i", "y = i"], 4, "before it has a value"),
        (["x = 0", "x += 0.5"], 3, "x is int since <shader>:2, and cannot become float: write"),
        (["x = uv", "x = 1.0"], 3, "cannot become float"),
        (["n = 2"], 2, "n is a uniform"),
        (["for i in range(3):", "    i += 1"], 3, "a loop's counter"),
        (["uv.xx = vec2(1)"], 2, "distinct components"),
        (["x = uv.z"], 2, "vec2 has no .z"),
        (["x = uv[2]"], 2, "index 2 is out of range"),
        (["x = uv[-1]"], 2, "index -1 is out of range"),
        (["x = uv[0.5]"], 2, "must be int"),
        (["x = uv[0:1]"], 2, "slices"),
        (["x = uv + vec3(1)"], 2, "vec2 + vec3 is not defined"),
        (["x = uv < uv"], 2, "use step()"),
        (["x = 1.0 & n"], 2, "float & int is not defined"),
        (["x = 2.0 * (n > 0)"], 2, "use float(...)"),
        (["x = vec4(uv, 1)"], 2, "vec4 cannot be made from (vec2, int)"),
        (["x = dot(uv, 1.0)"], 2, "dot takes (vector, vector), not (vec2, float)"),
        (["x = clamp(uv, 0)"], 2, "clamp takes 3 arguments, not 2"),
        (["x = mix(a=1)"], 2, "by keyword"),
        (["x, y, z = uv"], 2, "3 names on the left, but 2"),
        (["if n: pass"], 2, "a condition must be bool, not int"),
        (["normalize(uv)"], 2, "not used"),
        (["break"], 2, "inside a loop"),
        (["return uv"], 2, "must be vec4, not vec2"),
        (["for i in range(0, 9, n): pass"], 2, "step of a range"),
        (["for i in 3: pass"], 2, "cannot be indexed"),
        (["for i in range(5, 9, 2147483647):", "    if n == i: discard()"], 2, "would overflow"),
        (["x = " + "-" * 100 + "1"], 2, "nested more than 64 deep"),
        (["x = fragment(uv)"], 1, "helper function cannot have defaults"),
    ],
)
def test_in_a_function(lines, line, complaint):
    message = refusal(body(*lines))
    assert message.startswith(f"<shader>:{line}: ")
    assert complaint in message


VERTEX = "def vertex(position: vec4):\n    return position, {'a': position.xy, 'i': 1}\n"


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("", "no fragment function 'fragment'"),
        ("def fragmnet(): pass", "did you mean 'fragmnet'"),
        ("X = 1\nX = 2" + WHITE, ":2: X is already defined, at <shader>:1"),
        ("@cache" + WHITE, "decorators"),
        ("def fragment(uv): pass", ":1: the parameter uv needs a type"),
        ("def fragment() -> vec3: return vec3(1)", "returns a vec4"),
        ("def fragment(uv: vec2):\n    if uv.x > 0: return vec4(1)", ":1: fragment can reach its end"),
        ("def fragment(tint: vec4 = vec4(1)): return tint", "give it the type Uniform[vec4]"),
        ("def fragment(normals: vec3): return vec4(1)", "did you mean 'normal'"),
        ("def fragment(frag_coord: vec2): return vec4(1)", "must be declared as vec4"),
        (VERTEX + "def fragment(a: vec3): return vec4(1)", ":3: a is vec3 here, but the vertex shader gives vec2"),
        (VERTEX + "def fragment(i: int): return vec4(i)", "declare i as Flat[int]"),
        ("def vertex(position: vec3): return position" + WHITE, "must be vec4, not vec3"),
        ("def vertex(positoin: vec4): return positoin" + WHITE, "did you mean 'position'"),
        ("def vertex(position: vec4): return dFdx(position)" + WHITE, "a vertex shader has none"),
        ("def vertex(position: vec4): discard()" + WHITE, "cannot discard"),
        ("def a(): return b()\ndef b(): return a()\ndef fragment(): return a()", ":2: a calls itself"),
        ("def f(x: vec2): return x\ndef fragment(): return f(1.0)", ":2: the argument x of f must be vec2, not float"),
        ("def vertex(s: Uniform[int]): return vec4(s)\ndef fragment(s: Uniform[vec4]): return s", "but vec4 at"),
        ("def fragment(s: Uniform[vec4]): return s", "s has no default, and no value"),
        ("def fragment(image: Sampler): return texture(image, vec2(0))", "have no texture 'image'"),
        ("\0", "<shader>"),
    ],
)
def test_between_the_parts(text, complaint):
    assert complaint in refusal(text)


@pytest.mark.parametrize(
    ("uniforms", "complaint"),
    [
        ({"tnit": (1, 1, 1)}, "no uniform 'tnit'; did you mean 'tint'? valid: "),
        ({"tint": (1, 1)}, "tint must be vec3, with the shape (3,), not"),
        ({"tint": IMAGE}, "tint must be vec3, not <Texture"),
        ({"tint": (1e60, 0, 0)}, "does not fit in a float"),
        ({"count": 1.5}, "count must be int, not 1.5"),
        ({"count": 2**40}, "does not fit in a"),
        ({"image": 1.0}, "must be a Texture or a Pass"),
        ({"model": np.eye(4)}, "model is a built-in uniform"),
        ({"constants": {"SZIE": 1}}, "no constant 'SZIE'; did you mean 'SIZE'"),
        ({"constants": {"SIZE": 1.5}}, "the value given for SIZE must be int, not float"),
    ],
)
def test_values_that_do_not_fit(uniforms, complaint):
    text = "SIZE = 1\ndef fragment(image: Sampler, tint: Uniform[vec3] = vec3(1), count: Uniform[int] = 1):"
    assert complaint in refusal(text + " return vec4(tint, count)", **uniforms)


def test_lines_have_no_normals_to_derive():
    message = refusal("def fragment(normal: vec3): return normal.xyzz", mesh=Mesh(np.eye(2), mode="lines"))
    assert message.startswith("<shader>:1: the shader needs the attribute normal")


def chain(count, calls, guard="True"):
    lines = ["def f0(x: float, go: bool) -> float: return x * x"]
    lines += [
        f"def f{i}(x: float, go: bool) -> float: return {calls.format(i - 1)} if go else x" for i in range(1, count)
    ]
    return "\n".join([*lines, f"def fragment(frag_coord: vec4): return vec4(f{count - 1}(frag_coord.x, {guard}))"])


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        (chain(40, "f{0}(x, go) + f{0}(-x, go)"), "limit of 20,000 operations"),
        (chain(40, "f{0}(x, go) + f{0}(-x, go)", guard="False"), "limit of 20,000 operations"),
        (chain(1500, "f{0}(x, go)"), "nested too deeply"),
        (body("if " + " and ".join(["n > 0"] * 5000) + ": discard()"), "nested too deeply"),
        (body("m = mat4(n)", *["m = inverse(m)"] * 900, "return m[0]"), "limit of 20,000 operations"),
        (body(*["m = inverse(mat4(2))"] * 5000), "limit of 20,000 operations"),
        ("X = " + "(" * 5000 + "1" + ")" * 5000, "too many nested parentheses"),
        ("X = " + "1+" * 50_000 + "1", "nested"),
        ("#" * 300_000, "limit of 200,000"),
    ],
    ids=["calls", "calls never made", "depth", "operands", "inverses", "constants", "parentheses", "sum", "size"],
)
def test_work_is_bounded(text, complaint):
    assert complaint in refusal(text)


def test_a_scene_files_shader_is_never_run(tmp_path):
    witness = tmp_path / "witness"
    (tmp_path / "bad.py").write_text(f"X = open({str(witness)!r}, 'w'){WHITE}")
    (tmp_path / "scene.toml").write_text('nodes = [{ mesh = { shape = "cube" }, material = { shader = "bad.py" } }]')
    with pytest.raises(RasterError, match=r"bad\.py:1: there is no function open"):
        raster.render(raster.load(tmp_path / "scene.toml"))
    assert not witness.exists()


def test_the_shipped_shaders_keep_to_the_language():
    for name in ("library", "materials", "pbr", "background"):
        text = shipped(name).source.replace("from raster.shading.shaders.surface import *", "")
        assert Source(text, name, library=programs.library()).validate().definitions


def test_a_shader_named_like_the_built_in_file_is_still_validated():
    material = Material(shader=Shader("import os" + WHITE, filename="raster/shading/shaders/materials.py"))
    with pytest.raises(RasterError, match="only import names"):
        Planner().plan(Scene([Node(sheet(), material)]))
