"""A comparison in words, for terminals and for failed tests."""

import dataclasses
import math
from collections.abc import Iterable, Mapping
from typing import Any

from raster.diff.result import DEFAULT_THRESHOLD, Result
from raster.errors import RasterError
from raster.scene.profile import Y_DOWN_SAMPLES, Profile, completed

_LISTED_PIXELS = 3
_FAULTS = {"explain": "unexplained", "exact": "unequal", "threshold": "off by too much"}


def summary(result: Result) -> list[str]:
    """Lines of text: the verdict, a table of causes, the statistics, and the findings after a failure."""
    lines = [headline(result), *(f"  {cause:<18}{count:>12,}" for cause, count in result.counts.items())]
    lines.append("  " + ", ".join(f"{name} {value}" for name, value in statistics(result).items()))
    lines += [f"  {note}" for note in (*subject_notes(result), *tolerance_notes(result))]
    lines += [f"  pass {number} is {headline(each)}" for number, each in enumerate(result.passes, 1)]
    return lines + [f"  {line}" for line in findings(result)]


def headline(result: Result) -> str:
    (height, width), count = result.causes.shape, result.counts["unexplained"]
    pixels = f"{count:,} pixels" if count > 1 else "1 pixel" if count else "no pixel"
    passes = "" if all(result.passes) else ", and a pass differs" if count else ", but a pass differs"
    passes = passes or (", but there is a likely bug" if result.likely_bug and not count else "")
    return f"{verdict(result)}: {pixels} {_FAULTS[result.mode]}{passes} ({width}x{height}; {', '.join(result.checked)})"


def verdict(result: Result) -> str:
    return "alike" if result.ok else "different"


def statistics(result: Result) -> dict[str, str]:
    shown = {
        "largest error": str(result.max_error),
        "RMSE": f"{result.rmse:.3f}",
        "PSNR": f"{result.psnr:.1f} dB" if math.isfinite(result.psnr) else "infinite",
    }
    if result.flip is not None:
        shown["FLIP"] = f"{result.flip:.4f}"
    return shown


def subject_notes(result: Result) -> list[str]:
    """What was tested, and the profile that it was judged under."""
    lines = [f"driver: {result.driver or 'unknown (a finished picture)'}", *result.notes]
    return lines + ([f"profile: {profile_text(result.profile)}"] if result.profile else [])


def profile_text(profile: Profile) -> str:
    """The fill rule, the grid, and each other choice that is not the reference's."""
    default, choices = dataclasses.asdict(completed(Profile())), dataclasses.asdict(completed(profile))
    parts = [f"fill rule {choices.pop('tie_rule')}", f"{choices.pop('subpixel_bits')} subpixel bits"]
    if choices["sample_positions"] == Y_DOWN_SAMPLES:
        choices["sample_positions"] = "standard with y down"
    words = {name: ("no", "yes")[value] if isinstance(value, bool) else value for name, value in choices.items()}
    return ", ".join(parts + [f"{name} {word}" for name, word in words.items() if choices[name] != default[name]])


def tolerance_notes(result: Result) -> list[str]:
    note = "of the pixels (edges, z-fighting) allow a wide range of colours, so a bug there could be missed"
    return [f"{result.unsharp:.1%} {note}"] if round(result.unsharp or 0, 3) else []


def findings(result: Result) -> list[str]:
    """The likely bug and the worst unexplained pixels, of the picture and of its passes."""
    if result.ok:
        return [f"likely bug: {result.hint} OpenGL's text allows it; --strict fails it."] if result.hint else []
    lines = [f"pass {number}: {line}" for number, each in enumerate(result.passes, 1) for line in findings(each)]
    lines += [f"likely bug: {result.hint}"] if result.hint else []
    for pixel in result.worst[:_LISTED_PIXELS]:
        if pixel["cause"] == "unexplained":
            with_depth = "depth" in pixel["observed"] and pixel["error"] <= DEFAULT_THRESHOLD
            expected, found = (describe(pixel[side], with_depth) for side in ("reference", "observed"))
            lines.append(f"at ({pixel['x']}, {pixel['y']}): expected {expected}, found {found}")
    return lines


def describe(side: Mapping[str, Any], with_depth: bool) -> str:
    """One side of an entry of `Comparison.worst`."""
    depth = f" at depth {depth_text(side)}" if with_depth and "depth" in side else ""
    return f"{tuple(side['color'])}{depth}" + (f" from {origin(side)}" if "object" in side else "")


def depth_text(side: Mapping[str, Any]) -> str:
    return "not finite" if side["depth"] is None else f"{side['depth']:.8f}"


def origin(side: Mapping[str, Any]) -> str:
    if side["object"] == side["primitive"] == -1:
        return "the background"
    return f"primitive {side['primitive']} of object {side['object']}" + (f" {side['name']!r}" if side["name"] else "")


def overview(outcomes: Iterable[tuple[str, Result | RasterError]]) -> list[list[object]]:
    """A table with a row for each input. Its counts include those of the passes."""
    rows: list[list[object]] = [["input", "verdict", "differing", "unexplained", "largest error"]]
    for name, result in outcomes:
        if isinstance(result, RasterError):
            rows.append([name, "error", "", "", ""])
        else:
            counts = [each.counts for each in result.passes] + [result.counts]
            differing, unexplained = sum(sum(each.values()) for each in counts), sum(e["unexplained"] for e in counts)
            rows.append([name, verdict(result), differing, unexplained, result.max_error])
    return rows


def shift_hint(subject: str, right: float, down: float) -> str:
    amounts = {0.25: "a quarter of a pixel", 0.5: "half a pixel", 1: "one pixel"}
    moves = [(right, "to the right" if right > 0 else "to the left"), (down, "down" if down > 0 else "up")]
    parts = [f"{amounts.get(abs(amount), f'{abs(amount):g} pixels')} {way}" for amount, way in moves if amount]
    advice = " Pixel centres lie at +0.5." if 0.5 in (abs(right), abs(down)) else ""
    return f"{subject} shifted by {' and '.join(parts)}.{advice}"
