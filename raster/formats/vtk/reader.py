"""VTK's legacy and XML data sets: their polygons, lines and points, or the outer faces of a volume's cells."""

import re
from pathlib import Path

import numpy as np

from raster.errors import RasterError
from raster.formats.extras import read_in_process, require_extra
from raster.formats.mesh import arrays, creases, polygons
from raster.formats.mesh.appearance import display_colors, make_node
from raster.formats.mesh.arrays import Attribute
from raster.formats.parsing.errors import first_out_of_range, out_of_range
from raster.formats.parsing.text import decode_text, narrow
from raster.geometry.primitives import assemble
from raster.scene.mesh import RESTART, STANDARD_ATTRIBUTES, Mesh
from raster.scene.scene import Node
from raster.scene.values import Array

_MODES = {"Verts": "points", "Lines": "lines", "Polys": "triangles", "Strips": "triangles"}
_TAKEN_NAMES = (*STANDARD_ATTRIBUTES, "normals", "uvs", "colors")
_ASCII = re.compile(rb"(?im)(?:^|\r)\s*(ASCII|BINARY)\b")


def read(data: bytes, path: Path) -> list[Node]:
    require_extra("vtk", path.suffix[1:].upper())
    found = read_in_process("VTK", Path(__file__).with_name("process.py"), path, _plain(data))
    positions, transform = arrays.to_float32(found["positions"])
    attributes = _point_attributes(found, len(positions))
    nodes, first = [], 0
    cell_colors = None if "colors" in attributes else _colors(found["cell_fields"])
    for kind, (offsets, corners) in found["cells"].items():
        sizes, own = np.diff(offsets), dict(attributes)
        if sizes.min(initial=0) < 0 or sizes.sum() != len(corners):
            raise RasterError(f"the offsets of the {kind} do not fit their {len(corners):,} indices")
        if (wrong := first_out_of_range(corners, len(positions))) is not None:
            user = f"cell {first + polygons.polygon_of(sizes, wrong)}"
            raise RasterError(out_of_range(user, "point", corners[wrong], len(positions)))
        cells, first = first + np.arange(len(sizes)), first + len(sizes)
        if len(corners := _primitives(kind, positions, corners.astype(np.int32), sizes)) == 0:
            continue
        if cell_colors is not None and first <= len(cell_colors):
            count = {"points": 1, "lines": 2, "triangles": 3}[_MODES[kind]]
            own["colors"] = arrays.corner_attribute(cell_colors, polygons.per_corner(cells, sizes, count))
        if _MODES[kind] == "triangles" and "normals" not in own:
            normals = creases.implied_normals(positions, corners, has_seams=cell_colors is not None)
            own |= {"normals": normals} if normals else {}
        nodes.append(make_node(arrays.build_mesh(positions, corners, _MODES[kind], own), None, transform))
    return nodes or [make_node(arrays.build_cloud(positions, attributes), None, transform)]


def _plain(data: bytes) -> bytes:
    """The library reads a legacy text file only as it wrote it."""
    data = narrow(data)
    encoding = _ASCII.search(data, 0, 1024)
    if encoding is None or encoding[1].upper() != b"ASCII":
        return data
    return decode_text(data).replace("\xa0", " ").replace("\u2212", "-").lstrip().encode() + b"\n"


def _primitives(kind: str, positions: Array, corners: Array, sizes: Array) -> Array:
    if kind == "Verts" or len(corners) == 0:
        return corners
    if kind == "Strips":
        return assemble(Mesh(positions, np.insert(corners, np.cumsum(sizes), RESTART), mode="triangle_strip")).ravel()
    return corners[polygons.segments(sizes) if kind == "Lines" else polygons.triangulate(positions, corners, sizes)]


def _point_attributes(found: dict, count: int) -> dict[str, Attribute]:
    fields = {name: rows for name, rows in found["point_fields"].items() if len(rows) == count}
    normals, uvs = found["normals"], found["uvs"]
    rows = {
        "normals": arrays.usable_normals(normals) if np.shape(normals) == (count, 3) else None,
        "uvs": arrays.finite(uvs) if np.shape(uvs) == (count, 2) else None,
        "colors": _colors(fields),
    }
    rows |= {
        f"{name}_" if name in _TAKEN_NAMES else name: arrays.finite(one)
        for name, one in fields.items()
        if one.ndim == 1
    }
    return {name: Attribute(values) for name, values in rows.items() if values is not None}


def _colors(fields: dict[str, Array]) -> Array | None:
    """The first array of three or four bytes, or of other numbers if its name says that it holds colours."""
    for name, rows in fields.items():
        if rows.shape[1:] in ((3,), (4,)) and (rows.dtype == np.uint8 or re.search("(?i)colou?r|rgb", name)):
            return display_colors(rows, 255 if rows.dtype == np.uint8 else None)
    return None
