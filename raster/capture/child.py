"""The process that runs the user's program: `python -m raster.capture.child RESULT FRAME PROGRAM [ARGUMENTS...]`.

It pickles one `Recording` or `RasterError` into the file RESULT.
"""

import contextlib
import ctypes
import os
import pickle
import runpy
import signal
import sys
import threading
import traceback
from pathlib import Path
from typing import NoReturn

from gl_backend.capture.queries import Unsupported
from gl_backend.capture.recording import Recording
from gl_backend.capture.session import Session
from raster.errors import RasterError

_SET_PARENT_DEATH_SIGNAL = 1
_EMPTY_FRAMES = 600  # If so many only clear, the program is taken to draw nothing else.
# The seconds that the program gets to end by itself after the frame: it may be saving the picture that it has read.
_GRACE = {"window": 3, "offscreen": 20}


class _Run:
    def __init__(self, result: Path, frame: int) -> None:
        self._result, self._empty_frames = result, 0
        self.is_done = False
        self.session = Session(self._on_frame, self.fail, frame)

    def fail(self, error: BaseException) -> NoReturn:
        if isinstance(error, Unsupported):
            error = RasterError(f"cannot capture {error}")
        elif not isinstance(error, RasterError):
            traceback.print_exception(error)
            error = RasterError(f"the recording failed: {error!r}")
        self._save(error)
        _stop()

    def _on_frame(self, recording: Recording) -> None:
        self._save(recording)
        self._empty_frames += 1
        if recording.has_draws or self._empty_frames > _EMPTY_FRAMES:
            self.is_done = True
            self.session.stop(_stop)
            timer = threading.Timer(_GRACE["window" if recording.is_window else "offscreen"], _stop)
            timer.daemon = True
            timer.start()

    def _save(self, result: Recording | RasterError) -> None:
        partial = self._result.with_suffix(".partial")
        partial.write_bytes(pickle.dumps(result))
        partial.replace(self._result)


def _stop() -> NoReturn:
    """No exception could get through the C code between a hook and the program's loop."""
    for stream in (sys.stdout, sys.stderr):
        with contextlib.suppress(Exception):
            stream.flush()
    os._exit(0)


def _run_program(program: str) -> int:
    """As `python PROGRAM` does, and with its exit status."""
    try:
        runpy.run_path(program, run_name="__main__")
    except SystemExit as stop:
        if not isinstance(stop.code, int | None):
            print(stop.code, file=sys.stderr)
        return stop.code if isinstance(stop.code, int) else int(stop.code is not None)
    except BaseException as error:
        trace = error.__traceback__
        while trace and trace.tb_frame.f_code.co_filename != program:
            trace = trace.tb_next
        traceback.print_exception(type(error), error, trace)
        return 1
    return 0


def main() -> int:
    result, frame, *sys.argv = sys.argv[1:]
    sys.path.insert(0, os.path.dirname(os.path.realpath(sys.argv[0])))
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)  # KeyboardInterrupt would be lost within a hook.
    if sys.platform == "linux":  # An endless loop must not outlive `raster capture`.
        ctypes.CDLL(None).prctl(_SET_PARENT_DEATH_SIGNAL, signal.SIGKILL)
    run = _Run(Path(result), int(frame))
    try:
        with run.session:
            if (status := _run_program(sys.argv[0])) and not run.is_done:
                raise RasterError(f"the program failed with exit status {status} before the frame was drawn")
        if not run.is_done and (count := run.session.frames):
            raise RasterError(f"there is no frame {frame}: the program ended after frame {count - 1}, counting from 0")
    except RasterError as error:
        run.fail(error)
    return status


if __name__ == "__main__":
    sys.exit(main())
