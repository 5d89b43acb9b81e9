"""The libraries that only some files need. Each is installed with an extra of the package."""

import importlib.util

from raster.errors import RasterError

MODULES = {"assimp": "assimp_py", "draco": "DracoPy", "ktx2": "opengl_basisu", "meshopt": "meshopt"}


def has_extra(extra: str) -> bool:
    return importlib.util.find_spec(MODULES[extra]) is not None


def require_extra(extra: str, user: str) -> None:
    if not has_extra(extra):
        raise RasterError(f"{user} needs the extra '{extra}': pip install 'rastertwin[{extra}]'")
