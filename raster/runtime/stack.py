"""Room on Python's stack for code that nests deeply, as imports and Numba's compiler do.

CPython keeps frames in chunks of 16 KiB. It maps a chunk when a call does not fit, and unmaps it when the call
returns. So a loop that happens to lie at a chunk's end makes two system calls and a page fault for each call in it.
"""

from collections.abc import Callable
from typing import TypeVar

Result = TypeVar("Result")


def with_room(function: Callable[[], Result]) -> Result:
    """Call the function. This frame is so large that it gets a chunk of 1 MiB, and leaves half of that free."""
    return function()


with_room.__code__ = with_room.__code__.replace(co_stacksize=1 << 16)
