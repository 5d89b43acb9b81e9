"""`raster explain` and `raster stages`."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import raster
from raster.cli.app import run
from raster.tracing.stages import STAGES

SCENE = str(Path(__file__).parents[2] / "scenes" / "clipping.toml")


def test_json_ends_in_the_rendered_pixel(capsys):
    assert run(["explain", SCENE, "33", "32", "--size", "80x60", "--json"]) == 0
    pixel = json.loads(capsys.readouterr().out)
    frame = raster.render(raster.load(SCENE, size=(80, 60)), outputs=("color", "depth", "ids", "barycentric"))
    assert (pixel["color"], pixel["depth"]) == (frame.color[32, 33].tolist(), frame.depth[32, 33])
    assert {key: pixel["fragments"][-1][key] for key in ("object", "primitive", "barycentric", "depth", "passed")} == {
        "object": frame.object_ids[32, 33],
        "primitive": frame.primitive_ids[32, 33],
        "barycentric": pytest.approx(frame.barycentric[32, 33], abs=1e-6),
        "depth": frame.depth[32, 33],
        "passed": True,
    }


@pytest.mark.parametrize("is_terminal", [False, True])
def test_only_a_terminal_gets_styles_and_never_from_a_name(is_terminal, tmp_path, capsys, monkeypatch):
    path = tmp_path / "named.toml"
    path.write_text('nodes = [{ name = "\\u001b[2Jball", mesh = { shape = "sphere" } }]')
    monkeypatch.setattr(sys.stdout, "isatty", lambda: is_terminal)
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.delenv("NO_COLOR", raising=False)
    assert run(["explain", str(path), "8", "8", "--size", "16"]) == 0
    text = capsys.readouterr().out
    assert 'object 0 "\\x1b[2Jball"' in text and "\x1b[2J" not in text
    assert ("\x1b" in text) == is_terminal


def test_the_pictures_as_files(tmp_path):
    folder = tmp_path / "new" / "stages"
    assert run(["stages", SCENE, "--pictures", str(folder), "--size", "80x60"]) == 0
    assert {path.name for path in folder.iterdir()} == {f"{name}.png" for name in STAGES}
    with Image.open(folder / "final.png") as image:
        assert (np.array(image.convert("RGBA")) == raster.render(raster.load(SCENE, size=(80, 60))).color).all()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["explain", SCENE, "320", "0"], "the pixel (320, 0) is outside the 320x240 image"),
        (["explain", SCENE, "--", "-1", "0"], "the pixel (-1, 0) is outside"),
        (["stages", SCENE], "-o page.html"),
        (["stages", SCENE, "-o", "kept.toml"], "must end in .html"),
        (["stages", SCENE, "--pictures", "kept.toml"], "cannot make the folder kept.toml"),
    ],
)
def test_bad_input_is_one_line_and_loses_nothing(arguments, message, tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("kept.toml").write_text("kept")
    assert run(arguments) == 2
    assert message in capsys.readouterr().err.splitlines()[-1]
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("kept.toml", "kept")]


def test_an_ordinary_render_loads_none_of_it():
    code = f"import raster, sys; raster.render(raster.load({SCENE!r})); print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert "raster.pipeline.backend" in modules
    assert [name for name in modules if name.startswith("raster.tracing")] == []
