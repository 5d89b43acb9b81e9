"""The course's steps: what each asks for, the cases that check it, and what to try if one of them fails."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from raster.conformance.case import SIDE, Case
from raster.geometry.shapes import torus
from raster.geometry.transforms import look_at, perspective, rotate, scale
from raster.scene.camera import Camera
from raster.scene.light import AmbientLight, DirectionalLight, Light, PointLight
from raster.scene.material import Material
from raster.scene.scene import Node, Scene
from raster.scene.texture import Texture


class Step(NamedTuple):
    """chapter: a file of docs/guide. advice: by the name of each case, the plainest first."""

    title: str
    chapter: str
    task: str
    advice: dict[str, str]


def _lit_ring() -> Scene:
    ring, chequers = torus(tube_radius=0.45, segments=14, rings=8), (np.indices((16, 16)) // 4).sum(axis=0) % 2
    texture = Texture(np.array([(250, 200, 120), (60, 120, 200)], np.uint8)[chequers], "linear")
    material = Material(texture=texture, specular=0.5, shininess=16, two_sided=False)
    mesh = replace(ring, uvs=np.asarray(ring.uvs) * (2, 1))
    node = Node(mesh, material, transform=rotate(20, (0, 0, 1)) @ scale(1, 1.3, 1))
    lights: list[Light] = [
        AmbientLight(intensity=0.2),
        DirectionalLight((-1, -1, 0.2), intensity=0.6),
        PointLight((-1, 1, 2.5), attenuation=(1, 0.2, 0), intensity=0.5),
        DirectionalLight((0.5, 0, -1), intensity=0.2, follow_camera=True),
    ]
    return Scene([node], Camera(look_at((2, 2.4, 1.6)), perspective(52, 1, 1, 8)), (SIDE, SIDE), lights=lights)


# It is no part of the suite, whose exported cases have their lights in view space.
LAST_CASE = Case(
    "light-textured-mesh", "none", "A textured mesh is lit in view space, under a camera in perspective.", _lit_ring()
)
_TIES = (
    "Counter-clockwise and with y up, a left edge runs down, and a bottom edge is level and runs to the right. Those "
    "two accept 0, and the others do not. Swap two corners of a clockwise triangle before you look at its edges."
)
_SNAP = "Round each corner's x and y to a multiple of 1/256 first. Floats hold those exactly, so a tie is exactly 0."
_WRAP = "Wrap each of the four texels' indices on its own, after floor(): "

STEPS = (
    Step(
        "One flat triangle",
        "04-coverage.md",
        "Write edge(). Then, in rasterize(), cover the points that are left of all three edges: ab, bc and ca.",
        {
            "basic-clear": "Fill the colour buffer with scene.background.",
            "basic-orientation": "If nothing is drawn, check the sign: edge(a, b, c[0], c[1]) must be positive here. "
            "Combine arrays with &, and put each comparison in parentheses.",
            "basic-size": "The picture is not square. scene.size is (width, height), and an array is [row, column].",
        },
    ),
    Step(
        "Meshes",
        "01-meshes.md",
        "In assemble(), make a triangle of every three indices. In rasterize(), cover clockwise triangles too.",
        {
            "basic-indices": "indices.reshape(-1, 3) has a row for each triangle, and vertices[row] picks its corners.",
            "basic-order": "Draw every triangle of every node, in the order given.",
            "fill-slivers": "Half of these run clockwise. If edge(a, b, c[0], c[1]) is negative, swap b and c.",
            "fill-tiny": "Test the pixels' centres, and do not round the corners to whole pixels.",
        },
    ),
    Step(
        "The fill rule",
        "04-coverage.md",
        "In rasterize(), snap the corners to 1/256 pixel, and keep a point that is exactly on an edge only if that is "
        "a left or a bottom edge.",
        {
            "probe-tie-rule": f"With >= 0 all edges keep their ties, and with > 0 none does. {_TIES}",
            "fill-pixel-centers": f"A pixel's centre is at +0.5. {_TIES}",
            "fill-subpixel-precision": _SNAP,
            **{f"fill-rule-{edges}": _TIES for edges in ("vertical", "horizontal", "diagonal", "steep", "shallow")},
            "fill-rule-corners": "A centre on a corner lies on two edges, and both must keep it.",
            "fill-zero-area": "If edge(a, b, c[0], c[1]) is 0, the triangle covers nothing.",
            "watertight-edges": _SNAP,
            "watertight-fans": _SNAP,
        },
    ),
    Step(
        "Transforms",
        "02-transforms.md",
        "In transform_vertices(), take the positions to clip space. In to_window(), divide by w.",
        {
            "basic-divide": "Divide each corner's x, y and z by its own w: triangle[:, :3] / triangle[:, 3:4].",
            "basic-matrix": "The matrix is projection @ view @ transform. The positions are rows, so multiply them by "
            "its transpose: positions @ matrix.T.",
        },
    ),
    Step(
        "Interpolation",
        "05-interpolation.md",
        "In draw(), work out the three corners' weights at each covered pixel, and correct them for perspective.",
        {
            "interpolate-colors": "A corner's weight is the edge function of the opposite edge, at self.x[covered] and "
            "self.y[covered], divided by edge(a, b, c[0], c[1]). Keep the corners in the triangle's own order.",
            "clip-sides": "A triangle may reach beyond the picture. Keep any bounding box within it.",
            "interpolate-perspective": "Divide each weight by its corner's w, triangle[:, 3], and then scale the three "
            "to a sum of 1.",
        },
    ),
    Step(
        "Hidden surfaces",
        "06-depth.md",
        "In draw(), add the depth test, and cull the side that node.state.cull names.",
        {
            "depth-nearest": "Keep a fragment if its depth is less than the stored one, and then store its depth. "
            "Narrow both covered and weights to those that are kept: covered[covered] = nearer.",
            "depth-interpolation": "Mix a[2], b[2] and c[2] with the screen weights, before they are divided by w.",
            "depth-tie": "The test is <, and not <=.",
            "depth-off": 'If node.state.depth_test is "off", neither test the depth nor store it.',
            "cull-back": "A triangle runs counter-clockwise if edge(a, b, c[0], c[1]) is positive. That is its front.",
            "cull-front": 'node.state.cull may be "front" too.',
            "cull-front-face": 'If node.state.front_face is "cw", the clockwise side is the front.',
            "cull-after-divide": "Take the winding from the window positions, and not from clip space.",
        },
    ),
    Step(
        "Clipping",
        "03-clipping.md",
        "In clip(), cut the triangle at the near and at the far plane, and return what is left as a fan of triangles.",
        {
            "clip-near": "A corner is inside if z + w >= 0. Keep each corner that is inside, and add one wherever an "
            "edge crosses. If four are left, return the corners 0, 1, 2 and 0, 2, 3.",
            "clip-far": "Clip the result once more, with w - z as the distance.",
            "clip-behind": "Clip in clip space, before any division by w.",
            "clip-all-behind": "If no corner is left, return an empty list.",
            "clip-colors": "Mix the whole row of 16 numbers with the same t.",
            "clip-huge": "If you snap to integers, make them 64 bits wide.",
        },
    ),
    Step(
        "Textures",
        "07-textures.md",
        "Write sample(): the nearest and the linear filter, and the three wrap modes.",
        {
            "texture-nearest": "The texel is image[::-1][floor(v * height), floor(u * width)] / 255.",
            "texture-linear": "Texel centres lie at halves, so subtract 1/2 from u * width and from v * height first.",
            "texture-repeat": f"{_WRAP}i % size.",
            "texture-clamp": f"{_WRAP}np.clip(i, 0, size - 1).",
            "texture-mirror": f"{_WRAP}take k = i % (2 * size), and then the lesser of k and 2 * size - 1 - k.",
            "texture-modulate": "Multiply the vertex colour by the texture's.",
            "texture-perspective": "Texture coordinates take the weights that were divided by w.",
        },
    ),
    Step(
        "Lighting",
        "13-lighting.md",
        "In transform_vertices(), take positions and normals to view space. In shade(), add up the lights by "
        "Blinn-Phong. The camera here is orthographic and at the origin, so v is (0, 0, 1).",
        {
            "light-diffuse": "l is the opposite of light.direction, at length 1. The colour is multiplied by the sum "
            "of the ambient light and each light's colour times max(n.l, 0).",
            "light-normals": "Normalize the normal after it is interpolated, and let no cosine be negative.",
            "light-normal-matrix": "Normals take the inverse transpose of (view @ transform)[:3, :3]. As rows, that is "
            "normals @ np.linalg.inv(matrix).",
            "light-specular": "Add material.specular * light * max(n.h, 0) ** shininess where n.l > 0. The surface's "
            "colour does not multiply it.",
            "light-point": "l is light.position - position, normalized for each fragment, and d is its length before.",
        },
    ),
    Step(
        "A lit, textured mesh",
        "13-lighting.md",
        "Now the camera has moved, and has perspective. In shade(), take the lights to view space, and let v point "
        "from each fragment to the eye.",
        {
            "light-textured-mesh": "A light's direction goes through camera.view with w = 0, and its position with "
            "w = 1, unless it follows the camera. v is normalize(-position) in perspective. Multiply each light's "
            "colour by its intensity.",
        },
    ),
)
