"""What the page knows about each pixel, packed for `pixels.js`."""

import base64
import zlib
from typing import Any

import numpy as np

from raster.pipeline.inspection import PIXEL
from raster.scene.scene import SAMPLE_POSITIONS
from raster.scene.values import Array
from raster.tracing.measurements import LEVEL_STEPS, WITH_MIPS
from raster.tracing.stages import Stages

NO_LEVEL = 255


def pixel_data(stages: Stages) -> dict[str, Any]:
    measured, visible = stages.measured, stages.visible
    table, (kinds, levels) = visible.table, measured.mip_levels
    objects = measured.objects[table["draw"]].astype(np.int32)
    by_pixel = {
        "places": visible.places,
        "color": measured.array("color"),
        "depth": measured.array("depth"),
        "distance": measured.array("view_depth"),
        "weights": np.rint(measured.array("barycentric") * 255).astype(np.uint8),
        "normals": np.rint(np.nan_to_num(measured.array("normals")) * 127).astype(np.int8),
        "layers": measured.overdraw,
        "levels": np.where(kinds == WITH_MIPS, levels, NO_LEVEL).astype(np.uint8),
    }
    by_primitive = {"object": objects} | {name: table[name] for name in ("id", "part", "front", "corners", "x", "y")}
    return {
        "size": measured.scene.size,
        "samples": SAMPLE_POSITIONS[measured.scene.samples],
        "subpixels": PIXEL,
        "levelSteps": LEVEL_STEPS,
        "noLevel": NO_LEVEL,
        "start": stages.grid.pixel,
        "names": {
            number: name for number in np.unique(objects).tolist() if (name := measured.scene.nodes[number].name)
        },
        "cut": {row: corners.tolist() for row, corners in visible.cut.items()},
        "pixels": {name: _packed(array, 2) for name, array in by_pixel.items()},
        "primitives": {name: _packed(array, 1) for name, array in by_primitive.items()},
    }


def _packed(array: Array, axes: int) -> dict[str, Any]:
    """The first `axes` count the entries. All entries' first bytes go first, and so on, which compresses better."""
    stride = array.itemsize * int(np.prod(array.shape[axes:]))
    planes = np.frombuffer(array.tobytes(), np.uint8).reshape(-1, stride).T
    text = base64.b64encode(zlib.compress(planes.tobytes(), 4)).decode()
    return {"type": array.dtype.name, "stride": stride, "bytes": text}
