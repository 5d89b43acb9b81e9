"""The verdict on a whole picture: one rasterizer has to explain every pixel, and what is left must show no pattern."""

import dataclasses
from typing import NamedTuple

import numpy as np

from raster.diff import causes, profiling, residue
from raster.diff.reference import Reference
from raster.diff.residue import Finding
from raster.diff.verdict.frame import Judgement, judge_readings
from raster.scene.frame import Frame
from raster.scene.profile import Profile, completed

_MIP_CHOICES = ("mip_scale", "mipmap_filter")
_FEWEST_TIES = 8  # pixels on edges, below which the fill rule is not looked for


class Ruling(NamedTuple):
    profile: Profile  # with no choice left open
    judgement: Judgement
    finding: Finding | None


def rule_on(reference: Reference, readings: list[Frame], given: Profile | None) -> Ruling:
    """Judge under the given profile or the default. If that does not explain the picture, look for one that does."""
    start = completed(given or Profile())
    profile, judgement = _explaining_profile(reference, readings, given, start)
    finding = None
    if judgement is not None and residue.has_mip_residue(judgement):
        plain = dataclasses.replace(profile, **{name: getattr(start, name) for name in _MIP_CHOICES})
        finding = residue.mip_finding(reference, judgement, profile, plain)
        # Another mip selection moves the whole tolerance. It stands only if it accounts for most of the difference.
        if profile != plain and (finding or reference.mismatch(profile) > 0.3 * reference.mismatch(plain)):
            profile, judgement = plain, None
    judgement = judgement or judge_readings(reference, readings, profile)
    finding = finding or residue.level_finding(reference, judgement)
    finding = finding or residue.line_finding(reference, judgement, profile)
    if finding and finding.wrong is not None:
        judgement.causes[finding.wrong] = causes.UNEXPLAINED
    return Ruling(profile, judgement, finding)


def _explaining_profile(
    reference: Reference, readings: list[Frame], given: Profile | None, start: Profile
) -> tuple[Profile, Judgement | None]:
    """The profile under which every pixel is explained, and its judgement; or the closest profile, and None."""

    def passing(profile: Profile) -> Judgement | None:
        judgement = judge_readings(reference, readings, profile, stops_early=True)
        return None if (judgement.causes == causes.UNEXPLAINED).any() else judgement

    first = passing(start)
    if first and profiling.is_rather_shifted(reference, start):
        return dataclasses.replace(start, subpixel_bits=8), None
    if first and not residue.has_mip_residue(first):
        if given is None and np.count_nonzero(first.causes == causes.EDGE) >= _FEWEST_TIES:
            profile = profiling.best_tie_rule(reference, start)
            if profile != start and passing(profile):
                return profile, first  # The ties still count as differences from the reference.
        return start, first
    closest = start
    for profile in profiling.likely_profiles(reference, given):
        is_clearly_closer = reference.mismatch(profile) < 0.7 * reference.mismatch(start)
        if first and not is_clearly_closer:
            break
        if judgement := passing(profile):
            return profile, judgement
        closest = profile if closest == start and is_clearly_closer else closest
    return (start, first) if first else (closest, None)
