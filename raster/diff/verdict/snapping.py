"""What a coarse subpixel grid does to a primitive. Its vertices lie on the grid: they are not free within a step."""

from raster.diff.verdict.records import Params, Setup
from raster.diff.verdict.tolerances import TIE
from raster.pipeline.inspection import DrawState, records, viewport_transform
from raster.runtime.jit import kernel
from raster.runtime.lanes import nearest_whole
from raster.runtime.records import f64
from raster.scene.values import Array


@kernel(inline=True)
def is_coarse(params: Params) -> bool:
    return params.step > params.vertex_error


@kernel(inline=True)
def free_corner(setup: Setup, corner: int) -> None:
    setup.either_x[corner], setup.either_y[corner], setup.error[corner] = 0.0, 0.0, setup.xy_error


@kernel(inline=True)
def snap_corner(params: Params, setup: Setup, corner: int) -> None:
    """Put a corner on the grid. One that lies next to a rounding boundary may go either way."""
    setup.x[corner], setup.either_x[corner] = _snapped(params, setup.x[corner], params.rounding_x)
    setup.y[corner], setup.either_y[corner] = _snapped(params, setup.y[corner], params.rounding_y)
    setup.error[corner] = TIE * (setup.either_x[corner] + setup.either_y[corner] > 0 or not setup.is_filled)


@kernel(inline=True)
def _snapped(params: Params, value: float, rounding: float) -> tuple[float, float]:
    """The middle of the lowest and the highest place that it may snap to, and half their distance."""
    low = nearest_whole((value - params.vertex_error / 2) / params.step + rounding) * params.step
    high = nearest_whole((value + params.vertex_error / 2) / params.step + rounding) * params.step
    return (low + high) / 2, (high - low) / 2


@kernel(inline=True)
def is_in_view(state: DrawState, x: float, y: float, z: float) -> bool:
    return abs(x - state.centre_x) <= state.half_width and abs(y - state.centre_y) <= state.half_height and 0 <= z <= 1


@kernel(inline=True)
def set_vertex_errors(
    positions: Array, params: Params, state: DrawState, corners: tuple[int, int, int], setup: Setup
) -> None:
    for number in range(3):
        vertex = positions[corners[number]]
        w = f64(vertex[records.CLIP_W])
        x, y, _ = viewport_transform(state, vertex[records.CLIP_X] / w, vertex[records.CLIP_Y] / w, 0.0)
        either = max(_snapped(params, x, params.rounding_x)[1], _snapped(params, y, params.rounding_y)[1])
        setup.vertex_errors[number] = params.vertex_error + (2 * either if either > 0 else 0.0)


@kernel(inline=True)
def movement_at(
    positions: Array, state: DrawState, corners: tuple[int, int, int], errors: Array, x: float, y: float
) -> tuple[float, float]:
    """How far a triangle's point at (x, y) moves with its vertices: by their `errors`, and by one pixel each.

    The vertices count by their weights on the screen. With one behind the eye, those can be far beyond 0..1.
    """
    ndc_x, ndc_y = (x - state.centre_x) / state.half_width, (y - state.centre_y) / state.half_height
    total = moved = magnified = 0.0
    for number in range(3):
        a, b = positions[corners[(number + 1) % 3]], positions[corners[(number + 2) % 3]]
        ax, ay = a[records.CLIP_X] - ndc_x * a[records.CLIP_W], a[records.CLIP_Y] - ndc_y * a[records.CLIP_W]
        bx, by = b[records.CLIP_X] - ndc_x * b[records.CLIP_W], b[records.CLIP_Y] - ndc_y * b[records.CLIP_W]
        weight = (ax * by - ay * bx) * positions[corners[number], records.CLIP_W]
        total, moved, magnified = total + weight, moved + abs(weight) * errors[number], magnified + abs(weight)
    return moved / max(abs(total), 1e-300), magnified / max(abs(total), 1e-300)
