"""What a framebuffer is made of, and the pixels that it holds."""

import contextlib
import ctypes
from collections.abc import Iterator
from ctypes import CFUNCTYPE, c_int, c_uint, c_ulong, c_void_p
from typing import Any, NamedTuple

import numpy as np

from gl_backend import gl
from gl_backend.capture.dispatch import current_context, uses_egl
from gl_backend.capture.queries import Unsupported, ask, ask_floats, bound, enabled, integer, plain_packing
from raster.scene.profile import STANDARD_SAMPLES, Y_DOWN_SAMPLES
from raster.scene.scene import SAMPLE_POSITIONS
from raster.scene.values import Array

_GLX_WIDTH, _GLX_HEIGHT, _EGL_HEIGHT, _EGL_WIDTH, _EGL_DRAW = 0x801D, 0x801E, 0x3056, 0x3057, 0x3059
_BUFFERS = {
    "color": ("rgba", np.uint8, (4,)),
    "depth": ("depth_component", np.float32, ()),
    "stencil": ("stencil_index", np.uint8, ()),
}


class Image(NamedTuple):
    """What tells one attachment from all others."""

    context: int | None
    kind: str  # "window", "renderbuffer" or "texture"
    name: int
    level: int = 0
    layer: int = 0  # or the face of a cube map


class Framebuffer(NamedTuple):
    """color: the image that fragments' colours go to. channels: which of red, green, blue and alpha that has."""

    name: int
    buffer: int  # the colour buffer, as glReadBuffer calls it
    color: Image | None
    depth: Image | None
    size: tuple[int, int]
    channels: tuple[bool, ...]
    depth_bits: int
    stencil_bits: int
    samples: int
    is_srgb: bool
    unsupported: tuple[str, ...]

    @property
    def is_front(self) -> bool:
        """Whether what is drawn appears without a swap."""
        return self.buffer in (gl.GL_FRONT, gl.GL_FRONT_LEFT, gl.GL_FRONT_AND_BACK)


def describe(reading: bool = False) -> Framebuffer | None:
    """The framebuffer that is bound for drawing or reading, unless it is not complete."""
    name = integer("read_framebuffer_binding" if reading else "draw_framebuffer_binding")
    with bound(gl.glBindFramebuffer, "draw_framebuffer", name):
        if gl.glCheckFramebufferStatus(gl.GL_DRAW_FRAMEBUFFER) != gl.GL_FRAMEBUFFER_COMPLETE:
            return None
        names = ["read_buffer"] if reading else [f"draw_buffer{each}" for each in range(8 if name else 1)]
        return _describe(name, [integer(each) for each in names])


def _describe(name: int, buffers: list[int]) -> Framebuffer | None:
    attachment = buffers[0]
    if not name and attachment:
        is_back = attachment in (gl.GL_BACK, gl.GL_BACK_LEFT) and integer("doublebuffer")
        attachment = gl.GL_BACK_LEFT if is_back else gl.GL_FRONT_LEFT
    depth_at, stencil_at = (gl.GL_DEPTH_ATTACHMENT, gl.GL_STENCIL_ATTACHMENT) if name else (gl.GL_DEPTH, gl.GL_STENCIL)
    color, depth, stencil = map(_image, (attachment, depth_at, stencil_at))
    sizes = [_size(image) for image in (color, depth, stencil) if image]
    if not sizes or not min(map(min, sizes)):
        return None
    bits = [_parameter(attachment, f"{each}_size") if color else 0 for each in ("red", "green", "blue", "alpha")]
    samples, unsupported = max(integer("samples"), 1), []
    if any(_image(buffer) for buffer in buffers[1:]):
        unsupported.append("several colour targets")
    if color and (kind := _parameter(attachment, "component_type")) != gl.GL_UNSIGNED_NORMALIZED:
        unsupported.append("a float target" if kind == gl.GL_FLOAT else "an integer target")
    elif not set(bits) <= {0, 8}:
        unsupported.append(f"a target with {max(bits)} bits in a channel")
    if samples not in SAMPLE_POSITIONS:
        unsupported.append(f"a target with {samples} samples")
    elif samples > 1 and _sample_positions(samples) not in (set(STANDARD_SAMPLES), set(Y_DOWN_SAMPLES)):
        unsupported.append("a multisampled target whose samples are not in the standard places")
    if len(set(sizes)) > 1 and sizes[0] != (min(size[0] for size in sizes), min(size[1] for size in sizes)):
        unsupported.append("a depth buffer that is smaller than the colour buffer")
    is_srgb = bool(color) and _parameter(attachment, "color_encoding") == gl.GL_SRGB and enabled("framebuffer_srgb")
    depth_bits = _parameter(depth_at, "depth_size") if depth else 0
    stencil_bits = _parameter(stencil_at, "stencil_size") if stencil else 0
    channels = tuple(map(bool, bits))
    return Framebuffer(
        name, buffers[0], color, depth, sizes[0], channels, depth_bits, stencil_bits, samples, is_srgb, (*unsupported,)
    )


def read_pixels(framebuffer: Framebuffer, buffer: str) -> Array:
    """The "color", "depth" or "stencil" buffer, resolved if it is multisampled, with row 0 on top."""
    layout, dtype, tail = _BUFFERS[buffer]
    pixels = np.zeros((*framebuffer.size[::-1], *tail), dtype)
    with contextlib.ExitStack() as stack:
        stack.enter_context(bound(gl.glBindFramebuffer, "read_framebuffer", framebuffer.name))
        stack.enter_context(_disabled("framebuffer_srgb"))
        if buffer == "color":
            stack.callback(gl.glReadBuffer, integer("read_buffer"))
            gl.glReadBuffer(gl.GL_FRONT if framebuffer.is_front else framebuffer.buffer)
        if framebuffer.samples > 1 and (framebuffer.name or buffer == "color"):  # Mesa reads a window's sample 0.
            stack.enter_context(_resolved(framebuffer, buffer))
        with plain_packing():
            kind = gl.GL_FLOAT if buffer == "depth" else gl.GL_UNSIGNED_BYTE
            gl.glReadPixels(0, 0, *framebuffer.size, gl.constant(layout), kind, pixels.ctypes)
    return np.ascontiguousarray(pixels[::-1])


@contextlib.contextmanager
def _resolved(framebuffer: Framebuffer, buffer: str) -> Iterator[None]:
    """Within the block, a single-sampled copy of the framebuffer that is being read takes its place."""
    source = {"color": framebuffer.buffer, "depth": gl.GL_DEPTH_ATTACHMENT, "stencil": gl.GL_STENCIL_ATTACHMENT}[buffer]
    with bound(gl.glBindFramebuffer, "draw_framebuffer", framebuffer.name):
        image = _image(source) if framebuffer.name else None
        storage = _property(image, "internal_format") if image else gl.GL_RGBA8
    copy, renderbuffer = ask(gl.glGenFramebuffers, 1), ask(gl.glGenRenderbuffers, 1)
    attachment = gl.GL_COLOR_ATTACHMENT0 if buffer == "color" else source
    with bound(gl.glBindRenderbuffer, "renderbuffer", renderbuffer):
        gl.glRenderbufferStorage(gl.GL_RENDERBUFFER, storage, *framebuffer.size)
    with bound(gl.glBindFramebuffer, "draw_framebuffer", copy), _disabled("scissor_test"):
        gl.glFramebufferRenderbuffer(gl.GL_DRAW_FRAMEBUFFER, attachment, gl.GL_RENDERBUFFER, renderbuffer)
        box = (0, 0, *framebuffer.size)
        gl.glBlitFramebuffer(*box, *box, gl.constant(f"{buffer}_buffer_bit"), gl.GL_NEAREST)
    try:
        with bound(gl.glBindFramebuffer, "read_framebuffer", copy):
            yield
    finally:
        gl.glDeleteFramebuffers(1, ctypes.byref(c_uint(copy)))
        gl.glDeleteRenderbuffers(1, ctypes.byref(c_uint(renderbuffer)))


@contextlib.contextmanager
def _disabled(name: str) -> Iterator[None]:
    was_enabled = enabled(name)
    gl.glDisable(gl.constant(name))
    try:
        yield
    finally:
        if was_enabled:
            gl.glEnable(gl.constant(name))


def _parameter(attachment: int, name: str) -> Any:
    return ask(
        gl.glGetFramebufferAttachmentParameteriv, "draw_framebuffer", attachment, f"framebuffer_attachment_{name}"
    )


def _image(attachment: int) -> Image | None:
    kind = attachment and _parameter(attachment, "object_type")
    if kind == gl.GL_FRAMEBUFFER_DEFAULT:
        return Image(current_context(), "window", attachment)
    if kind == gl.GL_RENDERBUFFER:
        return Image(current_context(), "renderbuffer", _parameter(attachment, "object_name"))
    if kind == gl.GL_TEXTURE:
        name, level, face, layer = (
            _parameter(attachment, key)
            for key in ("object_name", "texture_level", "texture_cube_map_face", "texture_layer")
        )
        return Image(current_context(), "texture", name, level, face or layer)
    return None


def _size(image: Image) -> tuple[int, int]:
    return _window_size() if image.kind == "window" else (_property(image, "width"), _property(image, "height"))


def _property(image: Image, name: str) -> Any:
    if image.kind == "renderbuffer":
        with bound(gl.glBindRenderbuffer, "renderbuffer", image.name):
            return ask(gl.glGetRenderbufferParameteriv, "renderbuffer", f"renderbuffer_{name}")
    for target in ("2d", "2d_multisample", "cube_map", "rectangle", "2d_array", "3d"):  # No query gives its kind.
        before = integer(f"texture_binding_{target}")
        gl.glBindTexture(gl.constant(f"texture_{target}"), image.name)
        if integer(f"texture_binding_{target}") == image.name:
            face = f"texture_{target}_positive_x" if target == "cube_map" else f"texture_{target}"
            value = ask(gl.glGetTexLevelParameteriv, face, image.level, f"texture_{name}")
            gl.glBindTexture(gl.constant(f"texture_{target}"), before)
            return value
    raise Unsupported("a target that is an unusual kind of texture")


def _sample_positions(count: int) -> set[tuple[float, ...]]:
    return {ask_floats(gl.glGetMultisamplefv, "sample_position", index, count=2) for index in range(count)}


def _window_size() -> tuple[int, int]:
    """Only the window system knows it."""
    library = ctypes.CDLL("libEGL.so.1" if uses_egl() else "libGLX.so.0")
    if uses_egl():
        display = CFUNCTYPE(c_void_p)(("eglGetCurrentDisplay", library))()
        surface = CFUNCTYPE(c_void_p, c_int)(("eglGetCurrentSurface", library))(_EGL_DRAW)
        name, keys = "eglQuerySurface", (_EGL_WIDTH, _EGL_HEIGHT)
    else:
        display = CFUNCTYPE(c_void_p)(("glXGetCurrentDisplay", library))()
        surface = CFUNCTYPE(c_ulong)(("glXGetCurrentDrawable", library))()
        name, keys = "glXQueryDrawable", (_GLX_WIDTH, _GLX_HEIGHT)
    query = CFUNCTYPE(None, c_void_p, c_void_p, c_int, c_void_p)((name, library))
    return ask(query, display, surface, keys[0]), ask(query, display, surface, keys[1])
