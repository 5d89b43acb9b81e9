"""A mesh in OpenGL: vertex buffers, an index buffer, and a vertex array object for each set of attributes."""

from typing import NamedTuple

import numpy as np

from gl_backend import gl
from gl_backend.commands import Command, Setting
from gl_backend.objects import Name, check_errors, create
from raster.geometry.primitives import assemble
from raster.scene.mesh import LIST_MODES, MODES, Mesh, restart_index, vertex_buffers
from raster.scene.values import Array

# An attribute that counts an unrolled mesh's vertices. gl_VertexID would do, but softpipe's starts again at 4,095.
VERTEX_NUMBER = None
Attributes = tuple[str | None, ...]


class Source(NamedTuple):
    """An attribute pointer: `width` components at `offset` bytes, and again every `stride` bytes."""

    buffer: Name
    width: int
    stride: int
    offset: int


class Geometry:
    """The buffers of one mesh. An attribute is uploaded when a program first reads it.

    unrolled: a provoking-vertex convention, to store each primitive's corners one after another, in the order of
        `assemble`. A vertex's number then tells its primitive and its corner, on any driver. With None, the mesh is
        stored as it is, with its indices, strips and restarts.
    copies: how often each unrolled primitive is stored.
    draw: the call that draws it, given `restart` and one of its vertex arrays.
    """

    def __init__(self, mesh: Mesh, unrolled: str | None, copies: int = 1) -> None:
        self._rows = None if unrolled is None else assemble(mesh, unrolled).repeat(copies, axis=0).reshape(-1)
        self._count = len(mesh.positions if self._rows is None else self._rows)
        self._sources: dict[str | None, Source] = {}
        self._vertex_arrays: dict[Attributes, Name] = {}
        self._indices: Name | None = None
        self.restart: Setting = ((gl.glDisable, gl.GL_PRIMITIVE_RESTART),)
        self.draw: Command
        if self._rows is not None:
            self.draw = (gl.glDrawArrays, gl.constant(LIST_MODES[MODES[mesh.mode]]), 0, self._count)
        elif mesh.indices is None:
            self.draw = (gl.glDrawArrays, gl.constant(mesh.mode), 0, self._count)
        else:
            self._upload_indices(mesh.indices, mesh.mode)

    def _upload_indices(self, indices: Array, mode: str) -> None:
        kind = gl.GL_UNSIGNED_SHORT if indices.itemsize == 2 else gl.GL_UNSIGNED_INT
        self._indices = _upload(indices)
        self.draw = (gl.glDrawElements, gl.constant(mode), len(indices), kind, None)
        if (indices == restart_index(indices)).any():
            all_ones = 256**indices.itemsize - 1
            self.restart = ((gl.glEnable, gl.GL_PRIMITIVE_RESTART), (gl.glPrimitiveRestartIndex, all_ones))

    def vertex_array(self, mesh: Mesh, attributes: Attributes) -> Name:
        """The object that feeds these attributes to locations 0, 1, ... One that the mesh lacks reads as zero."""
        if attributes not in self._vertex_arrays:
            self._upload_attributes(mesh, attributes)
            vertex_array = create("VertexArray")
            gl.glBindVertexArray(vertex_array)
            gl.glBindBuffer(gl.GL_ELEMENT_ARRAY_BUFFER, self._indices or 0)
            for location, name in enumerate(attributes):
                if source := self._sources.get(name):
                    gl.glBindBuffer(gl.GL_ARRAY_BUFFER, source.buffer)
                    gl.glEnableVertexAttribArray(location)
                    layout = source.stride, source.offset
                    if name is VERTEX_NUMBER:
                        gl.glVertexAttribIPointer(location, source.width, gl.GL_INT, *layout)
                    else:
                        gl.glVertexAttribPointer(location, source.width, gl.GL_FLOAT, False, *layout)
            self._vertex_arrays[attributes] = vertex_array
        return self._vertex_arrays[attributes]

    def _upload_attributes(self, mesh: Mesh, attributes: Attributes) -> None:
        arrays = vertex_buffers(mesh)
        for wanted in attributes:
            if wanted in self._sources:
                continue
            if wanted is None:
                self._sources[VERTEX_NUMBER] = Source(_upload(np.arange(self._count, dtype=np.int32)), 1, 0, 0)
            elif wanted in arrays:
                self._upload_together(arrays if mesh.interleaved else {wanted: arrays[wanted]})

    def _upload_together(self, arrays: dict[str, Array]) -> None:
        """One buffer, with a row for each vertex and the attributes side by side."""
        table = np.hstack(list(arrays.values())) if len(arrays) > 1 else next(iter(arrays.values()))
        buffer = _upload(table if self._rows is None else table.take(self._rows, axis=0))
        offset = 0
        for name, array in arrays.items():
            self._sources[name] = Source(buffer, array.shape[1], table.shape[1] * table.itemsize, offset)
            offset += array.shape[1] * array.itemsize


def fill(buffer: Name, data: Array, usage: int) -> None:
    """Give a buffer new contents. Buffers are untyped, so any binding point can be used."""
    data = np.ascontiguousarray(data)
    gl.glBindBuffer(gl.GL_ARRAY_BUFFER, buffer)
    gl.glBufferData(gl.GL_ARRAY_BUFFER, data.nbytes, data.ctypes, usage)
    check_errors(f"store a buffer of {data.nbytes:,} bytes")


def _upload(data: Array) -> Name:
    buffer = create("Buffer")
    fill(buffer, data, gl.GL_STATIC_DRAW)
    return buffer
