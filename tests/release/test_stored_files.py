"""Files as a release stored them. They must never be changed, and must always open."""

from pathlib import Path

import numpy as np
import pytest

import raster
from raster.batch.camera_lists import read_cameras
from raster.diff.baselines import check_version
from raster.diff.profile_files import read_profile

STORED = Path(__file__).with_name("version-1")


@pytest.mark.parametrize("name", ["everything", "physical"])
def test_a_version_1_scene_still_gives_its_version_1_baseline(name):
    check_version(STORED / f"{name}.png")
    scene = raster.load(STORED / f"{name}.toml")
    assert raster.compare(scene, image=STORED / f"{name}.png").ok
    frame = raster.render(scene, outputs="ids")
    assert len(set(frame.object_ids.ravel())) == len(scene.nodes) + 1, "every node is to be seen"


@pytest.mark.parametrize("name", ["moderngl-frame", "pygame-frame"])
def test_a_captured_frame_still_gives_what_its_driver_drew(name):
    assert raster.compare(raster.load(STORED / name / "scene.toml"), image=STORED / name / "observed.png").ok


def test_a_version_1_profile_still_opens():
    positions = ((0.375, 0.875), (0.875, 0.625), (0.125, 0.375), (0.625, 0.125))
    expected = raster.Profile(tie_rule="left-top", subpixel_bits=4, guard_band=False, sample_positions=positions)
    assert read_profile(STORED / "profile.json") == expected


def test_a_list_of_cameras_still_opens():
    front, turned = read_cameras(STORED / "cameras.json", None)
    assert (front.name, front.size) == ("front", (64, 48))
    assert np.allclose(np.linalg.inv(turned.camera.view)[:3, 3], [7 * np.sin(0.5), 0, -7 * np.cos(0.5)])
