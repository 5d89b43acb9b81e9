"""`raster capture` on whole programs, on a screen of the tests' own."""

import re
import shlex
import tomllib
from pathlib import Path

import numpy as np
import pytest
from children import RASTER, contents, finish, has_ended, started, wait_until
from PIL import Image

import raster
from raster.cli.app import run

ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "examples/capture"
OFFSCREEN = """
import sys
import moderngl
context = moderngl.create_context(standalone=True, backend="egl")
screen = context.simple_framebuffer((8, 8))
screen.use()
program = context.program(
    vertex_shader="#version 330\\nvoid main() { gl_Position = vec4(0.1, 0.1, 0.0, 1.0); }",
    fragment_shader="#version 330\\nout vec4 c; void main() { c = vec4(1.0); }",
)
def draw(red):
    screen.clear(red / 255)
    context.vertex_array(program, []).render(moderngl.POINTS, vertices=1)
"""


@pytest.fixture(autouse=True)
def screen(display, monkeypatch, tmp_path):
    monkeypatch.setenv("DISPLAY", display)
    monkeypatch.delenv("WAYLAND_DISPLAY", raising=False)
    monkeypatch.chdir(tmp_path)


def capture(program, *arguments, options=()):
    return run(["capture", "-o", "frame", *options, str(program), *arguments])


def offscreen(code):
    Path("program.py").write_text(OFFSCREEN + code)
    return "program.py"


def observed():
    return np.array(Image.open("frame/observed.png"))


@pytest.mark.parametrize("name", ["glfw_core", "pygame_fixed", "glut_teapot", "moderngl_passes", "pyrender_lit"])
def test_a_program_of_each_library_passes_and_fails_when_its_picture_is_damaged(name):
    assert capture(EXAMPLES / f"{name}.py") == 0
    scene, picture = raster.load("frame/scene.toml"), observed()
    result = raster.compare(scene, image="frame/observed.png")
    assert result.ok, str(result)
    assert len(np.unique(picture.reshape(-1, picture.shape[2]), axis=0)) > 100

    picture[78:82, 78:122, 1] ^= 32  # In each picture, this is on something that was drawn.
    assert raster.compare(scene, image=picture).counts["unexplained"] > 100


def test_a_multisampled_window_through_egl():
    hints = "glfw.window_hint(glfw.SAMPLES, 4)\nglfw.window_hint(glfw.CONTEXT_CREATION_API, glfw.EGL_CONTEXT_API)\n"
    Path("program.py").write_text((EXAMPLES / "glfw_core.py").read_text().replace("window = ", hints + "window = "))
    assert capture("program.py", options=["--frame", "2"]) == 0
    scene = raster.load("frame/scene.toml")
    assert scene.samples == 4
    assert scene.nodes[0].material.uniforms["model"][0, 0] == pytest.approx(np.cos(0.6 + 2 * 0.02))
    assert raster.compare(scene, image="frame/observed.png").ok


def test_the_picture_is_the_one_that_the_program_saves_by_itself():
    assert finish([RASTER[0], EXAMPLES / "moderngl_passes.py", "alone.png"]).returncode == 0
    assert capture(EXAMPLES / "moderngl_passes.py", "captured.png") == 0
    for name in ("alone.png", "captured.png"):
        assert np.array_equal(Image.open(name), observed()[..., :3])


def test_the_guide_finds_the_bug(capfd):
    chapter = (ROOT / "docs/guide/12-capture.md").read_text(encoding="utf-8")
    sessions = re.findall(r"(?ms)^```console\n\$ raster ([^\n]*)\n(.*?)^```", chapter)
    assert len(sessions) == 3
    for line, shown in sessions:
        assert run(shlex.split(line.replace("examples/capture", str(EXAMPLES)))) == 0
        printed = capfd.readouterr().out
        assert [each for each in shown.splitlines() if each.strip(" .") and each not in printed] == []
    assert observed()[80, 120].tolist() == [51, 102, 255]

    wrong, right = re.findall(r"(?m)^[-+](gl\.glOrtho.*)", chapter)
    Path("mended.py").write_text((EXAMPLES / "broken.py").read_text().replace(wrong, right))
    assert capture("mended.py") == 0
    assert observed()[80, 120].tolist() == [255, 51, 51]


@pytest.mark.parametrize(
    ("code", "options", "red"),
    [
        ("for red in range(9, 10**9): draw(red); screen.read()", ["--frame", "3"], 12),
        ("draw(1); screen.read((0, 0, 1, 1)); draw(2); screen.read()", [], 2),
        ("draw(1); draw(int(sys.argv[2]))", [], 77),
        ("draw(5); screen.release(); context.release(); sys.exit()", [], 5),
        ("screen.clear(6 / 255); screen.read()", [], 6),
    ],
    ids=["endless", "picking", "at exit", "released", "only cleared"],
)
def test_where_an_offscreen_frame_ends(code, options, red):
    assert capture(offscreen(code), "--frame", "77", options=options) == 0
    assert observed()[0, 0, 0] == red


@pytest.mark.parametrize(
    ("code", "options", "message"),
    [
        ("", [], "drew nothing with OpenGL"),
        ("draw(1); 1 / 0", [], "ZeroDivisionError(?s:.*)failed with exit status 1 before the frame"),
        ("import os; os.kill(os.getpid(), 9)", [], "killed by signal 9"),
        ("draw(1); screen.read()", ["--frame", "1"], "there is no frame 1: the program ended after frame 0"),
        ("", ["--frame", "-1"], "0 or more"),
    ],
    ids=["nothing", "exception", "killed", "too few frames", "negative frame"],
)
def test_a_failure_is_named_and_writes_nothing(code, options, message, capfd):
    assert capture(offscreen(code), options=options) == 2
    assert re.search(message, errors := capfd.readouterr().err)
    assert "runpy" not in errors
    assert not Path("frame").exists()


def test_only_an_earlier_capture_is_replaced(capfd):
    assert capture("missing.py") == 2
    assert "missing.py: no such file" in capfd.readouterr().err
    assert capture(EXAMPLES / "moderngl_passes.py") == 0
    Path("frame/shaders/mine.frag").write_text("kept")
    assert capture(offscreen("draw(1)"), 'a "quoted"\nargument') == 0
    assert {name.partition("-")[0] for name in contents("frame")} == {
        "observed.png", "scene.toml", "shaders/mine.frag", "shaders/program"
    }  # fmt: skip
    assert 'a "quoted"\nargument' in tomllib.loads(Path("frame/scene.toml").read_text())["description"]

    Path("frame/scene.toml").write_text("# my own")
    before = contents("frame")
    assert capture("program.py") == 2
    assert "is not from a capture" in capfd.readouterr().err
    assert contents("frame") == before


def test_the_program_does_not_outlive_the_command():
    Path("program.py").write_text("import time\nprint('running', flush=True)\ntime.sleep(600)")
    with started([*RASTER, "capture", "-o", "frame", "program.py"]) as process:
        assert process.stdout.readline() == "running\n"
        (child,) = process.children()
        process.kill()
        wait_until(lambda: has_ended(child), seconds=30)
