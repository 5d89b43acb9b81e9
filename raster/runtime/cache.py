"""Compiled kernels on disk. Any failure here only causes a recompilation."""

import contextlib
import hashlib
import os
import shutil
import uuid
from collections.abc import Callable, Iterator
from pathlib import Path

from raster.runtime.locks import locked

_SUFFIX, _CLAIM = ".kernel", ".claim"
_MAX_ENTRIES = 5000
_LONGEST_CLAIM = 60  # seconds
_CHECKSUM_BYTES = hashlib.sha256().digest_size
when_compiling_starts: list[Callable[[], None]] = []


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
    return None if (root := folder()) is None else _stored(root, key)


@contextlib.contextmanager
def claimed(key: str) -> Iterator[None]:
    """A block in which to compile an entry. If it is missing, first wait for any other process in such a block."""
    with contextlib.ExitStack() as afterwards:
        if (root := folder()) is not None and not os.path.exists(root / (key + _SUFFIX)):
            with contextlib.suppress(OSError):
                claim = root / (key + _CLAIM)
                claim.mkdir(parents=True, exist_ok=True)
                afterwards.callback(shutil.rmtree, claim, ignore_errors=True)
                afterwards.enter_context(locked(claim, patience=_LONGEST_CLAIM))
        yield


def drop_claims() -> None:
    """Tidy up after a process that was killed. If another is still at work, its entry may be compiled twice."""
    for claim in _entries(_CLAIM):
        shutil.rmtree(claim, ignore_errors=True)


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


def is_empty() -> bool:
    return (root := folder()) is None or not os.path.isdir(root) or not any(root.glob("*" + _SUFFIX))


def _entries(suffix: str = _SUFFIX) -> list[Path]:
    root = folder()
    return list(root.glob("*" + suffix)) if root and os.path.isdir(root) else []


def _checksum(key: str, payload: bytes) -> bytes:
    return hashlib.sha256(key.encode() + payload).digest()
