"""Honest rasterizers with other choices than the reference's: each is found, named, and gets no likely bug."""

import json
from dataclasses import replace

import bug_scenes
import numpy as np
import pytest
from compared_scenes import CARD_FILE, card, card_picture
from json_renderer import Renderer
from PIL import Image

import raster
from raster.cli.app import run
from raster.conformance.case import Case
from raster.conformance.exporting import exported


def drawn(scene, **parts):
    """By the tests' own NumPy renderer, with some of its parts replaced."""
    parts = {"bits": 8, "tie_rule": "left-bottom"} | parts
    return type("Changed", (Renderer,), parts)().render(json.loads(json.dumps(exported(Case("", "", "", scene)))))


def floor():
    return replace(bug_scenes.floor(), size=(160, 160))


def triangles():
    random = np.random.default_rng(3)
    mesh = raster.Mesh(random.uniform(-1, 1, (60, 3)), colors=random.uniform(0, 1, (60, 3)))
    return raster.Scene([raster.Node(mesh, raster.Material("unlit"))], size=(120, 90))


def scaled_by(scale):
    """`scale` takes the (N, 2) texels per pixel across and upwards."""

    def shade(self, varyings, across, upwards):
        size = np.shape(self.draw["texture"]["levels"][0])[1::-1]
        steps = np.column_stack([scale(abs(across) * size, abs(upwards) * size) / size[0], 0 * across[:, 0]])
        return Renderer.shade(self, varyings, steps, steps)

    return {"shade": shade}


def weights_of_four_bits(rounding):
    def filtered(self, texels, uv):
        size = np.array(texels.shape[1::-1])
        return Renderer.filtered(self, texels, rounding(uv * size * 16) / 16 / size)

    return {"filtered": filtered}


@pytest.mark.parametrize(
    ("scene", "parts", "found"),
    [
        (triangles, {"bits": 4}, {"subpixel_bits": 4}),
        (triangles, {"bits": 5, "tie_rule": "left-top"}, {"subpixel_bits": 5}),
        (triangles, {"bits": 4, "rounding": staticmethod(np.floor)}, {"snap_rounding": "left-bottom"}),
        (floor, scaled_by(lambda a, b: np.maximum(a, b).sum(axis=1)), {"mip_scale": "sum"}),
        (floor, scaled_by(lambda a, b: np.maximum(a, b).max(axis=1)), {"mip_scale": "maximum"}),
        (bug_scenes.poster, weights_of_four_bits(np.rint), {"filter_bits": 4, "filter_rounding": "nearest"}),
        (floor, weights_of_four_bits(np.floor), {"filter_bits": 4, "filter_rounding": "left-bottom"}),
    ],
)
def test_the_profile_is_found(scene, parts, found):
    scene = replace(scene(), size=(160, 160))
    image = drawn(scene, **parts)
    result = raster.compare(scene, image=image, strict=True)
    assert (result.ok, {name: getattr(result.profile, name) for name in found}) == (True, found), str(result)
    assert raster.compare(scene, image=image, profile=result.profile).profile == result.profile


def test_two_rasterizers_cannot_share_a_picture():
    scene = triangles()
    coarse, fine = drawn(scene, bits=4), drawn(scene)
    assert not raster.compare(scene, image=np.vstack([coarse[:45], fine[45:]])).ok


def test_a_stated_choice_is_kept_but_a_finer_grid_passes():
    scene, mirrored = replace(triangles(), samples=4), [(x, 1 - y) for x, y in Renderer.pattern]
    image = drawn(scene, pattern=mirrored)
    assert raster.compare(scene, image=image, profile=raster.Profile(subpixel_bits=4)).ok
    assert not raster.compare(scene, image=image, profile=raster.Profile(sample_positions=Renderer.pattern)).ok
    assert not raster.compare(triangles(), image=drawn(triangles(), bits=4), profile=raster.Profile()).ok


def test_fewer_subpixel_bits_allow_for_float32_far_from_the_origin():
    (node,), far = triangles().nodes, raster.translate(3000, 0, 0)
    scene = replace(triangles(), nodes=[replace(node, transform=far)], camera=raster.Camera(np.linalg.inv(far)))
    offset = np.float32([3000, 0, 0])
    image = raster.render(bug_scenes.with_all(triangles(), "mesh", positions=node.mesh.positions + offset - offset))
    assert raster.compare(scene, image=image.color, profile=raster.Profile(subpixel_bits=5)).ok


@pytest.mark.parametrize("has_top_row_first", [False, True])
def test_fine_derivatives_of_the_fragments_position(has_top_row_first):
    source = """
from raster.glsl import *

def fragment(frag_coord: vec4) -> vec4:
    wave = sin(frag_coord.x * frag_coord.y * 0.1)
    return vec4(0.5 + 0.25 * dFdx(wave), 0.5 + 0.25 * dFdy(wave), 0.25 * fwidth(wave), 1.0)
"""
    node = raster.Node(raster.Mesh([(-1, -1), (3, -1), (-1, 3)]), raster.Material(shader=raster.Shader(source)))
    y, x = np.indices((15, 16))
    left, low = x & ~1, (y + has_top_row_first & ~1) - has_top_row_first

    def wave(x, y):
        return np.sin((x + 0.5) * (y + 0.5) * 0.1)

    dx, dy = wave(left + 1, y) - wave(left, y), wave(x, low + 1) - wave(x, low)
    image, scene = (
        np.dstack([0.5 + dx / 4, 0.5 + dy / 4, (abs(dx) + abs(dy)) / 4])[::-1],
        raster.Scene([node], size=(16, 15)),
    )
    assert raster.compare(scene, image=image).ok
    assert not raster.compare(scene, image=image[..., [1, 0, 2]]).ok


def test_the_colour_under_alpha_0_can_be_ignored():
    first, second = card_picture(), card_picture()
    first[:3], second[:3] = (9, 9, 9, 0), (200, 0, 0, 0)
    assert not raster.compare_images(first, second).ok
    assert raster.compare_images(first, second, ignore_transparent=True).ok
    second[0, 0, 3] = 1
    assert raster.compare_images(first, second, ignore_transparent=True).counts["unexplained"] == 1


def test_a_result_names_its_driver_and_its_profile(tmp_path):
    result = raster.compare(card(), "gl", profile="top-left")
    assert "Mesa" in result.driver
    assert json.loads(json.dumps(result.to_dict()))["profile"]["tie_rule"] == "left-top"
    for text in (str(result), result.save_report(tmp_path).read_text()):
        assert result.driver in text
        assert "fill rule left-top, 8 subpixel bits" in text


@pytest.mark.parametrize(
    ("text", "flags", "status", "message"),
    [
        ('\ufeff{"subpixel_bits": 4}', "--profile p.json --image card.png --strict", 0, ""),
        ("{", "--profile p.json", 2, "p.json: not a profile"),
        ("[]", "--profile p.json", 2, "p.json: not a profile"),
        ('{"version": 2}', "--profile p.json", 2, "upgrade"),
        ('{"tierule": 2}', "--profile p.json", 2, "did you mean 'tie_rule'"),
        ('{"sample_positions": [[0, 0], [0, 0], [0, 0], [0, 2]]}', "--profile p.json", 2, "multiples of 1/256"),
        ("", "--profile q.json", 2, "q.json: no such file"),
        ("", "--strict --threshold 2", 2, "the mode 'explain'"),
        ("", "--ignore-transparent", 2, "for two pictures"),
        ("", "--require-gpu --image card.png", 2, "for the backend gl"),
    ],
)
def test_the_flags(text, flags, status, message, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "card.toml").write_text(CARD_FILE)
    (tmp_path / "p.json").write_text(text, encoding="utf-8")
    Image.fromarray(card_picture()).save("card.png")
    assert run(["compare", "card.toml", *flags.split()]) == status
    assert message in capsys.readouterr().err
