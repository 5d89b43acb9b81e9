"""Stored pictures that later renders must match: ordinary PNG files, with their format's version in a text chunk."""

import io
from pathlib import Path

from PIL import Image, PngImagePlugin

from raster.diff.observed import Picture, read_picture
from raster.diff.report import prepare_folder
from raster.errors import RasterError
from raster.formats.files import atomic_write, read_bytes
from raster.renderer import render
from raster.scene.frame import straight_color
from raster.scene.scene import Scene

VERSION = 1
VERSION_KEY = "rastertwin baseline"


def write_baseline(source: Scene | Picture, path: Path) -> None:
    """Store a picture, or what the CPU backend draws of a scene."""
    picture = read_picture(render(source) if isinstance(source, Scene) else source)
    text = PngImagePlugin.PngInfo()
    text.add_text(VERSION_KEY, str(VERSION))
    prepare_folder(path.parent)
    with atomic_write(path) as file:
        Image.fromarray(straight_color(picture.frame)[..., : picture.channels]).save(file, "PNG", pnginfo=text)


def check_version(path: Path) -> None:
    """Refuse a baseline in a later format. One without a version has version 1."""
    data = read_bytes(path)
    try:
        with Image.open(io.BytesIO(data), formats=["PNG"]) as image:
            image.load()
            version = str(image.info.get(VERSION_KEY, 1))
    except (OSError, SyntaxError, ValueError, Image.DecompressionBombError):
        return  # Reading the picture reports the error.
    if version != str(VERSION):
        raise RasterError(f"{path}: the baseline has format {version}, but only {VERSION} is known; upgrade rastertwin")
