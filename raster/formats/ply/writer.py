"""Writing PLY: all nodes as one list of vertices, one of faces and one of edges."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import BinaryIO

import numpy as np

from raster.formats.mesh.appearance import PLAIN, WHITE
from raster.formats.mesh.world_space import WorldMesh, is_opaque, storable_texture, write_png, write_rows
from raster.geometry.normals import vertex_normals
from raster.scene.state import blend_of
from raster.scene.texture import Texture
from raster.scene.values import Array

_TYPE_NAMES = {"<f4": "float", "<f8": "double", "|u1": "uchar", "<i4": "int"}
_FORMATS = {"<f4": "%.9g", "<f8": "%.17g", "|u1": "%d", "<i4": "%d"}


def shared_texture(parts: list[WorldMesh]) -> Texture | None:
    """The texture of all parts, if they have the same one. That is as much as most readers understand."""
    textures = {storable_texture(part.node.material) if part.node.mesh.uvs is not None else None for part in parts}
    return textures.pop() if len(textures) == 1 else None


def write_ply(parts: list[WorldMesh], path: Path, create: Callable[[Path], BinaryIO], ascii: bool) -> None:
    file = create(path)
    header = ["ply", f"format {'ascii' if ascii else 'binary_little_endian'} 1.0"]
    if texture := shared_texture(parts):
        name = re.sub(r"[^\w.-]", "_", path.stem, flags=re.ASCII) + "_texture.png"
        write_png(texture, create(path.with_name(name)), all(is_opaque(part.node.material) for part in parts))
        header.append(f"comment TextureFile {name}")

    vertices, faces, edges = _vertex_columns(parts), _primitives(parts, 3), _primitives(parts, 2)
    elements = [list(vertices.values())]
    header.append(f"element vertex {len(vertices['x'])}")
    header += [f"property {_TYPE_NAMES[column.dtype.str]} {name}" for name, column in vertices.items()]
    if len(faces):
        header += [f"element face {len(faces)}", "property list uchar int vertex_indices"]
        elements.append([np.full(len(faces), 3, np.uint8), *faces.T])
    if len(edges):
        header += [f"element edge {len(edges)}", "property int vertex1", "property int vertex2"]
        elements.append(list(edges.T))
    file.write("\n".join([*header, "end_header\n"]).encode())
    for columns in elements:
        if ascii:
            write_rows(file, " ".join(_FORMATS[column.dtype.str] for column in columns), np.column_stack(columns))
        else:
            file.write(np.rec.fromarrays(columns).tobytes())


def _primitives(parts: list[WorldMesh], corners: int) -> Array:
    bases = np.cumsum([0, *(len(part.positions) for part in parts)])
    found = [
        part.primitives + base for part, base in zip(parts, bases, strict=False) if part.primitives.shape[1] == corners
    ]
    return np.concatenate([np.empty((0, corners), np.int32), *found]).astype("<i4")


def _vertex_columns(parts: list[WorldMesh]) -> dict[str, Array]:
    """PLY has one vertex layout, so an attribute of any part is written for all of them."""
    columns: dict[str, Array] = {}

    def add(names: list[str], rows: list[Array], dtype: str = "<f4") -> None:
        columns.update(zip(names, np.concatenate(rows).astype(dtype).T, strict=False))

    add(["x", "y", "z"], [part.positions for part in parts], "<f8" if any(p.needs_double for p in parts) else "<f4")
    if any(part.normals is not None for part in parts):
        add(["nx", "ny", "nz"], [_normals(part) for part in parts])
    if any(part.node.mesh.uvs is not None for part in parts):
        add(["s", "t"], [_or_zeros(part, part.node.mesh.uvs, 2) for part in parts])
    if any(part.node.mesh.colors is not None or _is_tinted(part) for part in parts):
        add(["red", "green", "blue", "alpha"], [_colors(part) for part in parts], "|u1")
    widths = {name: rows.shape[1] for part in parts for name, rows in part.node.mesh.attributes.items()}
    for name, width in widths.items():
        stem = re.sub(r"\W", "_", name, flags=re.ASCII) or "_"
        names = [stem] if width == 1 else [f"{stem}_{place}" for place in range(width)]
        names = [f"{one}_" if one in columns else one for one in names]
        add(names, [_or_zeros(part, part.node.mesh.attributes.get(name), width) for part in parts])
    return columns


def _or_zeros(part: WorldMesh, buffer: Array | None, width: int) -> Array:
    rows = np.zeros((len(part.positions), width), np.float32)
    if buffer is not None:
        rows[:, : buffer.shape[1]] = buffer[part.vertices, :width]
    return rows


def _normals(part: WorldMesh) -> Array:
    if part.normals is None and part.primitives.shape[1] == 3:
        return vertex_normals(part.positions, part.primitives)
    return np.zeros_like(part.positions) if part.normals is None else part.normals


def _is_tinted(part: WorldMesh) -> bool:
    return part.node.material.color not in (PLAIN.color, WHITE.color)


def _colors(part: WorldMesh) -> Array:
    """The material's colour times the vertex colours, in 0..255."""
    colors = np.tile(np.array(part.node.material.color, np.float32), (len(part.positions), 1))
    if (own := part.rows(part.node.mesh.colors)) is not None:
        colors[:, : own.shape[1]] *= np.nan_to_num(own)
    if blend_of(part.node.state) is None:
        colors[:, 3] = 1
    return np.rint(255 * colors.clip(0, 1))
