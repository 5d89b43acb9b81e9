"""LAS and its compressed form LAZ, the formats of aerial and terrestrial laser scans, through laspy."""

import struct
from pathlib import Path

from raster import limits
from raster.errors import RasterError
from raster.formats.clouds.nodes import cloud_node
from raster.formats.extras import read_in_process, require_extra
from raster.formats.files import is_in_memory
from raster.scene.scene import Node

_COLORS = ("red", "green", "blue")
_HEADER, _HEADER_1_4, _RECORD_HEADER = 227, 375, 54  # bytes
_COMPRESSED = 0x80  # a bit of the points' format


def read(data: bytes, path: Path) -> list[Node]:
    require_extra("las", path.suffix[1:].upper())
    _check_header(data)
    script, own = Path(__file__).with_name("las_process.py"), data if is_in_memory(path) else None
    del data
    columns = read_in_process("laspy", script, path, own)
    if not any(columns[name].any() for name in _COLORS if name in columns):  # The format has room, but no camera.
        columns = {name: column for name, column in columns.items() if name not in _COLORS}
    return [cloud_node(columns)]


def _check_header(data: bytes) -> None:
    """laspy trusts the counts."""
    if not data.startswith(b"LASF") or len(data) < _HEADER:
        raise RasterError(f"not a LAS file: it does not begin with a header of 'LASF' and {_HEADER} bytes")
    start, records, layout, size, count = struct.unpack_from("<IIBHI", data, 96)
    if start > len(data) or records * _RECORD_HEADER > start:
        raise RasterError(f"the header promises {records:,} records before byte {start:,}, which the file cannot hold")
    if data[25] >= 4 and len(data) >= _HEADER_1_4:  # the minor version
        (count,) = struct.unpack_from("<Q", data, 247)
    limits.check(count, limits.VERTICES, "points")
    if not layout & _COMPRESSED and (room := (len(data) - start) // (size or 1)) < count:
        raise RasterError(f"the header promises {count:,} points, but the file has room for {room:,}")
