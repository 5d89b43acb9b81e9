"""The files that a mesh file names, found however their paths were written, and only ever on this machine."""

import os
import re
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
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
_DECODERS = 4  # threads; each may hold a second copy of its image
# Bytes that are not UTF-8 were read as Windows-1252, but the name on disk may come from any of these.
_CODE_PAGES = ("cp1251", "cp1250", "cp932", "gbk", "cp949", "big5", "mac-roman", "cp850")

Listings = dict[Path, dict[str, str]]  # the entries of folders, by their case-folded names
Encoded = tuple[bytes | memoryview, str]  # the bytes of an image file, and its name in messages


def is_url(name: str) -> bool:
    return _URL.match(name) is not None


def find_file(name: str, *folders: Path, listings: Listings | None = None) -> Path | None:
    """The file that `name` means, seen from the first of the folders that has it.

    Backslashes, quotes, the wrong letter case and percent escapes do no harm. A path from the author's machine is
    tried with ever fewer of its leading folders. `listings` lets many searches share the work of listing a folder.
    """
    found = _search(name, folders, {} if listings is None else listings)
    note_search(name, folders, found)
    return found


def _search(name: str, folders: tuple[Path, ...], listings: Listings) -> Path | None:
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
                if found := _follow(folder, route, listings):
                    return found
    return None


def _spellings(name: str) -> Iterator[str]:
    name = name.strip().strip('"').replace("\\", "/").removeprefix("file://")
    yield from dict.fromkeys((name, unquote(name)))
    if not name.isascii():
        stored = name.encode("cp1252", "ignore")
        yield from (stored.decode(page, "ignore").replace("\0", "") for page in _CODE_PAGES)
        yield os.fsdecode(stored)


def _follow(folder: Path, route: list[str], listings: Listings) -> Path | None:
    for part in route:
        if not os.path.exists(folder / part):
            try:
                if folder not in listings:
                    listings[folder] = {case_folded(entry): entry for entry in sorted(os.listdir(folder), reverse=True)}
                part = listings[folder][case_folded(part)]
            except (OSError, ValueError, KeyError):
                return None
        folder = folder / part
    return folder if os.path.isfile(folder) else None


class Images:
    """The images that one mesh file uses, each decoded once. One that is missing or broken is a warning."""

    def __init__(self, model: Path) -> None:
        self._model = model
        self._by_name: dict[tuple[str, Path | None], Array | None] = {}
        self._listings: Listings = {}

    def find(self, name: str, *folders: Path) -> Path | None:
        return find_file(name, *folders, listings=self._listings)

    def named(self, name: str, folder: Path | None = None) -> Array | None:
        """RGBA uint8, from `folder` or else from beside the mesh file."""
        if (name, folder) not in self._by_name:
            file = self.read(name, folder)
            self._by_name[name, folder] = None if file is None else self.decoded(*file)
        return self._by_name[name, folder]

    def read(self, name: str, folder: Path | None = None) -> Encoded | None:
        path = self.find(name, folder or self._model.parent, self._model.parent)
        if path is None:
            reason = "is on the network, which is never used" if is_url(name) else "was not found"
            warn(self._model, f"the texture {quoted(name)} {reason}")
            return None
        try:
            return read_bytes(path), str(path)
        except RasterError as error:
            warn(self._model, f"a texture is left out: {error}")
            return None

    def decoded(self, data: bytes | memoryview, name: str) -> Array | None:
        return self._checked(lambda: decode_image(data, name))

    def all_decoded(self, files: Sequence[Encoded]) -> list[Array | None]:
        """Several at a time: the decoders release the interpreter's lock. Warnings keep the files' order."""
        if len(files) < 2:
            return [self.decoded(*file) for file in files]
        pool = ThreadPoolExecutor(_DECODERS)
        try:
            return [self._checked(job.result) for job in [pool.submit(decode_image, *file) for file in files]]
        finally:
            pool.shutdown(cancel_futures=True)

    def _checked(self, decode: Callable[[], Array]) -> Array | None:
        try:
            image = decode()
        except ImageMemoryError:
            raise
        except RasterError as error:
            warn(self._model, f"a texture is left out: {error}")
            return None
        image.flags.writeable = False  # A texture shares a read-only array instead of copying it.
        return image
