"""STL, binary and ASCII. Facet normals are not read: the winding says the same, and is more often right."""

import re
from pathlib import Path

import numpy as np

from raster import limits
from raster.errors import RasterError
from raster.formats.mesh import arrays, creases
from raster.formats.mesh.appearance import make_node
from raster.formats.parsing.errors import warn
from raster.formats.parsing.text import narrow
from raster.scene.scene import Node
from raster.scene.values import Array

HEADER_BYTES = 84  # 80 of free text, and the count of facets
FACET = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attribute", "<u2")])
_ASCII_FACET = re.compile(rb"\b(facet\s+normal|outer\s+loop|endsolid)\b", re.IGNORECASE)
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19]")


def read(data: bytes, path: Path) -> list[Node]:
    if _is_ascii(data):
        from raster.formats.stl.ascii import read_facets  # Only text needs the compiled scanner.

        positions, names = read_facets(data, path)
    else:
        positions, names = _read_binary(data, path), {0: ""}
    del data
    positions, transform = arrays.to_float32(positions)
    solids = zip(names.items(), [*list(names)[1:], len(positions)], strict=True)
    meshes = ((creases.welded_facets(positions[first:last]), name) for (first, name), last in solids if first < last)
    return [make_node(mesh, None, transform, name) for mesh, name in meshes]


def _promised(data: bytes) -> int:
    return int.from_bytes(data[HEADER_BYTES - 4 : HEADER_BYTES], "little")


def _is_ascii(data: bytes) -> bool:
    """Many binary files begin with "solid" too, so that word does not identify the format."""
    if len(data) == HEADER_BYTES + _promised(data) * FACET.itemsize:
        return False
    try:
        start = narrow(data[:4096])
    except RasterError:
        return False
    if _CONTROL.search(start) is None:
        return b"solid" in start.lower() or _ASCII_FACET.search(start) is not None
    return _ASCII_FACET.search(start, HEADER_BYTES) is not None


def _read_binary(data: bytes, path: Path) -> Array:
    if len(data) < HEADER_BYTES:
        raise RasterError(f"not an STL file: it has no 'solid' line, and only {len(data)} bytes")
    count = _promised(data)
    room, spare = divmod(len(data) - HEADER_BYTES, FACET.itemsize)
    if count > room:
        raise RasterError(f"the binary header promises {count:,} triangles, but the file holds only {room:,}")
    if count == 0 and spare == 0:  # A writer that streams cannot go back to fill the count in.
        count = room
    if count < room:
        warn(path, f"the header promises {count:,} triangles; what follows them is left out")
    limits.check(3 * count, limits.VERTICES, "vertices")
    return np.frombuffer(data, FACET, count, HEADER_BYTES)["corners"].reshape(-1, 3)
