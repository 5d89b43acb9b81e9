"""A glTF primitive: its vertex data, read once, and the mesh that it makes in a pose."""

import dataclasses
import itertools
from collections.abc import Callable, Sequence

import numpy as np

from raster.errors import RasterError
from raster.formats.gltf import records as gltf
from raster.formats.gltf.buffers import Buffers
from raster.formats.gltf.material_records import TextureTransform
from raster.formats.gltf.materials import Surface
from raster.formats.gltf.skinning import Influences, influences, skin
from raster.formats.mesh import arrays
from raster.formats.parsing.errors import first_out_of_range, out_of_range
from raster.geometry.normals import face_normals, faceted, vertex_normals
from raster.geometry.primitives import assemble
from raster.geometry.vertices import unit
from raster.scene.mesh import MODES, RESTART, Mesh
from raster.scene.values import Array

_MODES = ("points", "lines", "line_loop", "line_strip", "triangles", "triangle_strip", "triangle_fan")
_WIDTHS = {
    "POSITION": (3,), "NORMAL": (3,), "TANGENT": (3, 4), "TEXCOORD": (2,), "COLOR": (3, 4), "JOINTS": (4,),
    "WEIGHTS": (4,),
}  # fmt: skip


class Primitive:
    """The attributes that `surface` needs. The source must have positions."""

    def __init__(self, source: gltf.Primitive, surface: Surface, buffers: Buffers) -> None:
        self.surface, self._source, self._buffers = surface, source, buffers
        corners = buffers.unpack(source)
        self._count = count = buffers.count(source.attributes["POSITION"])
        self._mode = mode = _MODES[source.mode] if corners is None else "triangles"
        if corners is None and source.indices is not None:
            corners = buffers.rows(source.indices, "indices", 1)[:, 0]
        self._indices = indices = None if corners is None else _indices(corners, source.indices, count, mode)
        self._chosen: Array | slice = slice(_whole(count, mode) if indices is None else None)
        if indices is not None and 0 < len(indices) < count and indices.min() >= 0:
            self._chosen, self._indices = np.unique(indices, return_inverse=True)  # Primitives often share vertices.

        material = surface.material
        names = ["POSITION", "NORMAL", "COLOR_0", *(f"TEXCOORD_{uv_set.source}" for uv_set in surface.uv_sets)]
        needs_tangents = material.normal_texture or material.clearcoat_normal_texture or material.anisotropy
        if needs_tangents and "NORMAL" in source.attributes:
            names.append("TANGENT")
        self._attributes = {name: self._read(name) for name in names if name in source.attributes}
        if "TANGENT" in self._attributes and self._attributes["TANGENT"].shape[1] == 3:  # They lack their handedness.
            del self._attributes["TANGENT"]
        self._influences = self._read_influences()

    @property
    def is_skinned(self) -> bool:
        return self._influences is not None

    def mesh(self, weights: Sequence[float], joint_matrices: Array | None) -> tuple[Mesh, bool]:
        """The mesh with its morph targets at `weights`, then skinned; and whether the skin mirrors it."""
        attributes, is_mirrored = self._morphed(weights), False
        if self._influences is not None and joint_matrices is not None:
            attributes, is_mirrored = skin(attributes, self._influences, joint_matrices)
        normals = arrays.usable_normals(unit(attributes["NORMAL"])) if "NORMAL" in attributes else None
        named = {
            f"uv{number}": _transformed_uvs(attributes[name], transform)
            for number, (source, transform) in enumerate(self.surface.uv_sets)
            if (name := f"TEXCOORD_{source}") in attributes
        }
        if normals is not None and "TANGENT" in attributes:
            tangents = arrays.finite(attributes["TANGENT"])
            if tangents[:, :3].any():
                named["tangent"] = np.column_stack([unit(tangents[:, :3]), np.where(tangents[:, 3] < 0, -1, 1)])
        if (colors := attributes.get("COLOR_0")) is not None:
            colors = np.nan_to_num(colors[:, :3] if self.surface.alpha_mode == "OPAQUE" else colors).clip(0, 1)
        uvs = named.pop("uv0", None)
        mesh = Mesh(attributes["POSITION"], self._indices, normals, uvs, colors, self._mode, attributes=named)
        if normals is None and MODES[mesh.mode] == 3 and self.surface.material.shading != "unlit":
            mesh = _flat(mesh, is_mirrored)
        return mesh, is_mirrored

    def _read(self, name: str) -> Array:
        return self._rows(self._buffers.floats, self._source.attributes[name], name, _WIDTHS[name.partition("_")[0]])

    def _rows(self, read: Callable[..., Array], accessor: int, name: str, widths: tuple[int, ...]) -> Array:
        if (count := self._buffers.count(accessor)) != self._count:
            raise RasterError(f"{name} has {count:,} rows, but there are {self._count:,} positions")
        return read(accessor, name, *widths, chosen=self._chosen)

    def _read_influences(self) -> Influences | None:
        def is_given(number: int) -> bool:
            return {f"JOINTS_{number}", f"WEIGHTS_{number}"} <= self._source.attributes.keys()

        if not (sets := list(itertools.takewhile(is_given, itertools.count()))):
            return None
        joints, weights = (np.hstack([self._read(f"{kind}_{n}") for n in sets]) for kind in ("JOINTS", "WEIGHTS"))
        return influences(joints, weights)

    def _morphed(self, weights: Sequence[float]) -> dict[str, Array]:
        """A target displaces the first columns of an attribute: a tangent keeps its handedness."""
        morphed: dict[str, Array] = {}
        for weight, target in zip(weights, self._source.targets, strict=False):
            for name in target.keys() & self._attributes.keys() if weight else ():
                if name not in morphed:
                    morphed[name] = self._attributes[name].copy()
                width = morphed[name].shape[1]
                widths = (3,) if name == "TANGENT" else tuple({min(width, 3), width})
                shift = self._rows(self._buffers.displacements, target[name], name, widths)
                morphed[name][:, : shift.shape[1]] += weight * shift
        return self._attributes | morphed


def _flat(mesh: Mesh, is_mirrored: bool) -> Mesh:
    """The mesh with its faces' normals. It stays as it is if the smooth normals that it would get are the same."""
    triangles, faces = assemble(mesh), face_normals(mesh)
    smooth = vertex_normals(mesh.positions, triangles)
    if not is_mirrored and all(np.abs(smooth[corner] - faces).max(initial=0) < 1e-4 for corner in triangles.T):
        return mesh
    separate = faceted(mesh)
    return dataclasses.replace(separate, normals=np.repeat(-faces, 3, axis=0)) if is_mirrored else separate


def _transformed_uvs(uvs: Array, transform: TextureTransform) -> Array:
    """Apply KHR_texture_transform in glTF's texture space, where v points down, and then flip v."""
    cosine, sine = np.cos(transform.rotation), np.sin(transform.rotation)
    u, v = (uvs * transform.scale).T
    u, v = cosine * u + sine * v + transform.offset[0], cosine * v - sine * u + transform.offset[1]
    return arrays.finite(np.column_stack([u, 1 - v]))


def _whole(corners: int, mode: str) -> int:
    """Corners that are left over after the last whole primitive are dropped, as OpenGL does."""
    return corners - corners % MODES[mode] if mode in ("lines", "triangles") else corners


def _indices(stored: Array, accessor: int | None, count: int, mode: str) -> Array:
    if stored.dtype.kind == "f":
        raise RasterError(f"accessor {accessor} (indices) must hold integers, not floats")
    stored = stored[: _whole(len(stored), mode)]
    if first_out_of_range(stored, count) is None:
        return stored
    indices = stored.astype(np.int64)
    if mode not in ("points", "lines", "triangles"):
        indices[stored == np.iinfo(stored.dtype).max] = RESTART
    if (wrong := first_out_of_range(indices, count, RESTART)) is not None:
        raise RasterError(out_of_range(f"accessor {accessor} (indices)", "vertex", stored[wrong], count))
    return indices
