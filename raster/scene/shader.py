"""A shader: the source of a vertex and a fragment function. It is read, never run."""

from dataclasses import dataclass

from raster.scene.values import Immutable


@dataclass(frozen=True, eq=False)
class Shader(Immutable):
    """A vertex and a fragment function."""
