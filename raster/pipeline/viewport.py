"""The perspective divide and the viewport transform (OpenGL 3.3, section 2.13), and snapping to subpixels."""

from raster.pipeline.records import PIXEL, DrawState
from raster.runtime.jit import kernel
from raster.runtime.lanes import Lanes, rint, truncate


@kernel(inline=True)
def to_window(x: Lanes, y: Lanes, z: Lanes, w: Lanes, state: DrawState, step: int) -> tuple[Lanes, Lanes, Lanes]:
    """Clip coordinates to window x and y in whole subpixels, multiples of `step`, and window depth."""
    inverse_w = 1.0 / w
    ndc_x, ndc_y = _within(x * inverse_w, state.guard_band), _within(y * inverse_w, state.guard_band)
    window_x, window_y, depth = viewport_transform(state, ndc_x, ndc_y, z * inverse_w)
    return _snap(window_x, step), _snap(window_y, step), depth


@kernel(inline=True)
def viewport_transform(state: DrawState, x: Lanes, y: Lanes, z: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """Normalised device coordinates to window coordinates in pixels. They may be lanes or single numbers."""
    return x * state.half_width + state.centre_x, y * state.half_height + state.centre_y, z * 0.5 + 0.5


@kernel(inline=True)
def to_ndc(state: DrawState, x: Lanes, y: Lanes) -> tuple[Lanes, Lanes]:
    """The inverse of `viewport_transform`, for x and y."""
    return (x - state.centre_x) * state.ndc_per_column, (y - state.centre_y) * state.ndc_per_row


@kernel(inline=True)
def _within(ndc: Lanes, guard_band: float) -> Lanes:
    """A vertex outside the guard band is clipped before it is drawn. This only keeps its integers in range."""
    return min(max(ndc, -guard_band), guard_band)


@kernel(inline=True)
def _snap(window: Lanes, step: int) -> Lanes:
    return truncate(rint(window * (PIXEL / step)) * step)
