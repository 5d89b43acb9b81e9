"""The libraries that only some files need. Each is installed with an extra of the package."""

import importlib.util
import sys
from pathlib import Path
from typing import Any

from raster.errors import RasterError

MODULES = {
    "assimp": "assimp_py", "draco": "DracoPy", "exr": "OpenEXR", "ktx2": "opengl_basisu", "las": "laspy",
    "meshopt": "meshopt", "vtk": "vtkmodules",
}  # fmt: skip


def has_extra(extra: str) -> bool:
    return importlib.util.find_spec(MODULES[extra]) is not None


def require_extra(extra: str, user: str) -> None:
    if not has_extra(extra):
        raise RasterError(f"{user} needs the extra '{extra}': pip install 'rastertwin[{extra}]'")


def read_in_process(library: str, script: Path, path: Path, data: bytes | None = None) -> Any:
    """What a script pickles from the file, or from `data` in its place. A broken file can crash native code."""
    import pickle
    import subprocess
    import tempfile

    if data is not None:
        with tempfile.TemporaryDirectory() as folder:
            (copy := Path(folder, f"file{path.suffix}")).write_bytes(data)
            return read_in_process(library, script, copy)
    command = [sys.executable, "-P", str(script), str(path.absolute())]
    finished = subprocess.run(command, capture_output=True, stdin=subprocess.DEVNULL, check=False)
    if finished.returncode != 0:
        last_line = finished.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        cause = "".join(filter(str.isprintable, last_line))[:300] if finished.returncode == 1 else "it crashed"
        raise RasterError(f"{library} cannot read the file: {cause}")
    return pickle.loads(finished.stdout)
