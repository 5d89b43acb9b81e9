"""The header of a PLY file: its encoding, and its elements with their properties."""

import codecs
import re
from typing import NamedTuple

import numpy as np

from raster.errors import RasterError
from raster.formats.parsing.errors import LineError, quoted
from raster.formats.parsing.text import decode_name
from raster.scene.values import Array

_TYPES = {
    "i1": ("char", "int8"), "u1": ("uchar", "uint8", "byte"), "i2": ("short", "int16"), "u2": ("ushort", "uint16"),
    "i4": ("int", "int32"), "u4": ("uint", "uint32"), "i8": ("long", "int64"), "u8": ("ulong", "uint64"),
    "f2": ("half", "float16"), "f4": ("float", "float32"), "f8": ("double", "float64"),
}  # fmt: skip
_CODES = {name: code for code, names in _TYPES.items() for name in names}
_BYTE_ORDERS = {"ascii": "=", "binary_little_endian": "<", "binary_big_endian": ">"}
_LINE = re.compile(rb"([^\r\n]*)(\r\n?|\n|\Z)")
_START = re.compile(rb"(?:%s)?\s*ply\b" % codecs.BOM_UTF8, re.IGNORECASE)


class Property(NamedTuple):
    name: str
    type: np.dtype
    count_type: np.dtype | None = None  # for a list


class Element(NamedTuple):
    name: str
    rows: int
    properties: list[Property]


class Header(NamedTuple):
    is_ascii: bool
    elements: list[Element]
    textures: list[str]
    end: int  # the offset of the body


class Ragged(NamedTuple):
    """The values of a list property: each row's count, and all items in one array."""

    sizes: Array
    items: Array


Table = dict[str, Array | Ragged]


def read_header(data: bytes) -> Header:
    """Lines with an unknown keyword count as comments, since some programs leave the word "comment" out."""
    if not _START.match(data):
        raise RasterError("not a PLY file: it does not begin with 'ply'")
    order, elements, textures, previous_break = None, list[Element](), [], b""
    for number, found in enumerate(_LINE.finditer(data), 1):
        line = decode_name(found[1]).strip()
        keyword, *words = line.partition("#")[0].lower().split() or [""]
        if keyword == "end_header":
            if order is None:
                raise LineError(number, "the header has no 'format' line")
            # Where lines end in a bare CR, a LF after the last one is already data.
            return Header(
                order == "=", elements, textures, found.end(1) + 1 if previous_break == b"\r" else found.end()
            )
        previous_break = found[2]
        if keyword == "format":
            order = _BYTE_ORDERS.get("".join(words[:1]))
            if order is None:
                raise LineError(number, f"unknown format {quoted(line)}; valid: {', '.join(_BYTE_ORDERS)}")
        elif keyword == "element":
            if len(words) < 2 or not re.fullmatch(r"[0-9]{1,18}", words[1]):
                raise LineError(number, f"an element needs a name and a count, not {quoted(line)}")
            elements.append(Element(words[0], int(words[1]), []))
        elif keyword == "property":
            if not elements:
                raise LineError(number, "this property comes before any element")
            elements[-1].properties.append(_property(line, number, order or "="))
        elif words[:1] == ["texturefile"]:
            textures.append("".join(line.split(None, 2)[2:]))
    raise RasterError("the header has no 'end_header' line")


def _property(line: str, number: int, order: str) -> Property:
    words = line.split()[1:]
    is_list = "".join(words[:1]).lower() == "list"
    types, name = (words[1:3], words[3:4]) if is_list else (words[:1], words[1:2])
    if not name:
        raise LineError(number, f"a property needs a type and a name, not {quoted(line)}")
    for word in types:
        if word.lower() not in _CODES:
            raise LineError(number, f"unknown type {quoted(word)}; valid: {', '.join(_CODES)}")
    dtypes = [np.dtype(order + _CODES[word.lower()]) for word in types]
    return Property(name[0], dtypes[-1], dtypes[0] if is_list else None)


def check_size(header: Header, size: int) -> None:
    """Refuse a header that promises more than `size` bytes can hold, even with every list empty."""
    room = size - header.end + 1
    for name, rows, properties in header.elements:
        sizes = [(one.type if one.count_type is None else one.count_type).itemsize for one in properties]
        least = min(len(sizes), 1) * 2 if header.is_ascii else sum(sizes)
        if rows * least > room - (not header.is_ascii):
            held = max(room - (not header.is_ascii), 0) // least
            raise RasterError(
                f"the header promises {rows:,} of the element {quoted(name)}, but the file has room for {held:,}"
            )
        room -= rows * least
