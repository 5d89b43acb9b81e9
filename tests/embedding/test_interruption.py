"""Ctrl-C. The interrupted work would take far longer than a test waits, so none depends on a fast machine."""

import os
import signal
import sys

import pytest
from children import RASTER, SCENES, complaints, contents, python, started, wait_until

ENDLESS_FRAME = """
import dataclasses, threading
import raster

state = raster.State(blend="alpha", depth_test="always")
layers = raster.Mesh([(-1, -1), (3, -1), (-1, 3)], [(0, 1, 2)] * 400_000)  # 4e11 fragments
scene = raster.Scene([raster.Node(layers, raster.Material("unlit", (1, 0, 0, 0.5)), state)], size=(1024, 1024))
small = dataclasses.replace(scene, size=(1, 1))
with raster.Renderer(threads={threads}) as renderer:
    before = renderer.render(small).color
    try:
        print("drawing", flush=True)
        renderer.render(scene)
    except KeyboardInterrupt:
        print(threading.active_count(), (renderer.render(small).color == before).all())
"""


def busy_for(process, seconds):
    start = process.cpu_times().user
    wait_until(lambda: process.cpu_times().user > start + seconds)


@pytest.mark.parametrize("threads", [1, 2])
def test_a_frame_stops_and_the_renderer_still_works(threads):
    with started(python(ENDLESS_FRAME.format(threads=threads))) as run:
        assert run.stdout.readline() == "drawing\n"
        busy_for(run, 0.5)
        run.send_signal(signal.SIGINT)
        assert run.communicate(timeout=20) == ("1 True\n", "")


def test_an_animation_stops_and_keeps_the_old_file(tmp_path):
    (tmp_path / "m.webp").write_text("old")
    command = [*RASTER, "animate", SCENES / "assets" / "house.obj", "-o", tmp_path / "m.webp", "--frames", 1_000_000]
    with started(command) as run:
        wait_until(lambda: "left" in run.stderr.readline())
        run.send_signal(signal.SIGINT)
        _, err = run.communicate(timeout=20)
    assert run.returncode == 130 and not any(complaints(err)) and contents(tmp_path) == {"m.webp": b"old"}


def test_compiling_stops(tmp_path):
    command = [*RASTER, "render", SCENES / "assets" / "house.obj", "-o", tmp_path / "a.png"]
    with started(command, env=os.environ | {"RASTER_CACHE_DIR": str(tmp_path / "cache")}) as run:
        assert "compiling" in run.stderr.readline()
        busy_for(run, 0.5)
        run.send_signal(signal.SIGINT)
        _, err = run.communicate(timeout=60)
    assert (run.returncode, err.strip()) == (130, "") and not (tmp_path / "a.png").exists()


def test_ctrl_c_within_a_call_from_llvm_is_not_lost(tmp_path):
    (tmp_path / "hooked.py").write_text(
        "import signal\n"
        "from numba.core.codegen import CPUCodeLibrary\n"
        "from raster.runtime.jit import kernel\n"
        "hook = CPUCodeLibrary._object_compiled_hook\n"
        "CPUCodeLibrary._object_compiled_hook = lambda *what: (signal.raise_signal(signal.SIGINT), hook(*what[-2:]))\n"
        "try:\n"
        "    kernel(lambda: 1)()\n"
        "except KeyboardInterrupt:\n"
        "    print('heard', signal.getsignal(signal.SIGINT) is signal.default_int_handler)\n"
    )
    with started([sys.executable, tmp_path / "hooked.py"], env=os.environ | {"RASTER_CACHE_DIR": str(tmp_path)}) as run:
        assert run.communicate(timeout=120) == ("heard True\n", "")
