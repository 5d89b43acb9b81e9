"""The scenes that the frame benchmarks draw. Each is a function of the frame's number, with a camera that moves."""

import dataclasses
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

import raster
from raster import shapes

FULL_HD = (1920, 1080)
LIGHTS = (raster.AmbientLight(intensity=0.15), raster.DirectionalLight((-0.36, -0.48, -0.8), intensity=0.85))
ORANGE = raster.Material(color=(0.9, 0.6, 0.3), two_sided=False)


def ring(triangles):
    """A bumpy torus with about this many triangles: it hides parts of itself, and covers much of the picture."""
    rings = round(math.sqrt(triangles / 4))
    torus = shapes.torus(radius=1, tube_radius=0.42, segments=round(triangles / 2 / rings), rings=rings)
    u, v = 2 * np.pi * torus.uvs.T
    bumps = (0.04 * np.sin(7 * u) * np.sin(4 * v))[:, None] * torus.normals
    return raster.meshes.with_normals(raster.Mesh(torus.positions + bumps, torus.indices))


def moving(nodes, eye, target=(0, 0, 0), size=FULL_HD, far=20, **options):
    scene = raster.Scene(nodes, size=size, lights=LIGHTS, background=(0.1, 0.1, 0.15), **options)
    projection = raster.perspective(40, size[0] / size[1], 0.5, far)

    def at(frame):
        sway = 0.1 * np.array([math.sin(0.3 * frame), 0.5 * math.cos(0.23 * frame), 0])
        return dataclasses.replace(scene, camera=raster.Camera(raster.look_at(eye + sway, target), projection))

    return at


def lit_mesh(triangles, state=None, **options):
    return moving(
        [raster.Node(ring(triangles), ORANGE, state or raster.State())], (0, 2.1, 2.6), (0, -0.2, 0), **options
    )


def layers(count):
    """Lit quads that each fill the picture, from back to front."""
    quad, colors = shapes.plane(size=12), np.random.default_rng(0).uniform(0.3, 1, (count, 3))
    places = [raster.translate(0, 0, number / count - 1) for number in range(count)]
    nodes = [
        raster.Node(quad, raster.Material(color=tuple(c)), transform=p) for c, p in zip(colors, places, strict=True)
    ]
    return moving(nodes, (0, 0, 3))


def blended_layers():
    """The same, unlit and translucent, with a colour at each vertex."""
    colors = np.c_[np.random.default_rng(0).uniform(0, 1, (4, 3)), [0.4] * 4]
    quad, state = dataclasses.replace(shapes.plane(size=12), colors=colors), raster.State(blend="alpha")
    places = [raster.translate(0, 0, number / 8 - 1) @ raster.rotate(90 * number, (0, 0, 1)) for number in range(8)]
    return moving([raster.Node(quad, raster.Material("unlit"), state, place) for place in places], (0, 0, 3))


def floor():
    texels = np.random.default_rng(0).integers(0, 256, (128, 128, 3), np.uint8).repeat(4, axis=0).repeat(4, axis=1)
    ground = shapes.plane(size=80, facing="y")
    mesh = raster.Mesh(ground.positions, ground.indices, uvs=ground.uvs * 40)
    return moving([raster.Node(mesh, raster.Material("unlit", texture=raster.Texture(texels)))], (0, 2, 4), far=100)


def many_nodes(**options):
    mesh, rng = ring(200), np.random.default_rng(0)
    places = [((column - 24.5) * 0.12, (row - 19.5) * 0.085, 0) for row in range(40) for column in range(50)]
    turns = [raster.rotate(rng.uniform(0, 360), rng.normal(size=3)) @ raster.scale(0.04) for _ in places]
    nodes = [
        raster.Node(mesh, ORANGE, transform=raster.translate(place) @ turn)
        for place, turn in zip(places, turns, strict=True)
    ]
    return moving(nodes, (0, 0, 5), **options)


class Changing(NamedTuple):
    """A workload in which more than the camera changes, or that is drawn another way.

    changes_at: a frame's `models` or `positions`, as arrays. They take turns between those of frames 0 and 1.
    """

    scene_at: Callable
    changes_at: Callable = lambda frame: {}
    outputs: tuple = ("color",)
    is_retained: bool = True

    def changed(self, scene, models=None, positions=None):
        first = scene.nodes[0]
        if models is not None:
            nodes = [raster.Node(first.mesh, first.material, transform=model) for model in models]
        elif positions is not None:
            nodes = [raster.Node(raster.Mesh(positions, first.mesh.indices, first.mesh.normals), first.material)]
        else:
            return scene
        return dataclasses.replace(scene, nodes=nodes)


def moving_nodes():
    scene_at = many_nodes(size=(640, 480))
    models = np.array([node.transform for node in scene_at(0).nodes])
    return Changing(scene_at, lambda frame: {"models": models @ raster.rotate(10 * frame, (1, 1, 0))})


def deforming_mesh(triangles):
    scene_at = lit_mesh(triangles, size=(640, 480))
    mesh = scene_at(0).nodes[0].mesh
    return Changing(scene_at, lambda frame: {"positions": mesh.positions + np.float32(0.01 * frame) * mesh.normals})


def point_cloud():
    random, mesh = np.random.default_rng(0), ring(4_000_000)
    order = random.permutation(len(mesh.positions))[:2_000_000]
    cloud = raster.Mesh(mesh.positions[order], colors=mesh.normals[order] / 2 + 0.5, mode="points")
    return moving([raster.Node(cloud, raster.Material("unlit"))], (0, 2.1, 2.6), (0, -0.2, 0))


# Those that count towards the mean, and then the rest.
WORKLOADS = {
    "lit quad": lambda: layers(1),
    "8 opaque layers": lambda: layers(8),
    "2,000 triangles": lambda: lit_mesh(2_000),
    "70,000 triangles": lambda: lit_mesh(70_000),
    "1,000,000 triangles": lambda: lit_mesh(1_000_000),
    "trilinear floor": floor,
    "8 blended layers": blended_layers,
    "70,000, 4x multisampled": lambda: lit_mesh(70_000, samples=4),
    "70,000, wireframe": lambda: lit_mesh(70_000, raster.State(polygon_mode="line")),
    "2,000 nodes": many_nodes,
    "5,000 at 256x256": lambda: lit_mesh(5_000, size=(256, 256)),
}
CHANGING = {
    "2,000 moving nodes, 640x480": moving_nodes,
    "14,000 deforming, 640x480": lambda: deforming_mesh(14_000),
    "70,000 deforming, 640x480": lambda: deforming_mesh(70_000),
    "a new renderer, 5,000 at 256x256": lambda: Changing(lit_mesh(5_000, size=(256, 256)), is_retained=False),
    "2,000,000 points": point_cloud,
    "70,000 with labels, 640x480": lambda: Changing(
        lit_mesh(70_000, size=(640, 480)), outputs=("color", "view_depth", "ids", "normals")
    ),
}
