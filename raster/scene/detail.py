"""Levels of detail: what a node draws when it is small on the screen."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from itertools import pairwise

from raster.errors import RasterError
from raster.scene import values
from raster.scene.material import Material
from raster.scene.mesh import Mesh
from raster.scene.values import Immutable

BILLBOARDS = ("none", "spherical", "cylindrical")


@dataclass(frozen=True, eq=False)
class Level(Immutable):
    """A replacement for a node's mesh, drawn when the node is less than `below` pixels across.

    material, billboard: where they differ from the node's own.
    """

    mesh: Mesh
    below: float
    _: KW_ONLY
    material: Material | None = None
    billboard: str | None = None

    def __post_init__(self) -> None:
        values.instance("a level's mesh", self.mesh, Mesh)
        values.instance("a level's material", self.material, Material, type(None))
        if self.billboard is not None:
            values.choice("billboard", self.billboard, BILLBOARDS)
        self._store(below=values.number("below", self.below, 0))


@dataclass(frozen=True, eq=False)
class Detail(Immutable):
    """Levels of detail for a node's mesh, the finest first.

    A node's size is the diameter of its mesh's bounding sphere in pixels, as it would be in the picture's centre.

    blend: each change of level is spread over the sizes from `below` to `below * (1 + blend)`. 0 switches at once.
    vanish_below: the size in pixels under which nothing is drawn.
    """

    levels: Sequence[Level] = ()
    _: KW_ONLY
    blend: float = 0.0
    vanish_below: float = 0.0

    def __post_init__(self) -> None:
        levels = values.items("levels", self.levels, of="Levels")
        for level in levels:
            values.instance("each level", level, Level)
        self._store(
            levels=levels,
            blend=values.number("blend", self.blend, 0, 1),
            vanish_below=values.number("vanish_below", self.vanish_below, 0),
        )
        for finer, coarser in pairwise(levels):
            if coarser.below >= finer.below:
                raise RasterError(
                    f"levels go from the finest to the coarsest, but below={coarser.below:g} follows {finer.below:g}"
                )
        if levels and self.vanish_below >= levels[-1].below:
            raise RasterError(
                f"vanish_below ({self.vanish_below:g}) must be less than the last level's below ({levels[-1].below:g})"
            )
