"""Results go to standard output, and everything else to standard error. Users' text is never read as markup."""

import contextlib
import json
import logging
import math
import sys
import warnings
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, TextIO

from raster.errors import RasterWarning, printable


def print_message(message: str) -> None:
    """One line on standard error."""
    with contextlib.suppress(OSError):
        _write(f"raster: {printable(message)}", sys.stderr)


def print_line(line: str = "") -> None:
    """One line on standard output."""
    _write(printable(line), sys.stdout)


def print_table(rows: Iterable[Sequence[object]]) -> None:
    """Rows in aligned columns. Whole numbers get thousands separators, and a column of them is right-aligned."""
    table = [list(row) for row in rows]
    cells = [[f"{cell:,}" if type(cell) is int else printable(cell) for cell in row] for row in table]
    for index, column in enumerate(zip(*cells, strict=True)):
        width = max(map(len, column))
        align = str.rjust if all(type(row[index]) is int for row in table[1:] or table) else str.ljust
        for row in cells:
            row[index] = align(row[index], width)
    for row in cells:
        print_line("  ".join(row).rstrip())


def print_json(value: object) -> None:
    """Strict JSON: a number that is not finite becomes null."""
    print(json.dumps(_plain(value), indent=2))


@contextlib.contextmanager
def messages_on_stderr() -> Iterator[None]:
    """Within the block, each warning and each of the library's notices is one line."""
    logger, handler = logging.getLogger("raster"), _Notices()
    level = logger.level
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    try:
        with warnings.catch_warnings(action="default", category=RasterWarning):
            warnings.showwarning = _show_warning
            yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)


class _Notices(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        print_message(record.getMessage())


def _show_warning(message: object, *origin: object, **more: object) -> None:
    print_message(f"warning: {message}")


def _write(line: str, stream: TextIO) -> None:
    encoding = stream.encoding or "utf-8"
    print(line.encode(encoding, "backslashreplace").decode(encoding), file=stream)


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
