"""Making mip levels: each is the one before it, box-filtered to half the size."""

from collections.abc import Iterable, Iterator

import numpy as np

from raster.scene.color import decode_srgb, encode_srgb
from raster.scene.values import Array

_STRIP_TEXELS = 1 << 16  # Levels are filtered in float32, in strips that are small enough to stay in the cache.


def next_size(size: tuple[int, ...]) -> tuple[int, int]:
    return max(size[0] // 2, 1), max(size[1] // 2, 1)


def make_mipmaps(image: Array, srgb: bool) -> list[Array]:
    """The levels after an (H, W, channels) image, down to 1x1. With `srgb`, colours are averaged in linear light."""
    levels: list[Array] = []
    step, size = max(_STRIP_TEXELS // image.shape[1], 2), image.shape[:2]
    strips = (_decoded(image[row : row + step], srgb) for row in range(0, len(image), step))
    chain: Iterable[Array] = strips
    while size != (1, 1):
        levels.append(np.empty((*next_size(size), image.shape[2]), image.dtype))
        chain, size = _halved(chain, size[0], levels[-1], srgb), next_size(size)
    for _ in chain:  # Each level takes the strips of the one before it as they come, unrounded.
        pass
    return levels


_LINEAR_BYTES = 255 * decode_srgb(np.arange(256, dtype=np.float32) / 255)


def _decoded(strip: Array, srgb: bool) -> Array:
    if not srgb:
        return strip.astype(np.float32)
    linear = _LINEAR_BYTES.take(strip)
    linear[..., 3] = strip[..., 3]
    return linear


def _halved(strips: Iterable[Array], rows: int, level: Array, srgb: bool) -> Iterator[Array]:
    """Fill `level` from the strips of the level before it, which has `rows` rows, and pass its own strips on."""
    done, pending = 0, None
    for strip in strips:
        pending = strip if pending is None or not len(pending) else np.concatenate([pending, strip])
        count = 1 if rows == 1 else (len(pending) - rows % 2) // 2
        if done + count < len(level) and pending.size < _STRIP_TEXELS * 2:
            continue
        half = _halve(pending[: 2 * count + rows % 2], rows, done).swapaxes(0, 1)
        half = _halve(half, len(half), 0).swapaxes(0, 1)
        stored = half
        if srgb:
            stored = 255 * encode_srgb(half / 255)
            stored[..., 3] = half[..., 3]
        level[done : done + count] = stored + 0.5 if level.dtype == np.uint8 else stored
        done, pending = done + count, pending[2 * count :]
        yield half


def _halve(image: Array, rows: int, first: int) -> Array:
    """A box filter down some of `rows` rows, for new rows from `first` on. If odd, each covers a little over two."""
    if rows == 1:
        return image
    if rows % 2 == 0:
        return (image[0::2] + image[1::2]) / 2
    half, row = rows // 2, np.arange(first, first + len(image) // 2, dtype=np.float32)[:, None, None]
    return ((half - row) * image[0:-1:2] + half * image[1::2] + (row + 1) * image[2::2]) / rows
