"""Every shipped scene: the two backends agree, and the picture is still the one that was committed."""

from pathlib import Path

import numpy as np
import pytest

import raster
from gl_backend import context
from raster.planning.resolve import resolve_nodes

SCENES = sorted((Path(__file__).parent.parent / "scenes").glob("*.toml"))
each_scene = pytest.mark.parametrize("path", SCENES, ids=[path.stem for path in SCENES])
# The scenes that run into a fault of softpipe, by its case in test_driver_faults.py.
SOFTPIPE_FAULTS = {
    "clipping": "shifted_point",
    "points": "shifted_point",
    "demo": "shared_edge_through_pixel_centres",
    "stencil-operations": "shared_edge_through_pixel_centres",
    "mirror": "overbright_blend",
    "transparent-background": "overbright_blend",
    "pbr": "bilinear_across_a_cube_edge",
}


@pytest.fixture(scope="module")
def gl():
    with raster.Renderer("gl") as renderer:
        yield renderer


@pytest.fixture(scope="module")
def driver(gl):
    with context.current() as current:
        return current


def is_mipmapped(scene):
    materials = {node.material for node in resolve_nodes(scene)[0].nodes}
    inputs = [value for material in materials for value in (material.texture, *material.uniforms.values())]
    return any(getattr(value, "filter", None) == "trilinear" for value in inputs)


@each_scene
def test_the_backends_agree(path, gl, driver, assert_backends_agree, request):
    if driver.renderer == "softpipe" and path.stem in SOFTPIPE_FAULTS:
        request.applymarker(pytest.mark.xfail(reason=SOFTPIPE_FAULTS[path.stem], strict=True))
    scene = raster.load(path)
    if scene.samples > driver.max_samples:
        scene = raster.load(path, samples=1)
    result = assert_backends_agree(scene, gl)
    assert result.checked == ("color", "depth", "ids")
    if driver.renderer.startswith("llvmpipe"):  # The CPU backend makes the same choices as this driver.
        errors = np.abs(result.reference.astype(np.int16) - result.observed).max(axis=2)
        assert (errors > (8 if is_mipmapped(scene) else 3)).mean() < 0.001


@each_scene
def test_the_picture_is_the_committed_one(path, assert_matches_baseline):
    result = assert_matches_baseline(path, path.stem)
    assert np.ptp(result.reference, axis=(0, 1)).any(), "the picture has one colour"


def test_every_baseline_has_its_scene():
    baselines = Path(__file__).with_name("baselines").glob("*.png")
    assert {path.stem for path in baselines} <= {path.stem for path in SCENES}
