"""The scenes that bugs are seeded in, and ways to change a scene or its picture."""

import functools
from dataclasses import replace
from pathlib import Path

import numpy as np

import raster
from raster import Camera, Material, Mesh, Node, Scene, State, Texture, rotate, scale, shapes, translate

SIZE = WIDTH, HEIGHT = 512, 512
SKY = (0.1, 0.12, 0.17, 1)
SCENES = Path(__file__).parent.parent / "scenes"


def viewed(nodes, eye=(2.2, 2.4, 5.5), near=0.5, **settings):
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
    return viewed([Node(mesh, Material(color=color), State("back"), place) for mesh, color, place in solids])


@functools.cache
def smooth_still_life():
    return replace(still_life(), samples=4)


@functools.cache
def dense_mesh():
    """A ball of 70,000 triangles, most of them smaller than two pixels."""
    return viewed([Node(shapes.sphere(radius=1.2, segments=266), Material(color=(0.85, 0.7, 0.5)))])


@functools.cache
def egg():
    place = rotate(35, (0, 0.3, 1)) @ scale(1.7, 0.8, 1)
    return viewed([Node(shapes.sphere(), Material(color=(0.9, 0.8, 0.6)), transform=place)])


@functools.cache
def cut_open():
    """The near plane cuts into the nearest solid."""
    return viewed([replace(node, state=State()) for node in still_life().nodes], near=4.75)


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
    return viewed([Node(mesh, Material("unlit", texture=Texture(_tiles(128))))], eye=(4, 4, 12))


@functools.cache
def poster():
    """A magnified texture on a slanted rectangle."""
    material = Material("unlit", texture=Texture(_tiles(32), "linear", "clamp"))
    return viewed([Node(shapes.plane(size=2.8), material, transform=rotate(-20, (0, 1, 0)))])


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
    return viewed(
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
    return viewed([ball], lights=[raster.DirectionalLight(direction=(0.6, -0.7, -0.5))])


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
