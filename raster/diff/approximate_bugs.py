"""Likely bugs whose pictures cannot be predicted to the pixel, or that no variant of the scene imitates."""

import dataclasses
import itertools

import numpy as np

from raster.diff.causes import UNEXPLAINED
from raster.diff.metrics import pixel_errors
from raster.diff.reference import Deviation, Reference
from raster.diff.residue import Finding
from raster.diff.verdict.frame import Judgement
from raster.geometry.primitives import assemble
from raster.pipeline.inspection import NO_BANDS, BinnedScene, primitive_of, records
from raster.renderer import Renderer
from raster.scene.frame import Frame, array_of
from raster.scene.profile import STANDARD_SAMPLES, TIE_RULES, Y_DOWN_SAMPLES, Profile
from raster.scene.values import Array

_FEWEST_PIXELS = 8
_NOISE = 3  # levels
_SAMPLED = 48  # wrong pixels, at which the nearest triangle is worked out
_MOST_TRIANGLES = 200_000  # In a finer mesh, no triangle spans enough depth for its interpolation to matter.


def approximate_finding(
    reference: Reference, judgement: Judgement, profile: Profile, observed: Frame
) -> Finding | None:
    if np.count_nonzero(judgement.causes == UNEXPLAINED) < _FEWEST_PIXELS:
        return None
    return (
        _perspective_depth(reference, judgement, profile, observed)
        or _anti_aliased(reference, judgement, profile)
        or _whole_pixels(reference, profile)
    )


def _anti_aliased(reference: Reference, judgement: Judgement, profile: Profile) -> Finding | None:
    """Whatever its samples or its filter, such a picture is far nearer to an eight-sample one than to the reference."""
    if reference.scene.samples > 1:
        return None
    scene, total = dataclasses.replace(reference.scene, samples=4), np.ones(1, np.uint16)
    for positions in (STANDARD_SAMPLES, Y_DOWN_SAMPLES):
        with Renderer(profile=dataclasses.replace(profile, sample_positions=positions)) as renderer:
            total = total + array_of(renderer.render(scene), "color").astype(np.uint16)
    smooth, sharp = (total // 2).astype(np.uint8), array_of(judgement.reference, "color")
    before, after = (pixel_errors(each, reference.observed, reference.channels) for each in (sharp, smooth))
    if after[after > _NOISE].sum() > 0.6 * before[before > _NOISE].sum() or not (before > _NOISE).any():
        return None
    hint = "The picture is anti-aliased, but the scene is not. Turn multisampling off in the renderer (pyrender, VTK "
    return Finding("anti_aliased", hint + "and a browser's canvas have it on), or give the scene samples = 4.")


def _whole_pixels(reference: Reference, profile: Profile) -> Finding | None:
    """Such a rasterizer rounds or truncates, and samples at pixels' centres or at their corners."""
    snapped = dataclasses.replace(profile, subpixel_bits=4, interpolates_snapped=True, guard_band=True)
    ways = [
        (dataclasses.replace(snapped, snap_rounding=rounding), Deviation(whole_pixels=centre))
        for rounding in ("nearest", "left-bottom", "left-top")
        for centre in ((0.5, 0.5), (0, 0), (0, 1))
    ]
    best, deviation = min(ways, key=lambda way: reference.mismatch(*way))
    left = min(reference.mismatch(dataclasses.replace(best, tie_rule=rule), deviation) for rule in TIE_RULES)
    if left >= 0.4 * reference.mismatch(profile):
        return None
    shifts = (Deviation((x, y)) for x, y in itertools.product((-0.5, 0, 0.5), repeat=2))
    if any(reference.mismatch(profile, shift) <= 1.5 * left for shift in shifts):  # Truncation is a shift, on average.
        return None
    return Finding(
        "whole_pixel_vertices", "Vertices are rounded to whole pixels. Keep at least four bits below the pixel."
    )


def _perspective_depth(reference: Reference, judgement: Judgement, profile: Profile, observed: Frame) -> Finding | None:
    """Find the triangle that is nearest under this bug at some wrong pixels. Does the picture show it there?"""
    rows, columns = np.nonzero(judgement.causes == UNEXPLAINED)
    chosen = np.linspace(0, len(rows) - 1, min(_SAMPLED, len(rows))).astype(int)
    rows, columns, binned = rows[chosen], columns[chosen], reference.bin(profile)
    numbers, corners = _triangles(reference, binned)
    if not 0 < len(numbers) <= _MOST_TRIANGLES or not np.ptp(corners[..., records.CLIP_W], axis=1).any():
        return None
    is_reversed = any(node.state.depth_test in ("greater", "gequal") for node in reference.scene.nodes)
    (width, height), states = reference.scene.size, binned.job.states[binned.job.draws["state"]]
    if (states["half_width"] != width / 2).any() or (states["half_height"] != height / 2).any():
        return None
    # Each corner's weight is linear in the pixel's (x, y, 1): see pipeline/interpolation.py.
    xyw = corners[..., [records.CLIP_X, records.CLIP_Y, records.CLIP_W]]
    planes = np.cross(np.roll(xyw, -1, axis=1), np.roll(xyw, -2, axis=1))
    places = np.column_stack([(columns + 0.5) * 2 / width - 1, 1 - (rows + 0.5) * 2 / height, np.ones(len(rows))])
    winners, depths = np.zeros(len(rows), int), np.zeros(len(rows))
    with np.errstate(all="ignore"):
        planes *= np.sign((planes[:, 0] * xyw[:, 0]).sum(axis=1))[:, None, None]
        corner_depths = corners[..., records.CLIP_Z] / corners[..., records.CLIP_W] / 2 + 0.5
        for index, place in enumerate(places):
            weights = (planes.reshape(-1, 3) @ place).reshape(-1, 3)
            covering = np.flatnonzero((weights[:, 0] > 0) & (weights[:, 1] > 0) & (weights[:, 2] > 0))
            if len(covering):
                each = (weights[covering] * corner_depths[covering]).sum(axis=1) / weights[covering].sum(axis=1)
                nearest = each.argmax() if is_reversed else each.argmin()
                winners[index], depths[index] = numbers[covering[nearest]] + 1, each[nearest]
    if observed.depth is None:
        fits = _shows(reference, binned, winners - 1, rows, columns)
    else:
        found, expected = observed.depth[rows, columns], array_of(judgement.reference, "depth")[rows, columns]
        fits = abs(found - depths) < 0.1 * abs(found - expected)
    hint = "Depth is interpolated with perspective-correct weights. z / w is linear on the screen, and needs none."
    return Finding("perspective_depth", hint) if fits.mean() >= 0.85 else None


def _triangles(reference: Reference, binned: BinnedScene) -> tuple[Array, Array]:
    """The filled triangles that are drawn: their numbers in the frame, and their (N, 3, 4) clip positions."""
    numbers, vertices = [np.zeros(0, int)], [np.zeros((0, 3), int)]
    for draw, record in zip(reference.draws, binned.job.draws, strict=True):
        if record["corners"] == 3 and draw.state.polygon_mode == "fill":
            elements = assemble(draw.mesh, draw.state.provoking_vertex)
            numbers.append(np.arange(len(elements)) + int(record["first_primitive"]))
            vertices.append(elements + int(record["first_vertex"]))
    is_drawn = binned.bins.outcomes[np.concatenate(numbers)] <= records.CLIPPED
    corners = binned.job.positions[:, : records.CLIP_W + 1][np.concatenate(vertices)[is_drawn]]
    return np.concatenate(numbers)[is_drawn], corners.astype(np.float64)


def _shows(reference: Reference, binned: BinnedScene, primitives: Array, rows: Array, columns: Array) -> Array:
    """Whether each pixel has the colour of its primitive, drawn alone."""
    seen = np.array([primitive_of(id) for id in binned.rasterize(visibility=True).visibility[rows, columns].tolist()])
    fits, bands = np.zeros(len(rows), bool), binned.bins.primitives.copy()
    if (seen != primitives).mean() < 0.85:
        return fits
    for primitive in np.unique(primitives[primitives >= 0]):
        binned.bins.primitives[:] = NO_BANDS
        binned.bins.primitives[primitive] = bands[primitive]
        here = rows[primitives == primitive], columns[primitives == primitive]
        alone = binned.rasterize(color=True).rgba[here]
        fits[primitives == primitive] = pixel_errors(alone, reference.observed[here], reference.channels) <= 2 * _NOISE
    return fits
