"""Gives values to the uniforms of a shader that was written in GLSL, where the driver says that they are."""

import ctypes
from collections.abc import Iterator, Mapping

import numpy as np

from gl_backend import gl
from gl_backend.buffers import fill
from gl_backend.objects import Name, create
from raster.compiler import std140
from raster.compiler.program import PlainUniform
from raster.scene.values import Array

_FIRST_BINDING = 2  # after those of the backend's own blocks
_WORD = 4  # bytes


class PlainUniforms:
    """The uniforms of one linked program: those of the default block, and those of the shader's own blocks."""

    def __init__(self, program: Name, uniforms: Mapping[str, PlainUniform]) -> None:
        self._calls: list[tuple[str, tuple[int, ...], Array]] = []
        self._blocks: list[tuple[Name, int, list[int], list[int]]] = []
        in_blocks = dict(self._block_members(program))
        for uniform in uniforms.values():
            if uniform.offset is None:  # It is not read, or is a sampler.
                continue
            type = uniform.variable.type
            words = np.add(std140.words(type), uniform.offset)
            if (member := in_blocks.get(uniform.glsl)) is not None:
                block, offset, array_stride, matrix_stride, is_row_major = member
                strides = (array_stride, *((_WORD, matrix_stride) if is_row_major else (matrix_stride, _WORD)))
                places = np.indices((type.length or 1, type.columns, type.rows)).reshape(3, -1).T @ strides + offset
                self._blocks[block][2].extend(places // _WORD)
                self._blocks[block][3].extend(words)
            elif (location := gl.glGetUniformLocation(program, uniform.glsl.encode())) >= 0:
                if type.columns > 1:
                    shape = f"{type.columns}x{type.rows}" if type.columns != type.rows else type.rows
                    self._calls.append((f"glUniformMatrix{shape}fv", (location, type.length or 1, False), words))
                else:
                    letter = {"float": "f", "uint": "ui"}.get(type.scalar, "i")
                    self._calls.append((f"glUniform{type.rows}{letter}v", (location, type.length or 1), words))

    def _block_members(self, program: Name) -> Iterator[tuple[str, tuple[int, ...]]]:
        """Each member's block, its offset and strides in bytes, and whether it is stored row by row."""
        count, text = ctypes.c_int(), ctypes.create_string_buffer(1024)
        gl.glGetProgramiv(program, gl.GL_ACTIVE_UNIFORM_BLOCKS, ctypes.byref(count))
        for index in range(count.value):
            gl.glGetActiveUniformBlockName(program, index, len(text), None, text)
            if (block := text.value.decode()) == "SurfaceUniforms":
                continue
            size, length = (_of_block(program, index, name, 1)[0] for name in ("data_size", "active_uniforms"))
            members = _of_block(program, index, "active_uniform_indices", length)
            layouts = np.zeros((4, length), np.int32)
            for row, name in zip(layouts, ("offset", "array_stride", "matrix_stride", "is_row_major"), strict=True):
                gl.glGetActiveUniformsiv(program, length, members.ctypes, gl.constant(f"uniform_{name}"), row.ctypes)
            gl.glUniformBlockBinding(program, index, _FIRST_BINDING + len(self._blocks))
            self._blocks.append((create("Buffer"), size // _WORD, [], []))
            for member, layout in zip(members.tolist(), layouts.T.tolist(), strict=True):
                gl.glGetActiveUniformName(program, member, len(text), None, text)
                name = text.value.decode().removesuffix("[0]")
                if "[" in block:  # The blocks of an array share their members' names.
                    name = block + name[name.index(".") :]
                yield name, (len(self._blocks) - 1, *layout)

    def set(self, words: Array) -> None:
        """`words` begins with the draw's uniforms. The program must be in use."""
        for function, arguments, places in self._calls:
            getattr(gl, function)(*arguments, words[places].ctypes)
        for binding, (buffer, size, targets, sources) in enumerate(self._blocks, _FIRST_BINDING):
            data = np.zeros(size, words.dtype)
            data[targets] = words[sources]
            fill(buffer, data, gl.GL_STREAM_DRAW)
            gl.glBindBufferBase(gl.GL_UNIFORM_BUFFER, binding, buffer)


def _of_block(program: Name, index: int, what: str, count: int) -> Array:
    numbers = np.zeros(count, np.int32)
    gl.glGetActiveUniformBlockiv(program, index, gl.constant(f"uniform_block_{what}"), numbers.ctypes)
    return numbers
