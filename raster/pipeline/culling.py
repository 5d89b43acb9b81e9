"""Dropping whole primitives: those outside the view, and triangles that face the culled way."""

from raster.pipeline import records
from raster.pipeline.coverage import edge, snapped_corner
from raster.pipeline.records import DrawState, Scratch
from raster.runtime.jit import kernel


@kernel(inline=True)
def rejection(all_of: int) -> int:
    """Why a primitive is trivially rejected, from the AND of its outcodes."""
    if all_of & records.BEHIND:
        return records.BEHIND_EYE
    if all_of & records.NEAR:
        return records.TOO_NEAR
    return records.TOO_FAR if all_of & records.FAR else records.OUTSIDE


@kernel(inline=True)
def faces_front(area: float, state: DrawState) -> bool:
    """A triangle whose corners go counter-clockwise on the screen has a positive area."""
    return (area > 0) == state.front_is_ccw


@kernel(inline=True)
def culls(state: DrawState, front: bool) -> bool:
    return state.cull & (records.CULL_FRONT if front else records.CULL_BACK) != 0


@kernel(inline=True)
def clipped_area(scratch: Scratch, count: int) -> int:
    """Twice the signed area of the clipped polygon."""
    first, area = snapped_corner(scratch, 0), 0
    for corner in range(2, count):
        area += edge(first, snapped_corner(scratch, corner - 1), snapped_corner(scratch, corner))
    return area
