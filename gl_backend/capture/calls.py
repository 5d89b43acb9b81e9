"""Which OpenGL functions do what, and what their arguments mean."""

import ctypes
import os
import re
import sys
import sysconfig
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from gl_backend import gl
from gl_backend.capture.immediate import read_numbers
from gl_backend.capture.queries import Unsupported, enum, integer, real, word
from gl_backend.capture.render_state import clamped
from gl_backend.capture.vertices import Call

DRAWS = r"gl(Multi)?Draw(Arrays|(Range)?Elements)(Instanced)?(BaseVertex)?(BaseInstance)?"
UNSUPPORTED = (
    r"gl(Multi)?Draw\w+Indirect(Count)?|glDrawTransformFeedback\w*|gl(Draw|Copy)Pixels|glBitmap|glAccum|glEvalMesh[12]"
    r"|glClearNamedFramebuffer\w+|glBlitNamedFramebuffer|glBeginConditionalRender"
)
# Those after which a framebuffer may have other attachments, or an image other contents.
CHANGES = (
    r"glBindFramebuffer|gl(Named)?Framebuffer(Texture\w*|Renderbuffer|DrawBuffers?)|glDrawBuffers?"
    r"|glDelete(Framebuffers|Renderbuffers|Textures)|gl(Named)?RenderbufferStorage\w*"
    r"|gl(Copy|Compressed|Clear)?Tex(ture)?(Sub)?(Image|Storage)(\dD\w*)?|glGenerate\w*Mipmap|glCopyImageSubData"
    r"|glInvalidate\w*(Framebuffer|Image)\w*|glDispatchCompute\w*|glMemoryBarrier|glTextureBarrier"
)
DRAWING = re.compile(rf"{DRAWS}|{UNSUPPORTED}|glClear|glBegin|glCallLists?|\w+SwapBuffers")

_ERRORS = ("invalid_enum", "invalid_value", "invalid_operation", "invalid_framebuffer_operation", "out_of_memory")
_LIST_TYPES = {"byte": "b", "unsigned_byte": "ub", "short": "s", "unsigned_short": "us", "int": "i", "float": "f"}
_LIBRARIES = (*(sysconfig.get_path(name) + os.sep for name in ("stdlib", "purelib")), str(Path(__file__).parent), "<")


def decode(name: str, mode: int, *arguments: Any) -> list[Call]:
    """The draws that one call of a function in DRAWS makes."""
    rest = [value or 0 for value in arguments[2 * ("Range" in name) :]]  # A null pointer arrives as None.
    keys = ["first", "length"] if "Arrays" in name else ["length", "index_type", "first"]
    if "Multi" not in name:
        suffixes = {"Instanced": "instances", "BaseVertex": "base_vertex", "BaseInstance": "base_instance"}
        keys += [key for suffix, key in suffixes.items() if suffix in name]
        return [Call(mode, **dict(zip(keys, rest, strict=True)))]
    given = dict(zip([*keys, "count", "base_vertex"], rest, strict=False))
    count, index_type = max(given.pop("count"), 0), given.pop("index_type", None)
    kinds: dict[str, Any] = {"first": ctypes.c_size_t} if index_type else {}
    lists = {key: (kinds.get(key, ctypes.c_int) * count).from_address(address) for key, address in given.items()}
    return [Call(mode, index_type=index_type, **{key: lists[key][at] for key in lists}) for at in range(count)]


def clear_values(name: str, *arguments: Any) -> Callable[[], dict[str, Any]]:
    """What the buffers are cleared to. For glClear, that depends on the state when the call takes effect."""
    if name == "glClear":
        cleared = [buffer for buffer in ("color", "depth", "stencil") if arguments[0] & enum(f"{buffer}_buffer_bit")]
        current = {"color": lambda: real("color_clear_value", 4), "depth": lambda: [real("depth_clear_value")]}
        current["stencil"] = lambda: [integer("stencil_clear_value")]
        return lambda: _cleaned({buffer: current[buffer]() for buffer in cleared})
    if name == "glClearBufferfi":
        values = {"depth": arguments[2:3], "stencil": arguments[3:]}
    else:
        buffer, kind = word(arguments[0], ("color", "depth", "stencil")), name[len("glClearBuffer") : -1]
        values = {} if arguments[1] else {buffer: read_numbers(arguments[2], kind, 4 if buffer == "color" else 1)}
    return lambda: _cleaned(values)


def _cleaned(values: dict[str, Any]) -> dict[str, Any]:
    clean = {"color": clamped, "depth": lambda each: clamped(each)[0], "stencil": lambda each: int(each[0]) & 255}
    return {buffer: clean[buffer](numbers) for buffer, numbers in values.items()}


def list_names(name: str, *arguments: int) -> Callable[[], list[int]]:
    """The display lists that glCallList or glCallLists calls."""
    if name == "glCallList":
        return lambda: [arguments[0]]
    count, kind, address = arguments
    kinds = _LIST_TYPES | {"unsigned_int": "ui"}
    offsets = read_numbers(address, kinds[word(kind, kinds, "glCallLists with the type")], count) if count > 0 else []
    return lambda: [integer("list_base") + int(offset) for offset in offsets]


def bound_texture(target: int) -> tuple[int, int]:
    """The texture that glGetTexImage reads, and the face of a cube map."""
    if 0 <= target - gl.GL_TEXTURE_CUBE_MAP_POSITIVE_X < 6:
        return integer("texture_binding_cube_map"), target
    return integer("texture_binding_2d") if target == gl.GL_TEXTURE_2D else 0, 0


def errors() -> Iterator[int]:
    for _ in _ERRORS:
        if not (error := gl.glGetError()):
            return
        yield error


def error_name(error: int) -> str:
    try:
        return f"GL_{word(error, _ERRORS).upper()}"
    except Unsupported:
        return f"the error {error:#06x}"


def place(name: str) -> str:
    """A call, with the innermost line of the program's own code that led to it."""
    frame: Any = sys._getframe(1)
    while frame and (frame.f_code.co_filename.startswith(_LIBRARIES) or "site-packages" in frame.f_code.co_filename):
        frame = frame.f_back
    return f"{name} at {os.path.basename(frame.f_code.co_filename)}:{frame.f_lineno}" if frame else name
