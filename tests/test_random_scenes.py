"""Random scenes on both backends. RASTER_RANDOM_SCENES=1000 makes the long run."""

import os
from dataclasses import replace

import pytest
from random_scenes import random_scene

import gl_backend
import raster
from raster.scene.mesh import MODES

SEEDS = range(int(os.environ.get("RASTER_RANDOM_SCENES", "120")))
# Each of these once showed a fault of ours or a gap in the verdict.
KEPT = (6, 23, 29, 128, 199, 226, 302, 627, 711, 934, 996, 1155)


@pytest.fixture(scope="module")
def gl():
    with raster.Renderer("gl") as renderer:
        yield renderer


def avoiding_softpipes_faults(scene):
    """The scene without points, thin lines and offsets of a few units: see test_driver_faults.py."""
    nodes = [node for node in scene.nodes if node.mesh.mode != "points"]
    for place, node in enumerate(nodes):
        factor, units = node.state.polygon_offset
        width = max(node.state.line_width, 2) if MODES[node.mesh.mode] == 2 else node.state.line_width
        nodes[place] = replace(node, state=replace(node.state, line_width=width, polygon_offset=(factor, 100 * units)))
    return replace(scene, nodes=nodes)


@pytest.mark.parametrize("seed", sorted({*SEEDS, *KEPT}))
def test_no_pixel_is_unexplained(seed, gl, assert_backends_agree):
    is_softpipe = gl_backend.describe()["renderer"] == "softpipe"
    scene = random_scene(seed, multisampling=not is_softpipe)
    if is_softpipe and not raster.compare(scene, gl).ok:
        scene = avoiding_softpipes_faults(scene)
    assert_backends_agree(scene, gl)


def test_the_scenes_show_something_and_are_mostly_judged_sharply():
    results = [raster.compare(random_scene(seed), "cpu") for seed in range(40)]
    assert sum((result.reference != result.reference[0, 0]).any() for result in results) >= 30
    assert sum(result.unsharp for result in results) / len(results) < 0.1
