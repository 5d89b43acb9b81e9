"""The render target: framebuffer objects, multisample resolve, and readback into NumPy arrays."""

import ctypes
from typing import NamedTuple

import numpy as np

from gl_backend import gl, state
from gl_backend.driver import Driver
from gl_backend.objects import Name, check_errors, create
from gl_backend.programs import first_sample_program
from raster.errors import BackendUnavailableError
from raster.scene.frame import ARRAYS
from raster.scene.scene import Scene
from raster.scene.values import Array

PACK_INVERT_MESA = 0x8758


class Format(NamedTuple):
    """How an image is stored, and the channels and type in which it is read, in OpenGL's words."""

    stored: str
    channels: str
    kind: str


RGBA = Format("rgba8", "rgba", "unsigned_byte")
SRGB = Format("srgb8_alpha8", "rgba", "unsigned_byte")
DEPTH = Format("depth_component32f", "depth_component", "float")
DEPTH_STENCIL = Format("depth32f_stencil8", "depth_stencil", "float_32_unsigned_int_24_8_rev")
# An int32 as the four bytes of a colour, since OpenGL does not promise multisampling for integer formats.
INTEGER = Format("rgba8", "rgba", "unsigned_int_8_8_8_8_rev")
FLOAT = Format("r32f", "red", "float")
VECTOR = Format("rgba32f", "rgb", "float")
# The arrays of the surface pass, in the order of the outputs of glsl/fragment.glsl.
SURFACE_FORMATS = {
    "object_ids": INTEGER,
    "primitive_ids": INTEGER,
    "view_depth": FLOAT,
    "normals": VECTOR,
    "barycentric": VECTOR,
}


class Layout(NamedTuple):
    """All that a target depends on."""

    size: tuple[int, int]
    samples: int
    srgb: bool
    stencil: bool


class Target:
    """Images of one layout, each made when it is first needed. All passes share the depth image."""

    def __init__(self, layout: Layout, driver: Driver) -> None:
        driver.require("an image's side", max(layout.size), driver.max_image_side)
        driver.require_samples(layout.samples)
        self.layout = layout
        self._driver = driver
        self._formats = {
            "color": SRGB if layout.srgb else RGBA,
            "depth": DEPTH_STENCIL if layout.stencil else DEPTH,
            **SURFACE_FORMATS,
        }
        self._texture_kind = gl.GL_TEXTURE_2D_MULTISAMPLE if layout.samples > 1 else gl.GL_TEXTURE_2D
        self._images: dict[str, Name] = {}
        self._framebuffers: dict[tuple[str | None, ...], Name] = {}
        self._resolved: dict[Format, tuple[Name, Name]] = {}
        self._no_attributes = create("VertexArray")

    def begin(self, arrays: tuple[str | None, ...], scene: Scene) -> None:
        """Clear these arrays' images and the depth image, and direct the shader's output i into `arrays[i]`."""
        gl.glBindFramebuffer(gl.GL_FRAMEBUFFER, self._framebuffer(arrays))
        state.reset()
        (gl.glEnable if self.layout.srgb else gl.glDisable)(gl.GL_FRAMEBUFFER_SRGB)
        gl.glClearDepth(scene.clear_depth)
        gl.glClearStencil(scene.clear_stencil)
        gl.glClearColor(*scene.background)
        color_bit = gl.GL_COLOR_BUFFER_BIT if "color" in arrays else 0
        gl.glClear(color_bit | gl.GL_DEPTH_BUFFER_BIT | gl.GL_STENCIL_BUFFER_BIT)
        for output, array in enumerate(arrays):
            if array in ("object_ids", "primitive_ids"):
                gl.glClearBufferfv(gl.GL_COLOR, output, (ctypes.c_float * 4)(1, 1, 1, 1))  # the bytes of -1
            elif array in SURFACE_FORMATS:
                gl.glClearBufferfv(gl.GL_COLOR, output, (ctypes.c_float * 4)())

    def to_first_sample(self) -> tuple[float, float]:
        """From a pixel's centre to its sample 0, in the images that are being drawn into."""
        position = (ctypes.c_float * 2)(0.5, 0.5)
        if self.layout.samples > 1:
            gl.glGetMultisamplefv(gl.GL_SAMPLE_POSITION, 0, position)
        return position[0] - 0.5, position[1] - 0.5

    def read(self, array: str, drawn_with: tuple[str | None, ...]) -> Array:
        """One of a frame's arrays, with row 0 on top. `drawn_with` is what `begin` was given."""
        format = DEPTH if array == "depth" else self._formats[array]
        gl.glBindFramebuffer(gl.GL_FRAMEBUFFER, self._framebuffer(drawn_with))
        if array != "depth":
            gl.glReadBuffer(gl.GL_COLOR_ATTACHMENT0 + drawn_with.index(array))
        if self.layout.samples > 1:
            format = FLOAT if array == "depth" else format
            self._resolve(array, format)

        width, height = self.layout.size
        dtype, tail = ARRAYS[array]
        pixels: Array = np.empty((height, width, *tail), dtype)
        if self._driver.reads_top_down:
            gl.glPixelStorei(PACK_INVERT_MESA, True)
        gl.glReadPixels(0, 0, width, height, gl.constant(format.channels), gl.constant(format.kind), pixels.ctypes)
        return pixels if self._driver.reads_top_down else pixels[::-1].copy()

    def _resolve(self, array: str, format: Format) -> None:
        """Resolve a multisampled image and bind the result for reading: the mean for colour, and otherwise sample 0."""
        if format not in self._resolved:
            self._resolved[format] = self._single_sampled(format)
        framebuffer, _ = self._resolved[format]
        gl.glBindFramebuffer(gl.GL_DRAW_FRAMEBUFFER, framebuffer)
        state.reset()
        whole = (0, 0, *self.layout.size)
        if array == "color":
            gl.glBlitFramebuffer(*whole, *whole, gl.GL_COLOR_BUFFER_BIT, gl.GL_NEAREST)
        else:
            gl.glViewport(*whole)
            gl.glUseProgram(first_sample_program())
            gl.glActiveTexture(gl.GL_TEXTURE0)
            gl.glBindTexture(gl.GL_TEXTURE_2D_MULTISAMPLE, self._images[array])
            gl.glBindVertexArray(self._no_attributes)
            gl.glDrawArrays(gl.GL_TRIANGLES, 0, 3)
        gl.glBindFramebuffer(gl.GL_READ_FRAMEBUFFER, framebuffer)

    def _single_sampled(self, format: Format) -> tuple[Name, Name]:
        framebuffer, image = create("Framebuffer"), self._allocate(format, samples=1)
        gl.glBindFramebuffer(gl.GL_DRAW_FRAMEBUFFER, framebuffer)
        gl.glFramebufferTexture2D(gl.GL_DRAW_FRAMEBUFFER, gl.GL_COLOR_ATTACHMENT0, gl.GL_TEXTURE_2D, image, 0)
        return framebuffer, image

    def _framebuffer(self, arrays: tuple[str | None, ...]) -> Name:
        if arrays not in self._framebuffers:
            framebuffer = create("Framebuffer")
            gl.glBindFramebuffer(gl.GL_FRAMEBUFFER, framebuffer)
            self._attach("depth", gl.GL_DEPTH_STENCIL_ATTACHMENT if self.layout.stencil else gl.GL_DEPTH_ATTACHMENT)
            points = [gl.GL_COLOR_ATTACHMENT0 + output if array else gl.GL_NONE for output, array in enumerate(arrays)]
            for array, point in zip(arrays, points, strict=True):
                if array:
                    self._attach(array, point)
            gl.glDrawBuffers(len(points), (ctypes.c_uint * len(points))(*points))
            gl.glReadBuffer(max(points))
            if (status := gl.glCheckFramebufferStatus(gl.GL_FRAMEBUFFER)) != gl.GL_FRAMEBUFFER_COMPLETE:
                raise BackendUnavailableError(
                    f"the OpenGL driver ({self._driver.renderer}) cannot draw into {self._described()}: "
                    f"framebuffer status {status:#06x}"
                )
            self._framebuffers[arrays] = framebuffer
        return self._framebuffers[arrays]

    def _attach(self, array: str, point: int) -> None:
        if array not in self._images:
            self._images[array] = self._allocate(self._formats[array], self.layout.samples)
        gl.glFramebufferTexture2D(gl.GL_FRAMEBUFFER, point, self._texture_kind, self._images[array], 0)

    def _allocate(self, format: Format, samples: int) -> Name:
        image = create("Texture")
        stored, channels, kind = map(gl.constant, format)
        if samples > 1:
            gl.glBindTexture(gl.GL_TEXTURE_2D_MULTISAMPLE, image)
            gl.glTexImage2DMultisample(gl.GL_TEXTURE_2D_MULTISAMPLE, samples, stored, *self.layout.size, True)
        else:
            gl.glBindTexture(gl.GL_TEXTURE_2D, image)
            gl.glTexParameteri(gl.GL_TEXTURE_2D, gl.GL_TEXTURE_MIN_FILTER, gl.GL_NEAREST)  # no room for mip levels
            gl.glTexImage2D(gl.GL_TEXTURE_2D, 0, stored, *self.layout.size, 0, channels, kind, None)
        check_errors(f"make {self._described()}")
        return image

    def _described(self) -> str:
        width, height = self.layout.size
        return f"an image of {width}x{height}" + (f" with {self.layout.samples} samples" * (self.layout.samples > 1))
