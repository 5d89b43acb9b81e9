"""Dropping whole primitives: those outside the view, and triangles that face the culled way."""

from raster.pipeline import records
from raster.pipeline.coverage import edge, snapped_corner
from raster.pipeline.records import DrawState, Scratch
from raster.runtime.jit import kernel
from raster.runtime.lanes import Lanes, Mask, select


@kernel(inline=True)
def rejection(all_of: Lanes) -> Lanes:
    """Why a primitive is trivially rejected, from the AND of its outcodes."""
    outcome = select(all_of & records.FAR != 0, records.TOO_FAR, records.OUTSIDE)
    outcome = select(all_of & records.NEAR != 0, records.TOO_NEAR, outcome)
    return select(all_of & records.BEHIND != 0, records.BEHIND_EYE, outcome)


@kernel(inline=True)
def faces_front(area: float, state: DrawState) -> bool:
    """A triangle whose corners go counter-clockwise on the screen has a positive area."""
    return (area > 0) == state.front_is_ccw


@kernel(inline=True)
def culls(state: DrawState, front: Mask) -> Mask:
    """For one triangle, or for lanes of them."""
    return front & (state.cull & records.CULL_FRONT != 0) | ~front & (state.cull & records.CULL_BACK != 0)


@kernel(inline=True)
def clipped_area(scratch: Scratch, count: int) -> int:
    """Twice the signed area of the clipped polygon."""
    first, area = snapped_corner(scratch, 0), 0
    for corner in range(2, count):
        area += edge(first, snapped_corner(scratch, corner - 1), snapped_corner(scratch, corner))
    return area
