"""`raster.compare` and `raster.compare_images`: what they take, and what they give."""

import json
import math
import sys
import zipfile
from dataclasses import replace

import numpy as np
import pytest
from children import SCENES
from compared_scenes import Altered, ColorOnly, Spotted, card, card_picture, rectangle, with_pixel
from PIL import Image

import raster
from raster import Frame, Material, Node, RasterError, Scene, State, shapes
from raster.planning.resolve import resolve_nodes
from raster.scene.frame import straight_color

ALL = ("color", "depth", "ids")
CAUSES = ["rounding", "edge", "depth_tie", "texture_filtering", "interpolation", "line_or_point", "multisampling"]


def test_opengl_is_judged_by_default():
    result = raster.compare(card())
    assert result.ok and result.mode == "explain" and result.checked == ALL
    assert result.counts == dict.fromkeys([*CAUSES, "unexplained"], 0)
    assert (result.observed == card_picture()).all()
    assert (result.max_error, result.rmse, result.psnr, result.worst) == (0, 0, math.inf, ())


def test_a_wrong_pixel_is_located_and_measured():
    picture = card_picture()
    picture[6, 12, 1] += 40
    picture[9, 20, 2] += 1
    result = raster.compare(card(), image=picture)
    assert not result and (result.counts["unexplained"], result.counts["rounding"]) == (1, 1)
    assert result.max_error == 40
    assert result.rmse == pytest.approx(math.sqrt(1601 / 2400))
    assert result.psnr == pytest.approx(10 * math.log10(255**2 * 2400 / 1601))
    assert list(result.counts)[result.causes[6, 12] - 1] == "unexplained"
    assert [pixel["cause"] for pixel in result.worst] == ["unexplained", "rounding"]
    assert result.worst[0] == {
        "x": 12,
        "y": 6,
        "cause": "unexplained",
        "error": 40,
        "reference": {"color": [255, 102, 51, 255], "depth": 0.5, "object": 0, "primitive": 1, "name": "card"},
        "observed": {"color": [255, 142, 51, 255]},
    }
    assert "at (12, 6): expected (255, 102, 51, 255) from primitive 1 of object 0 'card'" in str(result)


@pytest.mark.parametrize("wrap", [lambda backend: backend, raster.Renderer], ids=["object", "renderer"])
def test_a_backend_is_judged_by_what_it_gives_and_stays_open(wrap):
    backends = [ColorOnly(), Altered(lambda frame, _: replace(frame, depth=None)), Spotted()]
    results = [raster.compare(card(), wrap(backend)) for backend in backends]
    assert [(each.ok, each.checked) for each in results] == [(True, ALL[:1]), (True, ALL[::2]), (False, ALL)]
    assert not any(backend.closed for backend in backends)
    with pytest.raises(raster.BackendUnavailableError, match="gave no color"):
        raster.compare(card(), wrap(Altered(lambda frame, _: Frame())))


@pytest.mark.parametrize(
    ("field", "value"), [("depth", 0.51), ("depth", np.nan), ("object_ids", 7), ("primitive_ids", 0)]
)
def test_depth_and_ids_are_judged(field, value):
    result = raster.compare(card(), Altered(lambda frame, _: with_pixel(frame, field, 12, 6, value)))
    assert (result.counts["unexplained"], result.max_error) == (1, 0)
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["worst"][0]["x"] == 12
    assert "at (12, 6)" in str(result)


FORMS = {
    "rgba": lambda picture: picture,
    "rgb": lambda picture: picture[..., :3],
    "float": lambda picture: picture / 255,
    "uint16": lambda picture: picture.astype(np.uint16) * 257,
    "lists": lambda picture: picture.tolist(),
    "column-major": np.asfortranarray,
    "frame": Frame,
    "column-major frame": lambda picture: Frame(np.asfortranarray(picture)),
    "pillow with a palette": lambda picture: Image.fromarray(picture[..., :3]).quantize(),
}


@pytest.mark.parametrize("form", FORMS)
def test_the_forms_of_an_image(form):
    assert raster.compare(card(), image=FORMS[form](card_picture())).max_error == 0
    assert raster.compare(card(), image=FORMS[form](np.roll(card_picture(), 1, 0))).likely_bug == "shifted"


def test_a_grey_image():
    scene = Scene([rectangle(-0.5, -0.5, 0.5, 0.5, (0.4, 0.4, 0.4))], size=(40, 20))
    assert raster.compare(scene, image=card_picture()[..., 1])
    assert not raster.compare(scene, image=card_picture()[..., 2])


def test_alpha_is_judged_only_where_the_image_has_it(tmp_path):
    scene = replace(card(), background=(0, 0, 0, 0))
    Image.fromarray(card_picture()[..., :3]).save(tmp_path / "rgb.png")
    Image.fromarray(card_picture()).save(tmp_path / "opaque.png")
    assert raster.compare(scene, image=tmp_path / "rgb.png").max_error == 0
    assert raster.compare(scene, image=str(tmp_path / "opaque.png")).counts["unexplained"] == 600


@pytest.mark.parametrize("srgb", [False, True])
@pytest.mark.parametrize("background", [(0, 0, 0, 0), (1, 1, 1, 0), (0.2, 0.4, 0.1, 0.25)])
@pytest.mark.parametrize("blend", ["alpha", "additive", raster.Blend("one", "one")], ids=["alpha", "additive", "sum"])
def test_straight_alpha_and_the_raw_buffer_both_pass(blend, background, srgb, tmp_path):
    def scene_with(red):
        ramp = raster.Mesh([(-0.9, -0.8), (0.9, -0.7), (0, 0.9)], colors=[(1, 1, 0, 0.1), (1, 0, 1, 0.7), (0, 1, 1, 0)])
        state = State(depth_test="off", blend=blend)
        nodes = [Node(ramp, Material("unlit"), state), rectangle(-1, -1, 0.4, 0, (red, 0.6, 0.3, 0.3), state=state)]
        return Scene(nodes, size=(48, 32), background=background, srgb=srgb)

    scene = scene_with(0.8)
    for backend in ("cpu", "gl"):
        frame = raster.render(scene, backend)
        raster.save(frame, tmp_path / "straight.png")
        assert raster.compare(scene, image=tmp_path / "straight.png")
        assert raster.compare(scene, image=frame.color)
        assert raster.compare_images(tmp_path / "straight.png", frame)
    raster.save(raster.render(scene), tmp_path / "straight.png")
    assert raster.compare(scene, image=tmp_path / "straight.png", mode="exact")
    if blend == "alpha":
        raster.save(raster.render(scene_with(0.6)), tmp_path / "wrong.png")
        assert not raster.compare(scene, image=tmp_path / "wrong.png")


def test_a_sorted_scene_keeps_its_object_ids(tmp_path):
    glass = State(blend="alpha")
    nodes = [
        rectangle(-0.5, -0.5, 0.5, 0.5, (1, 0, 0, 0.5), z=-0.5, state=glass, name="near"),
        rectangle(-0.8, -0.8, 0.2, 0.2, (0, 1, 0, 0.5), state=glass, name="middle"),
        rectangle(0, 0, 1, 1, (0, 0, 1), z=0.5, name="far"),
    ]
    scene = Scene(nodes, size=(40, 20), sort_transparent=True)
    frame = raster.render(scene, "gl", outputs=ALL)
    raster.save(frame, tmp_path / "frame.npz")
    for image in (frame, tmp_path / "frame.npz"):
        result = raster.compare(scene, image=image)
        assert result.ok and result.checked == ALL
    (pixel,) = (
        each
        for each in raster.compare(scene, image=with_pixel(frame, "object_ids", 20, 10, 2)).worst
        if each["cause"] == "unexplained"
    )
    assert (pixel["reference"]["name"], pixel["observed"]["name"]) == ("near", "far")
    assert raster.compare(scene, Spotted()).worst[0]["reference"]["object"] == 0


def test_a_node_between_two_levels_of_detail_keeps_its_id():
    coarse = raster.Level(shapes.plane(size=(1.6, 0.4)), below=26)
    node = Node(shapes.disc(radius=0.5), Material("unlit"), detail=raster.Detail([coarse], blend=0.5))
    scenes = (Scene([node], size=(side, side)) for side in range(30, 80, 2))
    scene = next(each for each in scenes if len(resolve_nodes(each)[0].nodes) == 2)
    frame = raster.render(scene, outputs=ALL)
    assert not any(raster.compare(scene, image=frame).counts.values())
    assert raster.compare(scene, image=with_pixel(frame, "object_ids", 0, 0, 1)).counts["unexplained"] == 1


def test_a_frame_of_changing_levels_gets_the_same_causes_as_its_backend():
    def painted(level):
        if level.material is None or not isinstance(level.material.texture, raster.Pass):
            return level
        texture = level.material.texture
        image = straight_color(raster.render(texture.scene, "gl"))
        material = replace(level.material, texture=raster.Texture(image, texture.filter, texture.wrap))
        return replace(level, material=material)

    forest = raster.load(SCENES / "forest.toml", size=(480, 270))
    details = {node.detail for node in forest.nodes} - {None}
    without_passes = {detail: replace(detail, levels=[*map(painted, detail.levels)]) for detail in details}
    scene = replace(forest, nodes=[replace(node, detail=without_passes.get(node.detail)) for node in forest.nodes])
    by_backend = raster.compare(scene, "gl")
    assert by_backend.ok and not by_backend.passes
    assert raster.compare(scene, image=raster.render(scene, "gl", outputs=ALL)).counts == by_backend.counts


def showing_the_card():
    material = Material("unlit", texture=raster.Pass(card(), filter="nearest"))
    return Scene([Node(shapes.plane(), material)], size=(80, 40))


def test_a_wrong_texel_is_blamed_on_its_pass_alone():
    backend = Altered(lambda frame, scene: with_pixel(frame, "color", 12, 7, 255) if scene.size == (40, 20) else frame)
    result = raster.compare(showing_the_card(), backend)
    assert (result.observed[14:16, 24:26] == 255).all()
    assert not result.ok and result.counts["unexplained"] == 0
    assert [each.counts["unexplained"] for each in result.passes] == [1]
    assert "but a pass differs" in str(result) and "pass 1: at (12, 7)" in str(result)


def test_an_image_is_judged_with_the_references_passes():
    result = raster.compare(showing_the_card(), image=card_picture().repeat(2, axis=0).repeat(2, axis=1))
    assert result.ok and result.passes == ()


def test_shadows_need_a_backends_depth():
    scene = Scene([Node(shapes.sphere())], size=(16, 16), lights=[raster.DirectionalLight((0, -1, -1), shadows=True)])
    with pytest.raises(raster.BackendUnavailableError, match="no depth"):
        raster.compare(scene, ColorOnly())


@pytest.mark.parametrize(
    ("options", "ok", "tolerated", "unexplained"),
    [
        ({"mode": "exact"}, False, 0, 5),
        ({"mode": "threshold"}, False, 4, 1),
        ({"threshold": 9}, False, 4, 1),
        ({"threshold": 10}, True, 5, 0),
        ({"threshold": 0, "outliers": 5 / 800}, True, 0, 5),
        ({"threshold": 0, "outliers": 4 / 800}, False, 0, 5),
    ],
)
def test_the_plain_modes(options, ok, tolerated, unexplained):
    picture = card_picture()
    picture[0, :5, 0] = 1, 2, 3, 3, 10
    for result in (
        raster.compare(card(), image=picture, **options),
        raster.compare_images(card_picture(), picture, **options),
    ):
        assert (result.ok, result.counts) == (ok, {"tolerated": tolerated, "unexplained": unexplained})
        assert result.unsharp is None


def test_a_profile_allows_for_a_coarser_rasterizer():
    scene = Scene([Node(shapes.disc(radius=0.83, segments=11), Material("unlit"))], size=(200, 200))
    coarse = raster.Profile(subpixel_bits=3)
    with raster.Renderer(profile=coarse) as renderer:
        assert not raster.compare(scene, renderer)
        assert raster.compare(scene, renderer, profile=coarse, mode="exact")


def test_flip_grows_with_the_difference(monkeypatch):
    pictures = [card_picture()[..., :3] // divisor for divisor in (1, 2, 8)]
    same, dim, dark = (raster.compare_images(pictures[0], each, flip=True).flip for each in pictures)
    assert 0 == same < dim < dark < 1
    assert raster.compare(card(), "cpu").flip is None
    monkeypatch.setitem(sys.modules, "flip_evaluator", None)
    with pytest.raises(RasterError, match=r"rastertwin\[flip\]"):
        raster.compare(card(), "cpu", flip=True)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"image": np.zeros((20, 41, 3), np.uint8)}, "the image is 41x20, but the scene is 40x20"),
        ({"image": np.zeros((40, 20, 3), np.uint8)}, "rows and columns swapped"),
        ({"image": np.zeros((3, 20, 40), np.uint8)}, "must have the shape"),
        ({"image": np.full((20, 40), 255.0)}, "its range is 0 to 1"),
        ({"image": np.full((20, 40), np.nan)}, "nan"),
        ({"image": Frame(depth=np.zeros((20, 40), np.float32))}, "has no color"),
        ({"image": "absent.png"}, "absent.png: no such file"),
        ({"image": object()}, "must be an array"),
        ({"image": card_picture(), "backend": "gl"}, "not both"),
        ({"backend": card_picture()}, "image="),
        ({"backend": "mine.png"}, "image="),
        ({"backend": "opengl"}, "unknown backend"),
        ({"mode": "exactly"}, "did you mean 'exact'"),
        ({"mode": "explain", "threshold": 2}, "takes no threshold"),
        ({"threshold": 0.1}, "whole number"),
        ({"outliers": 5}, "from 0 to 1"),
        ({"profile": "llvmpipe"}, "profile must be"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(RasterError, match=message):
        raster.compare(card(), **options)


def test_two_images_need_one_size_and_cannot_be_explained():
    with pytest.raises(RasterError, match="is 39x20, but the reference is 40x20"):
        raster.compare_images(card_picture(), card_picture()[:, 1:])
    with pytest.raises(RasterError, match="takes the scene"):
        raster.compare_images(card_picture(), card_picture(), mode="explain")


def test_archives_from_numpy_and_bad_ones(tmp_path):
    path = tmp_path / "frame.npz"
    np.savez(path, color=card_picture()[..., :3], depth=np.where(card_picture()[..., 0], 0.5, 1.0))
    result = raster.compare(card(), image=path)
    assert result.ok and result.checked == ("color", "depth")

    def refusal():
        with pytest.raises(RasterError, match=r"frame\.npz") as caught:
            raster.compare(card(), image=path)
        return str(caught.value)

    with zipfile.ZipFile(path, "a") as archive:
        archive.comment = b"rastertwin arrays 2"
    assert "newer format" in refusal()
    path.write_bytes(path.read_bytes()[:200])
    assert "not a readable" in refusal()
    np.savez(path, picture=card_picture())
    assert "no array named 'color'" in refusal()
    np.savez(path, color=card_picture(), depth=np.ones((2, 2)))
    assert "one size" in refusal()


def test_a_backend_that_fails_on_ids_is_not_judged_without_them():
    class Failing:
        def render(self, scene, outputs):
            if "ids" in outputs:
                raise raster.BackendUnavailableError("the ids went wrong")
            return raster.render(scene, outputs=outputs)

    with raster.Renderer(Failing()) as renderer, pytest.raises(raster.BackendUnavailableError, match="went wrong"):
        raster.compare(card(), renderer)
