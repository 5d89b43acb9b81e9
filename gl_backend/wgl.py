"""What Windows needs: restoring the host's WGL context, and a thread to own the hidden window."""

import ctypes
import functools
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future
from ctypes import c_void_p
from typing import Any, TypeVar

T = TypeVar("T")


def release_current() -> Callable[[], object] | None:
    """Release the WGL context that is current on this thread, if any is, and return a call that restores it."""
    context = _opengl32().wglGetCurrentContext() if sys.platform == "win32" else None
    if not context:
        return None
    restore = functools.partial(_opengl32().wglMakeCurrent, _opengl32().wglGetCurrentDC(), context)
    _opengl32().wglMakeCurrent(None, None)
    return restore


def on_lasting_thread(create: Callable[[], T]) -> T:
    """Call `create` on a thread that never ends. Windows destroys a window with the thread that created it."""
    if sys.platform != "win32" or threading.current_thread() is threading.main_thread():
        return create()
    result: Future[T] = Future()

    def own() -> None:
        try:
            result.set_result(create())
        except Exception as error:
            result.set_exception(error)
        else:
            _answer_messages()

    threading.Thread(target=own, name="raster's OpenGL window", daemon=True).start()
    return result.result()


def _answer_messages() -> None:
    """Whoever sends a message to a window, such as the driver, waits until its thread has handled it."""
    from ctypes import wintypes

    user32, message = _library("user32"), wintypes.MSG()
    while user32.GetMessageW(ctypes.byref(message), None, 0, 0) != -1:
        user32.DispatchMessageW(ctypes.byref(message))


@functools.cache
def _opengl32() -> Any:
    library = _library("opengl32")
    library.wglGetCurrentContext.restype = library.wglGetCurrentDC.restype = c_void_p
    library.wglMakeCurrent.argtypes = (c_void_p, c_void_p)
    return library


def _library(name: str) -> Any:
    return ctypes.WinDLL(name)  # type: ignore[attr-defined, unused-ignore]
