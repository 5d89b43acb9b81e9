import numpy as np
import pytest

import raster

STANDARD = ((0.375, 0.125), (0.875, 0.375), (0.125, 0.625), (0.625, 0.875))
TIE_RULES = ("left-bottom", "right-bottom", "left-top", "right-top")


@pytest.mark.parametrize("tie_rule", TIE_RULES)
def test_any_tie_rule_is_found_and_passes(pictures, suite, tie_rule):
    names = [name for name in suite if name.startswith(("fill-rule", "watertight-fans", "multisample-edges"))]
    run = raster.conform(images=pictures(*names, tie_rule=tie_rule), only=names)
    assert (run.tie_rule, run.profile.tie_rule, run.sample_positions) == (tie_rule, tie_rule, STANDARD)
    assert run.counts == {"passed": len(names), "failed": 0, "skipped": 0}


@pytest.mark.parametrize("tie_rule", ["left-bottom", "right-top"])
@pytest.mark.parametrize("rounding", [np.rint, np.floor, np.ceil, lambda x: np.floor(x + 0.5)])
@pytest.mark.parametrize("bits", [2, 4, 8, 11])
def test_subpixel_bits_are_found_however_positions_are_rounded(pictures, bits, rounding, tie_rule):
    folder = pictures(bits=bits, rounding=staticmethod(rounding), tie_rule=tie_rule)
    run = raster.conform(images=folder, only="probe-subpixel-bits")
    assert (run.subpixel_bits, run.snaps, run.profile.subpixel_bits) == (bits, True, min(bits, 8))


@pytest.mark.parametrize(
    "choices", [{"bits": 4, "rounding": staticmethod(np.floor), "tie_rule": "left-top"}, {"bits": None}]
)
def test_the_extremes_of_precision_pass_everything(pictures, suite, choices):
    run = raster.conform(images=pictures(*suite, **choices))
    assert run.counts["passed"] == len(suite), str(run)
    assert (run.subpixel_bits, run.snaps) == (choices["bits"], choices["bits"] is not None)
    assert ("does not snap" in str(run)) == (choices["bits"] is None)


@pytest.mark.parametrize(
    ("pattern", "reason"),
    [
        (((0.0, 0.0), (0.5, 0.5)), "it takes 2"),
        (((0.5, 0.5),), "no multisampling"),
    ],
)
def test_other_numbers_of_samples_are_found_and_skipped(pictures, pattern, reason):
    run = raster.conform(images=pictures("multisample-edges", pattern=pattern), only="multisample-edges")
    result = run.results["multisample-edges"]
    assert (run.sample_positions, result.status, run.ok) == (pattern, "skipped", True)
    assert reason in result.message


@pytest.mark.parametrize(("owned", "message"), [(True, "both the left and the right"), (False, "neither the left")])
def test_without_a_tie_rule_the_probe_says_what_it_saw(pictures, owned, message):
    folder = pictures("fill-rule-vertical", "multisample-edges", owns=lambda self, dx, dy: owned)
    run = raster.conform(images=folder, only=["probe-tie-rule", "fill-rule-vertical", "multisample-edges"])
    assert run.tie_rule is None
    assert [each.status for each in run.results.values()] == ["failed", "failed", "skipped"]
    assert message in run.results["probe-tie-rule"].message


@pytest.mark.parametrize(
    "pattern",
    [
        ((0.25, 0.25), (0.75, 0.25), (0.25, 0.75), (0.75, 0.75)),
        ((0.625, 0.125), (0.125, 0.375), (0.875, 0.625), (0.375, 0.875)),
    ],
)
def test_any_four_sample_positions_are_found_and_judged(pictures, pattern):
    names = ["multisample-edges", "multisample-watertight", "multisample-depth"]
    run = raster.conform(images=pictures(*names, pattern=pattern), only=names)
    assert (run.sample_positions, run.counts["passed"]) == (pattern, 3)
