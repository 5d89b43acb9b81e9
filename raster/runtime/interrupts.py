"""Deferring Ctrl-C while a kernel compiles: a KeyboardInterrupt inside one of LLVM's callbacks would be lost."""

import contextlib
import functools
import signal
import threading
from collections.abc import Callable, Iterator

_held: list[Callable[[], object]] = []


@contextlib.contextmanager
def deferred() -> Iterator[None]:
    """Ctrl-C takes effect at the end of the block, or at a `checkpoint` within it."""
    handler = signal.getsignal(signal.SIGINT)
    if not _is_main_thread() or not callable(handler) or getattr(handler, "func", None) is _hold:
        yield
        return
    signal.signal(signal.SIGINT, functools.partial(_hold, handler))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
        checkpoint()


def checkpoint() -> None:
    if _held and _is_main_thread():
        handle = _held.pop()
        _held.clear()
        handle()


def _hold(handler: Callable[..., object], *arguments: object) -> None:
    _held.append(functools.partial(handler, *arguments))


def _is_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()
