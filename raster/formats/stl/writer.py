"""Writing STL, binary or ASCII."""

from typing import BinaryIO

import numpy as np

from raster.formats.mesh.world_space import WorldMesh, write_rows
from raster.formats.stl.reader import FACET, HEADER_BYTES
from raster.geometry.normals import area_vectors
from raster.geometry.vertices import unit


def write_stl(parts: list[WorldMesh], file: BinaryIO, ascii: bool) -> None:
    if not ascii:
        count = sum(len(part.primitives) for part in parts)
        file.write(b"Binary STL from rastertwin".ljust(HEADER_BYTES - 4) + count.to_bytes(4, "little"))
    for part in parts:
        normals, corners = unit(area_vectors(part.positions.T, part.primitives).T), part.positions[part.primitives]
        if ascii:
            vertex = f"    vertex {' '.join([part.number_format] * 3)}\n"
            facet = f"facet normal %.7g %.7g %.7g\n  outer loop\n{3 * vertex}  endloop\nendfacet"
            file.write(f"solid {part.name}".strip().encode() + b"\n")
            write_rows(file, facet, np.hstack([normals, corners.reshape(-1, 9)]))
            file.write(f"endsolid {part.name}".strip().encode() + b"\n")
        else:
            facets = np.zeros(len(normals), FACET)
            facets["normal"], facets["corners"] = normals, corners
            file.write(facets.data)
