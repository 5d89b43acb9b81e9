import re
from pathlib import Path
from typing import NamedTuple

import pytest
from children import TETRAHEDRON, complaints

from raster.batch import rendering, run
from raster.cli import app


class Result(NamedTuple):
    status: int
    drawn: int | None
    errors: list[str]


class ThisProcess:
    """A pool whose one worker is the test's own process, which saves starting another."""

    def idle(self):
        return ["me"]

    def submit(self, worker, task):
        self._ended = [(task, rendering.perform(task, threads=1))]

    def wait(self):
        return self._ended

    def close(self):
        rendering.release()


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """Each test runs in a folder of its own, which holds a.obj."""
    monkeypatch.chdir(tmp_path)
    Path("a.obj").write_text(TETRAHEDRON)


@pytest.fixture
def cli(capsys):
    def invoke(*arguments):
        status = app.run([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        drawn = re.search(r"([\d,]+) drawn", out)
        return Result(status, drawn and int(drawn[1].replace(",", "")), complaints(err))

    return invoke


@pytest.fixture
def batch(cli, monkeypatch):
    """`raster batch` with small pictures, drawn in this process."""

    def invoke(*arguments, output="out"):
        with monkeypatch.context() as patch:
            patch.setattr(run, "_open_pool", lambda *settings: ThisProcess())
            return cli("batch", "--size", "48x32", "-o", output, *arguments)

    return invoke
