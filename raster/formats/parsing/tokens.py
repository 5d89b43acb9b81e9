"""The text of a mesh file as arrays of tokens, a chunk at a time, so that memory stays near the file's size."""

import codecs
import functools
import re
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from raster.formats.parsing import scanner
from raster.formats.parsing.errors import LineError, quoted
from raster.formats.parsing.text import decode_name, narrow
from raster.runtime.workers import available_threads
from raster.scene.values import Array

T = TypeVar("T")
CHUNK_BYTES = 1 << 20
MAX_THREADS = 8  # With more, the Python code between the kernels is the bottleneck.

_BREAK = re.compile(rb"\r\n?|\n")
_CONTINUATION = re.compile(rb"\\[ \t]*(?:\r\n?|\n)")
_LINE = re.compile(rb"(?:[^\r\n\\]+|(?<=[\s\d/])\\[ \t]*(?:\r\n?|\n)|\\)*")
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
# Word processors and web pages put these instead of blanks and minus signs; joined files contain BOMs.
_LOOKALIKES = (("\ufeff", b" "), ("\u00a0", b" "), ("\u202f", b" "), ("\u200b", b" "), ("\u2212", b"-"))


def code(word: str) -> float:
    """The value that the scanner gives to a word."""
    return float(int.from_bytes(word.encode()[: scanner.WORD_LETTERS]))


_NOT_FINITE = [
    code(sign + word)
    for sign in ("", "-", "+")
    for word in ("nan", "nan(ind)", "inf", "infinity", "1.#ind", "1.#inf", "1.#qnan", "1.#snan")
]


@dataclass(frozen=True)
class Tokens:
    """Some lines of `text`. Line i has the tokens starts[i]..starts[i + 1], and begins at the byte offsets[i]."""

    text: bytes
    values: Array
    kinds: Array
    starts: Array
    offsets: Array

    def __len__(self) -> int:
        return len(self.offsets)

    def lengths(self) -> Array:
        return self._lengths

    @functools.cached_property
    def _lengths(self) -> Array:
        return np.diff(self.starts)

    def keywords(self) -> Array:
        """The code of each line's first word, or 0 where it begins with a number."""
        first = self.starts[:-1]
        return np.where(self.kinds[first] & scanner.WORD, self.values[first], 0)

    def part(self, first: int, last: int) -> "Tokens":
        return replace(self, starts=self.starts[first : last + 1], offsets=self.offsets[first:last])

    def regrouped(self, starts: Array) -> "Tokens":
        """The tokens in rows that begin at `starts`, each of which counts as being on the line where it begins."""
        lines = np.searchsorted(self.starts, starts[:-1], side="right") - 1
        return replace(self, starts=starts, offsets=self.offsets[lines])

    def line(self, line: int) -> str:
        """The line as it is written, with its comment."""
        found = _LINE.match(self.text, self.offsets[line])
        return decode_name(_CONTINUATION.sub(b" ", found[0] if found else b"")).strip()

    def error(self, line: int, cause: str) -> LineError:
        return LineError(line_number(self.text, self.offsets[line]), cause)

    def rows(self, lines: Array, count: int, what: str, *, skip: int = 0, finite: bool = True) -> Array:
        """`count` numbers from each of the given lines, after `skip` tokens: (len(lines), count) float64."""
        if len(lines) == 0:  # Most chunks hold lines of one kind.
            return np.empty((0, count))
        first = self.starts[lines] + skip
        found = self.starts[lines + 1] - first
        if found.min() < count:
            line = lines[np.argmax(found < count)]
            raise self.error(line, f"{what} needs {count} numbers, but the line is {quoted(self.line(line))}")
        return self.numbers((first + np.arange(count)[:, None]).T, finite=finite)

    def numbers(self, tokens: Array, *, finite: bool = True) -> Array:
        """The values of the given tokens, which must be numbers. Without `finite`, nan and inf pass, both as NaN."""
        values, kinds = self.values[tokens], self.kinds[tokens]
        seen = np.bitwise_or.reduce(kinds, axis=None)
        if seen & scanner.COMMA and seen & scanner.POINT:
            self._refuse_thousands(tokens[(kinds & scanner.COMMA != 0) & (np.abs(values) >= 1)])
        if seen & scanner.WORD or seen >= scanner.SLASH or not np.isfinite(values).all():
            special = np.where(kinds == scanner.WORD, np.isin(values, _NOT_FINITE), ~np.isfinite(values))
            wrong = special if finite else np.zeros_like(special)
            wrong = wrong | ((kinds & scanner.WORD != 0) & ~special) | (kinds >= scanner.SLASH)
            if wrong.any():
                line, word = self._find(tokens[wrong].min())
                raise self.error(line, f"{quoted(word)} is not a {'finite ' if special[wrong][0] else ''}number")
            values[special] = np.nan
        return values

    def whole_numbers(self, tokens: Array, what: str) -> Array:
        """The values of the given tokens as int32."""
        values = self.numbers(tokens)
        wrong = (values != np.floor(values)) | (np.abs(values) >= 2**31)
        if wrong.any():
            line, word = self._find(tokens[wrong].min())
            raise self.error(line, f"{what} must be a whole number of 32 bits, not {quoted(word)}")
        return values.astype(np.int32)

    def _refuse_thousands(self, tokens: Array) -> None:
        for line, word in map(self._find, tokens):
            if _THOUSANDS.fullmatch(word):
                cause = (
                    f"the comma in {quoted(word)} is ambiguous, as other numbers have a point; write a point or none"
                )
                raise self.error(line, cause)

    def _find(self, token: int) -> tuple[int, str]:
        """The line that a token is in, and the word that it is part of."""
        line = int(np.searchsorted(self.starts, token, side="right")) - 1
        place = np.count_nonzero(self.kinds[self.starts[line] + 1 : token + 1] < scanner.SLASH)
        words = self.line(line).split() or [""]
        return line, words[min(int(place), len(words) - 1)]


def plain_text(data: bytes) -> bytes:
    """The bytes to scan: ASCII wherever a keyword or a number stands. Names stay in the file's own encoding."""
    text = narrow(data).removeprefix(codecs.BOM_UTF8)
    if not text.isascii():
        for lookalike, plain in _LOOKALIKES:
            text = text.replace(lookalike.encode(), plain)
    return text


def line_number(text: bytes, offset: int) -> int:
    return 1 + text.count(b"\n", 0, offset) + text.count(b"\r", 0, offset) - text.count(b"\r\n", 0, offset)


def tokenize(text: bytes, start: int, end: int) -> Tokens:
    if text[end - 1 : end] in (b"\n", b"\r"):
        chunk = np.frombuffer(text, np.uint8, end - start, start)
    else:
        chunk = np.frombuffer(text[start:end] + b"\n", np.uint8)
    room = len(chunk) + 1  # Only the part that is written takes up memory.
    values, kinds = np.empty(room), np.empty(room, np.uint8)
    starts, offsets = np.empty(room // 2 + 1, np.int64), np.empty(room // 2 + 1, np.int64)
    lines = scanner.scan(chunk, values, kinds, starts, offsets)
    return Tokens(text, values, kinds, starts[: lines + 1], offsets[:lines] + start)


def line_at(text: bytes, offset: int) -> Tokens:
    """The one line that begins at this byte."""
    found = _LINE.match(text, offset)
    return tokenize(text, offset, found.end() if found else offset)


def _chunks(text: bytes, start: int) -> Iterator[tuple[int, int]]:
    """Ranges of whole lines."""
    while start < len(text):
        breaks = _BREAK.finditer(text, start + CHUNK_BYTES)
        ends = (found.end() for found in breaks if not _is_continued(text, found.start()))
        end = next(ends, len(text))
        yield start, end
        start = end


def _is_continued(text: bytes, line_end: int) -> bool:
    return text[max(line_end - 256, 0) : line_end].rstrip(b" \t\r").endswith(b"\\")


def map_chunks(text: bytes, read: Callable[[Tokens], T]) -> list[T]:
    """`read` of each chunk of the text, in order, on several threads."""
    chunks = list(_chunks(text, 0)) or [(0, 0)]
    threads = min(available_threads(), MAX_THREADS, len(chunks))
    if threads == 1:
        return [read(tokenize(text, *chunk)) for chunk in chunks]
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(lambda chunk: read(tokenize(text, *chunk)), chunks))


class LineReader:
    """Hands out the lines of a text in order, for formats whose header says how many there are of each kind."""

    def __init__(self, text: bytes, start: int) -> None:
        self._chunks = (tokenize(text, *chunk) for chunk in _chunks(text, start))
        self._left = tokenize(text, start, start)

    def take(self, count: int, what: str) -> Iterator[Tokens]:
        """The next `count` lines, in at least one piece."""
        missing = count
        while True:
            taken = min(missing, len(self._left))
            piece, self._left = self._left.part(0, taken), self._left.part(taken, len(self._left))
            yield piece
            missing -= taken
            if missing == 0:
                return
            if self.at_end():
                last_line = line_number(piece.text, len(piece.text.rstrip()))
                raise LineError(
                    last_line, f"the header promises {count:,} {what}, but the file ends after {count - missing:,}"
                )

    def at_end(self) -> bool:
        while len(self._left) == 0:
            following = next(self._chunks, None)
            if following is None:
                return True
            self._left = following
        return False
