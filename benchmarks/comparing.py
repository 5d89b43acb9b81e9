"""How long `raster.compare` takes for a 1080p frame, once it is compiled.

python benchmarks/comparing.py
"""

import statistics
import timeit
from functools import partial

import numpy as np
from workloads import ORANGE, lit_mesh, moving

import raster

_TEXELS = raster.Texture(np.random.default_rng(0).integers(0, 256, (256, 256, 3), np.uint8))
FLOOR = raster.Scene(
    [raster.Node(raster.shapes.plane(size=14, facing="y"), raster.Material("unlit", texture=_TEXELS))],
    raster.Camera(raster.look_at((1, 0.6, 2)), raster.perspective(60, 16 / 9, 0.1, 60)),
    (1920, 1080),
)
COARSE = raster.Profile(tie_rule="top-left", subpixel_bits=4, interpolates_snapped=True, guard_band=False)


def main():
    ball = raster.Node(raster.shapes.sphere(segments=266), ORANGE)
    print("| scene | picture | unexplained pixels | seconds |\n|---|---|--:|--:|")
    for name, scene in {
        "ring": lit_mesh(70_000)(0),
        "ball that fills the frame": moving([ball], (0, 0, 1.6))(0),
        "trilinear floor": FLOOR,
    }.items():
        drawn = raster.render(scene, "gl").color
        with raster.Renderer(profile=COARSE) as renderer:
            coarse = renderer.render(scene).color
        for kind, options in {
            "OpenGL, with depth and ids": {"backend": "gl"},
            "SwiftShader's grid, to be found": {"image": coarse},
            "3 levels too bright": {"image": drawn[..., :3].clip(0, 252) + np.uint8(3)},
            "noise": {"image": np.random.default_rng(0).integers(0, 256, drawn.shape, np.uint8)},
        }.items():
            compare = partial(raster.compare, scene, **options)
            unexplained = compare().counts["unexplained"]
            seconds = statistics.median(timeit.repeat(compare, number=1, repeat=3))
            print(f"| {name} | {kind} | {unexplained:,} | {seconds:.2f} |", flush=True)


if __name__ == "__main__":
    main()
