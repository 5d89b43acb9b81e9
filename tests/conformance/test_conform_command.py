import json
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest
from json_renderer import Renderer
from PIL import Image

import raster
from raster.cli.app import run
from raster.conformance.cases import select


@pytest.fixture
def conform(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))

    def invoke(*arguments):
        status = run(["conform", *map(str, arguments)])
        return status, *capsys.readouterr()

    return invoke


def test_the_profile_and_each_failure_are_printed(conform, pictures):
    folder = pictures("clip-near", "clip-far", planes=((0, 0, 1, 1),))
    status, out, _ = conform("--images", folder, "--only", "clip-near,clip-f*", "--report", "report")
    assert status == 1
    for part in (
        "right-top",
        "subpixel bits     6",
        "FAILED clip-far",
        "section 2.19",
        "1 passed, 1 failed, 0 skipped",
    ):
        assert part in out
    page = Path("report/index.html").read_text()
    assert page.index("clip-far") < page.index("clip-near")
    assert Image.open("report/clip-far.observed.png").convert("RGB") == Image.open(folder / "clip-far.png").convert(
        "RGB"
    )


def test_bad_pictures_fail_their_own_cases(conform, pictures):
    folder = pictures("basic-clear", "basic-order")
    Image.new("RGB", (41, 75)).save(folder / "basic-size.png")
    (folder / "basic-divide.png").write_text("not a picture")
    (folder / "probe-subpixel-bits.png").unlink()
    Image.open(folder / "basic-order.png").quantize().save(folder / "basic-order.png")
    cleared = Image.open(folder / "basic-clear.png")
    cleared.putalpha(0)
    cleared.save(folder / "basic-clear.png")

    status, out, _ = conform("--images", folder, "--only", "basic", "--json")
    results = {each["name"]: each for each in json.loads(out)["results"]}
    assert status == 1
    assert [name for name, each in results.items() if each["status"] == "passed"] == ["basic-clear", "basic-order"]
    assert "basic-size.png is 41x75, but the case is 75x41" in results["basic-size"]["message"]
    assert "basic-divide.png" in results["basic-divide"]["message"]
    for name in ("basic-matrix", "probe-subpixel-bits"):
        assert results[name]["message"].endswith(f"{name}.png: no such file")


def test_a_folder_needs_no_pictures_for_what_is_unsupported(conform, pictures):
    arguments = ("--images", pictures("point-pixels"), "--only", "point-pixels", "--only", "stencil,line-")
    assert conform(*arguments)[0] == 1
    status, out, _ = conform(*arguments, "--unsupported", "lines,stencil")
    assert status == 0
    assert "skipped  2: declared unsupported: stencil" in out


def test_a_backends_words_stay_text(conform):
    Path("noisy_backend.py").write_text(
        "import raster\n"
        "class Noisy:\n"
        "    unsupported = 'stencil'\n"
        "    def render(self, scene, outputs):\n"
        "        print('drawing')\n"
        "        if not scene.nodes:\n"
        "            raise ValueError('<b>&\"\\x1b[31m\\0')\n"
        "        return raster.render(scene)\n"
    )
    arguments = ("--backend", "noisy_backend:Noisy", "--only", "basic-clear,basic-size,stencil-func")
    status, out, err = conform(*arguments, "--junit", "out.xml", "--report", "report")
    assert (status, "\x1b" in out, "drawing" in out, "drawing" in err) == (1, False, False, True)
    assert "<b>&" not in Path("report/index.html").read_text()

    suite = ElementTree.parse("out.xml").find("testsuite")
    assert [suite.get(key) for key in ("tests", "failures", "skipped")] == ["3", "1", "1"]
    outcomes = {test.get("name"): [child.tag for child in test] for test in suite.iter("testcase")}
    assert outcomes == {"basic-clear": ["failure"], "basic-size": [], "stencil-functions": ["skipped"]}
    assert suite.find("*/failure").get("message").startswith('ValueError: <b>&"\\x1b[31m\\x00')


def test_a_folders_name_is_escaped_in_junit(conform, pictures):
    pictures("basic-clear").rename('a<&">\x01')
    assert conform("--images", 'a<&">\x01', "--only", "basic-clear", "--junit", "out.xml")[0] == 0
    assert ElementTree.parse("out.xml").find("testsuite").get("name") == 'a<&">\\x01'


def test_listing_and_exporting(conform, suite):
    status, out, _ = conform("--list")
    assert (status, [line.split()[0] for line in out.splitlines()[1:]]) == (0, [case.name for case in select(None)])
    listed = json.loads(conform("--list", "--json", "--only", "strip-winding")[1])["cases"]
    assert [(case["name"], case["features"]) for case in listed] == [("strip-winding", ["culling", "strips"])]

    assert conform("--export", "some.json", "--only", "basic-clear")[0] == 0
    assert json.loads(Path("some.json").read_text())["cases"] == list(suite.values())[:4]


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ("--only nothing", 2, "no case's name holds 'nothing'"),
        ("--only ,", 2, "is empty"),
        ("--unsupported stencils", 2, "did you mean 'stencil'? valid: clipping"),
        ("--images missing", 2, "missing: no such folder"),
        ("--images .", 2, "no picture here is named after a case"),
        ("--images . --backend cpu", 2, "not both"),
        ("--export a.json --backend cpu", 2, "cannot go with --backend"),
        ("--list --junit a.xml", 2, "cannot go with --junit"),
        ("--export missing/a.json", 2, "there is no folder missing"),
        ("--backend cpu --junit missing/a.xml", 2, "there is no folder missing"),
        ("--backend vulkan", 2, "unknown backend"),
        ("--backend no_such_module:Backend", 3, "cannot start the backend"),
    ],
)
def test_errors_are_one_line(conform, arguments, status, message):
    found, out, err = conform(*arguments.split())
    assert (found, out, len(err.splitlines())) == (status, "", 1)
    assert message in err


def test_failures_are_grouped_by_their_root_cause_and_come_before_the_skips(conform, pictures, suite):
    folder = pictures(*suite, owns=lambda self, dx, dy: True)
    _, out, _ = conform("--images", folder, "--report", "report")
    assert out.count("FAILED") == 1, out
    assert (
        out.index("FAILED probe-tie-rule")
        < out.index("one fill rule")
        < out.index("blend-alpha")
        < out.index("skipped")
    )
    assert "lending" not in out
    assert suite["watertight-edges-once"]["rule"] in Path("report/index.html").read_text()


def test_failures_with_one_likely_bug_are_one_group(conform, pictures):
    names = ("basic-orientation", "basic-divide", "clip-near")
    folder = pictures(*names, picture=lambda self, color: Renderer.picture(self, color[..., [2, 1, 0, 3]]))
    _, out, _ = conform("--images", folder, "--only", ",".join(names[:2]))
    assert (out.count("FAILED"), "root cause: The channels are swapped" in out) == (1, True), out


@pytest.mark.parametrize(("rule", "status"), [("left-top", 0), ("left-bottom", 1)])
def test_a_fill_rule_can_be_required(conform, pictures, suite, rule, status):
    folder = pictures(*(name for name in suite if "fill-rule" in name), tie_rule=rule)
    assert conform("--images", folder, "--only", "top-left", "--tie-rule", "top-left")[0] == status


def test_the_profile_is_saved_for_compare(conform, pictures):
    folder = pictures("multisample-edges", pattern=((0.25, 0.25), (0.75, 0.25), (0.25, 0.75), (0.75, 0.75)))
    assert conform("--images", folder, "--only", "multisample-edges", "--save-profile", "profile.json")[0] == 0
    (case,), image = select("multisample-edges"), folder / "multisample-edges.png"
    result = raster.compare(case.scene, image=image, profile="profile.json")
    assert (result.ok, result.profile.subpixel_bits, result.profile.tie_rule) == (True, 6, "right-top")
    assert not raster.compare(case.scene, image=image).ok


def test_every_format_names_the_driver(conform):
    _, out, _ = conform("--only", "line-wide", "--junit", "out.xml", "--report", "report")
    with raster.Renderer("gl") as renderer:
        for text in (out, Path("out.xml").read_text(), Path("report/index.html").read_text()):
            assert renderer.driver in text
            assert "geometry shader" in text
