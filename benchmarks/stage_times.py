"""Where a frame's time goes on the CPU backend, and how far that is from just writing the frame to memory.

    python benchmarks/stage_times.py [--frames N]

The geometry stages are run again, each alone, to time them. Rasterizing and shading take turns within a band, so the
first is taken from a frame that gives depth alone, and the second is what colour adds to that.
"""

import argparse
import time

import numpy as np
from workloads import WORKLOADS

from raster.pipeline import stages
from raster.pipeline.backend import CpuBackend
from raster.runtime.workers import Workers, available_threads


class TimedWorkers(Workers):
    """Notes how long each piece of work that is shared among the threads takes."""

    def run(self, job, threads, stop):
        start = time.perf_counter()
        super().run(job, threads, stop)
        self.times.append(time.perf_counter() - start)


class TimedBackend(CpuBackend):
    def __init__(self):
        super().__init__()
        self._workers = TimedWorkers(available_threads())

    def timed(self, work, *arguments, **options):
        self._workers.times, start = [], time.perf_counter()
        work(*arguments, **options)
        return [*self._workers.times, time.perf_counter() - start]

    def fill(self, size):
        """The floor: the same threads give each pixel of a new array one value."""
        parts = np.array_split(np.empty(size[::-1], np.int32), self._workers.count)
        self._workers.run(lambda thread: parts[thread].fill(0x01020304), len(parts), lambda: None)


def measure(scene_at, frames):
    color, depth, rows = TimedBackend(), TimedBackend(), []
    for scene in map(scene_at, range(frames)):
        threaded, whole = color.timed(color.render, scene, ["color"])
        without_color = depth.timed(depth.render, scene, ["depth"])[0]
        schedule = color.bin(scene).schedule
        vertices = color.timed(stages.run, schedule, primitives=False)[0]
        binning = color.timed(stages.run, schedule, vertices=False)[0]
        visibility, floor = without_color - vertices - binning, color.timed(color.fill, scene.size)[1]
        rows.append([whole - threaded, vertices, binning, visibility, threaded - without_color, whole, floor])
    return 1e3 * np.median(rows, axis=0)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--frames", type=int, default=40)
    frames = parser.parse_args().frames
    print("| workload, ms | Python | vertices | binning | coverage, depth | shading | frame | floor | frame / floor |")
    print("|---|--:|--:|--:|--:|--:|--:|--:|--:|")
    for name, build in WORKLOADS.items():
        *times, whole, floor = measure(build(), frames)
        print(
            f"| {name} |", *(f"{each:.2f} |" for each in (*times, whole, floor)), f"{whole / floor:.0f} |", flush=True
        )


if __name__ == "__main__":
    main()
