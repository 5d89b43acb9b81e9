"""Whether a primitive covers a sample: in every trial, in none, or in some."""

from raster.diff.verdict.records import ABSENT, FREE, PRESENT, Setup
from raster.diff.verdict.tolerances import LINE_END, LINE_SHIFT, hashed, jitter
from raster.pipeline.inspection import PIXEL, Settings
from raster.runtime.jit import kernel
from raster.runtime.lanes import Lanes, Mask, broadcast, nearest_whole, select
from raster.runtime.records import i64

OUTSIDE, INSIDE, UNCERTAIN = range(3)
_NUDGE = 1e-8  # pixels: enough to break a tie, and far less than a subpixel


@kernel(inline=True)
def classify(setup: Setup, x: float, y: float) -> int:
    """Where the sample at (x, y) lies, for a polygon whose corners may move, or an unshifted aliased line."""
    if setup.is_aliased_line:
        return _classify_line(setup, x, y, 0.0)
    may_be_left = may_be_right = is_left = is_right = True
    for here in range(setup.corners):
        there = here + 1 if here + 1 < setup.corners else 0
        ax, ay, bx, by = setup.x[here] - x, setup.y[here] - y, setup.x[there] - x, setup.y[there] - y
        side = ax * by - ay * bx
        tolerance = setup.xy_error * (abs(ax) + abs(ay) + abs(bx) + abs(by) + 2 * setup.xy_error)
        may_be_left, may_be_right = may_be_left and side >= -tolerance, may_be_right and side <= tolerance
        is_left, is_right = is_left and side > tolerance, is_right and side < -tolerance
    if is_left or is_right:
        return UNCERTAIN if setup.is_optional else INSIDE
    return UNCERTAIN if may_be_left or may_be_right else OUTSIDE


@kernel(inline=True)
def may_shift_here(setup: Setup, x: float, y: float) -> bool:
    """Would shifting this line sideways by a pixel add or remove the pixel at (x, y)?"""
    return setup.is_aliased_line and _classify_line(setup, x, y, LINE_SHIFT) == UNCERTAIN


@kernel(inline=True)
def is_steep(setup: Setup) -> bool:
    return abs(setup.y[1] - setup.y[0]) > abs(setup.x[1] - setup.x[0])


@kernel(inline=True)
def line_distances(setup: Setup, x: float, y: float) -> tuple[float, float]:
    """A pixel's distance inwards from the line's nearer end along the major axis, and from the line along the minor."""
    along, across = (setup.y, setup.x) if is_steep(setup) else (setup.x, setup.y)
    u, v = (y, x) if is_steep(setup) else (x, y)
    slope = (across[1] - across[0]) / (along[1] - along[0]) if along[1] != along[0] else 0.0
    return min(u - min(along[0], along[1]), max(along[0], along[1]) - u), v - across[0] - slope * (u - along[0])


@kernel(inline=True)
def is_within_width(setup: Setup, off: float) -> bool:
    """Does the line cover a pixel at this minor-axis distance? Ties go down or left, but up if x-major and rising."""
    rises = (setup.x[1] - setup.x[0]) * (setup.y[1] - setup.y[0]) > 0 and not is_steep(setup)
    return -setup.half_width < (off if rises else -off) <= setup.half_width


@kernel(inline=True)
def end_zone(setup: Setup) -> float:
    """The distance from an end within which coverage is uncertain. It is larger where either axis may be major."""
    slant = abs(abs(setup.x[1] - setup.x[0]) - abs(setup.y[1] - setup.y[0]))
    return LINE_END + (setup.half_width - 0.5) * (slant <= 2 * setup.xy_error)


@kernel(inline=True)
def _classify_line(setup: Setup, x: float, y: float, shift: float) -> int:
    """Between its ends, an unshifted line's coverage is certain: it has exactly its width in each column."""
    inwards, off = line_distances(setup, x, y)
    if inwards > end_zone(setup) and shift == 0:
        return (UNCERTAIN if setup.is_optional else INSIDE) if is_within_width(setup, off) else OUTSIDE
    side = min(2 * setup.xy_error * (1 + max(-inwards, 0.0) / setup.height), 1.0)
    side += shift * (1 if inwards > end_zone(setup) else 2)
    if inwards < -end_zone(setup) or abs(off) > setup.half_width + side:
        return OUTSIDE
    is_sure = inwards > end_zone(setup) and abs(off) < setup.half_width - side and not setup.is_optional
    return INSIDE if is_sure else UNCERTAIN


@kernel(inline=True)
def winding(setup: Setup, settings: Settings, x: float, y: float, trials: Lanes, moves: bool) -> Lanes:
    """In each trial: 1 if the polygon goes round the sample counter-clockwise, -1 if clockwise, else 0.

    An edge's sign depends on its two corners alone, so neighbours agree about it in every trial.
    `includes_edge` cannot decide ties here: it needs a known interior side, and a perturbed polygon may be concave or
    flipped. Instead the sample takes the tiny step that defines the same fill rule.
    """
    windings, last = broadcast(0), setup.corners - 1
    ax, ay = _corner(setup, settings, last, x, y, trials, moves)
    for corner in range(setup.corners):
        bx, by = _corner(setup, settings, corner, x, y, trials, moves)
        side = ax * by - ay * bx
        if not moves or setup.error[last] + setup.error[corner] == 0:
            side = broadcast(_exact_side(setup, settings, last, corner, x, y))
        windings += select((ay <= 0.0) & (by > 0.0) & (side > 0.0), 1, 0)
        windings -= select((by <= 0.0) & (ay > 0.0) & (side < 0.0), 1, 0)
        ax, ay, last = bx, by, corner
    return windings


@kernel(inline=True)
def _exact_side(setup: Setup, settings: Settings, start: int, end: int, x: float, y: float) -> float:
    """The edge function between two corners on the grid, which double precision holds exactly."""
    (ax, ay), (bx, by) = _on_grid(setup, settings, start), _on_grid(setup, settings, end)
    side = (ax - x) * (by - y) - (ay - y) * (bx - x)
    return side if side != 0 else settings.fill_x * (ay - by)


@kernel(inline=True)
def _on_grid(setup: Setup, settings: Settings, corner: int) -> tuple[float, float]:
    step = settings.snap_step / PIXEL
    return nearest_whole(setup.x[corner] / step) * step, nearest_whole(setup.y[corner] / step) * step


@kernel(inline=True)
def _corner(
    setup: Setup, settings: Settings, corner: int, x: float, y: float, trials: Lanes, moves: bool
) -> tuple[Lanes, Lanes]:
    """A corner as seen from the sample: moved at random, or else snapped as the reference snaps it."""
    key, error = setup.keys[corner], setup.error[corner]
    if not moves or error == 0:
        snapped_x, snapped_y = _on_grid(setup, settings, corner)
        return broadcast(snapped_x - x), broadcast(snapped_y - y - _NUDGE * settings.fill_y)
    moved_x, moved_y = jitter(key, trials) * error, jitter(~key, trials) * error
    if setup.either_x[corner] + setup.either_y[corner] > 0:
        ways = hashed(key + 1, trials)
        moved_x += select(ways & 1 == 0, -1.0, 1.0) * setup.either_x[corner]
        moved_y += select(ways & 2 == 0, -1.0, 1.0) * setup.either_y[corner]
    return moved_x + (setup.x[corner] - x), moved_y + (setup.y[corner] - y)


@kernel(inline=True)
def line_covers(setup: Setup, x: float, y: float, trials: Lanes, moves: bool, shifts: bool) -> Mask:
    """The trials in which an aliased line covers the pixel at (x, y)."""
    place = _classify_line(setup, x, y, 0.0)
    is_shifted = shifts and setup.shift == FREE and may_shift_here(setup, x, y)
    if setup.shift in (PRESENT, ABSENT):
        return broadcast(setup.shift) == PRESENT
    if is_shifted or (moves and place == UNCERTAIN):
        return random_trials(setup, trials)
    inwards, off = line_distances(setup, x, y)
    is_on_line = inwards >= 0 and is_within_width(setup, off) and not setup.is_optional
    return broadcast(i64(is_on_line)) == 1


@kernel(inline=True)
def random_trials(setup: Setup, trials: Lanes) -> Mask:
    """A random subset of the trials. Its density varies by trial, so any one of many lines can be drawn alone."""
    return hashed(setup.depth_key + setup.id, trials) < hashed(0, trials)
