"""The CPU backend against the OpenGL backend, frame by frame in turns, on the same threads.

    python benchmarks/frames.py [--frames N] [--only TEXT] [--json FILE]

Buffers are retained, the camera moves on each frame, and the colour ends in a NumPy array. Each workload's last frame
goes through `raster.compare`, and an unexplained pixel fails the run. The gain from threads is measured in turns
with a CPU renderer that has one.
"""

import argparse
import json
import os
import statistics
import sys
import time

from workloads import EXTRAS, WORKLOADS

import gl_backend
import raster
from raster.runtime.workers import available_threads

WARM_UP = 3


def median_times(renderers, scene_at, frames):
    """Each renderer's median seconds per frame. They take turns, so that the machine's moods hit all alike."""
    times = [[] for _ in renderers]
    for number in range(WARM_UP + frames):
        scene = scene_at(number)
        for renderer, own in zip(renderers, times, strict=True):
            start = time.perf_counter()
            renderer.render(scene)
            own.append(time.perf_counter() - start)
    return [statistics.median(own[WARM_UP:]) for own in times]


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--frames", type=int, default=40)
    parser.add_argument("--only", default="", help="run the workloads whose name holds this text")
    parser.add_argument("--json", help="also write the results to this file")
    arguments = parser.parse_args()
    threads = available_threads()
    os.environ["LP_NUM_THREADS"] = str(threads)
    print(f"{gl_backend.describe()['renderer']}, {threads} threads each\n")
    print("| workload | OpenGL, ms | CPU, ms | speed-up | gain from threads | same picture |")
    print("|---|--:|--:|--:|--:|---|")
    results = {}
    for name, build in (WORKLOADS | EXTRAS).items():
        if arguments.only not in name:
            continue
        scene_at = build()
        with raster.Renderer("gl") as gl, raster.Renderer("cpu") as cpu, raster.Renderer("cpu", 1) as single:
            theirs, ours = median_times([gl, cpu], scene_at, arguments.frames)
            together, alone = median_times([cpu, single], scene_at, arguments.frames)
            scene = scene_at(arguments.frames)
            is_same = raster.compare(scene, image=gl.render(scene)).ok
        results[name] = {"gl": theirs, "cpu": ours, "gain_from_threads": alone / together, "same": is_same}
        print(
            f"| {name} | {1e3 * theirs:.2f} | {1e3 * ours:.2f} | {theirs / ours:.1f} "
            f"| {alone / together:.2f} | {'yes' if is_same else 'NO'} |",
            flush=True,
        )
    if ratios := [each["gl"] / each["cpu"] for name, each in results.items() if name in WORKLOADS]:
        print(f"\ngeometric mean {statistics.geometric_mean(ratios):.1f}, lowest {min(ratios):.1f}")
    if arguments.json:
        with open(arguments.json, "w") as file:
            json.dump(results, file, indent=2)
    return 0 if all(each["same"] for each in results.values()) else 1


if __name__ == "__main__":
    sys.exit(main())
