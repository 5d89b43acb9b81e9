"""Geomview's Object File Format, as text or binary, with the prefixes ST, C, N, 4 and n."""

import re
import struct
from pathlib import Path
from typing import NamedTuple

import numpy as np

from raster import limits
from raster.errors import RasterError
from raster.formats.mesh import arrays, polygons
from raster.formats.mesh.appearance import PLAIN, display_colors, make_node
from raster.formats.mesh.arrays import Attribute
from raster.formats.parsing.errors import first_out_of_range, out_of_range
from raster.formats.parsing.tokens import LineReader, Tokens, plain_text
from raster.scene.scene import Node
from raster.scene.values import Array

_KEYWORD = re.compile(rb"(?:\s|#[^\r\n]*)*+(ST)?([CN]{0,2})(4)?(n)?(?i:OFF)([ \t]+BINARY[^\r\n]*\r?\n)?")


class _Layout(NamedTuple):
    """What a vertex holds, in this order: `dimension` coordinates, then w, a normal, a colour and a uv."""

    dimension: int = 3
    has_w: bool = False
    has_normal: bool = False
    has_color: bool = False
    has_uv: bool = False

    def width(self, color_channels: int) -> int:
        return self.dimension + self.has_w + 3 * self.has_normal + color_channels + 2 * self.has_uv


class _Faces(NamedTuple):
    sizes: Array
    corners: Array
    colors: Array  # (F, 4), with NaN for what a face does not give


def read(data: bytes, path: Path) -> list[Node]:
    header = _KEYWORD.match(data)
    if not (header and header[5]):
        data = plain_text(data)
        header = _KEYWORD.match(data)  # The keyword is optional.
    uv, letters, w, any_dimension, binary = header.groups(b"") if header else (b"",) * 5
    layout = _Layout(0 if any_dimension else 3, bool(w), b"N" in letters, b"C" in letters, bool(uv))
    layout, vertices, faces = (_read_binary if binary else _read_text)(data, header.end() if header else 0, layout)
    return _nodes(layout, vertices, faces)


def _counts(numbers: list[int], layout: _Layout, room: int) -> tuple[_Layout, int, int]:
    if layout.dimension == 0:
        layout, numbers = layout._replace(dimension=numbers[0]), numbers[1:]
    if not 1 <= layout.dimension <= 4:
        raise RasterError(f"the vertices have {layout.dimension} dimensions; 1 to 4 can be read")
    vertices, faces = numbers[:2]
    if min(vertices, faces) < 0 or vertices + faces > room:
        raise RasterError(f"the header promises {vertices:,} vertices and {faces:,} faces, which the file cannot hold")
    limits.check(vertices, limits.VERTICES, "vertices")
    return layout, vertices, faces


def _read_text(text: bytes, start: int, layout: _Layout) -> tuple[_Layout, Array, _Faces]:
    reader, numbers = LineReader(text, start), list[int]()
    while len(numbers) < 2 + (layout.dimension == 0):
        if reader.at_end():
            raise RasterError("not an OFF file: the counts of vertices and faces are missing")
        line = next(reader.take(1, "counts"))
        numbers += line.whole_numbers(np.arange(line.starts[0], line.starts[1]), "a count").tolist()
    layout, vertex_count, face_count = _counts(numbers, layout, len(text) // 2)

    rows, width = [], None
    for piece in reader.take(vertex_count, "vertices"):
        if width is None and len(piece):  # The first vertex shows whether colours have alpha.
            spare = int(piece.lengths()[0]) - layout.width(0)
            width = layout.width(min(max(spare, 0), 4) * layout.has_color)
        if width is not None:  # Only the position has to be finite.
            rows.append(piece.rows(np.arange(len(piece)), width, "a vertex", finite=False))
            piece.rows(np.arange(len(piece)), layout.dimension, "a vertex")
    vertices = np.concatenate(rows) if rows else np.empty((0, layout.width(0)))
    faces = [_face_rows(piece, vertex_count) for piece in reader.take(face_count, "faces")]
    return layout, vertices, _Faces(*map(np.concatenate, zip(*faces, strict=True)))


def _face_rows(piece: Tokens, vertex_count: int) -> _Faces:
    sizes = piece.whole_numbers(piece.starts[:-1], "a face's size")
    spare = piece.lengths() - 1 - sizes
    for line in np.flatnonzero((sizes < 0) | (spare < 0))[:1]:
        raise piece.error(line, f"the face promises {sizes[line]} vertices, but has {piece.lengths()[line] - 1}")
    corners = piece.whole_numbers(polygons.runs(piece.starts[:-1] + 1, sizes), "an index")
    if (wrong := first_out_of_range(corners, vertex_count)) is not None:
        raise piece.error(
            polygons.polygon_of(sizes, wrong), out_of_range("the face", "vertex", corners[wrong], vertex_count)
        )
    colors = np.full((len(piece), 4), np.nan, np.float32)
    for channel in range(4):  # One number alone is an entry of a colour map, which is not part of the file.
        lines = np.flatnonzero(spare > max(channel, 2))
        colors[lines, channel] = piece.numbers(piece.starts[lines] + 1 + sizes[lines] + channel)
    return _Faces(sizes, corners, colors)


def _read_binary(data: bytes, start: int, layout: _Layout) -> tuple[_Layout, Array, _Faces]:
    """Big-endian words of 32 bits. Each face ends with the count of its colour's channels, and those."""
    try:
        numbers = struct.unpack_from(f">{3 + (layout.dimension == 0)}i", data, start)
        layout, vertex_count, face_count = _counts(list(numbers), layout, len(data) // 4)
        width, start = layout.width(4 * layout.has_color), start + 4 * len(numbers)
        vertices = np.frombuffer(data, ">f4", vertex_count * width, start).reshape(-1, width).astype(np.float32)
        at, sizes, corners = start + vertices.nbytes, [], list[int]()
        colors = np.full((face_count, 4), np.nan, np.float32)
        for face in range(face_count):
            (size,) = struct.unpack_from(">I", data, at)
            *indices, channels = struct.unpack_from(f">{size}iI", data, at + 4)
            color = struct.unpack_from(f">{channels}f", data, at + 8 + 4 * size)
            if channels in (3, 4):
                colors[face, :channels] = color
            sizes.append(size)
            corners += indices
            at += 4 * (2 + size + channels)
    except (struct.error, ValueError):
        raise RasterError("the header promises more vertices or faces than the file holds") from None
    faces = _Faces(np.array(sizes, np.int32), np.array(corners, np.int32), colors)
    if (wrong := first_out_of_range(faces.corners, vertex_count)) is not None:
        raise RasterError(
            out_of_range(f"face {polygons.polygon_of(faces.sizes, wrong)}", "vertex", corners[wrong], vertex_count)
        )
    return layout, vertices, faces


def _nodes(layout: _Layout, vertices: Array, faces: _Faces) -> list[Node]:
    """A face of two vertices is a line, and one of a single vertex a point."""
    points = np.zeros((len(vertices), 3), vertices.dtype)
    points[:, : layout.dimension] = vertices[:, : min(layout.dimension, 3)]
    if layout.has_w:
        points /= vertices[:, layout.dimension, None]
    positions, transform = arrays.to_float32(points, faces.corners if len(faces.corners) else None)
    attributes = _vertex_attributes(layout, vertices[:, layout.dimension + layout.has_w :])
    if len(faces.sizes) == 0:
        return [make_node(arrays.build_mesh(positions, None, "points", attributes), None, transform)]

    nodes, colors = [], _face_colors(faces.colors)
    face_of = np.repeat(np.arange(len(faces.sizes), dtype=np.int32), faces.sizes)
    for mode, places in (
        ("triangles", polygons.triangulate(positions, faces.corners, faces.sizes)),
        ("lines", np.flatnonzero((faces.sizes == 2)[face_of])),
        ("points", np.flatnonzero((faces.sizes == 1)[face_of])),
    ):
        corners, own = faces.corners[places], dict(attributes)
        if len(corners) == 0:
            continue
        if colors is not None and "colors" not in own:
            own["colors"] = arrays.corner_attribute(colors, face_of[places])
        if mode == "triangles" and "normals" not in own:
            normals = arrays.implied_normals(positions, corners, has_seams=colors is not None)
            own |= {"normals": normals} if normals else {}
        nodes.append(make_node(arrays.build_mesh(positions, corners, mode, own), None, transform))
    return nodes


def _vertex_attributes(layout: _Layout, rest: Array) -> dict[str, Attribute]:
    attributes = {}
    if layout.has_normal and (normals := arrays.usable_normals(rest[:, :3])) is not None:
        attributes["normals"] = Attribute(normals)
    if layout.has_uv:
        attributes["uvs"] = Attribute(arrays.finite(rest[:, -2:]))
    colors = rest[:, 3 * layout.has_normal : rest.shape[1] - 2 * layout.has_uv]
    if colors.shape[1] >= 3:
        attributes["colors"] = Attribute(display_colors(colors))
    return attributes


def _face_colors(given: Array) -> Array | None:
    is_missing = np.isnan(given)
    if is_missing.all():
        return None
    colors = display_colors(given)
    return np.where(is_missing[:, : colors.shape[1]], PLAIN.color[: colors.shape[1]], colors)
