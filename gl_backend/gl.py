"""OpenGL 3.3's functions and constants, as in `gl.glClear(gl.GL_COLOR_BUFFER_BIT)`.

The declarations are PyOpenGL's, but each function is bound afresh, on first use, to the address that our context gives
for it. So no call pays for PyOpenGL's error checking, and PyOpenGL's process-wide flags and its choice of platform
stay the host program's. Pass `array.ctypes` for a pointer. `objects.check_errors` asks for errors once per frame.
"""

import ctypes
import functools
from collections.abc import Callable
from importlib import import_module
from types import ModuleType
from typing import Any

from gl_backend.advice import how_to_get_opengl
from raster.errors import BackendUnavailableError

_VERSIONS = ("1_0", "1_1", "1_2", "1_3", "1_4", "1_5", "2_0", "2_1", "3_0", "3_1", "3_2", "3_3")
_declarations: list[ModuleType] = []
_address_of: Callable[[str], int | None]


def load(address_of: Callable[[str], int | None]) -> None:
    """Look functions up with `address_of` from now on."""
    global _address_of
    _address_of = address_of
    try:
        _declarations[:] = [import_module(f"OpenGL.raw.GL.VERSION.GL_{version}") for version in _VERSIONS]
    except (ImportError, AttributeError, OSError, TypeError) as error:  # PyOpenGL raises each for a missing library.
        reason = " ".join(str(error).split())[:100]
        raise BackendUnavailableError(
            f"PyOpenGL cannot be loaded ({reason}); install it, and {how_to_get_opengl()}"
        ) from error


@functools.cache
def constant(name: str) -> int:
    """The constant for a value of the scene's state, which uses OpenGL's names: "line_loop" gives GL_LINE_LOOP."""
    return int(__getattr__(f"GL_{name.upper()}"))


def __getattr__(name: str) -> Any:
    module = next((module for module in _declarations if hasattr(module, name)), None)
    if module is None or not name.startswith(("gl", "GL_")):
        raise AttributeError(f"OpenGL 3.3 has no {name}, or there is no context yet")
    declared = getattr(module, name)
    globals()[name] = value = int(declared) if name.startswith("GL_") else _bind(name, declared)
    return value


def _bind(name: str, declared: Any) -> Any:
    address = _address_of(name)
    if not address:
        raise BackendUnavailableError(f"the OpenGL driver lacks {name}, which is part of OpenGL 3.3")
    result = declared.restype if declared.restype is None or _is_scalar(declared.restype) else ctypes.c_char_p
    arguments = (kind if _is_scalar(kind) else ctypes.c_void_p for kind in declared.argtypes)
    return ctypes.CFUNCTYPE(result, *arguments)(address)


def _is_scalar(kind: Any) -> bool:
    return isinstance(getattr(kind, "_type_", None), str)
