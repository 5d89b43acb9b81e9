"""From an OBJ file to a 1080p PNG as a whole process, against other renderers; and the very first run.

python -m venv ../peers && ../peers/bin/pip install f3d pyrender
python benchmarks/whole_process.py [--peers ../peers/bin/python] [--runs N]
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from PIL import Image
from workloads import ring

import raster

F3D = """
import sys, f3d
engine = f3d.Engine.create_egl()
engine.window.size = (1920, 1080)
engine.scene.add(sys.argv[1])
engine.window.render_to_image().save(sys.argv[2])
"""
PYRENDER = """
import os, sys
os.environ["PYOPENGL_PLATFORM"] = "egl"
import numpy, pyrender, trimesh
from PIL import Image
scene = pyrender.Scene()
scene.add(pyrender.Mesh.from_trimesh(trimesh.load(sys.argv[1], process=False)))
pose = numpy.eye(4)
pose[2, 3] = 4
scene.add(pyrender.PerspectiveCamera(yfov=0.7), pose=pose)
scene.add(pyrender.DirectionalLight(intensity=3), pose=pose)
Image.fromarray(pyrender.OffscreenRenderer(1920, 1080).render(scene)[0]).save(sys.argv[2])
"""


def seconds(command, picture, **variables):
    """The time of one run, which must leave a picture that shows something."""
    picture.unlink(missing_ok=True)
    env = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
    start = time.perf_counter()
    result = subprocess.run(
        command, env=env | {"EGL_PLATFORM": "surfaceless"} | variables, capture_output=True, text=True
    )
    elapsed = time.perf_counter() - start
    if result.returncode:
        sys.exit(result.stderr)
    pixels = np.asarray(Image.open(picture))
    assert pixels.shape[:2] == (1080, 1920) and (pixels != pixels[0, 0]).any(axis=2).mean() > 0.05
    return elapsed


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--peers", help="the Python of an environment that has f3d and pyrender")
    parser.add_argument("--runs", type=int, default=7)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        model, picture = Path(folder, "ring.obj"), Path(folder, "ring.png")
        commands = {"raster": [sys.executable, "-m", "raster", "render", model, "-o", picture, "--size", "1920x1080"]}
        if arguments.peers:
            for name, program in (("f3d", F3D), ("pyrender", PYRENDER)):
                commands[name] = [arguments.peers, "-c", program, model, picture]
        for triangles in (70_000, 1_000_000):
            raster.save_nodes([raster.Node(ring(triangles))], model)
            runs = [[seconds(command, picture) for command in commands.values()] for _ in range(1 + arguments.runs)]
            times = dict(zip(commands, map(statistics.median, zip(*runs[1:], strict=True)), strict=True))
            results = (f"{name} {each:.2f} s ({each / times['raster']:.1f}x)" for name, each in times.items())
            print(f"{triangles:,} triangles, {model.stat().st_size / 1e6:.0f} MB:", ", ".join(results), flush=True)
            if triangles == 70_000:
                cold = seconds(commands["raster"], picture, RASTER_CACHE_DIR=str(Path(folder, "empty")))
                print(f"with an empty cache: {cold:.1f} s", flush=True)


if __name__ == "__main__":
    main()
