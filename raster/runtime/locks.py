"""A lock on a folder, between processes. It leaves no file behind, and ends with its holder however that ends."""

import contextlib
import os
import time
from collections.abc import Iterator
from pathlib import Path

_POLL = 0.05  # seconds


@contextlib.contextmanager
def locked(folder: Path, patience: float) -> Iterator[bool]:
    """Hold the lock within the block. Gives False if another process still has it after `patience` seconds.

    Where the system has no such locks, the block runs as if it had got one.
    """
    with contextlib.ExitStack() as afterwards:
        try:
            descriptor = os.open(folder, os.O_RDONLY)
            afterwards.callback(os.close, descriptor)
            is_ours = _acquire(descriptor, time.monotonic() + patience)
        except (OSError, ImportError):
            is_ours = True
        yield is_ours


def _acquire(descriptor: int, deadline: float) -> bool:
    import fcntl

    while True:
        with contextlib.suppress(BlockingIOError):
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            return True
        if time.monotonic() > deadline:
            return False
        time.sleep(_POLL)
