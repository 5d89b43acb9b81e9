"""`raster starter` and `raster conform --step`, worked through as a student would."""

import importlib
import json
import sys
import uuid
from dataclasses import replace
from pathlib import Path

import pytest
from children import SCENES
from course_solution import EDITS, edited

import raster
from raster.cli.app import run
from raster.conformance.steps import STEPS

GUIDE = Path(__file__).parents[2] / "docs" / "guide"


@pytest.fixture
def written(tmp_path, monkeypatch, capsys):
    """Writes the starter, makes the edits, and gives the backend's name."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))

    def write(*edits):
        path = Path(f"student_{uuid.uuid4().hex}.py")
        assert run(["starter", str(path)]) == 0
        assert f"raster conform --backend {path.stem}:Rasterizer --step next" in capsys.readouterr().out
        path.write_text(edited(path.read_text(encoding="utf-8"), *edits), encoding="utf-8")
        importlib.invalidate_caches()
        return f"{path.stem}:Rasterizer"

    return write


def checked(capsys, backend, *flags):
    status = run(["conform", "--backend", backend, *flags])
    return status, " ".join(capsys.readouterr().out.split())


@pytest.mark.parametrize("done", range(10))
def test_each_step_is_passed_by_its_own_edits_and_not_before(done, written, capsys):
    status, text = checked(capsys, written(*EDITS[:done]), "--step", "next")
    assert status == 1 and text.count("passed step") == done
    assert f"Step {done + 1} of 10: {STEPS[done].title}" in text and text.count("FAILED") == text.count("Try this") == 1


def test_the_finished_rasterizer_passes_the_whole_suite_and_draws_a_mesh_file(written, capsys):
    backend = written(*EDITS)
    status, text = checked(capsys, backend, "--step", "next")
    assert (status, text.count("passed step")) == (0, 10) and "That was the last step" in text
    assert checked(capsys, backend)[0] == 0
    scene = raster.load(SCENES / "assets/house.obj", size=(64, 48))
    nodes = [replace(node, material=replace(node.material, two_sided=False)) for node in scene.nodes]
    scene = replace(scene, nodes=nodes)
    assert raster.compare(scene, image=raster.render(scene, backend).color).ok


@pytest.mark.parametrize(
    ("step", "right", "wrong", "case"),
    [
        (1, "- (b[1] - a[1]) * (x", "+ (b[1] - a[1]) * (x", "basic-orientation"),
        (2, "b, c = c, b", "pass", "fill-slivers"),
        (3, "(q[1] == p[1] and q[0] > p[0])", "q[1] == p[1]", "probe-tie-rule"),
        (4, "camera.projection @ camera.view @", "camera.view @ camera.projection @", "basic-matrix"),
        (5, "screen / triangle[:, 3]", "screen * 1", "interpolate-perspective"),
        (6, "depth = screen @", "depth = weights @", "depth-interpolation"),
        (7, "(1, -1)", "(1,)", "clip-far"),
        (8, "texture.image[::-1]", "texture.image", "texture-nearest"),
        (9, "np.linalg.inv(matrix[:3, :3])", "matrix[:3, :3].T", "light-normal-matrix"),
        (9, "normalize(fragments[:, NORMAL])", "fragments[:, NORMAL]", "light-normals"),
        (10, "normalize(-position) if", "v if", "light-textured-mesh"),
        (10, "if light.follow_camera", "if False", "light-textured-mesh"),
    ],
)
def test_a_usual_mistake_gets_the_advice_of_its_case(step, right, wrong, case, written, capsys):
    status, text = checked(capsys, written(*EDITS[:step], {right: wrong}), "--step", str(step))
    assert status == 1 and f"FAILED {case} " in text and STEPS[step - 1].advice[case] in text


@pytest.mark.parametrize(
    ("steps", "ours", "theirs"),
    [
        (2, EDITS[0]["return np.zeros(x.shape, bool)"], EDITS[0]["return np.zeros(x.shape, bool)"].replace(">=", ">")),
        (10, "q[0] > p[0])", "q[0] < p[0])"),
        (10, "np.rint(corner * 256) / 256", "corner"),
    ],
    ids=["no ties yet", "top-left", "no snapping"],
)
def test_another_right_answer_passes_too(steps, ours, theirs, written, capsys):
    _, text = checked(capsys, written(*EDITS[:steps], {ours: theirs}), "--step", "next")
    assert text.count("passed step") == steps, text


def test_one_step_that_passes_introduces_the_next(written, capsys):
    backend = written(*EDITS[:4])
    status, text = checked(capsys, backend, "--step", "4")
    assert status == 0 and text.startswith("passed step 4: Transforms Step 5 of 10")
    results = json.loads(checked(capsys, backend, "--step", "4", "--json")[1])["results"]
    assert [each["name"] for each in results] == ["basic-divide", "basic-matrix"]


def test_an_exception_is_shown_with_the_students_own_line(written, capsys):
    backend = written({"return np.zeros(x.shape, bool)": "return np.hstack([x, a])"})
    file = Path(backend.partition(":")[0] + ".py")
    line = 1 + file.read_text(encoding="utf-8").splitlines().index("    return np.hstack([x, a])")
    assert f"({file}:{line})" in checked(capsys, backend, "--step", "1")[1]


def test_a_first_attempt_at_the_whole_suite_is_pointed_to_the_steps(written, capsys):
    status, text = checked(capsys, written(), "--only", "basic,fill")
    assert status == 1 and text.endswith("add --step next.")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["starter", "mine.py"], "exists already"),
        (["starter", "my-rasterizer.py"], "must be able to import"),
        (["starter", "mine.txt"], "must be able to import"),
        (["starter", "random.py"], "already has a module called random"),
        (["starter", "nowhere/other.py"], "No such file"),
        (["conform", "--step", "1"], "name it, as in --backend"),
        (["conform", "--step", "11", "--backend", "cpu"], "a number from 1 to 10"),
        (["conform", "--step", "1", "--backend", "cpu", "--only", "clip"], "cannot go with --only"),
        (["conform", "--step", "1", "--list"], "cannot go with --step"),
    ],
)
def test_bad_input_is_one_line_and_loses_nothing(arguments, message, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("mine.py").write_text("my work")
    assert run(arguments) == 2
    assert message in capsys.readouterr().err.splitlines()[-1]
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("mine.py", "my work")]


def test_the_guide_lists_the_steps_and_has_their_chapters():
    chapter = (GUIDE / "18-write-your-own.md").read_text(encoding="utf-8")
    for number, step in enumerate(STEPS, 1):
        assert f"| {number}. {step.title} |" in chapter and (GUIDE / step.chapter).exists()
