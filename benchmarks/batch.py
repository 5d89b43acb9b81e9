"""`raster batch` as whole processes: images per second on one and two workers, and memory over 10,000 frames.

python benchmarks/batch.py [--views N] [--repeats N] [--frames N]

Exits with 1 if two workers are less than 1.7 times as fast as one, or if memory grows by more than 5%.
"""

import argparse
import contextlib
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil

import raster

MESHES = 8
LEAST_GAIN, MOST_GROWTH = 1.7, 0.05


def write_meshes(folder):
    folder.mkdir()
    for number in range(MESHES):
        mesh = raster.shapes.torus(tube_radius=0.2 + 0.05 * number, segments=240, rings=144)  # 69,120 triangles
        raster.save_nodes([raster.Node(mesh)], folder / f"torus{number}.ply")


@contextlib.contextmanager
def batch(source, views, size, workers):
    """A run into a new folder. Gives its process and that folder."""
    with tempfile.TemporaryDirectory() as output:
        options = ["-o", output, "--views", str(views), "--size", str(size), "--workers", str(workers)]
        command = [sys.executable, "-m", "raster", "batch", source, *options]
        with psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
            yield process, Path(output)
        if process.returncode:
            sys.exit(f"raster batch ended with status {process.returncode}")


def seconds(source, views, workers):
    start = time.perf_counter()
    with batch(source, views, 512, workers) as (process, _):
        process.wait()
        return time.perf_counter() - start


def gain(label, source, views, images, repeats):
    """The two take turns, so that a busy machine slows both alike."""
    times = [[seconds(source, views, workers) for workers in (1, 2)] for _ in range(repeats)]
    one, two = (images / statistics.median(column) for column in zip(*times, strict=True))
    print(f"{label:28}{one:10.1f}{two:12.1f}{two / one:8.2f}x")
    return two / one


def growth(source, frames):
    """From the first tenth of the frames to the last. One worker draws them all, in order."""
    rows = []
    with batch(source, frames, 128, workers=1) as (process, output):
        # The last sample is taken while the worker still has some frames to go.
        for frame in [*range(frames // 10, frames - frames // 20, frames // 10), frames - frames // 50]:
            while not (output / f"{source.name}.{frame:04}.json").exists() and process.poll() is None:
                time.sleep(0.01)
            rows.append([one.memory_info().rss / 1e6 for one in (process, *process.children())])
            print(f"{frame:8,}{rows[-1][0]:10.1f} MB{rows[-1][1]:8.1f} MB")
    return sum(rows[-1]) / sum(rows[0]) - 1


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--views", type=int, default=200, help="of each mesh")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--frames", type=int, default=10_000)
    arguments = parser.parse_args()

    with tempfile.TemporaryDirectory() as folder:
        meshes, images = Path(folder, "meshes"), MESHES * arguments.views
        write_meshes(meshes)
        first = meshes / "torus0.ply"
        seconds(first, 2, workers=1)  # compiles the kernels, if need be
        print(f"{images:,} PNG files of 512x512 from meshes of 69,120 triangles, start-up included\n")
        print(f"{'images per second':28}{'1 worker':>10}{'2 workers':>12}{'gain':>9}")
        gains = [
            gain(f"{MESHES} meshes, {arguments.views} views each", meshes, arguments.views, images, arguments.repeats),
            gain(f"1 mesh, {images:,} views", first, images, images, arguments.repeats),
        ]
        print(f"\n{'frame':>8}{'command':>13}{'worker':>11}")
        grown = growth(first, arguments.frames)
        print(f"memory grew by {grown:.1%}")
    sys.exit(min(gains) < LEAST_GAIN or grown > MOST_GROWTH)


if __name__ == "__main__":
    main()
