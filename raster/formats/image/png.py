"""Writing RGBA bytes as a PNG file (PNG, third edition, sections 5 and 9).

Pillow tries five filters on each row, which takes ten times as long as drawing the picture. On rendered pictures, the
filter Sub alone gives files about a tenth larger, in under a third of the time.
"""

import struct
import zlib
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from raster.runtime.workers import available_threads
from raster.scene.values import Array

_SIGNATURE = b"\x89PNG\r\n\x1a\n"
_SUB, _RGBA = 1, 6
_STRIP_PIXELS = 1 << 18  # Threads compress a strip each. The file is the same for any number of them.
_ZLIB_HEADER, _LAST_BLOCK = b"\x78\x01", b"\x03\x00"


def encode_png(rgba: Array) -> bytes:
    height, width, _ = rgba.shape
    pixels, step = rgba.reshape(height, 4 * width), max(_STRIP_PIXELS // width, 1)
    strips = [pixels[first : first + step] for first in range(0, height, step)]
    with ThreadPoolExecutor(available_threads()) as pool:
        checksum, pieces = 1, []
        for rows, piece in (pool.map if len(strips) > 1 else map)(_deflated, strips):
            checksum = zlib.adler32(rows.data, checksum)
            pieces.append(piece)
    data = _ZLIB_HEADER + b"".join(pieces) + _LAST_BLOCK + struct.pack(">I", checksum)
    header = struct.pack(">IIBBBBB", width, height, 8, _RGBA, 0, 0, 0)
    return _SIGNATURE + _chunk(b"IHDR", header) + _chunk(b"IDAT", data) + _chunk(b"IEND", b"")


def _deflated(pixels: Array) -> tuple[Array, bytes]:
    """A strip's filtered rows, and those as deflate blocks that end at a whole byte, so that strips can be joined."""
    rows = np.empty((len(pixels), 1 + pixels.shape[1]), np.uint8)
    rows[:, 0], rows[:, 1:5] = _SUB, pixels[:, :4]
    np.subtract(pixels[:, 4:], pixels[:, :-4], out=rows[:, 5:])
    stream = zlib.compressobj(1, wbits=-zlib.MAX_WBITS)
    return rows, stream.compress(rows.data) + stream.flush(zlib.Z_SYNC_FLUSH)


def _chunk(kind: bytes, data: bytes) -> bytes:
    return struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(data, zlib.crc32(kind)))
