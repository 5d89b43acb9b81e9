"""Who draws what, on a simulated clock."""

import heapq
from pathlib import Path

import pytest

from raster.batch.inputs import Input
from raster.batch.job import Job, Options, Outcome
from raster.batch.schedule import Schedule


def simulate(inputs, views, workers, *, loading, drawing):
    """The seconds that the run takes, and how often an input is loaded. A worker's first view takes 0.5 s longer."""
    job = Job(Options(views=views), Path(), "", "")
    schedule = Schedule(job, [Input(str(number), Path(), str(number)) for number in range(inputs)])
    idle, running, loaded, drawn, now, loads = list(map(str, range(workers))), [], {}, [], 0, 0
    while not schedule.is_finished():
        for worker in schedule.by_priority(idle):
            if task := schedule.next_task(worker):
                must_load = loaded.get(worker) != task.input
                seconds = loading * must_load, drawing * len(task.views) + 0.5 * (worker not in loaded)
                outcome = Outcome(len(task.views), loading_seconds=seconds[0], drawing_seconds=seconds[1])
                heapq.heappush(running, (now + sum(seconds), worker, task, outcome))
                loaded[worker], loads = task.input, loads + must_load
                idle.remove(worker)
        now, worker, task, outcome = heapq.heappop(running)
        schedule.finish(task, outcome)
        drawn += [(int(task.input.name), view) for view in task.views]
        idle.append(worker)
    assert sorted(drawn) == [(number, view) for number in range(inputs) for view in range(views)]
    return now, loads


@pytest.mark.parametrize(("inputs", "views", "loading"), [(1, 8, 0.01), (3, 24, 0.01), (41, 24, 0.1), (3, 24, 10)])
def test_an_input_is_loaded_once_where_sharing_would_gain_little(inputs, views, loading):
    assert simulate(inputs, views, workers=2, loading=loading, drawing=0.01)[1] == inputs


@pytest.mark.parametrize(("inputs", "views", "drawing"), [(1, 100_000, 0.01), (9, 10_000, 0.01), (1, 200, 30)])
def test_long_runs_keep_every_worker_busy(inputs, views, drawing):
    seconds, loads = simulate(inputs, views, workers=8, loading=1, drawing=drawing)
    assert seconds < 1.05 * inputs * views * drawing / 8 and loads < inputs + 8
