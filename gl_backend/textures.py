"""Textures in the driver's memory, with the mip levels that the CPU samples too."""

import numpy as np

from gl_backend import gl
from gl_backend.driver import Driver
from gl_backend.objects import Name, check_errors, create, integers
from raster.compiler.program import Sampler
from raster.scene.texture import Texture, mip_chain, size_of, wraps_of

WRAPS = {"repeat": "repeat", "clamp": "clamp_to_edge", "mirror": "mirrored_repeat"}
_STRIP_ROWS = 256  # An image is turned bottom up in strips, so that a large one is never copied whole.


def target_of(sampler: Sampler) -> int:
    return gl.constant("texture_cube_map" if sampler.is_cube else "texture_2d")


def upload_texture(texture: Texture, sampler: Sampler, driver: Driver) -> Name:
    limit = integers(gl.GL_MAX_CUBE_MAP_TEXTURE_SIZE)[0] if sampler.is_cube else driver.max_texture_side
    driver.require("a texture's side", max(size_of(texture)), limit)
    levels, name, target = mip_chain(texture, sampler.is_srgb), create("Texture"), target_of(sampler)
    gl.glEnable(gl.GL_TEXTURE_CUBE_MAP_SEAMLESS)
    gl.glBindTexture(target, name)
    minification = f"{sampler.min_filter}_mipmap_{sampler.mip_filter}" if sampler.mip_filter else sampler.min_filter
    words = (minification, sampler.mag_filter, *(WRAPS[wrap] for wrap in wraps_of(texture)))
    for parameter, word in zip(("min_filter", "mag_filter", "wrap_s", "wrap_t"), words, strict=True):
        gl.glTexParameteri(target, gl.constant(f"texture_{parameter}"), gl.constant(word))
    gl.glTexParameteri(target, gl.GL_TEXTURE_MAX_LEVEL, len(levels) - 1)
    layout = (
        gl.GL_RED if sampler.format == "r32f" else gl.GL_RGBA,
        gl.GL_FLOAT if sampler.is_float else gl.GL_UNSIGNED_BYTE,
    )
    for number, level in enumerate(levels):
        for face, image in enumerate(level if sampler.is_cube else [level[::-1]]):
            face = gl.GL_TEXTURE_CUBE_MAP_POSITIVE_X + face if sampler.is_cube else target
            height, width = image.shape[:2]
            gl.glTexImage2D(face, number, gl.constant(sampler.format), width, height, 0, *layout, None)
            for row in range(0, height, _STRIP_ROWS):
                strip = np.ascontiguousarray(image[row : row + _STRIP_ROWS])
                gl.glTexSubImage2D(face, number, 0, row, width, len(strip), *layout, strip.ctypes)
    check_errors("store a texture of {}x{}".format(*size_of(texture)))
    return name
