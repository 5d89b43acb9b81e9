"""The result of a comparison."""

import math
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from raster.scene.values import Array

JSON_VERSION = 1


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
    flip: the mean FLIP error in 0..1, if it was asked for.
    likely_bug, hint: a name such as "upside_down" and a sentence, if one known mistake accounts for the difference.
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
    flip: float | None = None
    likely_bug: str | None = None
    hint: str | None = None

    def __bool__(self) -> bool:
        return self.ok

    def __repr__(self) -> str:
        parts = [f"{count:,} {cause}" for cause, count in self.counts.items() if count] or ["no pixel differs"]
        parts += [f"pass {number} differs" for number, each in enumerate(self.passes, 1) if not each.ok]
        parts += [f"likely {self.likely_bug}"] if self.likely_bug else []
        return f"<Comparison: {'alike' if self.ok else 'different'}, {', '.join(parts)}>"

    def __str__(self) -> str:
        from raster.diff.summary import summary

        return "\n".join(summary(self))

    def to_dict(self) -> dict[str, Any]:
        """All but the pictures, as strict JSON can hold it: an infinite `psnr` is None."""
        return {
            "ok": self.ok,
            "mode": self.mode,
            "size": list(self.causes.shape[::-1]),
            "checked": list(self.checked),
            "counts": dict(self.counts),
            "max_error": self.max_error,
            "rmse": self.rmse,
            "psnr": self.psnr if math.isfinite(self.psnr) else None,
            "flip": self.flip,
            "unsharp": self.unsharp,
            "likely_bug": self.likely_bug,
            "hint": self.hint,
            "worst": [dict(pixel) for pixel in self.worst],
            "passes": [each.to_dict() for each in self.passes],
        }

    def save_report(self, folder: str | os.PathLike[str], *, name: str = "comparison") -> Path:
        """Write the pictures and a self-contained page into a folder, which is made if need be. Returns the page."""
        from raster.diff.report import write_report

        return write_report([(name, self)], folder)

    def _repr_html_(self) -> str:
        """What a notebook shows."""
        from raster.diff.report import notebook_html

        return notebook_html(self)
