"""The hooks that follow a program's OpenGL calls, and find where its frames end."""

import functools
import re
import threading
from collections.abc import Callable, Collection
from typing import Any

from gl_backend import gl
from gl_backend.capture import calls, framebuffers, immediate, queries, vertices
from gl_backend.capture.dispatch import WINDOW_SYSTEM, Hook, Interceptor, current_context, declarations
from gl_backend.capture.display_lists import DisplayLists
from gl_backend.capture.framebuffers import Image
from gl_backend.capture.immediate import Primitive
from gl_backend.capture.programs import Programs
from gl_backend.capture.queries import Unsupported
from gl_backend.capture.recorder import Draw, Recorder
from gl_backend.capture.recording import Recording, recording_of
from gl_backend.capture.targets import Target
from gl_backend.capture.vertices import Call, Geometry, Source

Run = Callable[[], Any]  # makes the program's call, and gives the error that it caused, or 0
Read = Callable[[Collection[Source]], Geometry | None]


class Session:
    """Within a `with` block, `on_frame` is given each frame from number `first` on.

    A frame that only clears is given too, but is not counted: glfw, for one, makes such a frame with each window.

    A frame ends at a swap, at a flush of the front buffer, at the end of the block and, with `ends_at_reads`, where
    the program reads a picture back. `on_error` is given what goes wrong, since no exception can leave a hook.
    """

    def __init__(
        self,
        on_frame: Callable[[Recording], None],
        on_error: Callable[[BaseException], None],
        first: int = 0,
        ends_at_reads: bool = True,
    ) -> None:
        self.frames = 0
        self._on_frame, self._on_error, self._first, self._ends_at_reads = on_frame, on_error, first, ends_at_reads
        self._on_more: Callable[[], None] | None = None
        self._programs, self._lists = Programs(), DisplayLists()
        self._recorder, self._draws = Recorder(self._programs, first > 0), 0
        self._primitive: Primitive | None = None  # between glBegin and glEnd
        self._listed: Primitive | None = None  # the attributes that the list being compiled is known to have set
        self._begun: Draw | None = None
        self._errors: list[int] = []  # the program's, which we took from the driver
        self._lock, self._is_busy = threading.RLock(), False
        self._interceptor = Interceptor(self._hooks)

    def __enter__(self) -> "Session":
        queries.forget_contexts()
        self._interceptor.__enter__()
        return self

    def __exit__(self, *exception: object) -> None:
        self._interceptor.__exit__()
        if exception[0] is None and not self._on_more:
            self._hook("exit", lambda *_: self._end_frame(self._recorder.last), lambda: None)

    def stop(self, on_more: Callable[[], None]) -> None:
        """Record no more, and call `on_more` before the program draws again."""
        self._on_more = on_more

    def _hooks(self) -> dict[str, Hook]:
        handlers: dict[str, Callable[..., None]] = {
            calls.DRAWS: self._draw_arrays,
            calls.UNSUPPORTED: self._draw_unsupported,
            calls.CHANGES: lambda *_: self._recorder.leave(),
            r"glClear(Buffer\w+)?": self._clear,
            "glBlitFramebuffer": self._blit,
            "glBegin": self._begin,
            "glEnd": self._end,
            r"glRect[sifd]v?": self._rectangle,
            "glNewList|glEndList|glDeleteLists|glPopAttrib": self._define_list,
            "glCallLists?": self._call_lists,
            "glLinkProgram": self._link,
            "glReadn?Pixels|glGetn?TexImage|glGetTexture(Sub)?Image": self._read,
            "glFlush|glFinish": self._flush,
            r"\w+SwapBuffers": self._swap,
        }
        hooks: dict[str, Hook] = {"glGetError": lambda real: self._errors.pop(0) if self._has_error() else real()}
        hooks |= {name: self._change_context for name in WINDOW_SYSTEM if "Swap" not in name}
        for pattern, handler in handlers.items():
            names = filter(re.compile(pattern).fullmatch, [*declarations(), *WINDOW_SYSTEM])
            hooks |= {name: functools.partial(self._hook, name, handler) for name in names}
        return hooks | {
            name: functools.partial(self._attribute, apply) for name, apply in immediate.attribute_functions()
        }

    def _has_error(self) -> bool:
        return bool(self._errors) and not self._is_busy

    def _attribute(self, apply: Callable[..., None], real: Any, *arguments: Any) -> None:
        if not self._is_busy and (primitive := self._primitive or self._listed):
            apply(primitive, *arguments)
        real(*arguments)

    def _hook(self, name: str, handler: Callable[..., None], real: Any, *arguments: Any) -> Any:
        """Call a handler. The program's call is made exactly once, and it sees its own errors and none of ours."""
        results: list[Any] = []

        def run(instead: Callable[[], Any] | None = None) -> int:
            self._take_errors()
            results.append(instead() if instead else real(*arguments))
            return self._keep_errors()

        with self._lock:
            if self._is_busy:
                return real(*arguments)
            if self._on_more and calls.DRAWING.fullmatch(name):
                self._on_more()
            if self._on_more and "List" not in name:
                return real(*arguments)
            self._is_busy = True
            try:
                self._keep_errors()
                if self._primitive and name != "glEnd":
                    self._within_primitive(name)
                else:
                    handler(name, run, *arguments)
                self._take_errors()
            except BaseException as error:
                self._on_error(error)
            finally:
                self._is_busy = False
        return results[0] if results else real(*arguments)

    def _take_errors(self) -> list[int]:
        return [] if self._primitive or not current_context() else [*calls.errors()]

    def _keep_errors(self) -> int:
        errors = self._take_errors()
        self._errors[:] = dict.fromkeys([*self._errors, *errors])
        return errors[0] if errors else 0

    def _within_primitive(self, name: str) -> None:
        assert self._primitive
        if name.startswith("glCallList"):
            self._primitive.unsupported = "a display list between glBegin and glEnd"
        elif name.endswith(("SwapBuffers", "exit")):
            raise Unsupported("a frame that ends after a glBegin without its glEnd")

    def _perform(self, name: str, run: Any, record: Callable[[str, Run], object]) -> None:
        """Record a call now or, if it is being compiled, whenever its display list is called."""
        place = calls.place(name)
        if not self._lists.is_compiling:
            record(place, run)
            return
        self._listed = Primitive(0)
        self._lists.cut()
        run()
        self._lists.cut(functools.partial(record, place))

    def _label(self, place: str) -> str:
        self._draws += 1
        return f"draw {self._draws - 1} ({place})"

    def _draw(self, place: str, run: Run, mode: int, readers: list[Read]) -> None:
        draw = self._recorder.prepare(label := self._label(place), mode)
        if error := run():
            self._recorder.note(label, f"the driver refused it with {calls.error_name(error)}, and drew nothing")
        elif draw:
            for read in readers:
                self._recorder.finish(draw, read)

    def _draw_arrays(self, name: str, run: Run, mode: int, *arguments: Any) -> None:
        def read(call: Call, sources: Collection[Source] | None) -> Geometry | None:
            is_void = "gl_Vertex" in (vertices.FIXED if sources is None else sources) and not vertices.has_positions()
            return None if is_void or min(call.length, call.instances) <= 0 else vertices.read_geometry(call, sources)

        readers: list[Read] = [functools.partial(read, call) for call in calls.decode(name, mode, *arguments)]
        if self._lists.is_compiling:  # The list takes a copy of the arrays.
            readers = [_evaluated(functools.partial(each, None)) for each in readers]  # type: ignore[arg-type]
        self._perform(name, run, functools.partial(self._draw, mode=mode, readers=readers))

    def _draw_unsupported(self, name: str, run: Run, *arguments: Any) -> None:
        def record(place: str, run: Run) -> None:
            self._recorder.omit(self._label(place), name)
            run()

        if name != "glBitmap" or min(arguments[:2]) > 0:  # An empty bitmap only moves the raster position.
            self._perform(name, run, record)

    def _begin(self, name: str, run: Run, mode: int) -> None:
        if self._lists.is_compiling:
            self._lists.cut()
            if self._listed:
                self._listed.repeat_attributes()
        else:
            self._begun = self._recorder.prepare(self._label(calls.place(name)), mode)
        self._take_errors()
        self._primitive = Primitive(mode, self._listed)

    def _end(self, name: str, run: Run) -> None:
        run()
        primitive, draw, self._primitive, self._begun = self._primitive, self._begun, None, None
        self._keep_errors()
        if primitive and self._lists.is_compiling:
            self._listed = Primitive(0, primitive)
            record = functools.partial(self._draw, mode=primitive.mode, readers=[_evaluated(primitive.geometry)])
            self._lists.cut(functools.partial(record, calls.place("glBegin")))
        elif primitive and draw:
            self._recorder.finish(draw, lambda _: primitive.geometry())

    def _rectangle(self, name: str, run: Run, *corners: Any) -> None:
        if name.endswith("v"):
            corners = tuple(number for corner in corners for number in immediate.read_numbers(corner, name[-2], 2))
        read = _evaluated(immediate.rectangle(*corners).geometry)
        self._perform(name, run, functools.partial(self._draw, mode=gl.GL_QUADS, readers=[read]))

    def _clear(self, name: str, run: Run, *arguments: Any) -> None:
        values = calls.clear_values(name, *arguments)

        def record(place: str, run: Run) -> None:
            self._recorder.clear(place, values())
            run()

        self._perform(name, run, record)

    def _blit(self, name: str, run: Run, *arguments: int) -> None:
        label, is_linear = self._label(calls.place(name)), arguments[9] == gl.GL_LINEAR
        self._recorder.blit(label, arguments[:4], arguments[4:8], arguments[8], is_linear)
        if error := run():
            self._recorder.omit(label, f"a blit that the driver refused with {calls.error_name(error)}")

    def _define_list(self, name: str, run: Any, *arguments: int) -> None:
        if name == "glDeleteLists":
            self._lists.delete(*arguments)
        elif name == "glNewList" and arguments[0] and not self._lists.is_compiling and queries.has_fixed_function():
            run(lambda: self._lists.begin(*arguments))
            self._listed = Primitive(0)
        elif name == "glPopAttrib":
            self._listed = self._listed and Primitive(0)
        elif name == "glEndList" and self._lists.is_compiling:
            run(lambda: None)
            self._listed = None
            if called := self._lists.end():
                self._call_list(calls.place(name), called)

    def _call_lists(self, name: str, run: Any, *arguments: int) -> None:
        names = calls.list_names(name, *arguments)

        def record(place: str, _: Run) -> None:
            for each in names():
                self._call_list(place, each)

        if not self._lists.is_compiling:
            run(lambda: None)  # The list's pieces are called instead.
        self._perform(name, run, record)

    def _call_list(self, place: str, name: int) -> None:
        if not self._lists.call(name) and gl.glIsList(name):
            self._recorder.omit(self._label(place), "a display list that is empty, or older than the capture")
            gl.glCallList(name)

    def _link(self, name: str, run: Run, program: int) -> None:
        run()
        self._programs.note_link(program)

    def _read(self, name: str, run: Run, *arguments: int) -> None:
        """A read of one pixel is taken for picking, which ends no frame."""
        if not self._ends_at_reads or (name.endswith("Pixels") and arguments[2:4] == (1, 1)):
            return
        if name.endswith("Pixels"):
            image = (source := framebuffers.describe(reading=True)) and source.color
        else:
            texture, layer = (arguments[0], 0) if "Texture" in name else calls.bound_texture(arguments[0])
            image = Image(current_context(), "texture", texture, arguments[1], layer)
        if (target := self._recorder.owner(image or None)) and target.framebuffer.color:
            self._end_frame(target)

    def _flush(self, name: str, run: Run) -> None:
        if (last := self._recorder.last) and last.framebuffer.is_front and self._recorder.has_drawn:
            self._end_frame(last)

    def _swap(self, name: str, run: Run, *arguments: int) -> None:
        self._end_frame(self._recorder.window() or self._recorder.last)

    def _change_context(self, real: Any, *arguments: int) -> Any:
        """Unless this thread has drawn, it may be halfway to its first context, and nothing may be asked."""
        if self._recorder.is_drawing and not self._on_more:
            self._hook("release", lambda *_: self._recorder.leave(), lambda: None)
        queries.forget_contexts()
        return real(*arguments)

    def _end_frame(self, target: Target | None) -> None:
        if target is None:
            return
        recorder, frame = self._recorder, self.frames
        self.frames, self._draws = frame + recorder.has_drawn, 0
        self._recorder = Recorder(self._programs, self.frames < self._first)
        if frame >= self._first:
            recorder.leave()
            self._on_frame(recording_of(target, frame, recorder.has_drawn))


def _evaluated(read: Callable[[], Geometry | None]) -> Read:
    """Read the vertices now. If that fails, the failure is reported where they are drawn."""
    try:
        geometry = read()
    except Unsupported as error:
        return functools.partial(_fail, str(error))
    return lambda _: geometry


def _fail(what: str, sources: object) -> None:
    raise Unsupported(what)
