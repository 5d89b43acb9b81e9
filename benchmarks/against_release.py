"""This checkout against an earlier commit, in turns: each workload's frames, and a first render and comparison.

    python benchmarks/against_release.py [COMMIT] [--rounds N]

Each figure is this checkout's time divided by the commit's, so under 1 is faster.
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).parent.parent
# Answers each workload's name with the median seconds of some frames.
FRAME_TIMER = """
import functools, statistics, sys, time, raster
from workloads import WORKLOADS
prepared = functools.lru_cache(1)(lambda name: (WORKLOADS[name](), raster.Renderer()))
print(*WORKLOADS, sep="\\t", flush=True)
for line in sys.stdin:
    (scene_at, renderer), times = prepared(line.strip()), []
    for scene in map(scene_at, range(9)):
        start = time.perf_counter()
        renderer.render(scene)
        times.append(time.perf_counter() - start)
    print(statistics.median(times), flush=True)
"""


def python(tree, *arguments, **variables):
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(tree), str(ROOT / "benchmarks")]), **variables}
    return {"args": [sys.executable, *map(str, arguments)], "cwd": tree, "env": environment, "text": True}


def frame_ratios(trees, rounds):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "bufsize": 1}
    old, new = (subprocess.Popen(**python(tree, "-c", FRAME_TIMER), **pipes) for tree in trees)

    def seconds(timer, name):
        print(name, file=timer.stdin)
        return float(timer.stdout.readline())

    with old, new:
        new.stdout.readline()
        for name in old.stdout.readline().strip().split("\t"):
            yield name, statistics.median(seconds(new, name) / seconds(old, name) for _ in range(5 * rounds))


def first_run_seconds(tree):
    """Of a render and of a comparison with OpenGL, each on an empty kernel cache."""
    for name in ("render", "compare"):
        with tempfile.TemporaryDirectory() as cache:
            command = [name, "-o", Path(cache, "a.png")]
            start = time.perf_counter()
            options = python(tree, "-m", "raster", *command, "scenes/demo.toml", RASTER_CACHE_DIR=cache)
            subprocess.run(**options, check=True, capture_output=True)
            yield time.perf_counter() - start


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("commit", nargs="?", default="f736398")
    parser.add_argument("--rounds", type=int, default=3)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.run(["git", "archive", arguments.commit], cwd=ROOT, check=True, capture_output=True)
        subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
        trees, ratios = (Path(folder), ROOT), []
        for tree in trees:
            subprocess.run(**python(tree, "-m", "compileall", "-q", "raster"), check=True)
        for name, ratio in frame_ratios(trees, arguments.rounds):
            print(f"{name:<32}{ratio:.2f}", flush=True)
            ratios.append(ratio)
        print(f"{'geometric mean':<32}{statistics.geometric_mean(ratios):.2f}", flush=True)
        runs = [[list(first_run_seconds(tree)) for tree in trees] for _ in range(arguments.rounds)]
        for number, name in enumerate(("first render", "first comparison")):
            old, new = (statistics.median(run[side][number] for run in runs) for side in (0, 1))
            print(f"{name:<32}{new / old:.2f}  ({new:.1f} s against {old:.1f} s)")


if __name__ == "__main__":
    main()
