"""Real worker processes and a real Dask cluster, and what happens when they are killed."""

import contextlib
import json
import os
import signal
import socket
import subprocess
import sys
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from children import RASTER, TETRAHEDRON, complaints, contents, finish, has_ended, started, wait_until
from PIL import Image

# The cpu backend, but it notes who draws which mesh, dies of a mesh with five faces, and waits while told to.
WITNESS = """
import os, signal, time
import raster

class Backend:
    def __init__(self):
        self.renderer, self.meshes = raster.Renderer(threads=1), []

    def render(self, scene, outputs):
        self.meshes.append(mesh := scene.nodes[0].mesh)
        print("noise on standard output")
        if mesh.indices.size == 15:
            os.kill(os.getpid(), signal.SIGKILL)
        with open("drawn.log", "a") as log:
            print(os.getpid(), id(mesh), file=log)
        time.sleep(0.2 * os.path.exists("hold"))  # slow enough to be worth sharing
        if len(self.meshes) > 3 and os.path.exists("hold"):
            open(f"held.{os.getpid()}", "w").close()
            while os.path.exists("hold"):
                time.sleep(0.01)
        return self.renderer.render(scene, outputs)
"""
JOB = ["a.obj", "--views", 60, "--size", "48x32", "--backend", "witness:Backend"]


@pytest.fixture(autouse=True)
def witness(folder):
    Path("witness.py").write_text(WITNESS)


@pytest.fixture
def expected(batch, monkeypatch):
    """The files of a run that nothing disturbed."""
    monkeypatch.syspath_prepend(os.getcwd())
    batch(*JOB, output="undisturbed")
    os.remove("drawn.log")
    return contents("undisturbed")


def held_workers(count):
    """Wait until so many workers are in the midst of a view, and give their process ids."""
    wait_until(lambda: len(list(Path().glob("held.*"))) >= count)
    return [int(path.suffix[1:]) for path in Path().glob("held.*")]


def loads():
    """How many views were drawn of each loaded mesh."""
    return Counter(Path("drawn.log").read_text().splitlines())


def test_each_mesh_is_loaded_once_and_one_that_kills_workers_is_skipped(cli):
    Path("in").mkdir()
    for name in "abcd":
        Path(f"in/{name}.obj").write_text(TETRAHEDRON)
    Path("in/bomb.obj").write_text(TETRAHEDRON + "f 3 2 1\n")
    status, drawn, errors = cli("batch", "in", *JOB[3:], "--views", 2, "-o", "out", "--workers", 2)
    assert (status, drawn) == (2, 8)
    assert errors[0].startswith("raster: error: in/bomb.obj: 3 workers died")
    assert list(loads().values()) == [2] * 4


def test_one_mesh_is_shared_out_and_a_killed_worker_is_made_up_for(expected):
    Path("hold").touch()
    with started([*RASTER, "batch", *JOB, "-o", "out", "--workers", 2]) as run:
        os.kill(held_workers(2)[0], signal.SIGKILL)
        os.remove("hold")
        out, err = run.communicate()
    assert run.returncode == 0 and out.startswith("out/manifest.json: ") and "60 of 60 views (100%)" in err
    assert len(loads()) <= 3
    assert contents("out") == expected


@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGINT])
def test_a_stopped_run_leaves_no_worker_and_resumes_to_the_same_bytes(expected, batch, stop):
    Path("hold").touch()
    with started([*RASTER, "batch", *JOB, "-o", "out", "--workers", 2]) as run:
        held_workers(2)
        workers = run.children()
        os.killpg(run.pid, stop)
        _, err = run.communicate(timeout=30)
        wait_until(lambda: all(map(has_ended, workers)), seconds=30)
    assert len(workers) == 2 and run.returncode == (130 if stop == signal.SIGINT else -stop) and "Traceback" not in err
    os.remove("hold")
    assert batch(*JOB) == (0, 54, [])  # Each worker had finished three.
    assert contents("out") == expected


def test_workers_draw_with_opengl(cli):
    for backend in ("cpu", "gl"):
        assert cli("batch", "a.obj", "-o", backend, "--size", 64, "--backend", backend, "--outputs", "mask") == (
            0,
            1,
            [],
        )
    cpu, gl = (np.array(Image.open(f"{backend}/a.obj.0000.png")) for backend in ("cpu", "gl"))
    assert cpu[..., 0].any() and (cpu == gl).all()


def test_a_backend_that_cannot_start_ends_the_run(batch):
    status, _, (error,) = batch("a.obj", "--backend", "absent:Backend")
    assert status == 3 and "absent" in error


@pytest.mark.parametrize(
    ("processors", "workers", "views", "pool"),
    [(8, None, 100, (8, 1)), (8, None, 2, (2, 4)), (8, 1, 100, (1, 1)), (2, 8, 4, (4, 1))],
)
def test_workers_and_their_threads_do_not_outnumber_the_processors(monkeypatch, processors, workers, views, pool):
    from raster.batch import run

    monkeypatch.setattr(run, "available_threads", lambda: processors)
    monkeypatch.setattr(run, "Processes", lambda count, threads: (count, threads))
    assert run._open_pool(workers, None, views) == pool


@contextlib.contextmanager
def dask_cluster(workers):
    """The address of a scheduler on loopback, and its process. The workers share this test's current folder."""
    dask, local = [sys.executable, "-m", "dask"], ["--host", "127.0.0.1", "--no-dashboard"]
    local += ["--dashboard-address", "127.0.0.1:0"]
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with contextlib.ExitStack() as processes:
        command = [*dask, "scheduler", *local, "--port", 0, "--scheduler-file", "scheduler.json"]
        scheduler = processes.enter_context(started(command, **quiet))
        wait_until(lambda: os.path.exists("scheduler.json") and Path("scheduler.json").read_text().endswith("}"))
        address = json.loads(Path("scheduler.json").read_text())["address"]
        for _ in range(workers):
            command = [*dask, "worker", address, *local, "--no-nanny", "--nthreads", 1, "--local-directory", "dask"]
            processes.enter_context(started(command, **quiet))
        yield address, scheduler


def test_a_cluster_gives_the_same_bytes_though_a_worker_is_killed(expected):
    with dask_cluster(workers=2) as (address, scheduler):
        Path("hold").touch()
        with started([*RASTER, "batch", *JOB, "-o", "out", "--scheduler", address]) as run:
            victim, survivor = held_workers(2)
            os.kill(victim, signal.SIGKILL)
            os.remove("hold")
            _, err = run.communicate(timeout=120)
        assert run.returncode == 0 and not [line for line in complaints(err) if "waiting" not in line]
        assert {int(line.split()[0]) for line in loads()} == {victim, survivor}
        assert contents("out") == expected

        # The worker that is left must not draw from memory an input that has changed.
        Path("a.obj").write_text(TETRAHEDRON.replace("v 0 2 0", "v 0 5 0"))
        for path in Path().glob("held.*"):
            path.unlink()
        Path("hold").touch()
        with started([*RASTER, "batch", *JOB, "-o", "out", "--scheduler", address]) as run:
            held_workers(1)
            assert Path("out/a.obj.0000.png").read_bytes() != expected["a.obj.0000.png"]
            scheduler.kill()
            _, err = run.communicate(timeout=120)
        (error,) = complaints(err)
        assert run.returncode == 2 and error.startswith(f"raster: error: lost the Dask scheduler at {address}")


def test_a_scheduler_that_is_not_there_is_one_line(cli, monkeypatch):
    monkeypatch.setattr("raster.batch.cluster.CONNECT_SECONDS", 0.3)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        status, _, (error,) = cli("batch", "a.obj", "-o", "out", "--scheduler", address)
    assert status == 2 and error.startswith(f"raster: error: cannot reach the Dask scheduler at {address}")


def test_without_dask_the_extra_is_named():
    code = "import sys; sys.modules['distributed'] = None; from raster.cli import main; main()"
    run = finish([sys.executable, "-c", code, "batch", "a.obj", "-o", "out", "--scheduler", "127.0.0.1:1"])
    assert run.returncode == 2 and "rastertwin[cluster]" in run.stderr


def test_a_scheduler_without_workers_is_waited_for_and_then_given_up(cli, monkeypatch):
    monkeypatch.setattr("raster.batch.cluster.NO_WORKER_SECONDS", 1)
    with dask_cluster(workers=0) as (address, _):
        status, _, (waiting, error) = cli("batch", "a.obj", "-o", "out", "--scheduler", address)
    assert status == 2 and "waiting for a worker" in waiting and "has had no worker" in error
