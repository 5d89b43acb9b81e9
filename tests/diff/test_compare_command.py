"""`raster compare`."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from compared_scenes import CARD_FILE, card_picture
from PIL import Image

from raster.cli.app import run


@pytest.fixture
def compare(capsys, tmp_path, monkeypatch):
    """Runs the command in a folder with card.toml, right.png and wrong.png. Gives status, output and error lines."""
    monkeypatch.chdir(tmp_path)
    Path("card.toml").write_text(CARD_FILE)
    picture = card_picture()
    Image.fromarray(picture).save("right.png")
    picture[6, 12, 1] += 40
    Image.fromarray(picture).save("wrong.png")

    def invoke(*arguments):
        status = run(["compare", *arguments])
        out, err = capsys.readouterr()
        return status, out, [line for line in err.splitlines() if "compiling" not in line]

    return invoke


def strict_json(text):
    return json.loads(text, parse_constant=pytest.fail)


def test_a_scene_is_compared_with_opengl(compare):
    status, out, errors = compare("card.toml")
    assert (status, errors) == (0, [])
    assert out.startswith("card.toml: alike") and "color, depth, ids" in out
    assert ["unexplained", "0"] in [line.split() for line in out.splitlines()]


def test_a_wrong_image_gives_status_1_and_a_difference_picture(compare):
    status, out, _ = compare("card.toml", "--image", "wrong.png", "-o", "difference.png")
    assert status == 1 and "different: 1 pixel unexplained" in out and "at (12, 6)" in out
    difference = np.asarray(Image.open("difference.png")).astype(int)
    assert np.argwhere(difference[..., 0] > difference[..., 1] + 100).tolist() == [[6, 12]]


def test_json_is_strict_and_alone_on_standard_output(compare):
    status, out, errors = compare("card.toml", "--image", "right.png", "--json", "--report", "out/report")
    found = strict_json(out)
    assert (status, found["ok"], found["psnr"], found["version"], found["size"]) == (0, True, None, 1, [40, 20])
    assert found["counts"] == found["results"][0]["counts"] and found["counts"]["unexplained"] == 0
    assert errors == [f"raster: the report is {Path('out/report/index.html')}"]


def test_two_pictures(compare):
    assert compare("right.png", "right.png")[0] == 0
    assert compare("right.png", "wrong.png", "-o", "difference.png")[0] == 1
    assert compare("right.png", "wrong.png", "--threshold", "40")[0] == 0
    assert strict_json(compare("right.png", "--image", "wrong.png", "--json", "--flip")[1])["flip"] > 0


def test_several_inputs_keep_their_results_and_their_files(compare):
    Path("other").mkdir()
    Path("other/Card.toml").write_text(CARD_FILE.replace("#ff6633", "#0000ff"))
    arguments = "card.toml", "absent.toml", "other/Card.toml", "--backend", "compared_scenes:Spotted"
    status, out, errors = compare(*arguments, "--report", "report")
    assert status == 2 and "absent.toml: no such file" in errors[0]
    assert [line.split()[1] for line in out.splitlines()[1:3]] == ["different", "different"]
    assert "absent.toml: not compared" in out
    assert Image.open("report/card.reference.png").getpixel((20, 10)) == (255, 102, 51, 255)
    assert Image.open("report/Card-2.reference.png").getpixel((20, 10)) == (0, 0, 255, 255)
    assert "no such file" in Path("report/index.html").read_text()

    found = strict_json(compare(*arguments, "--json")[1])
    assert not found["ok"] and ["error" in each for each in found["results"]] == [False, True, False]
    assert compare("card.toml", "other/Card.toml")[0] == 0
    assert compare("card.toml", "other/Card.toml", "--backend", "compared_scenes:Spotted")[0] == 1


def test_scene_flags_apply(compare):
    assert strict_json(compare("card.toml", "--size", "8x4", "--json")[1])["size"] == [8, 4]


def test_names_cannot_steer_the_terminal(compare):
    Path("card.toml").write_text(CARD_FILE.replace('"card"', r'"\u001b[2J[bold]"'))
    out = compare("card.toml", "--image", "wrong.png")[1]
    assert "\x1b" not in out and "[2J[bold]" in out


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("absent.toml", "no such file"),
        ("card.toml --image right.png --size 80x40", "right.png is 40x20, but the scene is 80x40"),
        ("card.toml --image card.toml", "not an image"),
        ("card.toml --image right.png --backend gl", "not both"),
        ("card.toml card.toml --image right.png", "one scene"),
        ("card.toml right.png", "use --image"),
        ("right.png", "two at a time"),
        ("right.png wrong.png --size 8", "--size needs a scene"),
        ("right.png wrong.png --backend gl", "--backend needs a scene"),
        ("right.png wrong.png --mode explain", "takes the scene"),
        ("card.toml card.toml --mode close", "unknown mode"),
        ("card.toml card.toml -o d.png", "use --report"),
        ("card.toml -o absent/d.png", "no folder"),
        ("card.toml --report right.png", "this is a file"),
        ("card.toml --subpixel-bits 0", "from 1 to 8"),
    ],
)
def test_bad_input_is_one_line_and_status_2(compare, arguments, words):
    status, out, errors = compare(*arguments.split())
    assert (status, out, len(errors)) == (2, "", 1) and words in errors[0]


def test_a_backend_that_cannot_start_gives_status_3(compare):
    status, _, errors = compare("card.toml", "--backend", "absent_module:Backend")
    assert status == 3 and "absent_module" in errors[0]


def test_an_image_is_judged_without_opengl(compare):
    code = (
        "import sys; from raster.cli.app import run; status = run(['compare', 'card.toml', '--image', 'wrong.png']);"
        "assert 'OpenGL' not in sys.modules; sys.exit(status + 10)"
    )
    assert subprocess.run([sys.executable, "-c", code], env=os.environ, capture_output=True).returncode == 11
