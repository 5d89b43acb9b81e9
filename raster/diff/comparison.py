"""The result of a comparison."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from raster.scene.values import Array


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Comparison:
    """How an observed picture differs from the reference, and whether that is acceptable.

    ok: the verdict. It holds only if it also holds for every pass.
    counts: the differing pixels by cause. Modes other than "explain" know only "tolerated" and "unexplained".
    checked: the outputs that were judged, of color, depth and ids.
    max_error, rmse, psnr: of the colour, in levels of 255 and in decibels; `psnr` is infinite for equal pictures.
    unsharp: the share of the picture where a wide range of colours would have passed; None unless explaining.
    reference, observed: (H, W, 4) uint8.
    causes: (H, W) uint8: 0 where nothing differs, else 1 + the place of the pixel's cause among `counts`.
    worst: the pixels that differ most, the unexplained ones first.
    passes: the comparisons of the passes and shadow maps that the scene draws first.
    """

    ok: bool
    mode: str
    counts: Mapping[str, int]
    checked: tuple[str, ...]
    max_error: int
    rmse: float
    psnr: float
    unsharp: float | None
    reference: Array
    observed: Array
    causes: Array
    worst: tuple[Mapping[str, Any], ...]
    passes: tuple["Comparison", ...] = ()

    def __bool__(self) -> bool:
        return self.ok

    def __repr__(self) -> str:
        counts = ", ".join(f"{count:,} {cause}" for cause, count in self.counts.items() if count)
        return f"<Comparison: {'alike' if self.ok else 'different'}, {counts or 'no pixel differs'}>"
