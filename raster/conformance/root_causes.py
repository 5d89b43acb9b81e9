"""Grouping failures. One fault usually fails many cases, and only the plainest of them points at it."""

import dataclasses
from collections import Counter
from collections.abc import Mapping

from raster.conformance.case import Case
from raster.conformance.expected import on_edges
from raster.conformance.probes import TIE_RULE, Positions
from raster.conformance.results import FAILED, SKIPPED, CaseResult
from raster.scene.scene import SAMPLE_POSITIONS

FILL_RULE = "samples on the edges of triangles do not follow one fill rule"


def is_about_ties(case: Case, result: CaseResult, positions: Positions) -> bool:
    """Do most wrong pixels have a sample on an edge? The others may lie on edges that clipping has made."""
    if result.comparison is None:
        return case is TIE_RULE and "edge" in result.message
    wrong = result.comparison.causes == len(result.comparison.counts)
    return bool(on_edges(case.scene, positions if case.scene.samples > 1 else SAMPLE_POSITIONS[1])[wrong].mean() > 0.5)


def with_root_causes(results: Mapping[str, CaseResult]) -> dict[str, CaseResult]:
    """Failures without a `root_cause` get one if they share a likely bug, an error, or a feature that never works."""
    judged = [each for each in results.values() if each.status != SKIPPED and not each.root_cause]
    failed = [each for each in judged if each.status == FAILED]
    working = {feature for each in judged if each.status != FAILED for feature in each.features}

    def suspects(result: CaseResult) -> list[str]:
        symptom = result.message if result.comparison is None else result.comparison.hint
        broken = [f"no case with the feature {name} passes" for name in result.features if name not in working]
        return [symptom, *broken] if symptom else broken

    shared = Counter(suspect for each in failed for suspect in suspects(each))
    found = {each.name: max(suspects(each), key=shared.__getitem__, default="") for each in failed}
    return {
        name: dataclasses.replace(each, root_cause=found[name]) if shared[found.get(name, "")] > 1 else each
        for name, each in results.items()
    }
