"""A mesh: vertex buffers, an index buffer and the way to join the vertices."""

import warnings
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from types import MappingProxyType

import numpy as np

from raster import limits
from raster.errors import RasterError, RasterWarning, shown
from raster.scene import values
from raster.scene.values import Array, Immutable

# The number of corners of each mode's primitives.
MODES = {
    "points": 1,
    "lines": 2,
    "line_strip": 2,
    "line_loop": 2,
    "triangles": 3,
    "triangle_strip": 3,
    "triangle_fan": 3,
}
LIST_MODES = {1: "points", 2: "lines", 3: "triangles"}  # by the number of corners
RESTART = -1
RESTART_16 = 0xFFFF
STANDARD_ATTRIBUTES = ("position", "normal", "uv", "color")


@dataclass(frozen=True, eq=False, repr=False)
class Mesh(Immutable):
    """Vertices, and the primitives that join them. The arrays are copied and read-only.

    positions: (N, 2), (N, 3) or homogeneous (N, 4); stored as float32 with 3 or 4 columns. A primitive with a
        position that is not finite is not drawn.
    indices: any shape, or None for the vertices in order; stored flat. -1 restarts a strip, fan or loop. uint16
        indices stay 16 bits wide, with 65535 as the restart index; all others are stored as int32.
    normals: (N, 3). Lit triangles without them get smooth ones; lines and points without them are unlit.
    uvs: (N, 2), with v = 0 at the bottom of a texture.
    colors: (N, 3) or (N, 4) in 0..1, or bytes in 0..255; stored as float32.
    attributes: further values per vertex for shaders, by name, each (N,) or (N, 1..4).
    interleaved: whether OpenGL holds all attributes in one buffer, or each in its own.

    `node_from_arrays` takes polygons, face colours, floats in 0..255 and map coordinates. Here they cause a warning.
    """

    positions: Array
    indices: Array | None = None
    normals: Array | None = None
    uvs: Array | None = None
    colors: Array | None = None
    mode: str = "triangles"
    _: KW_ONLY
    attributes: Mapping[str, Array] = field(default_factory=dict)
    interleaved: bool = False

    def __post_init__(self) -> None:
        values.choice("mode", self.mode, MODES)
        positions = _buffer("positions", self.positions, None, (2, 3, 4))
        count = len(positions)
        if positions.shape[1] == 2:
            positions = values.frozen(np.pad(positions, ((0, 0), (0, 1))), np.float32)
        doubts = [_doubt_indices(self.indices, self.mode), _doubt_colors(self.colors), _doubt_positions(self.positions)]
        self._store(
            positions=positions,
            indices=None if self.indices is None else _index_buffer(self.indices, count),
            normals=None if self.normals is None else _buffer("normals", self.normals, count, (3,)),
            uvs=None if self.uvs is None else _buffer("uvs", self.uvs, count, (2,)),
            colors=None if self.colors is None else _buffer("colors", _fractions(self.colors), count, (3, 4)),
            attributes=_named_buffers(self.attributes, count),
            interleaved=values.flag("interleaved", self.interleaved),
        )
        self._check_whole_primitives(doubts[0])
        for doubt in filter(None, doubts):
            warnings.warn(doubt, RasterWarning, stacklevel=3)

    def _check_whole_primitives(self, hint: str | None) -> None:
        length = len(self.positions if self.indices is None else self.indices)
        if self.mode not in ("lines", "triangles") or length % MODES[self.mode] == 0:
            return
        if self.indices is None or not (self.indices == restart_index(self.indices)).any():
            what = "vertices" if self.indices is None else "indices"
            cause = f"{self.mode} need a multiple of {MODES[self.mode]} {what}, but there are {length:,}"
            raise RasterError(f"{cause}: {hint}" if hint else cause)

    def __repr__(self) -> str:
        indices = "no" if self.indices is None else f"{len(self.indices):,}"
        return f"<Mesh: {self.mode}, {len(self.positions):,} vertices, {indices} indices>"


def restart_index(indices: Array) -> int:
    return RESTART_16 if indices.dtype == np.uint16 else RESTART


def vertex_buffers(mesh: Mesh) -> dict[str, Array]:
    """Every attribute that the mesh has, by the name that a shader uses for it, each (N, 1..4) float32."""
    standard = zip(STANDARD_ATTRIBUTES, (mesh.positions, mesh.normals, mesh.uvs, mesh.colors), strict=True)
    return {name: array for name, array in standard if array is not None} | dict(mesh.attributes)


def _doubt_indices(value: object, mode: str) -> str | None:
    """Rows that are probably not what they will be read as. A row may hold several whole primitives."""
    if value is None or mode not in ("lines", "triangles") or (indices := values.numeric("indices", value)).ndim != 2:
        return None
    (rows, width), corners = indices.shape, MODES[mode]
    read = f"indices of shape {indices.shape} are read {corners} at a time, row after row"
    advice = "for polygons, use raster.node_from_arrays(positions, faces)" if corners == 3 else "give each line a row"
    if rows == corners < width:
        return f"{read}; if each column is a primitive, pass indices.T, or if that is meant, indices.ravel(); {advice}"
    return f"{read}; {advice}" if rows and width > 1 and width % corners else None


def _doubt_colors(value: object) -> str | None:
    colors = np.zeros(0) if value is None else values.numeric("colors", value)
    is_checked = colors.dtype == np.float32 and not colors.flags.writeable and colors.flags.owndata  # another mesh's
    if colors.dtype.kind != "f" or is_checked or not 2 < (largest := np.fmax.reduce(colors, None, initial=0)) <= 255:
        return None
    return f"float colors are in 0..1, so these, up to {largest:g}, are drawn too bright; divide them by 255"


def _doubt_positions(value: object) -> str | None:
    """Positions so far from the origin that float32 moves them by a visible part of their extent."""
    positions = values.numeric("positions", value)
    if positions.dtype == np.float32 or positions.shape[1:] not in ((2,), (3,)):
        return None
    sample = positions[:: len(positions) // 1024 + 1].astype(np.float64)
    sample = sample[(np.abs(sample) < 1e30).all(axis=1)]
    if len(sample) < 2 or np.abs(sample).max() < 1e4:
        return None
    error, extent = np.abs(sample - sample.astype(np.float32)).max(), np.ptp(sample, axis=0).max()
    if not error > 1e-5 * extent > 0:
        return None
    return (
        f"positions are stored as float32, which so far from the origin moves them by up to {error:.2g}; subtract "
        "their centre and put it in the node's transform, as raster.node_from_arrays(positions, faces) does"
    )


def _buffer(name: str, value: object, count: int | None, widths: tuple[int, ...]) -> Array:
    array = values.numeric(name, value)
    if array.ndim == 1 and (1 in widths or array.size == 0):
        array = array.reshape(len(array), widths[0])
    if array.ndim != 2 or array.shape[1] not in widths:
        shapes = " or ".join(f"(N, {width})" for width in widths)
        raise RasterError(f"{name} must have the shape {shapes}, not {array.shape}")
    if count is not None and len(array) != count:
        raise RasterError(f"{name} has {len(array):,} rows, but there are {count:,} positions")
    limits.check(len(array), limits.VERTICES, "vertices")
    return values.frozen(array, np.float32)


def _fractions(value: object) -> Array:
    """Colours in 0..1. Bytes are scaled, and so are other integers that go beyond 1, as a list of bytes does."""
    colors = values.numeric("colors", value)
    if colors.dtype.kind == "f" or (colors.dtype != np.uint8 and colors.max(initial=0) <= 1):
        return colors
    if colors.max(initial=0) > 255:
        raise RasterError(f"colors must be in 0..1, or whole numbers in 0..255, not up to {colors.max():,}")
    return colors / np.float32(255)


def _named_buffers(attributes: Mapping[str, Array], count: int) -> Mapping[str, Array]:
    values.instance("attributes", attributes, Mapping)
    for name in attributes:
        if not isinstance(name, str) or name in STANDARD_ATTRIBUTES:
            taken = ", ".join(STANDARD_ATTRIBUTES)
            raise RasterError(f"an attribute's name must be text other than {taken}, not {shown(name)}")
    return MappingProxyType(
        {name: _buffer(f"attribute {name!r}", array, count, (1, 2, 3, 4)) for name, array in attributes.items()}
    )


def _index_buffer(value: object, count: int) -> Array:
    indices = values.numeric("indices", value)
    limits.check(indices.size, 3 * limits.PRIMITIVES, "indices")
    if indices.ndim != 1:
        indices = indices.reshape(-1)
    if indices.dtype.kind == "f" and (fractions := indices[indices != np.rint(indices)]).size:
        raise RasterError(f"indices must be integers, not {fractions[0]}")
    narrow = indices.dtype == np.uint16 and count <= RESTART_16
    if indices.size and (indices.min() < RESTART or indices.max() >= count):
        restart = np.iinfo(indices.dtype).max if narrow or indices.dtype == np.uint32 else RESTART
        wrong = np.flatnonzero(((indices < 0) | (indices >= count)) & (indices != restart))
        if wrong.size:
            raise RasterError(
                f"index {indices[wrong[0]]} (entry {wrong[0]:,}) is out of range: the mesh has {count:,} vertices"
            )
    return values.frozen(indices, np.uint16 if narrow else np.int32)
