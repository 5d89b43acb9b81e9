"""A context through a glfw window that is never shown: the route on macOS and Windows, and on X11 without EGL."""

import sys
import threading
import warnings
from typing import Any

from raster.errors import BackendUnavailableError


class WindowContext:
    """The window lives as long as the process, so nothing may call `glfw.terminate` while the backend is in use."""

    route = "hidden glfw window"

    def __init__(self) -> None:
        if sys.platform == "darwin" and threading.current_thread() is not threading.main_thread():
            raise BackendUnavailableError("macOS opens windows only on the main thread, so render there first")
        try:
            import glfw
        except (ImportError, OSError) as error:
            raise BackendUnavailableError("the glfw library cannot be loaded") from error
        self._glfw = glfw
        self._earlier_windows: list[Any] = []
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", glfw.GLFWError)
            if not glfw.init():
                raise BackendUnavailableError("there is no display")
            self._window = _create_window(glfw)
        if not self._window:
            raise BackendUnavailableError("the display does not offer OpenGL 3.3")

    def bind(self) -> None:
        self._earlier_windows.append(self._glfw.get_current_context())
        self._glfw.make_context_current(self._window)
        if not self._glfw.get_current_context():
            raise BackendUnavailableError("the OpenGL context is gone: glfw.terminate() has closed its hidden window")

    def release(self) -> None:
        self._glfw.make_context_current(self._earlier_windows.pop())

    def address_of(self, name: str) -> int | None:
        address: int | None = self._glfw.get_proc_address(name)
        return address


def _create_window(glfw: Any) -> Any:
    glfw.default_window_hints()
    glfw.window_hint(glfw.VISIBLE, False)
    glfw.window_hint(glfw.CONTEXT_VERSION_MAJOR, 3)
    glfw.window_hint(glfw.CONTEXT_VERSION_MINOR, 3)
    glfw.window_hint(glfw.OPENGL_PROFILE, glfw.OPENGL_CORE_PROFILE)
    glfw.window_hint(glfw.OPENGL_FORWARD_COMPAT, True)
    try:
        return glfw.create_window(1, 1, "raster", None, None)
    finally:
        glfw.default_window_hints()
