"""The outcome of a run: as text, as JSON, as JUnit XML and as a page."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from raster.conformance.probes import FINEST_BITS, Positions
from raster.diff.comparison import Comparison
from raster.diff.report import write_report
from raster.errors import RasterError, printable
from raster.formats.files import atomic_write
from raster.scene.profile import Profile

JSON_VERSION = 1
PASSED, FAILED, SKIPPED = STATUSES = ("passed", "failed", "skipped")


@dataclass(frozen=True, kw_only=True)
class CaseResult:
    """status: "passed", "failed" or "skipped". `message` says why, unless it passed.

    comparison: None for a probe, and where there was no picture to judge.
    """

    name: str
    rule: str
    section: str
    features: tuple[str, ...]
    status: str
    message: str = ""
    comparison: Comparison | None = None


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Conformance:
    """How a rasterizer did in the conformance suite.

    subject: the backend's name, or the folder of pictures.
    results: by the case's name, in the suite's order.
    profile: what the cases were judged under. It suits `compare` too.
    tie_rule, subpixel_bits, snaps, sample_positions: as probed; None where a probe gave no answer. A rasterizer that
        does not snap has no `subpixel_bits`. The positions lie within a pixel, with y up.
    """

    subject: str
    results: Mapping[str, CaseResult]
    profile: Profile
    tie_rule: str | None
    subpixel_bits: int | None
    snaps: bool | None
    sample_positions: Positions | None

    @property
    def counts(self) -> dict[str, int]:
        return {status: sum(each.status == status for each in self.results.values()) for status in STATUSES}

    @property
    def ok(self) -> bool:
        """Whether no case failed."""
        return not self.counts[FAILED]

    def __bool__(self) -> bool:
        return self.ok

    def __repr__(self) -> str:
        return f"<Conformance: {_tally(self)}>"

    def __str__(self) -> str:
        return "\n".join(summary(self))

    def to_dict(self) -> dict[str, Any]:
        """Everything except the pictures, as JSON values."""
        positions = self.sample_positions and [list(position) for position in self.sample_positions]
        profile = {"tie_rule": self.tie_rule, "subpixel_bits": self.subpixel_bits, "snaps": self.snaps}
        return {
            "version": JSON_VERSION,
            "subject": self.subject,
            "ok": self.ok,
            "profile": profile | {"sample_positions": positions},
            "counts": self.counts,
            "results": [
                vars(each)
                | {"features": list(each.features)}
                | {"comparison": None if each.comparison is None else each.comparison.to_dict()}
                for each in self.results.values()
            ],
        }

    def save_junit(self, path: str | os.PathLike[str]) -> None:
        """Write the JUnit XML that CI services read."""
        root = ElementTree.Element("testsuites")
        root.append(_test_suite(self))
        ElementTree.indent(root)
        with atomic_write(path) as file:
            file.write(ElementTree.tostring(root, "utf-8", xml_declaration=True) + b"\n")

    def save_report(self, folder: str | os.PathLike[str]) -> Path:
        """Write the pictures and a self-contained page, with the failures first. Returns the page."""
        shown = [each for each in self.results.values() if each.status == FAILED]
        shown += [each for each in self.results.values() if each.status == PASSED and each.comparison is not None]
        return write_report(
            [(each.name, RasterError(each.message) if each.comparison is None else each.comparison) for each in shown],
            folder,
        )


def summary(run: Conformance) -> list[str]:
    """Lines of text: the profile, the skipped cases by reason, each failure, and the counts."""
    lines = [f"profile of {run.subject}", *(f"  {name:<18}{text}" for name, text in _profile(run).items())]
    skipped: dict[str, list[str]] = {}
    for each in run.results.values():
        if each.status == SKIPPED:
            skipped.setdefault(each.message, []).append(each.name)
    lines += [""] * bool(skipped) + [f"skipped {len(names):>2}: {reason}" for reason, names in skipped.items()]
    for each in run.results.values():
        if each.status == FAILED:
            lines += ["", f"FAILED {each.name}", f"  {_cited(each)}", f"  {each.message}"]
    return [*lines, "", _tally(run)]


def positions_text(positions: Positions) -> str:
    return " ".join(f"({x:g}, {y:g})" for x, y in positions)


def _profile(run: Conformance) -> dict[str, str]:
    bits = f"does not snap ({FINEST_BITS} or more)" if run.snaps is False else run.subpixel_bits
    return {
        "tie rule": run.tie_rule or "unknown",
        "subpixel bits": str(bits or "unknown"),
        "sample positions": positions_text(run.sample_positions or ()) or "unknown",
    }


def _tally(run: Conformance) -> str:
    return ", ".join(f"{count} {status}" for status, count in run.counts.items())


def _cited(result: CaseResult) -> str:
    return f"{result.rule} (OpenGL 3.3, section {result.section})"


def _test_suite(run: Conformance) -> ElementTree.Element:
    counts = {"tests": len(run.results), "failures": run.counts[FAILED], "errors": 0, "skipped": run.counts[SKIPPED]}
    subject = printable(run.subject)
    suite = ElementTree.Element("testsuite", {key: str(count) for key, count in counts.items()}, name=subject)
    properties = ElementTree.SubElement(suite, "properties")
    for name, text in _profile(run).items():
        ElementTree.SubElement(properties, "property", name=name, value=text)
    for each in run.results.values():
        test = ElementTree.SubElement(suite, "testcase", classname=f"conform.{subject}", name=each.name)
        if each.status == FAILED:
            ElementTree.SubElement(test, "failure", message=printable(each.message)).text = _cited(each)
        elif each.status == SKIPPED:
            ElementTree.SubElement(test, "skipped", message=printable(each.message))
    return suite
