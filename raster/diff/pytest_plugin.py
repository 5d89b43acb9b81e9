"""Fixtures for image tests. pytest loads this file on every run, so heavy modules are imported on first use."""

import contextlib
import hashlib
import os
import re
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pytest

from raster.errors import RasterError

if TYPE_CHECKING:
    from raster.diff.comparison import Comparison

_LONGEST_NAME = 100
_UPDATE_ADVICE = "If the change is meant, run pytest with --raster-update."


def pytest_addoption(parser: pytest.Parser) -> None:
    group = parser.getgroup("rastertwin")
    group.addoption("--raster-update", action="store_true", help="write the baselines anew instead of checking them")
    group.addoption(
        "--raster-failures",
        metavar="DIR",
        help="where failed image tests leave their reports (default: raster-failures)",
    )


@pytest.fixture
def assert_backends_agree(request: pytest.FixtureRequest) -> Callable[..., "Comparison"]:
    """`assert_backends_agree(scene, backend="gl", **options)` fails the test unless `raster.compare` finds them alike.

    The scene may be a file's path. The options are those of `raster.compare`, `image` among them.
    """

    def check(scene: Any, backend: Any = None, **options: Any) -> "Comparison":
        __tracebackhide__ = True
        from raster.diff.compare import compare
        from raster.formats.loading import load

        result = compare(load(scene) if isinstance(scene, str | os.PathLike) else scene, backend, **options)
        if not result.ok:
            pytest.fail(f"{result}\n{_write_report(request, result)}")
        return result

    return check


@pytest.fixture
def assert_matches_baseline(request: pytest.FixtureRequest) -> Callable[..., "Comparison"]:
    """`assert_matches_baseline(subject, name=None, **options)` compares a scene or a picture with a stored one.

    `subject` is a scene or a picture, or the path of either. The baseline is `baselines/NAME.png` beside the test's
    file. The options are those of `raster.compare`, or for a picture those of `raster.compare_images`.
    """
    own_name = _file_name(f"{request.path.stem}.{request.node.nodeid.partition('::')[2]}")

    def check(subject: Any, name: str | None = None, **options: Any) -> "Comparison":
        __tracebackhide__ = True
        from raster.diff.baselines import check_version, write_baseline
        from raster.diff.inputs import are_pictures
        from raster.formats.loading import load

        if isinstance(subject, str | os.PathLike) and not are_pictures([Path(subject)]):
            subject = load(subject)
        stem = _numbered(request, "baseline", own_name) if name is None else _checked_name(name)
        path = request.path.parent / "baselines" / f"{stem}.png"
        is_new, is_updating = not path.exists(), request.config.getoption("raster_update")
        if not is_new:
            check_version(path)
        if is_new or is_updating:
            write_baseline(subject, path)
        if is_new and not is_updating:
            pytest.fail(f"There was no baseline, so {path} was written. Look at it, and commit it if it is right.")
        return _check_baseline(request, subject, path, options)

    return check


@pytest.fixture
def assert_drawing_conforms(request: pytest.FixtureRequest, tmp_path_factory: pytest.TempPathFactory) -> Any:
    """`with assert_drawing_conforms(**options):` captures the OpenGL calls in the block, and judges what they drew.

    The options are those of `raster.compare`.
    """

    @contextlib.contextmanager
    def check(**options: Any) -> Iterator[None]:
        __tracebackhide__ = True
        from raster.capture.running import record_block
        from raster.capture.writing import OBSERVED, write_folder
        from raster.diff.compare import compare
        from raster.formats.loading import load
        from raster.scene.captured import omissions

        with record_block() as recordings:
            yield
        if not (frames := [recording for recording in recordings if recording.has_draws]):
            pytest.fail("The block drew nothing with OpenGL.")
        for recording in frames:
            path = write_folder(recording, tmp_path_factory.mktemp("capture"), request.node.name)
            if sentence := omissions(recording.scene):
                pytest.fail(f"No verdict is given, since {sentence}.\nThe capture: {path}")
            if not (result := compare(load(path), image=path.with_name(OBSERVED), **options)).ok:
                pytest.fail(f"{result}\n{_write_report(request, result)}\nThe capture: {path}")

    return check


def _check_baseline(request: pytest.FixtureRequest, subject: Any, path: Path, options: Any) -> "Comparison":
    __tracebackhide__ = True
    from raster.diff.compare import compare, compare_images
    from raster.scene.scene import Scene

    is_scene = isinstance(subject, Scene)
    try:
        result = compare(subject, image=path, **options) if is_scene else compare_images(path, subject, **options)
    except RasterError as error:
        if str(path) not in str(error):
            raise
        message = str(error)  # The baseline is damaged, or has another size.
    else:
        if result.ok:
            return result
        roles = "the reference is today's render" if is_scene else "the reference is the baseline"
        message = f"The picture does not match {path} (below, {roles}).\n{result}\n{_write_report(request, result)}"
    pytest.fail(f"{message}\n{_UPDATE_ADVICE}")


def _write_report(request: pytest.FixtureRequest, result: "Comparison") -> str:
    """Write the report into the test's own folder, and say where."""
    config = request.config
    chosen = config.getoption("raster_failures")
    root = config.invocation_params.dir / chosen if chosen else config.rootpath / "raster-failures"
    file, _, test = request.node.nodeid.partition("::")
    folder = root / _numbered(request, "report", _file_name(f"{file.removesuffix('.py').replace('/', '.')}.{test}"))
    try:
        return f"The pictures and their report: {result.save_report(folder, name=request.node.name)}"
    except RasterError as error:
        return f"The pictures could not be left: {error}"


def _numbered(request: pytest.FixtureRequest, kind: str, name: str) -> str:
    """A test's first baseline or report gets the name itself, and later ones get a number appended."""
    uses = request.getfixturevalue("_raster_uses")
    uses[kind] += 1
    return name if uses[kind] == 1 else f"{name}.{uses[kind]}"


@pytest.fixture
def _raster_uses() -> Counter[str]:
    return Counter()


def _file_name(test: str) -> str:
    """A test's id as a file name on any system. If characters had to be replaced, a hash keeps it unique."""
    readable = re.sub(r"\[(.*)\]$", r"-\1", test.replace("::", "."))
    safe = re.sub(r"[^A-Za-z0-9_.-]+", "_", readable)[:_LONGEST_NAME].lstrip(".")
    return safe if safe == readable else f"{safe}-{hashlib.sha256(test.encode(errors='replace')).hexdigest()[:8]}"


def _checked_name(name: object) -> str:
    if not isinstance(name, str) or not re.fullmatch(r"\w[\w .+-]*(/\w[\w .+-]*)*", name):
        raise RasterError(f"a baseline's name must be like 'bunny' or 'meshes/bunny', not {name!r}")
    return name.removesuffix(".png")
