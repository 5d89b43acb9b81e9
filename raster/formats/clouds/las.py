"""LAS and its compressed form LAZ, the formats of aerial and terrestrial laser scans, through laspy."""

import io
import struct
from pathlib import Path

import numpy as np

from raster import limits
from raster.errors import RasterError, muted
from raster.formats.clouds.nodes import cloud_node
from raster.formats.extras import require_extra
from raster.scene.scene import Node

_COLORS = ("red", "green", "blue")
_SHORTEST_HEADER = 227
_RECORD_HEADER = 54  # bytes
_CHUNK = 1 << 20  # points; a damaged LAZ file ends long before the count that it promises


def read(data: bytes, path: Path) -> list[Node]:
    require_extra("las", path.suffix[1:].upper())
    import laspy

    _check_header(data)
    pieces: list[dict] = []
    try:
        with muted("laspy"), laspy.open(io.BytesIO(data), read_evlrs=False, laz_backend=laspy.LazBackend.Lazrs) as file:
            header = file.header
            limits.check(count := header.point_count, limits.VERTICES, "points")
            room = max(len(data) - header.offset_to_point_data, 0) // header.point_format.size
            if room < count and not header.are_points_compressed:
                raise RasterError(f"the header promises {count:,} points, but the file has room for {room:,}")
            names = ["x", "y", "z", "intensity", "classification"]
            names += _COLORS if "red" in header.point_format.dimension_names else ()
            for chunk in file.chunk_iterator(_CHUNK):
                pieces.append({name: np.array(chunk[name]) for name in names})
    except (RasterError, MemoryError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # A panic in the Rust decompressor is no `Exception`.
        done = sum(len(piece["x"]) for piece in pieces)
        raise RasterError(f"the file is damaged after point {done:,}: {' '.join(str(error).split())[:200]}") from None
    if not pieces:
        return []
    columns = {name: np.concatenate([piece.pop(name) for piece in pieces]) for name in names}
    if not any(columns[name].any() for name in _COLORS if name in columns):  # The format has room, but no camera.
        columns = {name: column for name, column in columns.items() if name not in _COLORS}
    return [cloud_node(columns)]


def _check_header(data: bytes) -> None:
    """laspy trusts the count of the records that follow the header."""
    if not data.startswith(b"LASF") or len(data) < _SHORTEST_HEADER:
        raise RasterError(f"not a LAS file: it does not begin with a header of 'LASF' and {_SHORTEST_HEADER} bytes")
    start, records = struct.unpack_from("<II", data, 96)
    if start > len(data) or records * _RECORD_HEADER > start:
        raise RasterError(f"the header promises {records:,} records before byte {start:,}, which the file cannot hold")
