"""RAW triangles: nine numbers a line, or a colour and nine numbers. A line that is just a name begins an object."""

import re
from pathlib import Path
from typing import BinaryIO

import numpy as np

from raster.formats.mesh import arrays, creases
from raster.formats.mesh.appearance import PLAIN, display_colors, make_node
from raster.formats.mesh.world_space import WorldMesh, write_rows
from raster.formats.parsing import scanner
from raster.formats.parsing.errors import quoted
from raster.formats.parsing.tokens import Tokens, map_chunks, plain_text
from raster.scene.scene import Node
from raster.scene.values import Array

MAX_OBJECTS = 5000  # Past this, the names are dropped and the file is one mesh.
_TABLE_ROW = re.compile(r"[-+.\deE]+(\s*[,;]\s*[-+.\deE]+){8,}[,;]?")


def read(data: bytes, path: Path) -> list[Node]:
    chunks = map_chunks(plain_text(data), _read_chunk)
    del data
    positions, transform = arrays.to_float32(np.concatenate([chunk[0] for chunk in chunks]).reshape(-1, 3))
    colors = np.concatenate([chunk[1] for chunk in chunks])
    has_color = ~np.isnan(colors[:, 0])
    colors = np.where(has_color[:, None], display_colors(colors), np.array(PLAIN.color[:3], np.float32))

    names, count = {0: ""}, 0
    for triangles, _, named in chunks:
        names |= {count + first: name for first, name in named}
        count += len(triangles)
    del chunks
    names = names if len(names) <= MAX_OBJECTS else {0: ""}
    nodes = []
    for (first, name), last in zip(names.items(), [*list(names)[1:], count], strict=True):
        if first < last:
            own_colors = colors[first:last] if has_color[first:last].any() else None
            mesh = creases.welded_facets(positions[3 * first : 3 * last], own_colors)
            nodes.append(make_node(mesh, None, transform, name))
    return nodes


def _read_chunk(tokens: Tokens) -> tuple[Array, Array, list[tuple[int, str]]]:
    """Triangles (T, 9), their colours (NaN for none), and each name with the number of the triangle after it."""
    lengths = tokens.lengths()
    is_name = (tokens.keywords() != 0) & (lengths < 9)
    lines = np.flatnonzero(~is_name)
    # An image's name may follow. Without texture coordinates it is of no use.
    numbers = lengths[lines] - (tokens.kinds[tokens.starts[lines + 1] - 1] & scanner.WORD) * (lengths[lines] > 9)
    for line in lines[(numbers != 9) & (numbers != 12)][:1]:
        tokens.numbers(np.arange(tokens.starts[line], tokens.starts[line + 1]))
        cause = f"a triangle needs 9 numbers, or 12 with a colour, but {quoted(tokens.line(line))} has {lengths[line]}"
        raise tokens.error(line, cause)
    triangles = tokens.numbers((tokens.starts[lines] + numbers - 9)[:, None] + np.arange(9))
    colors = np.full((len(lines), 3), np.nan, np.float32)
    colors[numbers == 12] = tokens.rows(lines[numbers == 12], 3, "a colour").clip(0, 255)
    names = [(int(np.searchsorted(lines, line)), _name(tokens, line)) for line in np.flatnonzero(is_name).tolist()]
    return triangles, colors, names


def _name(tokens: Tokens, line: int) -> str:
    """A row from a spreadsheet is one word too, and must not pass for a name."""
    name = tokens.line(line).partition(" #")[0].strip()
    if _TABLE_ROW.fullmatch(name):
        raise tokens.error(line, f"a triangle's numbers need spaces between them, but the line is {quoted(name)}")
    return name


def write_raw(parts: list[WorldMesh], file: BinaryIO) -> None:
    """Nine numbers a line and nothing else, which is all that every reader of the format agrees on."""
    for part in parts:
        write_rows(file, " ".join([part.number_format] * 9), part.positions[part.primitives].reshape(-1, 9))
