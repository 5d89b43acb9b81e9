"""The behaviour that OpenGL leaves implementation-defined."""

from dataclasses import dataclass

from raster.scene import values
from raster.scene.values import Immutable

TIE_RULES = ("left-bottom", "right-bottom", "left-top", "right-top")


@dataclass(frozen=True, kw_only=True)
class Profile(Immutable):
    """The choices of one rasterizer. The CPU backend can mimic them, and a comparison allows for them.

    tie_rule: the fill rule: the edges, with y up, that cover a sample lying exactly on them.
    subpixel_bits: window positions snap to 1 / 2**subpixel_bits of a pixel.
    depth_bits: the precision of its depth buffer. Only a comparison reads this.
    mip_error: by how many levels its choice of mip level may be off. Only a comparison reads this.
    """

    tie_rule: str = "left-bottom"
    subpixel_bits: int = 8
    depth_bits: int = 24
    mip_error: float = 0.55

    def __post_init__(self) -> None:
        values.choice("tie_rule", self.tie_rule, TIE_RULES)
        self._store(
            subpixel_bits=values.integer("subpixel_bits", self.subpixel_bits, 1, 8),
            depth_bits=values.integer("depth_bits", self.depth_bits, 8, 24),
            mip_error=values.number("mip_error", self.mip_error, 0, 1),
        )
