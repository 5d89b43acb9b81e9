"""Run the project on other stacks and systems: `python scripts/check_platforms.py [oldest] [windows] [aarch64]`.

Each draws some scenes, which must be the same bytes as here, and judges pictures from OpenGL. The environments are
kept in build/platforms. Windows needs a display.
"""

import os
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

import environments
import numpy as np
from environments import ROOT, Command

import raster
from raster.scene.frame import OUTPUTS

SCENES = ("triangle", "filters", "polygon-modes", "demo")
SIZE = (240, 160)
TESTS = {
    "oldest": "test_any_system.py test_scenes.py cli/test_app.py diff/test_pytest_plugin.py embedding/test_numba.py "
    "formats/test_mesh_reading.py formats/test_obj.py glsl/test_features.py batch/test_batch.py batch/test_labels.py",
    "windows": "test_any_system.py",
}


def passes(python: Command, *arguments: str | Path, folder: Path) -> bool:
    """The streams are pipes, since Python under Wine cannot open others."""
    variables = os.environ | {"RASTER_CACHE_DIR": "kernels", "PYTHONPATH": ""}
    command = [*python, "-m", *arguments]
    done = subprocess.run(command, cwd=folder, env=variables, input=b"", capture_output=True, check=False)
    if done.returncode or arguments[0] == "pytest":
        print((done.stdout + done.stderr).decode(errors="replace")[-6000:])
    return done.returncode == 0


def same_arrays(first: Path, second: Path) -> bool:
    with np.load(first) as a, np.load(second) as b:
        return set(a) == set(b) and all(a[name].tobytes() == b[name].tobytes() for name in a)


def checks(platform: str) -> Iterator[tuple[str, bool]]:
    folder = ROOT / "build" / "platforms" / platform
    folder.mkdir(parents=True, exist_ok=True)
    python = getattr(environments, platform)(folder)
    outputs = [name for name in OUTPUTS if name != "stats"]
    for name in SCENES:
        path = ROOT / "scenes" / f"{name}.toml"
        scene, given = raster.load(path, size=SIZE), (os.path.relpath(path, folder), "--size", "{}x{}".format(*SIZE))
        raster.save(raster.render(scene, outputs=outputs), folder / "expected.npz")
        drawn = passes(python, "raster", "render", *given, "--outputs", ",".join(outputs), "-o", "a.npz", folder=folder)
        yield f"{name} is the same bytes", drawn and same_arrays(folder / "a.npz", folder / "expected.npz")
        if platform == "aarch64":  # It has no OpenGL driver, so it judges what the one here draws.
            raster.save(raster.render(scene, "gl", outputs=("color", "depth", "ids")), folder / "opengl.npz")
            given += ("--image", "opengl.npz")
        yield f"{name} is like OpenGL's", passes(python, "raster", "compare", *given, folder=folder)
    if tests := [os.path.relpath(ROOT / "tests" / name, folder) for name in TESTS.get(platform, "").split()]:
        options = ["--noconftest"] * (platform == "windows")  # It imports Hypothesis, which these tests do not need.
        yield "tests", passes(python, "pytest", "-q", "-p", "no:cacheprovider", *options, *tests, folder=folder)


def main(platforms: list[str]) -> int:
    results = []
    for platform in platforms or ("oldest", "windows", "aarch64"):
        for what, is_right in checks(platform):
            print(f"{platform}: {what}: {'yes' if is_right else 'NO'}", flush=True)
            results.append(is_right)
    print(f"{sum(results)} passed, {len(results) - sum(results)} failed")
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
