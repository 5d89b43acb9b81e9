"""The kernels that cut the text of a mesh file into lines and tokens, and read the numbers among them."""

import numpy as np

from raster.runtime.optional import kernel
from raster.scene.values import Array

# A token's kind is a set of bits. The top two count the slashes that lead to it within a word such as 7/8/9.
WORD, POINT, COMMA, SLASH = 1, 2, 4, 64
WORD_LETTERS = 6  # So many bytes fit a float64 exactly.

_NEWLINE, _RETURN, _SPACE, _HASH, _PLUS, _COMMA, _MINUS, _POINT, _SLASH, _ZERO, _BACKSLASH, _E = b"\n\r #+,-./0\\e"
_UPPER_A, _UPPER_Z, _LOWER_CASE = ord("A"), ord("Z"), 32
_LARGEST_POWER = 308
_POWERS = np.array([float(10**power) for power in range(_LARGEST_POWER + 1)])
_FULL = 10**17  # One more digit still fits 64 bits.


@kernel(inline=True)
def _byte(text: Array, at: int) -> int:
    return np.int64(text[np.uint64(at)])  # type: ignore[return-value]


@kernel
def scan(text: Array, values: Array, kinds: Array, starts: Array, offsets: Array) -> int:
    """Fill in each token's value and kind, and each line's first token and byte offset. Returns the count of lines.

    `text` must end with a line break, which stops every inner loop. Blank lines and comments leave no trace, and a
    backslash at the end of a line joins the next one to it. A word's value is its first letters, in lower case.
    """
    at, tokens, lines, slashes, line_is_new = 0, 0, 0, 0, True
    while at < len(text):
        byte = _byte(text, at)
        if byte <= _SPACE:
            line_is_new |= (byte == _NEWLINE) | (byte == _RETURN)
            at += 1
            slashes = 0
        elif byte == _HASH:
            at = _line_end(text, at)
        elif byte == _BACKSLASH and _after_continuation(text, at) > at:
            at = _after_continuation(text, at)
            slashes = 0
        elif byte == _SLASH and not line_is_new:
            at += 1
            slashes = min(slashes + 1, 3)
        else:
            if line_is_new:
                starts[lines], offsets[lines] = tokens, at
                lines += 1
                line_is_new = False
            value, kind, end = _number(text, at)
            if kind == WORD:
                value, end = _word(text, at)
            values[np.uint64(tokens)] = value
            kinds[np.uint64(tokens)] = kind + slashes * SLASH
            tokens += 1
            at = end
    starts[lines] = tokens
    return lines


@kernel(inline=True)
def _number(text: Array, at: int) -> tuple[float, int, int]:
    """The value, kind and end of a number such as -1.5e3, .5 or 0,5. The kind is WORD if it is no number."""
    byte = _byte(text, at)
    sign = -1.0 if byte == _MINUS else 1.0
    at += (byte == _MINUS) | (byte == _PLUS)
    mantissa, digits, exponent, kind = 0, 0, 0, 0
    while True:
        byte = _byte(text, at)
        if 0 <= byte - _ZERO <= 9:
            digits += 1
            if mantissa < _FULL:
                mantissa = 10 * mantissa + byte - _ZERO
                exponent -= kind != 0
            else:
                exponent += kind == 0
        elif kind == 0 and byte == _POINT:
            kind = POINT
        elif kind == 0 and byte == _COMMA and _byte(text, at + 1) > _SPACE:
            kind = COMMA
        else:
            break
        at += 1
    if byte | _LOWER_CASE == _E:
        power, at = _exponent(text, at)
        exponent += power
        byte = _byte(text, at)
    if byte == _COMMA and _byte(text, at + 1) <= _SPACE:  # As in "1.5, 2, 3".
        at += 1
    elif byte > _SPACE and byte != _SLASH and byte != _BACKSLASH and (byte != _HASH or _byte(text, at - 1) == _POINT):
        kind = WORD
    value = sign * mantissa
    if exponent < 0:
        value = value / _POWERS[-exponent] if -exponent <= _LARGEST_POWER else 0.0
    elif exponent > 0:
        value = value * _POWERS[min(exponent, _LARGEST_POWER)] * (10.0 if exponent > _LARGEST_POWER else 1.0)
    return value, kind if digits else WORD, at


@kernel(inline=True)
def _exponent(text: Array, at: int) -> tuple[int, int]:
    """The power after the "e" at `at`, and its end; or (0, at) if no digits follow."""
    sign = _byte(text, at + 1)
    first = end = at + 1 + ((sign == _MINUS) | (sign == _PLUS))
    power = 0
    while 0 <= _byte(text, end) - _ZERO <= 9:
        power = min(10 * power + _byte(text, end) - _ZERO, 100_000)
        end += 1
    return -power if sign == _MINUS else power, end if end > first else at


@kernel(inline=True)
def _word(text: Array, at: int) -> tuple[float, int]:
    code, end = 0, at
    while _byte(text, end) > _SPACE:
        byte = _byte(text, end)
        if end - at < WORD_LETTERS:
            code = 256 * code + byte + _LOWER_CASE * (_UPPER_A <= byte <= _UPPER_Z)
        end += 1
    return np.float64(code), end


@kernel(inline=True)
def _line_end(text: Array, at: int) -> int:
    while _byte(text, at) != _NEWLINE and _byte(text, at) != _RETURN:
        at += 1
    return at


@kernel(inline=True)
def _after_continuation(text: Array, at: int) -> int:
    """Where the next line begins, if only blanks follow the backslash at `at`; else `at`."""
    end = at + 1
    while _byte(text, end) <= _SPACE:
        if _byte(text, end) == _NEWLINE or _byte(text, end) == _RETURN:
            is_pair = _byte(text, end) == _RETURN and end + 1 < len(text) and _byte(text, end + 1) == _NEWLINE
            return end + 1 + is_pair
        end += 1
    return at


@kernel
def gather_corners(values: Array, kinds: Array, first: Array, last: Array, corners: Array, sizes: Array) -> int:
    """Sort the tokens first[i]..last[i], written as v, v/vt, v//vn or v/vt/vn, into the three rows of `corners`.

    Returns the count of corners, or -1 - i for the first line i with anything but 32-bit whole numbers.
    """
    count = 0
    for line in range(len(first)):
        before = count
        for token in range(first[line], last[line]):
            value, kind = values[np.uint64(token)], np.int64(kinds[np.uint64(token)])
            row = kind // SLASH
            count += row == 0
            if kind & WORD or row > 2 or count == before or not abs(value) < 2**31 or value != np.int64(value):
                return -1 - line
            corners[row, np.uint64(count - 1)] = np.int64(value)
        sizes[line] = count - before
    return count


@kernel
def find_rows(data: Array, at: int, layout: Array, is_big_endian: bool, starts: Array) -> int:
    """Fill in where each binary row begins, and where the last one ends. Returns the count of rows that fit.

    layout: for each property, the bytes of its count (0 if it is no list) and of each of its items.
    """
    for row in range(len(starts) - 1):
        starts[row] = at
        for column in range(len(layout)):
            count_bytes, count = layout[column, 0], 0
            if at + count_bytes > len(data):
                return row
            for place in range(count_bytes):
                byte = _byte(data, at + (place if is_big_endian else count_bytes - 1 - place))
                count = min(256 * count + byte, len(data))
            at += count_bytes + (count if count_bytes else 1) * layout[column, 1]
        if at > len(data):
            return row
    starts[len(starts) - 1] = at
    return len(starts) - 1
