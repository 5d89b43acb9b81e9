"""Compiling kernels before they are needed, for `raster compile`."""

import dataclasses
import itertools
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import raster
from raster.formats.clouds.lzf import decompress
from raster.scene.frame import OUTPUTS
from raster.scene.material import SHADINGS
from raster.scene.scene import Scene
from raster.scene.state import POLYGON_MODES

_SIZE = (16, 16)
_PLY_WITH_LISTS = (
    b"ply\nformat binary_little_endian 1.0\nelement vertex 4\nproperty uchar x\nproperty uchar y\nproperty uchar z\n"
    b"element face 2\nproperty list uchar uchar vertex_indices\nend_header\n"
    b"\0\0\0\1\0\0\1\1\0\0\1\0" b"\3\0\1\2" b"\4\0\1\2\3"
)  # fmt: skip


def compile_readers() -> None:
    with tempfile.TemporaryDirectory() as folder:
        for name, data in {"a.obj": b"v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n", "a.ply": _PLY_WITH_LISTS}.items():
            Path(folder, name).write_bytes(data)
            raster.load_nodes(Path(folder, name))
    decompress(np.frombuffer(b"\0a", np.uint8), np.empty(1, np.uint8))


def compile_scene(scene: Scene) -> None:
    """All that rendering, comparing and explaining this scene take."""
    scene = dataclasses.replace(scene, size=_SIZE)
    raster.render(scene, outputs=OUTPUTS)
    raster.compare(scene, "cpu")
    raster.explain(scene, _SIZE[0] // 2, _SIZE[1] // 2)


def common_scenes() -> Iterator[Scene]:
    """Scenes that together use every stage, and the built-in materials as mesh files have them."""
    sphere = raster.shapes.sphere(segments=8)
    colored = dataclasses.replace(sphere, colors=np.ones((len(sphere.positions), 3)))
    textures = (None, raster.Texture(np.zeros((2, 2), np.uint8)))
    materials = [raster.Material(shading, texture=texture) for shading in SHADINGS for texture in textures]
    nodes = [raster.Node(*pair) for pair in itertools.product((sphere, colored), materials)]
    nodes += [raster.Node(sphere, state=raster.State(blend="alpha", polygon_mode=mode)) for mode in POLYGON_MODES]
    nodes += [raster.Node(raster.Mesh(sphere.positions, mode=mode)) for mode in ("points", "line_strip")]
    camera = raster.frame_camera(nodes, _SIZE, near=3.0)  # The near plane cuts them.
    for samples in (1, 4):
        yield Scene(nodes, camera, _SIZE, samples=samples)
