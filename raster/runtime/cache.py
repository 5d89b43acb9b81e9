"""Compiled kernels on disk. Any failure here only causes a recompilation."""

import contextlib
import hashlib
import os
import uuid
from collections.abc import Iterator
from pathlib import Path

from raster.runtime.locks import locked

_SUFFIX = ".kernel"
_MAX_ENTRIES = 5000
_LONGEST_TURN = 120  # seconds
_CHECKSUM_BYTES = hashlib.sha256().digest_size
_turn: contextlib.ExitStack | None = None  # inside `compiling_in_turn`, what ends this process's turn


def folder() -> Path | None:
    """`RASTER_CACHE_DIR`, or else `rastertwin` in the user's cache folder. None if there is no home."""
    if chosen := os.environ.get("RASTER_CACHE_DIR"):
        return Path(chosen)
    try:
        return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "rastertwin"
    except RuntimeError:
        return None


def read(key: str) -> bytes | None:
    """The entry, unless it is missing or damaged."""
    global _turn
    if (root := folder()) is None:
        return None
    if (payload := _stored(root, key)) is None and (turn := _turn) is not None:
        _turn = None
        with contextlib.suppress(OSError):
            root.mkdir(parents=True, exist_ok=True)
        if is_writable():
            turn.enter_context(locked(root, patience=_LONGEST_TURN))
        return _stored(root, key)
    return payload


@contextlib.contextmanager
def compiling_in_turn() -> Iterator[None]:
    """For processes that need the same kernels at the same time, so that only one of them compiles.

    At the first entry that is missing, a process waits until no other is compiling in such a block, and looks again.
    """
    global _turn
    try:
        with contextlib.ExitStack() as _turn:
            yield
    finally:
        _turn = None


def _stored(root: Path, key: str) -> bytes | None:
    try:
        stored = (root / (key + _SUFFIX)).read_bytes()
    except OSError:
        return None
    checksum, payload = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
    return payload if _checksum(key, payload) == checksum else None


def write(key: str, payload: bytes) -> None:
    """Store an entry under its name in one step, so that two first runs at once cannot mix their bytes."""
    if (root := folder()) is None:
        return
    partial = root / f"{uuid.uuid4().hex}.partial"
    with contextlib.suppress(OSError):
        root.mkdir(parents=True, exist_ok=True)
        try:
            partial.write_bytes(_checksum(key, payload) + payload)
            partial.replace(root / (key + _SUFFIX))
        finally:
            partial.unlink(missing_ok=True)
        if len(os.listdir(root)) > _MAX_ENTRIES:
            for entry in sorted(_entries(), key=lambda entry: entry.stat().st_atime)[: -_MAX_ENTRIES // 2]:
                entry.unlink()


def is_writable() -> bool:
    """Whether entries can be added. It is tried, since `os.access` says yes to root, and to anyone on Windows."""
    if (root := folder()) is None:
        return False
    nearest = next((path for path in (root, *root.parents) if os.path.exists(path)), root)
    probe = nearest / f"{uuid.uuid4().hex}.partial"
    try:
        probe.write_bytes(b"0")
        return True
    except OSError:
        return False
    finally:
        with contextlib.suppress(OSError):
            probe.unlink()


def describe() -> dict[str, object]:
    """The folder, whether entries can be added to it, and how much it holds."""
    root = folder()
    entries = _entries()
    return {
        "folder": str(root) if root else None,
        "writable": is_writable(),
        "entries": len(entries),
        "bytes": sum(entry.stat().st_size for entry in entries),
    }


def _entries() -> list[Path]:
    root = folder()
    return list(root.glob("*" + _SUFFIX)) if root and os.path.isdir(root) else []


def _checksum(key: str, payload: bytes) -> bytes:
    return hashlib.sha256(key.encode() + payload).digest()
