"""Geomview's Object File Format, as text or binary, with the prefixes ST, C, N, 4 and n."""

import itertools
import re
import struct
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from raster import limits
from raster.errors import RasterError
from raster.formats.mesh import arrays, creases, polygons
from raster.formats.mesh.appearance import PLAIN, display_colors, make_node
from raster.formats.mesh.arrays import Attribute
from raster.formats.parsing.errors import first_out_of_range, out_of_range, warn
from raster.formats.parsing.tokens import LineReader, Tokens, line_at, line_number, plain_text, tokenize
from raster.scene.scene import Node
from raster.scene.values import Array

_KEYWORD = re.compile(rb"(?:\s|#[^\r\n]*)*+(ST)?([CN]{0,2})(4)?(n)?(?i:OFF)([ \t]+BINARY[^\r\n]*\r?\n)?")
_SURPLUS = "a vertex has more numbers than the keyword says; they are left out"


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


_Take = Callable[[int, str], Iterable[Tokens]]  # the next so many "vertices" or "faces", a row each


def read(data: bytes, path: Path) -> list[Node]:
    header = _KEYWORD.match(data)
    if not (header and header[5]):
        data = plain_text(data)
        header = _KEYWORD.match(data)  # The keyword is optional.
    uv, letters, w, any_dimension, binary = header.groups(b"") if header else (b"",) * 5
    layout = _Layout(0 if any_dimension else 3, bool(w), b"N" in letters, b"C" in letters, bool(uv))
    start = header.end() if header else 0
    layout, vertices, faces = _read_binary(data, start, layout) if binary else _read_text(data, start, layout, path)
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


def _read_text(text: bytes, start: int, layout: _Layout, path: Path) -> tuple[_Layout, Array, _Faces]:
    """A line for each vertex and face or, failing that, the same numbers with any line breaks."""
    unread: dict[str, int] = {}  # what is left out, and its first line
    try:
        reader = LineReader(text, start)
        found = _read_rows(reader.take, *_read_counts(reader, layout, len(text)), unread)
        if not reader.at_end():
            cause = "the file holds more than its header counts; the rest is left out"
            unread[cause] = line_number(text, next(reader.take(1, "lines")).offsets[0])
        rewrapped = _rewrapped(text, start, layout) if _SURPLUS in unread else None
    except RasterError:
        if (rewrapped := _rewrapped(text, start, layout)) is None:
            raise
    if rewrapped is not None:
        unread = {}
        found = _read_rows(*rewrapped, unread)
    for cause, line in unread.items():
        warn(f"{path}:{line}", cause)
    return found


def _read_counts(reader: LineReader, layout: _Layout, size: int) -> tuple[_Layout, int, int]:
    numbers = list[int]()
    while len(numbers) < 2 + (layout.dimension == 0):
        if reader.at_end():
            raise RasterError("not an OFF file: the counts of vertices and faces are missing")
        line = next(reader.take(1, "counts"))
        numbers += line.whole_numbers(np.arange(line.starts[0], line.starts[1]), "a count").tolist()
    return _counts(numbers, layout, size // 2)


def _rewrapped(text: bytes, start: int, layout: _Layout) -> tuple[_Take, _Layout, int, int] | None:
    """Rows that use up the numbers exactly. Only a face's colour depends on a line break: it ends at one."""
    tokens = tokenize(text, start, len(text))
    total, first = int(tokens.starts[-1]), 3 + (layout.dimension == 0)
    try:
        counts = tokens.whole_numbers(np.arange(min(first, total)), "a count").tolist()
        layout, vertex_count, face_count = _counts([*counts, 0, 0, 0], layout, total)
    except RasterError:
        return None
    line_ends = np.repeat(tokens.starts[1:], tokens.lengths())
    for channels, has_colors in itertools.product((4, 3) if layout.has_color else (0,), (False, True)):
        vertices = first + layout.width(channels) * np.arange(vertex_count + 1)
        faces = [at := int(vertices[-1])]
        while len(faces) <= face_count and at < total and 1 <= tokens.values[at] < total - at:
            at += 1 + int(tokens.values[at])
            faces.append(at := int(line_ends[at - 1]) if has_colors and line_ends[at - 1] - at <= 4 else at)
        if at == total and len(faces) > face_count:
            rows = {"vertices": tokens.regrouped(vertices), "faces": tokens.regrouped(np.array(faces))}
            return (lambda count, what: [rows[what]]), layout, vertex_count, face_count  # noqa: B023
    return None


def _read_rows(
    take: _Take, layout: _Layout, vertex_count: int, face_count: int, unread: dict[str, int]
) -> tuple[_Layout, Array, _Faces]:
    rows, bad = [], []
    for piece in take(vertex_count, "vertices"):
        rows.append(_vertex_rows(piece, layout, unread))
        bad.append(piece.offsets[np.isnan(rows[-1][:, : layout.dimension]).any(axis=1)])
    vertices = np.concatenate(rows)
    pieces = [_face_rows(one, vertex_count, unread) for one in take(face_count, "faces")]
    faces = _Faces(*map(np.concatenate, zip(*pieces, strict=True)))
    if len(offsets := np.concatenate(bad)):  # Only a vertex that a face uses has to be finite.
        is_used = np.isin(np.flatnonzero(np.isnan(vertices[:, : layout.dimension]).any(axis=1)), faces.corners)
        for offset in offsets[is_used | (len(offsets) == vertex_count)][:1]:
            line = line_at(piece.text, offset)
            line.numbers(np.arange(line.starts[-1]))
    return layout, vertices, faces


def _vertex_rows(piece: Tokens, layout: _Layout, unread: dict[str, int]) -> Array:
    """With room for four channels if the layout has a colour. Each line may have three, four or none."""
    lines, spare = np.arange(len(piece)), piece.lengths() - layout.width(0)
    before = layout.width(0) - 2 * layout.has_uv
    _note(
        unread,
        piece,
        spare > 4 * layout.has_color,
        _SURPLUS,
    )
    if not layout.has_color:
        return piece.rows(lines, layout.width(0), "a vertex", finite=False)
    plain = piece.rows(lines, layout.width(0), "a vertex", finite=False)
    uvs = piece.numbers(
        (piece.starts[:-1] + before + spare.clip(0, 4))[:, None] + np.arange(2 * layout.has_uv), finite=False
    )
    return np.hstack([plain[:, :before], _color_rows(piece, piece.starts[:-1] + before, spare, unread), uvs])


def _color_rows(piece: Tokens, firsts: Array, counts: Array, unread: dict[str, int]) -> Array:
    """(K, 4), with NaN for what a row does not give. Fractions are stored as negative numbers, to tell them apart."""
    _note(unread, piece, (counts == 1) | (counts == 2), "colours that are entries of a colour map are left out")
    colors, is_fraction = np.full((len(piece), 4), np.nan, np.float32), np.zeros(len(piece), bool)
    for channel in range(4):
        lines = np.flatnonzero(counts > max(channel, 2))
        colors[lines, channel] = piece.numbers(firsts[lines] + channel, finite=False).clip(min=0)
        if channel < 3:
            is_fraction[lines] |= piece.kinds[firsts[lines] + channel] != 0
    is_fraction = np.flatnonzero(is_fraction)
    colors[is_fraction[colors[is_fraction, :3].max(axis=1, initial=0) <= 1], :3] *= -1
    return colors


def _note(unread: dict[str, int], piece: Tokens, flags: Array, cause: str) -> None:
    if cause not in unread and flags.any():
        unread[cause] = line_number(piece.text, piece.offsets[flags.argmax()])


def _face_rows(piece: Tokens, vertex_count: int, unread: dict[str, int]) -> _Faces:
    sizes = piece.whole_numbers(piece.starts[:-1], "a face's size")
    spare = piece.lengths() - 1 - sizes
    for line in np.flatnonzero((sizes < 0) | (spare < 0))[:1]:
        raise piece.error(line, f"the face promises {sizes[line]} vertices, but has {piece.lengths()[line] - 1}")
    corners = piece.whole_numbers(polygons.runs(piece.starts[:-1] + 1, sizes), "an index")
    if (wrong := first_out_of_range(corners, vertex_count)) is not None:
        raise piece.error(
            polygons.polygon_of(sizes, wrong), out_of_range("the face", "vertex", corners[wrong], vertex_count)
        )
    return _Faces(sizes, corners, _color_rows(piece, piece.starts[:-1] + 1 + sizes, spare, unread))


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
        return [make_node(arrays.build_cloud(positions, attributes), None, transform)]

    nodes, colors = [], _colors(faces.colors)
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
        elif colors is not None:  # A face's colour replaces those of its vertices.
            both = np.concatenate([_with_alpha(own["colors"].rows), _with_alpha(colors)])
            index = np.where(np.isnan(faces.colors[face_of[places], 0]), corners, len(positions) + face_of[places])
            own["colors"] = arrays.corner_attribute(display_colors(both, 1), index)
        if mode == "triangles" and "normals" not in own:
            normals = creases.implied_normals(positions, corners, has_seams=colors is not None)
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
    if layout.has_color and (scaled := _colors(colors)) is not None:
        attributes["colors"] = Attribute(scaled)
    return attributes


def _colors(given: Array) -> Array | None:
    """From `_color_rows`. One file may have rows of fractions and rows of bytes."""
    is_missing = np.isnan(given)
    if is_missing.all():
        return None
    colors, is_fraction = np.nan_to_num(given), (given[:, :3] < 0).any(axis=1)
    colors[:, :3] /= np.where(is_fraction, -1, 255 if colors[:, :3].max() > 2 else 1)[:, None]
    has_bytes = (colors[:, 3] > 1) | (~is_fraction & (colors[:, 3] == 1) & (colors[:, 3].max() > 1))
    colors[has_bytes, 3] /= 255
    is_missing[:, 3] |= not colors[:, 3].any()
    return display_colors(np.where(is_missing, PLAIN.color, colors + 0.0), 1)


def _with_alpha(colors: Array) -> Array:
    return np.pad(colors, ((0, 0), (0, 4 - colors.shape[1])), constant_values=1)
