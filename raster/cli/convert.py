"""`raster convert`."""

import os
import tempfile
from pathlib import Path
from typing import Annotated

import typer

from raster.cli import options
from raster.cli.printing import print_message
from raster.errors import RasterError


@options.scene_options(without=options.PICTURE_OPTIONS)
def command(
    source: options.Input,
    destination: Annotated[Path | None, typer.Argument(metavar="[OUT]", help="The same as -o.")] = None,
    *,
    output: Annotated[
        Path | None,
        typer.Option("-o", "--output", metavar="FILE", help="An .obj, .ply, .raw or .stl file, or - for PLY."),
    ] = None,
    ascii: Annotated[bool, typer.Option("--ascii", help="Write PLY or STL as text.")] = False,
    overrides: options.Overrides,
) -> None:
    """Write the geometry in another mesh format.

    Transforms are applied, so the result lies where the scene puts it.

    Examples:
      raster convert model.glb -o model.obj
      raster convert scene.toml -o scene.stl --ascii
    """
    from raster.formats.loading import read_nodes
    from raster.formats.mesh_files import WRITABLE_EXTENSIONS, save_nodes
    from raster.scene.values import choice

    path = output or destination
    if path is None or (output and destination):
        raise RasterError("name one file to write, as in: raster convert model.glb -o model.obj")
    if path == options.STANDARD_STREAM:
        stream = options.standard_output()
        with tempfile.TemporaryDirectory() as folder:
            save_nodes(read_nodes(source, **overrides), file := Path(folder, "stdout.ply"), ascii=ascii)
            stream.write(file.read_bytes())
            if len(os.listdir(folder)) > 1:
                print_message("warning: the texture is left out: standard output takes one file")
        return
    choice("extension to write", path.suffix.lower(), WRITABLE_EXTENSIONS)
    options.check_writable(path)
    save_nodes(read_nodes(source, **overrides), path, ascii=ascii)
