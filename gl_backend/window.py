"""A window on the screen: events come in, and a finished picture goes out.

It has a context of its own, which only copies pictures. So it shows the same bytes whichever backend drew them.
"""

import ctypes
from collections import deque
from collections.abc import Callable
from ctypes import c_int, c_uint, c_void_p
from functools import partial
from types import SimpleNamespace
from typing import Any, Protocol

import numpy as np

from gl_backend.advice import how_to_get_opengl
from gl_backend.hidden_window import create_window, start_glfw
from raster.errors import BackendUnavailableError
from raster.scene.values import Array

Size = tuple[int, int]

_BUTTONS = ("left", "right", "middle")  # in glfw's order
# The argument types of the functions that the window calls. They are looked up in its own context.
_FUNCTIONS: dict[str, tuple[type, ...]] = {
    "GenTextures": (c_int, c_void_p),
    "BindTexture": (c_uint, c_uint),
    "TexImage2D": (c_uint, c_int, c_int, c_int, c_int, c_int, c_uint, c_uint, c_void_p),
    "GenFramebuffers": (c_int, c_void_p),
    "BindFramebuffer": (c_uint, c_uint),
    "FramebufferTexture2D": (c_uint, c_uint, c_uint, c_uint, c_int),
    "BlitFramebuffer": (*[c_int] * 8, c_uint, c_uint),
}
_TEXTURE_2D, _RGBA, _RGBA8, _UNSIGNED_BYTE, _NEAREST = 0x0DE1, 0x1908, 0x8058, 0x1401, 0x2600
_READ_FRAMEBUFFER, _COLOR_ATTACHMENT0, _COLOR_BUFFER_BIT = 0x8CA8, 0x8CE0, 0x4000


class Listener(Protocol):
    """A window's events. Positions are in the picture's pixels, from its top left corner."""

    def typed(self, key: str) -> None:
        """A character, as the keyboard's layout gives it, or "escape"."""

    def pressed(self, button: str, x: float, y: float, shift: bool) -> None: ...
    def released(self, button: str) -> None: ...
    def moved(self, x: float, y: float) -> None: ...
    def scrolled(self, steps: float) -> None: ...


class Window:
    """Only the main thread may use one. `size` is a request, which the window manager may override."""

    def __init__(self, size: Size, title: str, listener: Listener) -> None:
        self._glfw = glfw = start_glfw("cannot open a window: ", "; 'raster render' and 'raster stages' need none")
        self._listener = listener
        self._events: deque[Callable[[], None]] = deque()
        self._shown: Array | None = None
        self._cursor: tuple[float, float] | None = None
        self._window = create_window(glfw, _within_screen(glfw, size), title, {glfw.SCALE_TO_MONITOR: True})
        if not self._window:
            raise BackendUnavailableError(
                f"cannot open a window: the display does not offer OpenGL 3.3; {how_to_get_opengl('libglx-mesa0')}"
            )
        glfw.make_context_current(self._window)
        glfw.swap_interval(1)
        self._gl = _copying_functions(glfw)
        glfw.make_context_current(None)
        self._listen()

    @property
    def size(self) -> Size:
        """In pixels. On a HiDPI screen that is more than the units which the cursor is measured in."""
        width, height = self._glfw.get_framebuffer_size(self._window)
        return width, height

    @property
    def is_closing(self) -> bool:
        return bool(self._glfw.window_should_close(self._window))

    def wait(self, seconds: float) -> None:
        """Sleep until something happens, or for so long, and pass on all that has happened."""
        self._glfw.wait_events_timeout(seconds)
        while self._events:
            self._events.popleft()()

    def set_title(self, title: str) -> None:
        self._glfw.set_window_title(self._window, title)

    def show(self, picture: Array) -> None:
        """(H, W, 4) uint8, with row 0 on top."""
        self._shown = picture = np.ascontiguousarray(picture)
        gl, (height, width) = self._gl, picture.shape[:2]
        self._glfw.make_context_current(self._window)
        gl.TexImage2D(_TEXTURE_2D, 0, _RGBA8, width, height, 0, _RGBA, _UNSIGNED_BYTE, picture.ctypes)
        right, top = self.size
        gl.BlitFramebuffer(0, 0, width, height, 0, top, right, 0, _COLOR_BUFFER_BIT, _NEAREST)  # OpenGL's y is up.
        self._glfw.swap_buffers(self._window)
        self._glfw.make_context_current(None)

    def close(self) -> None:
        """glfw stays running, since the backend's context may be one of its windows."""
        self._glfw.destroy_window(self._window)

    def _listen(self) -> None:
        """The callbacks only queue events, because the listener may be slow or raise, and must not do so in glfw."""
        glfw, window, listener = self._glfw, self._window, self._listener

        def queue(method: Callable[..., None], *arguments: object) -> None:
            self._events.append(partial(method, *arguments))

        def on_key(_: object, key: int, scancode: int, action: int, modifiers: int) -> None:
            if key == glfw.KEY_ESCAPE and action == glfw.PRESS:
                queue(listener.typed, "escape")

        def on_cursor(_: object, x: float, y: float) -> None:
            self._cursor = x, y
            queue(listener.moved, *self._in_pixels(x, y))

        def on_button(_: object, number: int, action: int, modifiers: int) -> None:
            if number < len(_BUTTONS) and action == glfw.PRESS:
                # After a slow frame, the cursor is no longer where it was when the button went down.
                place = self._in_pixels(*(self._cursor or glfw.get_cursor_pos(window)))
                queue(listener.pressed, _BUTTONS[number], *place, bool(modifiers & glfw.MOD_SHIFT))
            elif number < len(_BUTTONS):
                queue(listener.released, _BUTTONS[number])

        glfw.set_key_callback(window, on_key)
        glfw.set_cursor_pos_callback(window, on_cursor)
        glfw.set_mouse_button_callback(window, on_button)
        glfw.set_char_callback(window, lambda _, code: queue(listener.typed, chr(code)))
        glfw.set_scroll_callback(window, lambda _, sideways, steps: queue(listener.scrolled, steps))
        glfw.set_window_refresh_callback(window, lambda _: queue(self._show_again))

    def _in_pixels(self, x: float, y: float) -> tuple[float, float]:
        (width, height), (units_across, units_down) = self.size, self._glfw.get_window_size(self._window)
        return x * width / max(units_across, 1), y * height / max(units_down, 1)

    def _show_again(self) -> None:
        if self._shown is not None:
            self.show(self._shown)


def _within_screen(glfw: Any, size: Size) -> Size:
    """The size, shrunk to fit the screen if need be, in the same shape."""
    monitor = glfw.get_primary_monitor()
    room = glfw.get_monitor_workarea(monitor)[2:] if monitor else size
    share = min(1.0, *((free or side) / side for free, side in zip(room, size, strict=True)))
    return max(1, round(size[0] * share)), max(1, round(size[1] * share))


def _copying_functions(glfw: Any) -> SimpleNamespace:
    """The current context's functions, with a texture bound that is also the framebuffer to copy from."""
    gl = SimpleNamespace()
    for name, arguments in _FUNCTIONS.items():
        setattr(gl, name, ctypes.CFUNCTYPE(None, *arguments)(glfw.get_proc_address(f"gl{name}")))
    texture, framebuffer = c_uint(), c_uint()
    gl.GenTextures(1, ctypes.byref(texture))
    gl.BindTexture(_TEXTURE_2D, texture)
    gl.GenFramebuffers(1, ctypes.byref(framebuffer))
    gl.BindFramebuffer(_READ_FRAMEBUFFER, framebuffer)
    gl.FramebufferTexture2D(_READ_FRAMEBUFFER, _COLOR_ATTACHMENT0, _TEXTURE_2D, texture, 0)
    return gl
