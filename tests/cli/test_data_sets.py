"""Outputs that hold values, photographs as the background, and the standard streams."""

import dataclasses
import io
import sys
from pathlib import Path

import numpy as np
import OpenEXR
import pytest
from mesh_samples import SQUARE_OBJ
from PIL import Image

import raster
from raster.cli.app import run

# Two squares in front of an OpenCV camera: one at a depth of 1.2346 on the left, and one at 2.5 on the right.
SCENE = """size = [16, 8]
camera = { intrinsics = [[8, 0, 7.5], [0, 8, 3.5], [0, 0, 1]], near = 0.1, far = 10 }
[[nodes]]
mesh.positions = [[-0.9, -9, 1.2346], [0, -9, 1.2346], [0, 9, 1.2346], [-0.9, 9, 1.2346]]
mesh.mode = "triangle_fan"
[[nodes]]
mesh = { positions = [[0, -9, 2.5], [9, -9, 2.5], [9, 9, 2.5], [0, 9, 2.5]], indices = [0, 1, 2, 0, 2, 3] }
"""
COLUMNS = [0, 4, 12]  # empty, left and right


@pytest.fixture
def render(cli):
    Path("a.toml").write_text(SCENE)
    return lambda *arguments: cli("render", "a.toml", "-o", *arguments)


def row(name):
    with Image.open(name) as image:
        return image.mode, np.asarray(image)[4, COLUMNS].tolist()


@pytest.mark.parametrize("name", ["d.png", "d.tif"])
def test_depth_in_16_bits(render, name):
    assert render(name, "--outputs", "view_depth", "--depth-scale", 1000) == (0, "", [])
    assert row(name) == ("I;16", [0, 1235, 2500])


def test_depth_beyond_16_bits_is_reported(render):
    (warning,) = render("d.png", "--outputs", "view_depth", "--depth-scale", 50_000).errors
    assert "64 pixels with depths of 2.5 to 2.5 are 0" in warning and row("d.png")[1] == [0, 61730, 0]


def test_exact_values(render):
    assert render("a.tif", "--outputs", "view_depth,ids", "--exact").status == 0
    assert render("a.png", "--outputs", "color,ids", "--exact").status == 0
    assert row("a.tif") == ("F", pytest.approx([0, 1.2346, 2.5]))
    assert (row("a.ids.tif"), row("a.ids.png")) == (("I", [-1, 0, 1]), ("I;16", [65535, 0, 1]))


def test_exr(render):
    assert render("a.exr", "--outputs", "view_depth,normals,color", "--background", "#808080").status == 0
    depth, normals, color = (OpenEXR.File(f"a{name}.exr").channels() for name in ("", ".normals", ".color"))
    assert depth["Y"].pixels[4, COLUMNS] == pytest.approx([0, 1.2346, 2.5])
    assert normals["RGB"].pixels[4, 4].tolist() == [0, 0, 1]
    assert color["RGBA"].pixels[4, 0] == pytest.approx([0.2159, 0.2159, 0.2159, 1], abs=1e-4)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("a.png --depth-scale 1000", "applies to an image of view_depth"),
        ("a.png --outputs view_depth --depth-scale 0", "must be positive"),
        ("a.jpg --outputs view_depth --depth-scale 10", "cannot hold the values of view_depth; use .png, .tif"),
        ("a.png --outputs normals --exact", "cannot hold the values of normals; use .exr"),
        ("- --outputs color,mask", "standard output takes one PNG"),
    ],
)
def test_what_cannot_be_written_is_refused(render, arguments, message):
    status, _, (error,) = render(*arguments.split())
    assert status == 2 and message in error and [path.name for path in Path().iterdir()] == ["a.toml"]


@pytest.mark.parametrize("backend", ["cpu", "gl"])
@pytest.mark.parametrize("srgb", [False, True])
def test_a_photograph_is_the_background(backend, srgb):
    photograph = np.random.default_rng(0).integers(0, 256, (8, 16, 3), np.uint8)
    half = raster.Mesh([(-1, -1), (1 / 16, -1), (1 / 16, 1), (-1, 1)], [0, 1, 2, 0, 2, 3])  # It ends amid column 8.
    scene = raster.Scene([raster.Node(half, raster.Material("unlit"))], size=(16, 8), samples=4, srgb=srgb)
    frame = raster.render(dataclasses.replace(scene, background_image=photograph), backend, outputs=("color", "mask"))
    np.testing.assert_array_equal(frame.color[:, 9:, :3], photograph[:, 9:])
    assert not frame.mask[:, 9:].any()
    behind = photograph[:, 8] / 255
    light = (1 + np.where(behind > 0.04045, ((behind + 0.055) / 1.055) ** 2.4, behind / 12.92)) / 2
    mixed = 1.055 * light ** (1 / 2.4) - 0.055 if srgb else (1 + behind) / 2
    np.testing.assert_allclose(frame.color[:, 8, :3], 255 * mixed, atol=1.01)


def test_a_photograph_is_upright_and_cropped(cli):
    stored, exif = np.zeros((40, 20, 3), np.uint8), Image.Exif()
    stored[:5], stored[5:20], exif[0x0112] = (0, 255, 0), (255, 0, 0), 6  # The stored top is the right side.
    Image.fromarray(stored).save("p.png", exif=exif)
    Path("a.obj").write_text(f"{SQUARE_OBJ}l 1 4\n")
    Path("a.toml").write_text('size = [20, 20]\nbackground_image = "p.png"\n')
    assert cli("render", "a.obj", "-o", "a.png", "--background-image", "p.png").status == 0
    whole, cropped = np.asarray(Image.open("a.png")), raster.render(raster.load("a.toml")).color
    assert whole.shape == (20, 40, 4) and whole[0, [0, 30, 39], :3].tolist() == [[0, 0, 0], [255, 0, 0], [0, 255, 0]]
    assert cropped[0, [0, 19], :3].tolist() == [[0, 0, 0], [255, 0, 0]]


@pytest.mark.parametrize("text", [SCENE, f"{SQUARE_OBJ}f 1 2 3 4\n"])
def test_standard_input_and_output(tmp_path, monkeypatch, capsysbinary, text):
    (path := tmp_path / ("a.toml" if text is SCENE else "a.obj")).write_text(text)
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(text.encode())))
    assert run(["render", "-", "-o", "-", "--size", "32", "--stats"]) == 0
    out, err = capsysbinary.readouterr()
    np.testing.assert_array_equal(Image.open(io.BytesIO(out)), raster.render(raster.load(path, size=(32, 32))).color)
    assert out.endswith(b"IEND\xaeB`\x82") and b"submitted" in err


def test_convert_between_the_streams(monkeypatch, capsysbinary):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(b"0 0 0 1 0 0 0 0 1\n")))
    assert run(["convert", "-", "-o", "-", "--ascii", "--input-format", "xyz"]) == 0
    assert b"element vertex 1\n" in capsysbinary.readouterr().out


def test_the_help_groups_the_flags(cli):
    sections = {part.partition(":")[0]: part for part in cli("render", "--help").out.split("\n\n")}
    assert "--azimuth" in sections["Camera"] and "--depth-scale" in sections["Outputs for data sets"]
    assert sections["Options"].count("\n  -") <= 7
