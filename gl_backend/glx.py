"""Releasing and restoring a GLX context, such as an X11 window's. A thread cannot hold both a GLX and an EGL one."""

import ctypes
import functools
import os
import sys
from collections.abc import Callable
from ctypes import c_int, c_ulong, c_void_p
from types import SimpleNamespace

# Each function's result, then its arguments.
_FUNCTIONS: dict[str, tuple[type, ...]] = {
    "GetCurrentContext": (c_void_p,),
    "GetCurrentDisplay": (c_void_p,),
    "GetCurrentDrawable": (c_ulong,),
    "GetCurrentReadDrawable": (c_ulong,),
    "MakeContextCurrent": (c_int, c_void_p, c_ulong, c_ulong, c_void_p),
}


def release_current() -> Callable[[], object] | None:
    """Release the GLX context that is current on this thread, if any is, and return a call that restores it."""
    glx = _library()
    if glx is None or not (context := glx.GetCurrentContext()):
        return None
    display, draw, read = glx.GetCurrentDisplay(), glx.GetCurrentDrawable(), glx.GetCurrentReadDrawable()
    glx.MakeContextCurrent(display, 0, 0, None)
    return functools.partial(glx.MakeContextCurrent, display, draw, read, context)


@functools.cache
def _library() -> SimpleNamespace | None:
    if os.name != "posix" or sys.platform == "darwin":
        return None
    for file in ("libGLX.so.0", "libGL.so.1"):
        try:
            library = ctypes.CDLL(file)
        except OSError:
            continue
        return SimpleNamespace(
            **{name: ctypes.CFUNCTYPE(*types)((f"glX{name}", library)) for name, types in _FUNCTIONS.items()}
        )
    return None
