"""Where the pictures come from: a backend, or a folder that some other program filled."""

import contextlib
import os
from collections.abc import Callable, Iterator
from typing import NamedTuple

from raster.backends import Backend, checked_render, close_backend, name_of, open_backend
from raster.conformance.case import Case
from raster.conformance.cases import select
from raster.conformance.features import checked_features
from raster.diff.observed import read_picture
from raster.errors import RasterError
from raster.formats.files import PathLike, as_path
from raster.scene.values import Array


class Subject(NamedTuple):
    name: str
    unsupported: set[str]
    picture: Callable[[Case], Array]  # (H, W, 4) uint8 of the case's size; it raises if there is none


@contextlib.contextmanager
def backend_subject(backend: str | Backend) -> Iterator[Subject]:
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
        yield Subject(name, checked_features(getattr(opened, "unsupported", ()), f"{name}.unsupported"), picture)
    finally:
        if isinstance(backend, str):
            close_backend(opened)


def folder_subject(images: PathLike) -> Subject:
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

    return Subject(str(folder), set(), picture)


def _described(error: Exception) -> str:
    """The error on one line, with the place where it was raised."""
    import traceback

    place = traceback.extract_tb(error.__traceback__)[-1]
    text = " ".join(str(error).split())
    return f"{type(error).__name__}{': ' * bool(text)}{text} ({os.path.basename(place.filename)}:{place.lineno})"
