"""Which worker draws which views.

A worker stays with its input until that is done, so the input is loaded once. Only when no input is left to begin does
a worker join another's, and only if that saves more time than loading it again takes.
"""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field

from raster.batch.camera_lists import ListedCamera
from raster.batch.inputs import Input
from raster.batch.job import Job, Outcome, Task

TASK_SECONDS = 0.4  # long enough to hide the messaging cost, and short enough for steady progress and an even finish
MAX_VIEWS = 256  # in a task
MANY_VIEWS = 32  # this many remaining views are shared even before one has been timed
WARM_UP_SECONDS = 1  # what an input's first view may spend on loading kernels
ATTEMPTS = 3


@dataclass
class _Work:
    """An input that has been begun."""

    input: Input
    waiting: deque[range]
    unfinished: int
    loading_seconds: float = 0.0
    seconds_a_view: float = 0.0
    timings: int = 0  # The first is unreliable, since it includes the warm-up.
    step: int = 1  # the views in its next task
    deaths: int = 0
    warned: set[str] = field(default_factory=set)

    def left(self) -> int:
        return sum(map(len, self.waiting))

    def time(self, views: int, outcome: Outcome) -> None:
        """Learn from a finished task how many views the next should have."""
        drawing = outcome.drawing_seconds - (0 if self.timings else WARM_UP_SECONDS)
        self.timings += 1
        self.loading_seconds = max(self.loading_seconds, outcome.loading_seconds)
        self.seconds_a_view = max(drawing / views, 1e-6)
        self.step = max(1, min(int(TASK_SECONDS / self.seconds_a_view), 4 * self.step, MAX_VIEWS))

    def is_worth_joining(self) -> bool:
        if self.timings < 2 and self.left() >= MANY_VIEWS:
            return True
        return self.left() * self.seconds_a_view > 2 * self.loading_seconds + TASK_SECONDS


class Schedule:
    def __init__(self, job: Job, inputs: Sequence[Input], cameras: Sequence[ListedCamera] = ()) -> None:
        self.errors: dict[Input, str] = {}
        self._job, self._cameras = job, cameras
        self._fresh = deque(inputs)
        self._begun: dict[Input, _Work] = {}
        self._last: dict[str, Input] = {}  # what each worker has loaded
        self._running: list[Task] = []

    def is_finished(self) -> bool:
        return not (self._fresh or self._begun or self._running)

    def next_task(self, worker: str) -> Task | None:
        if (work := self._choose(worker)) is None:
            return None
        self._last[worker] = work.input
        views = work.waiting.popleft()
        if rest := views[work.step :]:
            work.waiting.appendleft(rest)
        some = views[: work.step]
        self._running.append(Task(self._job, work.input, some, self._cameras[some.start : some.stop]))
        return self._running[-1]

    def finish(self, task: Task, outcome: Outcome | None) -> tuple[int, Outcome]:
        """Record a task's result. Returns the number of views completed, and the outcome without repeated warnings."""
        self._running.remove(task)
        if (work := self._begun.get(task.input)) is None:  # It has failed in another task.
            return 0, Outcome()
        if outcome is None:
            work.deaths += 1
            if work.deaths < ATTEMPTS:
                work.waiting.appendleft(task.views)
                return 0, Outcome()
            outcome = Outcome(error=f"{ATTEMPTS} workers died while drawing it; it may need more memory than there is")
        if outcome.error is not None:
            self.errors[task.input] = outcome.error
            return self._begun.pop(task.input).unfinished, outcome
        work.unfinished -= len(task.views)
        if not work.unfinished:
            del self._begun[task.input]
        work.time(len(task.views), outcome)
        news = tuple(warning for warning in outcome.warnings if warning not in work.warned)
        work.warned.update(news)
        return len(task.views), outcome._replace(warnings=news)

    def _choose(self, worker: str) -> _Work | None:
        waiting = [work for work in self._begun.values() if work.waiting]
        if own := [work for work in waiting if work.input == self._last.get(worker)]:
            return own[0]
        if self._fresh:
            input, views = self._fresh.popleft(), self._job.options.views
            self._begun[input] = _Work(input, deque([range(views)]), views)
            return self._begun[input]
        attended = {task.input for task in self._running}
        wanting = [work for work in waiting if work.input not in attended or work.is_worth_joining()]
        return max(wanting, key=_Work.left, default=None)

    def by_priority(self, workers: list[str]) -> list[str]:
        """Workers that can continue their input come first, so that it is not handed to another worker."""
        waiting = {input for input, work in self._begun.items() if work.waiting}
        return sorted(workers, key=lambda worker: self._last.get(worker) not in waiting)
