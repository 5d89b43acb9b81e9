"""The stage pictures and their counts."""

import dataclasses
from pathlib import Path

import numpy as np
import pytest

import raster
from raster import Material, Mesh, Node, Scene, State
from raster.tracing import palette
from raster.tracing.stages import ON_SCREEN, STAGES, Stages

SCENES = Path(__file__).parents[2] / "scenes"
SQUARE = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]], float)
CAMERA = raster.Camera(raster.translate(0, 0, -4), raster.perspective(50, 1, 2, 6))


def square(side=1.0, at=(0, 0, 0), material=Material("unlit"), **state):  # noqa: B008
    mesh = Mesh(SQUARE * side, uvs=SQUARE / 2 + 0.5, mode="triangle_fan")
    return Node(mesh, material, State(**state), raster.translate(at))


def drawn(scene, name, **view):
    with Stages(scene) as stages:
        stage = stages.stage(name, **view)
    return stage.image, {count.label: count.value for count in stage.counts}


def share_of(image, color):
    """How much of the picture has the colour's hue, however it is shaded."""
    pixels = image[..., :3].reshape(-1, 3).astype(float)
    return (pixels @ color / np.linalg.norm(pixels, axis=1) / np.linalg.norm(color) > 0.9995).mean()


@pytest.mark.parametrize("name", ["clipping", "cutout", "lines", "mirror", "polygon-modes", "post-processing", "srgb"])
def test_every_stage_of_a_shipped_scene_shows_something(name):
    scene = raster.load(SCENES / f"{name}.toml")
    with Stages(scene) as stages:
        for stage in (stages.stage(name, size=(200, 150)) for name in STAGES):
            assert stage.image.shape == ((*scene.size[::-1], 4) if stage.name in ON_SCREEN else (150, 200, 4))
            assert (stage.image[..., :3] != palette.BACKDROP).any(axis=2).mean() > 0.02, stage.name
        assert (stages.stage("final").image == raster.render(scene).color).all()


ODD_SCENES = {
    "empty": Scene(size=(16, 12)),
    "one pixel": Scene([square()], size=(1, 1)),
    "no primitives": Scene([Node(Mesh(np.zeros((0, 3))))], size=(16, 12)),
    "behind the eye": Scene([square(at=(0, 0, 9))], CAMERA, (16, 12)),
    "not finite": Scene([Node(Mesh([[0, 0], [1, 0], [np.nan, np.inf]]))], CAMERA, (16, 12)),
    "a singular camera": Scene([square()], raster.Camera(np.zeros((4, 4)), np.zeros((4, 4))), (16, 12)),
    "a flat projection": Scene([square(0.5)], raster.Camera(projection=np.diag([1, 1, 0, 1])), (16, 12)),
    "no far plane": Scene(
        [square()], raster.Camera(CAMERA.view, [[1, 0, 0, 0], [0, 1, 0, 0], [0, 0, -1, -2], [0, 0, -1, 0]]), (16, 12)
    ),
    "one point": Scene([Node(Mesh([[0.1, 0.1]], mode="points"))], size=(16, 12), samples=4),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ODD_SCENES)
def test_an_odd_scene_still_has_every_stage(name):
    scene = ODD_SCENES[name]
    with Stages(scene) as stages:
        assert {stages.stage(stage).image.shape for stage in STAGES} == {(*scene.size[::-1], 4)}


def test_overdraw_counts_fragments_whatever_becomes_of_them():
    cut_out = Material("unlit", (1, 1, 1, 0), alpha_cutoff=0.5)
    nodes = [square(), square(0.5, depth_test="never"), square(0.25, material=cut_out), square(cull="front")]
    image, counts = drawn(Scene(nodes, size=(8, 8), srgb=True), "overdraw")
    assert counts == {
        "fragments": 84, "most at one pixel": 3, "pixels with 1": 48, "pixels with 2": 12, "pixels with 3": 4,
    }  # fmt: skip
    assert [tuple(image[n, n, :3]) for n in (0, 2, 3)] == list(palette.HEAT[:3])


def test_mip_levels_follow_the_size_on_the_screen():
    material = Material("unlit", texture=raster.Texture(np.zeros((32, 32), np.uint8)))
    nodes = [square(material=material), square(0.5, (0, 0, -0.5), material), square(0.25, (0, 0, -0.6))]
    image, counts = drawn(Scene(nodes, size=(16, 16)), "mip_levels")
    assert (counts["pixels near level 1"], counts["pixels near level 2"], counts["no texture"]) == (192, 48, 16)
    assert [tuple(image[n, n, :3]) for n in (0, 5)] == list(palette.LEVELS[1:3])


@pytest.mark.parametrize(
    ("node", "label", "color"),
    [
        (square(), "drawn whole", palette.GREEN),
        (square(cull="front"), "culled", palette.RED),
        (square(at=(0, 0, -3)), "too far", palette.SLATE),
        (
            dataclasses.replace(square(), transform=raster.rotate(-70, (1, 0, 0)) @ raster.scale(1, 3, 1)),
            "cut, then drawn",
            palette.AMBER,
        ),
    ],
)
def test_each_fate_has_its_count_and_its_colour(node, label, color):
    image, counts = drawn(Scene([node], CAMERA, (200, 200)), "fates")
    assert {label: count for label, count in counts.items() if count} == {label: 2}
    assert share_of(image, color) > 0.01
    assert all(share_of(image, other) == 0 for other in {palette.GREEN, palette.RED, palette.AMBER} - {color})


def test_the_view_volume_holds_only_what_is_in_view():
    """Two walls that both fill the view look alike there, however far they reach beyond it."""
    small, large = (drawn(Scene([square(side)], CAMERA, (120, 120)), "volume")[0].astype(int) for side in (2, 3))
    empty = drawn(Scene([], CAMERA, (120, 120)), "volume")[0]
    assert (np.abs(small - large).max(axis=2) > 8).mean() < 0.01
    assert (np.abs(small - empty).max(axis=2) > 8).mean() > 0.1


def test_the_wireframe_tells_hidden_edges_from_those_in_front():
    image, _ = drawn(Scene([square(0.9, (0, 0, -0.5)), square(17 / 32)], size=(32, 32)), "wireframe")
    front, hidden, face = (image[16, x, 2] for x in (1, 7, 4))
    assert front > 200 > hidden > face


def test_the_grid_shows_the_samples_inside_a_triangle():
    """The window corners are (4, 4), (10.2, 4) and (4, 10.2): 6 + 5 + ... + 1 pixel centres lie inside."""
    scene = Scene([Node(Mesh(np.array([[4, 4], [10.2, 4], [4, 10.2]]) / 8 - 1))], size=(16, 16))
    assert drawn(scene, "coverage")[1]["samples covered"] == 21


def test_an_unknown_stage():
    with pytest.raises(raster.RasterError, match="overdraw"):
        drawn(Scene(), "overdrew")


def test_the_counts_of_rasterized_primitives_agree_and_name_those_that_reach_no_sample():
    scene = Scene([square(0.5), square(0.01)], size=(8, 8))
    fates, wireframe = (drawn(scene, name)[1] for name in ("fates", "wireframe"))
    assert wireframe["primitives rasterized"] == fates["drawn whole"] + fates["cut, then drawn"] == 2
    assert wireframe["others, which reach no sample"] == fates["reach no sample"] == 2
