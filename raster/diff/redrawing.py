"""Mistakes in drawing. What each of them would give is found by drawing the scene that way."""

import dataclasses
import functools
import itertools
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from raster.diff.mistakes import Mistake, Places, Symptoms, shift_hint
from raster.errors import RasterError
from raster.geometry.transforms import translate
from raster.planning.resolve import replace_unchecked
from raster.renderer import Renderer
from raster.scene.frame import array_of
from raster.scene.material import Material
from raster.scene.profile import Profile
from raster.scene.scene import Scene
from raster.scene.state import State
from raster.scene.texture import Texture
from raster.scene.values import Array

Variant = tuple[str, str, Scene]  # a mistake's name, its hint, and a scene that looks as if it had been made

_MOST = 0.85  # of the wrong pixels must be such as a mistake can cause, or it is not worth drawing
_OTHER_SIDE = {"back": "front", "front": "back"}


def mistakes_in_drawing(symptoms: Symptoms, scene: Scene, profile: Profile | None, objects: Array) -> Iterator[Mistake]:
    """`objects` holds the reference's object ids. A mistake is drawn when it is first asked for its prediction."""
    variants = itertools.chain(
        _subpixel_shifts(scene, symptoms),
        _wrong_states(scene),
        _wrong_materials(scene, objects[symptoms.sample]),
    )
    with Renderer(profile=profile) as renderer:
        for name, hint, variant in variants:
            yield Mistake(name, hint, _prediction(renderer, variant, symptoms.reference))


def _prediction(renderer: Renderer, variant: Scene, reference: Array) -> Callable[[Places], Array]:
    @functools.cache
    def picture() -> Array:
        try:
            return array_of(renderer.render(variant), "color")
        except RasterError:  # A scene that cannot be drawn that way was not.
            return reference

    return lambda places: picture()[places]


def _subpixel_shifts(scene: Scene, symptoms: Symptoms) -> Iterator[Variant]:
    if _share_like_neighbours(symptoms) < 0.6:  # Details finer than a pixel come and go with a shift.
        return
    width, height = scene.size
    for amount, (right, down) in itertools.product((0.5, 0.25), itertools.product((-1, 1, 0), repeat=2)):
        if right or down:
            move = translate(2 * amount * right / width, -2 * amount * down / height, 0)
            camera = dataclasses.replace(scene.camera, projection=move @ scene.camera.projection)
            yield "shifted", shift_hint(amount * right, amount * down), dataclasses.replace(scene, camera=camera)


def _share_like_neighbours(symptoms: Symptoms) -> float:
    """Of the wrong pixels, those whose colour lies among the reference's within one pixel."""
    (rows, columns), (height, width) = symptoms.sample, symptoms.reference.shape[:2]
    down, right = np.mgrid[-1:2, -1:2].reshape(2, 9, 1)
    around = symptoms.reference[(rows + down).clip(0, height - 1), (columns + right).clip(0, width - 1)].astype(int)
    found = symptoms.observed[rows, columns]
    return float(((found >= around.min(axis=0) - 2) & (found <= around.max(axis=0) + 2)).all(axis=1).mean())


def _wrong_states(scene: Scene) -> Iterator[Variant]:
    changes: list[tuple[str, str, Callable[[State], dict[str, Any]]]] = [
        (
            "no_depth_test",
            "There is no depth test: what is drawn later covers the rest.",
            lambda _: {"depth_test": "off"},
        ),
        (
            "reversed_culling",
            "The wrong faces are culled. Counter-clockwise, with y up, is the front by default.",
            lambda state: {"cull": _OTHER_SIDE.get(state.cull, state.cull)},
        ),
        ("no_culling", "Faces that should be culled are drawn.", lambda _: {"cull": "none"}),
        ("no_blending", "Blending is off: fragments replace what is behind them.", lambda _: {"blend": "off"}),
    ]
    states = {node.state for node in scene.nodes}
    for name, hint, change in changes:
        changed = {state: dataclasses.replace(state, **change(state)) for state in states}
        if any(new != old for old, new in changed.items()):
            yield name, hint, _with(scene, "state", changed)
    if scene.samples > 1:
        yield "no_multisampling", "Multisampling is off.", dataclasses.replace(scene, samples=1)


def _wrong_materials(scene: Scene, objects: Array) -> Iterator[Variant]:
    """`objects` are those at the wrong pixels. These variants may need a shader compiled, so few are tried."""
    seen = [scene.nodes[number] for number in objects.tolist() if number >= 0]
    built_in = [node for node in seen if node.material.shader is None]
    varied = [node.material for node in built_in if node.material.texture or node.mesh.colors is not None]
    if scene.camera.projection[3, :3].any() and len(varied) >= _MOST * len(objects):
        hint = "There is no perspective correction: attributes are interpolated linearly on the screen."
        smooth = {material for material in varied if material.interpolation == "smooth"}
        changed = {material: dataclasses.replace(material, interpolation="screen") for material in smooth}
        yield "no_perspective_correction", hint, _with(scene, "material", changed)

    textured = [node.material for node in seen if node.material.texture]
    if len(textured) < _MOST * len(objects):
        return
    changes: list[tuple[str, str, Callable[[Texture], dict[str, Any]]]] = [
        (
            "texture_upside_down",
            "Textures are upside down: v = 0 is the bottom of an image.",
            lambda texture: {"image": texture.image[::-1]},
        ),
        ("nearest_filter", "Textures are not filtered: the nearest texel is taken.", lambda _: {"filter": "nearest"}),
        (
            "no_mipmaps",
            "Textures are sampled without their mip levels.",
            lambda texture: {"filter": texture.filter.replace("trilinear", "linear")},
        ),
    ]
    for name, hint, change in changes:
        yield name, hint, _with(scene, "material", {each: _retextured(each, change) for each in set(textured)})


def _retextured(material: Material, change: Callable[[Texture], dict[str, Any]]) -> Material:
    assert isinstance(material.texture, Texture)  # The scene is plain.
    return dataclasses.replace(material, texture=dataclasses.replace(material.texture, **change(material.texture)))


def _with(scene: Scene, field: str, changed: dict[Any, Any]) -> Scene:
    """The scene with some of its nodes' states or materials replaced."""
    pairs = ((node, getattr(node, field)) for node in scene.nodes)
    nodes = [replace_unchecked(node, **{field: changed[old]}) if old in changed else node for node, old in pairs]
    return dataclasses.replace(scene, nodes=nodes)
