"""Pictures made elsewhere, read into frames: arrays, image files and `.npz` archives."""

import io
import os
from typing import Any, NamedTuple

import numpy as np
from PIL import Image

from raster.errors import RasterError
from raster.formats.files import PathLike, as_path, read_bytes
from raster.formats.image import images
from raster.scene import values
from raster.scene.color import from_straight_alpha, to_straight_alpha
from raster.scene.frame import ARRAYS, Frame, array_of
from raster.scene.values import Array

Picture = Frame | Array | PathLike
_LONGEST_DRIVER = 300  # characters
_JUDGED = ("color", "depth", "object_ids", "primitive_ids")


class Observed(NamedTuple):
    frame: Frame  # with colour, and perhaps depth and ids
    name: str  # for messages
    channels: int = 4  # 3 if it came without alpha
    is_buffer: bool = True  # False if its alpha may be straight, as in an image file
    driver: str | None = None  # what drew it, if a PNG's text chunk "driver" says so

    @property
    def color(self) -> Array:
        return array_of(self.frame, "color")

    def check_size(self, size: tuple[int, ...], other: str) -> None:
        height, width = self.color.shape[:2]
        if (width, height) != size:
            swapped = "; are its rows and columns swapped?" if (height, width) == size else ""
            raise RasterError(f"{self.name} is {width}x{height}, but {other} is {size[0]}x{size[1]}{swapped}")


def read_picture(picture: Picture, name: str = "the image") -> Observed:
    if isinstance(picture, Frame):
        return Observed(picture, name)
    if not isinstance(picture, str | os.PathLike):
        color, channels = _rgba(picture, name)
        return Observed(Frame(color), name, channels, is_buffer=False)
    path = as_path(picture)
    data = read_bytes(path)
    if path.suffix.lower() == images.ARRAYS_EXTENSION:
        return _read_archive(data, str(path))
    color = images.decode_image(data, str(path))
    has_alpha, driver = _header(data)
    return Observed(Frame(color), str(path), 3 + has_alpha, is_buffer=False, driver=driver)


def as_buffer(color: Array, reference: Array, matte: tuple[float, ...], srgb: bool) -> Array:
    """Recover the colour buffer from a picture, which holds either the buffer itself or its straight-alpha form.

    The form nearer to the reference is assumed for the whole picture. Dividing by alpha may have clamped a value,
    which cannot be undone, so the reference's value is used wherever it converts to the given one.
    """
    partial = (color[..., 3] > 0) & (color[..., 3] < 255)
    given, expected = color[partial], reference[partial]
    expected[:, 3] = given[:, 3]
    is_expected = to_straight_alpha(expected, matte, srgb) == given
    undone = np.where(is_expected, expected, from_straight_alpha(given, matte, srgb))
    if np.abs(undone.astype(np.int16) - expected).sum() >= np.abs(given.astype(np.int16) - expected).sum():
        return color
    buffer = color.copy()
    buffer[partial] = undone
    return buffer


def _rgba(picture: Any, name: str) -> tuple[Array, int]:
    """Grey, grey and alpha, RGB or RGBA as (H, W, 4) uint8, and the number of channels to compare."""
    if hasattr(picture, "has_transparency_data"):  # One of Pillow's images, whose numbers may be a palette's.
        picture = picture.convert("RGBA" if picture.has_transparency_data else "RGB")
    array = values.numeric(name, picture)
    if array.ndim not in (2, 3) or array.shape[2:] > (4,) or not array.size:
        raise RasterError(f"{name} must have the shape (H, W), (H, W, 3) or (H, W, 4), not {array.shape}")
    levels = np.atleast_3d(_levels(array, name))
    has_alpha = levels.shape[2] in (2, 4)
    color = np.full((*levels.shape[:2], 4), 255, np.uint8)
    color[..., :3] = levels[..., : levels.shape[2] - has_alpha]
    if has_alpha:
        color[..., 3] = levels[..., -1]
    return color, 3 + has_alpha


def _levels(array: Array, name: str) -> Array:
    if array.dtype == np.uint8:
        return array
    full = 1 if array.dtype.kind == "f" else 65535 if array.dtype == np.uint16 else 255
    low, high, tolerance = array.min(), array.max(), 0.5 * full / 255
    if not -tolerance <= low <= high <= full + tolerance:
        raise RasterError(f"{name} holds {array.dtype} from {low:g} to {high:g}, but its range is 0 to {full}")
    return np.rint(array * np.float32(255 / full)).clip(0, 255)


def _header(data: bytes) -> tuple[bool, str | None]:
    """Whether an image file, already known to be readable, has an alpha channel, and the driver that it names."""
    with Image.open(io.BytesIO(data), formats=[name for name in images.READABLE if name in Image.OPEN]) as image:
        driver = image.info.get("driver")
        return image.has_transparency_data, driver[:_LONGEST_DRIVER] if isinstance(driver, str) else None


def _read_archive(data: bytes, name: str) -> Observed:
    try:
        with np.lib.npyio.NpzFile(io.BytesIO(data), allow_pickle=False) as archive:
            version = archive.zip.comment if archive.zip else b""
            arrays = {key: archive[key] for key in _JUDGED if key in archive}
    except MemoryError:
        raise
    except Exception as error:  # The archive, its compression and each array's header fail in their own ways.
        raise RasterError(f"{name}: not a readable .npz archive: {' '.join(str(error).split())}") from None
    if version != images.ARRAYS_VERSION and version.startswith(images.ARRAYS_VERSION.rpartition(b" ")[0]):
        raise RasterError(f"{name}: written in a newer format ({version.decode(errors='replace')}); upgrade rastertwin")
    if "color" not in arrays:
        raise RasterError(f"{name}: the archive has no array named 'color'")
    try:
        color, channels = _rgba(arrays.pop("color"), "color")
        others: dict[str, Any] = {key: _converted(key, array) for key, array in arrays.items()}
        return Observed(Frame(color, **others), name, channels)
    except RasterError as error:
        raise RasterError(f"{name}: {error}") from None


def _converted(key: str, array: Array) -> Array:
    """Convert float64 or int64, say, to the frame's narrower dtype of the same kind."""
    dtype = np.dtype(ARRAYS[key][0])
    return array.astype(dtype) if values.numeric(key, array).dtype.kind == dtype.kind else array
