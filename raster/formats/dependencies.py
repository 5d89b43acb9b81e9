"""A record of the files that a load depended on, so that a later run can tell whether it would load the same."""

import contextlib
from collections.abc import Iterator
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path


@dataclass
class Dependencies:
    """files: the checksum of each that was read. searches: what was found for a name in some folders, if anything."""

    files: dict[Path, str] = field(default_factory=dict)
    searches: dict[tuple[str, tuple[Path, ...]], Path | None] = field(default_factory=dict)


_current: ContextVar[Dependencies | None] = ContextVar("reads", default=None)


@contextlib.contextmanager
def record_dependencies() -> Iterator[Dependencies]:
    """Collect what this thread reads within the block."""
    token = _current.set(reads := Dependencies())
    try:
        yield reads
    finally:
        _current.reset(token)


def note_read(path: Path, data: bytes | None = None) -> None:
    """Without `data`, the file is read again for its checksum."""
    if (reads := _current.get()) is not None:
        import hashlib

        reads.files.setdefault(path, checksum(path) if data is None else hashlib.sha256(data).hexdigest())


def note_search(name: str, folders: tuple[Path, ...], found: Path | None) -> None:
    if (reads := _current.get()) is not None:
        reads.searches[name, folders] = found


def checksum(path: Path) -> str:
    """The SHA-256 of a regular file, or "" if there is none to read."""
    import hashlib

    with contextlib.suppress(OSError, ValueError):
        if path.is_file():
            with path.open("rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest()
    return ""
