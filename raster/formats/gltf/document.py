"""From the bytes of a glTF or GLB file to its records."""

import json
import re
import struct
from pathlib import Path
from typing import Any, TypeVar

import msgspec

from raster.errors import RasterError
from raster.formats.gltf.extensions import check_extensions
from raster.formats.gltf.material_records import Record
from raster.formats.gltf.records import Document
from raster.formats.parsing.errors import LineError, quoted
from raster.formats.parsing.text import decode_text

T = TypeVar("T")


class Asset(Record, frozen=True):
    version: str | float = "2.0"
    min_version: str | float = "2.0"


class Preamble(Record, frozen=True):
    """The version and the required extensions, which are checked before the rest is parsed."""

    asset: Asset = Asset()
    extensions_required: tuple[str, ...] = ()
    meshes: Any = None


def read_document(data: bytes, path: Path) -> tuple[Document, memoryview | None]:
    """The document, and the binary chunk if the file is a GLB."""
    text, binary = _glb_chunks(data) if data.startswith(b"glTF") else (data, None)
    try:
        tree = json.loads(decode_text(text).rstrip("\0"), parse_float=_number)
    except json.JSONDecodeError as error:
        raise LineError(error.lineno, f"not valid JSON, at column {error.colno}: {error.msg}") from None
    except (ValueError, RecursionError) as error:
        raise _invalid(error) from None
    preamble = parse(tree, Preamble)
    _check_version(preamble)
    check_extensions(tree, preamble.extensions_required, path)
    return parse(tree, Document), binary


def parse(tree: Any, kind: type[T]) -> T:
    """A JSON value as a record."""
    try:
        return msgspec.convert(tree, kind, strict=False)
    except (msgspec.DecodeError, ValueError, RecursionError) as error:
        raise _invalid(error) from None


def _invalid(error: Exception) -> RasterError:
    return RasterError(f"not valid glTF: {' '.join(str(error).split())[:300]}")


def _number(text: str) -> float:
    """The specification lets a whole number be written as 4.0."""
    number = float(text)
    return int(number) if number.is_integer() and abs(number) < 2**53 else number


def _check_version(preamble: Preamble) -> None:
    """A later 2.x file can be read as 2.0, unless its `minVersion` says that it cannot."""
    version = "1.0" if isinstance(preamble.meshes, dict) else str(preamble.asset.version)
    if version.split(".")[0] != "2":
        raise _wrong_version(version)
    least = str(preamble.asset.min_version)
    if [int(part) for part in re.findall(r"[0-9]{1,9}", least)[:2]] > [2, 0]:
        raise RasterError(f"the file's minVersion is {quoted(least)[1:-1]}, and only glTF 2.0 can be read")


def _wrong_version(version: str) -> RasterError:
    return RasterError(f"this is glTF {quoted(version)[1:-1]}, and only glTF 2.0 can be read")


def _glb_chunks(data: bytes) -> tuple[bytes, memoryview | None]:
    if len(data) < 20:
        raise RasterError(f"a GLB file needs a header of 20 bytes, but this one has {len(data)}")
    version, length = struct.unpack_from("<II", data, 4)
    if version != 2:
        raise _wrong_version(f"{version}.0")
    if length > len(data):
        raise RasterError(f"the header promises {length:,} bytes, but the file has {len(data):,}")
    chunks, at = dict[bytes, memoryview](), 12
    while at + 8 <= length and len(chunks) < 2:
        size, kind = struct.unpack_from("<I4s", data, at)
        if at + 8 + size > len(data):
            raise RasterError(f"the chunk at byte {at:,} promises {size:,} bytes, but {len(data) - at - 8:,} follow")
        if kind in (b"JSON", b"BIN\0"):
            chunks.setdefault(kind, memoryview(data)[at + 8 : at + 8 + size])
        at += 8 + size
    if b"JSON" not in chunks:
        raise RasterError("the GLB file has no JSON chunk")
    return bytes(chunks[b"JSON"]), chunks.get(b"BIN\0")
