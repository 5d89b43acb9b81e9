import os
import pty
from pathlib import Path

import numpy as np
import pytest
from children import RASTER, contents, started
from PIL import Image, ImageSequence

import raster
from raster.batch.animation import plan_animation
from raster.batch.cameras import Rig, interpolate
from raster.cli import progress

CUBE = 'size = [48, 32]\nnodes = [{ mesh = { shape = "cube" } }]\n'
FLIGHT = (
    CUBE
    + """
camera = { eye = [0, 0, 6], target = [0, 0, 0], fov = 30 }
keyframes = [{ time = 0 }, { time = 1, eye = [0, 3, 40], target = [0, 1, 0], fov = 60 }]
"""
)


def scene_file(text):
    Path("s.toml").write_text(text)
    return Path("s.toml")


def eye_of(scene):
    return np.linalg.inv(scene.camera.view)[:3, 3]


def frames_of(name):
    """Each frame of a file, with its duration."""
    with Image.open(name) as movie:
        return [(np.array(frame.convert("RGBA")), frame.info["duration"]) for frame in ImageSequence.Iterator(movie)]


@pytest.mark.parametrize(
    ("camera", "eyes"),
    [
        ("eye = [1, 2, 5], target = [1, 0, 0]", [(1, 2, 5), (6, 2, 0), (1, 2, -5), (-4, 2, 0)]),
        ("eye = [5, 0, 2], target = [0, 0, 0], up = [0, 0, 1]", [(5, 0, 2), (0, 5, 2), (-5, 0, 2), (0, -5, 2)]),
    ],
)
def test_a_turntable_goes_counter_clockwise_round_the_target(camera, eyes):
    rig = Rig(scene_file(f"{CUBE}camera = {{ {camera} }}"), {})
    np.testing.assert_allclose([eye_of(rig.view(index, 4)) for index in range(4)], eyes, atol=1e-9)


def test_a_turntable_keeps_the_lens_and_the_planes_that_were_given():
    lens = "frustum = [-0.2, 0.6, -0.3, 0.3], near = 1, far = 9"
    rig = Rig(scene_file(f"{CUBE}camera = {{ eye = [0, 0, 5], {lens} }}"), {})
    np.testing.assert_allclose(rig.view(1, 3).camera.projection, raster.frustum(-0.2, 0.6, -0.3, 0.3, 1, 9))


@pytest.mark.parametrize("sphere", [False, True])
@pytest.mark.parametrize("orthographic", [False, True])
def test_a_framed_mesh_stays_in_view_from_every_side(sphere, orthographic):
    rig = Rig(Path("a.obj"), {"size": (30, 60), "orthographic": orthographic})
    cameras = [rig.view(index, 40, sphere=sphere).camera for index in range(40)]
    corners = np.array([[0, 0, 0, 1], [1, 0, 0, 1], [0, 2, 0, 1], [0, 0, 3, 1]]).T
    clip = np.array([camera.projection @ camera.view @ corners for camera in cameras])
    reach = np.abs(clip[:, :3] / clip[:, 3:])
    assert reach.max() < 1 and reach[:, :2].max() > (0.7 if sphere else 0.85)


def test_views_on_a_sphere_leave_no_direction_out():
    rig = Rig(scene_file(CUBE), {})
    eyes = np.array([eye_of(rig.view(index, 50, sphere=True)) for index in range(50)])
    eyes /= np.linalg.norm(eyes[0])
    directions = np.random.default_rng(0).normal(size=(500, 3))
    nearest = (directions @ eyes.T).max(axis=1) / np.linalg.norm(directions, axis=1)
    np.testing.assert_allclose(np.linalg.norm(eyes, axis=1), 1)
    assert np.degrees(np.arccos(nearest.min())) < 24  # Fifty equal caps would each have a radius of 16 degrees.


def test_keyframes_are_met_and_the_planes_follow():
    animation = plan_animation(scene_file(FLIGHT), {}, frames=None, fps=2, turntable=False)
    scenes = [animation.scene_at(index) for index in range(animation.frames)]
    np.testing.assert_allclose([eye_of(scene) for scene in scenes], [(0, 0, 6), (0, 1.5, 23), (0, 3, 40)], atol=1e-9)
    np.testing.assert_allclose(
        [scene.camera.projection[1, 1] for scene in scenes], 1 / np.tan(np.radians([15, 22.5, 30]))
    )
    np.testing.assert_allclose((scenes[2].camera.view @ (0, 1, 0, 1))[:2], 0, atol=1e-9)
    assert all(raster.render(scene, outputs="stats").stats.clipped == 0 for scene in scenes)
    assert plan_animation(Path("s.toml"), {}, frames=None, fps=2, turntable=True).frames == 8


def test_a_camera_may_fly_through_its_target():
    path = scene_file(CUBE + "keyframes = [{ time = 0, eye = [0, 0, 5] }, { time = 1, eye = [0, 0, -5] }]")
    np.testing.assert_allclose(eye_of(plan_animation(path, {}, frames=3, fps=1, turntable=False).scene_at(1)), 0)


def test_the_path_has_no_corner_and_rests_between_equal_keyframes():
    times, rows = np.array([0, 1, 3, 4, 5.0]), np.array([[0], [1], [9], [9], [2.0]])
    path = np.array([interpolate(times, rows, time)[0] for time in np.linspace(0, 5, 501)])
    assert path[[0, 100, 300, 400, 500]].tolist() == [0, 1, 9, 9, 2]
    assert (path[300:401] == 9).all() and path.max() == 9 and (np.diff(path[:301]) > 0).all()
    assert np.abs(np.diff(path, 2)).max() < 0.003  # Straight lines would turn by 0.03 at the gentlest corner.


@pytest.mark.parametrize(
    ("output", "second"),
    [
        ("f/###.png", "f/001.png"),
        ("f/x%02d.webp", "f/x01.webp"),
        ("f/%d.npz", "f/1.npz"),
        ("f/x.jpg", "f/x.0001.jpg"),
        ("f", "f/0001.png"),
    ],
)
def test_frames_are_numbered(cli, output, second):
    assert cli("animate", "a.obj", "-o", output, "--frames", 3, "--size", 16) == (0, None, [])
    assert len(set(contents("f").values())) == 3 and os.path.exists(second)


@pytest.mark.parametrize("background", ["navy", "transparent"])
@pytest.mark.parametrize("movie", ["m.gif", "m.webp"])
def test_a_movie_shows_the_numbered_frames_at_their_rate(cli, movie, background):
    for output in ("f", movie):
        cli("animate", "a.obj", "-o", output, "--frames", 6, "--fps", 30, "--size", 48, "--background", background)
    frames = frames_of(movie)
    assert len(frames) == 6 and sum(duration for _, duration in frames) == 200 and Image.open(movie).info["loop"] == 0
    for index, (shown, _) in enumerate(frames):
        exact = np.array(Image.open(f"f/{index:04}.png"))
        assert (shown[..., 3] == exact[..., 3]).all()
        assert (shown == exact)[exact[..., 3] > 0].all()  # These pictures have fewer than 255 colours.


@pytest.mark.parametrize("movie", ["m.gif", "m.webp"])
def test_a_movie_may_have_one_frame_or_only_equal_ones(cli, movie):
    scene_file(CUBE + "keyframes = [{ time = 0.2 }]")
    assert cli("animate", "a.obj", "-o", movie, "--frames", 1, "--size", 16).status == 0
    assert cli("animate", "s.toml", "-o", movie).status == 0 and Image.open(movie).size == (48, 32)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["-o", "m.mp4"], "unknown extension"),
        (["-o", "m.gif", "--fps", 60], "at most 50"),
        (["-o", "m.gif", "--fps", 0], "fps must be"),
        (["-o", "m.gif", "--frames", 0], "frames must be"),
        (["-o", "m.gif", "--outputs", "color,depth"], "only one output"),
        (["-o", "m.webp", "--size", "16384x1"], "limit of 16,383"),
        (["-o", "a.obj/m.gif"], "cannot be written"),
    ],
)
def test_a_refusal_is_one_line_and_keeps_the_old_file(cli, arguments, message):
    Path("m.gif").write_text("old")
    before = contents(".")
    status, _, (error,) = cli("animate", "a.obj", *arguments)
    assert status == 2 and message in error and contents(".") == before


def test_the_time_left_ignores_start_up_and_what_was_up_to_date(monkeypatch):
    shown = []
    counter = progress.Progress(1000, "views", lambda done, text: shown.append(text.partition("%)")[2]))
    for now, count, worked in [(0, 500, 0), (30, 1, 1), (39, 9, 9), (99, 490, 490)]:
        monkeypatch.setattr(progress.time, "monotonic", lambda now=now: now)
        counter.advance(count, worked)
    assert shown == ["", "", ", 0:08:10 left", ""]


def test_a_terminal_gets_a_bar():
    ours, theirs = pty.openpty()
    command = [*RASTER, "animate", "a.obj", "-o", "m.gif", "--size", 16, "--frames", 5]
    with started(command, stderr=theirs, env=os.environ | {"TERM": "xterm", "PYTHONUTF8": "1"}) as run:
        shown = b""
        while b"5 of 5 frames" not in shown:
            shown += os.read(ours, 4096)
            assert b"error" not in shown.lower()
        assert run.wait() == 0
    os.close(ours)
    os.close(theirs)
    assert "\N{BOX DRAWINGS HEAVY HORIZONTAL}" in shown.decode(errors="ignore")
