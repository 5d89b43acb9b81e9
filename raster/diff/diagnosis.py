"""The likely bug behind a failed comparison.

Each hypothesis is a common bug, and predicts a picture. It is reported if that picture matches the observed one at
nearly all pixels, and no other does as well. Bugs that transform the finished image are tried first. Those in
rendering come second, since each needs a variant of the scene to be rendered.
"""

import dataclasses
import functools
import itertools
from collections.abc import Callable, Iterable, Iterator
from types import EllipsisType
from typing import Any, NamedTuple

import numpy as np

from raster.diff.comparison import Comparison
from raster.diff.metrics import pixel_errors
from raster.diff.summary import shift_hint
from raster.errors import RasterError
from raster.geometry.transforms import translate
from raster.renderer import Renderer
from raster.scene.camera import CLIP_DEPTHS, Camera
from raster.scene.color import decode_srgb, encode_srgb
from raster.scene.frame import array_of
from raster.scene.material import Material
from raster.scene.profile import Profile
from raster.scene.scene import Scene, replace_unchecked
from raster.scene.state import State
from raster.scene.texture import Texture, filters_of
from raster.scene.values import Array

NOISE = 2  # levels; a pixel that is off by no more says nothing about a bug
FEWEST_PIXELS = 8  # Fewer wrong pixels show no pattern.
MAX_MISSED = 0.1  # the mispredicted pixels allowed per wrong pixel
_SAMPLED = 1500  # A prediction is first tried on this many of the wrong pixels.
Pixels = tuple[Array, Array] | EllipsisType  # rows and columns, or all pixels
Curve = Callable[[Array], Array]  # from 0..1 to 0..1

LONGEST_SHIFT = 3  # pixels
_FEWEST_LEVELS = 12  # With fewer distinct levels, a tone curve cannot be told from a wrong colour.
Variant = tuple[str, str, Scene]  # a bug's name, its hint, and a scene that imitates it

_MIN_AFFECTED = 0.85  # A material bug is tried only if it could affect this share of the wrong pixels.
_OTHER_SIDE = {"back": "front", "front": "back"}
# Each bug's hint, and the fields to change in order to imitate it.
_STATE_BUGS: dict[str, tuple[str, Callable[[State], dict[str, Any]]]] = {
    "no_depth_test": ("There is no depth test: what is drawn later covers the rest.", lambda _: {"depth_test": "off"}),
    "reversed_culling": (
        "The wrong faces are culled. Counter-clockwise, with y up, is the front by default.",
        lambda state: {"cull": _OTHER_SIDE.get(state.cull, state.cull)},
    ),
    "no_culling": ("Faces that should be culled are drawn.", lambda _: {"cull": "none"}),
    "no_blending": ("Blending is off: fragments replace what is behind them.", lambda _: {"blend": "off"}),
}
_TEXTURE_BUGS: dict[str, tuple[str, Callable[[Texture], dict[str, Any]]]] = {
    "texture_upside_down": (
        "Textures are upside down: v = 0 is the bottom of an image.",
        lambda texture: {"image": texture.image[::-1]},
    ),
    "nearest_filter": ("Textures are not filtered: the nearest texel is taken.", lambda _: {"filter": "nearest"}),
    "no_mipmaps": (
        "Textures are sampled without their mip levels.",
        lambda texture: {"filter": filters_of(texture)[0]},
    ),
}


class Mismatch(NamedTuple):
    reference: Array  # (H, W, 4) uint8
    observed: Array
    channels: int  # the number to compare
    sample: tuple[Array, Array]  # rows and columns of some wrong pixels
    wrong: int  # the number of all wrong pixels


class Hypothesis(NamedTuple):
    name: str
    hint: str
    predict: Callable[[Pixels], Array]  # the colours that this bug would produce at those pixels


def diagnose(
    result: Comparison,
    channels: int,
    scene: Scene | None = None,
    profile: Profile | None = None,
    objects: Array | None = None,
    clip_depth: str = CLIP_DEPTHS[0],
) -> Comparison:
    """The result with its likely bug, if it has one.

    channels: 3 if alpha is not known. objects: the reference's ids in the resolved `scene`.
    clip_depth: that of the camera before the scene was resolved.
    """
    if result.ok:
        return result
    wrong = np.flatnonzero(pixel_errors(result.reference, result.observed) > NOISE)
    if len(wrong) < FEWEST_PIXELS:
        return result
    sample = wrong if len(wrong) <= _SAMPLED else np.random.default_rng(0).choice(wrong, _SAMPLED)
    places = np.divmod(sample, result.causes.shape[1])
    mismatch = Mismatch(result.reference, result.observed, channels, places, len(wrong))

    found = _best_fits(_image_bugs(mismatch), mismatch)
    if not found:  # In a symmetric picture a rotation looks like a single flip, so it is tried after them.
        hint = "The picture is upside down and mirrored, that is, turned by 180 degrees."
        found = _best_fits([Hypothesis("rotated", hint, result.reference[::-1, ::-1].__getitem__)], mismatch)
    if not found and scene is not None and objects is not None:
        found = _best_fits(_rendering_bugs(mismatch, scene, profile, objects, clip_depth), mismatch)
    if len(found) != 1:
        return result
    return dataclasses.replace(result, likely_bug=found[0].name, hint=found[0].hint)


def _best_fits(candidates: Iterable[Hypothesis], mismatch: Mismatch) -> list[Hypothesis]:
    """The hypotheses that predict the picture best, one per name. More than one means that the bug is ambiguous."""
    best: dict[str, tuple[float, Hypothesis]] = {}  # each with its mispredicted pixels per wrong pixel
    for hypothesis in candidates:
        to_beat = best[hypothesis.name][0] if hypothesis.name in best else MAX_MISSED
        if to_beat > MAX_MISSED / 10 and _fits_the_sample(hypothesis, mismatch):
            missed = np.count_nonzero(_errors(hypothesis.predict(...), mismatch, ...) > NOISE) / mismatch.wrong
            if missed < to_beat:
                best[hypothesis.name] = float(missed), hypothesis
    fewest = min((share for share, _ in best.values()), default=0)
    return [hypothesis for share, hypothesis in best.values() if share <= 2 * fewest]


def _fits_the_sample(hypothesis: Hypothesis, mismatch: Mismatch) -> bool:
    """The prediction must remove most of the error, not just bring small errors below `NOISE`."""
    sample = mismatch.sample
    before, after = (
        _errors(each, mismatch, sample) for each in (mismatch.reference[sample], hypothesis.predict(sample))
    )
    return bool((after > NOISE).mean() < 1.5 * MAX_MISSED and after.sum() < 1.5 * MAX_MISSED * before.sum())


def _errors(predicted: Array, mismatch: Mismatch, places: Pixels) -> Array:
    return pixel_errors(predicted, mismatch.observed[places], mismatch.channels)


def _image_bugs(mismatch: Mismatch) -> Iterator[Hypothesis]:
    reference, observed = mismatch.reference, mismatch.observed
    if _is_one_color(observed, mismatch.channels) and not _is_one_color(reference, 4):
        yield Hypothesis("blank", "Nothing was drawn: the whole picture has one colour.", observed.__getitem__)
        return
    hint = "The picture is upside down. Row 0 is the top one, but glReadPixels gives the bottom one first."
    yield Hypothesis("upside_down", hint, reference[::-1].__getitem__)
    yield Hypothesis("mirrored", "The picture is mirrored left to right.", reference[:, ::-1].__getitem__)
    yield from _whole_shifts(reference)
    for hypothesis in itertools.chain(_channel_orders(mismatch), _tone_curves(mismatch)):
        yield hypothesis
        yield _sparing_the_background(hypothesis, mismatch)


def _is_one_color(picture: Array, channels: int) -> bool:
    return not any(np.ptp(picture[..., channel]) for channel in range(channels))


def _packed(colors: Array) -> Array:
    """Each colour as one number."""
    return np.ascontiguousarray(colors).view(np.uint32)[..., 0]


def _whole_shifts(reference: Array) -> Iterator[Hypothesis]:
    height, width = reference.shape[:2]
    padded = np.pad(_packed(reference), LONGEST_SHIFT, "edge")[..., None].view(np.uint8)
    steps = itertools.product(range(-LONGEST_SHIFT, LONGEST_SHIFT + 1), repeat=2)
    for right, down in sorted(steps, key=lambda step: abs(step[0]) + abs(step[1]))[1:]:
        moved = padded[LONGEST_SHIFT - down :, LONGEST_SHIFT - right :][:height, :width]
        yield Hypothesis("shifted", shift_hint("The picture is", right, down), moved.__getitem__)


def _channel_orders(mismatch: Mismatch) -> Iterator[Hypothesis]:
    def reordered(order: str) -> Callable[[Pixels], Array]:
        return lambda places: mismatch.reference[places].take(["RGBA".index(letter) for letter in order], axis=-1)

    for order in ("BGRA", "GRBA", "RBGA", "GBRA", "BRGA", "ARGB", "ABGR"):
        yield Hypothesis("channels_swapped", f"The channels are swapped: {order} instead of RGBA.", reordered(order))


def _tone_curves(mismatch: Mismatch) -> Iterator[Hypothesis]:
    expected, found = (picture[mismatch.sample][:, :3] for picture in (mismatch.reference, mismatch.observed))
    if len(np.unique(expected)) < _FEWEST_LEVELS:
        return
    brighter = "The gamma is wrong: the colours are too bright, as if encoded for the display once too often."
    darker = "The gamma is wrong: the colours are too dark, as if their encoding for the display were missing."
    for encode, decode in ((encode_srgb, decode_srgb), (_power(1 / 2.2), _power(2.2)), (_power(1 / 2), _power(2))):
        yield Hypothesis("gamma", brighter, _apply_curve(encode, mismatch))
        yield Hypothesis("gamma", darker, _apply_curve(decode, mismatch))

    unclipped = (expected > 0) & (expected < 255) & (found < 255)
    gain = found[unclipped].sum() / expected[unclipped].sum() if unclipped.any() else 0
    if gain > 0.1:  # A lower gain more likely means that something was not drawn.
        name = "dim" if gain < 1 else "bright"
        hint = f"The picture is uniformly {abs(gain - 1):.0%} too {name}."
        yield Hypothesis(f"too_{name}", hint, _apply_curve(lambda level: level * gain, mismatch))


def _power(exponent: float) -> Curve:
    return lambda level: level**exponent


def _apply_curve(curve: Curve, mismatch: Mismatch) -> Callable[[Pixels], Array]:
    """A byte stands for a range of values, which a steep curve widens. The nearest in that range is predicted."""
    ends = ((np.arange(256) + half).clip(0, 255) / 255 for half in (-0.5, 0.5))
    lowest, highest = (np.rint(255 * curve(end).clip(0, 1)).astype(np.uint8).tobytes() for end in ends)

    def predict(places: Pixels) -> Array:
        expected = mismatch.reference[places]
        low, high = (np.frombuffer(expected.tobytes().translate(table), np.uint8) for table in (lowest, highest))
        predicted = np.minimum(np.maximum(mismatch.observed[places].ravel(), low), high).reshape(expected.shape)
        predicted[..., 3] = expected[..., 3]
        return predicted

    return predict


def _sparing_the_background(hypothesis: Hypothesis, mismatch: Mismatch) -> Hypothesis:
    """The same bug in a shader, which spares the background. That is taken to be the border's commonest colour."""
    pixels = _packed(mismatch.reference)
    colors, counts = np.unique(np.r_[pixels[0], pixels[-1], pixels[:, 0], pixels[:, -1]], return_counts=True)
    background = colors[counts.argmax()]

    def predict(places: Pixels) -> Array:
        packed = np.where(pixels[places] == background, background, _packed(hypothesis.predict(places)))
        return packed[..., None].view(np.uint8)

    return hypothesis._replace(predict=predict)


def _rendering_bugs(
    mismatch: Mismatch, scene: Scene, profile: Profile | None, objects: Array, clip_depth: str
) -> Iterator[Hypothesis]:
    """`objects` holds the reference's object ids. Each variant is rendered only when its prediction is needed."""
    variants = itertools.chain(
        _subpixel_shifts(scene, mismatch),
        [_wrong_clip_depth(scene, clip_depth)],
        _wrong_states(scene),
        _wrong_materials(scene, objects[mismatch.sample]),
    )
    with Renderer(profile=profile) as renderer:
        for name, hint, variant in variants:
            yield Hypothesis(name, hint, _prediction(renderer, variant, mismatch.reference))


def _prediction(renderer: Renderer, variant: Scene, reference: Array) -> Callable[[Pixels], Array]:
    @functools.cache
    def picture() -> Array:
        try:
            return array_of(renderer.render(variant), "color")
        except RasterError:  # A variant that cannot be rendered explains nothing.
            return reference

    return lambda places: picture()[places]


def _subpixel_shifts(scene: Scene, mismatch: Mismatch) -> Iterator[Variant]:
    if _share_like_neighbours(mismatch) < 0.6:  # Details finer than a pixel come and go with a shift.
        return
    width, height = scene.size
    for amount, (right, down) in itertools.product((0.5, 0.25), itertools.product((-1, 1, 0), repeat=2)):
        if right or down:
            move = translate(2 * amount * right / width, -2 * amount * down / height, 0)
            camera = dataclasses.replace(scene.camera, projection=move @ scene.camera.projection)
            hint = shift_hint("The picture is", amount * right, amount * down)
            yield "shifted", hint, dataclasses.replace(scene, camera=camera)


def _share_like_neighbours(mismatch: Mismatch) -> float:
    """The share of wrong pixels whose colour lies within the range of the reference's 3x3 neighbourhood."""
    (rows, columns), (height, width) = mismatch.sample, mismatch.reference.shape[:2]
    down, right = np.mgrid[-1:2, -1:2].reshape(2, 9, 1)
    around = mismatch.reference[(rows + down).clip(0, height - 1), (columns + right).clip(0, width - 1)].astype(int)
    found = mismatch.observed[rows, columns]
    return float(((found >= around.min(axis=0) - 2) & (found <= around.max(axis=0) + 2)).all(axis=1).mean())


def _wrong_clip_depth(scene: Scene, clip_depth: str) -> Variant:
    """The resolved scene's matrix is always OpenGL's, whichever `clip_depth` its camera stated."""
    view, projection = scene.camera.view, scene.camera.projection
    if clip_depth == "zero_to_one":
        hint = "The clip depth is wrong: a matrix for depth 0..1 was clipped at z = -w, as in OpenGL and WebGL."
        camera = Camera(view, np.array([*projection[:2], (projection[2] + projection[3]) / 2, projection[3]]))
    else:
        hint = "The clip depth is wrong: the picture was clipped at z = 0, as in WebGPU, Vulkan, Direct3D and Metal. "
        hint += 'If the projection matrix is meant for that, give the camera clip_depth="zero_to_one".'
        camera = Camera(view, projection, clip_depth="zero_to_one")
    return "wrong_clip_depth", hint, dataclasses.replace(scene, camera=camera)


def _wrong_states(scene: Scene) -> Iterator[Variant]:
    states = {node.state for node in scene.nodes}
    for name, (hint, change) in _STATE_BUGS.items():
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
    if scene.camera.projection[3, :3].any() and len(varied) >= _MIN_AFFECTED * len(objects):
        hint = "There is no perspective correction: attributes are interpolated linearly on the screen."
        smooth = {material for material in varied if material.interpolation == "smooth"}
        changed = {material: dataclasses.replace(material, interpolation="screen") for material in smooth}
        yield "no_perspective_correction", hint, _with(scene, "material", changed)

    textured = [node.material for node in seen if node.material.texture]
    if len(textured) < _MIN_AFFECTED * len(objects):
        return
    for name, (hint, change) in _TEXTURE_BUGS.items():
        yield name, hint, _with(scene, "material", {each: _retextured(each, change) for each in set(textured)})


def _retextured(material: Material, change: Callable[[Texture], dict[str, Any]]) -> Material:
    assert isinstance(material.texture, Texture)  # The scene is resolved.
    return dataclasses.replace(material, texture=dataclasses.replace(material.texture, **change(material.texture)))


def _with(scene: Scene, field: str, changed: dict[Any, Any]) -> Scene:
    """The scene with some of its nodes' states or materials replaced."""
    pairs = ((node, getattr(node, field)) for node in scene.nodes)
    nodes = [replace_unchecked(node, **{field: changed[old]}) if old in changed else node for node, old in pairs]
    return dataclasses.replace(scene, nodes=nodes)
