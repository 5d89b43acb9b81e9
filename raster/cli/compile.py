"""`raster compile`."""

from pathlib import Path
from typing import Annotated

import typer

from raster.cli.printing import print_line
from raster.errors import RasterError


def command(
    sources: Annotated[
        list[Path] | None, typer.Argument(metavar="[INPUT]...", help="Scenes or meshes whose shaders to compile too.")
    ] = None,
) -> None:
    """Compile every kernel ahead, as for a container image.

    The kernels go into the cache that `raster doctor` shows. They suit this processor; for an image that will run on
    others, set NUMBA_CPU_NAME=x86-64-v3 and an empty NUMBA_CPU_FEATURES, both here and when it runs.

    Examples:
      raster compile
      RASTER_CACHE_DIR=/opt/kernels raster compile scene.toml
    """
    from raster.cli import precompiling
    from raster.formats.loading import load
    from raster.runtime import cache

    if not cache.describe()["writable"]:
        raise RasterError(
            f"the kernel cache ({cache.folder() or 'no home folder'}) cannot be written; set RASTER_CACHE_DIR"
        )
    scenes = [load(source) for source in sources or ()]
    precompiling.compile_readers()
    for scene in (*precompiling.common_scenes(), *scenes):
        precompiling.compile_scene(scene)
    print_line("{entries:,} kernels are in {folder}".format(**cache.describe()))
