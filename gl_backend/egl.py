"""A context through EGL, which needs no display: on a GPU if there is one, and else on Mesa's surfaceless platform.

The library is called directly, since PyOpenGL 3 reaches it only if an environment variable was set before its import.
"""

import ctypes
import functools
import os
from collections.abc import Callable, Iterator
from ctypes import c_char_p, c_int, c_uint, c_void_p
from types import SimpleNamespace

from raster.errors import BackendUnavailableError

LIBRARY = "libEGL.so.1"

NONE, EXTENSIONS, DRAW, READ, OPENGL_API = 0x3038, 0x3055, 0x3059, 0x305A, 0x30A2
PLATFORM_DEVICE, PLATFORM_SURFACELESS = 0x313F, 0x31DD
SURFACE_TYPE, PBUFFER_BIT, RENDERABLE_TYPE, OPENGL_BIT = 0x3033, 1, 0x3040, 8
MAJOR_VERSION, MINOR_VERSION, CONTEXT_FLAGS, FORWARD_COMPATIBLE_BIT = 0x3098, 0x30FB, 0x30FC, 2
PROFILE_MASK, CORE_BIT, COMPATIBILITY_BIT = 0x30FD, 1, 2

CORE = (MAJOR_VERSION, 3, MINOR_VERSION, 3, PROFILE_MASK, CORE_BIT, CONTEXT_FLAGS, FORWARD_COMPATIBLE_BIT)
COMPATIBILITY = (MAJOR_VERSION, 3, MINOR_VERSION, 3, PROFILE_MASK, COMPATIBILITY_BIT)
MAX_DEVICES = 32
DEVICE_FILE, DEVICE_RENDERER, VENDOR = 0x3233, 0x335F, 0x3053

# Each function's result, then its arguments.
_FUNCTIONS: dict[str, tuple[type, ...]] = {
    "BindAPI": (c_uint, c_uint),
    "ChooseConfig": (c_uint, c_void_p, c_void_p, c_void_p, c_int, c_void_p),
    "CreateContext": (c_void_p, c_void_p, c_void_p, c_void_p, c_void_p),
    "GetCurrentContext": (c_void_p,),
    "GetCurrentDisplay": (c_void_p,),
    "GetCurrentSurface": (c_void_p, c_int),
    "GetError": (c_int,),
    "GetProcAddress": (c_void_p, c_char_p),
    "Initialize": (c_uint, c_void_p, c_void_p, c_void_p),
    "MakeCurrent": (c_uint, c_void_p, c_void_p, c_void_p, c_void_p),
    "QueryAPI": (c_uint,),
    "QueryString": (c_char_p, c_void_p, c_int),
}
_EXTENSION_FUNCTIONS: dict[str, tuple[type, ...]] = {
    "GetPlatformDisplayEXT": (c_void_p, c_uint, c_void_p, c_void_p),
    "QueryDevicesEXT": (c_uint, c_int, c_void_p, c_void_p),
    "QueryDeviceStringEXT": (c_char_p, c_void_p, c_int),
}


class EGLContext:
    """A context without any surface. `route` says where it was found.

    device: the number of an EGL device, or a part of its name. No other is tried then.
    """

    def __init__(self, profile: tuple[int, ...] = CORE, device: str = "") -> None:
        egl = _library()
        if egl is None:
            raise BackendUnavailableError(f"{LIBRARY} is missing")
        for route, display in [_chosen_display(egl, device)] if device else _displays(egl):
            if context := _create_context(egl, display, profile):
                self.route, self._egl, self._display, self._context = route, egl, display, context
                return
        raise BackendUnavailableError(
            f"the EGL device {device!r} does not offer OpenGL 3.3" if device else "no driver offers OpenGL 3.3"
        )

    def bind(self) -> None:
        if not self._egl.MakeCurrent(self._display, None, None, self._context):
            raise BackendUnavailableError(f"the OpenGL context cannot be used: EGL error {self._egl.GetError():#06x}")

    def release(self) -> None:
        self._egl.MakeCurrent(self._display, None, None, None)

    def address_of(self, name: str) -> int | None:
        address: int | None = self._egl.GetProcAddress(name.encode())
        return address


def release_current() -> Callable[[], object] | None:
    """Release the EGL context that is current on this thread, if any is, and return a call that restores it."""
    egl = _library()
    if egl is None or not (context := egl.GetCurrentContext()):
        return None
    display, draw, read = egl.GetCurrentDisplay(), egl.GetCurrentSurface(DRAW), egl.GetCurrentSurface(READ)
    egl.MakeCurrent(display, None, None, None)
    return functools.partial(egl.MakeCurrent, display, draw, read, context)


@functools.cache
def _library() -> SimpleNamespace | None:
    try:
        library = ctypes.CDLL(LIBRARY)
    except OSError:
        return None
    egl = SimpleNamespace()
    for name, types in _FUNCTIONS.items():
        setattr(egl, name, ctypes.CFUNCTYPE(*types)((f"egl{name}", library)))
    for name, types in _EXTENSION_FUNCTIONS.items():
        address = egl.GetProcAddress(f"egl{name}".encode())
        setattr(egl, name, ctypes.CFUNCTYPE(*types)(address) if address else None)
    return egl


def device_names() -> list[str]:
    """The EGL devices, in the order of their numbers."""
    egl, names = _library(), []
    for device in _devices(egl) if egl else ():
        assert egl is not None
        words = [egl.QueryDeviceStringEXT(device, name) for name in (VENDOR, DEVICE_RENDERER, DEVICE_FILE)]
        words += [b"Mesa software"] * _is_software(egl, device)
        names.append(b" ".join(filter(None, words)).decode(errors="replace") or "unnamed")
        egl.GetError()  # A device need not know each of those strings.
    return names


def _devices(egl: SimpleNamespace) -> list[int]:
    if b"EGL_EXT_platform_device" not in (egl.QueryString(None, EXTENSIONS) or b"").split():
        return []
    devices, count = (c_void_p * MAX_DEVICES)(), c_int()
    egl.QueryDevicesEXT(MAX_DEVICES, devices, ctypes.byref(count))
    return [device for device in devices[: count.value] if device]


def _is_software(egl: SimpleNamespace, device: int) -> bool:
    return b"EGL_MESA_device_software" in (egl.QueryDeviceStringEXT(device, EXTENSIONS) or b"")


def _chosen_display(egl: SimpleNamespace, wanted: str) -> tuple[str, int]:
    names = device_names()
    for number, (device, name) in enumerate(zip(_devices(egl), names, strict=True)):
        if wanted == str(number) if wanted.isdecimal() else wanted.lower() in name.lower():
            return f"EGL device {number}", egl.GetPlatformDisplayEXT(PLATFORM_DEVICE, device, None)
    listed = "; ".join(f"{number}: {name}" for number, name in enumerate(names)) or "none"
    raise BackendUnavailableError(f"there is no EGL device {wanted!r}; the devices are {listed}")


def _displays(egl: SimpleNamespace) -> Iterator[tuple[str, int]]:
    """The EGL displays that may offer a context, best first."""
    offered = (egl.QueryString(None, EXTENSIONS) or b"").split()
    wants_software = os.environ.get("LIBGL_ALWAYS_SOFTWARE", "").lower() in ("1", "true", "y", "yes")
    for device in () if wants_software else _devices(egl):
        if not _is_software(egl, device):
            yield "EGL device", egl.GetPlatformDisplayEXT(PLATFORM_DEVICE, device, None)
    if b"EGL_MESA_platform_surfaceless" in offered:
        yield "EGL surfaceless", egl.GetPlatformDisplayEXT(PLATFORM_SURFACELESS, None, None)


def _create_context(egl: SimpleNamespace, display: int, profile: tuple[int, ...]) -> int | None:
    if not display or not egl.Initialize(display, None, None):
        return None
    wanted = _attribute_list(SURFACE_TYPE, PBUFFER_BIT, RENDERABLE_TYPE, OPENGL_BIT)
    config, count = c_void_p(), c_int()
    if not egl.ChooseConfig(display, wanted, ctypes.byref(config), 1, ctypes.byref(count)) or not count.value:
        return None
    hosts_api = egl.QueryAPI()
    egl.BindAPI(OPENGL_API)
    context: int | None = egl.CreateContext(display, config, None, _attribute_list(*profile))
    egl.BindAPI(hosts_api)
    return context


def _attribute_list(*entries: int) -> "ctypes.Array[c_int]":
    return (c_int * (len(entries) + 1))(*entries, NONE)
