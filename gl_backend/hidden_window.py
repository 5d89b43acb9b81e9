"""A context through a glfw window that is never shown: the route on macOS and Windows, and on X11 without EGL."""

import sys
import threading
import warnings
from typing import Any

from gl_backend.wgl import on_lasting_thread
from raster.errors import BackendUnavailableError


class WindowContext:
    """The window lives as long as the process, so nothing may call `glfw.terminate` while the backend is in use."""

    route = "hidden glfw window"

    def __init__(self) -> None:
        if sys.platform == "darwin" and threading.current_thread() is not threading.main_thread():
            raise BackendUnavailableError("macOS opens windows only on the main thread, so render there first")
        self._earlier_windows: list[Any] = []
        on_lasting_thread(self._create)

    def _create(self) -> None:
        self._glfw = glfw = start_glfw()
        self._window = create_window(glfw, (1, 1), "raster", {glfw.VISIBLE: False})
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


def start_glfw(problem: str = "", advice: str = "") -> Any:
    """The initialised glfw module. `problem` begins any error message, and `advice` follows "no display"."""
    try:
        import glfw
    except (ImportError, OSError) as error:
        raise BackendUnavailableError(f"{problem}the glfw library cannot be loaded") from error
    with warnings.catch_warnings(action="ignore", category=glfw.GLFWError):
        if not glfw.init():
            raise BackendUnavailableError(f"{problem}there is no display{advice}")
    return glfw


def create_window(glfw: Any, size: tuple[int, int], title: str, hints: dict[int, int]) -> Any:
    """A window with an OpenGL 3.3 core context, or a null handle. The hints are reset afterwards."""
    version = {glfw.CONTEXT_VERSION_MAJOR: 3, glfw.CONTEXT_VERSION_MINOR: 3}
    profile = {glfw.OPENGL_PROFILE: glfw.OPENGL_CORE_PROFILE, glfw.OPENGL_FORWARD_COMPAT: True}
    with warnings.catch_warnings(action="ignore", category=glfw.GLFWError):
        glfw.default_window_hints()
        for hint, value in (version | profile | hints).items():
            glfw.window_hint(hint, value)
        try:
            return glfw.create_window(*size, title, None, None)
        finally:
            glfw.default_window_hints()
