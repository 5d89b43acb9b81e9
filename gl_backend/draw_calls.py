"""What a draw call needs besides its state, if its shader was written in GLSL or has a loop that may never end."""

import numpy as np

from gl_backend import gl
from gl_backend.commands import Command
from gl_backend.programs import Variant, drawing_program, plain_uniforms
from raster.planning.plan import Draw


class DrawCalls:
    """words: the uniforms of the frame that is being drawn."""

    def __init__(self) -> None:
        self.words = np.zeros(0, np.float32)

    def commands(self, draw: Draw, variant: Variant, call: Command) -> list[Command]:
        """`call`, which draws the mesh, and whatever must surround it."""
        commands = [call]
        if draw.program.point_size is not None:
            commands = [(gl.glEnable, gl.GL_PROGRAM_POINT_SIZE), call, (gl.glDisable, gl.GL_PROGRAM_POINT_SIZE)]
        if draw.program.plain_uniforms:
            commands.insert(0, (self._set_uniforms, draw, variant))
        return commands

    def _set_uniforms(self, draw: Draw, variant: Variant) -> None:
        plain_uniforms(draw.program, drawing_program(draw.program, variant)).set(self.words[draw.uniform_offset :])
