"""OpenGL objects that live as long as Python refers to them, and the queries that every file needs."""

import ctypes
from collections import deque
from typing import ClassVar

from gl_backend import gl
from raster.errors import BackendUnavailableError


class Name(int):
    """The number of an OpenGL object. When the last reference to it goes, the object is queued for deletion.

    That may happen on any thread, with no context current, so `delete_unused` deletes it later.
    """

    unused: ClassVar[deque[tuple[str, int]]] = deque()
    kind: str

    def __del__(self) -> None:
        self.unused.append((self.kind, int(self)))


def create(kind: str) -> Name:
    """A new "Buffer", "VertexArray", "Texture", "Framebuffer" or "Program"."""
    number = ctypes.c_uint()
    if kind == "Program":
        number.value = gl.glCreateProgram()
    else:
        getattr(gl, f"glGen{kind}s")(1, ctypes.byref(number))
    name = Name(number.value)
    name.kind = kind
    return name


def delete_unused() -> None:
    if Name.unused:
        gl.glUseProgram(0)  # A program that is in use would outlive its deletion.
    while Name.unused:
        kind, number = Name.unused.popleft()
        if kind == "Program":
            gl.glDeleteProgram(number)
        else:
            getattr(gl, f"glDelete{kind}s")(1, ctypes.byref(ctypes.c_uint(number)))


def integers(parameter: int) -> list[int]:
    """A limit or a piece of state, padded to four numbers."""
    result = (ctypes.c_int * 4)()
    gl.glGetIntegerv(parameter, result)
    return list(result)


def check_errors(doing: str) -> None:
    """Raise if any call since the last check has failed. `doing` continues "the driver failed to ..."."""
    if error := gl.glGetError():
        reason = "it is out of memory" if error == gl.GL_OUT_OF_MEMORY else f"error {error:#06x}"
        raise BackendUnavailableError(f"the OpenGL driver failed to {doing}: {reason}")
