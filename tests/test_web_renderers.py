"""SwiftShader and WebGPU, judged with no profile given. RASTER_WEB_SCENES=160 makes the long run."""

import os
from dataclasses import replace

import bug_scenes
import numpy as np
import pytest
from web_renderers import RENDERERS, avoiding_faults, draw_scenes, run_example, web_scene

import raster

SEEDS = range(int(os.environ.get("RASTER_WEB_SCENES", "24")))
LACKING = {
    "webgl": "wide_lines,polygon_mode",
    "webgpu": "points,wide_lines,polygon_mode,blend_functions,interpolation_modes",
}
TRUE_FAULTS = {
    "webgl-swiftshader": ["line-behind", "line-continuity", "multisample-depth"],
    "webgpu-lavapipe": [],
    "webgpu-swiftshader": ["line-behind", "multisample-depth"],
}
each_renderer = pytest.mark.parametrize("renderer", RENDERERS)


def floor_behind_the_eye():
    camera = raster.Camera(raster.look_at((1, 0.6, 2)), raster.perspective(60, 333 / 217, 0.1, 60))
    return replace(bug_scenes.floor(), camera=camera, size=(333, 217))


@each_renderer
def test_random_scenes_raise_no_false_alarm(renderer, tmp_path):
    scenes = {seed: avoiding_faults(web_scene(seed, renderer), renderer) for seed in SEEDS}
    scenes |= {"floor": floor_behind_the_eye(), "multisampled": replace(bug_scenes.quad(), samples=4)}
    pictures = draw_scenes(renderer, scenes, tmp_path)
    results = {name: raster.compare(scenes[name], image=path, strict=True) for name, path in pictures.items()}
    assert not {name: str(result) for name, result in results.items() if not result.ok}
    assert results["floor"].profile.subpixel_bits == (4 if "swiftshader" in renderer else 8)
    assert results["multisampled"].profile.sample_positions[0] == (0.375, 0.125 if "webgl" in renderer else 0.875)
    assert ("SwiftShader" if "swiftshader" in renderer else "llvmpipe") in results["floor"].driver


@each_renderer
def test_the_suite_reports_the_true_faults_and_no_others(renderer, tmp_path):
    raster.export_cases(tmp_path / "cases.json")
    run_example(renderer, tmp_path / "cases.json", tmp_path)
    run = raster.conform(images=tmp_path, unsupported=LACKING[renderer.partition("-")[0]].split(","))
    assert [name for name, each in run.results.items() if each.status == "failed"] == TRUE_FAULTS[renderer], str(run)
    assert run.tie_rule == ("left-bottom" if "webgl" in renderer else "left-top")


def test_what_only_webgl_on_swiftshader_shows(tmp_path):
    """Its own mip levels and off-screen points pass. A shift of a quarter of its grid's step does not."""
    noise = raster.Texture(np.random.default_rng(1).integers(0, 256, (75, 75, 3), np.uint8))
    points = raster.Mesh([(-1.02, 0.3), (0.4, 1.03), (0.11, 0.07)], mode="points")
    balls = bug_scenes.with_all(bug_scenes.still_life(), "material", shading="unlit")
    scenes = {
        "levels": bug_scenes.with_all(bug_scenes.floor(), "material", texture=noise),
        "points": raster.Scene(
            [raster.Node(points, raster.Material("unlit"), raster.State(point_size=9))], size=(90, 70)
        ),
        "shifted": bug_scenes.shifted(balls, 1 / 64, 0),
    }

    def without_levels(case):
        for draw in case["draws"]:
            if draw["texture"]:
                del draw["texture"]["levels"][1:]

    pictures = draw_scenes("webgl-swiftshader", scenes, tmp_path, without_levels)
    levels, points = (raster.compare(scenes[name], image=pictures[name], strict=True) for name in ("levels", "points"))
    assert (levels.ok, levels.profile.mipmap_filter) == (True, "bilinear"), str(levels)
    assert (points.ok, points.profile.offscreen_points) == (True, True), str(points)
    for profile in (None, raster.Profile(subpixel_bits=4)):
        assert not raster.compare(balls, image=pictures["shifted"], profile=profile).ok
