"""The body of a binary PLY file. Where all rows have one size, as is usual, its columns are views of the file."""

import numpy as np

from raster.errors import RasterError
from raster.formats.mesh import polygons
from raster.formats.parsing.errors import quoted
from raster.formats.ply.header import Element, Header, Ragged, Table
from raster.scene.values import Array


def read_tables(data: bytes, header: Header) -> tuple[list[Table], bool]:
    """The tables, and whether anything is left over."""
    tables, at = [], header.end
    for element in header.elements:
        table, at = _even_rows(data, at, element) or _uneven_rows(data, at, element)
        tables.append(table)
    return tables, bool(data[at:].strip(b" \r\n\0"))


def _view(data: bytes, dtype: np.dtype, at: int, shape: tuple[int, ...], stride: int) -> Array:
    return np.ndarray(shape, dtype, data, at, (stride, dtype.itemsize)[: len(shape)])


def _cut_short(element: Element, row: int) -> RasterError:
    promise = f"the header promises {element.rows:,} of the element {quoted(element.name)}"
    return RasterError(f"{promise}, but number {row:,} does not fit in the rest of the file")


def _even_rows(data: bytes, start: int, element: Element) -> tuple[Table, int] | None:
    """The table and its end, if each list is as long in every row as in the first."""
    if element.rows == 0 or not element.properties:
        return {}, start
    at, places = start, []
    for _, dtype, count_type in element.properties:
        size = 1.0
        if count_type is not None:
            fits = at + count_type.itemsize <= len(data)
            size = float(np.frombuffer(data, count_type, 1, at)[0]) if fits else -1
            at += count_type.itemsize
        if not 0 <= size <= len(data):
            raise _cut_short(element, 0)
        places.append((at, int(size)))
        at += int(size) * dtype.itemsize
    stride, rows = at - start, element.rows
    if start + stride * rows > len(data):
        return None
    table: Table = {}
    for (name, dtype, count_type), (at, size) in zip(element.properties, places, strict=True):
        if count_type is None:
            table[name] = _view(data, dtype, at, (rows,), stride)
        elif (_view(data, count_type, at - count_type.itemsize, (rows,), stride) != size).any():
            return None
        else:
            items = np.empty(rows * size, dtype)
            if size:  # Whole lists are copied as single values, which is several times as fast.
                whole = np.dtype(f"V{size * dtype.itemsize}")
                items.view(whole)[:] = _view(data, whole, at, (rows,), stride)
            table[name] = Ragged(np.full(rows, size, np.int32), items)
    return table, start + stride * rows


def _uneven_rows(data: bytes, start: int, element: Element) -> tuple[Table, int]:
    from raster.formats.parsing.scanner import find_rows  # Only this case needs a compiled kernel.

    if any(one.count_type is not None and one.count_type.kind == "f" for one in element.properties):
        raise RasterError(f"the lists of the element {quoted(element.name)} must be counted in whole numbers")
    layout = [
        (0 if one.count_type is None else one.count_type.itemsize, one.type.itemsize) for one in element.properties
    ]
    is_big_endian = any(one.count_type is not None and one.count_type.str[0] == ">" for one in element.properties)
    starts = np.empty(element.rows + 1, np.int64)
    found = find_rows(np.frombuffer(data, np.uint8), start, np.array(layout), is_big_endian, starts)
    if found < element.rows:
        raise _cut_short(element, found)

    table: Table = {}
    at = starts[:-1].copy()
    for name, dtype, count_type in element.properties:
        if count_type is None:
            table[name] = _values_at(data, dtype, at)
            at += dtype.itemsize
        else:
            sizes = _values_at(data, np.dtype(count_type.str.replace("i", "u")), at).astype(np.int64)
            at += count_type.itemsize
            places = np.repeat(at, sizes) + dtype.itemsize * polygons.runs(np.zeros_like(sizes), sizes)
            table[name] = Ragged(sizes.astype(np.int32), _values_at(data, dtype, places))
            at += sizes * dtype.itemsize
    return table, int(starts[-1])


def _values_at(data: bytes, dtype: np.dtype, offsets: Array) -> Array:
    return _view(data, dtype, 0, (len(data) - dtype.itemsize + 1,), 1)[offsets]
