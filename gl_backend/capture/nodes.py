"""From what was read at a draw call to a scene's meshes, materials and nodes."""

import hashlib
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from gl_backend.capture import polygons
from gl_backend.capture.queries import Unsupported
from gl_backend.capture.shading import Attribute, Shading
from gl_backend.capture.vertices import POLYGON_MODES, Geometry
from raster.scene.material import Material
from raster.scene.mesh import LIST_MODES, MODES, RESTART, Mesh, vertex_buffers
from raster.scene.shader import Shader
from raster.scene.state import State
from raster.scene.texture import Pass, Texture
from raster.scene.values import Array

_OWN = {"position": "positions", "normal": "normals", "uv": "uvs", "color": "colors"}
_RESERVED = (*_OWN.values(), "indices")  # in the file that holds a mesh's arrays
_WIDTHS = {"position": (3, 4), "normal": (3,), "uv": (2,), "color": (3, 4)}  # what a mesh's own buffers can have
_DEFAULT = np.array([0, 0, 0, 1], np.float32)
_SEPARATE_INSTANCES = 256  # More than so many are joined into one mesh, unless the shader tells them apart.
_EXACT_INTEGERS = 1 << 24


class _Primitives(NamedTuple):
    mode: str
    indices: Array | None
    other_indices: Array | None = None  # as in a `QuadMesh`


class Builder:
    """Equal meshes and materials become one object."""

    def __init__(self) -> None:
        self._meshes: dict[tuple[Any, ...], Mesh] = {}
        self._materials: dict[tuple[Any, ...], Material] = {}

    def build(self, geometry: Geometry, shading: Shading, state: State) -> Iterator[tuple[Mesh, Material]]:
        """A mesh and a material for each instance."""
        primitives = _primitives(geometry, shading, state)
        if not geometry.count or (primitives.indices is not None and not len(primitives.indices)):
            return
        text, buffers, uniforms, instanced = _inputs(geometry, shading)
        shader = Shader.from_glsl(
            vertex=text,
            fragment=shading.sources["fragment"],
            vertex_filename=f"{shading.label}.vert",
            filename=f"{shading.label}.frag",
        )
        if shading.mentions("gl_InstanceID"):
            instanced["gl_InstanceID"] = np.arange(geometry.instances)
        elif geometry.instances > _SEPARATE_INSTANCES and not shading.mentions("gl_VertexID"):
            yield self._all_instances(geometry, primitives, buffers, instanced), self._material(shader, uniforms)
            return
        mesh = self._mesh(primitives, buffers)
        for instance in range(geometry.instances):
            yield mesh, self._material(shader, uniforms | {name: rows[instance] for name, rows in instanced.items()})

    def _all_instances(
        self, geometry: Geometry, primitives: _Primitives, buffers: dict[str, Array], rows: dict[str, Array]
    ) -> Mesh:
        buffers = {name: np.tile(array, (geometry.instances, 1)) for name, array in buffers.items()}
        for name, array in rows.items():
            columns = {f"{name}[{at}]": array[..., at] for at in range(array.shape[2])} if array.ndim == 3 else {}
            for key, column in (columns or {name: array}).items():
                column = column.reshape(len(column), -1).repeat(geometry.count, axis=0)
                buffers[key] = _resized(column, _width(key, column)) if key in _OWN else column
        return self._mesh(_joined([(primitives, geometry.count)] * geometry.instances), buffers)

    def _mesh(self, primitives: _Primitives, buffers: dict[str, Array]) -> Mesh:
        key = (primitives.mode, *buffers, *map(_digest, (*primitives[1:], *buffers.values())))
        return self._meshes.get(key) or self._meshes.setdefault(key, _mesh(primitives, buffers))

    def _material(self, shader: Shader, uniforms: dict[str, Any]) -> Material:
        key = (shader, *((name, _digest(value)) for name, value in uniforms.items()))
        if key not in self._materials:
            decodes = any(isinstance(value, Texture) and value.is_color for value in uniforms.values())
            self._materials[key] = Material(shader=shader, uniforms=uniforms, linear=decodes)
        return self._materials[key]


def join(meshes: list[Mesh]) -> Mesh:
    """Meshes with the same mode and attributes as one."""
    parts = list(map(vertex_buffers, meshes))
    buffers = {}
    for name in parts[0]:
        width = max(part[name].shape[1] for part in parts)
        buffers[name] = np.concatenate([_resized(part[name], width) for part in parts])
    primitives = (_Primitives(mesh.mode, mesh.indices, getattr(mesh, "other_indices", None)) for mesh in meshes)
    return _mesh(_joined(list(zip(primitives, (len(mesh.positions) for mesh in meshes), strict=True))), buffers)


def _joined(parts: list[tuple[_Primitives, int]]) -> _Primitives:
    """Each part comes with its number of vertices."""
    mode, pieces, start = parts[0][0].mode, [], 0
    for (_, indices, other), count in parts:
        indices = np.arange(count) if indices is None else indices
        both = np.stack([indices, indices if other is None else other])
        pieces += [np.where(both == RESTART, RESTART, both + start)]
        pieces += [np.full((2, 1), RESTART)] * (mode not in LIST_MODES.values())
        start += count
    first, second = np.concatenate(pieces, axis=1)
    return _Primitives(mode, first, second if (first != second).any() else None)


def _mesh(primitives: _Primitives, buffers: dict[str, Array]) -> Mesh:
    own: dict[str, Any] = {key: buffers[name] for name, key in _OWN.items() if name in buffers}
    if "colors" in own:  # Whole numbers would be taken for bytes.
        own["colors"] = own["colors"].astype(np.float32)
    attributes = {name: array for name, array in buffers.items() if name not in _OWN}
    own |= {"mode": primitives.mode, "indices": primitives.indices, "attributes": attributes}
    other = primitives.other_indices
    return Mesh(**own) if other is None else polygons.QuadMesh(**own, other_indices=other)


def _digest(value: Any) -> Any:
    if value is None or isinstance(value, Texture | Pass):
        return value
    array = np.asarray(value)
    data = array.tobytes()
    return array.dtype, array.shape, data if len(data) <= 64 else hashlib.sha256(data).digest()


def _primitives(geometry: Geometry, shading: Shading, state: State) -> _Primitives:
    """The mode and the indices, without the vertices that make no whole primitive."""
    mode, indices = geometry.mode, np.arange(geometry.count) if geometry.indices is None else geometry.indices
    if mode in POLYGON_MODES:
        if state.polygon_mode != "line":
            return _Primitives("triangles", *polygons.triangles(mode, indices, shading.is_flat))
        if state.cull != "none" or shading.is_flat or any(state.polygon_offset):
            raise Unsupported("outlines of quads or polygons with culling, flat shading or a polygon offset")
        return _Primitives("lines", polygons.outlines(mode, indices))
    if mode in LIST_MODES.values() and (len(indices) % MODES[mode] or (indices == RESTART).any()):
        runs = (run[run != RESTART] for run in np.split(indices, np.flatnonzero(indices == RESTART)))
        return _Primitives(mode, np.concatenate([run[: len(run) - len(run) % MODES[mode]] for run in runs]))
    return _Primitives(mode, geometry.indices)


def _inputs(geometry: Geometry, shading: Shading) -> tuple[str, dict[str, Array], dict[str, Any], dict[str, Array]]:
    """The vertex shader, and by name the values for each vertex, for the whole draw, and for each instance."""
    text, uniforms = shading.sources["vertex"], dict(shading.uniforms)
    buffers: dict[str, Array] = {}
    instanced: dict[str, Array] = {}
    for attribute in shading.attributes:
        name, shape = attribute.name, attribute.type.shape
        is_instanced = any(source in geometry.per_instance for source in attribute.sources)
        is_varying = geometry.immediate or name == "position" or geometry.per_vertex.keys() & attribute.sources
        columns = list(_columns(geometry, attribute, geometry.instances if is_instanced else geometry.count))
        is_misfit = name in _OWN and (len(columns) > 1 or not _width(name, columns[0]))
        if is_misfit or name in _RESERVED or (name == "position" and is_instanced):
            text, name = re.sub(rf"\b{name}\b", f"{name}_in", text), f"{name}_in"
        if is_instanced or not is_varying:
            rows = np.stack([_resized(column, shape[0] if shape else 1) for column in columns], axis=2)
            rows = rows.reshape(len(rows), *shape)
            (instanced if is_instanced else uniforms)[name] = rows if is_instanced else rows[0]
        elif len(columns) > 1:
            buffers |= {f"{name}[{index}]": column for index, column in enumerate(columns)}
        else:
            buffers[name] = _resized(columns[0], _width(name, columns[0])) if name in _OWN else columns[0]
    for name in filter(geometry.per_vertex.__contains__, shading.materials):
        rows = _filled(geometry.per_vertex[name], np.resize(uniforms[name], 4))[:, : np.size(uniforms.pop(name))]
        if (rows == rows[0]).all():
            uniforms[name] = rows[0].squeeze()
        else:
            text, buffers[name] = re.sub(rf"uniform (\w+ {name};)", r"in \1", text), rows
    if geometry.first_id and shading.mentions("gl_VertexID"):
        buffers["gl_VertexID"] = np.arange(geometry.count)[:, None] + geometry.first_id
    if "position" not in buffers:  # A mesh needs positions, though this shader calls them something else.
        likeliest = min(buffers, key=lambda name: not re.search("(?i)pos|vert", name), default=None)
        buffers["position"] = _resized(buffers[likeliest] if likeliest else np.zeros((geometry.count, 3)), 3)
    return text, buffers, uniforms, instanced


def _columns(geometry: Geometry, attribute: Attribute, count: int) -> Iterator[Array]:
    """Each column's values, no wider than the shader reads."""
    for source, current in zip(attribute.sources, attribute.current, strict=True):
        rows = geometry.per_instance.get(source, geometry.per_vertex.get(source))
        rows = np.tile(current, (count, 1)) if rows is None else _filled(rows, current)
        if len(rows) != count:
            raise Unsupported(f"the matrix {attribute.name}, whose columns have different divisors")
        if attribute.type.number != "float":
            if source in geometry.converted:
                raise Unsupported(f"the integer attribute {attribute.name} without glVertexAttribIPointer")
            if np.abs(rows := rows.astype(np.int64)).max() > _EXACT_INTEGERS:
                raise Unsupported(f"the integer attribute {attribute.name}, which goes beyond {_EXACT_INTEGERS:,}")
        yield rows[:, : (*attribute.type.shape, 1)[0]].astype(np.float32 if attribute.type.number == "float" else int)


def _filled(rows: Array, current: Any) -> Array:
    """The vertices before the first that sets an attribute have its current value."""
    if rows.dtype.kind != "f" or rows.shape[1] < 4 or not np.isnan(rows[0]).all():
        return rows
    return np.where(np.isnan(rows).all(axis=1, keepdims=True), current, rows)


def _width(name: str, rows: Array) -> int:
    """The least width of a mesh's own buffer that loses nothing, or 0."""
    fits = (width for width in _WIDTHS[name] if (rows[:, width:] == _DEFAULT[width : rows.shape[1]]).all())
    return next(fits, 0)


def _resized(rows: Array, width: int) -> Array:
    """Cut, or padded as OpenGL pads an attribute."""
    padding = np.broadcast_to(_DEFAULT[rows.shape[1] : width], (len(rows), max(width - rows.shape[1], 0)))
    return np.hstack([rows[:, :width], padding.astype(rows.dtype)])
