"""Progress and the time left, on standard error: a bar on a terminal, and in a log a line now and then."""

import contextlib
import datetime
import sys
import time
from collections.abc import Callable, Iterator

from raster.cli.printing import tell

LINE_SECONDS = 5
SETTLING_SECONDS = 0.5  # An earlier estimate would be a wild one.


class Meter:
    """Counts up to `total`, and calls `show` with the count and the time left in words."""

    def __init__(self, total: int, show: Callable[[int, str], None]) -> None:
        self._total, self._show = total, show
        self._done = self._timed = 0
        self._start: float | None = None

    def advance(self, count: int, worked: int | None = None) -> None:
        """`count` more are done. Only those that had to be `worked` on, all by default, tell how long one takes."""
        self._done += count
        worked = count if worked is None else worked
        if self._start is not None:
            self._timed += worked
        elif worked:  # The clock starts after the first, which also pays for starting up.
            self._start = time.monotonic()
        elapsed, left = 0 if self._start is None else time.monotonic() - self._start, ""
        if elapsed >= SETTLING_SECONDS and self._timed and self._done < self._total:
            seconds = elapsed / self._timed * (self._total - self._done)
            left = f", {datetime.timedelta(seconds=round(seconds))} left"
        self._show(self._done, left)


@contextlib.contextmanager
def metered(total: int, things: str) -> Iterator[Meter]:
    def worded(done: int, left: str) -> str:
        return f"{done:,} of {total:,} {things} ({100 * done // total}%){left}"

    with (_bar if sys.stderr.isatty() else _lines)(total, worded) as show:
        yield Meter(total, show)


@contextlib.contextmanager
def _bar(total: int, worded: Callable[[int, str], str]) -> Iterator[Callable[[int, str], None]]:
    from rich.console import Console
    from rich.progress import BarColumn, Progress

    console = Console(stderr=True, no_color=True, highlight=False, soft_wrap=True)
    with Progress(BarColumn(), "{task.description}", console=console, refresh_per_second=4) as progress:
        task = progress.add_task(worded(0, ""), total=total)
        yield lambda done, left: progress.update(task, completed=done, description=worded(done, left))


@contextlib.contextmanager
def _lines(total: int, worded: Callable[[int, str], str]) -> Iterator[Callable[[int, str], None]]:
    due, told = 0.0, 0

    def show(done: int, left: str) -> None:
        nonlocal due, told
        if done > told and (done == total or (left and time.monotonic() > due)):
            due, told = time.monotonic() + LINE_SECONDS, done
            tell(worded(done, left))

    yield show
