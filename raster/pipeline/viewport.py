"""The perspective divide and the viewport transform (OpenGL 3.3, section 2.13), and snapping to subpixels."""

from raster.pipeline.records import PIXEL, Record
from raster.runtime.jit import kernel
from raster.runtime.lanes import Lanes, maximum, minimum, rint, truncate


@kernel(inline=True)
def to_window(x: Lanes, y: Lanes, z: Lanes, w: Lanes, state: Record, step: int) -> tuple[Lanes, Lanes, Lanes]:
    """Clip coordinates to window x and y in whole subpixels, multiples of `step`, and window depth."""
    inverse_w = 1.0 / w
    window_x = _within(x * inverse_w, state.guard_band) * state.half_width + state.centre_x
    window_y = _within(y * inverse_w, state.guard_band) * state.half_height + state.centre_y
    return _snap(window_x, step), _snap(window_y, step), z * inverse_w * 0.5 + 0.5


@kernel(inline=True)
def _within(ndc: Lanes, guard_band: float) -> Lanes:
    """A vertex outside the guard band is clipped before it is drawn. This only keeps its integers in range."""
    return minimum(maximum(ndc, -guard_band), guard_band)


@kernel(inline=True)
def _snap(window: Lanes, step: int) -> Lanes:
    return truncate(rint(window * (PIXEL / step)) * step)
