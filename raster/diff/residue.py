"""Tests of the differences as a whole. Each pixel may lie within its tolerance, and yet all lean the same way."""

import dataclasses
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from raster.diff import causes
from raster.diff.reference import NONE, WRONG_PIXEL, Deviation, Reference
from raster.diff.summary import shift_hint
from raster.diff.verdict.frame import Judgement
from raster.scene.frame import array_of
from raster.scene.profile import Profile
from raster.scene.values import Array

_FEWEST_PIXELS = 24  # Fewer show no pattern.
_SAMPLED = 100_000  # pixels, for the test of levels
_NEAREST = 1000.0  # a steepness between two mip levels
_LEAST_BIAS = 0.15  # mip levels; the place of the derivatives within the quad can look like a smaller one


class Finding(NamedTuple):
    """A likely bug. `wrong` has the pixels that show it if no conforming rasterizer does this, and is else None."""

    name: str
    hint: str
    wrong: Array | None = None


def has_mip_residue(judgement: Judgement) -> bool:
    return int(np.count_nonzero(judgement.off_level)) >= _FEWEST_PIXELS


def mip_finding(reference: Reference, judgement: Judgement, honest: Profile, plain: Profile) -> Finding | None:
    """Does a wrong mip selection under `plain` match far better than `honest`, the best conforming profile, does?"""
    where = ~np.isin(judgement.causes, (causes.EDGE, causes.DEPTH_TIE, causes.LINE_OR_POINT))
    scores: dict[tuple[str, float, float], int] = {}

    def mismatch(scale: str, bias: float = 0, steepness: float = 1) -> int:
        if (key := (scale, bias, steepness)) not in scores:
            profile, deviation = dataclasses.replace(plain, mip_scale=scale), Deviation(mip_bias=bias)
            picture = reference.picture(profile, deviation._replace(mip_steepness=steepness))
            scores[key] = reference.mismatch_of(picture, where)
        return scores[key]

    scales, to_beat = (str(plain.mip_scale), "maximum"), 0.4 * reference.mismatch_of(reference.picture(honest), where)
    scale, bias = min(((scale, bias) for scale in scales for bias in (-0.3, 0.3)), key=lambda each: mismatch(*each))
    for step in (0.2, 0.1, 0.05):
        bias = min((bias, bias - step, bias + step), key=lambda each: mismatch(scale, round(each, 2)))
    biased = mismatch(scale, round(bias, 2))
    nearest, narrow = (min(mismatch(each, 0, steepness) for each in scales) for steepness in (_NEAREST, 2))
    if nearest < min(to_beat, 0.7 * biased, narrow):
        hint = "The nearest mip level is taken, where two should be mixed: LINEAR_MIPMAP_LINEAR."
        return Finding("nearest_mip_level", hint, judgement.off_level)
    if narrow < min(to_beat, biased):
        return Finding("narrow_mip_blend", "Two mip levels are mixed only near the middle between them (brilinear).")
    if biased < to_beat and round(abs(bias), 2) >= _LEAST_BIAS:
        look = "blurrier" if bias > 0 else "sharper"
        return Finding("mip_bias", f"The mip level is biased by about {bias:+.2g}, so textures are {look}.")
    return None


def line_finding(reference: Reference, judgement: Judgement, profile: Profile) -> Finding | None:
    """OpenGL lets any line lie a pixel off. Are they all moved the same way, or towards one point?"""
    if not reference.is_line.any():
        return None
    differs = (judgement.causes == causes.LINE_OR_POINT) | (judgement.causes == causes.UNEXPLAINED)
    if np.count_nonzero(differs) < _FEWEST_PIXELS:
        return None
    objects, primitives = (array_of(judgement.reference, name) for name in ("object_ids", "primitive_ids"))
    on_line = np.append(reference.is_line, False)[objects]
    lost = on_line & differs
    lines = len(np.unique(objects[lost].astype(np.int64) << 32 | primitives[lost]))
    if lines < 3 or np.count_nonzero(lost) < 0.02 * np.count_nonzero(on_line):
        return None

    def mismatch(deviation: Deviation) -> int:
        return reference.mismatch(profile, deviation._replace(only_lines=True))

    shrunk = [Deviation(shift, 1) for shift in ((-0.5, -0.5), (-0.5, 0.5), (0, 0))]
    best = min([*shrunk, Deviation(shrinkage=-1), *_moved(NONE, 0.5)], key=mismatch)
    for step in (0.5, 0.25, 0.125):
        if mismatch(best) > 0.02 * mismatch(NONE):
            best = min([best, *_moved(best, step)], key=mismatch)
    # With few lines, a rasterizer's own rounding of their ends may happen to agree. And a tie may go either way.
    share = 0.4 if lines >= 16 else 0.12
    if not all(mismatch(best) + WRONG_PIXEL < share * mismatch(each) for each in (NONE, *_moved(NONE, 1 / 32))):
        return None
    if best.shrinkage:
        size = "width - 1" if best.shrinkage > 0 else "width + 1"
        return Finding("scaled", f"All lines are scaled, as if the viewport mapped clip space to {size} pixels.")
    return Finding("shifted", shift_hint("All lines are", best.shift[0], -best.shift[1]))


def _moved(deviation: Deviation, step: float) -> Iterator[Deviation]:
    x, y = deviation.shift
    return (
        deviation._replace(shift=(x + dx, y + dy)) for dx in (0, -step, step) for dy in (0, -step, step) if dx or dy
    )


def level_finding(reference: Reference, judgement: Judgement) -> Finding | None:
    """Is the background, or an opaque node, too dark or too bright throughout?

    Truncating instead of rounding loses one level at half of the pixels, and a fixed-point filter a little more.
    Nothing conforming loses two at nearly all of them. Blending might, so blended nodes are left out.
    """
    objects, expected = array_of(judgement.reference, "object_ids"), array_of(judgement.reference, "color")
    step = 1 + objects.size // _SAMPLED | 1
    ids, ours, theirs = (
        objects.ravel()[::step] + 1,
        *(each.reshape(-1, 4)[::step, :3].astype(np.int16) for each in (expected, reference.observed)),
    )
    errors, counts_here = theirs - ours, (ours >= 2) & (ours <= 253)
    is_opaque, is_textured = np.append(True, reference.is_opaque), [False, *(bool(d.textures) for d in reference.draws)]

    def total(flags: Array) -> Array:
        return np.bincount(ids, (flags & counts_here).sum(axis=1), len(is_opaque))

    counted = total(counts_here)
    for levels, share in ((2, 0.8), (1, 0.95)):
        for sign, name, word in ((-1, "too_dim", "dark"), (1, "too_bright", "bright")):
            is_off = (sign * errors >= levels) & (sign * errors <= levels + 1)
            leaning = is_opaque & (counted >= 30 * _FEWEST_PIXELS) & (total(is_off) >= share * counted)
            for number in np.flatnonzero(leaning).tolist():
                # One flat colour may be rounded or filtered either way. It takes many colours to show a bias.
                is_varied = len(np.unique(ours[ids == number])) >= 48
                if levels == 1 and is_varied and not is_textured[number]:
                    return Finding(name, f"Colours are one level too {word}, whichever way they would be rounded.")
                if levels == 2 and (is_varied or not is_textured[number]):
                    wrong = leaning[objects + 1] & (judgement.causes > causes.ROUNDING)
                    return Finding(name, f"Colours are about two levels too {word} throughout.", wrong)
    return None
