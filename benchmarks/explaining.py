"""How long `raster explain` takes as a whole process, beside `raster render` of the same file.

python benchmarks/explaining.py bunny.obj 400 300
"""

import argparse
import statistics
import subprocess
import sys
import tempfile
import time

RUNS = 7


def seconds(arguments: list[str]) -> float:
    start = time.perf_counter()
    subprocess.run([sys.executable, "-m", "raster", *arguments], check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("input", "x", "y"):
        parser.add_argument(name)
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        commands = [["explain", given.input, given.x, given.y], ["render", given.input, "-o", f"{folder}/frame.png"]]
        runs = [list(map(seconds, commands)) for _ in range(1 + RUNS)][1:]  # The first compiles.
    explain, render = map(statistics.median, zip(*runs, strict=True))
    print(f"explain {explain:.2f} s, render {render:.2f} s, ratio {explain / render:.2f} (medians of {RUNS})")


if __name__ == "__main__":
    main()
