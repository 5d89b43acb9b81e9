"""How many of the seeded bugs the usual image thresholds let through, and how many the verdict does.

    python benchmarks/thresholds.py [--backend gl] [--each]

A false alarm is a correct picture that a test rejects: the seeded bugs' twins, and the shipped scenes.
"""

import argparse
import sys
from collections.abc import Callable
from pathlib import Path

import numpy as np

import raster

ROOT = Path(__file__).parent.parent
sys.path.insert(0, str(ROOT / "tests"))

import seeded_bugs  # noqa: E402


def errors(result: raster.Comparison) -> np.ndarray:
    return np.abs(result.reference[..., :3].astype(np.int16) - result.observed[..., :3])


def share_over(levels: int, result: raster.Comparison) -> float:
    return float((errors(result).max(axis=2) > levels).mean())


# Whether each test accepts a picture.
TESTS: dict[str, Callable[[raster.Comparison], bool]] = {
    "mean difference under 1%": lambda result: errors(result).mean() < 0.01 * 255,
    "mean difference under 0.1%": lambda result: errors(result).mean() < 0.001 * 255,
    "RMSE under 2 levels": lambda result: result.rmse < 2,
    "PSNR over 40 dB": lambda result: result.psnr > 40,
    "mean FLIP under 0.01": lambda result: result.flip < 0.01,
    "under 1% of pixels off by more than 10%": lambda result: share_over(25, result) < 0.01,
    "under 0.1% of pixels off by more than 3 levels": lambda result: share_over(3, result) < 0.001,
    "no pixel off by more than 16 levels": lambda result: share_over(16, result) == 0,
    "no pixel off by more than 3 levels": lambda result: share_over(3, result) == 0,
    "no pixel differs": lambda result: result.max_error == 0,
    "no pixel unexplained": lambda result: result.ok,
}


def accepting(result: raster.Comparison) -> set[str]:
    return {name for name, accepts in TESTS.items() if accepts(result)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--backend", default="gl", help="what draws the pictures")
    parser.add_argument("--each", action="store_true", help="also name the bugs that each test misses")
    arguments = parser.parse_args()

    wrong, right = {}, {}
    with raster.Renderer(arguments.backend) as renderer:
        for name, bug in seeded_bugs.BUGS.items():
            scene, twin, bugged = seeded_bugs.pictures(name, renderer)
            wrong[name] = accepting(raster.compare(scene, image=bugged, flip=True))
            if bug.scene not in right:
                right[bug.scene] = accepting(raster.compare(scene, image=twin, flip=True))
        for path in sorted((ROOT / "scenes").glob("*.toml")):
            right[path] = accepting(raster.compare(raster.load(path), renderer, flip=True))

    print(f"| A picture passes if | Bugs missed, of {len(wrong)} | False alarms, of {len(right)} |\n|---|---:|---:|")
    missed = {test: [name for name, passed in wrong.items() if test in passed] for test in TESTS}
    for test in TESTS:
        print(f"| {test} | {len(missed[test])} | {sum(test not in passed for passed in right.values())} |")
    if arguments.each:
        for test, names in missed.items():
            print(f"\n{test}: {', '.join(names) or 'none'}")


if __name__ == "__main__":
    main()
