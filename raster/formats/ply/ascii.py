"""The body of an ASCII PLY file: a line for each row or, failing that, the same numbers with any line breaks."""

import numpy as np

from raster.errors import RasterError
from raster.formats.mesh import polygons
from raster.formats.parsing.errors import quoted
from raster.formats.parsing.tokens import LineReader, Tokens, tokenize
from raster.formats.ply.header import Element, Header, Property, Ragged, Table
from raster.scene.values import Array


def read_tables(text: bytes, header: Header) -> tuple[list[Table], bool]:
    """The tables, and whether anything is left over."""
    surplus: list[bool] = []
    try:
        reader = LineReader(text, header.end)
        tables = [_read_lines(reader, element, surplus) for element in header.elements]
    except RasterError:
        if rewrapped := _rewrapped(text, header):
            return rewrapped, False
        raise
    if reader.at_end():
        return tables, any(surplus)
    rewrapped = _rewrapped(text, header)
    return rewrapped or tables, rewrapped is None


def _read_lines(reader: LineReader, element: Element, surplus: list[bool]) -> Table:
    if not element.properties:
        return {}
    lines = reader.take(element.rows, f"of the element {quoted(element.name)}")
    pieces = [_table(piece, element, surplus) for piece in lines]
    return {name: _joined([piece.pop(name) for piece in pieces]) for name in list(pieces[0])}


def _joined(columns: list) -> Array | Ragged:
    if isinstance(columns[0], Ragged):
        return Ragged(*map(np.concatenate, zip(*columns, strict=True)))
    return np.concatenate(columns)


def _table(rows: Tokens, element: Element, surplus: list[bool]) -> Table:
    """Walk along all rows at once, a property at a time. `surplus` gets whether any has numbers left over."""
    table: Table = {}
    at, ends = rows.starts[:-1].copy(), rows.starts[1:]

    def require(is_short: Array, name: str) -> None:
        for row in np.flatnonzero(is_short)[:1]:
            cause = (
                f"the {quoted(element.name)} lacks numbers for its property {quoted(name)}: {quoted(rows.line(row))}"
            )
            raise rows.error(row, cause)

    for one in element.properties:
        if (
            one.count_type is not None
            and one is element.properties[-1]
            and element.name == "vertex"
            and one.name[:3] not in ("col", "rgb")
        ):
            return table  # Nothing here needs it, and some programs declare it without writing it.
        require(at >= ends, one.name)
        if one.count_type is None:
            table[one.name] = _values(rows, at, one)
            at += 1
        else:
            sizes = rows.whole_numbers(at, "a list's length")
            require((sizes < 0) | (at + sizes >= ends), one.name)
            table[one.name] = Ragged(sizes, _values(rows, polygons.runs(at + 1, sizes), one))
            at += 1 + sizes
    surplus.append(bool((at < ends).any()))
    return table


def _values(rows: Tokens, tokens: Array, one: Property) -> Array:
    """As the declared type where that loses nothing; coordinates keep all their digits."""
    values = rows.numbers(tokens, finite=False)
    if one.type.kind == "f":
        return values if one.name.lower() in ("x", "y", "z") else values.astype(np.float32)
    narrow = values.astype(one.type)
    return narrow if np.array_equal(narrow, values) else values


def _rewrapped(text: bytes, header: Header) -> list[Table] | None:
    """The tables, if the body's numbers fill them exactly when line breaks mean nothing."""
    tokens = tokenize(text, header.end, len(text))
    at, total, tables = 0, tokens.starts[-1], []
    for element in header.elements:
        starts = _row_starts(tokens.values[:total], at, element)
        if starts is None:
            return None
        tables.append((tokens.regrouped(starts), element))
        at = starts[-1]
    return [_table(*table, []) for table in tables] if at == total else None


def _row_starts(values: Array, at: int, element: Element) -> Array | None:
    width = len(element.properties)
    if at + width * element.rows > len(values):
        return None
    if all(one.count_type is None for one in element.properties):
        return at + width * np.arange(element.rows + 1 if width else 1)
    starts = [at]
    for _ in range(element.rows):
        for one in element.properties:
            if at >= len(values) or (one.count_type is not None and not 0 <= values[at] < len(values) - at):
                return None
            at += 1 if one.count_type is None else 1 + int(values[at])
        starts.append(at)
    return np.array(starts)
