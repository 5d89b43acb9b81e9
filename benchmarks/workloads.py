"""The scenes that the frame benchmarks draw. Each is a function of the frame's number, with a camera that moves."""

import dataclasses
import math

import numpy as np

import raster
from raster import shapes

FULL_HD = (1920, 1080)
LIGHTS = (raster.AmbientLight(intensity=0.15), raster.DirectionalLight((-0.36, -0.48, -0.8), intensity=0.85))
ORANGE = raster.Material(color=(0.9, 0.6, 0.3))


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


def layers(count, alpha=1.0, **state):
    """Lit quads that each fill the picture, from back to front."""
    quad, state = shapes.plane(size=12), raster.State(**state)
    colors = np.random.default_rng(0).uniform(0.3, 1, (count, 3))
    nodes = [
        raster.Node(quad, raster.Material(color=(*color, alpha)), state, raster.translate(0, 0, number / count - 1))
        for number, color in enumerate(colors)
    ]
    return moving(nodes, (0, 0, 3))


def floor():
    texels = np.random.default_rng(0).integers(0, 256, (128, 128, 3), np.uint8).repeat(4, axis=0).repeat(4, axis=1)
    ground = shapes.plane(size=80, facing="y")
    mesh = raster.Mesh(ground.positions, ground.indices, uvs=ground.uvs * 40)
    return moving([raster.Node(mesh, raster.Material("unlit", texture=raster.Texture(texels)))], (0, 2, 4), far=100)


def many_nodes():
    mesh, rng = ring(200), np.random.default_rng(0)
    places = [((column - 24.5) * 0.12, (row - 19.5) * 0.085, 0) for row in range(40) for column in range(50)]
    turns = [raster.rotate(rng.uniform(0, 360), rng.normal(size=3)) @ raster.scale(0.04) for _ in places]
    nodes = [
        raster.Node(mesh, ORANGE, transform=raster.translate(place) @ turn)
        for place, turn in zip(places, turns, strict=True)
    ]
    return moving(nodes, (0, 0, 5))


BLINN_PHONG = """
from raster.glsl import Uniform, dot, max, normalize, pow, vec3, vec4

def fragment(
    view_position: vec3, normal: vec3, tint: Uniform[vec3], towards: Uniform[vec3], gloss: Uniform[float]
) -> vec4:
    n = normalize(normal)
    halfway = normalize(towards - normalize(view_position))
    diffuse = max(dot(n, towards), 0.0)
    return vec4(tint * (0.15 + 0.85 * diffuse) + 0.2 * pow(max(dot(n, halfway), 0.0001), gloss), 1.0)
"""


def user_shader():
    uniforms = {"tint": (0.9, 0.6, 0.3), "towards": (0.36, 0.48, 0.8), "gloss": 32.0}
    material = raster.Material(shader=raster.Shader(BLINN_PHONG), uniforms=uniforms)
    return moving([raster.Node(ring(70_000), material)], (0, 2.1, 2.6), (0, -0.2, 0))


# Those that count towards the mean, and then the rest.
WORKLOADS = {
    "lit quad": lambda: layers(1),
    "8 opaque layers": lambda: layers(8),
    "2,000 triangles": lambda: lit_mesh(2_000),
    "70,000 triangles": lambda: lit_mesh(70_000),
    "1,000,000 triangles": lambda: lit_mesh(1_000_000),
    "trilinear floor": floor,
    "8 blended layers": lambda: layers(8, 0.4, blend="alpha"),
    "70,000, 4x multisampled": lambda: lit_mesh(70_000, samples=4),
    "70,000, wireframe": lambda: lit_mesh(70_000, raster.State(polygon_mode="line")),
    "2,000 nodes": many_nodes,
    "5,000 at 256x256": lambda: lit_mesh(5_000, size=(256, 256)),
}
EXTRAS = {"70,000, user's shader": user_shader}
