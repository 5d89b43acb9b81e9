"""The pytest plugin, as a project that has installed the package meets it."""

import subprocess
import sys

import numpy as np
import pytest
from compared_scenes import CARD_FILE, card_picture
from PIL import Image, PngImagePlugin

BASELINE_TEST = """
def test_card(assert_matches_baseline):
    assert_matches_baseline("card.toml")
"""


@pytest.fixture
def project(pytester):
    """A folder with a scene. Runs in this process share its modules, since NumPy and Numba load only once."""
    import raster.diff.baselines
    import raster.diff.inputs

    (pytester.path / "card.toml").write_text(CARD_FILE)
    raster.compare(raster.load("card.toml"), image=raster.render(raster.load("card.toml"), "gl").color[::-1] // 2)
    return pytester


def stored(project, name="test_it.test_card"):
    return project.path / "baselines" / f"{name}.png"


def store(project, picture, version=None):
    text = PngImagePlugin.PngInfo()
    if version:
        text.add_text("rastertwin baseline", version)
    stored(project).parent.mkdir(exist_ok=True)
    Image.fromarray(picture).save(stored(project), pnginfo=text)


def test_the_entry_point_loads_nothing_heavy(tmp_path):
    (tmp_path / "test_light.py").write_text(
        "import sys\n"
        "def test_light(assert_backends_agree, assert_matches_baseline):\n"
        "    assert not {'numpy', 'numba', 'OpenGL', 'PIL'} & set(sys.modules)\n"
    )
    command = [sys.executable, "-m", "pytest", "-p", "no:hypothesispytest"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout


def test_a_missing_baseline_is_written_and_fails_once(project):
    project.makepyfile(test_it=BASELINE_TEST)
    first = project.runpytest()
    first.assert_outcomes(failed=1)
    first.stdout.fnmatch_lines(["*no baseline*test_it.test_card.png was written*"])
    with Image.open(stored(project)) as image:
        assert (np.asarray(image) == card_picture()).all() and image.text == {"rastertwin baseline": "1"}
    project.runpytest().assert_outcomes(passed=1)


def test_a_change_fails_with_pictures_until_it_is_accepted(project):
    project.makepyfile(test_it=BASELINE_TEST)
    store(project, card_picture()[..., [2, 1, 0, 3]])
    before = stored(project).read_bytes()
    failed = project.runpytest()
    failed.assert_outcomes(failed=1)
    folder = project.path / "raster-failures" / "test_it.test_card"
    failed.stdout.fnmatch_lines(["*channels are swapped*", f"*{folder / 'index.html'}", "*--raster-update*"])
    assert len(list(folder.glob("*.png"))) == 3 and stored(project).read_bytes() == before
    project.runpytest("--raster-update").assert_outcomes(passed=1)
    assert (np.asarray(Image.open(stored(project))) == card_picture()).all()


def test_a_baseline_from_another_machine_without_a_version_passes(project):
    project.makepyfile(test_it=BASELINE_TEST)
    picture = card_picture()
    picture[5:15, 10:30, 1] += 1
    store(project, picture)
    project.runpytest().assert_outcomes(passed=1)


def test_a_newer_baseline_is_refused_and_kept(project):
    project.makepyfile(test_it=BASELINE_TEST)
    store(project, card_picture(), version="2")
    for flags in ([], ["--raster-update"]):
        project.runpytest(*flags).stdout.fnmatch_lines(["*has format 2*upgrade rastertwin*", "*1 failed*"])
    assert Image.open(stored(project)).text["rastertwin baseline"] == "2"


@pytest.mark.parametrize("words", ["is 39x20, but the scene is 40x20", "not an image"])
def test_an_unusable_baseline_says_why_and_can_be_updated(project, words):
    project.makepyfile(test_it=BASELINE_TEST)
    store(project, card_picture()[:, 1:])
    if words == "not an image":
        stored(project).write_text("a pointer to a large file")
    project.runpytest().stdout.fnmatch_lines([f"*{words}*", "*--raster-update*", "*1 failed*"])
    project.runpytest("--raster-update").assert_outcomes(passed=1)


def test_each_case_and_each_call_has_its_own_baseline(project):
    project.makepyfile(
        test_it="""
        import numpy as np, pytest

        @pytest.mark.parametrize("grey", [10, 20, 30], ids=["a/b", "a:b", "plain"])
        def test_grey(assert_matches_baseline, grey):
            assert_matches_baseline(np.full((4, 4), grey))
            assert_matches_baseline(np.full((4, 4), grey + 1))

        def test_named(assert_matches_baseline):
            assert_matches_baseline(np.full((4, 4), 7), "greys/seven", threshold=1)
            with pytest.raises(Exception, match="name must be"):
                assert_matches_baseline(np.full((4, 4), 7), "../seven")
        """
    )
    project.runpytest("--raster-update").assert_outcomes(passed=4)
    project.runpytest().assert_outcomes(passed=4)
    assert len(list(project.path.glob("baselines/*.png"))) == 6
    assert stored(project, "test_it.test_grey-plain.2").exists() and stored(project, "greys/seven").exists()


def test_backends_that_disagree_fail_and_leave_a_report(project):
    project.makepyfile(
        test_it="""
        def test_opengl(assert_backends_agree):
            assert assert_backends_agree("card.toml").checked == ("color", "depth", "ids")

        def test_mine(assert_backends_agree):
            assert_backends_agree("card.toml", "compared_scenes:Spotted")
        """
    )
    outcome = project.runpytest("--raster-failures", "left")
    outcome.assert_outcomes(passed=1, failed=1)
    outcome.stdout.fnmatch_lines(["*1 pixel unexplained*", "*at (12, 7)*", "*left*index.html"])
    assert [path.parent.name for path in project.path.glob("left/*/index.html")] == ["test_it.test_mine"]
