"""Pictures that a renderer with one bug would draw, each with its scene and the picture without that bug.

A bug is seeded by drawing a changed scene, or by changing the finished picture. Both pictures come from the same
backend, so they also differ from the reference in all the harmless ways that this backend does.
"""

import functools
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

import raster
from raster import Blend, Camera, Material, Mesh, Node, Scene, State, Texture, rotate, scale, shapes, translate

SIZE = WIDTH, HEIGHT = 512, 512
SKY = (0.1, 0.12, 0.17, 1)
SCENES = Path(__file__).parent.parent / "scenes"


class Bug(NamedTuple):
    scene: Callable  # () -> Scene
    seed: Callable  # (scene, draw) -> the wrong picture, where draw(scene) -> (H, W, 4) uint8
    named: str | None  # what the comparison should call it; None if it must not name it
    is_allowed: bool  # by OpenGL's text, so that only a strict comparison fails it


BUGS: dict[str, Bug] = {}


def bug(scene, named=None, is_allowed=False):
    def register(seed):
        BUGS[seed.__name__] = Bug(scene, seed, named, is_allowed)
        return seed

    return register


def pictures(name, renderer):
    """The bug's scene, its picture without the bug, and its picture with it."""
    scene = BUGS[name].scene()

    def draw(scene):
        return renderer.render(scene).color.copy()

    return scene, draw(scene), BUGS[name].seed(scene, draw)


# The scenes


def _view(nodes, eye=(2.2, 2.4, 5.5), near=0.5, **settings):
    camera = Camera(raster.look_at(eye), raster.perspective(40, 1, near, 60))
    return Scene(nodes, camera, SIZE, SKY, **settings)


@functools.cache
def still_life():
    """Three lit solids that hide parts of each other, with back faces culled."""
    solids = [
        (shapes.sphere(radius=0.7), (0.9, 0.35, 0.2), translate(0.9, -0.3, 1.2)),
        (shapes.torus(radius=0.9), (0.25, 0.7, 0.45), translate(-0.7, 0.1, 0.3) @ rotate(50, (1, 0, 0.4))),
        (shapes.cube(size=1.5), (0.3, 0.45, 0.9), translate(0.5, 0.3, -1) @ rotate(55, (0.2, 1, 0))),
    ]
    return _view([Node(mesh, Material(color=color), State("back"), place) for mesh, color, place in solids])


@functools.cache
def smooth_still_life():
    return replace(still_life(), samples=4)


@functools.cache
def dense_mesh():
    """A ball of 70,000 triangles, most of them smaller than two pixels."""
    return _view([Node(shapes.sphere(radius=1.2, segments=266), Material(color=(0.85, 0.7, 0.5)))])


@functools.cache
def egg():
    place = rotate(35, (0, 0.3, 1)) @ scale(1.7, 0.8, 1)
    return _view([Node(shapes.sphere(), Material(color=(0.9, 0.8, 0.6)), transform=place)])


@functools.cache
def cut_open():
    """The near plane cuts into the nearest solid."""
    return _view([replace(node, state=State()) for node in still_life().nodes], near=4.75)


def _tiles(side):
    """Tiles of many colours with some grain, so that no flip or shift maps the image onto itself."""
    random = np.random.default_rng(4)
    colors = random.integers(50, 220, (8, 8, 3)).repeat(side // 8, axis=0).repeat(side // 8, axis=1)
    return (colors + random.integers(-25, 25, (side, side, 1))).astype(np.uint8)


@functools.cache
def floor():
    """A minified, repeating texture."""
    plane = shapes.plane(size=14, facing="y")
    mesh = replace(plane, uvs=plane.uvs * 4)
    return _view([Node(mesh, Material("unlit", texture=Texture(_tiles(128))))], eye=(4, 4, 12))


@functools.cache
def poster():
    """A magnified texture on a slanted rectangle."""
    material = Material("unlit", texture=Texture(_tiles(32), "linear", "clamp"))
    return _view([Node(shapes.plane(size=2.8), material, transform=rotate(-20, (0, 1, 0)))])


CORNERS = np.array([(-0.7, -0.62), (0.74, -0.7), (0.66, 0.71), (-0.75, 0.6)])


@functools.cache
def quad():
    """Two triangles that share a diagonal, in clip space."""
    colors = [(0.9, 0.3, 0.2), (0.9, 0.8, 0.2), (0.2, 0.7, 0.5), (0.3, 0.4, 0.9)]
    mesh = Mesh(CORNERS, [0, 1, 2, 0, 2, 3], colors=colors)
    return Scene([Node(mesh, Material("unlit"))], size=SIZE, background=SKY)


@functools.cache
def glass():
    """A see-through quad before the solids."""
    pane = Mesh(np.c_[CORNERS * 1.6, [2.2] * 4], [0, 1, 2, 0, 2, 3])
    state = State(blend="alpha", depth_write=False)
    return _view(
        [*still_life().nodes, Node(pane, Material("unlit", (0.8, 0.9, 1, 0.3)), state, translate(0.7, 0.8, 0))]
    )


@functools.cache
def wires():
    """A fan of lines, and a row of points."""
    angles = np.radians(np.arange(7, 180, 19))
    ends = np.c_[np.cos(angles), np.sin(angles)]
    lines = Mesh(np.stack([0.1 * ends, 0.8 * ends], axis=1).reshape(-1, 2), mode="lines")
    points = Mesh(np.c_[np.linspace(-0.71, 0.73, 9), np.linspace(-0.6, -0.33, 9)], mode="points")
    nodes = [Node(lines, Material("unlit", (1, 0.8, 0.3))), Node(points, Material("unlit"), State(point_size=4))]
    return Scene(nodes, size=SIZE, background=SKY)


@functools.cache
def cross_hairs():
    """Two lines through the middle, which run between two rows and between two columns of pixels."""
    lines = Mesh([(-0.8, 0), (0.8, 0), (0, -0.8), (0, 0.8)], mode="lines")
    return Scene([Node(lines, Material("unlit"))], size=SIZE, background=SKY)


@functools.cache
def toon():
    shader = raster.Shader.from_file(SCENES / "shaders" / "toon.py")
    ball = Node(shapes.sphere(radius=1.6), Material(color=(0.25, 0.72, 0.69), shader=shader))
    return _view([ball], lights=[raster.DirectionalLight(direction=(0.6, -0.7, -0.5))])


# Ways to change a scene


def with_node(scene, index, **changes):
    nodes = list(scene.nodes)
    nodes[index] = replace(nodes[index], **changes)
    return replace(scene, nodes=nodes)


def with_all(scene, part, **changes):
    nodes = [replace(node, **{part: replace(getattr(node, part), **changes)}) for node in scene.nodes]
    return replace(scene, nodes=nodes)


def with_texture(scene, **changes):
    return with_all(scene, "material", texture=replace(scene.nodes[0].material.texture, **changes))


def shifted(scene, right, down):
    move = translate(2 * right / scene.size[0], -2 * down / scene.size[1], 0)
    return replace(scene, camera=replace(scene.camera, projection=move @ scene.camera.projection))


def with_colors(picture, change):
    picture[..., :3] = np.rint(255 * change(picture[..., :3] / 255).clip(0, 1))
    return picture


def _triangle_at(scene, x, y):
    """The primitive at a pixel, and all the pixels that show it."""
    ids = raster.render(scene, outputs="ids").primitive_ids
    return ids[y, x], ids == ids[y, x]


# Geometry and coverage


@bug(still_life, "shifted")
def half_pixel_shift(scene, draw):
    return draw(shifted(scene, 0.5, 0.5))


@bug(still_life, "shifted")
def quarter_pixel_shift(scene, draw):
    return draw(shifted(scene, 0.25, 0))


@bug(still_life, "shifted")
def whole_pixel_shift(scene, draw):
    return draw(shifted(scene, 0, -1))


@bug(still_life)
def viewport_one_pixel_short(scene, draw):
    """Normalised coordinates are mapped to 0..width - 1."""
    return draw(with_all(scene, "state", viewport=(0, 1, WIDTH - 1, HEIGHT - 1)))


@bug(quad, "whole_pixel_vertices")
def vertices_rounded_to_pixels(scene, draw):
    return draw(with_all(scene, "mesh", positions=np.rint(CORNERS * WIDTH / 2) * 2 / WIDTH))


@bug(still_life, "no_depth_test")
def no_depth_test(scene, draw):
    return draw(with_all(scene, "state", depth_test="off"))


@bug(cut_open)
def no_near_clipping(scene, draw):
    return draw(_view(scene.nodes, near=0.5))


@bug(still_life, "reversed_culling")
def reversed_winding(scene, draw):
    return draw(with_all(scene, "state", front_face="cw"))


@bug(quad)
def one_pixel_crack(scene, draw):
    """Neither triangle takes the one sample that lies nearest to their shared edge."""
    (ax, ay), (bx, by) = (CORNERS[[0, 2]] * (1, -1) + 1) * WIDTH / 2
    y, x = np.mgrid[150:350, 150:350] + 0.5
    distance = np.abs((bx - ax) * (y - ay) - (by - ay) * (x - ax))
    picture = draw(scene)
    picture[150:350, 150:350][distance == distance.min()] = picture[0, 0]
    return picture


@bug(glass)
def doubly_blended_edge(scene, draw):
    """Both triangles take the samples within a fiftieth of a pixel of their shared edge."""
    pane = scene.nodes[-1].mesh.positions
    nudge = np.array([1, -1, 0]) * 1e-4
    corners = [*pane[:3], pane[0] + nudge, pane[2] + nudge, pane[3]]
    return draw(with_node(scene, -1, mesh=Mesh(np.array(corners))))


@bug(dense_mesh)
def one_small_triangle_missing(scene, draw):
    triangle, _ = _triangle_at(scene, 240, 230)
    indices = np.delete(scene.nodes[0].mesh.indices.reshape(-1, 3), triangle, axis=0)
    return draw(with_all(scene, "mesh", indices=indices))


@bug(dense_mesh)
def wrong_color_in_a_dense_mesh(scene, draw):
    """One small triangle has the colour of a place twenty pixels away."""
    picture = draw(scene)
    picture[_triangle_at(scene, 300, 290)[1]] = picture[270, 290]
    return picture


@bug(smooth_still_life, "no_multisampling")
def no_multisampling(scene, draw):
    return draw(replace(scene, samples=1))


@bug(wires)
def missing_line(scene, draw):
    return draw(with_node(scene, 0, mesh=Mesh(scene.nodes[0].mesh.positions[2:], mode="lines")))


@bug(wires)
def line_twice_as_thick(scene, draw):
    return draw(with_node(scene, 0, state=State(line_width=2)))


@bug(cross_hairs)
def missing_line_between_two_rows(scene, draw):
    """Each row leaves the line to the other."""
    return draw(with_node(scene, 0, mesh=Mesh(scene.nodes[0].mesh.positions[2:], mode="lines")))


@bug(cross_hairs)
def line_in_both_rows(scene, draw):
    """Each row takes the line."""
    return draw(with_node(scene, 0, state=State(line_width=2)))


@bug(wires)
def points_one_pixel_too_large(scene, draw):
    return draw(with_node(scene, 1, state=State(point_size=5)))


# Interpolation and shading


@bug(poster, "no_perspective_correction")
def affine_interpolation(scene, draw):
    return draw(with_all(scene, "material", interpolation="screen"))


@bug(egg)
def untransformed_normals(scene, draw):
    """The positions go through the model matrix, and the normals do not."""
    (node,) = scene.nodes
    mesh = replace(node.mesh, positions=node.mesh.positions @ node.transform[:3, :3].T)
    return draw(with_node(scene, 0, mesh=mesh, transform=np.eye(4)))


@bug(egg)
def normals_without_inverse_transpose(scene, draw):
    (node,) = scene.nodes
    linear = node.transform[:3, :3].T
    mesh = replace(node.mesh, positions=node.mesh.positions @ linear, normals=node.mesh.normals @ linear)
    return draw(with_node(scene, 0, mesh=mesh, transform=np.eye(4)))


@bug(still_life)
def lit_at_the_vertices(scene, draw):
    return draw(with_all(scene, "material", shading="gouraud"))


@bug(toon)
def in_between_color_at_a_step(scene, draw):
    """Where two bands of a toon shader meet, one pixel has their mean, which the shader never gives."""
    picture = draw(scene)
    row = picture[HEIGHT // 2 + 40].astype(int)
    inside = (row != row[0]).any(axis=1)
    x = np.flatnonzero((np.abs(np.diff(row, axis=0)).max(axis=1) > 10) & inside[1:] & inside[:-1])[1]
    picture[HEIGHT // 2 + 40, x] = (row[x] + row[x + 1]) // 2
    return picture


# Textures


@bug(poster)
def half_texel_shift(scene, draw):
    return draw(with_all(scene, "mesh", uvs=scene.nodes[0].mesh.uvs + 0.5 / 32))


@bug(poster, "texture_upside_down")
def flipped_texture(scene, draw):
    return draw(with_all(scene, "mesh", uvs=scene.nodes[0].mesh.uvs * (1, -1) + (0, 1)))


@bug(poster, "nearest_filter")
def nearest_for_linear(scene, draw):
    return draw(with_texture(scene, filter="nearest"))


@bug(poster)
def repeat_for_clamp(scene, draw):
    return draw(with_texture(scene, wrap="repeat"))


@bug(floor, "no_mipmaps")
def no_mipmaps(scene, draw):
    return draw(with_texture(scene, filter="linear"))


_BIASED = """
from raster.glsl import Sampler, texture, vec2, vec4

def fragment(uv: vec2, image: Sampler) -> vec4:
    return texture(image, uv, 2.0)
"""


@bug(floor)
def two_levels_too_blurry(scene, draw):
    material = Material(shader=raster.Shader(_BIASED), uniforms={"image": scene.nodes[0].material.texture})
    return draw(with_node(scene, 0, material=material))


# Blending, and the finished picture


@bug(glass)
def wrong_blend_factor(scene, draw):
    """The source is multiplied by one minus alpha, and the destination by alpha."""
    blend = Blend("one_minus_src_alpha", "src_alpha", src_alpha="one", dst_alpha="one_minus_src_alpha")
    return draw(with_node(scene, -1, state=State(blend=blend, depth_write=False)))


@bug(glass, "no_blending")
def no_blending(scene, draw):
    return draw(with_all(scene, "state", blend="off"))


@bug(still_life)
def one_pixel_off_by_15(scene, draw):
    picture = draw(scene)
    picture[330, 310, 1] += 15
    return picture


@bug(still_life, "too_dim")
def three_percent_too_dim(scene, draw):
    return with_colors(draw(scene), lambda color: 0.97 * color)


@bug(still_life, "gamma")
def gamma_applied(scene, draw):
    return with_colors(draw(scene), lambda color: color ** (1 / 2.2))


@bug(still_life, "channels_swapped")
def red_and_blue_swapped(scene, draw):
    return draw(scene)[..., [2, 1, 0, 3]]


@bug(still_life, "upside_down")
def upside_down(scene, draw):
    return draw(scene)[::-1]


@bug(still_life, "mirrored")
def mirrored(scene, draw):
    return draw(scene)[:, ::-1]
