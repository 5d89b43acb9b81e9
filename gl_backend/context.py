"""The one OpenGL context of the process, which all renderers share, and with it the compiled programs.

It is current only inside `current()`, on one thread at a time. So any thread may render, and a context of the host
program's is restored afterwards.
"""

import ctypes
import dataclasses
import os
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Protocol

from gl_backend import egl, gl, glx, objects, wgl
from gl_backend.advice import how_to_get_opengl
from gl_backend.driver import Driver, query_driver
from gl_backend.hidden_window import WindowContext
from raster.errors import BackendUnavailableError
from raster.scene import values

_UNLISTED = (
    *("max_attributes", "max_varying_components", "max_geometry_input", "max_geometry_output"),
    *("max_fragment_textures", "max_uniform_block_bytes", "reads_top_down"),
)


class Context(Protocol):
    route: str

    def bind(self) -> None: ...
    def release(self) -> None: ...
    def address_of(self, name: str) -> int | None: ...


ROUTES: dict[str, Callable[[], Context]] = {"egl": egl.EGLContext, "glfw": WindowContext}

_lock = threading.RLock()
_context: Context | None = None
_driver: Driver | None = None
_inherited = False
_device = ""  # what RASTER_GL_DEVICE held when the context was opened


@contextmanager
def current() -> Iterator[Driver]:
    """Make the context current, opening it on first use. Objects that are no longer referenced are deleted."""
    global _context, _driver
    if _inherited:
        raise BackendUnavailableError(
            "OpenGL cannot be used in a process that was forked after its parent had used it; "
            "start processes with the 'spawn' method, or use the 'cpu' backend"
        )
    with _lock, ExitStack() as afterwards:
        for release_current in (egl.release_current, glx.release_current, wgl.release_current):
            if restore := release_current():
                afterwards.callback(restore)
        _context = _context or _open()
        afterwards.callback(_context.release)
        _context.bind()
        if _driver is None:
            gl.load(_context.address_of)
            _driver = query_driver(_context.route)
        afterwards.callback(objects.delete_unused)
        objects.delete_unused()
        gl.glGetError()  # An interrupted frame may have left one.
        yield _driver


def collect() -> None:
    """Delete the objects that are no longer referenced, now rather than at the next frame."""
    if objects.Name.unused and not _inherited:
        with suppress(BackendUnavailableError), current():  # A lost context has freed its objects already.
            pass


def describe() -> dict[str, str]:
    """The driver, the route to it and its limits, as text."""
    with current() as driver:
        facts = dataclasses.asdict(driver) | {"software": "yes" if driver.is_software else "no"}
    facts["devices"] = "; ".join(f"{number}: {name}" for number, name in enumerate(egl.device_names())) or "none"
    return {name: str(value) for name, value in facts.items() if name not in _UNLISTED}


def check_choice(driver: Driver) -> None:
    """Refuse a driver that the environment rules out. The context may be older than the variables."""
    if os.environ.get("RASTER_GL_DEVICE", _device) != _device:
        raise BackendUnavailableError(f"OpenGL is already open on {driver.renderer}; choose a device before that")
    if driver.is_software and os.environ.get("RASTER_REQUIRE_GPU", "").lower() not in ("", "0", "no", "false"):
        raise BackendUnavailableError(
            f"a GPU is required, but the OpenGL driver is {driver.renderer}, which draws in software; "
            "`raster doctor` lists the devices, and a container needs the GPU's EGL libraries"
        )


def _open() -> Context:
    global _device
    forced, _device = os.environ.get("RASTER_GL"), os.environ.get("RASTER_GL_DEVICE", "")
    if _device:
        if forced not in (None, "", "egl"):
            raise BackendUnavailableError(f"a device can be chosen only through EGL, but RASTER_GL is {forced!r}")
        return egl.EGLContext(device=_device)
    failures = []
    usual = ["glfw"] if sys.platform in ("win32", "darwin") else list(ROUTES)
    for name in [values.choice("RASTER_GL", forced, ROUTES)] if forced else usual:
        try:
            return ROUTES[name]()
        except BackendUnavailableError as error:
            failures.append(f"{name}: {error}")
    advice = "run under xvfb-run or unset RASTER_GL, and " if forced == "glfw" and "egl" in usual else ""
    raise BackendUnavailableError(f"OpenGL is not available ({'; '.join(failures)}); {advice}{how_to_get_opengl()}")


def _after_fork() -> None:
    """A driver's threads and device handles do not survive a fork: any call in the child might wait for ever."""
    global _inherited
    if _context is None and _lock.acquire(blocking=False):
        _lock.release()
    else:
        _inherited = True
        _skip_inherited_exit_handlers()


def _skip_inherited_exit_handlers() -> None:
    """At exit, Mesa joins its threads, and without them it hangs or crashes.

    C runs the newest exit handler first. So once Python has shut down, this one ends the process with its own status.
    """
    libc = ctypes.CDLL(None)
    if hasattr(libc, "on_exit"):
        libc.on_exit(libc._exit, None)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)
