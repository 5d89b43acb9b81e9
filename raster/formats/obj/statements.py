"""The statements of a Wavefront OBJ file as arrays, with every index checked and counted from zero."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from raster.formats.mesh import polygons
from raster.formats.parsing import scanner
from raster.formats.parsing.errors import LineError, first_out_of_range, out_of_range, quoted, warn
from raster.formats.parsing.tokens import Tokens, code, line_at, line_number, map_chunks
from raster.scene.values import Array

ABSENT = -1  # instead of an index that a corner does not give
_POOLS = ("vertex", "texture coordinate", "normal")
_ELEMENTS = {"f": ("face", 3), "l": ("line", 2), "p": ("point", 1)}  # with the fewest corners that each may have
_SETTINGS = ("o", "g", "s", "usemtl", "mtllib")
_FREE_FORM = ("curv", "curv2", "surf")
# What does not change the picture of a polygon mesh.
_IGNORED = (
    "vp", "vw", "t", "mg", "cstype", "deg", "bmat", "step", "parm", "trim", "hole", "scrv", "sp", "end", "con",
    "bevel", "c_interp", "d_interp", "lod", "maplib", "shadow_obj", "trace_obj", "ctech", "stech",
)  # fmt: skip


class Elements(NamedTuple):
    """All faces, all lines or all points: the size and byte offset of each, and the v, vt and vn of their corners."""

    sizes: Array
    offsets: Array
    vertices: Array
    uvs: Array | None
    normals: Array | None


class Setting(NamedTuple):
    """A statement that holds from its place in the file onwards."""

    offset: int
    keyword: str
    argument: str


class Statements(NamedTuple):
    positions: Array
    colors: Array | None
    uvs: Array
    normals: Array
    elements: dict[str, Elements]
    settings: list[Setting]


@dataclass
class Chunk:
    pools: tuple[Array, Array, Array]  # positions, uvs, normals
    pool_offsets: list[Array]  # of their lines, kept only if a negative index counts back through them
    colors: Array | None
    elements: dict[str, Elements]
    settings: list[Setting]
    listed_colors: Array  # (K, 3), from `vc` statements
    not_finite: tuple[Array, Array]  # such vertices, and the byte offsets of their lines
    problems: dict[str, tuple[int, str]]  # the first of each kind: its byte offset, and what to say


def read_chunks(text: bytes, path: Path) -> list[Chunk]:
    """Parse the text in chunks. Nothing refers to it afterwards, so it can be freed before they are joined."""
    chunks = map_chunks(text, _read_chunk)
    counts = np.array([[len(pool) for pool in chunk.pools] for chunk in chunks])
    totals, bases = counts.sum(axis=0), np.cumsum(counts, axis=0) - counts
    problems: dict[str, tuple[int, str]] = {}
    for chunk, base in zip(chunks, bases, strict=True):
        for keyword in chunk.elements:
            _resolve_indices(text, chunk, keyword, base, totals)
        problems = chunk.problems | problems
    _check_used_are_finite(text, chunks, bases[:, 0], totals[0])
    for kind, (offset, cause) in sorted(problems.items(), key=lambda item: item[1]):
        has_nothing_else = totals[0] == 0 or (
            kind not in ("unknown", "numbers", "usemap") and not any(map(_draws_something, chunks))
        )
        if has_nothing_else:
            raise LineError(line_number(text, offset), cause)
        warn(f"{path}:{line_number(text, offset)}", f"{cause}; this and any like it are left out")
    return chunks


def join_chunks(chunks: list[Chunk]) -> Statements:
    colors = _joined_colors(chunks)
    positions, uvs, normals = (np.concatenate([chunk.pools[pool] for chunk in chunks]) for pool in range(3))
    found = {
        keyword: [chunk.elements.pop(keyword) for chunk in chunks if keyword in chunk.elements] for keyword in "flp"
    }
    elements = {keyword: _joined_elements(parts) for keyword, parts in found.items() if parts}
    return Statements(positions, colors, uvs, normals, elements, [one for chunk in chunks for one in chunk.settings])


def _check_used_are_finite(text: bytes, chunks: list[Chunk], bases: Array, count: int) -> None:
    bad = np.concatenate([base + chunk.not_finite[0] for chunk, base in zip(chunks, bases, strict=True)])
    if len(bad) == 0:
        return
    is_used = np.full(count, len(bad) == count)
    for elements in (elements for chunk in chunks for elements in chunk.elements.values()):
        is_used[elements.vertices] = True
    for offset in np.concatenate([chunk.not_finite[1] for chunk in chunks])[is_used[bad]][:1]:
        line_at(text, offset).rows(np.zeros(1, int), 3, "a vertex", skip=1)


def _draws_something(chunk: Chunk) -> bool:
    return any(elements.sizes.max() >= _ELEMENTS[keyword][1] for keyword, elements in chunk.elements.items())


def _read_chunk(tokens: Tokens) -> Chunk:
    keywords = tokens.keywords()
    keywords[keywords == code("fo")] = code("f")  # The older spelling.
    lines = {keyword: np.flatnonzero(keywords == code(keyword)) for keyword in ("v", "vt", "vn", "vc", *_ELEMENTS)}
    is_other = np.ones(len(tokens), bool)
    for found in lines.values():
        is_other[found] = False

    with np.errstate(all="ignore"):  # NumPy keeps this setting per thread.
        positions, colors = tokens.rows(lines["v"], 3, "a vertex", skip=1, finite=False), _colors(tokens, lines["v"])
        listed = tokens.rows(lines["vc"][tokens.lengths()[lines["vc"]] > 3], 3, "a colour", skip=1, finite=False)
        bad = np.flatnonzero(np.isnan(positions).any(axis=1) if np.isnan(positions.sum()) else [])
        normals = tokens.rows(lines["vn"], 3, "a normal", skip=1, finite=False).astype(np.float32, order="C")
        pools = (np.ascontiguousarray(positions), _uvs(tokens, lines["vt"]), normals)
    elements = {keyword: _elements(tokens, lines[keyword], keyword) for keyword in _ELEMENTS if len(lines[keyword])}
    counts_back = any(row is not None and row.min(initial=0) < 0 for some in elements.values() for row in some[2:])
    pool_offsets = [tokens.offsets[lines[keyword]] for keyword in ("v", "vt", "vn") if counts_back]

    others = np.flatnonzero(is_other)
    is_setting = (keywords[others, None] == [code(keyword) for keyword in _SETTINGS]).any(axis=1)
    settings = [_setting(tokens, line) for line in others[is_setting]]
    problems = {} if is_setting.all() else dict(_problems(tokens, others[~is_setting], keywords))
    for keyword, some in elements.items():
        name, fewest = _ELEMENTS[keyword]
        for short in np.flatnonzero(some.sizes < fewest)[:1]:
            cause = f"a {name} needs at least {fewest} vertices, but this one has {some.sizes[short]}"
            problems[keyword] = some.offsets[short], cause
    extra = tokens.lengths()[lines["v"]] - 4
    for line in lines["v"][(extra == 2) | (extra > 4)][:1]:
        cause = f"a vertex has a weight or a colour after x y z, but {quoted(tokens.line(line))} has other numbers"
        problems["numbers"] = tokens.offsets[line], cause
    not_finite = bad, tokens.offsets[lines["v"][bad]]
    return Chunk(pools, pool_offsets, colors, elements, settings, listed, not_finite, problems)


def _colors(tokens: Tokens, lines: Array) -> Array | None:
    """RGBA after x y z, and NaN where a line has none. A lone fourth number is a weight, which is ignored."""
    numbers = tokens.lengths()[lines] - 1
    tokens.rows(lines[(numbers == 4) | (numbers == 5)], 1, "a weight", skip=4)
    if not (numbers >= 6).any():
        return None
    colors = np.full((len(lines), 4), np.nan, np.float32)
    colors[numbers >= 6, :3] = tokens.rows(lines[numbers >= 6], 3, "a colour", skip=4, finite=False)
    colors[numbers == 7, 3:] = tokens.rows(lines[numbers == 7], 1, "alpha", skip=7, finite=False)
    return colors


def _uvs(tokens: Tokens, lines: Array) -> Array:
    uvs = np.zeros((len(lines), 2), np.float32)
    has_v = tokens.lengths()[lines] > 2
    uvs[:, :1] = tokens.rows(lines, 1, "a texture coordinate", skip=1, finite=False)
    uvs[has_v, 1:] = tokens.rows(lines[has_v], 1, "a texture coordinate", skip=2, finite=False)
    return uvs


def _elements(tokens: Tokens, lines: Array, keyword: str) -> Elements:
    """The indices are still as written: from 1, negative from the end, and 0 where there is none."""
    first, last = tokens.starts[lines] + 1, tokens.starts[lines + 1]
    corners, sizes = np.zeros((3, (last - first).sum()), np.int32), np.empty(len(lines), np.int32)
    count = scanner.gather_corners(tokens.values, tokens.kinds, first, last, corners, sizes)
    if count < 0:
        line, name = lines[-1 - count], _ELEMENTS[keyword][0]
        cause = f"a {name} needs whole numbers of 32 bits as v, v/vt, v//vn or v/vt/vn, not {quoted(tokens.line(line))}"
        raise tokens.error(line, cause)
    uvs, normals = (row.copy() if row.any() else None for row in corners[1:, :count])
    return Elements(sizes, tokens.offsets[lines], corners[0, :count].copy(), uvs, normals)


def _setting(tokens: Tokens, line: int) -> Setting:
    keyword, *argument = tokens.line(line).split(None, 1)
    return Setting(int(tokens.offsets[line]), keyword.lower(), "".join(argument))


def _problems(tokens: Tokens, lines: Array, keywords: Array) -> Iterator[tuple[str, tuple[int, str]]]:
    lines = lines[~np.isin(keywords[lines], [code(keyword) for keyword in _IGNORED])]
    is_free_form = np.isin(keywords[lines], [code(keyword) for keyword in _FREE_FORM])
    for line in lines[is_free_form][:1]:
        yield "free form", (tokens.offsets[line], "free-form curves and surfaces cannot be read (export polygons)")
    is_map = keywords[lines] == code("usemap")
    for line in [line for line in lines[is_map][:2] if tokens.line(line).lower().split()[1:] != ["off"]][:1]:
        yield "usemap", (tokens.offsets[line], "usemap is not read (name the image with map_Kd in a material)")
    for line in lines[~is_free_form & ~is_map][:1]:
        yield "unknown", (tokens.offsets[line], f"{quoted(tokens.line(line))} is not an OBJ statement")


def _resolve_indices(text: bytes, chunk: Chunk, keyword: str, bases: Array, totals: Array) -> None:
    """Make the chunk's indices count from zero at the start of the file, in place."""
    elements, name = chunk.elements[keyword], _ELEMENTS[keyword][0]
    for pool, indices in enumerate(elements[2:]):
        if indices is None or len(indices) == 0:
            continue
        if pool > 0 and totals[pool] == 0:  # As when a tool has stripped the vt or vn lines and left the faces.
            cause = f"the {name} refers to a {_POOLS[pool]}, but the file has none"
            chunk.problems.setdefault(_POOLS[pool], (elements.offsets[0], cause))
            indices[:] = ABSENT
            continue
        lowest, defined = 1 if pool == 0 else 0, np.broadcast_to(totals[pool], indices.shape)
        wrong = None
        if chunk.pool_offsets:
            before = bases[pool] + np.searchsorted(chunk.pool_offsets[pool], elements.offsets)
            before, is_relative = np.repeat(before, elements.sizes), indices < 0
            defined = np.where(is_relative, before, defined)
            wrong = first_out_of_range(np.where(is_relative, indices + before, 0), totals[pool] + 1)
            if wrong is None:
                indices[is_relative] += before[is_relative] + 1
        wrong = first_out_of_range(indices, totals[pool] + 1, lowest) if wrong is None else wrong
        if wrong is not None:
            cause = out_of_range(f"the {name}", _POOLS[pool], indices[wrong], defined[wrong])
            cause = cause if indices[wrong] else f"the {name} uses vertex 0, but OBJ counts from 1"
            raise LineError(line_number(text, elements.offsets[polygons.polygon_of(elements.sizes, wrong)]), cause)
        indices -= 1


def _joined_colors(chunks: list[Chunk]) -> Array | None:
    if all(chunk.colors is None for chunk in chunks):
        return None
    blank = np.float32(np.nan)
    return np.concatenate([np.full((len(c.pools[0]), 4), blank) if c.colors is None else c.colors for c in chunks])


def _joined_elements(parts: list[Elements]) -> Elements:
    def joined(rows: list[Array | None]) -> Array | None:
        if all(row is None or row.max(initial=ABSENT) == ABSENT for row in rows):
            return None
        pairs = zip(rows, parts, strict=True)
        return np.concatenate([np.full_like(part.vertices, ABSENT) if row is None else row for row, part in pairs])

    sizes, offsets, vertices = (np.concatenate([part[column] for part in parts]) for column in range(3))
    return Elements(sizes, offsets, vertices, joined([part.uvs for part in parts]), joined([p.normals for p in parts]))
