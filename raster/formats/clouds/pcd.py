"""The Point Cloud Library's PCD, as text, binary or compressed binary."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from raster import limits
from raster.errors import RasterError
from raster.formats.clouds.nodes import cloud_node
from raster.formats.parsing.errors import LineError, quoted, warn
from raster.formats.parsing.text import decode_name, narrow
from raster.scene.scene import Node
from raster.scene.values import Array

_LINE = re.compile(rb"([^\r\n]*)(\r\n?|\n|\Z)")
_TYPES = ("i1", "i2", "i4", "i8", "u1", "u2", "u4", "u8", "f4", "f8")
_ENCODINGS = ("ascii", "binary", "binary_compressed")
_PACKED = ("rgb", "rgba")
_MAX_HEADER_LINES = 1000
_LZF_RATIO = 88  # Three bytes stand for 264 at most.


class _Field(NamedTuple):
    name: str
    type: np.dtype
    values: int  # for each point; a descriptor has many, and is not read


class _Header(NamedTuple):
    fields: list[_Field]
    points: int
    encoding: str
    end: int


def read(data: bytes, path: Path) -> list[Node]:
    data = narrow(data)
    header = _read_header(data)
    columns, has_more = (_read_text if header.encoding == "ascii" else _read_binary)(data, header)
    if has_more:
        warn(path, "the file holds more than its header describes; the rest is left out")
    pairs = zip(header.fields, columns, strict=True)
    return [cloud_node({field.name: column for field, column in pairs if field.values == 1 and field.name != "_"})]


def _read_header(data: bytes) -> _Header:
    lines: dict[str, tuple[int, list[str]]] = {}
    for number, found in zip(range(1, _MAX_HEADER_LINES), _LINE.finditer(data), strict=False):
        keyword, *words = decode_name(found[1]).lstrip("\ufeff").partition("#")[0].lower().split() or [""]
        lines["fields" if keyword == "columns" else keyword] = number, words
        if keyword == "data":
            break
    if "data" not in lines or "fields" not in lines:
        raise RasterError("not a PCD file: the header needs the lines FIELDS and DATA")

    def entries(keyword: str, count: int, default: str, pattern: str = "[0-9]{1,12}") -> list[str]:
        line, words = lines.get(keyword, (0, [default] * count))
        if len(words) != count or not all(re.fullmatch(pattern, word) for word in words):
            wanted = "whole number" if pattern[1] == "0" else f"of {pattern.replace('|', ', ')}"
            raise LineError(line, f"{keyword.upper()} needs {count} {wanted}, not {quoted(' '.join(words))}")
        return words

    line, names = lines["fields"]
    if not {"x", "y", "z"} <= set(names):
        raise LineError(line, f"a point needs the fields x, y and z, but has {quoted(' '.join(names))}")
    codes = list(map(str.__add__, entries("type", len(names), "f", "i|u|f"), entries("size", len(names), "4")))
    fields = []
    for name, code, count in zip(names, codes, map(int, entries("count", len(names), "1")), strict=True):
        if code not in _TYPES or not 0 < count < 1 << 20 or (count > 1 and name in ("x", "y", "z")):
            raise LineError(line, f"the field {quoted(name)} cannot be {count:,} of the type and size {code.upper()}")
        fields.append(_Field(name, np.dtype("<u4" if name in _PACKED and code[1] == "4" else f"<{code}"), count))
    grid = int(entries("width", 1, "0")[0]) * int(entries("height", 1, "1")[0])
    points = int(entries("points", 1, "0")[0]) if "points" in lines else grid
    limits.check(points, limits.VERTICES, "points")
    return _Header(fields, points, entries("data", 1, "", "|".join(_ENCODINGS))[0], found.end())


def _read_text(data: bytes, header: _Header) -> tuple[list[Array], bool]:
    from raster.formats.parsing.tokens import LineReader, plain_text  # Only text needs the compiled scanner.

    text = plain_text(data)
    reader, pieces = LineReader(text, _read_header(text).end), []
    firsts = np.cumsum([0, *(field.values for field in header.fields)])
    for piece in reader.take(header.points, "points"):
        for line in np.flatnonzero(piece.lengths() != firsts[-1])[:1]:
            raise piece.error(line, f"a point needs {firsts[-1]} numbers, but the line is {quoted(piece.line(line))}")
        tokens = piece.starts[:-1] + firsts[:-1, None]
        columns = piece.numbers(tokens, finite=False)
        for field, column, own in zip(header.fields, columns, tokens, strict=True):
            if field.name in _PACKED:  # Either the bits as a whole number, or the float that has those bits.
                is_float = (piece.kinds[own] != 0) | (column != np.floor(column)) | (column < 0) | (column >= 2**32)
                column[is_float] = column[is_float].astype(np.float32).view(np.uint32)
        pieces.append(columns)
    return list(np.concatenate(pieces, axis=1)), not reader.at_end()


def _read_binary(data: bytes, header: _Header) -> tuple[list[Array], bool]:
    """Plain data has a point at a time, and compressed data a field at a time. Writers pad both with zeros."""
    sizes = [field.type.itemsize * field.values for field in header.fields]
    offsets, stride, count = np.cumsum([0, *sizes]).tolist(), sum(sizes), header.points
    if count == 0:
        return [np.empty(0) for _ in sizes], False
    if header.encoding == "binary":
        if (room := (len(data) - header.end) // stride) < count:
            raise RasterError(f"the header promises {count:,} points, but the file has room for {room:,}")
        places = [(header.end + offset, stride) for offset in offsets]
        body, end = np.frombuffer(data, np.uint8), header.end + count * stride
    else:
        places = [(offset * count, size) for offset, size in zip(offsets, sizes, strict=False)]
        body, end = _decompressed(data, header.end, count * stride)
    pairs = zip(header.fields, places, strict=False)
    return [np.ndarray(count, field.type, body, at, step) for field, (at, step) in pairs], any(
        data[end:].strip(b"\0\r\n")
    )


def _decompressed(data: bytes, start: int, size: int) -> tuple[Array, int]:
    from raster.formats.clouds.lzf import decompress

    packed, promised = (int.from_bytes(data[at : at + 4], "little") for at in (start, start + 4))
    start += 8
    if start + packed > len(data):
        raise RasterError(f"the compressed data should end at byte {start + packed:,}, but the file has {len(data):,}")
    if promised != size or size > _LZF_RATIO * packed:
        raise RasterError(f"the points need {size:,} bytes, which the compressed data at byte {start:,} does not hold")
    body = np.empty(size, np.uint8)
    if (wrong := decompress(np.frombuffer(data, np.uint8, packed, start), body)) >= 0:
        raise RasterError(f"the compressed data is damaged at byte {start + wrong:,}")
    return body, start + packed
