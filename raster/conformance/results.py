"""The outcome of a run: as text, as JSON, as JUnit XML and as a page."""

import os
import textwrap
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from raster.conformance.probes import FINEST_BITS, Positions
from raster.diff.comparison import Comparison
from raster.diff.profile_files import write_profile
from raster.diff.report import write_report
from raster.errors import RasterError, printable
from raster.formats.files import atomic_write
from raster.scene.profile import Profile

JSON_VERSION = 1
_INDENTED: dict[str, Any] = {"initial_indent": "  ", "subsequent_indent": "    ", "break_on_hyphens": False}
PASSED, FAILED, SKIPPED = STATUSES = ("passed", "failed", "skipped")


@dataclass(frozen=True, kw_only=True)
class CaseResult:
    """status: "passed", "failed" or "skipped". `message` says why, unless it passed.

    comparison: None for a probe, and where there was no picture to judge.
    root_cause: what this failure has in common with others, or "".
    notes: the backend's, such as that the driver's own rasterizer did not draw the case.
    """

    name: str
    rule: str
    section: str
    features: tuple[str, ...]
    status: str
    message: str = ""
    comparison: Comparison | None = None
    root_cause: str = ""
    notes: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Conformance:
    """How a rasterizer did in the conformance suite.

    subject: the backend's name, or the folder of pictures.
    driver: what drew the pictures; None for a folder whose pictures do not say.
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
    driver: str | None = None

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
            "driver": self.driver,
            "ok": self.ok,
            "profile": profile | {"sample_positions": positions},
            "counts": self.counts,
            "results": [
                vars(each)
                | {"features": list(each.features), "notes": list(each.notes)}
                | {"comparison": None if each.comparison is None else each.comparison.to_dict()}
                for each in self.results.values()
            ],
        }

    def save_profile(self, path: str | os.PathLike[str]) -> None:
        """Write `profile` as JSON, for `compare`."""
        write_profile(self.profile, self.driver, path)

    def save_junit(self, path: str | os.PathLike[str]) -> None:
        """Write the JUnit XML that CI services read."""
        root = ElementTree.Element("testsuites")
        root.append(_test_suite(self))
        ElementTree.indent(root)
        with atomic_write(path) as file:
            file.write(ElementTree.tostring(root, "utf-8", xml_declaration=True) + b"\n")

    def save_report(self, folder: str | os.PathLike[str]) -> Path:
        """Write the pictures and a self-contained page, with the failures first. Returns the page."""
        shown = [each for group in _failures(self) for each in group]
        shown += [each for each in self.results.values() if each.status == PASSED and each.comparison is not None]
        return write_report(
            [(each.name, RasterError(each.message) if each.comparison is None else each.comparison) for each in shown],
            folder,
            preface=[*(f"{name}: {text}" for name, text in _profile(self).items()), _tally(self)],
            captions={each.name: [_cited(each), *_remarks(each)] for each in shown},
        )


def summary(run: Conformance) -> list[str]:
    """Lines of text: the profile, the failures by root cause, the skipped cases by reason, and the counts."""
    lines = [f"profile of {run.subject}", *(f"  {name:<18}{text}" for name, text in _profile(run).items())]
    for first, *others in _failures(run):
        lines += ["", f"FAILED {first.name}", f"  {_cited(first)}", f"  {first.message}"]
        lines += [f"  {remark}" for remark in _remarks(first)]
        if others:
            lines += textwrap.wrap(f"It also fails {', '.join(each.name for each in others)}.", 110, **_INDENTED)
    skipped = Counter(each.message for each in run.results.values() if each.status == SKIPPED)
    lines += [""] * bool(skipped) + [f"skipped {count:>2}: {reason}" for reason, count in skipped.items()]
    for note in dict.fromkeys(note for each in run.results.values() for note in each.notes):
        lines += ["", f"{note}, in: {', '.join(each.name for each in run.results.values() if note in each.notes)}"]
    return [*lines, "", _tally(run)]


def _failures(run: Conformance) -> list[list[CaseResult]]:
    """A list for each root cause, with the plainest case first."""
    groups: dict[str, list[CaseResult]] = {}
    for each in run.results.values():
        if each.status == FAILED:
            groups.setdefault(each.root_cause or each.name, []).append(each)
    return list(groups.values())


def _remarks(result: CaseResult) -> list[str]:
    return [f"root cause: {result.root_cause}"] if result.root_cause else []


def positions_text(positions: Positions) -> str:
    return " ".join(f"({x:g}, {y:g})" for x, y in positions)


def _profile(run: Conformance) -> dict[str, str]:
    bits = f"does not snap ({FINEST_BITS} or more)" if run.snaps is False else run.subpixel_bits
    return {
        "driver": run.driver or "unknown",
        "tie rule": run.tie_rule or "unknown",
        "subpixel bits": str(bits or "unknown"),
        "sample positions": positions_text(run.sample_positions or ()) or "unknown",
    }


def _tally(run: Conformance) -> str:
    return ", ".join(f"{count} {status}" for status, count in run.counts.items())


def _cited(result: CaseResult) -> str:
    return result.rule if result.section == "none" else f"{result.rule} (OpenGL 3.3, section {result.section})"


def _test_suite(run: Conformance) -> ElementTree.Element:
    counts = {"tests": len(run.results), "failures": run.counts[FAILED], "errors": 0, "skipped": run.counts[SKIPPED]}
    subject = printable(run.subject)
    suite = ElementTree.Element("testsuite", {key: str(count) for key, count in counts.items()}, name=subject)
    properties = ElementTree.SubElement(suite, "properties")
    for name, text in _profile(run).items():
        ElementTree.SubElement(properties, "property", name=name, value=printable(text))
    for each in run.results.values():
        test = ElementTree.SubElement(suite, "testcase", classname=f"conform.{subject}", name=each.name)
        if each.status == FAILED:
            details = "\n".join(map(printable, [_cited(each), *_remarks(each)]))
            ElementTree.SubElement(test, "failure", message=printable(each.message)).text = details
        elif each.status == SKIPPED:
            ElementTree.SubElement(test, "skipped", message=printable(each.message))
        if each.notes:
            ElementTree.SubElement(test, "system-out").text = "\n".join(map(printable, each.notes))
    return suite
