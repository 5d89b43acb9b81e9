"""Point clouds as text, a point to a line: XYZ with its variants, and Leica's PTS, where a count precedes each scan."""

import re
from pathlib import Path

import numpy as np

from raster.formats.clouds.nodes import cloud_node
from raster.formats.parsing.errors import LineError, quoted, warn
from raster.formats.parsing.text import decode_name
from raster.formats.parsing.tokens import Tokens, line_number, map_chunks, plain_text
from raster.scene.scene import Node
from raster.scene.values import Array

_NUMBER = rb'"?[-+]?(?:\.?\d|nan|inf)[^\s,;|]*'
_FIRST_POINT = re.compile(rb"(?im)(?:^|\r)[ \t]*%s(?:[ \t,;|]+%s){2}[^\r\n]*" % (_NUMBER, _NUMBER))
_HEADER_BYTES = 4096


def read(data: bytes, path: Path) -> list[Node]:
    text = plain_text(data)
    del data
    first = _FIRST_POINT.search(text, 0, 2 * _HEADER_BYTES)
    if first is None or first.start() > _HEADER_BYTES:
        line = next((found for found in re.finditer(rb"[^\r\n]*[a-zA-Z][^\r\n]*", text[:_HEADER_BYTES])), None)
        found = "" if line is None else f", not {quoted(decode_name(line[0]))}"
        raise LineError(line_number(text, line.start() if line else 0), f"a point needs the numbers x, y and z{found}")
    header = decode_name(text[: first.start()]).splitlines()
    # The header's lines become comments, so that the others keep their numbers.
    text = _spaced(_without_titles(text[: first.start()]) + text[first.start() :], first[0])
    width = len(_spaced(first[0], first[0]).partition(b"#")[0].split())
    chunks = map_chunks(text, lambda tokens: _read_chunk(tokens, width))
    rows, promised = np.concatenate([rows for rows, _ in chunks]), [one for _, counts in chunks for one in counts]
    if promised and (total := sum(count for count, _ in promised)) != len(rows):
        cause = f"the counts promise {total:,} points, but the file has {len(rows):,}"
        if total > len(rows):
            raise LineError(line_number(text, promised[-1][1]), cause)
        warn(path, f"{cause}; all are read")
    del text, chunks
    names = _named_columns(header, width) or _guessed_columns(rows, path.suffix.lower())
    unread = [f"column_{number + 1}" for number in range(len(names), width)]
    return [cloud_node(dict(zip([*names, *unread], rows.T, strict=True)))]


def _without_titles(header: bytes) -> bytes:
    return re.sub(rb"[^\r\n]+", lambda line: line[0] if line[0].strip(b' \t,;"').isdigit() else b"#", header)


def _spaced(text: bytes, first_point: bytes) -> bytes:
    """The text with blanks for separators. Commas separate numbers, unless something else does: "1,5 2,5 3,5"."""
    is_decimal = b"." not in first_point and len(re.split(rb"(?<![,\s])[\s;|]+(?=[^\s,;|])", first_point.strip())) >= 3
    separators = bytes(byte for byte in (b';|"' if is_decimal else b';|",') if byte in text)
    return text.translate(bytes.maketrans(separators, b" " * len(separators))) if separators else text


def _read_chunk(tokens: Tokens, width: int) -> tuple[Array, list[tuple[int, int]]]:
    """The points' rows, and each count with its byte offset."""
    lengths = tokens.lengths()
    counts = np.flatnonzero(lengths == 1)
    promised = zip(tokens.whole_numbers(tokens.starts[counts], "a count").tolist(), tokens.offsets[counts], strict=True)
    for line in np.flatnonzero((lengths != width) & (lengths != 1))[:1]:
        cause = f"the first point has {width} numbers, but {quoted(tokens.line(line))} has {lengths[line]}"
        raise tokens.error(line, cause)
    with np.errstate(all="ignore"):  # NumPy keeps this setting per thread.
        return tokens.rows(np.flatnonzero(lengths == width), width, "a point", finite=False), list(promised)


def _named_columns(header: list[str], width: int) -> list[str] | None:
    """The names in a line such as "//X,Y,Z,R,G,B"."""
    for line in reversed(header):
        names = re.findall(r"[a-z_]\w*", re.sub(r"\(.*?\)|\[.*?\]", "", line.lower()))
        if len(set(names)) == len(names) == width and {"x", "y", "z"} <= set(names):
            return names
    return None


def _guessed_columns(rows: Array, extension: str) -> list[str]:
    """After x y z come three of unit length for a normal, three in 0..255 or 0..1 for a colour, and an intensity."""
    sample = rows[:: len(rows) // 1024 + 1]
    sample, width = sample[np.isfinite(sample).all(axis=1)], rows.shape[1]

    def kind_at(column: int, names: list[str]) -> list[str]:
        three = sample[:, column : column + 3]
        if three.shape[1] < 3:
            return []
        lengths = np.linalg.norm(three, axis=1)
        is_unit = lengths.any() and (np.abs(lengths[lengths > 0] - 1) < 0.02).all()
        if "nx" not in names and (extension == ".xyzn" or (is_unit and (extension != ".xyzrgb" or "r" in names))):
            return ["nx", "ny", "nz"]
        is_whole = (three == np.floor(three)).all()
        is_color = three.min(initial=0) >= 0 and three.max(initial=0) <= (65535 if is_whole else 1)
        return ["r", "g", "b"] if is_color and "r" not in names else []

    names = ["x", "y", "z"]
    if width % 3 == 1 and (extension == ".pts" or not kind_at(3, names) or not _ends_in_scalar(sample)):
        names.append("intensity")
    while found := kind_at(len(names), names):
        names += found
    return names


def _ends_in_scalar(sample: Array) -> bool:
    """Whether the last column is no part of a colour or a normal: it is a constant alpha, or of another kind."""
    last, three = sample[:, -1], sample[:, -3:]
    if len(sample) == 0 or (np.abs(np.linalg.norm(three, axis=1) - 1) < 0.02).all():
        return False
    is_byte = (three == np.floor(three)) & (three >= 0) & (three <= 255)
    return bool((last == 255).all() or (is_byte[:, :2].all() and not is_byte[:, 2].all()))
