"""A camera: two matrices."""

from dataclasses import dataclass, field

from raster.scene import values
from raster.scene.values import IDENTITY, Array, Immutable


@dataclass(frozen=True, eq=False)
class Camera(Immutable):
    """`view` takes world space to view space, and `projection` takes that to clip space. Both are 4x4.

    With the defaults, positions are clip coordinates as they stand.
    """

    view: Array = field(default_factory=lambda: IDENTITY)
    projection: Array = field(default_factory=lambda: IDENTITY)

    def __post_init__(self) -> None:
        self._store(view=values.matrix("view", self.view), projection=values.matrix("projection", self.projection))
