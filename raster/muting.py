"""Ignoring a library's warnings for a moment, safely from any thread.

`warnings.catch_warnings` swaps the whole list of filters. If two threads overlap in it, the last to leave may put back
the other's list, and the program's warnings stay off for good.
"""

import contextlib
import re
import warnings
from collections.abc import Iterator
from typing import Any


@contextlib.contextmanager
def muted(module: str) -> Iterator[None]:
    """Ignore the warnings of modules whose names begin with `module`. Those of `ast.parse` come from its filename."""
    filters: Any = warnings.filters
    entry = ("ignore", None, Warning, re.compile(re.escape(module)), 0)
    filters.insert(0, entry)
    try:
        yield
    finally:
        with contextlib.suppress(ValueError):
            filters.remove(entry)
