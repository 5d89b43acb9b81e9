"""Files as the first release stored them. They must never be changed, and must always open."""

from pathlib import Path

import raster
from raster.diff.baselines import check_version

STORED = Path(__file__).with_name("version-1")


def test_a_version_1_scene_still_gives_its_version_1_baseline():
    check_version(STORED / "everything.png")
    scene = raster.load(STORED / "everything.toml")
    assert raster.compare(scene, image=STORED / "everything.png").ok
    frame = raster.render(scene, outputs="ids")
    assert len(set(frame.object_ids.ravel())) == len(scene.nodes) + 1, "every node is to be seen"
