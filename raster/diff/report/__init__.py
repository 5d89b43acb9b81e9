"""A report's folder: the pictures of each comparison, and one self-contained page."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path, PurePath

from raster.diff.report.page import page
from raster.diff.report.pictures import difference_picture
from raster.diff.result import Result
from raster.errors import RasterError
from raster.formats.files import PathLike, as_path, atomic_write, make_folder
from raster.formats.image.images import write_image

PAGE_NAME = "index.html"
_LONGEST_STEM = 50  # characters, of up to four bytes each


def prepare_folder(folder: PathLike) -> Path:
    """Make the folder, and return the path of its page."""
    folder = as_path(folder)
    make_folder(folder)
    return folder / PAGE_NAME


def write_report(
    outcomes: Sequence[tuple[str, Result | RasterError]],
    folder: PathLike,
    *,
    preface: Sequence[str] = (),
    captions: Mapping[str, Sequence[str]] | None = None,
) -> Path:
    """Write three pictures for each comparison, and one page for all. Returns the page's path.

    preface: lines for the top of the page. captions: lines for each outcome, by its name.
    """
    path = prepare_folder(folder)
    for stem, (_, result) in zip(_stems(name for name, _ in outcomes), outcomes, strict=True):
        if isinstance(result, Result):
            write_image(result.reference, path.with_name(f"{stem}.reference.png"))
            write_image(result.observed, path.with_name(f"{stem}.observed.png"))
            write_image(difference_picture(result), path.with_name(f"{stem}.difference.png"))
    with atomic_write(path) as file:
        file.write(page(outcomes, preface, captions or {}).encode(errors="backslashreplace"))
    return path


def _stems(names: Iterable[str]) -> Iterator[str]:
    """A safe file name for each, and no two alike even where case is ignored."""
    taken = set()
    for name in names:
        stem = base = re.sub(r"[^\w.-]+", "_", PurePath(name).stem)[:_LONGEST_STEM].lstrip(".-") or "comparison"
        number = 1
        while stem.casefold() in taken:
            number += 1
            stem = f"{base}-{number}"
        taken.add(stem.casefold())
        yield stem
