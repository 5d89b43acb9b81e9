"""Run the project on other stacks and systems: `python scripts/check_platforms.py [oldest] [windows] [aarch64]`.

Each draws some scenes, which must be the same bytes as here, and judges pictures from OpenGL. The environments are
kept in build/platforms. Windows needs a display.
"""

import os
import pickle
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

import environments
import numpy as np
from environments import ROOT, Command

import raster

SCENES = ("triangle", "filters", "polygon-modes", "demo")
SIZE = (240, 160)
OUTPUTS = ("color", "depth", "ids", "mask", "view_depth", "normals", "barycentric")
# A file's shapes and camera take sines from the C library, whose last bit differs. A pickled scene is the same input.
REDRAW = """
import pathlib, pickle, raster
scene, outputs = pickle.loads(pathlib.Path("scene.pickle").read_bytes())
raster.save(raster.render(scene, outputs=outputs), "all.npz")
"""
TESTS = {
    "oldest": "test_any_system.py test_scenes.py cli/test_app.py diff/test_pytest_plugin.py embedding/test_numba.py "
    "formats/test_mesh_reading.py formats/test_obj.py glsl/test_features.py batch/test_batch.py batch/test_labels.py",
    "windows": "test_any_system.py",
}


def passes(python: Command, *arguments: str | Path, folder: Path) -> bool:
    """The streams are pipes, since Python under Wine cannot open others."""
    drive = "Z:" if "wine" in python else ""
    variables = os.environ | {"RASTER_CACHE_DIR": f"{drive}{folder / 'kernels'}", "PYTHONPATH": ""}
    command = [*python, *arguments]
    done = subprocess.run(command, cwd=folder, env=variables, input=b"", capture_output=True, check=False)
    if done.returncode or "pytest" in arguments:
        print((done.stdout + done.stderr).decode(errors="replace")[-6000:])
    return done.returncode == 0


def holds(path: Path, frame: raster.Frame) -> bool:
    with np.load(path) as stored:
        return "color" in stored and all(stored[name].tobytes() == getattr(frame, name).tobytes() for name in stored)


def checks(platform: str) -> Iterator[tuple[str, bool]]:
    folder = ROOT / "build" / "platforms" / platform
    folder.mkdir(parents=True, exist_ok=True)
    python = getattr(environments, platform)(folder)
    (folder / "redraw.py").write_text(REDRAW)
    for name in SCENES:
        path = ROOT / "scenes" / f"{name}.toml"
        scene, given = raster.load(path, size=SIZE), (os.path.relpath(path, folder), "--size", "{}x{}".format(*SIZE))
        expected = raster.render(scene, outputs=OUTPUTS)
        (folder / "scene.pickle").write_bytes(pickle.dumps((scene, OUTPUTS)))
        drawn = passes(python, "redraw.py", folder=folder)
        yield f"{name}, as loaded here, gives the same arrays", drawn and holds(folder / "all.npz", expected)
        drawn = passes(python, "-m", "raster", "render", *given, "--outputs", "color", "-o", "color.npz", folder=folder)
        yield f"{name}, from its file, gives the same picture", drawn and holds(folder / "color.npz", expected)
        if platform == "aarch64":  # It has no OpenGL driver, so it judges what the one here draws.
            raster.save(raster.render(scene, "gl", outputs=("color", "depth", "ids")), folder / "opengl.npz")
            given += ("--image", "opengl.npz")
        yield f"{name} is like OpenGL's", passes(python, "-m", "raster", "compare", *given, folder=folder)
    if tests := [os.path.relpath(ROOT / "tests" / name, folder) for name in TESTS.get(platform, "").split()]:
        options = ["--noconftest"] * (platform == "windows")  # It imports Hypothesis, which these tests do not need.
        yield "tests", passes(python, "-m", "pytest", "-q", "-p", "no:cacheprovider", *options, *tests, folder=folder)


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
