"""A renderer that knows nothing of `raster`, written from the page on conformance: json_renderer.py CASES FOLDER.

Its choices differ from the reference's wherever OpenGL allows. Each rule is a method, so that a test can break it.
"""

import json
import operator
import sys
from pathlib import Path

import numpy as np
from PIL import Image

TESTS = {
    "never": lambda a, b: np.zeros(np.shape(b), bool),
    "less": operator.lt,
    "equal": operator.eq,
    "lequal": operator.le,
    "greater": operator.gt,
    "notequal": operator.ne,
    "gequal": operator.ge,
    "always": lambda a, b: np.ones(np.shape(b), bool),
}


def cross(a, b, x, y):
    return (b[0] - a[0]) * (y - a[1]) - (b[1] - a[1]) * (x - a[0])


class Renderer:
    """A vertex is a row of position (4), colour (4) and uv (2). The buffers are (H, W, samples), with y up."""

    tie_rule = "right-top"
    bits = 6  # None does not snap
    rounding = staticmethod(np.rint)
    center = (0.5, 0.5)
    pattern = ((0.375, 0.125), (0.875, 0.375), (0.125, 0.625), (0.625, 0.875))
    planes = ((0, 0, 1, 1), (0, 0, -1, 1))

    def render(self, case):
        self.samples = np.array(self.pattern if case["samples"] == 4 else [self.center])
        shape = (case["height"], case["width"], len(self.samples))
        self.color = np.full((*shape, 4), case["clear_color"])
        self.depth, self.stencil = np.full(shape, case["clear_depth"]), np.full(shape, case["clear_stencil"])
        for self.draw in case["draws"]:
            positions = np.array(self.draw["positions"]) @ np.transpose(self.draw["matrix"])
            vertices = np.hstack([positions, self.draw["colors"], self.draw["uvs"] or np.zeros((len(positions), 2))])
            for corners in self.primitives(self.draw["indices"], self.draw["mode"]):
                self.primitive(vertices[corners])
        return self.picture(self.color.mean(axis=2))

    def picture(self, color):
        return np.rint(255 * color[::-1, :, :3]).astype(np.uint8)

    def primitives(self, indices, mode):
        if -1 in indices:
            cut = indices.index(-1)
            return self.primitives(indices[:cut], mode) + self.primitives(indices[cut + 1 :], mode)
        if mode == "triangle_strip":
            return [[indices[n + n % 2], indices[n + 1 - n % 2], indices[n + 2]] for n in range(len(indices) - 2)]
        if mode == "triangle_fan":
            return [[indices[0], *indices[n : n + 2]] for n in range(1, len(indices) - 1)]
        if mode in ("line_strip", "line_loop"):
            path = indices + indices[: mode == "line_loop"]
            return [path[n : n + 2] for n in range(len(path) - 1)]
        return np.reshape(indices, (-1, {"points": 1, "lines": 2, "triangles": 3}[mode])).tolist()

    def primitive(self, vertices):
        if self.draw["interpolation"] == "flat":
            vertices[:, 4:] = vertices[0 if self.draw["provoking_vertex"] == "first" else -1, 4:]
        if len(vertices) == 1:
            return self.point(self.window(vertices)[0])
        corners = self.clip(vertices)
        if len(corners) and len(vertices) == 2:
            self.line(*self.window(corners))
        elif len(corners) and not self.is_culled(corners):
            corners = self.window(corners)
            if self.draw["polygon_mode"] == "line":
                for n in range(len(corners)):
                    self.line(corners[n - 1], corners[n])
            else:
                for n in range(2, len(corners)):
                    self.triangle(corners[[0, n - 1, n]])

    def clip(self, vertices):
        for plane in self.planes:
            distance, kept = vertices[:, :4] @ plane, []
            for n in range(len(vertices)):
                if (distance[n - 1] < 0) != (distance[n] < 0) and (n or len(vertices) > 2):
                    inner, outer = (n, n - 1) if distance[n] >= 0 else (n - 1, n)
                    share = distance[inner] / (distance[inner] - distance[outer])
                    kept.append(self.cut(vertices[inner], vertices[outer], share))
                kept += [vertices[n]] * int(distance[n] >= 0)
            vertices = np.reshape(kept, (-1, 10))
        return vertices

    def cut(self, inner, outer, share):
        return inner + share * (outer - inner)

    def window(self, vertices):
        """The position becomes (x, y, depth, 1 / w)."""
        left, bottom, width, height = self.draw["viewport"]
        position = (vertices[:, :3] / vertices[:, 3:4] + 1) / 2 * (width, height, 1) + (left, bottom, 0)
        if self.bits is not None:
            position[:, :2] = self.rounding(position[:, :2] * 2**self.bits) / 2**self.bits
        return np.column_stack([position, 1 / vertices[:, 3], vertices[:, 4:]])

    def is_culled(self, corners):
        is_front = (self.signed_area(corners) > 0) == (self.draw["front_face"] == "ccw")
        return self.draw["cull"] in ("both", "front" if is_front else "back")

    def signed_area(self, corners):
        a, b, c = self.window(corners)[:3]
        return cross(a, b, *c[:2])

    def pixels(self, corners, margin=1):
        """Columns and rows, each (N, 1), round the corners and within the scissor and the viewport."""
        low, high = corners[:, :2].min(axis=0) - margin, corners[:, :2].max(axis=0) + margin
        for x, y, width, height in (self.draw["scissor"], self.draw["viewport"]):
            low, high = np.maximum(low, (x, y)), np.minimum(high, (x + width, y + height))
        return [
            each.reshape(-1, 1) for each in np.meshgrid(*map(np.arange, low.astype(int), np.ceil(high).astype(int)))
        ]

    def triangle(self, corners):
        area = cross(corners[0], corners[1], *corners[2, :2])
        if area == 0:
            return self.flat_triangle(corners)
        self.is_clockwise = area < 0
        a, b, c = corners = corners[::-1] if area < 0 else corners
        edges, (x, y) = ((b, c), (c, a), (a, b)), self.pixels(corners)

        def weights(dx, dy):
            return np.stack([cross(*ends, x + dx, y + dy) for ends in edges], axis=-1) / abs(area)

        at_samples = weights(*self.samples.T)
        covered = np.all([self.is_inside(at_samples[..., n], *edges[n]) for n in range(3)], axis=0)
        slope = np.abs(np.linalg.solve(corners[1:, :2] - a[:2], corners[1:, 2] - a[2])).max()
        depth = self.depths(at_samples, corners) + self.draw["polygon_offset"][0] * slope
        here, right, up = (
            self.varyings(weights(*np.add(self.center, step))[:, 0], corners) for step in ((0, 0), (1, 0), (0, 1))
        )
        self.fragments(x, y, covered, depth, self.shade(here, (right - here)[:, 4:], (up - here)[:, 4:]))

    def flat_triangle(self, corners):
        pass

    def is_inside(self, weight, a, b):
        return (weight > 0) | (weight == 0) & self.owns(*(b - a)[:2])

    def owns(self, dx, dy):
        return (dy < 0) == ("left" in self.tie_rule) if dy else (dx > 0) == ("bottom" in self.tie_rule)

    def depths(self, weights, corners):
        return corners[0, 2] + weights @ (corners[:, 2] - corners[0, 2])

    def varyings(self, weights, corners):
        if self.draw["interpolation"] == "smooth":
            weights = weights * corners[:, 3]
        with np.errstate(all="ignore"):
            return np.nan_to_num(weights @ corners[:, 4:] / weights.sum(axis=1, keepdims=True))

    def line(self, a, b):
        """One run of pixels for each centre that the line passes along its major axis."""
        ends = np.array([a, b])
        major, width = self.major_axis(b - a), self.draw["line_width"]
        x, y = self.pixels(ends, width + 1)
        place = np.hstack([x, y]) + 0.5
        share = (place[:, major] - a[major]) / (b[major] - a[major])
        off = place[:, 1 - major] - (a + np.outer(share, b - a))[:, 1 - major]
        covered = self.is_within(share) & (-width / 2 < off) & (off <= width / 2)
        weights = np.column_stack([1 - share, share])
        self.fragments(x, y, covered[:, None], self.depths(weights, ends)[:, None], self.varyings(weights, ends)[:, :4])

    def major_axis(self, step):
        return int(abs(step[1]) > abs(step[0]))

    def is_within(self, share):
        return (share >= 0) & (share < 1)

    def point(self, vertex):
        half = self.draw["point_size"] / 2
        x, y = self.pixels(vertex[None], half + 1)
        off = np.hstack([x, y]) + 0.5 - vertex[:2]
        covered = ((-half < off) & (off <= half)).all(axis=1, keepdims=True)
        self.fragments(x, y, covered, np.full(x.shape, vertex[2]), np.tile(vertex[4:8], (len(x), 1)))

    def shade(self, varyings, across, upwards):
        if self.draw["texture"] is None:
            return varyings[:, :4]
        levels = [np.array(level) / 255 for level in self.draw["texture"]["levels"]]
        lengths = [np.linalg.norm(step * levels[0].shape[1::-1], axis=1) for step in (across, upwards)]
        level = np.log2(np.maximum(self.footprint(*lengths), 1)).clip(0, len(levels) - 1)[:, None]
        shares = (np.maximum(1 - abs(level - n), 0) for n in range(len(levels)))
        return varyings[:, :4] * sum(
            share * self.filtered(each, varyings[:, 4:]) for share, each in zip(shares, levels, strict=True)
        )

    def footprint(self, across, upwards):
        return np.maximum(across, upwards)

    def filtered(self, texels, uv):
        place = uv.clip(-1e6, 1e6) * texels.shape[1::-1]
        if self.draw["texture"]["filter"] == "nearest":
            return self.texel(texels, np.floor(place))
        low, share = np.divmod(place - 0.5, 1)
        steps = np.array([(0, 0), (1, 0), (0, 1), (1, 1)])
        return sum(abs(1 - step - share).prod(axis=1)[:, None] * self.texel(texels, low + step) for step in steps)

    def texel(self, texels, place):
        u, v = map(self.wrapped, place.astype(int).T, texels.shape[1::-1], self.draw["texture"]["wrap"])
        return texels[v, u]

    def wrapped(self, index, size, wrap):
        if wrap == "mirror":
            return np.minimum(index % (2 * size), ~index % (2 * size))
        return index % size if wrap == "repeat" else index.clip(0, size - 1)

    def fragments(self, x, y, covered, depth, color):
        pixel, sample = np.nonzero(covered)
        at, depth, color = (y[pixel, 0], x[pixel, 0], sample), depth[pixel, sample], color[pixel].clip(0, 1)
        test, stencil = self.draw["depth_test"], self.draw["stencil"]
        passed = TESTS["always" if test == "off" else test](depth, self.depth[at])
        if stencil:
            stored, mask = self.stencil[at], stencil["read_mask"]
            is_let_in = TESTS[stencil["test"]](stencil["ref"] & mask, stored & mask)
            results = [self.operated(stencil[when], stored) for when in ("on_fail", "on_pass", "on_depth_fail")]
            result = np.where(~is_let_in, results[0], np.where(passed, *results[1:]))
            self.stencil[at] = result & stencil["write_mask"] | stored & ~stencil["write_mask"]
            passed &= is_let_in
        if test != "off" and self.draw["depth_write"]:
            self.depth[at] = np.where(passed, depth, self.depth[at])
        if blend := self.draw["blend"]:
            rgb, alpha = (self.blended(color, self.color[at], **blend[part]) for part in ("color", "alpha"))
            color = self.saturated(np.hstack([rgb[:, :3], alpha[:, 3:]]))
        self.color[at] = np.where(passed[:, None] & self.draw["color_mask"], color, self.color[at])

    def operated(self, operation, stored):
        results = {"keep": stored, "zero": 0, "replace": self.draw["stencil"]["ref"], "invert": 255 - stored}
        results |= {"incr": np.minimum(stored + 1, 255), "decr": np.maximum(stored - 1, 0)}
        return (results | {"incr_wrap": (stored + 1) % 256, "decr_wrap": (stored - 1) % 256})[operation]

    def blended(self, new, old, src, dst, equation):
        if equation in ("min", "max"):
            return (np.minimum if equation == "min" else np.maximum)(new, old)
        first, second = new * self.factor(src, new, old), old * self.factor(dst, new, old)
        return {"add": first + second, "subtract": first - second, "reverse_subtract": second - first}[equation]

    def factor(self, name, new, old):
        if name.startswith("one_minus_"):
            return 1 - self.factor(name.removeprefix("one_minus_"), new, old)
        if name == "src_alpha_saturate":
            return np.where([True, True, True, False], np.minimum(new[:, 3:], 1 - old[:, 3:]), 1)
        if name in ("zero", "one"):
            return float(name == "one")
        whose, part = name.split("_")
        color = {"src": new, "dst": old, "constant": np.array([self.draw["blend"]["constant"]])}[whose]
        return color if part == "color" else color[:, 3:]

    def saturated(self, color):
        return color.clip(0, 1)


def render_all(cases, folder, renderer):
    for case in cases:
        Image.fromarray(renderer.render(case)).save(Path(folder, case["name"] + ".png"))


if __name__ == "__main__":
    suite = json.loads(Path(sys.argv[1]).read_text())
    assert (suite["format"], suite["version"]) == ("rastertwin-conformance", 1)
    render_all(suite["cases"], sys.argv[2], Renderer())
    assert "raster" not in sys.modules
