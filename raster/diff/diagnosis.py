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
from raster.diff.mistakes import Mistake, Symptoms
from raster.scene.profile import Profile
from raster.scene.scene import Scene
from raster.scene.values import Array

NOISE = 2  # levels; a pixel that is off by no more says nothing about a bug
FEWEST_PIXELS = 8  # Fewer wrong ones make no pattern.
LEFT_OVER = 0.1  # A prediction may miss this many pixels for each that was wrong.
_SAMPLED = 1500  # of the wrong pixels, on which a prediction is tried first


def diagnose(
    result: Comparison, scene: Scene | None = None, profile: Profile | None = None, objects: Array | None = None
) -> Comparison:
    """The result with its likely bug, if it has one. `objects` holds the reference's ids in the plain `scene`."""
    if result.ok:
        return result
    wrong = np.flatnonzero(pixel_errors(result.reference, result.observed) > NOISE)
    if len(wrong) < FEWEST_PIXELS:
        return result
    sample = wrong if len(wrong) <= _SAMPLED else np.random.default_rng(0).choice(wrong, _SAMPLED)
    symptoms = Symptoms(result.reference, result.observed, np.divmod(sample, result.causes.shape[1]), len(wrong))

    found = _fitting(mistakes.in_the_picture(symptoms), symptoms) or _fitting(mistakes.compound(symptoms), symptoms)
    if not found and scene is not None and objects is not None:
        from raster.diff.redrawing import mistakes_in_drawing

        found = _fitting(mistakes_in_drawing(symptoms, scene, profile, objects), symptoms)
    if len(found) != 1:
        return result
    return dataclasses.replace(result, likely_bug=found[0].name, hint=found[0].hint)


def _fitting(candidates: Iterable[Mistake], symptoms: Symptoms) -> list[Mistake]:
    """The mistakes that predict the picture best, one for each name. More than one means that it cannot be told."""
    misses: dict[str, tuple[int, Mistake]] = {}
    observed_sample = symptoms.observed[symptoms.sample]
    for mistake in candidates:
        if mistake.name in misses and misses[mistake.name][0] <= symptoms.wrong * LEFT_OVER / 10:
            continue  # No variant could do much better.
        if _missed(mistake.predict(symptoms.sample), observed_sample) > 1.5 * LEFT_OVER * len(observed_sample):
            continue
        missed = _missed(mistake.predict(...), symptoms.observed)
        if missed <= LEFT_OVER * symptoms.wrong and missed < misses.get(mistake.name, (symptoms.wrong,))[0]:
            misses[mistake.name] = missed, mistake
    fewest = min((missed for missed, _ in misses.values()), default=0)
    return [mistake for missed, mistake in misses.values() if missed <= 2 * fewest]


def _missed(predicted: Array, observed: Array) -> int:
    return int(np.count_nonzero(pixel_errors(predicted, observed) > NOISE))
