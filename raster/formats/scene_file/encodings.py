"""The text of a scene file. TOML is UTF-8, but editors also save in the system's code page."""

import itertools

from raster.formats.parsing.text import decode_text, narrow

NOT_UTF8 = "the file is not in UTF-8, and its letters may have been misread: save it as UTF-8"
_FIRST_BYTES = range(0x81, 0x99)  # of kana and common kanji in Shift-JIS; punctuation in Windows-1252


def is_unicode(data: bytes) -> bool:
    return _decoded(narrow(data), "utf-8") is not None


def decode_scene(data: bytes) -> str:
    """As `decode_text`, but Shift-JIS is recognised too. Other code pages cannot be told from Windows-1252."""
    if not is_unicode(data) and (text := _decoded(data, "cp932")) and _has_japanese_word(text):
        data = text.encode()
    return decode_text(data)


def _has_japanese_word(text: str) -> bool:
    """Two different letters in a row, which Western text does not give by chance."""
    letters = {each for each in set(text) if each.encode("cp932", "replace")[0] in _FIRST_BYTES}
    return any(a != b and {a, b} <= letters for a, b in itertools.pairwise(text))


def _decoded(data: bytes, encoding: str) -> str | None:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError:
        return None
