"""The opt-in cases can fail, but never fail a renderer that was written before them."""

import json
from dataclasses import replace

import numpy as np
import pytest

import raster
from raster.conformance.cases import select
from raster.conformance.features import OPT_IN, features_of

NAMES = [case.name for case in select(None) if OPT_IN.keys() & features_of(case.scene)]


def in_nodes(part, change):
    def changed(scene):
        olds = [getattr(node, part) for node in scene.nodes]
        nodes = [
            replace(node, **{part: replace(old, **change(old))}) for node, old in zip(scene.nodes, olds, strict=True)
        ]
        return replace(scene, nodes=nodes)

    return changed


def in_textures(change):
    return in_nodes("material", lambda old: {"texture": replace(old.texture, **change(old.texture))})


def in_cubes(change):
    return in_nodes(
        "material", lambda old: {"uniforms": {"cube": replace(old.uniforms["cube"], **change(old.uniforms["cube"]))}}
    )


def in_light(**changes):
    return lambda scene: replace(scene, lights=[scene.lights[0], replace(scene.lights[1], **changes)])


BUGS = {
    "texture-given-mipmaps": in_textures(lambda _: {"mipmaps": None}),
    "texture-mip-filters": in_textures(lambda _: {"filter": "trilinear"}),
    "texture-mag-filter": in_textures(lambda _: {"mag_filter": None}),
    "texture-float": in_textures(lambda old: {"image": old.image.clip(0, 1)}),
    "texture-uv-sets": in_nodes("material", lambda _: {"uv_sets": {}}),
    "texture-cube-faces": in_cubes(lambda old: {"image": old.image[:, ::-1]}),
    "texture-cube-seams": in_cubes(lambda _: {"filter": "nearest"}),
    "light-diffuse": in_light(direction=(-0.8, -0.3, 0.4)),
    "light-normals": in_nodes("material", lambda _: {"shading": "gouraud"}),
    "light-normal-matrix": in_nodes("mesh", lambda old: {"normals": old.normals * np.square((4, 0.5, 1))}),
    "light-specular": in_nodes("material", lambda old: {"shininess": 1.25 * old.shininess}),
    "light-point": in_light(attenuation=(0.5, 1.5, 0.4)),
    "light-spot": in_light(inner_angle=0),
}


class Changed:
    def __init__(self, change, supported=()):
        self.change, self.supported = change, supported

    def render(self, scene, outputs):
        return raster.render(self.change(scene) if OPT_IN.keys() & features_of(scene) else scene)


def test_every_case_has_a_bug_and_every_feature_a_case():
    assert list(BUGS) == NAMES
    assert {name for case in select(NAMES) for name in features_of(case.scene)} >= set(OPT_IN)


@pytest.mark.parametrize("name", BUGS)
def test_the_bug_fails_its_case_only_if_the_feature_is_declared(name):
    declared = raster.conform(Changed(BUGS[name], list(OPT_IN)), only=name).results[name]
    assert (declared.status, "wrong pixel" in declared.message) == ("failed", True), declared.message
    assert raster.conform(Changed(BUGS[name]), only=name).results[name].status == "skipped"


def test_a_folder_from_an_older_export_still_passes(pictures):
    run = raster.conform(images=pictures("line-loop"), only=["line-loop", "line-behind", "line-continuity", *NAMES])
    assert run.counts == {"passed": 1, "failed": 0, "skipped": len(NAMES) + 2}


def test_only_an_export_with_opt_in_cases_has_version_2(exported, tmp_path):
    raster.export_cases(tmp_path / "all.json", supported=list(OPT_IN))
    old, new = (json.loads(path.read_text()) for path in (exported, tmp_path / "all.json"))
    assert (old["version"], new["version"]) == (1, 2)
    assert [case["name"] for case in new["cases"]] == [case["name"] for case in old["cases"]] + NAMES

    # The middle of one case, worked out from the file alone.
    case = next(case for case in new["cases"] if case["name"] == "light-diffuse")
    (ambient, sun), (draw,) = case["lights"], case["draws"]
    cosine = -np.dot(draw["normals"][0], sun["direction"]) / np.linalg.norm(sun["direction"])
    color = np.multiply(draw["colors"][0][:3], np.add(ambient["color"], np.multiply(sun["color"], cosine)))
    assert raster.render(select("light-diffuse")[0].scene).color[32, 32, :3] == pytest.approx(255 * color, abs=1)


def test_the_exact_cases_do_not_take_the_references_word(monkeypatch):
    """The CPU backend draws with another fill rule than the probe finds, and there is no verdict to ask."""
    with raster.Renderer(profile=raster.Profile(tie_rule="right-top")) as broken:
        monkeypatch.setattr("raster.conformance.probes.read_tie_rule", lambda picture: "left-bottom")
        monkeypatch.setattr("raster.conformance.running.compare", None)
        run = raster.conform(broken, only="fill-rule")
    assert run.counts == {"passed": 0, "failed": 6, "skipped": 0}
