"""A glTF model at 1080p: frames against the same shader on OpenGL, and a whole process against f3d.

python benchmarks/gltf.py WaterBottle.gltf [--peers PYTHON]
"""

import argparse
import dataclasses
import os
import statistics
import sys
import tempfile
from pathlib import Path

from frames import median_times
from whole_process import F3D, seconds
from workloads import FULL_HD

import raster
from raster.runtime.workers import available_threads


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("model")
    parser.add_argument("--peers", help="the Python of an environment that has f3d")
    arguments = parser.parse_args()
    os.environ["LP_NUM_THREADS"] = str(available_threads())
    scene = raster.load(arguments.model, size=FULL_HD)
    orbit = raster.Orbit.from_camera(scene.camera, scene.nodes)
    cameras = [dataclasses.replace(orbit, azimuth=3 * step).camera(scene.nodes, FULL_HD) for step in range(33)]
    scenes = [dataclasses.replace(scene, camera=camera) for camera in cameras]
    with raster.Renderer("gl") as gl, raster.Renderer("cpu") as cpu:
        theirs, ours = median_times([lambda step, r=r: r.render(scenes[step]) for r in (gl, cpu)], 30)
    print(f"a frame: OpenGL {1e3 * theirs:.1f} ms, CPU {1e3 * ours:.1f} ms, {theirs / ours:.1f} times as fast")
    if arguments.peers:
        with tempfile.TemporaryDirectory() as folder:
            picture = Path(folder, "model.png")
            commands = [
                [sys.executable, "-m", "raster", "render", arguments.model, "-o", picture, "--size", "1920x1080"],
                [arguments.peers, "-c", F3D, arguments.model, picture],
            ]
            runs = [[seconds(command, picture) for command in commands] for _ in range(6)]
        ours, theirs = map(statistics.median, zip(*runs[1:], strict=True))
        print(f"a whole process: f3d {theirs:.2f} s, ours {ours:.2f} s, {theirs / ours:.1f} times as fast")


if __name__ == "__main__":
    main()
