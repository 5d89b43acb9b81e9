"""A comparison in words, for terminals and for failed tests."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

from raster.diff.result import DEFAULT_THRESHOLD, Result
from raster.errors import RasterError

_LISTED_PIXELS = 3
_FAULTS = {"explain": "unexplained", "exact": "unequal", "threshold": "off by too much"}


def summary(result: Result) -> list[str]:
    """Lines of text: the verdict, a table of causes, the statistics, and the findings after a failure."""
    lines = [headline(result), *(f"  {cause:<18}{count:>12,}" for cause, count in result.counts.items())]
    lines.append("  " + ", ".join(f"{name} {value}" for name, value in statistics(result).items()))
    lines += [f"  {note}" for note in tolerance_notes(result)]
    lines += [f"  pass {number} is {headline(each)}" for number, each in enumerate(result.passes, 1)]
    return lines + [f"  {line}" for line in findings(result)]


def headline(result: Result) -> str:
    (height, width), count = result.causes.shape, result.counts["unexplained"]
    pixels = f"{count:,} pixels" if count > 1 else "1 pixel" if count else "no pixel"
    passes = "" if all(result.passes) else ", and a pass differs" if count else ", but a pass differs"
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


def tolerance_notes(result: Result) -> list[str]:
    note = "of the pixels (edges, z-fighting) allow a wide range of colours, so a bug there could be missed"
    return [f"{result.unsharp:.1%} {note}"] if round(result.unsharp or 0, 3) else []


def findings(result: Result) -> list[str]:
    """The likely bug and the worst unexplained pixels, of the picture and of its passes. Empty if it passed."""
    if result.ok:
        return []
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
