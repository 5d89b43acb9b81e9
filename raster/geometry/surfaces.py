"""Surfaces that a function describes: parametric ones, P(u, v), and implicit ones, F(x, y, z) = 0."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from raster import limits
from raster.errors import RasterError, shown
from raster.geometry import patches
from raster.geometry.normals import UNDEFINED, vertex_normals
from raster.geometry.vertices import unit
from raster.scene import values
from raster.scene.mesh import Mesh
from raster.scene.values import Array

_STEP = 1e-6  # of the domain, for a derivative
_BISECTIONS = 20
_PIECE = 65_536  # grid points


def parametric(
    function: Callable[..., Any],
    *,
    u: Sequence[float] = (0.0, 1.0),
    v: Sequence[float] = (0.0, 1.0),
    segments: int | Sequence[int] = 64,
) -> Mesh:
    """The surface `function(u, v) -> (x, y, z)` over the two ranges. Its outside is that of dP/du x dP/dv.

    The function is given NumPy arrays, or single numbers if it cannot take those.
    """
    columns, rows = patches.counts("segments", segments, 2)
    patches.check_cells(columns * rows)
    (u0, u1), (v0, v1) = _range("u", u), _range("v", v)

    def surface(s: Array, t: Array) -> Array:
        return _evaluate(function, (u0 * (1 - s) + u1 * s, v0 * (1 - t) + v1 * t), outputs=3)

    s, t = np.meshgrid(patches.steps(columns), patches.steps(rows))
    positions = surface(s, t)
    if not np.isfinite(positions).all():
        row, column, _ = np.argwhere(~np.isfinite(positions))[0]
        at = f"u = {u0 + (u1 - u0) * column / columns:g}, v = {v0 + (v1 - v0) * row / rows:g}"
        raise RasterError(f"the surface is not finite at {at}")
    _close_seams(positions)

    normals = _normals(surface, s, t)
    # At a pole a derivative vanishes, so the normal is taken from just beside it.
    singular = ~normals.any(axis=2)
    if singular.any():
        nearby = (part[singular] + np.where(part[singular] < 0.5, 100, -100) * _STEP for part in (s, t))
        normals[singular] = unit(_normals(surface, *nearby), UNDEFINED)
    return patches.join_patches(patches.Patch(positions, normals, patches.components(s, t)))


def implicit(
    function: Callable[..., Any],
    *,
    low: float | Sequence[float] = -1.5,
    high: float | Sequence[float] = 1.5,
    segments: int | Sequence[int] = 64,
) -> Mesh:
    """The surface `function(x, y, z) = 0` within the box from `low` to `high`. The function is negative inside.

    Marching cubes finds it in a grid of `segments` cells along each axis. The texture is projected along z.
    """
    cells = np.array(patches.counts("segments", segments, 3))
    limits.check(math.prod((cells + 1).tolist()), limits.TESSELLATION, "grid points in one shape")
    start, end = (
        np.array(values.vector(name, patches.each(name, corner, 3))) for name, corner in (("low", low), ("high", high))
    )
    if (start >= end).any():
        raise RasterError(f"low {start.tolist()} must be less than high {end.tolist()} along each axis")
    cell = (end - start) / cells

    def field(*at: Array) -> Array:
        """The function at places counted in cells."""
        return _evaluate(function, [start[axis] + cell[axis] * at[axis] for axis in range(3)], outputs=1)

    places, triangles = _marching_cubes(_sample(field, tuple(cells + 1)))
    places = _onto_surface(field, places)
    positions = start + cell * places

    with np.errstate(all="ignore"):
        slopes = [field(*(places + step).T) - field(*(places - step).T) for step in np.diag(_STEP * cells)]
    normals = unit(np.column_stack(slopes) / (end - start))
    if not normals.any(axis=1).all():
        normals = unit(normals, vertex_normals(positions, triangles))
    return Mesh(positions, triangles, normals, places[:, :2] / cells[:2])


def _range(name: str, value: object) -> tuple[float, ...]:
    ends = values.vector(name, value, 2)
    if ends[0] == ends[1]:
        raise RasterError(f"the range of {name} is empty: it starts and ends at {ends[0]:g}")
    return ends


def _evaluate(function: Callable[..., Any], arguments: Sequence[Array], outputs: int) -> Array:
    """The user's function on arrays of one shape: an array of that shape, with a last axis if there are 3 outputs."""
    if not callable(function):
        raise RasterError(f"function must be a function, not {shown(function)}")
    shape = arguments[0].shape
    try:
        with np.errstate(all="ignore"):
            try:
                result = function(*(argument.ravel() for argument in arguments))
            except (TypeError, ValueError):  # It was written for single numbers, with `math` or with `if`.
                rows = zip(*(argument.ravel().tolist() for argument in arguments), strict=True)
                result = np.array([function(*row) for row in rows]).T
    except (ArithmeticError, TypeError, ValueError) as error:
        raise RasterError(f"the surface's function failed: {' '.join(str(error).split())}") from error
    count = math.prod(shape)
    if outputs == 3 and isinstance(result, np.ndarray) and result.shape == (count, 3):
        result = result.T
    what = "the function's result"
    parts = [values.numeric(what, part) for part in (values.items(what, result, 3) if outputs == 3 else [result])]
    if any(part.shape not in ((), (count,)) for part in parts):
        raise RasterError(f"{what} must be {'(x, y, z)' if outputs == 3 else 'one number'} for each point")
    grids = [np.broadcast_to(part, count).reshape(shape) for part in parts]
    return np.stack(grids, axis=-1, dtype=np.float64) if outputs == 3 else grids[0].astype(np.float64)


def _normals(surface: Callable[[Array, Array], Array], s: Array, t: Array) -> Array:
    """dP/du x dP/dv at length one, by differences that stay inside the domain; zero where it is lost in rounding."""
    with np.errstate(all="ignore"):
        along_u = surface((s + _STEP).clip(0, 1), t) - surface((s - _STEP).clip(0, 1), t)
        along_v = surface(s, (t + _STEP).clip(0, 1)) - surface(s, (t - _STEP).clip(0, 1))
        normals = np.cross(along_u, along_v)
        scale = np.einsum("...i,...i->...", along_u, along_u) + np.einsum("...i,...i->...", along_v, along_v)
        normals[np.linalg.norm(normals, axis=-1) < 1e-7 * scale] = 0
    return unit(normals)


def _close_seams(positions: Array) -> None:
    """Make borders that differ only by rounding, as sin 0 and sin 2 pi do, the very same points."""
    tolerance = 1e-12 * np.abs(positions).max()
    for grid in (positions, positions.swapaxes(0, 1)):
        for border in (grid[0], grid[-1]):
            if np.abs(border - border[0]).max() <= tolerance:
                border[:] = border[0]
        for opposite in (grid[0], grid[0, ::-1]):
            if np.abs(grid[-1] - opposite).max() <= tolerance:
                grid[-1] = opposite


def _sample(field: Callable[..., Array], shape: tuple[int, ...]) -> Array:
    """The field at each point of a grid, a piece at a time, so that the function's own arrays stay small."""
    count = math.prod(shape)
    pieces = (np.arange(first, min(first + _PIECE, count)) for first in range(0, count, _PIECE))
    return np.concatenate([field(*np.unravel_index(piece, shape)) for piece in pieces]).reshape(shape)


def _marching_cubes(samples: Array) -> tuple[Array, Array]:
    """(N, 3) vertices, counted in cells, and (T, 3) triangles. Where the function is undefined counts as outside."""
    try:
        from skimage.measure import marching_cubes
    except ImportError:
        raise RasterError("implicit surfaces need scikit-image: pip install 'rastertwin[implicit]'") from None
    inside = samples < 0
    if inside.all() or not inside.any():
        sign = "negative everywhere" if inside.all() else "nowhere negative"
        raise RasterError(f"the function is {sign} in the grid: move low and high, or raise segments")
    # The library works in float32, and takes a sample of exactly 0 for several vertices in one place.
    typical = np.abs(samples[inside & np.isfinite(samples)]).mean() if np.isfinite(samples[inside]).any() else 1
    sizes = np.nan_to_num(np.abs(samples) / typical, nan=1.0).clip(1e-6, 1e6)
    places, triangles, _, _ = marching_cubes(np.where(inside, -sizes, sizes).astype(np.float32), 0.0)
    limits.check(len(triangles), limits.TESSELLATION, "triangles in one shape")
    return places.astype(np.float64), triangles


def _onto_surface(field: Callable[..., Array], places: Array) -> Array:
    """Marching cubes only interpolates where a grid edge meets the surface. Bisection finds the exact point."""
    one, other = np.floor(places), np.ceil(places)
    starts_inside = field(*one.T) < 0
    crosses = ((one != other).sum(axis=1) == 1) & (starts_inside != (field(*other.T) < 0))
    share = np.full(len(places), 0.5)
    start, edge = one.T.copy(), (other - one).T.copy()
    for halving in range(2, 2 + _BISECTIONS):
        share += np.where((field(*(start + share * edge)) < 0) == starts_inside, 1, -1) * 0.5**halving
    return np.where(crosses[:, None], (start + share * edge).T, places)
