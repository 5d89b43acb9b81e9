"""Animated GIF and WebP, through Pillow. Pictures are asked for one at a time, as the encoder gets to them."""

import itertools
from collections.abc import Callable
from pathlib import Path
from typing import BinaryIO

import numpy as np
from PIL import Image

from raster import limits
from raster.errors import RasterError
from raster.formats.files import atomic_write
from raster.scene.values import Array

EXTENSIONS = (".gif", ".webp")
FASTEST_GIF = 50  # frames a second; browsers slow a faster one down to 10
WIDEST_WEBP = 16_383
_CLEAR = 255  # the palette's entry for a transparent pixel

PictureAt = Callable[[int], Array]


def write_movie(picture_at: PictureAt, count: int, fps: float, path: Path) -> None:
    """Write `count` pictures, each (H, W, 4) uint8 with straight alpha, as a file that loops."""
    write = _write_gif if path.suffix.lower() == ".gif" else _write_webp
    with atomic_write(path) as file:
        write(picture_at, count, fps, file)


def _durations(count: int, fps: float, tick: int) -> list[int]:
    """Milliseconds in whole ticks. Timestamps are rounded, not durations, so that errors do not accumulate."""
    moments = (tick * round(1000 * index / fps / tick) for index in range(count + 1))
    return [end - start for start, end in itertools.pairwise(moments)]


def _write_gif(picture_at: PictureAt, count: int, fps: float, file: BinaryIO) -> None:
    if fps > FASTEST_GIF:
        raise RasterError(f"a GIF shows at most {FASTEST_GIF} frames a second, not {fps:g}; a WebP can show more")
    first = _with_palette(picture_at(0))
    limits.check(count * first.width * first.height, limits.GIF_PIXELS, "pixels in the frames of a GIF")
    others = (_with_palette(picture_at(index)) for index in range(1, count))
    durations = _durations(count, fps, tick=10)
    # Disposal 2 clears each frame away, or it would show through the transparent pixels of the next.
    options = {"loop": 0, "disposal": 2, "transparency": _CLEAR, "optimize": False}
    first.save(file, "GIF", save_all=True, append_images=others, duration=durations, **options)


def _with_palette(rgba: Array) -> Image.Image:
    """The picture in 255 colours of its own. A pixel that is less than half opaque becomes transparent."""
    reduced = Image.fromarray(rgba[..., :3]).quantize(_CLEAR)
    image = Image.fromarray(np.where(rgba[..., 3] < 128, np.uint8(_CLEAR), np.asarray(reduced)))
    image.putpalette(bytes(reduced.getpalette() or ()).ljust(3 * 256, b"\0"))
    return image


def _write_webp(picture_at: PictureAt, count: int, fps: float, file: BinaryIO) -> None:
    reel = _LazyFrames(picture_at, count)
    limits.check(max(reel.size), WIDEST_WEBP, "pixels along a side of a WebP")
    options = {"lossless": True, "quality": 25, "method": 1, "background": (0, 0, 0, 0)}
    reel.save(file, "WEBP", save_all=True, duration=_durations(count, fps, tick=1), loop=0, **options)


class _LazyFrames(Image.Image):
    """An image of many frames that holds only the current one. Given a list, Pillow would hold them all."""

    def __init__(self, picture_at: PictureAt, count: int) -> None:
        super().__init__()
        self.n_frames = count
        self._picture_at = picture_at
        self._index = -1
        self.seek(0)

    def seek(self, frame: int) -> None:
        if frame > self._index:  # The encoder rewinds when it is done, and needs no picture for that.
            image = Image.fromarray(self._picture_at(frame))
            self.im, self._mode, self._size, self._index = image.im, image.mode, image.size, frame
