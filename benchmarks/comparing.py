"""How long `raster.compare` takes for a 1080p frame of 70,000 triangles, once it is compiled.

python benchmarks/comparing.py
"""

import statistics
import timeit
from functools import partial

import numpy as np
from workloads import ORANGE, lit_mesh, moving

import raster


def main():
    ball = raster.Node(raster.shapes.sphere(segments=266), ORANGE)
    print("| scene | picture | unexplained pixels | seconds |\n|---|---|--:|--:|")
    for name, scene in {
        "ring": lit_mesh(70_000)(0),
        "ball that fills the frame": moving([ball], (0, 0, 1.6))(0),
    }.items():
        drawn = raster.render(scene, "gl").color
        for kind, options in {
            "OpenGL, with depth and ids": {"backend": "gl"},
            "3 levels too bright": {"image": drawn[..., :3].clip(0, 252) + np.uint8(3)},
            "noise": {"image": np.random.default_rng(0).integers(0, 256, drawn.shape, np.uint8)},
        }.items():
            compare = partial(raster.compare, scene, **options)
            unexplained, seconds = compare().counts["unexplained"], statistics.median(timeit.repeat(compare, number=1))
            print(f"| {name} | {kind} | {unexplained:,} | {seconds:.2f} |", flush=True)


if __name__ == "__main__":
    main()
