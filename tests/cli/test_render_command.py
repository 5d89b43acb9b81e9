from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from scene_files import SCENES

import raster
from raster.tracing.blank import explain_blank

HOUSE = SCENES / "assets" / "house.obj"


def write_triangle(*, z=0, node="", scene="", color="red"):
    """A triangle over the lower left half of an 8x8 picture, two units before the camera."""
    Path("scene.toml").write_text(f"""
        size = [8, 8]
        camera = {{ eye = [0, 0, 2], target = [0, 0, 0], fov = 90, near = 1, far = 3 }}
        {scene}
        [[nodes]]
        mesh.positions = [[-2, -2, {z}], [2, -2, {z}], [-2, 2, {z}]]
        material.color = "{color}"
        {node}
    """)
    return "scene.toml"


@pytest.mark.parametrize("backend", ["cpu", "gl"])
def test_a_scene_becomes_a_picture_and_nothing_is_printed(cli, backend):
    flags = ["--backend", backend, "--shading", "unlit", "--background", "0,0,1"]
    assert cli("render", write_triangle(), "-o", "out.png", *flags) == (0, "", [])
    image = Image.open("out.png")
    assert (image.size, image.getpixel((0, 7)), image.getpixel((7, 0))) == ((8, 8), (255, 0, 0, 255), (0, 0, 255, 255))


def test_a_transparent_background_leaves_no_fringe(cli):
    flags = ["--size", "64x48", "--shading", "unlit", "--background", "transparent", "--samples", 4]
    cli("render", write_triangle(), "-o", "out.png", *flags)
    pixels = np.array(Image.open("out.png"))
    edge = (pixels[..., 3] > 0) & (pixels[..., 3] < 255)
    assert pixels.shape == (48, 64, 4)
    assert edge.any()
    assert pixels[edge][:, 0].min() >= 253


def test_camera_flags_take_negative_numbers(cli):
    cli("render", write_triangle(), "-o", "behind.npz", "--eye", "0,0,-2")
    cli("render", write_triangle(), "-o", "turned.npz", "--azimuth", "-180")
    for name in ("behind.npz", "turned.npz"):
        mask = np.load(name)["mask"]
        assert (mask[4, 7], mask[4, 0]) == (True, False)


def test_an_archive_holds_all_outputs_or_those_named(cli):
    cli("render", write_triangle(), "-o", "all.npz")
    cli("render", write_triangle(), "-o", "some.npz", "--outputs", "view_depth,ids")
    assert len(np.load("all.npz").files) == 8
    assert np.load("some.npz").files == ["object_ids", "primitive_ids", "view_depth"]
    assert np.load("some.npz")["view_depth"][7, 0] == pytest.approx(2)


def test_further_outputs_become_pictures_beside_the_first(cli):
    cli("render", write_triangle(), "-o", "out.png", "--outputs", "mask,normals")
    assert Image.open("out.png").getpixel((0, 7)) == (255, 255, 255, 255)
    assert Image.open("out.normals.png").getpixel((0, 7)) == (128, 128, 255, 255)


def test_stats_are_printed(cli):
    lines = cli("render", HOUSE, "-o", "out.png", "--stats").out.splitlines()
    assert [lines[0].split(), lines[3].split()] == [["submitted", "16"], ["drawn", "16"]]


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"z": 3}, "behind the camera"),
        ({"z": 1.5}, "before the near plane"),
        ({"z": -2}, "beyond the far plane"),
        ({"node": "translate = [9, 0, 0]"}, "outside the field of view"),
        ({"node": 'state.cull = "front"'}, "culled"),
        ({"node": "scale = 0.001"}, "too small"),
        ({"node": 'state.depth_test = "never"'}, "depth, stencil"),
        ({"node": "state.color_mask = [false, false, false, false]"}, "color_mask"),
        ({"scene": "lights = []"}, "no lights"),
        ({"color": "black", "node": 'material.shading = "unlit"'}, "background's colour"),
        ({"z": 3, "scene": 'srgb = true\nbackground = "#345678"'}, "behind the camera"),
    ],
)
def test_a_blank_picture_is_saved_and_explained(cli, change, reason):
    status, _, (warning,) = cli("render", write_triangle(**change), "-o", "out.png")
    assert (status, Path("out.png").exists()) == (0, True)
    assert warning.startswith("raster: warning: nothing is visible")
    assert reason in warning


@pytest.mark.parametrize("flags", [["--outputs", "depth"], ["--outputs", "normals"], ["--backend", "gl"]])
def test_any_output_and_backend_explains_a_blank_picture(cli, flags):
    assert "behind the camera" in cli("render", write_triangle(z=3), "-o", "out.png", *flags).errors[0]
    assert cli("render", write_triangle(), "-o", "out.png", *flags).errors == []


def test_a_visible_picture_is_not_rendered_twice():
    color = np.full((40, 40, 4), (0, 0, 0, 255), np.uint8)
    color[23, 37, 1] = 1
    assert explain_blank(raster.Scene(size=(40, 40)), raster.Frame(color), render=None) is None


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["gone.obj"], "gone.obj: no such file"),
        (["out.png"], "unknown extension '.png'"),
        (["."], "a folder"),
        ([HOUSE, "--size", "0x10"], "width"),
        ([HOUSE, "--size", "big"], "--size"),
        ([HOUSE, "--size", "99999x10"], "16,384"),
        ([HOUSE, "--near", 5, "--far", 2], "near (5) must be less than far (2)"),
        ([HOUSE, "--fov", "wide"], "--fov"),
        ([HOUSE, "--fov", "nan"], "finite"),
        ([HOUSE, "--eye", "1,2"], "--eye"),
        ([HOUSE, "--eye", "1,2,3", "--azimuth", 4], "not both"),
        ([HOUSE, "--background", "255,0,0"], "from 0 to 1"),
        ([HOUSE, "--backend", "gpu"], "valid: cpu, gl"),
        ([HOUSE, "--threads", 0], "threads"),
        ([HOUSE, "--outputs", "color,normal"], "did you mean 'normals'?"),
        ([HOUSE, "--sise", "8x8"], "--size"),
        (["\x1b[31m\n[bold].obj"], r"\x1b[31m\n[bold].obj"),
    ],
)
def test_bad_input_is_one_line_and_leaves_the_output_alone(cli, arguments, cause):
    Path("out.png").write_text("old")
    status, out, (error,) = cli("render", *arguments, "-o", "out.png")
    assert (status, out) == (2, "")
    assert error.startswith("raster: error: ")
    assert cause in error
    assert {path.name: path.read_text() for path in Path().iterdir()} == {"out.png": "old"}


@pytest.mark.parametrize(("output", "cause"), [("no/out.png", "no folder no"), ("out.xyz", "unknown extension")])
def test_the_output_is_checked_before_the_input_is_read(cli, output, cause):
    assert cause in cli("render", "gone.obj", "-o", output).errors[0]


def test_a_backend_that_cannot_start_is_status_3(cli):
    status, _, (error,) = cli("render", HOUSE, "-o", "out.png", "--backend", "no_such_module:Backend")
    assert (status, "no_such_module" in error) == (3, True)


def test_a_warning_is_one_line_and_the_work_goes_on(cli):
    Path("house.obj").write_bytes(HOUSE.read_bytes())
    status, _, (warning,) = cli("render", "house.obj", "-o", "out.png")
    assert (status, Path("out.png").exists()) == (0, True)
    assert warning.startswith("raster: warning: ")
    assert "house.mtl" in warning


@pytest.mark.parametrize(("axis", "vector"), [("z", "0,0,1"), ("+X", "1,0,0"), ("-y", "0,-1,0")])
def test_up_may_be_an_axis(cli, axis, vector):
    for name, up in (("axis", axis), ("vector", vector), ("usual", "0,1,0")):
        assert cli("render", HOUSE, "-o", f"{name}.png", "--size", 32, "--up", up).status == 0
    assert Path("axis.png").read_bytes() == Path("vector.png").read_bytes() != Path("usual.png").read_bytes()


@pytest.mark.parametrize(("color", "expected"), [("0.2", (51, 51, 51)), ("1", (255, 255, 255)), ("000001", (0, 0, 1))])
def test_one_number_is_a_grey_background_unless_it_has_six_digits(cli, color, expected):
    cli("render", write_triangle(), "-o", "out.png", "--background", color)
    assert Image.open("out.png").getpixel((7, 0))[:3] == expected
