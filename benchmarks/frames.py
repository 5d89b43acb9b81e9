"""The CPU backend against llvmpipe, frame by frame in turns, on the same threads.

    python benchmarks/frames.py [--frames N] [--only TEXT] [--avx2] [--json FILE]

The baseline is the hand-written program of lean_opengl.py, with the OpenGL backend beside it. The camera moves on
each frame, and the colour ends in a NumPy array. The baseline's last frame goes through `raster.compare`, and an
unexplained pixel fails the run. In a changing workload, the making of new nodes and meshes is part of the time.
"""

import argparse
import json
import os
import statistics
import sys
import time

if "--avx2" in sys.argv:  # llvmpipe uses 256 bits unless it is told otherwise.
    os.environ.update(NUMBA_CPU_NAME="x86-64-v3", NUMBA_CPU_FEATURES="", LP_NATIVE_VECTOR_WIDTH="256")

from lean_opengl import LeanOpenGL
from workloads import CHANGING, WORKLOADS, Changing

import gl_backend
import raster
from gl_backend.egl import EGLContext
from raster.runtime.workers import available_threads

WARM_UP = 3


def median_times(drawers, frames):
    """Each function's median seconds per frame. They take turns, so that a busy machine slows all alike."""
    times = [[] for _ in drawers]
    for number in range(WARM_UP + frames):
        for draw, own in zip(drawers, times, strict=True):
            start = time.perf_counter()
            draw(number)
            own.append(time.perf_counter() - start)
    return [statistics.median(own[WARM_UP:]) for own in times]


def measure(workload, frames):
    """Seconds per frame of the baseline, the OpenGL backend and the CPU backend, and whether the pictures agree."""
    work = workload if isinstance(workload, Changing) else Changing(workload)
    scenes = [work.scene_at(number) for number in range(WARM_UP + frames)]
    changes = [work.changes_at(number) for number in range(2)]
    lean = LeanOpenGL(scenes[0], labels=len(work.outputs) > 1)

    def ours(renderer, name):
        def draw(number):
            scene = work.changed(scenes[number], **changes[number % 2])
            return renderer.render(scene, work.outputs) if work.is_retained else raster.render(scene, name)

        return draw

    def theirs(number):
        return lean.render(scenes[number].camera, **changes[number % 2])

    with raster.Renderer("gl") as gl, raster.Renderer("cpu") as cpu:
        times = median_times([theirs, ours(gl, "gl"), ours(cpu, "cpu")], frames)
    return *times, raster.compare(work.changed(scenes[1], **changes[1]), image=theirs(1)).ok


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--frames", type=int, default=30)
    parser.add_argument("--only", default="", help="run the workloads whose name holds this text")
    parser.add_argument("--avx2", action="store_true", help="hold both sides to AVX2")
    parser.add_argument("--json", help="also write the results to this file")
    arguments = parser.parse_args()
    os.environ["LP_NUM_THREADS"] = str(available_threads())
    EGLContext().bind()
    print(f"{gl_backend.describe()['renderer']}, {available_threads()} threads each\n")
    print("| workload | lean, ms | `gl`, ms | CPU, ms | times lean | times `gl` | same picture |")
    print("|---|--:|--:|--:|--:|--:|---|")
    results = {}
    for name, build in (WORKLOADS | CHANGING).items():
        if arguments.only in name:
            lean, gl, cpu, is_same = measure(build(), arguments.frames)
            results[name] = {"lean": lean, "gl": gl, "cpu": cpu, "same": is_same}
            times = " | ".join(f"{1e3 * each:.2f}" for each in (lean, gl, cpu))
            print(
                f"| {name} | {times} | {lean / cpu:.1f} | {gl / cpu:.1f} | {'yes' if is_same else 'NO'} |", flush=True
            )
    for baseline in ("lean", "gl"):
        if ratios := [each[baseline] / each["cpu"] for name, each in results.items() if name in WORKLOADS]:
            print(
                f"\ntimes {baseline}: geometric mean {statistics.geometric_mean(ratios):.1f}, lowest {min(ratios):.1f}"
            )
    if arguments.json:
        with open(arguments.json, "w") as file:
            json.dump(results, file, indent=2)
    return 0 if all(each["same"] for each in results.values()) else 1


if __name__ == "__main__":
    sys.exit(main())
