"""Textures in the driver's memory, with the mip levels that the CPU samples too."""

import numpy as np

from gl_backend import gl
from gl_backend.driver import Driver
from gl_backend.objects import Name, check_errors, create
from raster.scene.texture import Texture, mip_chain, wraps_of

# For each of a sampler's formats: how it is stored, and the channels and type of the array.
FORMATS = {
    "rgba": ("rgba8", "rgba", "unsigned_byte"),
    "srgb": ("srgb8_alpha8", "rgba", "unsigned_byte"),
    "float": ("r32f", "red", "float"),
}
# The minification filter, and the magnification filter.
FILTERS = {
    "nearest": ("nearest", "nearest"),
    "linear": ("linear", "linear"),
    "trilinear": ("linear_mipmap_linear", "linear"),
}
WRAPS = {"repeat": "repeat", "clamp": "clamp_to_edge", "mirror": "mirrored_repeat"}


def upload_texture(texture: Texture, format: str, driver: Driver) -> Name:
    driver.require("a texture's side", max(texture.image.shape[:2]), driver.max_texture_side)
    levels = mip_chain(texture, format == "srgb")
    name = create("Texture")
    gl.glBindTexture(gl.GL_TEXTURE_2D, name)
    words = (*FILTERS[texture.filter], *(WRAPS[wrap] for wrap in wraps_of(texture)))
    for parameter, word in zip(("min_filter", "mag_filter", "wrap_s", "wrap_t"), words, strict=True):
        gl.glTexParameteri(gl.GL_TEXTURE_2D, gl.constant(f"texture_{parameter}"), gl.constant(word))
    gl.glTexParameteri(gl.GL_TEXTURE_2D, gl.GL_TEXTURE_MAX_LEVEL, len(levels) - 1)
    stored, channels, kind = map(gl.constant, FORMATS[format])
    for number, level in enumerate(levels):
        bottom_up = np.ascontiguousarray(level[::-1])
        height, width = level.shape[:2]
        gl.glTexImage2D(gl.GL_TEXTURE_2D, number, stored, width, height, 0, channels, kind, bottom_up.ctypes)
    check_errors(f"store a texture of {levels[0].shape[1]}x{levels[0].shape[0]}")
    return name
