"""`raster view` as a user meets it: on a real X server, judged by what is on the screen."""

import os
import re
import signal
import subprocess
import sys
import time
import tomllib

import numpy as np
import psutil
import pytest
from PIL import Image

import raster

HEAD = """size = [240, 180]
camera = { target = [0, 0, 0], azimuth = 30, elevation = 20, distance = 6, fov = 40 }
"""
BODY = """background = "#203040"
nodes = [
  { mesh = { shape = "torus", segments = 16 }, material = { color = "orange" } },
  { mesh = { shape = "cube", size = 0.8 }, translate = [0.6, 0.7, 0], material = { color = "teal" } },
]
"""


@pytest.fixture
def path(tmp_path):
    (tmp_path / "ring.toml").write_text(HEAD + BODY)
    return tmp_path / "ring.toml"


def drawn(path, backend="cpu", **options):
    return raster.render(raster.load(path, **options), backend).color


def camera(session):
    return tomllib.loads(session.camera())["camera"]


def pasted(session, path):
    """The picture of a scene file into which the printed camera was pasted."""
    copy = path.with_name("pasted.toml")
    copy.write_text(session.camera() + path.read_text().removeprefix(HEAD))
    return drawn(copy)


def test_it_shows_the_scene_its_frame_time_and_its_keys_and_quits(view, path):
    session = view(path)
    session.wait_for_picture(drawn(path))
    assert re.fullmatch(r"ring\.toml - CPU - 240x180 - \d+\.\d ms", session.title)
    assert session.err.count("save a screenshot") == 1
    session.keys("h", "Escape")
    assert session.process.wait() == 0
    assert session.err.count("save a screenshot") == 2
    assert session.out == ""


def test_keys_turn_the_camera_by_ten_degrees_and_the_printed_camera_gives_the_same_picture(view, path):
    session = view(path)
    assert np.array_equal(pasted(session, path), drawn(path))
    distance = pytest.approx(camera(session)["distance"], rel=1e-5)
    for key, azimuth, elevation in (("1", 20, 20), ("2", 20, 30), ("3", 30, 30), ("3", 40, 30), ("w", 40, 20)):
        session.keys(key)
        settings = camera(session)
        assert (settings["azimuth"], settings["elevation"], settings["distance"]) == (azimuth, elevation, distance)
        session.wait_for_picture(pasted(session, path))
    session.keys("W", "o")
    session.wait_for_title("orthographic")
    assert (camera(session)["elevation"], camera(session)["orthographic"]) == (10, True)
    session.wait_for_picture(pasted(session, path))
    session.keys("r")
    session.wait_for_picture(drawn(path))


def test_the_mouse_orbits_zooms_and_pans(view, path):
    session = view(path)
    start = camera(session)
    session.drag((100, 90), (145, 100))  # a degree for each pixel, at this height
    assert (camera(session)["azimuth"], camera(session)["elevation"]) == (-15, 30)
    session.click(50, 50, button=4)
    assert camera(session)["distance"] == pytest.approx(start["distance"] / 1.15, rel=1e-5)
    session.drag((100, 90), (130, 70), button=3)
    session.wait_for_picture(pasted(session, path))
    moved = raster.load(path.with_name("pasted.toml")).camera
    x, y, _, w = raster.viewport(0, 0, 240, 180) @ moved.projection @ moved.view @ (*start["target"], 1)
    assert (x / w, y / w) == pytest.approx((120 + 30, 90 + 20), abs=0.01)  # The old target went with the cursor.
    assert "Pixel" not in session.out


@pytest.mark.parametrize("route", ["egl", "glfw"])
def test_keys_choose_the_backend(view, path, route):
    session = view(path, "--backend", "gl", "--samples", 4, RASTER_GL=route)
    cpu, gl = drawn(path, samples=4), drawn(path, "gl", samples=4)
    assert (cpu != gl)[:, :120].any() and (cpu != gl)[:, 121:].any()  # or the screen could not tell them apart
    session.wait_for_picture(gl)
    session.keys("c")
    session.wait_for_picture(cpu)
    session.keys("s")
    session.wait_for_picture(np.hstack([cpu[:, :120], np.full((180, 1, 4), (255, 196, 77, 255)), gl[:, 121:]]))
    session.keys("g")
    session.wait_for_picture(gl)
    session.keys("q")
    assert session.process.wait() == 0


def test_what_the_driver_cannot_draw_is_an_error_that_leaves_the_window_working(view, path):
    session = view(path, "--samples", 4, LIBGL_ALWAYS_SOFTWARE="1", GALLIUM_DRIVER="softpipe")
    session.keys("g")
    session.wait_for_text("raster: error: ")
    session.keys("3")
    assert camera(session)["azimuth"] == 40
    assert " - CPU - " in session.title and session.err.count("error") == 1


def test_the_difference_marks_the_pixels_that_differ_and_a_click_names_the_cause(view, path):
    session = view(path, "--samples", 4)
    result = raster.compare(raster.load(path, samples=4))
    y, x = np.argwhere(result.causes)[0]
    cause = list(result.counts)[result.causes[y, x] - 1]
    session.keys("d")
    session.wait_for_title(f"{result.counts[cause]:,} {cause}")
    session.wait_for(lambda: np.array_equal(session.screen().max(axis=2) > 63, result.causes > 0), "the marks")
    session.click(x, y)
    session.wait_for_text(f"OpenGL drew {tuple(result.observed[y, x].tolist())}\n  {cause}: ")


def test_wireframe_and_the_stage_views(view, path):
    session = view(path)
    path.with_name("lines.toml").write_text(HEAD + BODY.replace("material", 'state.polygon_mode = "line", material'))
    session.keys("f")
    session.wait_for_picture(drawn(path.with_name("lines.toml")))
    session.keys("f", "b")
    session.wait_for_title("Normals")
    frame = raster.render(raster.load(path), outputs=("normals", "mask"))
    normals = 127.5 * (frame.normals + 1)
    session.wait_for(lambda: np.abs(session.screen() - normals)[frame.mask].max() < 1, "the normals")
    session.keys("n", "n")
    session.wait_for_title("frustum")
    session.click(10, 10)
    session.wait_for_text("does not show the frame's pixels")
    session.keys("c")
    session.wait_for_picture(drawn(path))


def test_after_resizing_the_picture_and_a_click_are_right(view, path):
    session = view(path)
    for size, (x, y) in (((401, 233), (260, 130)), ((150, 300), (75, 190))):
        session.xdotool("windowsize", session.window, *size)
        session.wait_for_picture(expected := drawn(path, size=size))
        session.click(x, y)
        session.wait_for_text(f"Pixel ({x}, {y}) of {size[0]}x{size[1]}\n  colour {tuple(expected[y, x].tolist())}")
        assert expected[y, x, 0] != 0x20
    session.keys("3")
    session.wait_for_picture(pasted(session, path))


def test_on_hidpi_the_cursor_is_scaled_to_the_framebuffers_pixels(view, path):
    """X11 measures windows in pixels. Here the window is half as many units, as it is on macOS and Wayland."""
    prelude = "import glfw; glfw.get_window_size = lambda w: [side // 2 for side in glfw.get_framebuffer_size(w)]"
    session = view(path, prelude=prelude)
    session.wait_for_picture(drawn(path))
    session.click(70, 55)
    session.wait_for_text("Pixel (140, 110) of 240x180")


def test_a_covered_window_is_restored(view, path):
    session = view(path)
    session.xdotool("windowunmap", "--sync", session.window, "windowmap", "--sync", session.window)
    session.wait_for_picture(drawn(path))


def test_a_small_scene_opens_enlarged(view, path):
    path.write_text(HEAD.replace("240, 180", "400, 300") + BODY)
    view(path, enlarged=True).wait_for_picture(drawn(path, size=(800, 600)))


def test_a_size_that_is_given_is_kept(view, path):
    assert "200x150" in view(path, "--size", "200x150", enlarged=True).title


def test_a_picture_larger_than_the_screen_is_shrunk_to_fit(view, path):
    assert "800x400" in view(path, "--size", "4000x2000").title


def test_reloading_keeps_the_camera_and_survives_errors_and_replaced_files(view, path):
    session = view(path)
    session.keys("3", "3")
    session.wait_for_picture(before := pasted(session, path))
    path.write_text(HEAD + BODY.replace("torus", "doughnut"))
    session.wait_for_title("doughnut")
    assert "raster: error: " in session.err
    session.wait_for_picture(before)
    path.unlink()
    session.wait_for_title("no such file")
    for color in ("red", "white"):
        path.with_name("saved").write_text(HEAD + BODY.replace("orange", color))
        reloads = session.err.count("reloaded")
        path.with_name("saved").replace(path)
        session.wait_for(lambda reloads=reloads: session.err.count("reloaded") > reloads, "a reload")
        assert camera(session)["azimuth"] == 50
        session.wait_for_picture(pasted(session, path))
    assert "error" not in session.title


def test_screenshots_are_what_is_shown_and_overwrite_nothing(view, path):
    path.with_name("ring-001.png").write_text("precious")
    session = view(path, "--background", "transparent")
    session.keys("p", "p")
    session.wait_for_text("saved ring-003.png")
    assert path.with_name("ring-001.png").read_text() == "precious"
    expected = drawn(path, background="transparent")
    assert np.array_equal(Image.open(path.with_name("ring-002.png")), expected)
    board = np.where((np.indices((180, 240)) // 12).sum(axis=0) % 2, 153, 102)[..., None]
    session.wait_for_picture(np.where(expected[..., 3:] == 255, expected, board))


def test_idle_it_draws_nothing_and_it_hears_an_interrupt(view, path):
    session = view(path, prelude="import signal; signal.signal(signal.SIGINT, signal.default_int_handler)")
    session.camera()
    process = psutil.Process(session.process.pid)
    before = sum(process.cpu_times()[:2])
    time.sleep(1.5)
    assert sum(process.cpu_times()[:2]) - before < 0.1
    session.process.send_signal(signal.SIGINT)
    assert session.process.wait() == 130


@pytest.mark.parametrize(
    ("arguments", "status", "cause"),
    [
        (["ring.toml"], 3, "there is no display"),
        (["absent.obj"], 2, "absent.obj: no such file"),
        (["ring.toml", "--backend", "vulkan"], 2, "valid: cpu, gl"),
    ],
)
def test_what_keeps_it_from_opening_is_said_in_one_line(path, arguments, status, cause):
    environment = {name: value for name, value in os.environ.items() if "DISPLAY" not in name and "XDG_RUN" not in name}
    command = [sys.executable, "-m", "raster", "view", *arguments]
    result = subprocess.run(command, cwd=path.parent, env=environment, capture_output=True, text=True, check=False)
    assert (result.returncode, result.stdout, len(result.stderr.splitlines())) == (status, "", 1)
    assert cause in result.stderr
