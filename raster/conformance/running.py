"""Probing a rasterizer, and judging its picture of each case."""

import contextlib
import functools
from collections.abc import Callable, Iterable
from typing import TypeVar

from raster.backends import Backend
from raster.conformance import probes
from raster.conformance.case import Case
from raster.conformance.cases import select
from raster.conformance.features import MULTISAMPLING, checked_features, features_of
from raster.conformance.results import FAILED, PASSED, SKIPPED, CaseResult, Conformance, positions_text
from raster.conformance.subjects import Subject, backend_subject, folder_subject
from raster.diff.compare import compare
from raster.diff.comparison import Comparison
from raster.errors import BackendUnavailableError, RasterError
from raster.formats.files import PathLike
from raster.scene.profile import Profile
from raster.scene.scene import SAMPLE_POSITIONS
from raster.scene.values import Array

T = TypeVar("T")

_EXACT_LEVELS = 3  # An exact case lets colours be rounded. A wrong sample changes a pixel by 25 levels or more.
_DEPTH_BITS = 16  # the least that depth buffers have
_DEFAULT = Profile()


def conform(
    backend: str | Backend | None = None,
    *,
    images: PathLike | None = None,
    unsupported: str | Iterable[str] = (),
    only: str | Iterable[str] | None = None,
) -> Conformance:
    """Run the conformance suite: probe a rasterizer's own choices, then judge its colours case by case.

    backend: "gl" unless images are given. An object stays the caller's to close.
    images: a folder with a PNG for each case that `export_cases` wrote, named after it.
    unsupported: features whose cases are skipped, besides those that the backend's own `unsupported` names.
    only: run the cases whose names hold one of these patterns. The probes are drawn in any event.
    """
    if backend is not None and images is not None:
        raise RasterError("give a backend or a folder of images, not both")
    cases, lacking = select(only), checked_features(unsupported, "unsupported")
    with contextlib.ExitStack() as stack:
        if images is None:
            subject = stack.enter_context(backend_subject("gl" if backend is None else backend))
        else:
            subject = folder_subject(images)
        return _Run(subject._replace(unsupported=subject.unsupported | lacking)).finish(cases)


class _Run:
    """The probes are drawn when it is made. `finish` judges the cases under what they showed."""

    def __init__(self, subject: Subject) -> None:
        self.subject = subject
        self.results: dict[str, CaseResult] = {}
        self.undrawn: set[str] = set()  # the cases without a picture
        self.tie_rule = self._probe(probes.TIE_RULE, probes.read_tie_rule)
        self.bits = self._probe(probes.SUBPIXEL_BITS, probes.read_subpixel_bits)
        self.profile = Profile(
            tie_rule=self.tie_rule or _DEFAULT.tie_rule,
            subpixel_bits=min(self.bits or _DEFAULT.subpixel_bits, _DEFAULT.subpixel_bits),
            depth_bits=_DEPTH_BITS,
        )

    def finish(self, cases: list[Case]) -> Conformance:
        positions, obstacle = self._probe_samples()
        for case in cases:
            if case.name in self.results:
                continue
            if obstacle and case.scene.samples > 1:
                self._record(case, SKIPPED, obstacle)
            elif (picture := self._picture(case)) is not None:
                self._judge(case, picture)
        shown = self._worth_showing(cases)
        snaps = None if self.bits is None else self.bits < probes.FINEST_BITS
        return Conformance(
            subject=self.subject.name,
            results={name: result for name, result in self.results.items() if name in shown},
            profile=self.profile,
            tie_rule=self.tie_rule,
            subpixel_bits=self.bits if snaps else None,
            snaps=snaps,
            sample_positions=positions,
        )

    def _worth_showing(self, cases: list[Case]) -> set[str]:
        """Besides the chosen cases, a probe that they lean on and that could not be drawn."""
        samples = max(case.scene.samples for case in cases)
        needed = {probe.name for probe in probes.PROBES if probe.scene.samples <= samples}
        return {case.name for case in cases} | (needed & self.undrawn)

    def _probe_samples(self) -> tuple[probes.Positions | None, str]:
        """The sample positions, and the reason why multisampled cases cannot be judged, if there is one."""
        probe = probes.SAMPLE_POSITIONS
        if self.tie_rule is None and MULTISAMPLING not in self.subject.unsupported:
            self._record(probe, SKIPPED, "the sample positions cannot be read without a tie rule")
            positions = None
        else:
            read = functools.partial(probes.read_sample_positions, tie_rule=self.profile.tie_rule)
            positions = self._probe(probe, read)
        if self.results[probe.name].status == SKIPPED:
            return None, self.results[probe.name].message
        if positions is None or positions == SAMPLE_POSITIONS[4]:
            return positions, ""
        if len(positions) == 1:
            return positions, "no multisampling: asked for four samples, it takes one"
        return positions, f"only the standard sample positions can be judged: {positions_text(SAMPLE_POSITIONS[4])}"

    def _probe(self, probe: Case, read: Callable[[Array], T]) -> T | None:
        if (picture := self._picture(probe)) is None:
            return None
        try:
            found = read(picture[::-1].mean(axis=2) / 255)
        except probes.Unreadable as error:
            self._record(probe, FAILED, str(error))
            return None
        self._record(probe, PASSED)
        return found

    def _picture(self, case: Case) -> Array | None:
        """(H, W, 3) uint8. Where there is none, the case's result says why."""
        features = features_of(case.scene)
        if lacking := [name for name in features if name in self.subject.unsupported]:
            self._record(case, SKIPPED, f"declared unsupported: {lacking[0]}")
            return None
        try:
            return self.subject.picture(case)[..., :3].copy()
        except RasterError as error:
            is_unavailable = isinstance(error, BackendUnavailableError)
            if is_unavailable and not self.results:  # It cannot even draw a square.
                raise
            self._record(case, SKIPPED if is_unavailable and features else FAILED, str(error))
            self.undrawn.add(case.name)
            return None

    def _judge(self, case: Case, picture: Array) -> None:
        threshold = _EXACT_LEVELS if case.exact else None
        # An exact case's vertices mean the same on every conforming grid, so a coarser one is not mimicked.
        profile = Profile(tie_rule=self.profile.tie_rule) if case.exact else self.profile
        comparison = compare(case.scene, image=picture, threshold=threshold, profile=profile)
        self._record(
            case, *((PASSED, "") if comparison.ok else (FAILED, _complaint(comparison))), comparison=comparison
        )

    def _record(self, case: Case, status: str, message: str = "", *, comparison: Comparison | None = None) -> None:
        self.results[case.name] = CaseResult(
            name=case.name,
            rule=case.rule,
            section=case.section,
            features=features_of(case.scene),
            status=status,
            message=message,
            comparison=comparison,
        )


def _complaint(comparison: Comparison) -> str:
    count, worst = comparison.counts["unexplained"], comparison.worst[0]
    expected, found = (tuple(worst[side]["color"][:3]) for side in ("reference", "observed"))
    text = (
        f"{count:,} wrong pixel{'s' * (count > 1)}; at ({worst['x']}, {worst['y']}): expected {expected}, found {found}"
    )
    return f"{text}; likely bug: {comparison.hint}" if comparison.hint else text
