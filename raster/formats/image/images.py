"""Image files in and out, through Pillow, and a frame's arrays as `.npz`."""

import io
import os
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from raster.errors import RasterError, RasterWarning
from raster.formats.files import atomic_write, read_bytes
from raster.formats.image.decoding import READABLE as READABLE
from raster.formats.image.decoding import decode_image as decode_image
from raster.formats.image.decoding import decode_texels
from raster.formats.image.png import encode_png
from raster.formats.image.previews import PICTURES, picture
from raster.formats.image.values import EXR, Encoding, encode_exr
from raster.scene import values
from raster.scene.frame import Frame, arrays_of
from raster.scene.texture import Texture
from raster.scene.values import Array

_JPEG = ("JPEG", {"quality": 95, "subsampling": 0})
_TIFF = ("TIFF", {"compression": "tiff_adobe_deflate"})
# Pillow's name and options, by extension.
WRITABLE: dict[str, tuple[str, dict[str, Any]]] = {
    ".png": ("PNG", {"compress_level": 3}),
    ".jpg": _JPEG,
    ".jpeg": _JPEG,
    ".webp": ("WEBP", {"lossless": True, "exact": True, "method": 1}),
    ".tif": _TIFF,
    ".tiff": _TIFF,
    ".tga": ("TGA", {}),
    ".bmp": ("BMP", {}),
    ".gif": ("GIF", {}),
    ".ppm": ("PPM", {}),
}
WITHOUT_ALPHA = ("JPEG", "BMP", "PPM")
ARRAYS_EXTENSION = ".npz"
ARRAYS_VERSION = b"rastertwin arrays 1"  # the archive's comment


def load_texture(
    path: str | os.PathLike[str],
    *,
    filter: str = "trilinear",
    wrap: str | tuple[str, ...] = "repeat",
    is_color: bool = True,
    mag_filter: str | None = None,
) -> Texture:
    """An image file as a texture, of floats if it is a Radiance `.hdr`. The options are those of `Texture`."""
    return Texture(read_texels(path), filter, wrap, is_color=is_color, mag_filter=mag_filter)


def read_texels(path: str | os.PathLike[str]) -> Array:
    """An image file as a read-only array, which a texture shares instead of copying it."""
    texels = decode_texels(read_bytes(path), os.fspath(path))
    texels.flags.writeable = False
    return texels


def save(
    frame: Frame,
    path: str | os.PathLike[str],
    *,
    output: str = "color",
    exact: bool = False,
    depth_scale: float | None = None,
) -> None:
    """Write a frame in the format that the extension names. The file appears whole or not at all.

    An image file shows one `output`; those other than "color" are made into pictures to look at. An `.exr` file holds
    that output's values as floats, and an `.npz` file every array of the frame, exactly.

    exact: write values instead of a picture: depths as a float TIFF, and object ids as a 16-bit PNG (65535 where empty)
        or a 32-bit TIFF (-1).
    depth_scale: write "view_depth" times this as a 16-bit PNG or TIFF, rounded, with 0 where empty.
    """
    values.instance("the frame", frame, Frame)
    values.instance("the path", path, str, os.PathLike)
    encoding, is_archive = Encoding(exact=exact, depth_scale=depth_scale), output_extension(path) == ARRAYS_EXTENSION
    encoding.check_is_used([] if is_archive else [output])
    save_files(frame, {Path(path): output}, encoding)


def save_files(frame: Frame, files: Mapping[Path, str], encoding: Encoding) -> None:
    """Write the files of `plan_files`."""
    for path, output in files.items():
        if output_extension(path) == ARRAYS_EXTENSION:
            write_arrays(arrays_of(frame), path)
        else:
            data = encode_output(frame, values.choice("output", output, PICTURES), path, encoding)
            with atomic_write(path) as file:
                file.write(data)


def encode_output(frame: Frame, output: str, path: Path, encoding: Encoding) -> bytes:
    """The bytes of the image file `path`."""
    if not encoding.holds_values(path, output):
        return _encoded(picture(frame, output), path)
    return (
        encode_exr(frame, output) if path.suffix.lower() == EXR else _encoded(encoding.plane(frame, output, path), path)
    )


def output_extension(path: str | os.PathLike[str], *, arrays: bool = True) -> str:
    """The extension, in lower case, of a file that `save` can write; without `arrays`, of an image file."""
    extension = Path(path).suffix.lower()
    valid = [*WRITABLE, EXR, ARRAYS_EXTENSION] if arrays else list(WRITABLE)
    if extension not in valid:
        found = f"unknown extension {extension!r}" if extension else "the name needs an extension"
        raise RasterError(f"cannot write {os.fspath(path)}: {found}; {values.suggestion(extension, valid)}")
    return extension


def plan_files(path: Path, outputs: Sequence[str] | None) -> tuple[tuple[str, ...], dict[Path, str]]:
    """The outputs to render for `path`, and the files to `save` with the output that each one shows.

    An `.npz` file takes all outputs. An image takes the first, and the others go beside it: `name.depth.png`.
    """
    is_archive = output_extension(path) == ARRAYS_EXTENSION
    if outputs is None:
        outputs = tuple(PICTURES) if is_archive else ("color",)
    wanted = tuple(values.choice("output", output, PICTURES) for output in outputs or [""])
    beside = {} if is_archive else {path.with_suffix(f".{output}{path.suffix}"): output for output in wanted[1:]}
    return wanted, {path: wanted[0]} | beside


def check_encoding(files: Mapping[Path, str], encoding: Encoding) -> None:
    """Refuse, before any work, files that cannot hold what is asked of them."""
    images = {path: output for path, output in files.items() if output_extension(path) != ARRAYS_EXTENSION}
    encoding.check_is_used(list(images.values()))
    for path, output in images.items():
        encoding.holds_values(path, output)


def read_image(path: str | os.PathLike[str]) -> Array:
    """An image file as (H, W, 4) uint8, with row 0 on top."""
    return decode_image(read_bytes(path), os.fspath(path))


def write_image(rgba: Array, path: str | os.PathLike[str]) -> None:
    """Write (H, W, 4) uint8 with straight alpha. A format without alpha gets the picture over white."""
    data = _encoded(rgba, path)
    with atomic_write(path) as file:
        file.write(data)


def _encoded(rgba: Array, path: str | os.PathLike[str]) -> bytes:
    format_name, options = WRITABLE[output_extension(path, arrays=False)]
    if format_name == "PNG" and rgba.shape[2:] == (4,) and rgba.dtype == np.uint8:
        return encode_png(rgba)
    from PIL import Image

    image = Image.fromarray(rgba)
    if format_name in WITHOUT_ALPHA:
        if rgba[..., 3].min() < 255:
            message = f"{os.fspath(path)}: {format_name} has no transparency, so the picture was put over white"
            warnings.warn(message, RasterWarning, stacklevel=2)
            image = Image.alpha_composite(Image.new("RGBA", image.size, "white"), image)
        image = image.convert("RGB")
    encoded = io.BytesIO()
    try:
        image.save(encoded, format_name, **options)
    except (OSError, ValueError, KeyError) as error:
        raise RasterError(f"cannot write {os.fspath(path)} as {format_name}: {error}") from None
    return encoded.getvalue()


def read_arrays(path: str | os.PathLike[str]) -> dict[str, Array]:
    """The arrays of an `.npz` file by name. Pickled objects, which could run code, are refused."""
    data = read_bytes(path)
    try:
        with np.lib.npyio.NpzFile(io.BytesIO(data), allow_pickle=False) as archive:
            return {name: values.numeric(name, archive[name]) for name in archive.files}
    except MemoryError:
        raise
    except Exception as error:  # The archive, its compression and each array's header fail in their own ways.
        raise RasterError(f"{os.fspath(path)}: not a readable .npz archive: {' '.join(str(error).split())}") from None


def write_arrays(arrays: Mapping[str, Array], path: str | os.PathLike[str]) -> None:
    """Write arrays for `numpy.load`. The archive holds no date, so the same arrays give the same bytes."""
    import zipfile

    with atomic_write(path) as file, zipfile.ZipFile(file, "w") as archive:
        archive.comment = ARRAYS_VERSION
        for name, array in arrays.items():
            encoded = io.BytesIO()
            np.save(encoded, np.asarray(array, order="C"), allow_pickle=False)
            archive.writestr(zipfile.ZipInfo(f"{name}.npy"), encoded.getbuffer(), zipfile.ZIP_DEFLATED, 1)
