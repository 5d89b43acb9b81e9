"""From the bytes of an image file to an array, with no more copies of a large image than are needed."""

import contextlib
import io
from typing import TYPE_CHECKING, Any

import numpy as np

from raster import limits
from raster.errors import RasterError, muted
from raster.formats.extras import require_extra
from raster.scene.radiance import decode_hdr
from raster.scene.values import Array

if TYPE_CHECKING:
    from PIL.Image import Image

# Pillow's names. Formats that it hands to other programs, such as EPS, are left out.
READABLE = ("PNG", "JPEG", "BMP", "GIF", "PPM", "TIFF", "WEBP", "AVIF", "QOI", "DDS", "PSD", "SGI", "PCX", "TGA")
_KTX2, _RADIANCE = b"\xabKTX 20\xbb", b"#?"
_ORIENTATION = 0x0112  # the EXIF tag
_BAND = 1 << 20  # pixels that are converted at a time


class ImageMemoryError(RasterError):
    """An image is sound, but does not fit in memory. A reader must not go on without it."""


def decode_texels(data: bytes, name: str) -> Array:
    """As `decode_image`, but a Radiance `.hdr` file gives (H, W, 3) float32 linear light."""
    try:
        return decode_hdr(data, name) if data.startswith(_RADIANCE) else decode_image(data, name)
    except MemoryError:
        raise _out_of_memory(name) from None


def decode_image(data: bytes | memoryview, name: str) -> Array:
    """The bytes of an image file as (H, W, 4) uint8, with row 0 on top. Messages call the file `name`."""
    from PIL import Image

    try:
        if data[: len(_KTX2)] == _KTX2:
            return _transcoded(data)
        with muted(module="PIL"), _open(data) as image:
            limits.check(max(image.size), limits.TEXTURE_SIDE, "pixels along a side")
            return _rgba(image)
    except RasterError as error:
        raise RasterError(f"{name}: {error}") from None
    except Image.DecompressionBombError:
        raise RasterError(f"{name}: the image has more pixels than the limit that Pillow sets") from None
    except Image.UnidentifiedImageError:
        raise RasterError(f"{name}: not an image in a format that can be read ({', '.join(READABLE)}, KTX2)") from None
    except MemoryError:
        raise _out_of_memory(name) from None
    except Exception as error:  # Each decoder has its own way to fail.
        raise RasterError(f"{name}: the image is damaged: {' '.join(str(error).split())}") from None


def decode_upright(data: bytes, name: str) -> Array:
    """As `decode_image`, and turned as the EXIF data of a photograph says. A texture ignores that."""
    pixels, orientation = decode_image(data, name), 1
    with contextlib.suppress(Exception), muted(module="PIL"), _open(data) as image:
        orientation = 1 if image.format == "TIFF" else image.getexif().get(_ORIENTATION, 1)  # Pillow turns a TIFF.
    pixels = pixels.swapaxes(0, 1) if orientation in (5, 6, 7, 8) else pixels
    return pixels[:: -1 if orientation in (3, 4, 7, 8) else 1, :: -1 if orientation in (2, 3, 6, 7) else 1]


def _out_of_memory(name: str) -> ImageMemoryError:
    return ImageMemoryError(f"{name}: out of memory while decoding this texture")


def _transcoded(data: bytes | memoryview) -> Array:
    """The largest level of a Basis Universal texture."""
    require_extra("ktx2", "KTX2 (KHR_texture_basisu)")
    import opengl_basisu

    try:
        texture = opengl_basisu.open(bytes(data))
        limits.check(max(texture.width, texture.height), limits.TEXTURE_SIDE, "pixels along a side")
        return np.require(texture.transcode(opengl_basisu.Target.RGBA8).data, np.uint8, ["C", "O"])
    except opengl_basisu.UnsupportedError as error:
        raise RasterError(f"only KTX2 files with Basis Universal data (ETC1S or UASTC) can be read: {error}") from None


class _ViewReader(io.RawIOBase):
    """A part of a larger buffer as a file. `BytesIO` would copy it."""

    def __init__(self, view: memoryview) -> None:
        self._view, self._position = view, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._position = max((0, self._position, len(self._view))[whence] + offset, 0)
        return self._position

    def readinto(self, buffer: Any) -> int:
        part = self._view[self._position : self._position + len(buffer)]
        buffer[: len(part)] = part
        self._position += len(part)
        return len(part)


def _open(data: bytes | memoryview) -> "Image":
    """Read the header alone. The rarer decoders are imported only if the common ones do not know it."""
    from PIL import Image

    try:
        return Image.open(io.BufferedReader(_ViewReader(memoryview(data))), formats=READABLE[:2])
    except Image.UnidentifiedImageError:
        Image.init()
        return Image.open(io.BytesIO(data), formats=[name for name in READABLE if name in Image.OPEN])


def _rgba(image: "Image") -> Array:
    if _decoded_into(pixels := np.zeros((image.height, image.width, 4), np.uint8), image):
        return pixels
    image.load()  # This may change the size, where a TIFF file is stored turned.
    width, height = image.size
    pixels = pixels if pixels.shape[:2] == (height, width) else np.zeros((height, width, 4), np.uint8)
    for top in range(0, height, rows := max(_BAND // width, 1)):
        pixels[top : top + rows] = _converted(image.crop((0, top, width, min(top + rows, height))))
    return pixels


def _decoded_into(pixels: Array, image: "Image") -> bool:
    """Pillow keeps RGB in four bytes too, so its PNG and JPEG decoders can fill our array instead of their own."""
    from PIL import Image

    if image.format not in READABLE[:2] or image.mode not in ("RGB", "RGBA") or "transparency" in image.info:
        return False
    layout = "RGBA" if image.mode == "RGBA" else "RGBX"
    image.im = ours = Image.frombuffer(layout, image.size, pixels, "raw", layout, 0, 1).im
    image.load()
    if image.im is not ours:  # Some versions of Pillow allocate their own all the same.
        return False
    if layout == "RGBX":
        pixels[..., 3] = 255
    return True


def _converted(image: "Image") -> Array:
    if image.mode != "F" and not image.mode.startswith("I"):
        return np.asarray(image.convert("RGBA"))
    # Pillow would clamp 16-bit and float greys to 255 instead of scaling them.
    stored = np.asarray(image)
    grey = np.rint(np.nan_to_num(stored * 255.0 if image.mode == "F" else stored / 257).clip(0, 255))
    alpha = np.where(stored == image.info.get("transparency"), 0, 255)
    return np.dstack([grey, grey, grey, alpha]).astype(np.uint8)
