"""Writing RGBA bytes as a PNG file (PNG, third edition, sections 5 and 9).

Pillow tries five filters on each row, which takes ten times as long as drawing the picture. On rendered pictures, the
filter Sub alone gives files about a tenth larger, in under a third of the time.
"""

import struct
import zlib

import numpy as np

from raster.scene.values import Array

_SIGNATURE = b"\x89PNG\r\n\x1a\n"
_SUB, _RGBA = 1, 6


def encode_png(rgba: Array) -> bytes:
    height, width, _ = rgba.shape
    pixels, rows = rgba.reshape(height, 4 * width), np.empty((height, 1 + 4 * width), np.uint8)
    rows[:, 0], rows[:, 1:5] = _SUB, pixels[:, :4]
    np.subtract(pixels[:, 4:], pixels[:, :-4], out=rows[:, 5:])
    header = struct.pack(">IIBBBBB", width, height, 8, _RGBA, 0, 0, 0)
    return _SIGNATURE + _chunk(b"IHDR", header) + _chunk(b"IDAT", zlib.compress(rows.data, 1)) + _chunk(b"IEND", b"")


def _chunk(kind: bytes, data: bytes) -> bytes:
    return struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(data, zlib.crc32(kind)))
