"""Radiance's `.hdr` pictures: each pixel is three mantissa bytes with a shared exponent (RGBE)."""

import re

import numpy as np

from raster import limits
from raster.errors import RasterError
from raster.scene.values import Array

_HEADER = re.compile(rb"#\?.*?\r?\n\r?\n\s*([-+])([XY]) +(\d{1,9}) +([-+])([XY]) +(\d{1,9}) *\r?\n", re.DOTALL)
_RUN = 128  # A count above this is a run of one byte.
_XYZ_TO_RGB = np.array([[3.2406, -1.5372, -0.4986], [-0.9689, 1.8758, 0.0415], [0.0557, -0.2040, 1.0570]], np.float32)


def decode_hdr(data: bytes, name: str) -> Array:
    """(H, W, 3) float32 linear light, with row 0 on top. `name` is for messages."""
    header = _HEADER.match(data[:65_536])
    if header is None or header[2] == header[5]:
        raise RasterError(f"{name}: not a Radiance .hdr picture")
    rows, columns = int(header[3]), int(header[6])
    try:
        limits.check(max(rows, columns), limits.TEXTURE_SIDE, "texels along a side")
        if not rows or not columns:
            raise RasterError("the picture has no pixels")
        rgbe = _scanlines(data, header.end(), rows, columns)
    except RasterError as error:
        raise RasterError(f"{name}: {error}") from None
    scales = np.ldexp(np.float32(1), np.arange(256) - 136) * (np.arange(256) > 0)
    mantissas = np.arange(256, dtype=np.float32) + 0.5  # Writers round down.
    mantissas[0] = 0
    image = mantissas[rgbe[..., :3]] * scales[rgbe[..., 3:]]
    if b"FORMAT=32-bit_rle_xyze" in header[0]:
        image = image @ _XYZ_TO_RGB.T
    signs = {header[2]: header[1], header[5]: header[4]}
    image = image if header[2] == b"Y" else image.swapaxes(0, 1)
    return image[:: 1 if signs[b"Y"] == b"-" else -1, :: 1 if signs[b"X"] == b"+" else -1]


def _scanlines(data: bytes, position: int, rows: int, columns: int) -> Array:
    marker, lines = bytes([2, 2, columns >> 8, columns & 255]), []
    for row in range(rows):
        if data.startswith(marker, position):
            line, position = _run_length_decoded(data, position + 4, 4 * columns)
            planes = True
        else:
            line, position = _flat(data, position, 4 * columns)
            planes = False
        if len(line) != 4 * columns:
            raise RasterError(f"row {row:,} of {rows:,} is damaged or cut short")
        pixels = np.frombuffer(line, np.uint8)
        lines.append(pixels.reshape(4, columns).T if planes else pixels.reshape(columns, 4))
    return np.stack(lines)


def _run_length_decoded(data: bytes, position: int, length: int) -> tuple[bytearray, int]:
    """A row stored channel after channel, as runs and literal spans."""
    line = bytearray()
    while len(line) < length and position < len(data) and (count := data[position]):
        end = position + (2 if count > _RUN else 1 + count)
        line += data[position + 1 : end] * (count - _RUN if count > _RUN else 1)
        position = end
    return line, position


def _flat(data: bytes, position: int, length: int) -> tuple[bytearray, int]:
    """A row of whole pixels. In the oldest files, the pixel (1, 1, 1, n) repeats the one before it."""
    line, shift = bytearray(data[position : position + length]), 0
    if b"\1\1\1" not in line:
        return line, position + length
    line.clear()
    while len(line) < length and position + 4 <= len(data):
        pixel, position = data[position : position + 4], position + 4
        is_repeat = pixel.startswith(b"\1\1\1") and bool(line)
        line += line[-4:] * min(pixel[3] << shift, length) if is_repeat else pixel
        shift = min(shift + 8, 32) if is_repeat else 0
    return line, position
