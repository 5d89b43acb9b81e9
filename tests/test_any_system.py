"""What differs between operating systems. `make test-platforms` runs this file on Windows too, with pytest alone."""

import contextlib
import json
import os
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

from gl_backend import context
from raster import BackendUnavailableError
from raster.cli.app import run
from raster.runtime.locks import locked

TRIANGLE = "v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n"
DRAW = """
import raster
def draw():
    node = raster.Node(raster.Mesh([(-3, -1), (3, -1), (0, 3)]), raster.Material("unlit", (0, 1, 0)))
    print(raster.render(raster.Scene([node], size=(4, 4)), "gl").color[2, 2].tolist())
"""
GREEN = "[0, 255, 0, 255]"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def python(*parts):
    return [sys.executable, "-c", "\n".join(map(textwrap.dedent, parts))]


def printed(command):
    """Through a file: under Wine, the desktop's process would inherit a pipe and keep it open."""
    with open("printed.txt", "wb") as file:
        subprocess.run(command, stdin=subprocess.DEVNULL, stdout=file, stderr=file, timeout=120)
    return Path("printed.txt").read_text(errors="replace").splitlines()


@contextlib.contextmanager
def held_by_another_process(folder):
    script = """
        import pathlib, sys
        from raster.runtime.locks import locked
        with locked(pathlib.Path(sys.argv[1]), 0) as is_ours:
            print(is_ours, flush=True)
            sys.stdin.read()
    """
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen([*python(script), folder], text=True, **pipes) as holder:
        assert holder.stdout.readline() == "True\n"
        try:
            yield
        finally:
            holder.kill()


def test_a_folders_lock_ends_with_its_holder_and_leaves_nothing():
    (folder := Path("出力")).mkdir()
    with held_by_another_process(folder), locked(folder, 0.1) as is_ours:
        assert not is_ours
    with locked(folder, 10) as is_ours, locked(folder, 0) as twice:
        assert is_ours and not twice
    assert not os.listdir(folder)


def test_a_batch_waits_for_its_folder_and_then_labels_its_sheet(capsys):
    Path("out").mkdir()
    Path("modèle.obj").write_text(TRIANGLE)
    arguments = ["batch", "mod*.obj", "-o", "out", "--size", "32", "--workers", "1", "--contact-sheet"]
    with held_by_another_process("out"):
        assert run(arguments) == 2 and "another batch" in capsys.readouterr().err
    assert run(arguments) == 0
    assert {"contact-sheet.png", "manifest.json", "modèle.obj.0000.png"} <= set(os.listdir("out"))


def test_wildcards_that_the_shell_left_are_expanded(capsys):
    Path("[new] models").mkdir()
    for name in ("b.obj", "a.obj", "c.txt"):
        Path("[new] models", name).write_text(TRIANGLE)
    assert run(["compare", os.path.join("[new] models", "*.obj"), "--size", "16"]) == 0
    out = capsys.readouterr().out
    assert 0 < out.index("a.obj") < out.index("b.obj") and "c.txt" not in out

    assert run(["info", "*/a.ob?", "--json"]) == 0 and json.loads(capsys.readouterr().out)["triangles"] == 1
    assert run(["info", "*/*.obj"]) == 2 and "matches 2 files" in capsys.readouterr().err
    assert run(["compare", "*.ply"]) == 2 and "*.ply: no such file" in capsys.readouterr().err


def test_the_context_outlives_the_thread_that_opened_it():
    script = """
        import threading, time
        for _ in range(2):
            thread = threading.Thread(target=draw)
            thread.start()
            thread.join()
            time.sleep(0.2)  # The system destroys a thread's windows after Python has seen it end.
        draw()
    """
    assert printed(python(DRAW, script)) == [GREEN] * 3


@pytest.mark.skipif(sys.platform != "win32", reason="WGL is Windows' own")
def test_a_wgl_context_of_the_programs_own_stays_current():
    script = """
        import ctypes, glfw
        from gl_backend.hidden_window import create_window, start_glfw
        wgl = ctypes.WinDLL("opengl32")
        glfw.make_context_current(create_window(start_glfw(), (8, 8), "", {glfw.VISIBLE: False}))
        own = wgl.wglGetCurrentDC(), wgl.wglGetCurrentContext()
        glfw.make_context_current(None)
        assert wgl.wglMakeCurrent(*own)  # as a toolkit does that glfw knows nothing of
        draw()
        print(wgl.wglGetCurrentContext() == own[1])
    """
    assert printed(python(DRAW, script)) == [GREEN, "True"]


@pytest.mark.parametrize(
    ("system", "advice"), [("win32", "opengl32.dll"), ("darwin", "logged in"), ("linux", "apt install")]
)
def test_the_advice_for_a_missing_driver_suits_the_system(monkeypatch, system, advice):
    def fail():
        raise BackendUnavailableError("none")

    monkeypatch.setattr(context, "ROUTES", dict.fromkeys(context.ROUTES, fail))
    with monkeypatch.context() as patch, pytest.raises(BackendUnavailableError, match=advice) as refusal:
        patch.setattr(sys, "platform", system)
        context._open()
    assert ("apt" in str(refusal.value)) == ("egl" in str(refusal.value)) == (system == "linux")
