"""Pictures that a renderer with one bug would draw, each with its scene and the picture without that bug.

A bug is seeded by drawing a changed scene, or by changing the finished picture. Both pictures come from the same
backend, so they also differ from the reference in all the harmless ways that this backend does.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from bug_scenes import (
    CORNERS,
    HEIGHT,
    WIDTH,
    cross_hairs,
    cut_open,
    dense_mesh,
    egg,
    floor,
    glass,
    poster,
    quad,
    shifted,
    smooth_still_life,
    still_life,
    toon,
    viewed,
    wires,
    with_all,
    with_colors,
    with_node,
    with_texture,
)

import raster
from raster import Blend, Material, Mesh, State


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
    return draw(viewed(scene.nodes, near=0.5))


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
