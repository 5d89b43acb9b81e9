"""A lock on a folder, between processes. It leaves no file behind, and ends with its holder however that ends."""

import contextlib
import ctypes
import os
import sys
import time
from collections.abc import Iterator
from pathlib import Path

_POLL = 0.02  # seconds


@contextlib.contextmanager
def locked(folder: Path, patience: float) -> Iterator[bool]:
    """Hold the lock within the block. Gives False if another process still has it after `patience` seconds.

    Where the file system has no such locks, the block runs as if it had got one.
    """
    deadline = time.monotonic() + patience
    with contextlib.ExitStack() as afterwards:
        try:
            while not (is_ours := _try_lock(folder, afterwards)) and time.monotonic() <= deadline:
                time.sleep(_POLL)
        except (OSError, ImportError):
            is_ours = True
        yield is_ours


if sys.platform == "win32":
    from ctypes import wintypes

    _GENERIC_WRITE, _SHARE_NOTHING, _OPEN_ALWAYS, _DELETE_ON_CLOSE = 0x40000000, 0, 4, 0x04000000
    _SHARING_VIOLATION = 32
    _kernel32 = ctypes.WinDLL("kernel32", use_last_error=True)
    _kernel32.CreateFileW.restype = wintypes.HANDLE

    def _try_lock(folder: Path, afterwards: contextlib.ExitStack) -> bool:
        """Windows cannot lock a folder. So this is a file in it that nobody else may open, and that closing deletes."""
        path = str(folder / ".raster-lock")
        handle = _kernel32.CreateFileW(path, _GENERIC_WRITE, _SHARE_NOTHING, None, _OPEN_ALWAYS, _DELETE_ON_CLOSE, None)
        if handle != wintypes.HANDLE(-1).value:
            afterwards.callback(_kernel32.CloseHandle, wintypes.HANDLE(handle))
            return True
        if ctypes.get_last_error() == _SHARING_VIOLATION:
            return False
        raise ctypes.WinError(ctypes.get_last_error())

else:

    def _try_lock(folder: Path, afterwards: contextlib.ExitStack) -> bool:
        import fcntl

        with contextlib.ExitStack() as opened, contextlib.suppress(BlockingIOError):
            descriptor = os.open(folder, os.O_RDONLY)
            opened.callback(os.close, descriptor)
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            afterwards.push(opened.pop_all())
            return True
        return False
