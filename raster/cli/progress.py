"""Progress and the time left, on standard error: a bar on a terminal, and in a log a line now and then."""

import contextlib
import datetime
import sys
import time
from collections.abc import Callable, Iterator

from raster.cli.printing import print_message

LINE_SECONDS = 5
SETTLING_SECONDS = 0.5  # An earlier estimate would be unreliable.


class Progress:
    """Counts up to `total` things. Without a `bar` to update, it prints a line every few seconds."""

    def __init__(self, total: int, things: str, bar: Callable[[int, str], None] | None = None) -> None:
        self._total, self._things, self._bar = total, things, bar
        self._done = self._timed = 0
        self._start: float | None = None
        self._next_line = 0.0

    def advance(self, count: int, rendered: int | None = None) -> None:
        """`count` more are done. The time left is estimated from those that were `rendered`, by default all."""
        self._done += count
        now, rendered = time.monotonic(), count if rendered is None else rendered
        if self._start is not None:
            self._timed += rendered
        elif rendered:  # The clock starts after the first, whose time includes the start-up.
            self._start = now
        elapsed, left = 0 if self._start is None else now - self._start, ""
        if elapsed >= SETTLING_SECONDS and self._timed and self._done < self._total:
            seconds = elapsed / self._timed * (self._total - self._done)
            left = f", {datetime.timedelta(seconds=round(seconds))} left"
        text = f"{self._done:,} of {self._total:,} {self._things} ({100 * self._done // self._total}%){left}"
        if self._bar is not None:
            self._bar(self._done, text)
        elif count and (self._done == self._total or (left and now > self._next_line)):
            self._next_line = now + LINE_SECONDS
            print_message(text)


@contextlib.contextmanager
def show_progress(total: int, things: str) -> Iterator[Progress]:
    if not sys.stderr.isatty():
        yield Progress(total, things)
        return
    from rich import console, progress

    terminal = console.Console(stderr=True, no_color=True, highlight=False, soft_wrap=True)
    with progress.Progress(progress.BarColumn(), "{task.description}", console=terminal, refresh_per_second=4) as bar:
        task = bar.add_task(f"0 of {total:,} {things} (0%)", total=total)
        yield Progress(total, things, lambda done, text: bar.update(task, completed=done, description=text))
