"""From two frames and a map of causes to a `Comparison`."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from raster.diff import metrics
from raster.diff.causes import CAUSES
from raster.diff.comparison import Comparison
from raster.errors import RasterError
from raster.scene import values
from raster.scene.frame import Frame, array_of
from raster.scene.scene import Node
from raster.scene.values import Array

MODES = ("explain", "exact", "threshold")
DEFAULT_THRESHOLD = 3
WORST_PIXELS = 12
# The causes that the modes without a verdict know.
PLAIN_CAUSES = {"tolerated": "The colour is within the threshold.", "unexplained": "The colour is off by too much."}


class Rule(NamedTuple):
    """When pictures count as alike."""

    mode: str
    threshold: int = 0  # levels
    outliers: float = 0.0  # the share of pixels that may be off by more


def rule_of(mode: str | None, threshold: int | None, outliers: float | None, default: str) -> Rule:
    has_limits = threshold is not None or outliers is not None
    mode = values.choice("mode", ("threshold" if has_limits else default) if mode is None else mode, MODES)
    if mode != "threshold":
        if has_limits:
            raise RasterError(f"the mode {mode!r} takes no threshold and no outliers; the mode 'threshold' does")
        return Rule(mode)
    return Rule(
        mode,
        values.integer("threshold", DEFAULT_THRESHOLD if threshold is None else threshold, 0, 255),
        values.number("outliers", 0 if outliers is None else outliers, 0, 1),
    )


def assess(
    rule: Rule,
    reference: Frame,
    observed: Frame,
    *,
    causes: Array | None = None,
    unsharp: float | None = None,
    nodes: Sequence[Node] = (),
) -> Comparison:
    """`causes` is the verdict's map; without it the rule's threshold decides. Object ids are indices into `nodes`."""
    expected, color = array_of(reference, "color"), array_of(observed, "color")
    errors = metrics.pixel_errors(expected, color)
    if causes is None:
        names, causes = list(PLAIN_CAUSES), (errors > 0).astype(np.uint8) + (errors > rule.threshold)
        observed = Frame(color)
    else:
        names = list(CAUSES)
    counts = {name: int(np.count_nonzero(causes == number)) for number, name in enumerate(names, 1)}
    given = {"color": True, "depth": observed.depth is not None, "ids": has_ids(observed)}
    rmse = metrics.rmse(expected, color)
    return Comparison(
        ok=counts["unexplained"] / causes.size <= rule.outliers,
        mode=rule.mode,
        counts=counts,
        checked=tuple(output for output, is_given in given.items() if is_given),
        max_error=int(errors.max()),
        rmse=rmse,
        psnr=metrics.psnr(rmse),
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
    """What the frame knows of one pixel."""
    pixel: dict[str, Any] = {"color": array_of(frame, "color")[y, x].tolist()}
    if frame.depth is not None:
        pixel["depth"] = float(frame.depth[y, x]) if np.isfinite(frame.depth[y, x]) else None
    if has_ids(frame):
        node, primitive = (int(array_of(frame, name)[y, x]) for name in ("object_ids", "primitive_ids"))
        pixel |= {"object": node, "primitive": primitive, "name": nodes[node].name if 0 <= node < len(nodes) else ""}
    return pixel
