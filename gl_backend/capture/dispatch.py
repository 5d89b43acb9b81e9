"""Intercepting OpenGL calls, whichever library or language makes them.

On Linux, every OpenGL function is a stub in libglvnd that jumps through a table of the driver's functions. Putting our
functions into that table shows us the calls of PyOpenGL, of moderngl's C++ and of GLU and GLUT alike. The functions of
GLX and EGL, such as the swap, are in a similar record. Both are made when a context first becomes current, so
libglvnd's own call for that is intercepted too.
"""

import contextlib
import ctypes
import functools
import mmap
import sys
from collections.abc import Callable, Iterator, Mapping
from ctypes import CFUNCTYPE, POINTER, Structure, c_char_p, c_int, c_size_t, c_uint, c_ulong, c_void_p
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from gl_backend import gl
from raster.errors import BackendUnavailableError, RasterError

Hook = Callable[..., Any]  # It is given the driver's function, and then the call's arguments.

_ABI_VERSION = 1
_LIBRARIES = ("libGLX.so.0", "libEGL.so.1")
_VERSIONS = [f"{major}_{minor}" for major, count in ((1, 6), (2, 2), (3, 4), (4, 7)) for minor in range(count)]
# Each function's result, then its arguments.
WINDOW_SYSTEM: dict[str, tuple[Any, ...]] = {
    "glXSwapBuffers": (None, c_void_p, c_ulong),
    "glXMakeCurrent": (c_int, c_void_p, c_ulong, c_void_p),
    "glXMakeContextCurrent": (c_int, c_void_p, c_ulong, c_ulong, c_void_p),
    "glXDestroyContext": (None, c_void_p, c_void_p),
    "eglSwapBuffers": (c_uint, c_void_p, c_void_p),
    "eglMakeCurrent": (c_uint, c_void_p, c_void_p, c_void_p, c_void_p),
    "eglDestroyContext": (c_uint, c_void_p, c_void_p),
    "eglTerminate": (c_uint, c_void_p),
}
_MakeCurrent = CFUNCTYPE(ctypes.c_ubyte, c_void_p, c_void_p, c_int, c_void_p)
_active: dict[str, Hook] = {}
_callbacks: list[Any] = []  # never freed: another thread may be inside one when it is taken out of its table


class _Table(Structure):
    """libglvnd's __GLdispatchTable. `vendor` points to its record of the driver's GLX or EGL functions."""

    _fields_ = (
        ("threads", c_int),
        ("length", c_int),
        ("address_of", CFUNCTYPE(c_void_p, c_char_p, c_void_p)),
        ("vendor", c_void_p),
        ("functions", c_void_p),
    )


class _Private(Structure):
    _fields_ = (("state", c_void_p), ("vendor_id", c_int), ("table", POINTER(_Table)))


class _ThreadState(Structure):
    _fields_ = (("is_egl", c_int), ("on_exit", c_void_p), ("private", POINTER(_Private)))


class Interceptor:
    """Within a `with` block, calls go to the hooks that `hooks()` gives by function name."""

    def __init__(self, hooks: Callable[[], Mapping[str, Hook]]) -> None:
        self._hooks = hooks
        self._tables: set[int] = set()
        self._undo = contextlib.ExitStack()

    def __enter__(self) -> None:
        if _active:
            raise RasterError("a capture cannot begin within another")
        original = _address(_glvnd()["__glDispatchMakeCurrent"])

        def make_current(*arguments: Any) -> int:
            # The last argument would let a driver, as NVIDIA's does, rewrite the stubs so that they bypass the table.
            result: int = _MakeCurrent(original)(*arguments[:-1], None)
            self._patch_current_table()
            return result

        self._patch_current_table()
        callback = _kept(_MakeCurrent(make_current))
        for start, end, protection in _data_segments(_LIBRARIES):
            self._replace(_words(start, end - start), original, callback, protection)

    def __exit__(self, *exception: object) -> None:
        self._undo.close()
        self._tables.clear()
        _active.clear()

    def _patch_current_table(self) -> None:
        if not (state := _thread_state()):
            return
        table = state.private.contents.table.contents
        if table.functions in self._tables:
            return
        self._tables.add(table.functions)
        gl.load(lambda name: _function("__glDispatchGetProcAddress", c_void_p, c_char_p)(name.encode()))
        functions = _words(table.functions, table.length * ctypes.sizeof(c_void_p))
        vendor = _words(table.vendor, CFUNCTYPE(c_size_t, c_void_p)(("malloc_usable_size", _libc()))(table.vendor))
        _active.update(self._hooks())
        for name in _active:
            if name in WINDOW_SYSTEM and name.startswith("egl") != bool(state.is_egl):
                continue
            if original := table.address_of(name.encode(), table.vendor):
                # Searching by address finds a function's aliases too, such as glDrawArraysEXT.
                self._replace(vendor if name in WINDOW_SYSTEM else functions, original, _callback(name, original))
        if state.is_egl:  # It finds the swap through getProcAddress, the fourth function after the vendor's table.
            lookup = int(vendor[vendor.tolist().index(ctypes.addressof(table)) + 4])
            self._replace(vendor, lookup, _egl_lookup(lookup))

    def _replace(self, words: Any, old: int, new: int, protection: int | None = None) -> None:
        if len(places := np.flatnonzero(words == old)):
            _write(words, places, new, protection)
            self._undo.callback(_write, words, places, old, protection)


@functools.cache
def _callback(name: str, original: int) -> int:
    """The address of a function that calls the active hook of that name, or else the driver's function."""
    prototype = CFUNCTYPE(*(WINDOW_SYSTEM.get(name) or _signature(declarations()[name])))
    real = prototype(original)
    return _kept(prototype(lambda *values: _active[name](real, *values) if name in _active else real(*values)))


@functools.cache
def _egl_lookup(original: int) -> int:
    prototype = CFUNCTYPE(c_void_p, c_char_p)

    def look_up(name: bytes) -> int | None:
        address = prototype(original)(name)
        return _callback(name.decode(), address) if name == b"eglSwapBuffers" else address

    return _kept(prototype(look_up))


def _kept(callback: Any) -> int:
    _callbacks.append(callback)
    return _address(callback)


@functools.cache
def declarations() -> dict[str, Any]:
    """PyOpenGL's declarations of the functions and constants of every version."""
    modules = []
    for version in _VERSIONS:
        with contextlib.suppress(ModuleNotFoundError):  # PyOpenGL 3.1.0, which pyrender installs, ends at 4.4.
            modules.append(import_module(f"OpenGL.raw.GL.VERSION.GL_{version}"))
    return {name: getattr(module, name) for module in modules for name in dir(module) if name[:2] in ("gl", "GL")}


def uses_egl() -> bool:
    return bool(_thread_state().is_egl)


def current_context() -> int | None:
    if not (state := _thread_state()):
        return None
    file, name = ("libEGL.so.1", "eglGetCurrentContext") if state.is_egl else ("libGLX.so.0", "glXGetCurrentContext")
    context: int | None = _getter(file, name)()
    return context


@functools.cache
def _getter(file: str, name: str) -> Any:
    return CFUNCTYPE(c_void_p)((name, ctypes.CDLL(file)))


def _signature(declared: Any) -> tuple[Any, ...]:
    kinds = (kind if kind.__name__.startswith("c_") else c_void_p for kind in declared.argtypes)
    return declared.restype, *kinds


def _thread_state() -> Any:
    """libglvnd's state for this thread, if a context is current."""
    state = _function("__glDispatchGetCurrentThreadState", POINTER(_ThreadState))()
    return state.contents if state else None


@functools.cache
def _function(name: str, *types: Any) -> Any:
    return CFUNCTYPE(*types)((name, _glvnd()))


@functools.cache
def _glvnd() -> ctypes.CDLL:
    if sys.platform != "linux":
        raise BackendUnavailableError("capturing works only on Linux; on Windows, run the program in WSL")
    loaded = []
    for name in _LIBRARIES:  # Loading either sets libGLdispatch up, and ctypes resolves all its imports at once.
        with contextlib.suppress(OSError):
            loaded.append(ctypes.CDLL(name))
    if not any(hasattr(each, "__glDispatchGetABIVersion") for each in loaded):
        raise BackendUnavailableError("capturing needs libglvnd; on Debian or Ubuntu, install libgl1 and libegl1")
    library = ctypes.CDLL("libGLdispatch.so.0")
    if (version := library["__glDispatchGetABIVersion"]()) != _ABI_VERSION:
        raise BackendUnavailableError(
            f"capturing needs libglvnd's interface {_ABI_VERSION}, but this one has {version}"
        )
    return library


@functools.cache
def _libc() -> ctypes.CDLL:
    return ctypes.CDLL(None)


def _data_segments(libraries: tuple[str, ...]) -> Iterator[tuple[int, int, int]]:
    """The start, end and protection of the memory in which libraries keep the addresses of what they import."""
    protections = {"r--p": mmap.PROT_READ, "rw-p": mmap.PROT_READ | mmap.PROT_WRITE}
    for line in Path("/proc/self/maps").read_text(errors="replace").splitlines():
        span, access, *_ = line.split()
        if line.rpartition("/")[2].startswith(libraries) and access in protections:
            start, end = (int(address, 16) for address in span.split("-"))
            yield start, end, protections[access]


def _words(address: int, size: int) -> Any:
    return np.ctypeslib.as_array((c_size_t * (size // ctypes.sizeof(c_size_t))).from_address(address))


def _write(words: Any, places: Any, value: int, protection: int | None) -> None:
    protect = CFUNCTYPE(c_int, c_void_p, c_size_t, c_int)(("mprotect", _libc()))
    if protection is not None and protect(words.ctypes.data, words.nbytes, protection | mmap.PROT_WRITE):
        raise BackendUnavailableError("this system does not let a process intercept its own OpenGL calls")
    words[places] = value
    if protection is not None:
        protect(words.ctypes.data, words.nbytes, protection)


def _address(function: Any) -> int:
    return ctypes.cast(function, c_void_p).value or 0
