from typing import NamedTuple

import pytest

from raster.cli.app import run


class Outcome(NamedTuple):
    status: int
    out: str
    errors: list[str]  # the lines on standard error


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs a command line in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def invoke(*arguments):
        status = run([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        return Outcome(status, out, [line for line in err.splitlines() if "compiling" not in line])

    return invoke
