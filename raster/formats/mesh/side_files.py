"""The files that a mesh file names, found however their paths were written, and only ever on this machine."""

import os
import re
from collections.abc import Iterator
from pathlib import Path
from urllib.parse import unquote

from raster.errors import RasterError
from raster.formats.dependencies import note_search
from raster.formats.files import case_folded, read_bytes
from raster.formats.image.decoding import ImageMemoryError, decode_image
from raster.formats.parsing.errors import quoted, warn
from raster.scene.values import Array

_URL = re.compile(r"(?!file:)[a-z][a-z0-9+.-]+://", re.IGNORECASE)
_USUAL_FOLDERS = ("textures", "texture", "images", "maps", "materials")
_LONGEST_PATH = 4096
# Bytes that are not UTF-8 were read as Windows-1252, but the name on disk may come from any of these.
_CODE_PAGES = ("cp1251", "cp1250", "cp932", "gbk", "cp949", "big5", "mac-roman", "cp850")


def is_url(name: str) -> bool:
    return _URL.match(name) is not None


def find_file(name: str, *folders: Path) -> Path | None:
    """The file that `name` means, seen from the first of the folders that has it.

    Backslashes, quotes, the wrong letter case and percent escapes do no harm. A path from the author's machine is
    tried with ever fewer of its leading folders.
    """
    found = _search(name, folders)
    note_search(name, folders, found)
    return found


def _search(name: str, folders: tuple[Path, ...]) -> Path | None:
    if is_url(name) or "\0" in name or len(name) > _LONGEST_PATH:
        return None
    for spelling in _spellings(name):
        parts = [part for part in spelling.split("/") if part not in ("", ".")]
        if not parts:
            continue
        # Two leading slashes would name another machine.
        if os.path.isabs(spelling) and not spelling.startswith("//") and os.path.isfile(spelling):
            return Path(spelling)
        routes = [parts[start:] for start in range(len(parts))] + [[usual, parts[-1]] for usual in _USUAL_FOLDERS]
        for route in routes:
            for folder in folders:
                if found := _follow(folder, route):
                    return found
    return None


def _spellings(name: str) -> Iterator[str]:
    name = name.strip().strip('"').replace("\\", "/").removeprefix("file://")
    yield from dict.fromkeys((name, unquote(name)))
    if not name.isascii():
        stored = name.encode("cp1252", "ignore")
        yield from (stored.decode(page, "ignore").replace("\0", "") for page in _CODE_PAGES)
        yield os.fsdecode(stored)


def _follow(folder: Path, route: list[str]) -> Path | None:
    for part in route:
        if not os.path.exists(folder / part):
            try:
                part = min(entry for entry in os.listdir(folder) if case_folded(entry) == case_folded(part))
            except (OSError, ValueError):
                return None
        folder = folder / part
    return folder if os.path.isfile(folder) else None


class Images:
    """The images that one mesh file uses, each decoded once. One that is missing or broken is a warning."""

    def __init__(self, model: Path) -> None:
        self._model = model
        self._by_name: dict[tuple[str, Path | None], Array | None] = {}

    def named(self, name: str, folder: Path | None = None) -> Array | None:
        """RGBA uint8, from `folder` or else from beside the mesh file."""
        if (name, folder) not in self._by_name:
            self._by_name[name, folder] = self._load(name, folder or self._model.parent)
        return self._by_name[name, folder]

    def decoded(self, data: bytes | memoryview, name: str) -> Array | None:
        try:
            image = decode_image(data, name)
        except ImageMemoryError:
            raise
        except RasterError as error:
            warn(self._model, f"a texture is left out: {error}")
            return None
        image.flags.writeable = False  # A texture shares a read-only array instead of copying it.
        return image

    def _load(self, name: str, folder: Path) -> Array | None:
        path = find_file(name, folder, self._model.parent)
        if path is None:
            reason = "is on the network, which is never used" if is_url(name) else "was not found"
            warn(self._model, f"the texture {quoted(name)} {reason}")
            return None
        try:
            data = read_bytes(path)
        except RasterError as error:
            warn(self._model, f"a texture is left out: {error}")
            return None
        return self.decoded(data, str(path))
