"""What the page knows about each pixel, packed for `pixels.js`."""

import base64
import zlib
from typing import Any

import numpy as np

from raster.pipeline.records import PIXEL
from raster.scene.scene import SAMPLE_POSITIONS
from raster.scene.values import Array
from raster.tracing.stages import Stages
from raster.tracing.study import LEVEL_STEPS, WITH_MIPS

NO_LEVEL = 255


def pixel_data(stages: Stages) -> dict[str, Any]:
    study, visible = stages.study, stages.visible
    table, (kinds, levels) = visible.table, study.mip_levels
    objects = study.objects[table["draw"]].astype(np.int32)
    by_pixel = {
        "places": visible.places,
        "color": study.array("color"),
        "depth": study.array("depth"),
        "distance": study.array("view_depth"),
        "weights": np.rint(study.array("barycentric") * 255).astype(np.uint8),
        "normals": np.rint(np.nan_to_num(study.array("normals")) * 127).astype(np.int8),
        "layers": study.overdraw,
        "levels": np.where(kinds == WITH_MIPS, levels, NO_LEVEL).astype(np.uint8),
    }
    by_primitive = {"object": objects} | {name: table[name] for name in ("id", "part", "front", "corners", "x", "y")}
    return {
        "size": study.scene.size,
        "samples": SAMPLE_POSITIONS[study.scene.samples],
        "subpixels": PIXEL,
        "levelSteps": LEVEL_STEPS,
        "noLevel": NO_LEVEL,
        "start": stages.grid.pixel,
        "names": {number: name for number in np.unique(objects).tolist() if (name := study.scene.nodes[number].name)},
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
