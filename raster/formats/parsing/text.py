"""Text as people save it: any byte-order mark, UTF-16 or UTF-32 without one, legacy code pages, any line ending."""

import codecs

from raster.errors import RasterError

# UTF-32's marks come first, because the little-endian one begins like UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
# Where the zero bytes lie in the first four, if a text without a mark begins with ASCII characters.
_ZEROS = {
    (False, True, True, True): "utf-32-le",
    (True, True, True, False): "utf-32-be",
    (False, True, False, True): "utf-16-le",
    (True, False, True, False): "utf-16-be",
}
END_OF_FILE = "\x1a"  # DOS editors end a file with it.


def decode_text(data: bytes) -> str:
    """The text of a file, with "\\n" for every line ending. What is not Unicode is read as Windows-1252."""
    text = decode_name(narrow(data).removeprefix(codecs.BOM_UTF8))
    return text.replace("\r\n", "\n").replace("\r", "\n").removesuffix(END_OF_FILE)


def decode_name(data: bytes) -> str:
    """UTF-8 if it is that, else Windows-1252, else Latin-1, which every byte fits."""
    for encoding in ("utf-8", "cp1252"):
        try:
            return data.decode(encoding)
        except UnicodeDecodeError:
            continue
    return data.decode("latin-1")


def narrow(data: bytes) -> bytes:
    """Text in which an ASCII character is one byte: UTF-16 and UTF-32 become UTF-8, and all else is left as it is."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    encoding = encoding or _ZEROS.get(tuple(byte == 0 for byte in data[:4]))  # type: ignore[arg-type]
    if encoding is None:
        return data
    try:
        return data.decode(encoding).removeprefix("\ufeff").encode()
    except UnicodeDecodeError as error:
        raise RasterError(f"the text begins as {encoding.upper()}, but is damaged at byte {error.start:,}") from None
