"""A draw call's vertices, read from vertex arrays in any layout.

Attributes are keyed by their source: a generic attribute's location, or a name such as "gl_Color".
"""

import contextlib
import ctypes
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from gl_backend import gl
from gl_backend.capture import queries
from gl_backend.capture.queries import Unsupported, ask, ask_floats, buffer_bytes, enabled, enum, integer, real, word
from raster.scene.mesh import MODES, RESTART
from raster.scene.values import Array

Source = int | str
POLYGON_MODES = ("quads", "quad_strip", "polygon")
TEXTURE_UNITS = 8
TYPES = {
    "byte": np.int8, "unsigned_byte": np.uint8, "short": np.int16, "unsigned_short": np.uint16, "int": np.int32,
    "unsigned_int": np.uint32, "half_float": np.float16, "float": np.float32, "double": np.float64, "fixed": np.int32,
    "int_2_10_10_10_rev": np.int32, "unsigned_int_2_10_10_10_rev": np.uint32,
}  # fmt: skip
# The fixed-function attributes: the name of each one's array and current value, and its size if that is fixed.
FIXED: dict[str, tuple[str, str | None, int | None]] = {
    "gl_Vertex": ("vertex", None, None),
    "gl_Normal": ("normal", "current_normal", 3),
    "gl_Color": ("color", "current_color", None),
    "gl_SecondaryColor": ("secondary_color", "current_secondary_color", None),
    **{f"gl_MultiTexCoord{unit}": ("texture_coord", "current_texture_coords", None) for unit in range(TEXTURE_UNITS)},
}
_DEFAULT = (0.0, 0.0, 0.0, 1.0)


class Call(NamedTuple):
    """The arguments of any of the glDraw functions. With an `index_type`, `first` is the indices' offset or address."""

    mode: int
    first: int
    length: int
    index_type: int | None = None
    instances: int = 1
    base_vertex: int = 0
    base_instance: int = 0


@dataclass
class Geometry:
    """per_vertex, per_instance: (N, 1..4) arrays. A row of NaN stands for the attribute's current value.

    first_id: the gl_VertexID of row 0. immediate: whether it came from glBegin.
    converted: the arrays that reach the shader as floats.
    """

    mode: str
    count: int
    per_vertex: dict[Source, Array]
    indices: Array | None = None
    first_id: int = 0
    instances: int = 1
    per_instance: dict[Source, Array] = field(default_factory=dict)
    immediate: bool = False
    converted: set[Source] = field(default_factory=set)


class _Layout(NamedTuple):
    buffer: int
    offset: int
    size: int
    type: int
    stride: int
    normalized: bool
    divisor: int = 0
    integer: bool = False


def mode_of(mode: int) -> str:
    if mode == enum("patches"):
        raise Unsupported("tessellation")
    return word(mode, (*MODES, *POLYGON_MODES), "primitives with adjacency, of mode")


def read_geometry(call: Call, sources: Collection[Source] | None) -> Geometry:
    """The enabled arrays among `sources`; without those, every fixed-function one."""
    mode, indices, first, count = mode_of(call.mode), None, call.first, call.length
    if call.index_type is not None:
        indices, is_restart = _read_indices(call)
        used = indices[~is_restart]
        first, count = (int(used.min()), int(np.ptp(used)) + 1) if used.size else (0, 0)
        indices, first = np.where(is_restart, RESTART, indices - first), first + call.base_vertex
    geometry = Geometry(mode, count, {}, indices, first, call.instances)
    for source in (FIXED if sources is None else sources) if count else ():
        if layout := _layout(source):
            if not layout.integer:
                geometry.converted.add(source)
            if layout.divisor:
                rows = np.arange(call.instances) // layout.divisor
                geometry.per_instance[source] = _read_array(layout, call.base_instance, rows[-1] + 1)[rows]
            else:
                geometry.per_vertex[source] = _read_array(layout, first, count)
    return geometry


def has_positions() -> bool:
    """Without a program, nothing is drawn unless an array gives the positions."""
    return _layout("gl_Vertex") is not None


def current_value(source: Source, is_integer: bool = False) -> tuple[float, ...]:
    """What an attribute is where no array gives it."""
    if isinstance(source, int):
        if source == 0 and queries.has_fixed_function():
            return _DEFAULT
        if is_integer:
            return tuple(ask(gl.glGetVertexAttribIiv, source, "current_vertex_attrib", count=4))
        return tuple(ask_floats(gl.glGetVertexAttribfv, source, "current_vertex_attrib", count=4))
    _, name, size = FIXED[source]
    with texture_unit(_unit_of(source)):
        return padded(real(name, size or 4)) if name else _DEFAULT


def padded(values: Any) -> tuple[float, ...]:
    return (*values, *_DEFAULT[len(values) :])


def normalized(values: Array) -> Array:
    """Integers as fractions of their type's largest value."""
    return np.maximum(values / np.iinfo(values.dtype).max, -1) if values.dtype.kind in "iu" else values


@contextlib.contextmanager
def texture_unit(unit: int, client: bool = False) -> Iterator[None]:
    select = gl.glClientActiveTexture if client else gl.glActiveTexture
    before = integer("client_active_texture" if client else "active_texture")
    if before == gl.GL_TEXTURE0 + unit:
        yield
        return
    select(gl.GL_TEXTURE0 + unit)
    try:
        yield
    finally:
        select(before)


def _unit_of(source: str) -> int:
    return int(source[-1]) if source[-1].isdigit() else 0


def _read_indices(call: Call) -> tuple[Array, Array]:
    dtype = np.dtype(TYPES[word(call.index_type or 0, TYPES)])
    indices = buffer_bytes(integer("element_array_buffer_binding"), call.first, call.length * dtype.itemsize).view(
        dtype
    )
    restart = integer("primitive_restart_index") & 0xFFFFFFFF if enabled("primitive_restart") else -1
    if queries.version() >= (4, 3) and enabled("primitive_restart_fixed_index"):
        restart = 256**dtype.itemsize - 1
    return indices.astype(np.int64), indices.astype(np.int64) == restart


def _layout(source: Source) -> _Layout | None:
    """Generic attribute 0 and gl_Vertex are one attribute, and the generic array comes first."""
    if source in (0, "gl_Vertex"):
        return _generic_layout(0) or (_fixed_layout("gl_Vertex") if queries.has_fixed_function() else None)
    return _generic_layout(source) if isinstance(source, int) else _fixed_layout(source)


def _generic_layout(location: int) -> _Layout | None:
    def get(name: str) -> Any:
        return ask(gl.glGetVertexAttribiv, location, f"vertex_attrib_{name}")

    if not get("array_enabled"):
        return None
    buffer, stride = get("array_buffer_binding"), get("array_stride")
    offset = ask(gl.glGetVertexAttribPointerv, location, "vertex_attrib_array_pointer", kind=ctypes.c_size_t)
    if buffer and queries.version() >= (4, 3):  # glBindVertexBuffer sets neither of those.
        binding = get("binding")
        offset = ask(gl.glGetIntegeri_v, "vertex_binding_offset", binding) + get("relative_offset")
        stride = ask(gl.glGetIntegeri_v, "vertex_binding_stride", binding)
    size, kind, is_normalized = get("array_size"), get("array_type"), bool(get("array_normalized"))
    return _Layout(buffer, offset, size, kind, stride, is_normalized, get("array_divisor"), get("array_integer"))


def _fixed_layout(source: str) -> _Layout | None:
    array, _, size = FIXED[source]
    with texture_unit(_unit_of(source), client=True):
        if not enabled(f"{array}_array"):
            return None
        buffer, kind, stride = (integer(f"{array}_array_{key}") for key in ("buffer_binding", "type", "stride"))
        offset = ask(gl.glGetPointerv, f"{array}_array_pointer", kind=ctypes.c_size_t)
        size = size or integer(f"{array}_array_size")
    return _Layout(buffer, offset, size, kind, stride, array not in ("vertex", "texture_coord"))


def _read_array(layout: _Layout, first: int, count: int) -> Array:
    kind = word(layout.type, TYPES, "an attribute of type")
    dtype, is_bgra, is_packed = np.dtype(TYPES[kind]), layout.size == gl.GL_BGRA, kind.endswith("rev")
    width = 1 if is_packed else 4 if is_bgra else layout.size
    stride = layout.stride or width * dtype.itemsize
    if first < 0:
        raise Unsupported(f"a read of vertex {first}")
    data = buffer_bytes(layout.buffer, layout.offset + first * stride, (count - 1) * stride + width * dtype.itemsize)
    values: Array = np.ndarray((count, width), dtype, data, strides=(stride, dtype.itemsize))
    if is_packed:
        bits = np.array([10, 10, 10, 2], dtype)
        values = (values << np.array([22, 12, 2, 0], dtype)) >> (32 - bits)
        if layout.normalized:
            values = np.maximum(values / (2.0 ** (bits - (dtype.kind == "i")) - 1), -1)
    elif kind == "fixed":
        values = values / 65536
    elif layout.normalized:
        values = normalized(values)
    return values[:, [2, 1, 0, 3]] if is_bgra else values
