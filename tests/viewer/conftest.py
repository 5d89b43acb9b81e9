"""A screen of the tests' own, and `raster view` on it, worked with real key and mouse events."""

import os
import subprocess
import sys
import time

import numpy as np
import pytest
from PIL import ImageGrab

PATIENCE = 600  # seconds; with cold caches, the first frame of each kind compiles kernels


@pytest.fixture(scope="session")
def display():
    readable, writable = os.pipe()
    command = ["Xvfb", "-displayfd", str(writable), "-nolisten", "tcp", "-noreset", "-screen", "0", "800x600x24"]
    with subprocess.Popen(command, pass_fds=[writable], stderr=subprocess.DEVNULL) as server:
        try:
            os.close(writable)
            with open(readable) as pipe:
                number = pipe.readline().strip()
            assert number, "Xvfb did not start"
            yield f":{number}"
        finally:
            server.terminate()


class Session:
    """One run of the viewer. Its output goes to files outside the folder that it runs in."""

    def __init__(self, display, folder, logs, arguments, prelude, variables):
        self.display, self._out, self._err = display, logs / "out", logs / "err"
        self._environment = {**os.environ, "DISPLAY": display, **variables}
        self._environment.pop("WAYLAND_DISPLAY", None)
        command = [sys.executable, "-c", f"{prelude}\nfrom raster.cli import main\nmain()", "view", *arguments]
        with self._out.open("w") as out, self._err.open("w") as err:
            self.process = subprocess.Popen(command, cwd=folder, env=self._environment, stdout=out, stderr=err)

    def attach(self):
        search = ("search", "--onlyvisible", "--name", " ms")
        self.window = self.wait_for(lambda: self.xdotool(*search, check=False), "a window")
        self.xdotool("windowfocus", "--sync", self.window)

    out = property(lambda self: self._out.read_text())
    err = property(lambda self: self._err.read_text())
    title = property(lambda self: self.xdotool("getwindowname", self.window))

    def xdotool(self, *arguments, check=True):
        command = ["xdotool", *map(str, arguments)]
        return subprocess.run(
            command, env=self._environment, capture_output=True, text=True, check=check
        ).stdout.strip()

    def keys(self, *keys):
        self.xdotool("key", *keys)

    def point_at(self, x, y):
        self.xdotool("mousemove", "--window", self.window, x, y)

    def click(self, x, y, button=1):
        self.point_at(x, y)
        self.xdotool("click", button)

    def drag(self, start, end, button=1):
        self.point_at(*start)
        self.xdotool("mousedown", button)
        self.point_at(*end)
        self.xdotool("mouseup", button)

    def screen(self):
        """(H, W, 3): what the X server shows where the window is."""
        lines = self.xdotool("getwindowgeometry", "--shell", self.window).split()
        x, y, width, height = (int(line.split("=")[1]) for line in lines[1:5])
        return np.array(ImageGrab.grab((x, y, x + width, y + height), xdisplay=self.display))[..., :3]

    def wait_for(self, condition, what):
        deadline = time.monotonic() + PATIENCE
        while not (result := condition()):
            assert self.process.poll() is None, f"the viewer ended before {what}:\n{self.err}"
            assert time.monotonic() < deadline, f"waited in vain for {what}:\n{self.err}"
            time.sleep(0.03)
        return result

    def wait_for_picture(self, picture):
        self.wait_for(lambda: np.array_equal(self.screen(), picture[..., :3]), "the expected picture")

    def wait_for_title(self, text):
        self.wait_for(lambda: text in self.title, f"{text!r} in the title")

    def wait_for_text(self, text):
        self.wait_for(lambda: text in self.out + self.err, f"{text!r} in the output")

    def camera(self):
        """The two lines that T prints. Events are handled in order, so all earlier ones have had their effect."""
        earlier = self.out.count("camera = ")
        self.keys("t")
        self.wait_for(lambda: self.out.count("camera = ") > earlier and self.out.endswith("}\n"), "the camera")
        return "".join(self.out.splitlines(keepends=True)[-2:])


@pytest.fixture
def view(display, tmp_path, tmp_path_factory):
    """Starts `raster view` in `tmp_path`, and returns once its first picture is up. A small scene is not enlarged."""
    sessions = []

    def start(*arguments, prelude="", enlarged=False, **variables):
        prelude += "" if enlarged else "\nimport raster.viewer.loop; raster.viewer.loop.USEFUL_SIZE = (1, 1)"
        logs = tmp_path_factory.mktemp("logs")
        sessions.append(session := Session(display, tmp_path, logs, list(map(str, arguments)), prelude, variables))
        session.attach()
        return session

    yield start
    for session in sessions:
        session.process.kill()
        session.process.wait()
        assert "Traceback" not in session.err
