"""Rays against triangles and solids: `raster.rays.sphere(origin, direction).t`."""

from raster.geometry.rays import (
    Hit,
    MeshHit,
    barycentric,
    cone,
    cylinder,
    mesh,
    sphere,
    tapered_cylinder,
    through_pixels,
    triangle,
)

__all__ = [
    "Hit", "MeshHit", "barycentric", "cone", "cylinder", "mesh", "sphere", "tapered_cylinder", "through_pixels",
    "triangle",
]  # fmt: skip
