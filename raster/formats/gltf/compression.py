"""Draco and meshopt data, decoded by their libraries."""

import numpy as np

from raster import limits
from raster.errors import RasterError
from raster.formats.extras import require_extra
from raster.formats.gltf.records import Draco, Meshopt
from raster.formats.parsing.errors import quoted
from raster.scene.values import Array

# The bytes in one element, by filter or else by mode. The library does not survive others.
_STRIDES = {
    "ATTRIBUTES": range(4, 257, 4), "TRIANGLES": (2, 4), "INDICES": (2, 4),
    "OCTAHEDRAL": (4, 8), "QUATERNION": (8,), "COLOR": (4, 8),
}  # fmt: skip
_BEST_RATIO = 2048  # A block of 256 unchanged vertices still takes 2 bits for each byte of a vertex.


def decode_draco(data: memoryview, draco: Draco) -> tuple[dict[str, Array], Array | None]:
    """The attributes by their glTF names, and the corners of the triangles, or None for a point cloud."""
    require_extra("draco", "KHR_draco_mesh_compression")
    import DracoPy

    try:
        decoded = DracoPy.decode(bytes(data))
        by_id = {attribute["unique_id"]: attribute["data"] for attribute in decoded.attributes}
    except MemoryError:
        raise
    except Exception as error:  # The library has no base class for its errors.
        raise RasterError(f"the Draco data is damaged: {' '.join(str(error).split())}") from None
    for name, unique_id in ({"POSITION": -1} | draco.attributes).items():
        if by_id.get(unique_id) is None:
            raise RasterError(f"the Draco data has no attribute {quoted(name)}")
    corners = np.asarray(decoded.faces, np.uint32).ravel() if isinstance(decoded, DracoPy.DracoMesh) else None
    return {name: by_id[unique_id] for name, unique_id in draco.attributes.items()}, corners


def decode_meshopt(data: memoryview, packed: Meshopt, view: int) -> memoryview:
    require_extra("meshopt", "meshopt compression")
    import meshopt

    count, stride, mode = packed.count, packed.byte_stride, packed.mode
    limits.check(count, 3 * limits.PRIMITIVES, "compressed elements")
    if stride not in _STRIDES[mode] or stride not in _STRIDES.get(packed.filter, (stride,)):
        raise RasterError(f"buffer view {view}: meshopt cannot decode {mode} with this filter at a stride of {stride}")
    if count * stride > _BEST_RATIO * len(data) or (mode == "TRIANGLES" and count % 3):
        raise RasterError(f"buffer view {view}: {len(data):,} bytes of meshopt {mode} cannot hold {count:,} elements")
    try:
        name = None if packed.filter == "NONE" else packed.filter
        rows = meshopt.decode_gltf_buffer(bytes(data), count, stride, mode, name)
    except (ValueError, RuntimeError) as error:
        raise RasterError(f"buffer view {view}: the meshopt data is damaged: {error}") from None
    return memoryview(rows.ravel().view(np.uint8))
