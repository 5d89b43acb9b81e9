"""The key and mouse bindings."""

import dataclasses
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from raster.viewer import navigation
from raster.viewer.display import STAGES
from raster.viewer.viewer import Viewer

TURN = 10  # degrees for a key
DRAG_TURN = 180  # degrees for a drag as long as the window is high
ZOOM = 1.15  # for a key, or a step of the wheel
CLICK_TOLERANCE = 3  # pixels; a press that moves further is a drag

MOUSE_HELP = (
    ("drag", "orbit"),
    ("right drag", "pan; so does the middle button, or Shift and the left"),
    ("wheel", "zoom"),
    ("click", "explain the pixel"),
)


class Binding(NamedTuple):
    """A line of the help, and the action of each key in it."""

    keys: dict[str, Callable[[], None]]
    help: str


@dataclass
class _Press:
    button: str
    pans: bool
    x: float
    y: float
    is_drag: bool = False


class Controls:
    """Turns a window's events into changes of a viewer."""

    def __init__(self, viewer: Viewer) -> None:
        self.wants_to_quit = False
        self._viewer = viewer
        self._press: _Press | None = None
        turn, zoom, mode, step = self._turn, self.scrolled, self._choose_mode, self._step_stage
        self._bindings = (
            Binding({"1": partial(turn, -TURN, 0), "3": partial(turn, TURN, 0)}, "turn the camera left, right"),
            Binding({"2": partial(turn, 0, TURN), "w": partial(turn, 0, -TURN)}, "raise it, lower it"),
            Binding({"+": partial(zoom, 1), "-": partial(zoom, -1)}, "zoom in, out"),
            Binding({"o": self._switch_projection}, "perspective or orthographic"),
            Binding({"r": partial(viewer.change, orbit=None)}, "back to the file's camera"),
            Binding({"c": partial(mode, "cpu"), "g": partial(mode, "gl")}, "draw on the CPU, with OpenGL"),
            Binding({"s": partial(mode, "split")}, "split: the CPU on the left, OpenGL on the right"),
            Binding({"d": partial(mode, "difference")}, "their difference, coloured by cause"),
            Binding({"f": self._switch_wireframe}, "fill or wireframe"),
            Binding({"n": partial(step, 1), "b": partial(step, -1)}, "the next stage view, the one before"),
            Binding({"e": viewer.explain_in_full}, "explain the last clicked pixel in full"),
            Binding({"p": viewer.save_screenshot}, "save a screenshot"),
            Binding({"t": viewer.print_camera}, "print the camera as TOML"),
            Binding(dict.fromkeys(("h", "?"), self.print_help), "print this help"),
            Binding(dict.fromkeys(("q", "escape"), self._quit), "quit"),
        )

    def print_help(self) -> None:
        key_help = [(" ".join(key.capitalize() for key in keys), text) for keys, text in self._bindings]
        for name, text in (*MOUSE_HELP, *key_help):
            self._viewer.console.print_message(f"{name:>10}  {text}")

    def typed(self, key: str) -> None:
        for keys, _ in self._bindings:
            if action := keys.get(key.lower()):
                action()

    def pressed(self, button: str, x: float, y: float, shift: bool) -> None:
        self._press = _Press(button, shift or button != "left", x, y)

    def moved(self, x: float, y: float) -> None:
        press = self._press
        if press is None or not (press.is_drag or math.hypot(x - press.x, y - press.y) > CLICK_TOLERANCE):
            return
        view = self._viewer.view
        right, down = (x - press.x) / view.size[1], (y - press.y) / view.size[1]
        press.x, press.y, press.is_drag = x, y, True
        if press.pans:
            self._viewer.change(orbit=navigation.panned(view.movable_orbit(), right, down))
        else:
            self._turn(-DRAG_TURN * right, DRAG_TURN * down)  # The camera moves against the drag.

    def released(self, button: str) -> None:
        press = self._press
        if press is not None and press.button == button:
            self._press = None
            if not press.is_drag and not press.pans:
                self._viewer.explain_pixel(math.floor(press.x), math.floor(press.y))

    def scrolled(self, steps: float) -> None:
        if steps:
            view = self._viewer.view
            self._viewer.change(orbit=navigation.zoomed(view.movable_orbit(), ZOOM**steps, view.world))

    def _turn(self, sideways: float, upward: float) -> None:
        self._viewer.change(orbit=navigation.turned(self._viewer.view.movable_orbit(), sideways, upward))

    def _switch_projection(self) -> None:
        orbit = self._viewer.view.movable_orbit()
        self._viewer.change(orbit=dataclasses.replace(orbit, orthographic=not orbit.orthographic))

    def _switch_wireframe(self) -> None:
        self._viewer.change(wireframe=not self._viewer.view.wireframe)

    def _choose_mode(self, mode: str) -> None:
        self._viewer.change(mode=mode, stage=None)

    def _step_stage(self, step: int) -> None:
        ring = (None, *STAGES)
        self._viewer.change(stage=ring[(ring.index(self._viewer.view.stage) + step) % len(ring)])
        self._viewer.print_notes()

    def _quit(self) -> None:
        self.wants_to_quit = True
