"""Reading and writing whole files, with clear errors, and without ever leaving half a file behind."""

import contextlib
import os
import re
import stat
import unicodedata
from collections.abc import Iterator
from contextvars import ContextVar
from pathlib import Path
from typing import BinaryIO

from raster.errors import RasterError
from raster.formats.dependencies import note_read

PathLike = str | os.PathLike[str]
TEMPORARY = re.compile(r"\..{1,40}\.[0-9a-f]{12}\.tmp", re.DOTALL)  # what a killed `atomic_write` leaves behind
_INVALID_NAME = 123  # Windows' error for a name with * or ? in it
_in_memory: ContextVar[tuple[Path, bytes] | None] = ContextVar("in_memory", default=None)


def as_path(path: object) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise RasterError(f"a path must be text or a Path, not {type(path).__name__}")
    if "\0" in str(path):
        raise RasterError(f"a path cannot hold a null character: {str(path)!r}")
    return Path(path)


@contextlib.contextmanager
def in_memory(path: Path, data: bytes) -> Iterator[None]:
    """Within the block, this thread reads `path` as `data`, whether or not there is such a file."""
    token = _in_memory.set((path, data))
    try:
        yield
    finally:
        _in_memory.reset(token)


def is_in_memory(path: Path) -> bool:
    return (held := _in_memory.get()) is not None and held[0] == path


def read_bytes(path: PathLike) -> bytes:
    """The contents of a regular file. A pipe or a device is refused, since it may never end."""
    path = as_path(path)
    if (held := _in_memory.get()) and held[0] == path:
        return held[1]
    try:
        mode = path.stat().st_mode
        if not stat.S_ISREG(mode):
            raise RasterError(
                f"{path}: {'this is a folder, not a file' if stat.S_ISDIR(mode) else 'not a regular file'}"
            )
        data = path.read_bytes()
    except (FileNotFoundError, NotADirectoryError):
        link = f"; it is a link to {os.readlink(path)}" if os.path.islink(path) else ""
        raise RasterError(f"{path}: no such file{link}") from None
    except OSError as error:
        if getattr(error, "winerror", None) == _INVALID_NAME:
            raise RasterError(f"{path}: no such file") from None
        raise RasterError(f"{path}: cannot be read: {_reason(error)}") from None
    except MemoryError:
        raise RasterError(f"{path}: too large for this machine's memory") from None
    note_read(path, data)
    return data


@contextlib.contextmanager
def atomic_write(path: PathLike) -> Iterator[BinaryIO]:
    """A binary file that takes the place of `path` if the block succeeds. Otherwise `path` stays as it was.

    A link is followed, and a file that is replaced keeps its permissions.
    """
    path = as_path(path)
    target = Path(os.path.realpath(path))
    temporary = target.parent / f".{target.name[:40]}.{os.urandom(6).hex()}.tmp"
    try:
        permissions = _permissions(path, target)
        with temporary.open("xb") as file:
            yield file
        if permissions is not None:
            temporary.chmod(permissions)
        temporary.replace(target)
    except OSError as error:
        reason = _reason(error) if os.path.isdir(target.parent) else f"there is no folder {path.parent}"
        raise RasterError(f"{path}: cannot be written: {reason}") from None
    finally:
        with contextlib.suppress(OSError):
            temporary.unlink()


class _DryRun(Exception):
    """Leaves `atomic_write` before it replaces anything."""


def check_writable(path: Path) -> None:
    """Fail now, and not after the work, if the file cannot be written. Nothing is changed."""
    with contextlib.suppress(_DryRun), atomic_write(path):
        raise _DryRun


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except FileExistsError:
        raise RasterError(f"{folder}: this is a file, not a folder") from None
    except OSError as error:
        raise RasterError(f"{folder}: the folder cannot be made: {_reason(error)}") from None


def _permissions(path: Path, target: Path) -> int | None:
    """The permissions of the file that is about to be replaced, if there is one."""
    if not target.exists():
        return None
    if not target.is_file():
        raise RasterError(f"{path}: cannot be written: it is {'a folder' if target.is_dir() else 'not a regular file'}")
    if not os.access(target, os.W_OK):
        raise RasterError(f"{path}: cannot be written: the file is read-only")
    return stat.S_IMODE(target.stat().st_mode)


def _reason(error: OSError) -> str:
    return (error.strerror or str(error)).lower()


def case_folded(name: str) -> str:
    """The name as a case-insensitive file system compares it."""
    return unicodedata.normalize("NFC", name).casefold()
