"""Probing a rasterizer, and judging its picture of each case."""

import contextlib
import functools
import os
import traceback
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple, TypeVar

from raster.backends import Backend, checked_render, close_backend, name_of, open_backend
from raster.conformance import probes
from raster.conformance.case import Case
from raster.conformance.cases import select
from raster.conformance.features import MULTISAMPLING, checked_features, features_of
from raster.conformance.results import FAILED, PASSED, SKIPPED, CaseResult, Conformance, positions_text
from raster.diff.compare import compare
from raster.diff.comparison import Comparison
from raster.diff.observed import read_picture
from raster.errors import BackendUnavailableError, RasterError
from raster.formats.files import PathLike, as_path
from raster.scene.profile import Profile
from raster.scene.scene import SAMPLE_POSITIONS
from raster.scene.values import Array

T = TypeVar("T")

_EXACT_LEVELS = 3  # An exact case lets colours be rounded. A wrong sample changes a pixel by 25 levels or more.
_DEPTH_BITS = 16  # the least that depth buffers have
_DEFAULT = Profile()


class Rasterizer(NamedTuple):
    """The rasterizer under test: a backend, or a folder of pictures that another program drew."""

    name: str
    unsupported: set[str]
    picture: Callable[[Case], Array]  # (H, W, 4) uint8 of the case's size; it raises if there is none


def conform(
    backend: str | Backend | None = None,
    *,
    images: PathLike | None = None,
    unsupported: str | Iterable[str] = (),
    only: str | Iterable[str] | None = None,
) -> Conformance:
    """Run the conformance suite: probe a rasterizer's own choices, then judge its colours case by case.

    backend: "gl" unless images are given. The caller closes an object that it passes.
    images: a folder with a PNG for each case that `export_cases` wrote, named after it.
    unsupported: features whose cases are skipped, besides those that the backend's own `unsupported` names.
    only: run the cases whose names hold one of these patterns. The probes are drawn in any event.
    """
    if backend is not None and images is not None:
        raise RasterError("give a backend or a folder of images, not both")
    cases, lacking = select(only), checked_features(unsupported, "unsupported")
    with contextlib.ExitStack() as stack:
        if images is None:
            rasterizer = stack.enter_context(_from_backend("gl" if backend is None else backend))
        else:
            rasterizer = _from_folder(images)
        return _Run(rasterizer._replace(unsupported=rasterizer.unsupported | lacking)).finish(cases)


class _Run:
    """The constructor draws the probes, and `finish` judges the cases under the probed profile."""

    def __init__(self, rasterizer: Rasterizer) -> None:
        self.rasterizer = rasterizer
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
        positions, skip_reason = self._probe_samples()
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
            results={name: result for name, result in self.results.items() if name in shown},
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
        if lacking := [name for name in features if name in self.rasterizer.unsupported]:
            self._record(case, SKIPPED, f"declared unsupported: {lacking[0]}")
            return None
        try:
            return self.rasterizer.picture(case)[..., :3].copy()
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
        status, message = (PASSED, "") if comparison.ok else (FAILED, _failure_message(comparison))
        self._record(case, status, message, comparison=comparison)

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


def _failure_message(comparison: Comparison) -> str:
    count, worst = comparison.counts["unexplained"], comparison.worst[0]
    expected, found = (tuple(worst[side]["color"][:3]) for side in ("reference", "observed"))
    place = f"({worst['x']}, {worst['y']})"
    text = f"{count:,} wrong pixel{'s' * (count > 1)}; at {place}: expected {expected}, found {found}"
    return f"{text}; likely bug: {comparison.hint}" if comparison.hint else text


@contextlib.contextmanager
def _from_backend(backend: str | Backend) -> Iterator[Rasterizer]:
    opened, name = open_backend(backend), name_of(backend)

    def picture(case: Case) -> Array:
        try:
            color = checked_render(opened, case.scene, ("color",)).color
        except RasterError:
            raise
        except Exception as error:  # A backend under test may fail in any way.
            raise RasterError(_described(error)) from error
        if color is None:
            raise RasterError(f"{name}.render gave no color")
        return color

    try:
        yield Rasterizer(name, checked_features(getattr(opened, "unsupported", ()), f"{name}.unsupported"), picture)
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

    def picture(case: Case) -> Array:
        observed = read_picture(folder / f"{case.name}.png")
        observed.check_size(case.scene.size, "the case")
        return observed.color

    return Rasterizer(str(folder), set(), picture)


def _described(error: Exception) -> str:
    """The error on one line, with the place where it was raised."""
    place = traceback.extract_tb(error.__traceback__)[-1]
    text = " ".join(str(error).split())
    return f"{type(error).__name__}{': ' * bool(text)}{text} ({os.path.basename(place.filename)}:{place.lineno})"
