"""From glTF's buffers, through its buffer views and accessors, to arrays."""

import base64
from pathlib import Path
from urllib.parse import unquote_to_bytes

import numpy as np

from raster import limits
from raster.errors import RasterError
from raster.formats.extras import has_extra
from raster.formats.files import read_bytes
from raster.formats.gltf import compression
from raster.formats.gltf.records import Accessor, BufferView, Document, Meshopt, Primitive, SparsePart, entry
from raster.formats.mesh.side_files import find_file, is_url
from raster.formats.parsing.errors import first_out_of_range, out_of_range, quoted
from raster.scene.values import Array

_COMPONENTS = {5120: "i1", 5121: "u1", 5122: "<i2", 5123: "<u2", 5124: "<i4", 5125: "<u4", 5126: "<f4"}
_WIDTHS = {"SCALAR": 1, "VEC2": 2, "VEC3": 3, "VEC4": 4, "MAT4": 16}


def is_embedded(uri: str) -> bool:
    return uri[:5].lower() == "data:"


def embedded_bytes(uri: str) -> bytes:
    kind, _, payload = uri.partition(",")
    try:
        data = unquote_to_bytes(payload)
        return base64.b64decode(data + b"==", altchars=b"-_") if kind.endswith(";base64") else data
    except ValueError:
        raise RasterError(f"the data URI {quoted(uri[:40])} is not valid base64") from None


class Buffers:
    """A document's binary data. A buffer is read when it is first needed."""

    def __init__(self, document: Document, binary: memoryview | None, path: Path) -> None:
        self._document, self._binary, self._path = document, binary, path
        self._contents: dict[int, memoryview] = {}
        self._decoded_views: dict[int, memoryview] = {}
        self._decoded_rows: dict[int, Array] = {}  # by accessor, for the Draco primitive that is being read
        self._unstored = 0

    def view(self, index: int) -> memoryview:
        view = entry(self._document.buffer_views, index, "buffer view")
        packed = view.extensions.meshopt or view.extensions.older_meshopt
        if packed is None or (self._is_stored(view.buffer) and not has_extra("meshopt")):
            return self._slice(view, index)
        if index not in self._decoded_views:
            self._decoded_views[index] = compression.decode_meshopt(self._slice(packed, index), packed, index)
        return self._decoded_views[index]

    def unpack(self, primitive: Primitive) -> Array | None:
        """Make the accessors of a primitive readable. If Draco holds them, the corners of its faces are returned."""
        self._decoded_rows, draco = {}, primitive.extensions.draco
        positions = entry(self._document.accessors, primitive.attributes["POSITION"], "accessor")
        if draco is None or positions.buffer_view is not None:  # The file also has the data uncompressed.
            return None
        attributes, corners = compression.decode_draco(self.view(draco.buffer_view), draco)
        self._decoded_rows = {
            index: attributes[name] for name, index in primitive.attributes.items() if name in attributes
        }
        return corners

    def count(self, index: int) -> int:
        """Draco may change the number of vertices, and some encoders leave the old one in the accessor."""
        if index in self._decoded_rows:
            return len(self._decoded_rows[index])
        return entry(self._document.accessors, index, "accessor").count

    def floats(self, index: int, what: str, *widths: int, chosen: Array | slice = slice(None)) -> Array:
        """An accessor's rows as float32. Normalised integers are scaled to 0..1 or -1..1; colours always are."""
        rows = self.rows(index, what, *widths)[chosen]
        result = rows.astype(np.float32)
        if rows.dtype.kind != "f" and (self._document.accessors[index].normalized or what == "COLOR_0"):
            result = np.maximum(result / np.float32(np.iinfo(rows.dtype).max), -1)
        return result

    def displacements(self, index: int, what: str, *widths: int, chosen: Array | slice) -> Array:
        """A morph target's rows. They are used at once and not kept, so they do not add to the unstored rows."""
        before, self._unstored = self._unstored, 0
        rows = self.floats(index, what, *widths, chosen=chosen)
        self._unstored = before
        return rows

    def rows(self, index: int, what: str, *widths: int) -> Array:
        """(count, width) of the stored type."""
        accessor = entry(self._document.accessors, index, "accessor")
        try:
            return self._rows(accessor, widths, self._decoded_rows.get(index))
        except RasterError as error:
            raise RasterError(f"accessor {index} ({what}): {error}") from None

    def _rows(self, accessor: Accessor, widths: tuple[int, ...], decoded: Array | None) -> Array:
        if accessor.component_type not in _COMPONENTS:
            raise RasterError(f"unknown component type {accessor.component_type}")
        if _WIDTHS.get(accessor.type) not in widths:
            wanted = " or ".join(name for name, width in _WIDTHS.items() if width in widths)
            raise RasterError(f"the type must be {wanted}, not {quoted(accessor.type)}")
        dtype, shape = np.dtype(_COMPONENTS[accessor.component_type]), (accessor.count, _WIDTHS[accessor.type])
        if decoded is not None:
            if decoded.shape[1] != shape[1]:
                raise RasterError(f"the type is {accessor.type}, but the Draco data has rows of {decoded.shape[1]}")
            return decoded if decoded.dtype.kind == "f" else decoded.astype(dtype)
        if accessor.buffer_view is not None:
            rows = self._strided(accessor.buffer_view, accessor.byte_offset, dtype, shape)
        else:  # All zeros, which only a sparse accessor has a use for. The file size does not bound its count.
            self._unstored += accessor.count
            limits.check(self._unstored, limits.UNSTORED_ROWS, "rows without a buffer view")
            rows = np.zeros(shape, dtype)
        if sparse := accessor.sparse:
            index_type = np.dtype(_COMPONENTS[sparse.indices.component_type])
            places = self._packed(sparse.indices, index_type, (sparse.count, 1))[:, 0]
            if (wrong := first_out_of_range(places, accessor.count)) is not None:
                raise RasterError(out_of_range("its sparse part", "row", places[wrong], accessor.count))
            rows = rows.copy()
            rows[places] = self._packed(sparse.values, dtype, (sparse.count, shape[1]))
        return rows

    def _packed(self, part: SparsePart, dtype: np.dtype, shape: tuple[int, int]) -> Array:
        return self._strided(part.buffer_view, part.byte_offset, dtype, shape)

    def _strided(self, view: int, offset: int, dtype: np.dtype, shape: tuple[int, int]) -> Array:
        data, row_bytes = self.view(view), shape[1] * dtype.itemsize
        stride = self._document.buffer_views[view].byte_stride or row_bytes
        if stride < row_bytes:
            raise RasterError(f"rows of {row_bytes} bytes overlap at a stride of {stride}")
        if shape[0] == 0:
            return np.empty(shape, dtype)
        if (end := offset + stride * (shape[0] - 1) + row_bytes) > len(data):
            raise RasterError(f"{shape[0]:,} rows need {end:,} bytes, but buffer view {view} has only {len(data):,}")
        return np.ndarray(shape, dtype, data, offset, (stride, dtype.itemsize))

    def _slice(self, view: BufferView | Meshopt, index: int) -> memoryview:
        if view.buffer not in self._contents:
            self._contents[view.buffer] = self._load(view.buffer)
        contents, end = self._contents[view.buffer], view.byte_offset + view.byte_length
        if end > len(contents):
            raise RasterError(f"buffer view {index} ends at byte {end:,}, but its buffer has only {len(contents):,}")
        return contents[view.byte_offset : end]

    def _is_stored(self, index: int) -> bool:
        """The buffer behind a compressed view is most often a placeholder without data."""
        uri = entry(self._document.buffers, index, "buffer").uri
        return uri is not None and (is_embedded(uri) or find_file(uri, self._path.parent) is not None)

    def _load(self, index: int) -> memoryview:
        uri = entry(self._document.buffers, index, "buffer").uri
        if uri is None:
            if self._binary is None:
                raise RasterError(f"buffer {index} has no URI, and the file has no binary chunk")
            return self._binary
        if is_embedded(uri):
            return memoryview(embedded_bytes(uri))
        if path := find_file(uri, self._path.parent):
            return memoryview(read_bytes(path))
        reason = "is on the network, which is never used" if is_url(uri) else "was not found"
        raise RasterError(f"the buffer {quoted(uri)} {reason}")
