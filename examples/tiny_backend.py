"""A small rasterizer in NumPy. From this folder: raster conform --backend tiny_backend:TinyBackend"""

import numpy as np

import raster

PIXEL = 256  # Vertices snap to 1/256 of a pixel, so coverage is decided in exact integers.


def four_columns(rows):
    """Positions without w, and colours without alpha, get a 1 there."""
    return np.pad(rows, ((0, 0), (0, 4 - rows.shape[1])), constant_values=1)


def edge(a, b, x, y):
    """Twice the signed area of (a, b, p): positive where p = (x, y) lies left of a -> b."""
    return (b[0] - a[0]) * (y - a[1]) - (b[1] - a[1]) * (x - a[0])


def owns_ties(a, b):
    """Is this a left or a top edge of a counter-clockwise triangle, with y up?"""
    return b[1] < a[1] or (b[1] == a[1] and b[0] < a[0])


class TinyBackend:
    """Unlit triangles with vertex colours, culling, a depth test and two kinds of blending."""

    unsupported = (
        "clipping", "depth_functions", "strips", "primitive_restart", "interpolation_modes", "lines", "wide_lines",
        "points", "polygon_mode", "polygon_offset", "textures", "mipmaps", "blend_functions", "stencil", "scissor",
        "viewport", "color_mask", "multisampling",
    )  # fmt: skip

    def render(self, scene, outputs):
        width, height = scene.size
        self.y, self.x = np.indices((height, width)) * PIXEL + PIXEL // 2  # the centres, with y up
        self.color = np.full((height, width, 4), scene.background)
        self.depth = np.ones((height, width))
        for node in scene.nodes:
            mesh, count = node.mesh, len(node.mesh.positions)
            clip = four_columns(mesh.positions) @ (scene.camera.projection @ scene.camera.view @ node.transform).T
            window = (clip[:, :3] / clip[:, 3:] + 1) / 2 * (width * PIXEL, height * PIXEL, 1)
            colors = four_columns(np.ones((count, 3)) if mesh.colors is None else mesh.colors) * node.material.color
            for corners in (np.arange(count) if mesh.indices is None else mesh.indices).reshape(-1, 3):
                self.triangle(window[corners], clip[corners, 3], colors[corners], node.state)
        return raster.Frame(np.rint(255 * self.color[::-1]).astype(np.uint8))  # Row 0 is on top.

    def triangle(self, window, w, colors, state):
        a, b, c = np.rint(window[:, :2]).astype(np.int64)
        area = edge(a, b, *c)
        face = "front" if (area > 0) == (state.front_face == "ccw") else "back"
        if area == 0 or state.cull in (face, "both"):
            return
        edges = [(b, c), (c, a), (a, b)] if area > 0 else [(c, b), (a, c), (b, a)]
        areas = np.stack([edge(*ends, self.x, self.y) for ends in edges], axis=2)
        drawn = (areas + [owns_ties(*ends) for ends in edges] > 0).all(axis=2)
        weights = areas / abs(area)

        if state.depth_test == "less":
            depth = weights @ window[:, 2]
            drawn &= depth < self.depth
            self.depth[drawn] = depth[drawn]

        weights = weights[drawn] / w  # perspective correction
        color = weights @ colors / weights.sum(axis=1, keepdims=True)
        if state.blend != "off":
            alpha = color[:, 3:].copy()
            color[:, :3] *= alpha
            color += self.color[drawn] * (1 - alpha if state.blend == "alpha" else 1)
        self.color[drawn] = color.clip(0, 1)
