"""Animated glTF models, environments and cameras, in `raster animate` and `raster batch`."""

import json
from pathlib import Path

import numpy as np
import pytest
from mesh_samples import Gltf, hdr, png

from raster.batch.animation import plan_animation
from raster.formats.dependencies import record_dependencies


@pytest.fixture
def model():
    """A triangle that goes 20 to the right, and back again, in two seconds."""
    document = Gltf().paint(png([(200, 0, 0)]), doubleSided=True, extensions={"KHR_materials_unlit": {}})
    return document.animate("translation", [0, 1, 2], [(0, 0, 0), (20, 0, 0), (0, 0, 0)]).save(Path())


def test_one_camera_holds_the_whole_motion(cli, model):
    assert cli("animate", model, "-o", "f/#.npz", "--fps", 2, "--size", "120x40", "--outputs", "mask").errors == []
    masks = [np.load(path)["mask"] for path in sorted(Path("f").iterdir())]
    assert len(masks) == 5 and all(0 < mask.sum() == mask[1:-1, 1:-1].sum() for mask in masks)
    columns = [np.nonzero(mask)[1].mean() for mask in masks]
    assert columns[0] == columns[4] < 20 and columns[1] == columns[3] == pytest.approx(60, abs=4) and columns[2] > 100


@pytest.mark.parametrize("options", [{}, {"shading": "phong"}, {"environment_intensity": 2}])
def test_frames_share_what_does_not_move(model, options):
    animation = plan_animation(model, options, frames=3, fps=25, turntable=False)
    with record_dependencies() as reads:
        first, second = animation.scene_at(0), animation.scene_at(1)
    assert not reads.files and first.camera is second.camera and first.lights[0] is second.lights[0]
    (before,), (after,) = first.nodes, second.nodes
    assert before.mesh is after.mesh and before.material.texture is after.material.texture
    assert after.transform[0, 3] == 20


def test_a_time_or_a_turntable_holds_the_pose(model):
    for options, turntable, x in [({"time": 0.5}, False, 10), ({}, True, 0)]:
        animation = plan_animation(model, options, frames=None, fps=1, turntable=turntable)
        assert [animation.scene_at(index).nodes[0].transform[0, 3] for index in range(animation.frames)] == [x] * 4


def test_a_batch_notices_a_new_environment_and_a_new_time(batch, model):
    Path("sky.hdr").write_bytes(hdr(1, 1, 1))
    arguments = ("a.obj", model, "--environment", "sky.hdr")
    assert [batch(*arguments).drawn for _ in range(2)] == [2, 0]
    Path("sky.hdr").write_bytes(hdr(1, 0.5, 0.5))
    assert [batch(*arguments).drawn, batch(*arguments, "--time", 1).drawn] == [2, 2]
    assert json.loads(Path("out/manifest.json").read_text())["options"]["scene"]["time"] == 1


def test_a_missing_environment_stops_a_batch_before_it_starts(batch):
    status, drawn, (error,) = batch("a.obj", "--environment", "gone.hdr")
    assert (status, drawn) == (2, None) and "gone.hdr: no such file" in error


def test_convert_takes_a_time(cli, model):
    cli("convert", model, "-o", "posed.raw", "--time", 1)
    assert Path("posed.raw").read_text().split()[:3] == ["20", "0", "0"]


def test_every_view_keeps_a_projections_clip_depth(batch):
    text = "nodes = [{ mesh = { positions = [[-1, -1, 0.25], [1, -1, 0.25], [0, 1, 0.25]] } }]\n"
    text += '[camera]\nclip_depth = "zero_to_one"\n'
    Path("a.toml").write_text(text)
    assert "needs the key 'projection'" in batch("a.toml").errors[0]
    Path("a.toml").write_text(f"{text}projection = {np.eye(4).tolist()}")
    batch("a.toml", "--views", 2, "--format", "npz")
    assert np.load("out/a.toml.0000.npz")["depth"][16, 24] == pytest.approx(
        0.25
    )  # It would be 0.625 in OpenGL's range.
    assert json.loads(Path("out/a.toml.0001.json").read_text())["clip_depth"] == "zero_to_one"
