"""Compiling kernels before they are needed: all of them for `raster compile`, or some on a second processor."""

import contextlib
import dataclasses
import itertools
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import raster
from raster.formats.clouds.lzf import decompress
from raster.runtime import cache, jit
from raster.runtime.workers import available_threads
from raster.scene.frame import OUTPUTS
from raster.scene.material import SHADINGS
from raster.scene.scene import Scene
from raster.scene.state import POLYGON_MODES

_SIZE = (16, 16)
# What a second process can compile while the first begins with the pipeline's early stages.
LAST_STAGES = "from raster.pipeline.scheduling.preparation import compile_last_stages as work"
VERDICT = "from raster.diff.verdict.frame import compile_judge as work"
_PLY_WITH_LISTS = (
    b"ply\nformat binary_little_endian 1.0\nelement vertex 4\nproperty uchar x\nproperty uchar y\nproperty uchar z\n"
    b"element face 2\nproperty list uchar uchar vertex_indices\nend_header\n"
    b"\0\0\0\1\0\0\1\1\0\0\1\0" b"\3\0\1\2" b"\4\0\1\2\3"
)  # fmt: skip


@contextlib.contextmanager
def second_compiler(work: str) -> Iterator[None]:
    """If compiling starts within the block, another process compiles other kernels.

    Numba compiles on one thread. The two share their results through the cache, which saves up to half the time.
    """
    helpers: list[subprocess.Popen[bytes]] = []

    def start() -> None:
        if available_threads() > 1 and cache.is_writable():
            silent = subprocess.DEVNULL
            with contextlib.suppress(OSError):
                command = [sys.executable, "-P", "-c", f"import gc; gc.disable(); {work}; work()"]
                helpers.append(subprocess.Popen(command, stdin=silent, stdout=silent, stderr=silent))

    jit.when_compiling_starts.append(start)
    try:
        yield
    finally:
        jit.when_compiling_starts.remove(start)
        for helper in helpers:
            helper.kill()
            helper.wait()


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
