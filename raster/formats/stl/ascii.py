"""The facets of an ASCII STL file. Only the words "solid", "facet" and "vertex" count, wherever the lines break."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from raster.formats.mesh import polygons
from raster.formats.parsing import scanner
from raster.formats.parsing.errors import LineError, warn
from raster.formats.parsing.tokens import Tokens, code, line_number, map_chunks, plain_text
from raster.scene.values import Array

MAX_SOLIDS = 5000  # Past this, the names are dropped and the file is one mesh.


class _Chunk(NamedTuple):
    positions: Array
    facets: Array  # (2, F): the number of each one's first vertex in the chunk, and the byte offset of its line
    solids: list[tuple[int, str]]  # likewise the first vertex, and the name


def read_facets(data: bytes, path: Path) -> tuple[Array, dict[int, str]]:
    """The corners of all triangles (3T, 3), and each solid's name by its first corner."""
    text = plain_text(data)
    chunks = map_chunks(text, _read_chunk)
    positions = np.concatenate([chunk.positions for chunk in chunks])
    bases = np.cumsum([0, *(len(chunk.positions) for chunk in chunks[:-1])])
    firsts, offsets = np.hstack(
        [np.add(chunk.facets, [[base], [0]]) for chunk, base in zip(chunks, bases, strict=True)]
    )
    if len(positions) and (len(firsts) == 0 or firsts[0] > 0):
        raise LineError(line_number(text, max(text.lower().find(b"vertex"), 0)), "this vertex is not in a facet")
    sizes = np.diff(firsts, append=len(positions))
    for facet in np.flatnonzero(sizes < 3)[:1]:
        raise LineError(line_number(text, offsets[facet]), f"a facet needs 3 vertices, but this one has {sizes[facet]}")
    if len(positions) and b"endsolid" not in b"".join(text[-4096:].lower().split()):
        warn(path, "there is no 'endsolid' at the end, so the file may be cut short")

    # A few programs write loops of more than three vertices.
    corners_before = np.append(0, np.cumsum(3 * (sizes - 2)))
    names = {0: ""}
    for chunk, base in zip(chunks, bases, strict=True):
        names |= {int(corners_before[np.searchsorted(firsts, base + first)]): name for first, name in chunk.solids}
    places = polygons.triangulate(positions, np.arange(len(positions), dtype=np.int32), sizes)
    return positions[places], names if len(names) <= MAX_SOLIDS else {0: ""}


def _read_chunk(tokens: Tokens) -> _Chunk:
    count, keywords = tokens.starts[-1], tokens.keywords()
    words = np.where(tokens.kinds[:count] == scanner.WORD, tokens.values[:count], 0)
    titles = np.flatnonzero((keywords == code("solid")) | (keywords == code("endsolid")))
    for line in titles:  # A name may hold any word, unless the facets follow on the same line.
        title = words[tokens.starts[line] : tokens.starts[line + 1]]
        if code("endloop") not in title:
            title[:] = 0
    vertices, facets = np.flatnonzero(words == code("vertex")), np.flatnonzero(words == code("facet"))
    facets = facets[words[facets - 1] != code("end")]
    ends = tokens.starts[np.searchsorted(tokens.starts, vertices, side="right")]
    for vertex in vertices[vertices + 3 >= ends][:1]:
        raise tokens.error(int(_lines_of(tokens, vertex)), "a vertex needs 3 numbers")
    solids = [
        (int(np.searchsorted(vertices, tokens.starts[line])), tokens.line(line)[len("solid") :].strip()[:200])
        for line in titles[keywords[titles] == code("solid")]
    ]
    places = np.array([np.searchsorted(vertices, facets), tokens.offsets[_lines_of(tokens, facets)]])
    return _Chunk(tokens.numbers(vertices[:, None] + (1, 2, 3)), places, solids)


def _lines_of(tokens: Tokens, places: Array) -> Array:
    return np.searchsorted(tokens.starts, places, side="right") - 1
