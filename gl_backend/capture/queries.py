"""Asking the current context about its state. Constants go by their names in lower case: "depth_func"."""

import contextlib
import ctypes
import functools
import re
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from gl_backend import gl
from gl_backend.capture.dispatch import current_context, declarations
from raster.scene.values import Array

# Those that PyOpenGL 3.1.0, which pyrender installs, does not declare.
_NEWER = {
    "blend_color": 0x8005,
    "texture_max_anisotropy": 0x84FE,
    "clip_origin": 0x935C,
    "clip_depth_mode": 0x935D,
    "zero_to_one": 0x935F,
}
_PACKING = dict.fromkeys(("swap_bytes", "row_length", "skip_rows", "skip_pixels"), 0) | {"alignment": 1}
_CHANNELS = ("red", "green", "blue", "alpha", "depth")
_TRANSFER = {f"{name}_{part}": value for name in _CHANNELS for part, value in (("scale", 1), ("bias", 0))}


class Unsupported(Exception):
    """A draw uses something that a scene cannot hold. The message is a noun phrase that names it."""


@functools.cache
def enum(name: str) -> int:
    return _NEWER.get(name) or int(declarations()[re.sub(r"(?<=\d)X", "x", f"GL_{name.upper()}")])


def word(value: int, names: Iterable[str], what: str = "the setting") -> str:
    """Which of some constants has this value."""
    for name in names:
        if enum(name) == value:
            return name
    raise Unsupported(f"{what} {value:#06x}")


def ask(function: Any, *arguments: int | str, count: int = 1, kind: Any = ctypes.c_int) -> Any:
    """The result of a query that writes through its last argument: a number, or a tuple of `count`."""
    result = (kind * max(count, 16))()
    function(*(enum(each) if isinstance(each, str) else each for each in arguments), result)
    return result[0] if count == 1 else tuple(result[:count])


def ask_floats(function: Any, *arguments: int | str, count: int = 1) -> Any:
    return ask(function, *arguments, count=count, kind=ctypes.c_float)


def integer(name: str, count: int = 1) -> Any:
    return ask(gl.glGetIntegerv, name, count=count)


def real(name: str, count: int = 1) -> Any:
    return ask_floats(gl.glGetFloatv, name, count=count)


def matrix(name: str) -> Array:
    """A matrix of the fixed-function pipeline, row by row."""
    return np.array(real(f"{name}_matrix", 16), np.float32).reshape(4, 4).T


def enabled(name: str) -> bool:
    return bool(gl.glIsEnabled(enum(name)))


def version() -> tuple[int, ...]:
    return _abilities(current_context())[0]


def has_fixed_function() -> bool:
    return _abilities(current_context())[1]


def has_extension(name: str) -> bool:
    return f"GL_{name}".encode() in _abilities(current_context())[2]


def forget_contexts() -> None:
    """A new context may get the handle of one that was destroyed."""
    _abilities.cache_clear()


@functools.cache
def _abilities(context: int | None) -> tuple[tuple[int, ...], bool, frozenset[bytes]]:
    text = gl.glGetString(gl.GL_VERSION).decode(errors="replace")
    if text.startswith("OpenGL ES") or (number := (int(text[0]), int(text[2]))) < (3, 3):
        raise Unsupported(f"a context of {text!r}, where desktop OpenGL 3.3 or later is needed")
    extensions = frozenset(gl.glGetStringi(gl.GL_EXTENSIONS, index) for index in range(integer("num_extensions")))
    return number, not integer("context_profile_mask") & gl.GL_CONTEXT_CORE_PROFILE_BIT, extensions


@contextlib.contextmanager
def bound(bind: Any, target: str, name: int) -> Iterator[None]:
    """Bind an object within the block, and then the program's own again."""
    before = ask(gl.glGetIntegerv, target if target == "copy_read_buffer" else f"{target}_binding")
    bind(enum(target), name)
    try:
        yield
    finally:
        bind(enum(target), before)


def buffer_bytes(name: int, start: int, size: int) -> Array:
    """Part of a buffer object or, for the name 0, of the program's own memory."""
    data = np.empty(size, np.uint8)
    if not name:
        if not start:
            raise Unsupported("an array that has neither a buffer nor a pointer")
        ctypes.memmove(data.ctypes.data, start, size)
        return data
    with bound(gl.glBindBuffer, "copy_read_buffer", name):
        length = ask(gl.glGetBufferParameteriv, "copy_read_buffer", "buffer_size")
        if start + size > length:
            raise Unsupported(f"a read up to byte {start + size:,} of buffer {name}, which has {length:,}")
        gl.glGetBufferSubData(gl.GL_COPY_READ_BUFFER, start, size, data.ctypes)
    return data


@contextlib.contextmanager
def plain_packing() -> Iterator[None]:
    """Within the block, pixels are read into our own memory, unpadded and unchanged."""
    with contextlib.ExitStack() as stack:
        stack.enter_context(bound(gl.glBindBuffer, "pixel_pack_buffer", 0))
        for name, value in _PACKING.items():
            stack.callback(gl.glPixelStorei, enum(f"pack_{name}"), integer(f"pack_{name}"))
            gl.glPixelStorei(enum(f"pack_{name}"), value)
        for name, value in _TRANSFER.items() if has_fixed_function() else ():
            if (before := real(name)) != value:
                stack.callback(gl.glPixelTransferf, enum(name), before)
                gl.glPixelTransferf(enum(name), value)
        yield
