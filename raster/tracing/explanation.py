"""What `explain` returns."""

from dataclasses import dataclass

from raster.tracing.records import PixelHistory
from raster.tracing.text_report import text_report


@dataclass(frozen=True, kw_only=True, repr=False)
class Explanation(PixelHistory):
    """How one pixel came to be. `print` it to read every step. Its fields are those of `PixelHistory`."""

    def __str__(self) -> str:
        return text_report(self)

    def __repr__(self) -> str:
        counts = f"{len(self.fragments)} fragments, {len(self.culled)} culled"
        return f"<Explanation: pixel ({self.x}, {self.y}), colour {self.color}, {counts}>"
