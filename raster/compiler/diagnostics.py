"""The errors that front ends share, and the hints in their messages."""

import contextlib
import difflib
from collections.abc import Collection, Iterator

from raster import limits
from raster.errors import RasterError


class SemanticError(Exception):
    """The shader breaks a rule of typing or scope. The front end adds the file and the line."""


@contextlib.contextmanager
def recursion_guard(filename: str) -> Iterator[None]:
    try:
        yield
    except RecursionError:
        raise RasterError(f"{filename}: the shader's calls and expressions are nested too deeply") from None


def endless_loop(where: str) -> str:
    return f"{where}: this loop has not ended within the limit of {limits.LOOP_ITERATIONS:,} iterations"


def did_you_mean(word: str, valid: Collection[str]) -> str:
    """The end of a message about an unknown name: the nearest valid one, if any is near."""
    by_lowercase = {name.lower(): name for name in valid}
    matches = difflib.get_close_matches(str(word).lower(), by_lowercase, n=1)
    return f"; did you mean {by_lowercase[matches[0]]!r}?" if matches else ""


def valid_names(word: str, valid: Collection[str]) -> str:
    """The end of a message about an unknown name: the nearest valid one, whatever its case, then all of them."""
    return f"{did_you_mean(word, valid) or ';'} valid: {', '.join(valid)}" if valid else ""
