"""Dropping whole primitives: those outside the view, and triangles that face the culled way."""

from raster.pipeline import records
from raster.pipeline.coverage import edge, snapped_corner
from raster.pipeline.records import Record
from raster.runtime.jit import kernel


@kernel(inline=True)
def is_outside(all_of: int, any_of: int) -> bool:
    """From the bits that all and that any of the corners' outcodes have: outside one plane together, or not finite."""
    return (all_of & records.VIEW_VOLUME) | (any_of & records.NOT_FINITE) != 0


@kernel(inline=True)
def outside_fate(all_of: int) -> int:
    if all_of & records.BEHIND:
        return records.IS_BEHIND
    if all_of & records.NEAR:
        return records.TOO_NEAR
    return records.TOO_FAR if all_of & records.FAR else records.OUTSIDE


@kernel(inline=True)
def faces_front(area: int, state: Record) -> bool:
    """A triangle whose corners go counter-clockwise on the screen has a positive area."""
    return (area > 0) == state.front_is_ccw


@kernel(inline=True)
def is_culled(area: int, state: Record) -> bool:
    return state.cull & (records.CULL_FRONT if faces_front(area, state) else records.CULL_BACK) != 0


@kernel(inline=True)
def clipped_area(scratch: Record, count: int) -> int:
    """Twice the signed area of what clipping left of a triangle."""
    first, area = snapped_corner(scratch, 0), 0
    for corner in range(2, count):
        area += edge(first, snapped_corner(scratch, corner - 1), snapped_corner(scratch, corner))
    return area
