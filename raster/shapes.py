"""Meshes of common shapes: `raster.shapes.sphere(radius=2)`."""

from raster.geometry.shapes import *  # noqa: F403
from raster.geometry.shapes import __all__ as __all__
