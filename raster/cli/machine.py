"""What this machine offers: the facts to put into a bug report."""

import platform
from importlib import metadata

import raster
from raster.errors import BackendUnavailableError
from raster.runtime import cache, workers

LIBRARIES = ("numpy", "numba", "pillow", "PyOpenGL", "glfw")
# Each extra, and the distribution that it brings.
EXTRAS = {
    "assimp": "assimp-py",
    "cluster": "distributed",
    "flip": "flip-evaluator",
    "implicit": "scikit-image",
    "simplify": "fast-simplification",
}


def describe_machine() -> dict[str, dict[str, object]]:
    """Facts by section. Only OpenGL is tried out; nothing is compiled."""
    return {
        "versions": {"raster": raster.__version__, "python": platform.python_version()}
        | {name.lower(): _version(name) for name in LIBRARIES},
        "cpu": {"system": platform.system(), "machine": platform.machine(), "threads": workers.available_threads()},
        "cache": cache.describe(),
        "gl": _opengl(),
        "extras": {extra: _version(name) is not None for extra, name in EXTRAS.items()},
    }


def _version(distribution: str) -> object:
    try:
        return metadata.version(distribution)
    except metadata.PackageNotFoundError:
        return None


def _opengl() -> dict[str, object]:
    try:
        import gl_backend

        return {"available": True, **gl_backend.describe()}
    except BackendUnavailableError as error:
        return {"available": False, "reason": str(error)}
