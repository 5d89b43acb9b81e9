"""The threads that run kernels, and how many of them to start."""

import functools
import math
import os
import threading
import weakref
from collections.abc import Callable
from pathlib import Path
from queue import SimpleQueue

_CONTROL_GROUPS, _MEMBERSHIP = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")

Job = Callable[[int], None]
_Outcomes = SimpleQueue[BaseException | None]
_Inbox = SimpleQueue[tuple[Job, Callable[[], None], _Outcomes] | None]


def available_threads() -> int:
    """The processors that this process may use: its affinity, and no more than its container's quota."""
    processors = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return max(1, min([processors, *_quotas(_CONTROL_GROUPS, _MEMBERSHIP)]))


@functools.cache
def _quotas(root: Path, membership: Path) -> list[int]:
    """The CPU quotas, in whole processors, of this process's control group and of those above it."""
    own = next((Path(line[4:]) for line in _text(membership).splitlines() if line.startswith("0::/")), Path())
    settings = [_text(root / group / "cpu.max").split() for group in (own, *own.parents)]
    settings.append([_text(root / "cpu" / name).strip() for name in ("cpu.cfs_quota_us", "cpu.cfs_period_us")])
    limited = [pair for pair in settings if len(pair) == 2 and all(word.isdigit() for word in pair)]
    return [math.ceil(int(quota) / int(period)) for quota, period in limited]


def _text(path: Path) -> str:
    try:
        return path.read_text()
    except OSError:
        return ""


class Workers:
    """A fixed number of threads, of which the caller's is the first. The others start when they are first needed."""

    def __init__(self, count: int) -> None:
        self.count = count
        self._process = os.getpid()
        self._helpers: list[tuple[threading.Thread, _Inbox]] = []
        weakref.finalize(self, _dismiss, self._helpers)

    def run(self, job: Job, threads: int, stop: Callable[[], None]) -> None:
        """Call `job(worker)` on up to `threads` threads at once, and wait for all of them.

        If one's share fails, or the caller is interrupted, `stop` tells the others to give up theirs.
        """
        outcomes: _Outcomes = SimpleQueue()
        helpers = self._started(min(threads, self.count) - 1)
        try:
            for _, inbox in helpers:
                inbox.put((job, stop, outcomes))
            job(0)
            errors = [outcomes.get() for _ in helpers]
        except BaseException:
            stop()
            self.close()
            raise
        for error in filter(None, errors):
            raise error

    def close(self) -> None:
        for thread in _dismiss(self._helpers):
            thread.join()

    def _started(self, count: int) -> list[tuple[threading.Thread, _Inbox]]:
        if self._process != os.getpid():  # Threads do not survive a fork.
            self._process = os.getpid()
            self._helpers.clear()
        while len(self._helpers) < count:
            inbox: _Inbox = SimpleQueue()
            thread = threading.Thread(target=_serve, args=(len(self._helpers) + 1, inbox), name="raster", daemon=True)
            thread.start()
            self._helpers.append((thread, inbox))
        return self._helpers[: max(count, 0)]


def _serve(worker: int, inbox: _Inbox) -> None:
    while (task := inbox.get()) is not None:
        job, stop, outcomes = task
        outcome = None
        try:
            job(worker)
        except BaseException as error:
            outcome = error
            stop()
        del task, job, stop  # An idle thread must not keep a frame alive.
        outcomes.put(outcome)


def _dismiss(helpers: list[tuple[threading.Thread, _Inbox]]) -> list[threading.Thread]:
    threads = [thread for thread, _ in helpers]
    while helpers:
        helpers.pop()[1].put(None)
    return threads
