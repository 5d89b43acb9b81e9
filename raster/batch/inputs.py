"""The inputs of a batch: found in folders and lists, and each given a name that no other has."""

import os
import sys
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from raster.errors import RasterError, RasterWarning
from raster.formats.files import case_folded, read_bytes
from raster.formats.loading import INPUT_EXTENSIONS

LIST_EXTENSIONS = (".txt", ".lst")
# What lies beside models without being one. Any other file that cannot be read is reported.
_COMPANIONS = (
    "mtl bin png jpg jpeg bmp gif ppm pgm tif tiff webp avif qoi dds psd tga ktx ktx2 hdr exr svg mp4 npz npy "
    "txt lst md rst pdf html json yaml yml xml csv log ini cfg db url py sh bat glsl vert frag"
)
_MOST_KINDS = 20
_LONGEST_NAME = 200  # bytes; file systems allow 255, and a view's number, output and extension come after it


class Input(NamedTuple):
    source: str  # as the user would write it
    path: Path  # absolute, for a worker with another current folder
    name: str  # how its files' names begin, from the output folder, with forward slashes


def find_inputs(arguments: Iterable[Path], output: Path) -> list[Input]:
    """Each file once, in the order given, and within a folder in the order of names."""
    found: dict[str, tuple[Path, int]] = {}  # each file, and how many parts of its path go into its name
    skipped: Counter[str] = Counter()
    for entry in (entry for argument in arguments for entry in _entries(argument)):
        is_folder = os.path.isdir(entry)
        files = list(_walk(entry, {os.path.realpath(output)}, skipped)) if is_folder else [entry]
        if not files:
            warnings.warn(f"{entry}: the folder holds no scene or mesh files", RasterWarning, stacklevel=2)
        for file in files:
            found.setdefault(os.path.abspath(file), (file, len(file.relative_to(entry).parts) or 1))
    if total := skipped.total():
        kinds = ", ".join(f"{count:,} {extension}" for extension, count in skipped.most_common(_MOST_KINDS))
        kinds += ", and others" if len(skipped) > _MOST_KINDS else ""
        files_of = (
            "1 file of a kind that cannot be read is"
            if total == 1
            else f"{total:,} files of kinds that cannot be read are"
        )
        warnings.warn(f"{files_of} skipped: {kinds}", RasterWarning, stacklevel=2)
    if not found:
        raise RasterError(f"there is nothing to render; inputs end in {', '.join(INPUT_EXTENSIONS)}")
    names = _distinct_names({Path(place).parts[1:]: depth for place, (_, depth) in found.items()})
    return [Input(str(file), file.absolute(), name) for (file, _), name in zip(found.values(), names, strict=True)]


def _entries(argument: Path) -> list[Path]:
    """The paths in a list, or else the argument itself."""
    if str(argument) == "-":
        data = sys.stdin.buffer.read()
    elif argument.suffix.lower() in LIST_EXTENSIONS and not os.path.isdir(argument):
        data = read_bytes(argument)
    else:
        return [argument]
    is_wide = data.startswith((b"\xff\xfe", b"\xfe\xff"))
    text = data.decode("utf-16", "replace") if is_wide else os.fsdecode(data).removeprefix("\ufeff")
    if "\0" in text:
        raise RasterError(f"{argument}: a list must be text with one path on each line")
    lines = [line.strip().strip('"') for line in text.split("\n")]
    paths = [Path(line) for line in lines if line and not line.startswith("#")]
    return [beside if os.path.lexists(beside := argument.parent / path) else path for path in paths]


def _walk(folder: Path, visited: set[str], skipped: Counter[str]) -> Iterator[Path]:
    """Hidden files are ignored, and `skipped` counts unknown kinds. Links are followed, but to no folder twice."""
    visited.add(os.path.realpath(folder))
    try:
        names = sorted(name for name in os.listdir(folder) if not name.startswith("."))
    except OSError:
        yield folder  # It is reported like a file that cannot be read.
        return
    for path in (folder / name for name in names):
        if not os.path.isdir(path):
            if (extension := path.suffix.lower()) in INPUT_EXTENSIONS:
                yield path
            elif extension and extension[1:] not in _COMPANIONS.split():
                skipped[extension] += 1
        elif os.path.realpath(path) not in visited:
            yield from _walk(path, visited, skipped)


def _distinct_names(depths: dict[tuple[str, ...], int]) -> list[str]:
    """The last parts of each path. Equal names are extended by more folders, and failing that by a number."""
    while True:
        names = {parts: "/".join(map(_shortened, parts[-depth:])) for parts, depth in depths.items()}
        uses = Counter(names.values())
        alike = [parts for parts, name in names.items() if uses[name] > 1 and depths[parts] < len(parts)]
        if not alike:
            break
        depths = depths | {parts: depths[parts] + 1 for parts in alike}
    taken: set[str] = set()
    distinct = []
    for name in names.values():
        candidate, number = name, 1
        while case_folded(candidate) in taken:
            number += 1
            candidate = f"{name}~{number}"
        taken.add(case_folded(candidate))
        distinct.append(candidate)
    return distinct


def _shortened(part: str) -> str:
    stored = os.fsencode(part)
    return part if len(stored) <= _LONGEST_NAME else stored[:_LONGEST_NAME].decode(errors="ignore")
