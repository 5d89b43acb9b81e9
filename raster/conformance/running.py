"""Probing a rasterizer, and judging its picture of each case."""

import contextlib
import dataclasses
import functools
import math
import os
import sys
import traceback
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple, TypeVar

from raster.backends import BUILT_IN, Backend, checked_render, close_backend, driver_of, name_of, notes_of, open_backend
from raster.conformance import probes
from raster.conformance.case import Case
from raster.conformance.cases import NOT_IN_OLDER_EXPORTS, select
from raster.conformance.features import MULTISAMPLING, OPT_IN, checked_features, features_of
from raster.conformance.results import FAILED, PASSED, SKIPPED, CaseResult, Conformance
from raster.conformance.root_causes import FILL_RULE, is_about_ties, with_root_causes
from raster.diff.compare import compare, compare_images
from raster.diff.comparison import Comparison
from raster.diff.observed import read_picture
from raster.errors import BackendUnavailableError, RasterError
from raster.formats.files import PathLike, as_path
from raster.scene.profile import MIP_SCALES, STANDARD_SAMPLES, Y_DOWN_SAMPLES, Profile, choice_of
from raster.scene.values import Array

T = TypeVar("T")

_DEPTH_BITS = 16  # the least that depth buffers have
_DEFAULT = Profile()
_MIP_CASES = ("texture-mip-levels", "texture-mip-slant")


class Drawn(NamedTuple):
    color: Array  # (H, W, 4) uint8 of the case's size
    driver: str | None
    notes: tuple[str, ...] = ()


class Rasterizer(NamedTuple):
    """The rasterizer under test: a backend, or a folder of pictures that another program drew."""

    name: str
    unsupported: set[str]
    supported: set[str]
    draw: Callable[[Case], Drawn]  # It raises if there is no picture.


class _NotExported(RasterError):
    """A folder lacks a picture that its renderer may never have been asked for."""


def conform(
    backend: str | Backend | None = None,
    *,
    images: PathLike | None = None,
    unsupported: str | Iterable[str] = (),
    only: str | Iterable[str] | None = None,
    supported: str | Iterable[str] = (),
    tie_rule: str | None = None,
) -> Conformance:
    """Run the conformance suite: probe a rasterizer's own choices, then judge its colours case by case.

    backend: "gl" unless images are given. The caller closes an object that it passes.
    images: a folder with a PNG for each case that `export_cases` wrote, named after it.
    unsupported: features whose cases are skipped, besides those that the backend's own `unsupported` names.
    only: run the cases whose names hold one of these patterns. The probes are drawn in any event.
    supported: opt-in features whose cases may fail, besides those that the backend's own `supported` names.
    tie_rule: the fill rule that the rasterizer is meant to have, such as "top-left". By default any one will do.
    """
    if backend is not None and images is not None:
        raise RasterError("give a backend or a folder of images, not both")
    cases, lacking = select(only), checked_features(unsupported, "unsupported")
    having, wanted = checked_features(supported, "supported"), tie_rule and Profile(tie_rule=tie_rule).tie_rule
    with contextlib.ExitStack() as stack:
        if images is None:
            rasterizer = stack.enter_context(_from_backend("gl" if backend is None else backend))
        else:
            rasterizer = _from_folder(images)
        declared = rasterizer._replace(
            unsupported=rasterizer.unsupported | lacking, supported=rasterizer.supported | having
        )
        return _Run(declared, wanted).finish(cases)


def run_cases(backend: str, cases: list[Case]) -> Conformance:
    """These cases, none of which is multisampled, whatever features the backend declares."""
    with _from_backend(backend) as rasterizer:
        return _Run(rasterizer._replace(unsupported={MULTISAMPLING}, supported=set(OPT_IN)), None).finish(cases)


class _Run:
    """The constructor draws the probes, and `finish` judges the cases under the probed profile."""

    def __init__(self, rasterizer: Rasterizer, wanted_rule: str | None) -> None:
        self.rasterizer = rasterizer
        self.results: dict[str, CaseResult] = {}
        self.undrawn: set[str] = set()  # the cases without a picture
        self.drawn: dict[str, Drawn] = {}
        self.tie_rule = self._probe(probes.TIE_RULE, probes.read_tie_rule)
        if wanted_rule and self.tie_rule not in (None, wanted_rule):
            self._record(probes.TIE_RULE, FAILED, f"the edges drawn are {self.tie_rule}, not {wanted_rule}")
        self.bits = self._probe(probes.SUBPIXEL_BITS, probes.read_subpixel_bits)
        self.profile = Profile(
            tie_rule=wanted_rule or self.tie_rule or _DEFAULT.tie_rule,
            subpixel_bits=min(self.bits or _DEFAULT.subpixel_bits, _DEFAULT.subpixel_bits),
            depth_bits=_DEPTH_BITS,
        )

    def finish(self, cases: list[Case]) -> Conformance:
        positions, skip_reason = self._probe_samples()
        if positions and not skip_reason:
            ordered = Y_DOWN_SAMPLES if set(positions) == set(Y_DOWN_SAMPLES) else positions  # with sample 0 first
            self.profile = dataclasses.replace(self.profile, sample_positions=ordered)
        for case in cases:
            if case.name in self.results:
                continue
            if skip_reason and case.scene.samples > 1:
                self._record(case, SKIPPED, skip_reason)
            elif (picture := self._picture(case)) is not None:
                self._judge(case, picture)
        shown = self._reported(cases)
        snaps = None if self.bits is None else self.bits < probes.FINEST_BITS
        return Conformance(
            subject=self.rasterizer.name,
            driver=next((each.driver for each in self.drawn.values() if each.driver), None),
            results=with_root_causes({name: result for name, result in self.results.items() if name in shown}),
            profile=self.profile,
            tie_rule=self.tie_rule,
            subpixel_bits=self.bits if snaps else None,
            snaps=snaps,
            sample_positions=positions,
        )

    def _reported(self, cases: list[Case]) -> set[str]:
        """The names to report: the chosen cases, and any probe that they depend on and that could not be drawn."""
        samples = max(case.scene.samples for case in cases)
        needed = {probe.name for probe in probes.PROBES if probe.scene.samples <= samples}
        return {case.name for case in cases} | (needed & self.undrawn)

    def _probe_samples(self) -> tuple[probes.Positions | None, str]:
        """The sample positions, and the reason why multisampled cases cannot be judged, if there is one."""
        probe = probes.SAMPLE_POSITIONS
        if self.tie_rule is None and MULTISAMPLING not in self.rasterizer.unsupported:
            self._record(probe, SKIPPED, "the sample positions cannot be read without a fill rule")
            positions = None
        else:
            read = functools.partial(probes.read_sample_positions, tie_rule=self.tie_rule or _DEFAULT.tie_rule)
            positions = self._probe(probe, read)
        if self.results[probe.name].status == SKIPPED:
            return None, self.results[probe.name].message
        if positions is None or len(positions) == len(STANDARD_SAMPLES):
            return positions, ""
        if len(positions) == 1:
            return positions, "no multisampling: asked for four samples, it takes one"
        return positions, f"asked for four samples, it takes {len(positions)}, which cannot be judged"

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
        if lacking := [name for name in features if name in self.rasterizer.unsupported]:
            self._record(case, SKIPPED, f"declared unsupported: {lacking[0]}")
            return None
        try:
            self.drawn[case.name] = drawn = self.rasterizer.draw(case)
            return drawn.color[..., :3].copy()
        except RasterError as error:
            is_unavailable = isinstance(error, BackendUnavailableError | _NotExported)
            if is_unavailable and not self.results:  # It cannot even draw a square.
                raise
            self._record(case, SKIPPED if is_unavailable and features else FAILED, str(error))
            self.undrawn.add(case.name)
            return None

    def _judge(self, case: Case, picture: Array) -> None:
        if case.expected:
            comparison = compare_images(case.expected(self.profile.tie_rule), picture, threshold=case.levels)
        else:
            if "mipmaps" in features_of(case.scene) and self.profile.mip_scale is None:
                self.profile = dataclasses.replace(self.profile, mip_scale=self._mip_scale())
            comparison = compare(case.scene, image=picture, profile=self.profile)
            if comparison.ok and comparison.profile and comparison.profile.line_shape == "rectangle":
                self.profile = dataclasses.replace(self.profile, line_shape="rectangle")
        drawn = self.drawn[case.name]
        comparison = dataclasses.replace(comparison, driver=drawn.driver, notes=drawn.notes)
        self._record(case, PASSED if comparison.ok else FAILED, comparison=comparison)

    def _mip_scale(self) -> str:
        """The one that suits both cases about it best. Either alone would let a bias pass for another scale."""
        try:
            pictures = [(case, self.rasterizer.draw(case).color[..., :3]) for case in select(_MIP_CASES)]
        except RasterError:
            return MIP_SCALES[0]

        def error(scale: str) -> float:
            profile = dataclasses.replace(self.profile, mip_scale=scale)
            results = [compare(case.scene, image=picture, profile=profile) for case, picture in pictures]
            return round(sum(result.rmse for result in results)) if all(results) else math.inf

        return MIP_SCALES[0] if error(MIP_SCALES[0]) <= 2 else min(MIP_SCALES, key=error)

    def _record(self, case: Case, status: str, message: str = "", *, comparison: Comparison | None = None) -> None:
        features, notes = features_of(case.scene), self.drawn[case.name].notes if case.name in self.drawn else ()
        result = CaseResult(
            name=case.name, rule=case.rule, section=case.section, features=features, status=status, message=message,
            comparison=comparison, notes=notes,
        )  # fmt: skip
        if status == FAILED:
            if undeclared := [name for name in features if name in OPT_IN and name not in self.rasterizer.supported]:
                fault = "no picture" if comparison is None else "a wrong picture"
                message = f"{fault}, but not declared supported: {undeclared[-1]}"
                result = dataclasses.replace(result, status=SKIPPED, message=message)
            else:
                result = self._explained(case, result)
        self.results[case.name] = result

    def _explained(self, case: Case, result: CaseResult) -> CaseResult:
        """A failure with its message. If the fill rule accounts for it, no other bug is suggested."""
        comparison = result.comparison
        if is_about_ties(
            case, result, STANDARD_SAMPLES if comparison is None else choice_of(self.profile, "sample_positions")
        ):
            if comparison is not None:
                comparison = dataclasses.replace(comparison, likely_bug=None, hint=None)
            result = dataclasses.replace(result, root_cause=FILL_RULE, comparison=comparison)
        return result if comparison is None else dataclasses.replace(result, message=_failure_message(comparison))


def _failure_message(comparison: Comparison) -> str:
    count, worst = comparison.counts["unexplained"], comparison.worst[0]
    expected, found = (tuple(worst[side]["color"][:3]) for side in ("reference", "observed"))
    place = f"({worst['x']}, {worst['y']})"
    text = f"{count:,} wrong pixel{'s' * (count > 1)}; at {place}: expected {expected}, found {found}"
    return f"{text}; likely bug: {comparison.hint}" if comparison.hint else text


@contextlib.contextmanager
def _from_backend(backend: str | Backend) -> Iterator[Rasterizer]:
    opened, name = open_backend(backend), name_of(backend)

    def draw(case: Case) -> Drawn:
        try:
            color = checked_render(opened, case.scene, ("color",)).color
        except RasterError:
            raise
        except Exception as error:  # A backend under test may fail in any way.
            raise RasterError(_described(error)) from error
        if color is None:
            raise RasterError(f"{name}.render gave no color")
        return Drawn(color, driver_of(opened), notes_of(opened))

    try:
        lacking, having = (
            checked_features(getattr(opened, key, ()), f"{name}.{key}") for key in ("unsupported", "supported")
        )
        yield Rasterizer(name, lacking, set(OPT_IN) if name in BUILT_IN else having, draw)
    finally:
        if isinstance(backend, str):
            close_backend(opened)


def _from_folder(images: PathLike) -> Rasterizer:
    folder = as_path(images)
    if not folder.is_dir():
        raise RasterError(f"{folder}: {'not a folder' if folder.exists() else 'no such folder'}")
    names = [f"{case.name}.png" for case in select(None)]
    if not any((folder / name).exists() for name in names):
        raise RasterError(f"{folder}: no picture here is named after a case, such as {names[0]}")

    def draw(case: Case) -> Drawn:
        path = folder / f"{case.name}.png"
        if case.name in NOT_IN_OLDER_EXPORTS and not path.exists():
            raise _NotExported("no picture, as after an older export; export the cases again")
        observed = read_picture(path)
        observed.check_size(case.scene.size, "the case")
        return Drawn(observed.color, observed.driver)

    return Rasterizer(str(folder), set(), set(), draw)


def _described(error: Exception) -> str:
    """The error on one line, with the last place that it passed outside NumPy and this package, if there is one."""
    places, libraries = traceback.extract_tb(error.__traceback__), ("raster", "numpy")
    folders = tuple(os.path.dirname(sys.modules[name].__file__ or "") + os.sep for name in libraries)
    place = ([each for each in places if not each.filename.startswith(folders)] or places)[-1]
    text = " ".join(str(error).split())
    return f"{type(error).__name__}{': ' * bool(text)}{text} ({os.path.basename(place.filename)}:{place.lineno})"
