"""The viewer without its window."""

import dataclasses
import time
import tomllib
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import raster
from raster.viewer import navigation
from raster.viewer.controls import Controls
from raster.viewer.display import STAGES
from raster.viewer.source import Source
from raster.viewer.viewer import Console, Viewer

SCENES = Path(__file__).parents[2] / "scenes"
QUAD = "v -1 -1 0\nv 1 -1 0\nv 1 1 0\nv -1 1 0\nvt 0 0\nusemtl paint\nf 1/1 2/1 3/1 4/1\n"
SHADER = "def fragment() -> vec4:\n    return vec4({}, 1.0)\n"


@pytest.fixture
def opened():
    """Gives a viewer, its controls, and the list of all that it prints."""
    viewers = []

    def open_viewer(path, **options):
        lines = []
        viewers.append(viewer := Viewer(Source(path, options), Console(lines.append, lines.append)))
        viewer.shown()
        return viewer, Controls(viewer), lines

    yield open_viewer
    for viewer in viewers:
        viewer.close()


def centre(viewer):
    picture = viewer.shown().display.picture
    return picture[len(picture) // 2, picture.shape[1] // 2, :3].tolist()


def next_message(viewer, lines):
    lines.clear()
    for _ in range(200):
        viewer.reload_if_changed()
        if lines:
            return lines[0]
        time.sleep(0.02)
    return None


@pytest.mark.parametrize("keys", ["", "3", "oww+"])
def test_the_printed_camera_of_every_scene_reads_back_as_the_same_matrices(tmp_path, keys):
    for path in sorted(SCENES.glob("*.toml")):
        if path.stem in ("demo", "forest", "gyroid"):  # slow to load, and their cameras are ordinary
            continue
        viewer = Viewer(Source(path, {}), Console(print, print))
        viewer.change(size=(333, 201))
        for key in keys:
            Controls(viewer).typed(key)
        lines = navigation.as_toml(viewer.view.camera_settings(), viewer.view.size)
        (tmp_path / "pasted.toml").write_text("\n".join([*lines, 'nodes = [{ mesh = { shape = "cube" } }]']))
        pasted, shown = raster.load(tmp_path / "pasted.toml"), viewer.view.scene()
        assert pasted.size == shown.size
        for matrix in ("view", "projection"):
            assert getattr(pasted.camera, matrix) == pytest.approx(getattr(shown.camera, matrix), abs=1e-8), path.name
        viewer.close()


@pytest.mark.parametrize("name", ["viewports", "opencv", "triangle"])
def test_a_resized_view_is_what_that_size_renders(opened, name):
    viewer, _, _ = opened(SCENES / f"{name}.toml")
    viewer.change(size=(400, 150))
    expected = raster.render(raster.load(SCENES / f"{name}.toml", size=(400, 150))).color
    assert np.array_equal(viewer.shown().display.picture, expected)


def test_the_mesh_the_materials_and_the_texture_are_watched_even_if_missing(opened, tmp_path):
    (tmp_path / "scene.toml").write_text('nodes = [{ mesh = { file = "quad.obj" } }]')
    (tmp_path / "quad.obj").write_text(QUAD.replace("usemtl paint\n", ""))
    (tmp_path / "quad.mtl").write_text("newmtl paint\nKd 1 0 0\n")
    viewer, _, lines = opened(tmp_path / "scene.toml", shading="unlit", size=(16, 16))

    (tmp_path / "quad.obj").write_text("mtllib quad.mtl\n" + QUAD)
    assert "reloaded" in next_message(viewer, lines) and centre(viewer) == [255, 0, 0]
    (tmp_path / "quad.mtl").write_text("newmtl paint\nKd 1 1 1\nmap_Kd paint.png\n")
    with pytest.warns(raster.RasterWarning, match="paint.png"):
        assert "reloaded" in next_message(viewer, lines) and centre(viewer) == [255, 255, 255]
    for color in ((0, 255, 0), (0, 0, 255)):
        Image.new("RGB", (1, 1), color).save(tmp_path / "paint.png")
        assert "reloaded" in next_message(viewer, lines) and centre(viewer) == list(color)

    (tmp_path / "scene.toml").write_text('nodes = [{ mesh = { file = "later.obj" }, material = { color = "red" } }]')
    assert "later.obj: no such file" in next_message(viewer, lines) and centre(viewer) == [0, 0, 255]
    (tmp_path / "later.obj").write_text(QUAD.replace("usemtl paint\n", ""))
    assert "reloaded" in next_message(viewer, lines) and centre(viewer) == [255, 0, 0]


def test_a_shader_is_watched_and_a_broken_one_leaves_the_last_picture(opened, tmp_path):
    (tmp_path / "scene.toml").write_text('nodes = [{ mesh = { shape = "cube" }, material = { shader = "paint.py" } }]')
    (tmp_path / "paint.py").write_text(SHADER.format("1.0, 0.0, 0.0"))
    viewer, controls, lines = opened(tmp_path / "scene.toml", size=(16, 16))
    (tmp_path / "paint.py").write_text(SHADER.format("misspelt"))
    assert "paint.py:2" in next_message(viewer, lines)
    controls.typed("3")
    assert centre(viewer) == [255, 0, 0] and "misspelt" in viewer.title()
    (tmp_path / "paint.py").write_text(SHADER.format("0.0, 1.0, 0.0"))
    assert "reloaded" in next_message(viewer, lines)
    assert centre(viewer) == [0, 255, 0] and "error" not in viewer.title()


def test_every_stage_has_its_own_picture_of_the_windows_size_and_they_go_round(opened):
    viewer, controls, lines = opened(SCENES / "filters.toml", size=(161, 97))
    pictures = [viewer.shown().display.picture]
    for _ in range(len(STAGES) + 1):
        controls.typed("n")
        pictures.append(viewer.shown().display.picture)
    assert {picture.shape for picture in pictures} == {(97, 161, 4)}
    assert len({picture.tobytes() for picture in pictures}) == len(STAGES) + 1
    assert np.array_equal(pictures[0], pictures[-1])
    assert any(line.startswith("Overdraw. ") for line in lines)


def test_the_camera_stops_at_the_pole_and_zooming_has_ends(opened):
    viewer, controls, lines = opened(SCENES / "shapes.toml", size=(40, 30))
    for key in "2" * 20 + "+" * 400:
        controls.typed(key)
    assert viewer.shown().view.orbit.elevation == 90
    for _ in range(20):
        controls.scrolled(-100)
    assert 1e4 < viewer.shown().view.orbit.distance < 1e7
    assert lines == []


def test_given_planes_stay_when_the_camera_moves(opened):
    _, controls, lines = opened(SCENES / "shapes.toml", size=(40, 30), near=2.5, far=70)
    controls.typed("3")
    controls.typed("t")
    camera = tomllib.loads("\n".join(lines))["camera"]
    assert (camera["near"], camera["far"]) == (2.5, 70)


def test_a_shaky_click_is_a_click_and_shift_pans(opened):
    viewer, controls, lines = opened(SCENES / "triangle.toml")
    controls.pressed("left", 150.9, 120.2, False)
    controls.moved(152, 121)
    controls.released("left")
    assert lines[0] == "Pixel (150, 120) of 320x240" and viewer.view.orbit is None
    before = viewer.view.movable_orbit()
    controls.pressed("left", 100, 100, True)
    controls.moved(130, 110)
    assert viewer.view.orbit.target[:2] == pytest.approx((160 - 30, 120 + 10))  # The scene's units are pixels.
    assert dataclasses.replace(viewer.view.orbit, target=before.target) == before


@pytest.mark.parametrize("name", ["shadows", "passes", "transparency"])
def test_the_difference_is_that_of_the_comparison_also_with_passes(opened, name):
    viewer, controls, _ = opened(SCENES / f"{name}.toml", size=(96, 72))
    for key in "d3":
        controls.typed(key)
        display = viewer.shown().display
        assert display.comparison.causes.any()
        assert np.array_equal(display.comparison.causes, raster.compare(display.scene).causes)


def test_a_click_gives_one_screen_and_a_key_gives_the_rest(opened):
    viewer, controls, lines = opened(SCENES / "triangle.toml")
    viewer.explain_pixel(150, 120)
    short = len(lines)
    assert short < 24 and not any("model matrix" in line for line in lines)
    controls.typed("e")
    assert any("model matrix" in line for line in lines[short:])
