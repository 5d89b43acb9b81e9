"""What a draw call needs besides its state, if its shader was written in GLSL or has a loop that may never end."""

import contextlib
import ctypes
from collections.abc import Iterator

import numpy as np

from gl_backend import gl
from gl_backend.commands import Command
from gl_backend.programs import Variant, drawing_program, plain_uniforms
from raster.compiler.diagnostics import endless_loop
from raster.errors import RasterError
from raster.planning.plan import Draw


class DrawCalls:
    """words: the uniforms of the frame that is being drawn."""

    def __init__(self) -> None:
        self.words = np.zeros(0, np.float32)

    def commands(self, draw: Draw, variant: Variant, call: Command) -> list[Command]:
        """`call`, which draws the mesh, and whatever must surround it."""
        commands: list[Command] = [(self._check_loops, draw, stage, call) for stage in draw.program.open_loops]
        if commands or draw.program.plain_uniforms:
            commands.append((self._use, draw, variant))
        if draw.program.point_size is None:
            return [*commands, call]
        return [*commands, (gl.glEnable, gl.GL_PROGRAM_POINT_SIZE), call, (gl.glDisable, gl.GL_PROGRAM_POINT_SIZE)]

    def _use(self, draw: Draw, variant: Variant | str) -> int:
        name = drawing_program(draw.program, variant)
        gl.glUseProgram(name)
        if draw.program.plain_uniforms:
            plain_uniforms(draw.program, name).set(self.words[draw.uniform_offset :])
        return name

    def _check_loops(self, draw: Draw, stage: str, call: Command) -> None:
        """A shader cannot report an error, so an occlusion query counts where it would have."""
        location = gl.glGetUniformLocation(self._use(draw, stage), b"out_first_loop")
        function, mode, *arguments = call
        endless, switched_off = None, [gl.GL_STENCIL_TEST]
        if stage == "vertex":
            mode, switched_off = gl.GL_POINTS, [*switched_off, gl.GL_DEPTH_TEST, gl.GL_SCISSOR_TEST]
        with _without_writes(switched_off):
            for number, where in enumerate(draw.program.open_loops[stage]):
                gl.glUniform1i(location, number)
                if not _passes_samples((function, mode, *arguments)):
                    break
                endless = where
        if endless is not None:
            raise RasterError(endless_loop(endless))


@contextlib.contextmanager
def _without_writes(switched_off: list[int]) -> Iterator[None]:
    color, depth = (ctypes.c_ubyte * 4)(), ctypes.c_ubyte()
    gl.glGetBooleanv(gl.GL_COLOR_WRITEMASK, color)
    gl.glGetBooleanv(gl.GL_DEPTH_WRITEMASK, ctypes.byref(depth))
    enabled = list(filter(gl.glIsEnabled, switched_off))
    gl.glColorMask(False, False, False, False)
    gl.glDepthMask(False)
    for capability in enabled:
        gl.glDisable(capability)
    yield
    gl.glColorMask(*color)
    gl.glDepthMask(depth.value)
    for capability in enabled:
        gl.glEnable(capability)


def _passes_samples(call: Command) -> bool:
    query, passed = ctypes.c_uint(), ctypes.c_uint()
    gl.glGenQueries(1, ctypes.byref(query))
    gl.glBeginQuery(gl.GL_SAMPLES_PASSED, query)
    call[0](*call[1:])
    gl.glEndQuery(gl.GL_SAMPLES_PASSED)
    gl.glGetQueryObjectuiv(query, gl.GL_QUERY_RESULT, ctypes.byref(passed))
    gl.glDeleteQueries(1, ctypes.byref(query))
    return passed.value > 0
