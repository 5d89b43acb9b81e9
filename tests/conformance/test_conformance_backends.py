import json
import os
import re
import subprocess
import sys
from pathlib import Path

import json_renderer
import numpy as np
import pytest

import raster
from raster.conformance.cases import select
from raster.conformance.features import FEATURES, OPT_IN

EVERY_CASE = [case.name for case in select(None)]
ROOT = Path(__file__).parents[2]
STANDARD = [[0.375, 0.125], [0.875, 0.375], [0.125, 0.625], [0.625, 0.875]]


def conform_in_child(*arguments, cwd=None, **variables):
    inherited = {key: value for key, value in os.environ.items() if not key.endswith(("_DRIVER", "_DRIVER_OVERRIDE"))}
    command = [sys.executable, "-m", "raster", "conform", "--json", *arguments]
    done = subprocess.run(command, env=inherited | variables, cwd=cwd, capture_output=True, text=True, check=False)
    assert done.returncode in (0, 1), done.stderr
    return done.returncode, json.loads(done.stdout)


def named(run, status):
    return [each["name"] for each in run["results"] if each["status"] == status]


class Wrapped:
    """The CPU backend, after a hook has seen the scene."""

    def __init__(self, hook=lambda scene: None, **attributes):
        self.hook, self.is_closed = hook, False
        vars(self).update(attributes)

    def render(self, scene, outputs):
        return self.hook(scene) or raster.render(scene)

    def close(self):
        self.is_closed = True


def on_lines(action):
    return lambda scene: action() if any(node.mesh.mode == "lines" for node in scene.nodes) else None


def raising(error):
    def action(*arguments):
        raise error

    return action


def test_the_cpu_backend_passes():
    run = raster.conform("cpu")
    assert run
    assert run.counts == {"passed": len(EVERY_CASE), "failed": 0, "skipped": 0}
    assert (run.tie_rule, run.subpixel_bits) == ("left-bottom", 8)


@pytest.mark.parametrize(
    "variables", [{"GALLIUM_DRIVER": "llvmpipe"}, {"GALLIUM_DRIVER": "zink", "MESA_LOADER_DRIVER_OVERRIDE": "zink"}]
)
def test_llvmpipe_and_zink_pass(variables):
    status, run = conform_in_child(LIBGL_ALWAYS_SOFTWARE="1", **variables)
    assert (status, named(run, "passed")) == (0, EVERY_CASE)
    assert variables["GALLIUM_DRIVER"] in run["driver"]
    assert [each["name"] for each in run["results"] if each["notes"]] == ["line-wide"]
    assert run["profile"] == {
        "tie_rule": "left-bottom",
        "subpixel_bits": 8,
        "snaps": True,
        "sample_positions": STANDARD,
    }


def test_softpipe_fails_for_its_shifted_points_alone(suite):
    _, run = conform_in_child(LIBGL_ALWAYS_SOFTWARE="1", GALLIUM_DRIVER="softpipe")
    assert named(run, "failed") == ["point-pixels"]
    assert named(run, "skipped") == [name for name, case in suite.items() if case["samples"] > 1]
    assert run["profile"] == {
        "tie_rule": "right-bottom",
        "subpixel_bits": None,
        "snaps": False,
        "sample_positions": None,
    }


def test_a_program_that_reads_only_the_json_passes(exported, suite, tmp_path):
    subprocess.run([sys.executable, json_renderer.__file__, exported, tmp_path], check=True)
    run = raster.conform(images=tmp_path)
    assert (run.ok, run.counts["passed"]) == (True, len(suite)), str(run)
    assert (run.tie_rule, run.subpixel_bits) == ("right-top", 6)


def test_the_example_passes_all_that_it_supports(suite):
    status, run = conform_in_child("--backend", "tiny_backend:TinyBackend", cwd=ROOT / "examples")
    supported = {"depth_test", "culling", "blending"}
    assert (status, run["profile"]["tie_rule"]) == (0, "left-top")
    assert named(run, "passed") == [name for name, case in suite.items() if supported >= set(case["features"])]


def test_the_example_draws_an_ordinary_unlit_scene(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "examples")
    node = raster.Node(raster.Mesh([(-0.8, -0.7), (0.9, -0.5), (0, 0.8)]), raster.Material("unlit", (1, 0.5, 0.2)))
    assert raster.compare(raster.Scene([node], size=(40, 30)), "tiny_backend:TinyBackend").ok


def test_the_page_shows_the_example_every_feature_and_every_key(suite):
    page = (ROOT / "docs/conformance.md").read_text()
    assert (ROOT / "examples/tiny_backend.py").read_text() in page
    draws = [draw for case in suite.values() for draw in case["draws"]]
    parts = [draw[key] for draw in draws for key in ("texture", "stencil", "blend") if draw[key]]
    keys = {key for table in (*suite.values(), *draws, *parts) for key in table}
    assert {*FEATURES, *keys} <= set(re.findall(r"`(\w+)`", page))


def test_the_export_needs_every_feature_but_the_opt_in_ones(suite):
    assert {name for case in suite.values() for name in case["features"]} == FEATURES.keys() - OPT_IN


@pytest.mark.parametrize(
    ("action", "status", "message"),
    [
        (raising(KeyError("no\nlines")), "failed", r"KeyError: 'no\\nlines' \(test_conformance_backends.py:\d+\)"),
        (raising(raster.BackendUnavailableError("no lines here")), "skipped", "no lines here"),
        (lambda: raster.Frame(np.zeros((3, 5, 4), np.uint8)), "failed", "color of 5x3 for a scene of 64x64"),
        (raster.Frame, "failed", "gave no color"),
        (lambda: "a picture", "failed", "must be a Frame"),
    ],
)
def test_trouble_in_one_case_leaves_the_others_running(action, status, message):
    results = raster.conform(Wrapped(on_lines(action)), only=["line-directions", "point-pixels"]).results
    assert [each.status for each in results.values()] == [status, "passed"]
    assert re.search(message, results["line-directions"].message)


def test_what_every_backend_must_draw_cannot_be_unavailable():
    refuse = raising(raster.BackendUnavailableError("no"))
    backend = Wrapped(lambda scene: None if scene.nodes else refuse())
    assert raster.conform(backend, only="basic-clear").results["basic-clear"].status == "failed"
    with pytest.raises(raster.BackendUnavailableError):
        raster.conform(Wrapped(refuse))


def test_unsupported_features_are_never_drawn():
    drawn = []
    backend = Wrapped(drawn.append, unsupported=["multisampling"])
    run = raster.conform(backend, unsupported="lines", only=["multisample", "line-", "point-pixels"])
    assert [name for name, each in run.results.items() if each.status != "skipped"] == ["point-pixels"]
    assert {(scene.samples, scene.nodes[0].mesh.mode) for scene in drawn} == {(1, "triangles"), (1, "points")}
    assert not backend.is_closed


@pytest.mark.parametrize(
    ("unsupported", "message"),
    [(["line"], r"Wrapped.unsupported: 'line'; did you mean 'lines'\? valid: clipping, "), (3, "feature names, not 3")],
)
def test_a_wrong_declaration_is_an_error(unsupported, message):
    with pytest.raises(raster.RasterError, match=message):
        raster.conform(Wrapped(unsupported=unsupported))
