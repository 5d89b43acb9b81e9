"""`raster doctor`."""

import platform
import warnings

import raster
from raster.cli import options
from raster.cli.printing import print_json, print_line, print_table
from raster.errors import BackendUnavailableError, RasterWarning

LIBRARIES = ("numpy", "numba", "pillow", "PyOpenGL", "glfw")
# Each extra, and the distribution that it brings.
EXTRAS = {
    "assimp": "assimp-py",
    "cluster": "distributed",
    "draco": "DracoPy",
    "exr": "OpenEXR",
    "flip": "flip-evaluator",
    "implicit": "scikit-image",
    "ktx2": "opengl-basisu",
    "las": "laspy",
    "meshopt": "meshopt",
    "simplify": "fast-simplification",
    "vtk": "vtk",
}


def command(as_json: options.Json = False) -> None:
    """Show the OpenGL driver, threads and kernel cache.

    A missing driver is reported with what to install. It is no error, since the cpu backend works without one.

    Example:
      raster doctor
    """

    report = describe_machine()
    if as_json:
        print_json(report)
        return
    for section, facts in report.items():
        print_line(section)
        print_table(("", name, _as_text(value)) for name, value in facts.items())


def _as_text(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:,}" if isinstance(value, int) else "none" if value is None else str(value)


def describe_machine() -> dict[str, dict[str, object]]:
    """The facts for a bug report, by section. An OpenGL context is opened, but no kernel is compiled."""
    from raster.runtime import cache, workers

    return {
        "versions": {"raster": raster.__version__, "python": platform.python_version()}
        | {name.lower(): _version(name) for name in LIBRARIES},
        "cpu": {"system": platform.system(), "machine": platform.machine(), "threads": workers.available_threads()},
        "cache": cache.describe() | {"key": _cache_key()},
        "gl": _opengl(),
        "extras": {extra: _version(name) is not None for extra, name in EXTRAS.items()},
    }


def _version(distribution: str) -> object:
    from importlib import metadata

    try:
        return metadata.version(distribution)
    except metadata.PackageNotFoundError:
        return None


def _cache_key() -> str | None:
    try:
        from raster.runtime.machine import machine_key
    except BackendUnavailableError as error:
        warnings.warn(str(error), RasterWarning, stacklevel=1)
        return None
    return machine_key(raster.__version__)


def _opengl() -> dict[str, object]:
    try:
        import gl_backend

        return {"available": True, **gl_backend.describe()}
    except BackendUnavailableError as error:
        return {"available": False, "reason": str(error)}
