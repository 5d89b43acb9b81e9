"""More seeded bugs: those that stay within each pixel's tolerance, and those that only a hint tells apart."""

import functools
from dataclasses import replace

import numpy as np
from bug_scenes import (
    HEIGHT,
    SCENES,
    SIZE,
    SKY,
    WIDTH,
    cut_open,
    floor,
    shifted,
    still_life,
    with_colors,
    with_node,
    with_texture,
)
from PIL import Image
from seeded_bugs import BUGS, bug, pictures

import raster
from raster import Camera, Material, Mesh, Node, Scene, State, scale, shapes, translate

__all__ = ["BUGS", "pictures"]


@functools.cache
def wireframe():
    ball = Node(shapes.sphere(radius=1.7, segments=14), Material("unlit"), State("back", polygon_mode="line"))
    return replace(still_life(), nodes=[ball])


@functools.cache
def shipped_toon():
    return raster.load(SCENES / "toon.toml", size=SIZE)


@functools.cache
def crossing_walls():
    """Two large triangles that recede in opposite directions, and cut through each other."""
    walls = [[(-2, -1.5, 3), (3, -1, -6), (-1.5, 1.5, 2)], [(2, -1.2, 2.5), (1.2, 1.6, 3), (-5, 0, -5)]]
    colors = (0.9, 0.4, 0.2), (0.2, 0.5, 0.9)
    nodes = [Node(Mesh(wall), Material("unlit", color)) for wall, color in zip(walls, colors, strict=True)]
    return Scene(nodes, Camera(raster.look_at((0, 0, 6)), raster.perspective(50, 1, 1, 30)), SIZE, SKY)


@functools.cache
def backdrop():
    """One triangle, whose corners are all out of view."""
    mesh = Mesh([(-1.7, -1.31), (1.9, -0.43), (-0.29, 1.83)])
    return Scene([Node(mesh, Material("unlit"))], size=SIZE, background=SKY)


def cut_open_at_zero():
    camera = cut_open().camera
    projection = translate(0, 0, 0.5) @ scale(1, 1, 0.5) @ camera.projection
    return replace(cut_open(), camera=Camera(camera.view, projection, clip_depth="zero_to_one"))


def near_the_middle_depth():
    return replace(cut_open(), camera=replace(cut_open().camera, projection=raster.perspective(40, 1, 2.7, 60)))


def with_bias(scene, bias):
    source = f"""
from raster.glsl import Sampler, texture, vec2, vec4

def fragment(uv: vec2, image: Sampler) -> vec4:
    return texture(image, uv, {bias})
"""
    material = Material(shader=raster.Shader(source), uniforms={"image": scene.nodes[0].material.texture})
    return with_node(scene, 0, material=material)


@bug(floor, "nearest_mip_level")
def nearest_mip_level(scene, draw):
    return draw(with_texture(scene, filter="linear_mipmap_nearest"))


@bug(floor, "mip_bias", is_allowed=True)
def slightly_blurry(scene, draw):
    return draw(with_bias(scene, 0.4))


@bug(floor, "mip_bias", is_allowed=True)
def slightly_sharp(scene, draw):
    return draw(with_bias(scene, -0.4))


@bug(floor, "mip_bias", is_allowed=True)
def a_quarter_level_blurry(scene, draw):
    return draw(with_bias(scene, 0.25))


@bug(floor)
def one_level_too_blurry(scene, draw):
    return draw(with_bias(scene, 1.0))


@bug(wireframe, "shifted", is_allowed=True)
def wireframe_moved_by_half_a_pixel(scene, draw):
    return draw(shifted(scene, 0.5, 0.5))


@bug(wireframe, "shifted", is_allowed=True)
def wireframe_moved_by_a_quarter(scene, draw):
    return draw(shifted(scene, -0.25, 0))


@bug(wireframe, "scaled", is_allowed=True)
def wireframe_scaled_about_the_centre(scene, draw):
    shrink = scale(1 - 1 / WIDTH, 1 - 1 / HEIGHT, 1)
    return draw(replace(scene, camera=replace(scene.camera, projection=shrink @ scene.camera.projection)))


@bug(wireframe, "scaled")
def wireframe_scaled(scene, draw):
    shrink = translate(-1 / WIDTH, 1 / HEIGHT, 0) @ scale(1 - 1 / WIDTH, 1 - 1 / HEIGHT, 1)
    return draw(replace(scene, camera=replace(scene.camera, projection=shrink @ scene.camera.projection)))


@bug(still_life)
def shift_of_a_64th(scene, draw):
    return draw(shifted(scene, 1 / 64, 0))


@bug(backdrop)
def clipped_edges_shifted_by_a_32nd(scene, draw):
    return draw(shifted(scene, 1 / 32, 1 / 32))


@bug(shipped_toon, "too_dim")
def two_levels_darker(scene, draw):
    return with_colors(draw(scene), lambda color: color - 2 / 255)


@bug(floor, "too_dim")
def texture_two_levels_darker(scene, draw):
    picture, is_floor = draw(scene), raster.render(scene, outputs="mask").mask
    picture[is_floor, :3] -= 2
    return picture


@bug(still_life, "too_bright", is_allowed=True)
def one_level_brighter(scene, draw):
    return with_colors(draw(scene), lambda color: color + 1 / 255)


@bug(still_life, "anti_aliased")
def multisampled(scene, draw):
    return draw(replace(scene, samples=4))


@bug(still_life, "anti_aliased")
def supersampled(scene, draw):
    return np.array(Image.fromarray(draw(replace(scene, size=(3 * WIDTH, 3 * HEIGHT)))).reduce(3))


@bug(cut_open_at_zero, "wrong_clip_depth")
def clipped_at_minus_w(scene, draw):
    return draw(replace(scene, camera=replace(scene.camera, clip_depth="negative_one_to_one")))


@bug(near_the_middle_depth, "wrong_clip_depth")
def clipped_at_zero(scene, draw):
    return draw(replace(scene, camera=replace(scene.camera, clip_depth="zero_to_one")))


@bug(still_life, "whole_pixel_vertices")
def vertices_truncated_to_pixels(scene, draw):
    """As `int(x)` does, in a rasterizer that counts rows from the top."""
    nodes = []
    for node in scene.nodes:
        matrix = scene.camera.projection @ scene.camera.view @ node.transform
        clip = np.c_[node.mesh.positions, np.ones(len(node.mesh.positions))] @ matrix.T
        steps = np.array([WIDTH, -HEIGHT]) / 2
        clip[:, :2] = np.floor(clip[:, :2] / clip[:, 3:] * steps) / steps * clip[:, 3:]
        nodes.append(replace(node, mesh=replace(node.mesh, positions=(clip @ np.linalg.inv(matrix).T)[:, :3])))
    return draw(replace(scene, nodes=nodes))


@bug(crossing_walls, "perspective_depth")
def depth_with_perspective_weights(scene, draw):
    """Each wall is drawn alone, and the two are merged by the wrong depths."""
    layers, depths = [], []
    for node in scene.nodes:
        alone = replace(scene, nodes=[node])
        clip = np.c_[node.mesh.positions, np.ones(3)] @ (scene.camera.projection @ scene.camera.view).T
        layers.append(draw(alone))
        depth = raster.render(alone, outputs="barycentric").barycentric @ (clip[:, 2] / clip[:, 3])
        depths.append(np.where((layers[-1] != layers[-1][0, 0]).any(axis=2), depth, np.inf))
    return np.where((depths[1] < depths[0])[..., None], layers[1], layers[0])
