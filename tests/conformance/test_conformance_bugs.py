"""Every case can fail: for each one, a renderer that breaks its rule. Unbroken, that renderer passes them all."""

import json_renderer
import numpy as np
import pytest
from json_renderer import Renderer

import raster


def in_case(**wrong):
    return {"render": lambda self, case: Renderer.render(self, case | wrong)}


def in_draws(change=None, **wrong):
    """The renderer misreads each draw."""

    def render(self, case):
        draws = [draw | wrong | (change(draw) if change else {}) for draw in case["draws"]]
        return Renderer.render(self, case | {"draws": draws})

    return {"render": render}


def swapped(key, **names):
    return in_draws(lambda draw: {key: names.get(draw[key], draw[key])})


def in_part(key, change):
    return in_draws(lambda draw: {key: draw[key] and draw[key] | change(draw[key])})


def wrong_ties(where):
    """The fill rule is turned round for some edges."""
    return {"owns": lambda self, dx, dy: Renderer.owns(self, dx, dy) != bool(where(self, abs(dx), abs(dy)))}


def sloped_ties(owned):
    """The probe's square has no slopes of this kind, so it finds nothing wrong."""
    return {"owns": lambda self, dx, dy: owned if dx and dy and abs(dx) != abs(dy) else Renderer.owns(self, dx, dy)}


def after_window(change):
    return {"window": lambda self, vertices: change(Renderer.window(self, vertices), vertices)}


def dropping(is_dropped):
    return {"triangle": lambda self, corners: is_dropped(corners[:, :2]) or Renderer.triangle(self, corners)}


def overflowing(self, corners):
    corners[:, :2] = (corners[:, :2] + 2048) % 4096 - 2048
    Renderer.triangle(self, corners)


def at_corners(is_drawn):
    """A sample on a corner is always drawn, or never."""

    def is_inside(self, weight, a, b):
        return Renderer.is_inside(self, weight, a, b) | is_drawn & self.on_corner

    def triangle(self, corners):
        x, y = self.pixels(corners)
        self.on_corner = ((x + 0.5 == corners[:, 0]) & (y + 0.5 == corners[:, 1])).any(axis=1, keepdims=True)
        Renderer.triangle(self, corners)

    def fragments(self, x, y, covered, *more):
        Renderer.fragments(self, x, y, covered & (is_drawn | ~self.on_corner), *more)

    return {"is_inside": is_inside, "triangle": triangle, "fragments": fragments}


def cut_off_the_edge(self, inner, outer, share):
    """Each triangle gets its own idea of where a shared edge is cut."""
    self.cuts = getattr(self, "cuts", 0) + 1
    return Renderer.cut(self, inner, outer, share) + np.eye(10)[1] * 0.01 * (self.cuts % 3)


def cut_with_colors_kept(self, inner, outer, share):
    return np.append(Renderer.cut(self, inner, outer, share)[:4], outer[4:])


def depth_in_perspective(self, weights, corners):
    weights = weights * corners[:, 3]
    return weights @ corners[:, 2] / weights.sum(axis=-1)


def depth_of_one_sample(self, weights, corners):
    return Renderer.depths(self, weights[:, :1], corners).repeat(weights.shape[1], axis=1)


def strip_unturned(self, indices, mode):
    return [indices[n : n + 3] for n in range(len(indices) - 2)] if "strip" in mode else PRIMITIVES(self, indices, mode)


def writes_depth_when_off(draw):
    return {"depth_test": "always"} if draw["depth_test"] == "off" else {}


def stencil_backwards(stencil):
    names = {"less": "greater", "greater": "less", "lequal": "gequal", "gequal": "lequal"}
    return {"test": names.get(stencil["test"], stencil["test"])}


def wrapping_as(wrap):
    return in_part("texture", lambda texture: {"wrap": [wrap] * 2})


# What is assumed if a probe gives no answer. So a bug that spoils a probe cannot fail its case just by that.
ASSUMED = {"tie_rule": "left-bottom", "bits": 8}
PRIMITIVES = Renderer.primitives
AFFINE = swapped("interpolation", smooth="screen")
ALPHA = {"src": "src_alpha", "dst": "one_minus_src_alpha", "equation": "add"}
BUGS = {
    "probe-tie-rule": {"owns": lambda self, dx, dy: True},
    "probe-subpixel-bits": {"bits": 0},
    "probe-sample-positions": dropping(lambda xy: np.ptp(xy) < 60 and np.ptp(xy[:, 0]) < 0.1),
    "basic-clear": in_case(clear_color=[0.0, 0.0, 0.0, 1.0]),
    "basic-orientation": {"picture": lambda self, color: Renderer.picture(self, color[::-1])},
    "basic-size": in_draws(lambda draw: {"viewport": [0, 0, *[min(draw["viewport"][2:])] * 2]}),
    "basic-indices": in_draws(lambda draw: {"indices": list(range(len(draw["indices"])))}),
    "basic-order": {"primitives": lambda self, indices, mode: PRIMITIVES(self, indices, mode)[::-1]},
    "basic-divide": in_draws(lambda draw: {"positions": [[*row[:3], 1] for row in draw["positions"]]}),
    "basic-matrix": in_draws(lambda draw: {"matrix": np.transpose(draw["matrix"])}),
    "fill-pixel-centers": {"center": (0.0, 0.0)},
    "fill-subpixel-precision": {"bits": 3},
    "fill-rule-vertical": wrong_ties(lambda self, dx, dy: self.is_clockwise and not dx),
    "fill-rule-horizontal": wrong_ties(lambda self, dx, dy: self.is_clockwise and not dy),
    "fill-rule-diagonal": wrong_ties(lambda self, dx, dy: dx == dy),
    "fill-rule-steep": wrong_ties(lambda self, dx, dy: dy > dx > 0),
    "fill-rule-shallow": wrong_ties(lambda self, dx, dy: dx > dy > 0),
    "fill-rule-corners": at_corners(True),
    "fill-zero-area": {"flat_triangle": lambda self, corners: np.ptp(corners[:, 0]) and self.line(*corners[:2])},
    "fill-tiny": dropping(lambda xy: np.ptp(xy, axis=0).max() < 1),
    "fill-slivers": dropping(lambda xy: abs(json_renderer.cross(*xy[:2], *xy[2])) < np.ptp(xy, axis=0).max()),
    "watertight-edges": sloped_ties(False),
    "watertight-edges-once": sloped_ties(True),
    "watertight-fans": at_corners(False),
    "watertight-fans-once": at_corners(True),
    "watertight-clipped": {"cut": cut_off_the_edge},
    "clip-sides": after_window(lambda window, _: np.hstack([window[:, :2].clip(0, 64), window[:, 2:]])),
    "clip-huge": {"triangle": overflowing},
    "clip-near": {"planes": Renderer.planes[1:]},
    "clip-far": {"planes": Renderer.planes[:1]},
    "clip-behind": {"clip": lambda self, vertices: Renderer.clip(self, vertices) if vertices[:, 3].min() > 0 else []},
    "clip-all-behind": {"planes": ()},
    "clip-colors": {"cut": cut_with_colors_kept},
    "clip-viewport": {"pixels": lambda self, corners: [each.reshape(-1, 1) for each in np.indices((64, 64))]},
    "interpolate-colors": {"varyings": lambda self, weights, corners: Renderer.varyings(self, weights**2, corners)},
    "interpolate-perspective": AFFINE,
    "interpolate-screen": in_draws(interpolation="smooth"),
    "interpolate-flat-last": in_draws(provoking_vertex="first"),
    "interpolate-flat-first": in_draws(provoking_vertex="last"),
    "depth-nearest": in_draws(depth_test="off"),
    "depth-interpolation": {"depths": depth_in_perspective},
    "depth-tie": swapped("depth_test", less="lequal"),
    "depth-functions": swapped("depth_test", gequal="greater"),
    "depth-mask": in_draws(depth_write=True),
    "depth-off": in_draws(writes_depth_when_off),
    "depth-clear": in_case(clear_depth=1.0),
    "depth-offset": in_draws(polygon_offset=[0, 0]),
    "cull-back": swapped("cull", back="front"),
    "cull-front": swapped("cull", front="back"),
    "cull-front-face": in_draws(front_face="ccw"),
    "cull-after-divide": {"signed_area": lambda self, clip: json_renderer.cross(*clip[:2], *clip[2, :2])},
    "strip-triangles": swapped("mode", triangle_strip="triangle_fan"),
    "strip-winding": {"primitives": strip_unturned},
    "strip-fan": swapped("mode", triangle_fan="triangle_strip"),
    "strip-restart": in_draws(lambda draw: {"indices": [index for index in draw["indices"] if index >= 0]}),
    "line-directions": {"major_axis": lambda self, step: 0},
    "line-joints": {"is_within": lambda self, share: (share >= 0) & (share <= 1)},
    "line-loop": swapped("mode", line_loop="line_strip"),
    "line-colors": AFFINE,
    "line-clipped": {"planes": ()},
    "line-behind": {"clip": lambda self, vertices: Renderer.clip(self, vertices) if vertices[:, 3].min() > 0 else []},
    "line-continuity": in_draws(line_width=0.97),
    "line-wide": in_draws(lambda draw: {"line_width": max(1, draw["line_width"] - 1)}),
    "line-polygon-mode": in_draws(polygon_mode="fill"),
    "point-pixels": {"point": lambda self, vertex: Renderer.point(self, vertex + 0.5 * np.eye(10)[0])},
    "point-sizes": in_draws(lambda draw: {"point_size": draw["point_size"] // 2 * 2 + 1}),
    "texture-nearest": {"texel": lambda self, texels, place: Renderer.texel(self, texels[::-1], place)},
    "texture-linear": {"filtered": lambda self, texels, uv: Renderer.filtered(self, texels, uv + 0.5 / len(texels))},
    "texture-repeat": {"filtered": lambda self, texels, uv: Renderer.filtered(self, texels, uv % 1)}
    | wrapping_as("clamp"),
    "texture-clamp": wrapping_as("repeat"),
    "texture-mirror": wrapping_as("repeat"),
    "texture-modulate": in_draws(lambda draw: {"colors": np.ones_like(draw["colors"])}),
    "texture-perspective": AFFINE,
    "texture-mip-levels": {"footprint": lambda self, across, upwards: 2 * np.maximum(across, upwards)},
    "texture-mip-slant": {"footprint": lambda self, across, upwards: across},
    "blend-alpha": in_part("blend", lambda blend: {"color": blend["color"] | {"src": "one"}}),
    "blend-saturation": {"saturated": lambda self, color: np.where(color > 1, color - 1, color)},
    "blend-off": in_draws(blend={"color": ALPHA, "alpha": ALPHA, "constant": [0, 0, 0, 0]}),
    "blend-factors": {
        "factor": lambda self, name, *colors: Renderer.factor(self, name.removesuffix("_saturate"), *colors)
    },
    "blend-equations": {
        "blended": lambda self, *colors, equation, **factors: Renderer.blended(
            self, *colors, equation=equation.removeprefix("reverse_"), **factors
        )
    },
    "blend-separate-alpha": in_part("blend", lambda blend: {"alpha": blend["color"]}),
    "mask-scissor": in_draws(lambda draw: {"scissor": np.add(draw["scissor"], (0, 0, draw["scissor"][0] > 0, 0))}),
    "mask-color": in_draws(color_mask=[True] * 4),
    "stencil-functions": in_part("stencil", stencil_backwards),
    "stencil-operations": {
        "operated": lambda self, operation, stored: Renderer.operated(self, operation.removesuffix("_wrap"), stored)
    },
    "multisample-edges": {"picture": lambda self, color: Renderer.picture(self, color ** (1 / 2.2))},
    "multisample-watertight": sloped_ties(True),
    "multisample-depth": {"depths": depth_of_one_sample},
}


def test_without_a_bug_every_case_passes(pictures, suite):
    assert raster.conform(images=pictures(*suite, **ASSUMED)).counts["passed"] == len(suite)


def test_every_case_has_a_bug(suite):
    assert list(BUGS) == list(suite)


@pytest.mark.parametrize("name", BUGS)
def test_the_case_catches_its_bug(pictures, name):
    result = raster.conform(images=pictures(name, **ASSUMED | BUGS[name]), only=name).results[name]
    assert result.status == "failed"
    assert name.startswith("probe") or "wrong pixel" in result.message
