"""Levels of detail: what a node draws when it is small on the screen."""

from dataclasses import dataclass

from raster.scene.values import Immutable


@dataclass(frozen=True, eq=False)
class Detail(Immutable):
    """Coarser stand-ins for a node's mesh."""
