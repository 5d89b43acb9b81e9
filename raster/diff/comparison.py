"""The public `Comparison`, and how it is built from two frames."""

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from raster.diff import metrics
from raster.diff.causes import CAUSES, THRESHOLD_CAUSES
from raster.diff.profile_files import profile_values
from raster.diff.report import write_report
from raster.diff.report.page import notebook_html
from raster.diff.result import DEFAULT_THRESHOLD, Result
from raster.diff.summary import summary
from raster.errors import RasterError
from raster.scene import values
from raster.scene.frame import Frame, array_of
from raster.scene.scene import Node
from raster.scene.values import Array

JSON_VERSION = 1
MODES = ("explain", "exact", "threshold")
WORST_PIXELS = 12


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Comparison(Result):
    """How an observed picture differs from the reference, and whether that is acceptable.

    ok: the verdict. It holds only if it also holds for every pass.
    counts: the differing pixels by cause. Modes other than "explain" know only "tolerated" and "unexplained".
    checked: the outputs that were judged, of color, depth and ids.
    max_error, rmse, psnr: of the colour, in levels of 255 and in decibels; `psnr` is infinite for equal pictures.
    unsharp: the share of the picture where a wide range of colours would have passed; None unless explaining.
    reference, observed: (H, W, 4) uint8.
    causes: (H, W) uint8: 0 where nothing differs, else 1 + the index of the pixel's cause among `counts`.
    worst: the pixels that differ most, the unexplained ones first.
    passes: the comparisons of the passes and shadow maps that the scene draws first.
    flip: the mean FLIP error in 0..1, if it was asked for.
    likely_bug, hint: a name such as "upside_down" and a sentence, if one known bug accounts for the difference.
        A picture that passes can have one too: a systematic deviation that OpenGL's text allows.
    profile: the rasterizer that it was judged as, given or found; None unless explaining.
    driver: what drew the observed picture; None for a finished picture that does not say.
    notes: sentences from the backend, such as what it drew without the driver's own rasterizer.
    """

    def __repr__(self) -> str:
        parts = [f"{count:,} {cause}" for cause, count in self.counts.items() if count] or ["no pixel differs"]
        parts += [f"pass {number} differs" for number, each in enumerate(self.passes, 1) if not each.ok]
        parts += [f"likely {self.likely_bug}"] if self.likely_bug else []
        return f"<Comparison: {'alike' if self.ok else 'different'}, {', '.join(parts)}>"

    def __str__(self) -> str:
        return "\n".join(summary(self))

    def to_dict(self) -> dict[str, Any]:
        """Everything except the pictures, as strict JSON values: an infinite `psnr` is None."""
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
            "profile": self.profile and profile_values(self.profile),
            "driver": self.driver,
            "notes": list(self.notes),
            "worst": [dict(pixel) for pixel in self.worst],
            "passes": [each.to_dict() for each in self.passes],
        }

    def save_report(self, folder: str | os.PathLike[str], *, name: str = "comparison") -> Path:
        """Write the pictures and a self-contained page into a folder, which is created if needed. Returns the page."""
        return write_report([(name, self)], folder)

    def _repr_html_(self) -> str:
        """What a notebook shows."""
        return notebook_html(self)


class Criterion(NamedTuple):
    """The condition for two pictures to count as alike."""

    mode: str
    threshold: int = 0  # levels
    outliers: float = 0.0  # the share of pixels that may be off by more
    strict: bool = False  # A likely bug fails, even if every pixel is explained.


def criterion_of(
    mode: str | None, threshold: int | None, outliers: float | None, default: str, strict: bool = False
) -> Criterion:
    has_limits = threshold is not None or outliers is not None
    mode = values.choice("mode", ("threshold" if has_limits else default) if mode is None else mode, MODES)
    if values.flag("strict", strict) and mode != "explain":
        raise RasterError(f"strict needs a scene and the mode 'explain', not the mode {mode!r}")
    if mode != "threshold":
        if has_limits:
            raise RasterError(f"the mode {mode!r} takes no threshold and no outliers; the mode 'threshold' does")
        return Criterion(mode, strict=strict)
    return Criterion(
        mode,
        values.integer("threshold", DEFAULT_THRESHOLD if threshold is None else threshold, 0, 255),
        values.number("outliers", 0 if outliers is None else outliers, 0, 1),
    )


def build_comparison(
    criterion: Criterion,
    reference: Frame,
    observed: Frame,
    *,
    causes: Array | None = None,
    unsharp: float | None = None,
    nodes: Sequence[Node] = (),
) -> Comparison:
    """`causes` is the verdict's map; without it the threshold decides. Object ids are indices into `nodes`."""
    expected, color = array_of(reference, "color"), array_of(observed, "color")
    errors = metrics.pixel_errors(expected, color)
    if causes is None:
        names, causes = list(THRESHOLD_CAUSES), (errors > 0).astype(np.uint8) + (errors > criterion.threshold)
        observed = Frame(color)
    else:
        names = list(CAUSES)
    counts = {name: int(np.count_nonzero(causes == number)) for number, name in enumerate(names, 1)}
    given = {"color": True, "depth": observed.depth is not None, "ids": has_ids(observed)}
    rmse = metrics.rmse(expected, color)
    return Comparison(
        ok=counts["unexplained"] / causes.size <= criterion.outliers,
        mode=criterion.mode,
        counts=counts,
        checked=tuple(output for output, is_given in given.items() if is_given),
        max_error=int(errors.max()),
        rmse=rmse,
        psnr=20 * math.log10(255 / rmse) if rmse else math.inf,
        unsharp=unsharp,
        reference=expected,
        observed=color,
        causes=causes,
        worst=tuple(
            {
                "x": x,
                "y": y,
                "cause": names[causes[y, x] - 1],
                "error": int(errors[y, x]),
                "reference": _pixel(reference, x, y, nodes),
                "observed": _pixel(observed, x, y, nodes),
            }
            for y, x in _worst_places(errors, causes, unexplained=len(names))
        ),
    )


def has_ids(frame: Frame) -> bool:
    return frame.object_ids is not None and frame.primitive_ids is not None


def _worst_places(errors: Array, causes: Array, unexplained: int) -> list[tuple[int, int]]:
    """Rows and columns: the unexplained before the others, then by error, then in reading order."""
    rank = (errors + (causes == unexplained) * np.uint16(256) + (causes > 0)).ravel()
    places: list[int] = []
    while len(places) < WORST_PIXELS and (highest := rank.max()):
        found = np.flatnonzero(rank == highest)[: WORST_PIXELS - len(places)]
        rank[found] = 0
        places += found.tolist()
    return [divmod(place, errors.shape[1]) for place in places]


def _pixel(frame: Frame, x: int, y: int, nodes: Sequence[Node]) -> dict[str, Any]:
    """One pixel's colour, and its depth and ids if the frame has them."""
    pixel: dict[str, Any] = {"color": array_of(frame, "color")[y, x].tolist()}
    if frame.depth is not None:
        pixel["depth"] = float(frame.depth[y, x]) if np.isfinite(frame.depth[y, x]) else None
    if has_ids(frame):
        node, primitive = (int(array_of(frame, name)[y, x]) for name in ("object_ids", "primitive_ids"))
        pixel |= {"object": node, "primitive": primitive, "name": nodes[node].name if 0 <= node < len(nodes) else ""}
    return pixel
