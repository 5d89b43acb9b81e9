"""The errors and warnings that a user can cause, and how to quote input in their messages."""

import contextlib
import re
import reprlib
import warnings
from collections.abc import Iterator
from typing import Any


class RasterError(Exception):
    """Bad input. The message is one line that names the cause."""


class BackendUnavailableError(RasterError):
    """A backend cannot run on this machine, or cannot do what the scene asks."""


class MissingOutputError(BackendUnavailableError):
    """A backend drew the scene, but does not give one of the outputs that were asked for."""


class RasterWarning(UserWarning):
    """Something was missing or odd, and the work went on without it."""


def printable(text: object) -> str:
    """Text on one line, with control characters spelled out: a terminal would act on them, and XML cannot hold them."""
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in str(text))


def shown(value: object) -> str:
    """A value as it appears in a message: short, and on one line."""
    return " ".join(reprlib.repr(value).split())


@contextlib.contextmanager
def muted(module: str) -> Iterator[None]:
    """Ignore the warnings of modules whose names begin with `module`. Those of `ast.parse` come from its filename.

    Unlike `warnings.catch_warnings`, which swaps the whole list of filters, this is safe from any thread.
    """
    filters: Any = warnings.filters
    entry = ("ignore", None, Warning, re.compile(re.escape(module)), 0)
    filters.insert(0, entry)
    try:
        yield
    finally:
        with contextlib.suppress(ValueError):
            filters.remove(entry)
