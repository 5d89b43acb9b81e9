"""The primitives that can be seen in a picture, and where the rasterizer had their corners."""

from typing import NamedTuple

import numpy as np

from raster.geometry.primitives import assemble
from raster.pipeline import records
from raster.pipeline.records import LANES, PIXEL, i32, record
from raster.pipeline.visibility import NOBODY, is_front, part_of, primitive_of
from raster.scene.values import Array
from raster.tracing.probe import clipped_corners
from raster.tracing.study import Study

# primitive: its number in the frame, and `id` that in its draw. corners: 3 for a triangle, 2 for a line or a
# triangle's edge, 1 for a point or a triangle's corner. x, y: those corners in window coordinates, in subpixels.
ENTRY = record(primitive=i32, draw=i32, id=i32, part=i32, front=i32, corners=i32, x=(i32, (3,)), y=(i32, (3,)))


class Visible(NamedTuple):
    """places: (H, W), each pixel's row of `table`, or -1. cut: by row, the (N, 2) corners that clipping left."""

    places: Array
    table: Array
    cut: dict[int, Array]

    def outline(self, row: int) -> Array:
        """(N, 2) window coordinates in subpixels."""
        entry = self.table[row]
        return self.cut.get(row, np.column_stack([entry["x"], entry["y"]])[: entry["corners"]])


def find_visible(study: Study) -> Visible:
    geometry = study.geometry()
    job, image = geometry.job, study.backend.draw(geometry, False, False, True).owners
    owners = np.unique(image[image != NOBODY])
    table = np.zeros(len(owners), ENTRY)
    table["primitive"], table["part"], table["front"] = primitive_of(owners), part_of(owners), is_front(owners)  # type: ignore[arg-type]
    table["draw"] = job.group_draws[table["primitive"] // LANES]
    table["id"] = table["primitive"] - job.draws["first_primitive"][table["draw"]]

    numbers, starts = np.unique(table["draw"], return_index=True)
    for number, entries in zip(numbers, np.split(table, starts[1:]), strict=False):
        draw = geometry.plan.draws[number]
        elements = assemble(draw.mesh, draw.state.provoking_vertex)[entries["id"]]
        count = elements.shape[1]
        order = (np.maximum(entries["part"] - 1, 0)[:, None] + np.arange(3)) % count  # A part starts at its corner.
        windows = job.windows[np.take_along_axis(elements, order, 1) + int(job.draws["first_vertex"][number])]
        entries["x"], entries["y"] = windows["x"], windows["y"]
        entries["corners"] = {"fill": 3, "line": 2, "point": 1}[draw.state.polygon_mode] if count == 3 else count

    cut = {}
    for row in np.flatnonzero((geometry.bins.fates[table["primitive"]] == records.CUT) & (table["corners"] > 1)):
        _, window = clipped_corners(geometry, int(table["primitive"][row]), int(table["part"][row]))
        cut[int(row)] = np.rint(window[:, :2] * PIXEL).astype(np.int32)
    return Visible(np.where(image == NOBODY, -1, np.searchsorted(owners, image)).astype(np.int32), table, cut)
