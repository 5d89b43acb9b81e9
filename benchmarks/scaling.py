"""Ten times the work against one time, and the meshes that burst a tiled rasterizer's bins.

    python benchmarks/scaling.py

Each case runs in a process of its own, so that the peak memory is its own. That includes the mesh and Python itself.
"""

import multiprocessing
import resource
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from frames import median_times
from workloads import ORANGE, lit_mesh, moving, ring

import raster


def stored_mesh(path):
    with np.load(path) as arrays:
        return moving([raster.Node(raster.Mesh(**arrays), ORANGE)], (0, 2.1, 2.6), (0, -0.2, 0))


def picture(size):
    return lit_mesh(70_000, size=size)


def slivers(count):
    """Triangles from one corner of the picture to the other, each about a pixel wide."""
    rng = np.random.default_rng(0)
    start, end = rng.uniform(-0.3, 0.3, (2, count, 3)) + np.array([[[-1.8, -1, 0]], [[1.8, 1, 0]]])
    return moving([raster.Node(raster.Mesh(np.stack([start, end, end + 0.002], axis=1).reshape(-1, 3)))], (0, 0, 3))


def screens(count):
    corners = np.tile([[-9.0, -9, 0], [27, -9, 0], [-9, 27, 0]], (count, 1))
    corners[:, 2] = np.linspace(-1, 0, count).repeat(3)
    return moving([raster.Node(raster.Mesh(corners))], (0, 0, 3))


def measure(build, argument, frames):
    with raster.Renderer() as renderer:
        scene_at = build(argument)
        (seconds,) = median_times([lambda number: renderer.render(scene_at(number))], frames)
    return seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def store(triangles, path):
    mesh = ring(triangles)
    np.savez(path, positions=mesh.positions, indices=mesh.indices, normals=mesh.normals)
    return path


def in_child(function, *arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def main():
    with tempfile.TemporaryDirectory() as folder:
        meshes = [in_child(store, count, Path(folder, f"{count}.npz")) for count in (1_000_000, 10_000_000)]
        print("| case | a tenth, ms | all, ms | ratio | peak memory, GB |\n|---|--:|--:|--:|--:|")
        for name, build, arguments, frames in (
            ("10,000,000 triangles", stored_mesh, meshes, 9),
            ("7680x4320 pixels", picture, [(2429, 1366), (7680, 4320)], 15),
            ("20,000 slivers across the picture", slivers, [2_000, 20_000], 3),
            ("3,000 triangles that each fill it", screens, [300, 3_000], 3),
        ):
            (tenth, _), (whole, memory) = (in_child(measure, build, argument, frames) for argument in arguments)
            print(
                f"| {name} | {1e3 * tenth:.1f} | {1e3 * whole:.1f} | {whole / tenth:.1f} | {memory:.2f} |", flush=True
            )


if __name__ == "__main__":
    main()
