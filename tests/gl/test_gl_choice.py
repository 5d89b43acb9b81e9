"""Choosing a driver, refusing one, and leaving alone those that need no workaround."""

import dataclasses
import re

import pytest
from children import RASTER, finish

import gl_backend
import raster
from gl_backend import context
from gl_backend.recorder import notes_on
from gl_backend.target import Layout
from raster.planning.plan import Planner

SOFTWARE = {"LIBGL_ALWAYS_SOFTWARE": 1}


def conform(*flags):
    return finish([*RASTER, "conform", "--only", "probe-tie-rule", *flags], env=SOFTWARE)


def test_a_software_driver_can_be_refused():
    done = conform("--require-gpu")
    assert (done.returncode, "which draws in software" in done.stderr) == (3, True)


def test_an_egl_device_is_chosen_by_its_number_or_its_name():
    number = re.search(r"(\d+): [^;]*Mesa software", gl_backend.describe()["devices"])[1]
    for device in (number, "mesa soft"):
        done = conform("--device", device)
        assert (done.returncode, "in software" in done.stdout) == (0, True), done.stderr
    done = conform("--device", "99")
    assert done.returncode == 3
    assert re.search("no EGL device '99'; the devices are .*Mesa software", done.stderr)


def test_a_device_cannot_be_chosen_once_opengl_is_open(monkeypatch):
    gl_backend.describe()
    monkeypatch.setenv("RASTER_GL_DEVICE", "another")
    with pytest.raises(raster.BackendUnavailableError, match="already open"):
        raster.Renderer("gl")


@pytest.mark.parametrize(
    ("renderer", "width", "is_ours"),
    [
        ("llvmpipe", 1, True),
        ("zink (llvmpipe)", 1, True),
        ("NVIDIA RTX A4000", 1, False),
        ("NVIDIA RTX A4000", 3, True),
    ],
)
def test_thin_multisampled_lines_are_the_drivers_own_unless_it_has_llvmpipes_fault(renderer, width, is_ours):
    line = raster.Node(raster.Mesh([(0, 0), (1, 1)], mode="lines"), state=raster.State(line_width=width))
    with context.current() as driver:
        renamed = dataclasses.replace(driver, renderer=renderer)
    draws = Planner().plan(raster.Scene([line]), normals=False).draws
    assert bool(notes_on(draws, Layout((8, 8), 4, False, False), renamed)) == is_ours
