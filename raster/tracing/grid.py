"""A few pixels, magnified, with their sample points against one primitive's edges."""

import math
from typing import NamedTuple

import numpy as np
from PIL import Image, ImageDraw, ImageOps

from raster.pipeline.inspection import PIXEL, part_of
from raster.scene.frame import straight_color
from raster.scene.scene import SAMPLE_POSITIONS
from raster.scene.values import Array
from raster.tracing import palette
from raster.tracing.measurements import Measurements, Visible
from raster.tracing.probe import Probe

_FINE = 2  # The drawing is made this many times too large, and then reduced.
_GOOD_SIDE = 8  # pixels; a triangle of this size shows the idea best


class Grid(NamedTuple):
    """row: the primitive's row among the visible ones, or -1. pixel: one that it owns, in the image.

    left, top: the first pixel shown. covered: (rows, columns, samples), as the rasterizer decided.
    """

    row: int
    pixel: tuple[int, int]
    left: int
    top: int
    covered: Array


def choose_grid(measured: Measurements, visible: Visible) -> Grid:
    """The grid around the triangle that suits it best: all of a small one, and a corner of a large one."""
    (width, height), samples = measured.scene.size, measured.scene.samples
    if not len(visible.table):
        return Grid(-1, (width // 2, height // 2), 0, 0, np.zeros((min(9, height), min(12, width), samples), bool))
    row = _best_row(visible)
    outline = visible.outline(row) / PIXEL * (1, -1) + (0, height)
    owned = np.argwhere(visible.places == row)[:, ::-1]
    rows = int(np.clip(np.ptp(outline, axis=0).max() + 3, 6, 12))
    if np.ptp(outline, axis=0).max() < rows:
        centre = (outline.min(axis=0) + outline.max(axis=0)) / 2
    else:
        corner = min(outline, key=lambda corner: np.abs(owned - corner).sum(axis=1).min())
        centre = owned[np.argsort(np.abs(owned - corner).sum(axis=1))[:24]].mean(axis=0)
    x, y = owned[np.abs(owned + 0.5 - centre).sum(axis=1).argmin()].tolist()
    columns, rows = min(rows * 4 // 3, width), min(rows, height)
    left, top = np.rint(centre - (columns / 2, rows / 2)).clip(0, (width - columns, height - rows)).astype(int).tolist()

    binned, covered = measured.binned(), np.zeros((rows, columns, samples), bool)
    for down, across in np.ndindex(rows, columns):
        for coverage in Probe(measured.resolved, binned, left + across, top + down).covers(
            int(visible.table["primitive"][row])
        ):
            covered[down, across] |= coverage.covered & (part_of(coverage.id) == visible.table["part"][row])
    return Grid(row, (x, y), left, top, covered)


def _best_row(visible: Visible) -> int:
    """A triangle if there is one; of about the right size, and not thin or mostly hidden."""
    table = visible.table
    side = np.maximum(np.ptp(table["x"], axis=1), np.ptp(table["y"], axis=1)) / PIXEL + 1
    pixels = np.bincount(visible.places[visible.places >= 0], minlength=len(table))
    if not (table["corners"] == 3).any():
        return int(np.abs(pixels - _GOOD_SIDE).argmin())
    flaws = np.abs(np.log(side / _GOOD_SIDE)) - 2.5 * np.log(pixels / side**2)
    return int(np.where(table["corners"] == 3, flaws, np.inf).argmin())


def draw_grid(measured: Measurements, visible: Visible, grid: Grid, size: tuple[int, int]) -> Array:
    """(H, W, 4) uint8 of `size`. Each cell has its pixel's colour, darkened so that the marks stand out."""
    rows, columns, samples = grid.covered.shape
    cell = _FINE * max(min(size[0] / columns, size[1] / rows), 4)
    shown = np.s_[grid.top : grid.top + rows, grid.left : grid.left + columns]
    colors = straight_color(measured.frame("color"))[shown] / 255
    colors = palette.BACKDROP + (255 * colors[..., :3] - palette.BACKDROP) * colors[..., 3:] * 0.5
    image = Image.new("RGB", (math.ceil(cell * columns), math.ceil(cell * rows)), palette.BACKDROP)
    pen, thin = ImageDraw.Draw(image, "RGBA"), max(round(cell / 70), 1)

    def at(across: float, down: float) -> tuple[float, float]:
        return across * cell, down * cell

    def outline(row: int) -> list[tuple[float, float]]:
        corners = visible.outline(row) / PIXEL
        return [at(x - grid.left, measured.scene.size[1] - y - grid.top) for x, y in (*corners, *corners[:1])]

    for down, across in np.ndindex(rows, columns):
        box = (*at(across, down), *at(across + 1, down + 1))
        pen.rectangle(box, tuple(colors[down, across].astype(int).tolist()), palette.BACKDROP, thin)
        if share := grid.covered[down, across].mean():
            pen.rectangle(box, (*palette.AMBER, round(70 * share)))
    for row in np.unique(visible.places[shown]).tolist():
        if row >= 0:
            pen.line(outline(row), (*palette.WHITE, 60), thin)
    if grid.row >= 0:
        pen.line(outline(grid.row), palette.AMBER, 3 * thin, joint="curve")
    radius = cell * (0.09 if samples == 1 else 0.06)
    for down, across, sample in np.ndindex(rows, columns, samples):
        x, up = SAMPLE_POSITIONS[samples][sample]
        if grid.covered[down, across, sample]:
            pen.circle(at(across + x, down + 1 - up), radius * 1.25, palette.AMBER, palette.BACKDROP, thin)
        else:
            pen.circle(at(across + x, down + 1 - up), radius * 0.7, palette.SILVER, palette.BACKDROP, thin)
    return np.array(ImageOps.pad(image, size, color=palette.BACKDROP).convert("RGBA"))
