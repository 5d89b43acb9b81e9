import errno
import json
import logging
import os
import subprocess
import sys
from pathlib import Path

import pytest
import trimesh
from scene_files import SCENES

import raster
from raster.cli.app import COMMANDS

BOX = 'nodes = [{ mesh = { shape = "cube", size = [1, 2, 3] }, translate = [10, 0, 0] }]'


def process(*arguments, python=(), env=None, stdout=subprocess.PIPE):
    command = [sys.executable, *python, "-m", "raster", *arguments]
    return subprocess.run(command, stdout=stdout, stderr=subprocess.PIPE, text=True, env=os.environ | (env or {}))


@pytest.mark.parametrize("command", COMMANDS)
def test_each_commands_help_has_an_example_and_no_colour(cli, command):
    status, out, _ = cli(command, "--help")
    assert status == 0
    assert f"raster {command}" in out.partition("Example")[2]
    assert "\x1b" not in out
    assert f"\n  {command} " in cli().out


def test_version():
    assert process("--version").stdout == f"raster {raster.__version__}\n"


def test_help_loads_nothing_heavy():
    report = process("--help", python=("-X", "importtime")).stderr
    imported = {line.rpartition("|")[2].strip() for line in report.splitlines()}
    assert "typer" in imported
    assert not imported & {"numba", "OpenGL", "rich", "PIL", "msgspec"}


@pytest.mark.parametrize(
    ("words", "offer"),
    [("raster ren", "render"), ("raster render --wire", "--wireframe"), ("raster render --shading go", "gouraud")],
)
def test_shell_completion(words, offer):
    env = {"_RASTER_COMPLETE": "complete_bash", "COMP_WORDS": words, "COMP_CWORD": str(words.count(" "))}
    assert process(env=env).stdout.split() == [offer]


@pytest.mark.parametrize("arguments", [["rendr"], ["render"], ["render", "a.obj"], ["--nope"], ["info", "a", "b"]])
def test_a_usage_error_is_one_line_and_status_2(cli, arguments):
    status, out, (error,) = cli(*arguments)
    assert (status, out, "--help" in error) == (2, "", True)


@pytest.mark.parametrize(
    ("fault", "status", "errors"),
    [
        (KeyboardInterrupt(), 130, []),
        (MemoryError(), 2, ["raster: error: out of memory: try a smaller picture, fewer samples or less geometry"]),
        (OSError(errno.ENOSPC, "No space left", "disk"), 2, ["raster: error: disk: No space left"]),
    ],
)
def test_faults_from_outside(cli, monkeypatch, fault, status, errors):
    def fail(path):
        raise fault

    monkeypatch.setattr("raster.formats.loading.read_nodes", fail)
    assert cli("info", "a.obj") == (status, "", errors)


def test_the_librarys_notices_reach_standard_error(cli, monkeypatch):
    monkeypatch.setattr(
        "raster.formats.loading.read_nodes", lambda path: logging.getLogger("raster").info("busy") or []
    )
    assert cli("info", "a.obj").errors == ["raster: busy"]


@pytest.mark.parametrize("unbuffered", ["", "1"])
@pytest.mark.parametrize("arguments", [["schema"], ["--version"]])
def test_a_closed_pipe_ends_the_command_quietly(arguments, unbuffered):
    reader, writer = os.pipe()
    os.close(reader)
    result = process(*arguments, stdout=writer, env={"PYTHONUNBUFFERED": unbuffered})
    os.close(writer)
    assert (result.returncode, result.stderr) == (141, "")


def test_info(cli):
    Path("box.toml").write_text(BOX)
    figures = json.loads(cli("info", "box.toml", "--json").out)
    assert (figures["triangles"], figures["lines"], figures["points"], figures["area"]) == (12, 0, 0, 22)
    assert figures["bounds"] == [[9.5, -1, -1.5], [10.5, 1, 1.5]]
    lines = [line.split() for line in cli("info", "box.toml").out.splitlines()]
    assert ["triangles", "12"] in lines
    assert ["separate", "1,152", "1,152"] in lines  # 36 vertices of 32 bytes


@pytest.mark.parametrize("arguments", [["-o", "box.obj"], ["box.ply"], ["--ascii", "-o", "box.STL"]])
def test_convert_writes_what_trimesh_reads(cli, arguments):
    Path("box.toml").write_text(BOX)
    assert cli("convert", "box.toml", *arguments).status == 0
    mesh = trimesh.load(arguments[-1], force="mesh")
    assert (mesh.area, mesh.bounds[0].tolist()) == (22, [9.5, -1, -1.5])


def test_convert_checks_its_output_first(cli):
    assert "valid: .obj" in cli("convert", "gone.obj", "-o", "out.png").errors[0]
    assert "name one file" in cli("convert", SCENES / "triangle.toml").errors[0]


def test_schema(cli):
    assert json.loads(cli("schema").out)["properties"]["version"]["maximum"] == 1


def test_doctor(cli, monkeypatch, tmp_path):
    monkeypatch.setenv("RASTER_CACHE_DIR", str(tmp_path))
    report = json.loads(cli("doctor", "--json").out)
    assert report["gl"]["available"]
    assert (report["cache"]["folder"], report["cache"]["entries"]) == (str(tmp_path), 0)
    assert report["gl"]["renderer"] in cli("doctor").out


def test_doctor_reports_a_missing_driver(cli, monkeypatch):
    def fail():
        raise raster.BackendUnavailableError("install libegl1")

    monkeypatch.setattr("gl_backend.describe", fail)
    status, out, _ = cli("doctor")
    assert (status, "install libegl1" in out) == (0, True)
