"""Mistakes that can be made with a finished picture, and what each of them would give."""

import itertools
from collections.abc import Callable, Iterator
from types import EllipsisType
from typing import NamedTuple

import numpy as np

from raster.scene.color import decode_srgb, encode_srgb
from raster.scene.values import Array

Places = tuple[Array, Array] | EllipsisType  # rows and columns, or all pixels
Curve = Callable[[Array], Array]  # from 0..1 to 0..1

LONGEST_SHIFT = 3  # pixels
_FEWEST_LEVELS = 12  # A curve through fewer could as well be a wrong colour.
_AMOUNTS = {0.25: "a quarter of a pixel", 0.5: "half a pixel", 1: "one pixel"}


class Symptoms(NamedTuple):
    reference: Array  # (H, W, 4) uint8
    observed: Array
    channels: int  # that count
    sample: tuple[Array, Array]  # rows and columns of some wrong pixels
    wrong: int  # the number of all wrong pixels


class Mistake(NamedTuple):
    name: str
    hint: str
    predict: Callable[[Places], Array]  # the colours that it would give there


def in_the_picture(symptoms: Symptoms) -> Iterator[Mistake]:
    reference, observed = symptoms.reference, symptoms.observed
    if _is_one_color(observed, symptoms.channels) and not _is_one_color(reference, 4):
        yield Mistake("blank", "Nothing was drawn: the whole picture has one colour.", observed.__getitem__)
        return
    hint = "The picture is upside down. Row 0 is the top one, but glReadPixels gives the bottom one first."
    yield Mistake("upside_down", hint, reference[::-1].__getitem__)
    yield Mistake("mirrored", "The picture is mirrored left to right.", reference[:, ::-1].__getitem__)
    yield from _whole_shifts(reference)
    for mistake in itertools.chain(_channel_orders(symptoms), _tone_curves(symptoms)):
        yield mistake
        yield _sparing_the_background(mistake, symptoms)


def compound(symptoms: Symptoms) -> Iterator[Mistake]:
    """Two mistakes at once. In a symmetric picture they look like one of them, so they are tried later."""
    hint = "The picture is upside down and mirrored, that is, turned by 180 degrees."
    yield Mistake("rotated", hint, symptoms.reference[::-1, ::-1].__getitem__)


def shift_hint(right: float, down: float) -> str:
    moves = [(right, "to the right" if right > 0 else "to the left"), (down, "down" if down > 0 else "up")]
    parts = [f"{_AMOUNTS.get(abs(amount), f'{abs(amount):g} pixels')} {way}" for amount, way in moves if amount]
    advice = " Pixel centres lie at +0.5." if 0.5 in (abs(right), abs(down)) else ""
    return f"The picture is shifted by {' and '.join(parts)}.{advice}"


def _is_one_color(picture: Array, channels: int) -> bool:
    return not any(np.ptp(picture[..., channel]) for channel in range(channels))


def _packed(colors: Array) -> Array:
    """Each colour as one number."""
    return np.ascontiguousarray(colors).view(np.uint32)[..., 0]


def _whole_shifts(reference: Array) -> Iterator[Mistake]:
    height, width = reference.shape[:2]
    padded = np.pad(_packed(reference), LONGEST_SHIFT, "edge")[..., None].view(np.uint8)
    steps = itertools.product(range(-LONGEST_SHIFT, LONGEST_SHIFT + 1), repeat=2)
    for right, down in sorted(steps, key=lambda step: abs(step[0]) + abs(step[1]))[1:]:
        moved = padded[LONGEST_SHIFT - down :, LONGEST_SHIFT - right :][:height, :width]
        yield Mistake("shifted", shift_hint(right, down), moved.__getitem__)


def _channel_orders(symptoms: Symptoms) -> Iterator[Mistake]:
    def reordered(order: str) -> Callable[[Places], Array]:
        return lambda places: symptoms.reference[places].take(["RGBA".index(letter) for letter in order], axis=-1)

    for order in ("BGRA", "GRBA", "RBGA", "GBRA", "BRGA", "ARGB", "ABGR"):
        yield Mistake("channels_swapped", f"The channels are swapped: {order} instead of RGBA.", reordered(order))


def _tone_curves(symptoms: Symptoms) -> Iterator[Mistake]:
    expected, found = (picture[symptoms.sample][:, :3] for picture in (symptoms.reference, symptoms.observed))
    if len(np.unique(expected)) < _FEWEST_LEVELS:
        return
    brighter = "The gamma is wrong: the colours are too bright, as if encoded for the display once too often."
    darker = "The gamma is wrong: the colours are too dark, as if their encoding for the display were missing."
    for encode, decode in ((encode_srgb, decode_srgb), (_power(1 / 2.2), _power(2.2)), (_power(1 / 2), _power(2))):
        yield Mistake("gamma", brighter, _through(encode, symptoms))
        yield Mistake("gamma", darker, _through(decode, symptoms))

    unclipped = (expected > 0) & (expected < 255) & (found < 255)
    gain = found[unclipped].sum() / expected[unclipped].sum() if unclipped.any() else 0
    if gain > 0.1:  # Less looks like something missing.
        name = "dim" if gain < 1 else "bright"
        hint = f"The picture is uniformly {abs(gain - 1):.0%} too {name}."
        yield Mistake(f"too_{name}", hint, _through(lambda level: level * gain, symptoms))


def _power(exponent: float) -> Curve:
    return lambda level: level**exponent


def _through(curve: Curve, symptoms: Symptoms) -> Callable[[Places], Array]:
    """A byte stands for a range of values, which a steep curve widens. The nearest in that range is predicted."""
    ends = ((np.arange(256) + half).clip(0, 255) / 255 for half in (-0.5, 0.5))
    lowest, highest = (np.rint(255 * curve(end).clip(0, 1)).astype(np.uint8).tobytes() for end in ends)

    def predict(places: Places) -> Array:
        expected = symptoms.reference[places]
        low, high = (np.frombuffer(expected.tobytes().translate(table), np.uint8) for table in (lowest, highest))
        predicted = np.minimum(np.maximum(symptoms.observed[places].ravel(), low), high).reshape(expected.shape)
        predicted[..., 3] = expected[..., 3]
        return predicted

    return predict


def _sparing_the_background(mistake: Mistake, symptoms: Symptoms) -> Mistake:
    """The same mistake made in a shader. The background is taken to be the commonest colour along the border."""
    pixels = _packed(symptoms.reference)
    colors, counts = np.unique(np.r_[pixels[0], pixels[-1], pixels[:, 0], pixels[:, -1]], return_counts=True)
    background = colors[counts.argmax()]

    def predict(places: Places) -> Array:
        return np.where(pixels[places] == background, background, _packed(mistake.predict(places)))[..., None].view(
            "u1"
        )

    return mistake._replace(predict=predict)
