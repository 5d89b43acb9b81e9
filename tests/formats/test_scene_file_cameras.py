"""Cameras in scene files, and the options of `load` that change a scene."""

import numpy as np
import pytest
from scene_files import SCENES, eye_of, load_text, pixel_of

import raster
from raster.formats.scene_file.loader import read_keyframes

CUBE = 'size = [200, 100]\nnodes = [{ mesh = { shape = "cube" } }]\n'
BACK_FIVE = "[[1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 1, -5], [0, 0, 0, 1]]"
# Each stands at (0, 0, 5), looks at the origin, and sees 90 degrees vertically.
SAME_CAMERAS = [
    "eye = [0, 0, 5], fov = 90",
    "azimuth = 0, elevation = 0, distance = 5, fov = 90",
    f"view = {BACK_FIVE}, fov = 90",
    "eye = [0, 0, 5], frustum = [-4, 4, -2, 2], near = 2",
    f"view = {BACK_FIVE}, projection = [[0.5, 0, 0, 0], [0, 1, 0, 0], [0, 0, -1.25, -2.25], [0, 0, -1, 0]]",
    "extrinsics = [[1, 0, 0, 0], [0, -1, 0, 0], [0, 0, -1, 5]], intrinsics = [[50, 0, 99.5], [0, 50, 49.5], [0, 0, 1]]",
]


@pytest.fixture(params=SAME_CAMERAS, ids=["look-at", "orbit", "view", "frustum", "matrices", "opencv"])
def load(request, tmp_path):
    return lambda **overrides: load_text(tmp_path, f"{CUBE}camera = {{ {request.param} }}", **overrides)


def test_every_kind_of_camera_projects_as_on_paper(load):
    scene = load()
    assert pixel_of(scene, (1, 1, 1)) == pytest.approx((100 + 50 / 4, 50 - 50 / 4))
    assert raster.render(scene, outputs="view_depth").view_depth[50, 100] == pytest.approx(4, rel=1e-4)


def test_a_new_size_stretches_nothing(load):
    assert pixel_of(load(size=(300, 400)), (1, 1, 1)) == pytest.approx((150 + 200 / 4, 200 - 200 / 4))


@pytest.mark.parametrize(
    ("overrides", "eye"),
    [
        ({"azimuth": 90}, (5, 0, 0)),
        ({"elevation": 90}, (0, 5, 0)),
        ({"distance": 7}, (0, 0, 7)),
        ({"eye": (1, 2, 3)}, (1, 2, 3)),
        ({"fov": 20}, (0, 0, 5)),
        ({"near": 0.5, "far": 50}, (0, 0, 5)),
    ],
)
def test_a_camera_option_leaves_the_rest_as_it_was(load, overrides, eye):
    scene = load(**overrides)
    assert eye_of(scene) == pytest.approx(eye, abs=1e-9)
    assert pixel_of(scene, (0, 0, 0)) == pytest.approx((100, 50))
    assert scene.camera.projection[1, 1] == pytest.approx(1 / np.tan(np.radians(overrides.get("fov", 90) / 2)))


def test_target_up_and_orthographic_as_options(load):
    assert pixel_of(load(target=(1, 1, 0)), (1, 1, 0)) == pytest.approx((100, 50))
    assert load(orthographic=True).camera.projection[3].tolist() == [0, 0, 0, 1]
    x, y = pixel_of(load(eye=(0, 0, 5), up=(1, 0, 0)), (1, 0, 0))
    assert (x, y) == pytest.approx((100, 40))


def test_a_lens_without_a_pose_stays_at_the_origin(tmp_path):
    pixels = load_text(tmp_path, CUBE + "camera = { orthographic = true, frustum = [0, 200, 0, 100] }")
    assert pixel_of(pixels, (30, 10, 0)) == pytest.approx((30, 90))
    opencv = load_text(tmp_path, CUBE + "camera = { intrinsics = [[50, 0, 20], [0, 50, 30], [0, 0, 1]] }")
    assert pixel_of(opencv, (1, 1, 2)) == pytest.approx((45.5, 55.5))


def test_viewports_and_scissors_keep_their_share_of_the_picture():
    state = raster.load(SCENES / "viewports.toml", size=(640, 120)).nodes[-1].state
    assert (state.viewport, state.scissor) == ((328, 61, 304, 57), (484, 71, 148, 37))


@pytest.mark.parametrize(("scale", "offset"), [(1, 0), (1e-9, 0), (1e9, 0), (1, 1e4)])
def test_a_mesh_file_is_framed_and_lit_at_any_scale(tmp_path, scale, offset):
    np.savetxt(tmp_path / "gem.RAW", np.loadtxt(SCENES / "assets" / "gem.raw") * scale + offset)
    frame = raster.render(raster.load(tmp_path / "gem.RAW", size=(64, 64)), outputs=("color", "mask"))
    rows = np.flatnonzero(frame.mask.any(axis=1))
    assert 0 < rows[0] < 8
    assert 56 <= rows[-1] < 63
    assert frame.color[frame.mask][:, :3].mean() > 80


def test_options_that_restyle():
    path = SCENES / "assets" / "house.obj"
    scene = raster.load(path, shading="unlit", background="transparent", samples=4, wireframe=True)
    assert (scene.background, scene.samples) == ((0, 0, 0, 0), 4)
    assert {node.material.shading for node in scene.nodes} == {"unlit"}
    assert [node.state.polygon_mode for node in scene.nodes] == ["fill", "fill", "line", "line"]
    assert set(np.unique(raster.render(scene, outputs="ids").object_ids)) == {-1, 0, 1, 2, 3}


@pytest.mark.parametrize("option", [{"size": (0, 1)}, {"shading": "toon"}, {"samples": 3}, {"background": (2, 0, 0)}])
def test_a_bad_option_is_found_before_the_file_is_read(option):
    with pytest.raises(raster.RasterError, match=next(iter(option))):
        raster.load("missing.obj", **option)


def test_keyframes_take_what_they_lack_from_the_one_before(tmp_path):
    text = "camera = { eye = [0, 0, 5], fov = 50 }\n"
    text += "keyframes = [{ time = 0 }, { time = 1, eye = [1, 2, 3] }, { time = 2, fov = 20 }]"
    scene = load_text(tmp_path, CUBE + text)
    keyframes = [np.hstack(keyframe) for keyframe in read_keyframes(tmp_path / "scene.toml", scene)]
    expected = [
        (0, 0, 0, 5, 0, 0, 0, 0, 1, 0, 50),
        (1, 1, 2, 3, 0, 0, 0, 0, 1, 0, 50),
        (2, 1, 2, 3, 0, 0, 0, 0, 1, 0, 20),
    ]
    np.testing.assert_allclose(keyframes, expected, atol=1e-9)
