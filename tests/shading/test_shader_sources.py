"""Shaders from files and from live functions, and the command that prints them."""

import inspect
import linecache
import math
import pickle
import re
import runpy
from pathlib import Path

import numpy as np
import pytest
from shader_probes import picture, sheet

import raster
from raster import Material, Node, RasterError, Scene, Shader
from raster.cli.app import run
from raster.glsl import LIGHTS, PI, Uniform, VertexOutput, cos, normalize, vec3, vec4
from raster.glsl import max as larger

ROOT = Path(__file__).parents[2]
STRENGTH = np.float32(0.5)
DIRECTION = -normalize(vec3(0, -3, -4)).zyx * 1
WEIGHTS = [1, 3]


def _halved(x: float) -> float:
    """A docstring,
    of two lines."""
    return x * STRENGTH


scaled = _halved


def first_pixel(shader, **uniforms):
    scene = Scene([Node(sheet(), Material(shader=shader, uniforms=uniforms))], size=(1, 1))
    return picture(scene, "gl")[0, 0].tolist()


def test_functions_bring_their_helpers_constants_and_closures():
    offset, default = 0.2, 0.4

    def move(position: vec4) -> VertexOutput:
        return position, {"level": offset}

    def paint(level: float, tint: Uniform[float] = default) -> vec4:
        return vec4(scaled(DIRECTION.x), larger(level, cos(PI)), tint * LIGHTS, WEIGHTS[1] / 5)

    shader = Shader.from_functions(paint, move)
    assert first_pixel(shader) == [102, 51, 204, 153]
    assert first_pixel(Shader.from_functions(paint, move, constants={"STRENGTH": 1}), tint=0)[::2] == [204, 0]
    copy = pickle.loads(pickle.dumps(shader))
    assert copy == shader == Shader.from_functions(paint, move)
    assert hash(copy) == hash(shader)


def test_the_languages_names_are_of_use_in_plain_python_too():
    assert larger([1, 7, 3]) == larger(7, -9, key=lambda x: x) == 7
    assert repr(np.float32(2) * larger(vec3(1), 0)) == "((2.0) * max(vec3(1), 0))"
    shader = Shader("def fragment(tint: Uniform[vec4]): return tint")
    assert first_pixel(shader, tint=vec4(vec3(0.2), 1)) == [51, 51, 51, 255]
    with pytest.raises(RasterError, match="uniform 'tint' must be an array of numbers"):
        first_pixel(shader, tint=vec4(cos(1.0)))


def _wrong(x: float) -> float:
    return x.y


def test_errors_point_into_the_users_own_file():
    def paint() -> vec4:
        return vec4(_wrong(1.0))

    def with_module() -> vec4:
        return vec4(math.sin(1.0))

    line = inspect.getsourcelines(_wrong)[1] + 1
    with pytest.raises(RasterError, match=re.escape(f"{__file__}:{line}: a float has no .y")):
        first_pixel(Shader.from_functions(paint))
    line = inspect.getsourcelines(with_module)[1] + 1
    with pytest.raises(RasterError, match=re.escape(f"{__file__}:{line}: a shader cannot use the module math")):
        Shader.from_functions(with_module)


def test_a_notebooks_cell_and_a_function_without_source(monkeypatch):
    cell, namespace = (
        "from raster.glsl import *\ndef fragment() -> vec4:\n    return vec4(0.2)\n",
        {"__name__": "__main__"},
    )
    exec(compile(cell, "<cell 1>", "exec"), namespace)
    with pytest.raises(RasterError, match="source of fragment cannot be found"):
        Shader.from_functions(namespace["fragment"])
    monkeypatch.setitem(linecache.cache, "<cell 1>", (len(cell), None, cell.splitlines(keepends=True), "<cell 1>"))
    assert first_pixel(Shader.from_functions(namespace["fragment"])) == [51] * 4


@pytest.mark.parametrize(
    ("make", "complaint"),
    [
        (lambda: Shader(_halved), "use Shader.from_functions"),
        (lambda: Shader(Path("a.py")), "source must be a str"),
        (lambda: Shader("", constants={"A": "1"}), "must be a finite number"),
        (lambda: Shader.from_functions(lambda: 1), "made by def"),
        (lambda: Shader.from_file("missing.py"), "missing.py: cannot read the shader: No such file"),
        (lambda: Shader.from_file(ROOT), "must be a file"),
        (lambda: Shader.from_file(ROOT / "scenes/assets/stud-normals.png"), "UTF-8 text"),
    ],
)
def test_bad_arguments(make, complaint):
    with pytest.raises(RasterError, match=complaint):
        make()


@pytest.mark.parametrize(("encoding", "first"), [("utf-8-sig", "#"), ("latin-1", "# coding: latin-1"), ("utf-16", "#")])
def test_a_file_as_editors_save_it(tmp_path, encoding, first):
    path = tmp_path / "shader.py"
    path.write_bytes(f"{first}\r\nGRÖSSE = 0.2\r\ndef paint():\r\n\treturn vec4(GRÖSSE)".encode(encoding))
    assert first_pixel(Shader.from_file(path, fragment="paint")) == [51] * 4


def test_the_command_prints_readable_glsl(capsys):
    assert run(["glsl", str(ROOT / "scenes/shaders/procedural.py"), "--fragment", "marble", "--stage", "fragment"]) == 0
    text = capsys.readouterr().out
    assert text.count("#version 330 core") == 1
    assert "const int OCTAVES = 4;" in text
    assert "float turbulence(vec3 point) {\n    float total = 0.0;\n    for (int octave = 0; octave < OCTAVES;" in text
    assert "wood" not in text


def test_the_command_lists_a_scenes_programs_with_those_of_its_passes(capsys):
    assert run(["glsl", str(ROOT / "scenes/post-processing.toml")]) == 0
    stages = re.findall(r"// The (\w+) stage of (\w+)", capsys.readouterr().out)
    assert stages == [("vertex", "phong"), ("fragment", "phong"), ("vertex", "fragment"), ("fragment", "fragment")]


def test_the_command_reports_a_bad_shader(tmp_path, capsys):
    (tmp_path / "bad.py").write_text("def fragment():\n    return 1")
    assert run(["glsl", str(tmp_path / "bad.py")]) == 2
    assert capsys.readouterr() == ("", f"raster: error: {tmp_path / 'bad.py'}:2: the result must be vec4, not int\n")


@pytest.mark.parametrize("page", ["docs/guide/11-shaders.md", "docs/shaders.md"])
def test_the_documented_shaders_work(page, tmp_path, monkeypatch):
    script = tmp_path / "page.py"
    script.write_text("\n".join(re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)))
    monkeypatch.chdir(tmp_path)
    frames, render = [], raster.render
    monkeypatch.setattr(raster, "render", lambda *given, **more: frames.append(render(*given, **more)) or frames[-1])
    runpy.run_path(str(script))
    assert frames
    assert all(len(np.unique(frame.color[..., 0])) > 10 for frame in frames)
