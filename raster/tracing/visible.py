"""The primitives that can be seen in a picture, and where the rasterizer had their corners."""

from typing import Annotated, NamedTuple

import numpy as np

from raster.geometry.primitives import assemble
from raster.pipeline.inspection import LANES, NO_PRIMITIVE, PIXEL, is_front, part_of, primitive_of, records
from raster.runtime.records import Int32, Record, Table
from raster.scene.values import Array
from raster.tracing.measurements import Measurements
from raster.tracing.probe import clipped_corners


class VisiblePrimitive(Record):
    primitive: Int32  # its number in the frame
    draw: Int32
    id: Int32  # its number in the draw
    part: Int32
    front: Int32
    corners: Int32  # 3 for a triangle, 2 for a line or a triangle's edge, 1 for a point or a triangle's corner
    x: Annotated[Array, Int32, 3]  # of those corners, in window subpixels
    y: Annotated[Array, Int32, 3]


class Visible(NamedTuple):
    """places: (H, W), each pixel's row of `table`, or -1. cut: by row, the (N, 2) corners that clipping left."""

    places: Array
    table: Table[VisiblePrimitive]
    cut: dict[int, Array]

    def outline(self, row: int) -> Array:
        """(N, 2) window coordinates in subpixels."""
        entry = self.table[row]
        return self.cut.get(row, np.column_stack([entry.x, entry.y])[: entry.corners])


def find_visible(measured: Measurements) -> Visible:
    binned = measured.binned()
    job, image = binned.job, binned.rasterize(visibility=True).visibility
    ids = np.unique(image[image != NO_PRIMITIVE])
    table = VisiblePrimitive.zeros(len(ids))
    table["primitive"], table["part"], table["front"] = primitive_of(ids), part_of(ids), is_front(ids)  # type: ignore[arg-type]
    table["draw"] = job.group_draws[table["primitive"] // LANES]
    table["id"] = table["primitive"] - job.draws["first_primitive"][table["draw"]]

    numbers, starts = np.unique(table["draw"], return_index=True)
    for number, entries in zip(numbers, np.split(table, starts[1:]), strict=False):
        draw = binned.plan.draws[number]
        elements = assemble(draw.mesh, draw.state.provoking_vertex)[entries["id"]]
        count = elements.shape[1]
        order = (np.maximum(entries["part"] - 1, 0)[:, None] + np.arange(3)) % count  # A part starts at its corner.
        windows = job.windows[np.take_along_axis(elements, order, 1) + int(job.draws["first_vertex"][number])]
        entries["x"], entries["y"] = windows["x"], windows["y"]
        entries["corners"] = {"fill": 3, "line": 2, "point": 1}[draw.state.polygon_mode] if count == 3 else count

    cut = {}
    for row in np.flatnonzero((binned.bins.outcomes[table["primitive"]] == records.CLIPPED) & (table["corners"] > 1)):
        _, window = clipped_corners(binned, int(table["primitive"][row]), int(table["part"][row]))
        cut[int(row)] = np.rint(window[:, :2] * PIXEL).astype(np.int32)
    return Visible(np.where(image == NO_PRIMITIVE, -1, np.searchsorted(ids, image)).astype(np.int32), table, cut)
