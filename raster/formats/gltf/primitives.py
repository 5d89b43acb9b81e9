"""A glTF primitive as a mesh."""

from collections.abc import Sequence

import numpy as np

from raster.errors import RasterError
from raster.formats.gltf.buffers import Buffers
from raster.formats.gltf.document import Primitive, TextureTransform
from raster.formats.gltf.materials import Surface, display
from raster.formats.mesh import arrays
from raster.formats.parsing.errors import first_out_of_range, out_of_range
from raster.geometry.vertices import unit
from raster.scene.mesh import MODES, RESTART, Mesh
from raster.scene.values import Array

_MODES = ("points", "lines", "line_loop", "line_strip", "triangles", "triangle_strip", "triangle_fan")


def read_primitive(primitive: Primitive, weights: Sequence[float], surface: Surface, buffers: Buffers) -> Mesh:
    """The primitive, which must have positions, with its morph targets at the given weights."""
    mode, count = _MODES[primitive.mode], buffers.count(primitive.attributes["POSITION"])
    indices = None if primitive.indices is None else _indices(primitive.indices, buffers, count, mode)
    chosen: Array | slice = slice(None)
    if indices is not None and 0 < len(indices) < count and indices.min() >= 0:
        chosen, indices = np.unique(indices, return_inverse=True)  # Many primitives often share one set of vertices.
    elif indices is None:
        chosen = slice(_whole(count, mode))

    def attribute(name: str, *widths: int, accessors: dict[str, int] = primitive.attributes) -> Array | None:
        if name not in accessors:
            return None
        if buffers.count(accessors[name]) != count:
            raise RasterError(f"{name} has {buffers.count(accessors[name]):,} rows, but there are {count:,} positions")
        return buffers.floats(accessors[name], name, *widths, chosen=chosen)

    positions = buffers.floats(primitive.attributes["POSITION"], "POSITION", 3, chosen=chosen)
    normals = attribute("NORMAL", 3)
    for weight, target in zip(weights, primitive.targets, strict=False):
        for name, rows in (("POSITION", positions), ("NORMAL", normals)):
            if weight and rows is not None and (shift := attribute(name, 3, accessors=target)) is not None:
                rows += weight * shift
    normals = None if normals is None else arrays.usable_normals(unit(normals))

    use = surface.texture_use
    transform = TextureTransform() if use is None else use.extensions.transform
    uv_set = transform.tex_coord if transform.tex_coord is not None else use.tex_coord if use else 0
    uvs, colors = attribute(f"TEXCOORD_{uv_set}", 2), attribute("COLOR_0", 3, 4)
    if colors is not None:
        colors[:, :3] = display(colors[:, :3])
        colors = colors[:, :3] if surface.alpha_mode == "OPAQUE" else np.nan_to_num(colors).clip(0, 1)
    return Mesh(positions, indices, normals, None if uvs is None else _moved_uvs(uvs, transform), colors, mode)


def _moved_uvs(uvs: Array, transform: TextureTransform) -> Array:
    """Apply KHR_texture_transform in glTF's texture space, where v points down, and then flip v."""
    cosine, sine = np.cos(transform.rotation), np.sin(transform.rotation)
    u, v = (uvs * transform.scale).T
    u, v = cosine * u + sine * v + transform.offset[0], cosine * v - sine * u + transform.offset[1]
    return arrays.finite(np.column_stack([u, 1 - v]))


def _whole(corners: int, mode: str) -> int:
    """Corners that are left over after the last whole primitive are dropped, as OpenGL does."""
    return corners - corners % MODES[mode] if mode in ("lines", "triangles") else corners


def _indices(accessor: int, buffers: Buffers, count: int, mode: str) -> Array:
    stored = buffers.rows(accessor, "indices", 1)[:, 0]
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
