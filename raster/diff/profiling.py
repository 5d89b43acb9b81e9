"""Finding the profile that drew a picture.

The reference is drawn under one choice after another, and a choice is kept if the picture matches better with it.
That only ranks the profiles. The verdict then has to explain every pixel under a single one of them.
"""

import dataclasses
import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np

from raster.diff.reference import WRONG_PIXEL, Deviation, Reference
from raster.diff.texturing import has_generated_levels
from raster.geometry.bounds import bounding_sphere
from raster.scene import profile as choices
from raster.scene.profile import DEFAULTS, ROUNDINGS, TIE_RULES, Profile, completed
from raster.scene.scene import Scene
from raster.scene.texture import filters_of

Change = dict[str, Any]  # some of a profile's fields

_FEWEST_BITS = 4  # the least that OpenGL allows
_FINE_GRID = {"subpixel_bits": 8, "snap_rounding": "nearest", "interpolates_snapped": False, "guard_band": True}
_SWIFTSHADER_GRID = _FINE_GRID | {"subpixel_bits": 4, "interpolates_snapped": True, "guard_band": False}
# A choice is kept if it leaves at most this share of the mismatch. Coarse filter weights widen a tolerance, so they
# need clear evidence.
_BETTER, _CLEARLY_BETTER = 0.97, 0.7
_FEWEST_SHIFTED = 10  # wrong pixels. Fewer may happen to fit one of the shifts that are tried.
_SETTLED = 0.002  # of the first mismatch: the search ends here
_TRIED_PIXELS = 6_000_000  # The verdict is tried on about so many in all, under at least 3 profiles and at most 16.


def likely_profiles(reference: Reference, given: Profile | None) -> Iterator[Profile]:
    """Other profiles than the given one that match the picture better, the best first.

    Stated choices are kept, except that the fill rule may be any, and the grid finer.
    """
    start = best = completed(given or Profile())
    groups, mismatch = _groups(reference, given), reference.mismatch
    for group in itertools.chain(groups, groups):
        if mismatch(best) <= _SETTLED * mismatch(start):
            break
        rival = min(_changed(best, group), key=mismatch, default=best)
        gain = _CLEARLY_BETTER if (rival.filter_bits or 0) < (best.filter_bits or 0) else _BETTER
        best = rival if mismatch(rival) < gain * mismatch(best) else best

    def candidates() -> Iterator[Profile]:
        if (plainer := _without_slight_choices(reference, best, start)) != best:
            yield plainer
        yield best
        others = (each for group in groups for each in _changed(best, group) if each.filter_bits == best.filter_bits)
        yield from sorted(dict.fromkeys(each for each in others if each != best), key=mismatch)

    width, height = reference.scene.size
    for profile in itertools.islice(candidates(), min(max(_TRIED_PIXELS // (width * height), 3), 16)):
        # A choice needs evidence in the colours. Only if there is none at all may depths or ids alone decide. The grid
        # of SwiftShader, which is common, may miss by a pixel: a vertex on a rounding boundary can snap either way.
        is_common = all(getattr(profile, name) == value for name, value in _SWIFTSHADER_GRID.items())
        to_beat = max(mismatch(start), 1) + WRONG_PIXEL * is_common
        if profile != start and mismatch(profile) < to_beat and not is_rather_shifted(reference, profile):
            yield profile
    if given and given.vertex_error is None and given.subpixel_bits < 8:
        error = min(_float_error(reference.scene), 2.0**-given.subpixel_bits)
        if error > DEFAULTS["vertex_error"]:
            yield dataclasses.replace(best, vertex_error=error)


def _without_slight_choices(reference: Reference, profile: Profile, start: Profile) -> Profile:
    """Among many alternatives, one may match a few more pixels by chance. It should not be reported unless needed."""
    for names in (("mipmap_filter",), ("mip_scale",), ("filter_bits", "filter_rounding"), tuple(_FINE_GRID)):
        plainer = dataclasses.replace(profile, **{name: getattr(start, name) for name in names})
        if reference.mismatch(plainer) < reference.mismatch(profile) + 3 * WRONG_PIXEL:
            profile = plainer
    return profile


def best_tie_rule(reference: Reference, profile: Profile) -> Profile:
    rival = min(_changed(profile, _each("tie_rule", TIE_RULES)), key=reference.mismatch)
    return rival if reference.mismatch(rival) < _CLEARLY_BETTER * reference.mismatch(profile) else profile


def is_rather_shifted(reference: Reference, profile: Profile) -> bool:
    """A coarse grid leaves the corners that clipping makes some freedom. A slight shift must not hide in that."""
    if profile.subpixel_bits == 8:
        return False
    fine, left = dataclasses.replace(profile, **_FINE_GRID), reference.mismatch(profile)  # type: ignore[arg-type]
    if left < max(_FEWEST_SHIFTED * WRONG_PIXEL, 0.35 * reference.mismatch(fine)):
        return False
    shifts = [(x / size, y / size) for size in (64, 32, 16) for x in (-1, 0, 1) for y in (-1, 0, 1) if x or y]
    return any(reference.mismatch(fine, Deviation(shift)) < 0.25 * left for shift in shifts)


def _changed(profile: Profile, group: list[Change]) -> list[Profile]:
    """On the finest grid, the other choices about snapping lie within the tolerance, and so are not told apart."""
    changed = (dataclasses.replace(profile, **change) for change in group)
    details = ("snap_rounding", "interpolates_snapped", "guard_band")
    return [
        each
        for each, change in zip(changed, group, strict=True)
        if each.subpixel_bits < 8 or all(change.get(name, DEFAULTS[name]) == DEFAULTS[name] for name in details)
    ]


def _each(name: str, options: Any) -> list[Change]:
    return [{name: option} for option in options]


def _y_down(**change: Any) -> list[Change]:
    """A choice of the APIs whose y points down. They have the top-left rule too, which is assumed if nothing shows."""
    return [change | {"tie_rule": "left-top"}, change]


def _groups(reference: Reference, given: Profile | None) -> list[list[Change]]:
    """The alternatives for each choice that matters to the scene, with those first that change a picture most."""
    textures = {texture for draw in reference.draws for texture in draw.textures}
    filters, is_multisampled = {filters_of(texture) for texture in textures}, reference.scene.samples > 1
    bits = range(given.subpixel_bits if given else _FEWEST_BITS, 9)
    grids = [_FINE_GRID | {"subpixel_bits": each} for each in bits]
    grids += [grids[0] | {"snap_rounding": each} for each in ("left-bottom", "left-top")]
    grids += [_SWIFTSHADER_GRID] * (4 in bits)
    weights = [
        {"filter_bits": n, "filter_rounding": way} for n in (4, 6) for way in ("nearest", "left-bottom", "left-top")
    ]
    samples = [{"sample_positions": choices.STANDARD_SAMPLES}, *_y_down(sample_positions=choices.Y_DOWN_SAMPLES)]
    lines = [{"line_shape": "diamond"}, *_y_down(line_shape="rectangle")]
    groups = [
        samples if is_multisampled else lines * bool(reference.is_line.any()),
        _each("offscreen_points", (False, True)) * bool(reference.is_point.any()),
        _each("mip_scale", choices.MIP_SCALES) * any(mip or within != mag for within, mip, mag in filters),
        _each("mipmap_filter", choices.MIPMAP_FILTERS) * any(map(has_generated_levels, textures)),
        grids,
        _each("tie_rule", TIE_RULES),
        _each("snap_rounding", ROUNDINGS),
        _each("interpolates_snapped", (False, True)),
        _each("guard_band", (False, True)),
        weights * any("linear" in each for each in filters),
    ]
    stated = {name: value for name in DEFAULTS if (value := getattr(given, name, None)) is not None}
    return [[change | stated for change in group] for group in groups if group]


def _float_error(scene: Scene) -> float:
    """Roughly by how many pixels float32 matrix products misplace a vertex. It grows with the coordinates."""
    projection, view, worst = scene.camera.projection, scene.camera.view, 0.0
    for node in scene.nodes:
        *centre, radius = bounding_sphere(node.mesh)
        magnitude = abs(projection) @ abs(view) @ abs(node.transform) @ np.append(np.abs(centre) + radius, 1)
        w = abs(projection[3] @ view @ node.transform @ [*centre, 1])
        worst = max(worst, magnitude[[0, 1, 3]].max() / max(w, 1e-30))
    return worst * 2.0**-22 * max(scene.size)
