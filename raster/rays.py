"""Rays against triangles and solids: `raster.rays.sphere(origin, direction).t`."""

from raster.geometry.rays import *  # noqa: F403
from raster.geometry.rays import __all__ as __all__
