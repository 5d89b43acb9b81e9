"""The likely bug behind a failed comparison.

Each known mistake predicts a picture. It is named if that picture is the observed one but for a few pixels, and if no
other mistake does as well. Mistakes in the finished picture are tried first, since they need no drawing.
"""

import dataclasses
from collections.abc import Iterable

import numpy as np

from raster.diff import mistakes
from raster.diff.comparison import Comparison
from raster.diff.metrics import pixel_errors
from raster.diff.mistakes import Mistake, Places, Symptoms
from raster.scene.profile import Profile
from raster.scene.scene import Scene
from raster.scene.values import Array

NOISE = 2  # levels; a pixel that is off by no more says nothing about a bug
FEWEST_PIXELS = 8  # Fewer wrong ones make no pattern.
LEFT_OVER = 0.1  # A prediction may miss this many pixels for each that was wrong.
_SAMPLED = 1500  # of the wrong pixels, on which a prediction is tried first


def diagnose(
    result: Comparison,
    channels: int,
    scene: Scene | None = None,
    profile: Profile | None = None,
    objects: Array | None = None,
) -> Comparison:
    """The result with its likely bug, if it has one.

    channels: 3 if alpha is not known. objects: the reference's ids in the plain `scene`.
    """
    if result.ok:
        return result
    wrong = np.flatnonzero(pixel_errors(result.reference, result.observed) > NOISE)
    if len(wrong) < FEWEST_PIXELS:
        return result
    sample = wrong if len(wrong) <= _SAMPLED else np.random.default_rng(0).choice(wrong, _SAMPLED)
    places = np.divmod(sample, result.causes.shape[1])
    symptoms = Symptoms(result.reference, result.observed, channels, places, len(wrong))

    found = _fitting(mistakes.in_the_picture(symptoms), symptoms) or _fitting(mistakes.compound(symptoms), symptoms)
    if not found and scene is not None and objects is not None:
        from raster.diff.redrawing import mistakes_in_drawing

        found = _fitting(mistakes_in_drawing(symptoms, scene, profile, objects), symptoms)
    if len(found) != 1:
        return result
    return dataclasses.replace(result, likely_bug=found[0].name, hint=found[0].hint)


def _fitting(candidates: Iterable[Mistake], symptoms: Symptoms) -> list[Mistake]:
    """The mistakes that predict the picture best, one for each name. More than one means that it cannot be told."""
    best: dict[str, tuple[float, Mistake]] = {}  # with the pixels that each misses, for each that was wrong
    for mistake in candidates:
        to_beat = best[mistake.name][0] if mistake.name in best else LEFT_OVER
        if to_beat > LEFT_OVER / 10 and _fits_the_sample(mistake, symptoms):
            missed = np.count_nonzero(_errors(mistake.predict(...), symptoms, ...) > NOISE) / symptoms.wrong
            if missed < to_beat:
                best[mistake.name] = float(missed), mistake
    fewest = min((share for share, _ in best.values()), default=0)
    return [mistake for share, mistake in best.values() if share <= 2 * fewest]


def _fits_the_sample(mistake: Mistake, symptoms: Symptoms) -> bool:
    """Errors have to vanish. It is not enough that small ones sink just below the noise."""
    sample = symptoms.sample
    before, after = (_errors(each, symptoms, sample) for each in (symptoms.reference[sample], mistake.predict(sample)))
    return bool((after > NOISE).mean() < 1.5 * LEFT_OVER and after.sum() < 1.5 * LEFT_OVER * before.sum())


def _errors(predicted: Array, symptoms: Symptoms, places: Places) -> Array:
    return pixel_errors(predicted, symptoms.observed[places], symptoms.channels)
