"""What levels of detail gain: the forest with them, and with every tree in full, as the camera moves.

python benchmarks/detail.py [--backend cpu gl] [--frames N]
"""

import argparse
import dataclasses
import statistics
import time
from pathlib import Path

import numpy as np

import raster
from raster.geometry.primitives import assemble
from raster.planning.resolve import resolve_nodes

FOREST = Path(__file__).parent.parent / "scenes" / "forest.toml"


def moved(scene, step):
    """The scene from a little further up the river."""
    view = raster.translate(0, 0, 0.1 * step) @ scene.camera.view
    return dataclasses.replace(scene, camera=dataclasses.replace(scene.camera, view=view))


def seconds(function, *arguments):
    start = time.perf_counter()
    function(*arguments)
    return time.perf_counter() - start


def triangles(scene):
    return sum(len(assemble(node.mesh)) for node in resolve_nodes(scene)[0].nodes)


def report(backend, full, levels, frames):
    """The two take turns, each with its own renderer, so that a busy machine slows both alike."""
    with raster.Renderer(backend) as one, raster.Renderer(backend) as other:
        error = np.abs(one.render(full).color.astype(int) - other.render(levels).color)[..., :3].mean()
        times = [
            (seconds(one.render, moved(full, step)), seconds(other.render, moved(levels, step)))
            for step in range(1, frames + 1)
        ]
    slow, fast = (1000 * statistics.median(column) for column in zip(*times, strict=True))
    print(f"{backend:8}{slow:10.1f} ms{fast:10.1f} ms{slow / fast:8.1f}x{error:12.1f} of 255")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--backend", nargs="+", default=["cpu", "gl"])
    parser.add_argument("--frames", type=int, default=9)
    arguments = parser.parse_args()

    levels = raster.load(FOREST)
    full = dataclasses.replace(levels, nodes=[dataclasses.replace(node, detail=None) for node in levels.nodes])
    print(f"{len(levels.nodes):,} nodes at {levels.size[0]}x{levels.size[1]}")
    print(f"{triangles(full):,} triangles in full, {triangles(levels):,} with levels")
    choosing = statistics.median(seconds(resolve_nodes, moved(levels, step)) for step in range(1, 10))
    print(f"choosing the levels takes {1000 * choosing:.1f} ms a frame\n")
    print(f"{'backend':8}{'in full':>13}{'with levels':>13}{'gain':>9}{'mean difference':>19}")
    for backend in arguments.backend:
        report(backend, full, levels, arguments.frames)


if __name__ == "__main__":
    main()
