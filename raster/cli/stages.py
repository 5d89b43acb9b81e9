"""`raster stages`."""

from pathlib import Path
from typing import Annotated

import typer

from raster.cli import options
from raster.errors import RasterError


@options.scene_options()
def command(
    source: options.Input,
    *,
    output: Annotated[
        Path | None, typer.Option("-o", "--output", metavar="FILE", help="The page to write, an .html file.")
    ] = None,
    pictures: Annotated[
        Path | None, typer.Option("--pictures", metavar="DIR", help="A folder for each stage's picture as a PNG.")
    ] = None,
    overrides: options.Overrides,
) -> None:
    """Show each stage of the pipeline as a picture.

    The page needs no other file and no network. It goes from the view frustum to the final image, and a click on a
    pixel shows what was drawn there.

    Examples:
      raster stages bunny.obj -o bunny.html
      raster stages scene.toml --pictures stages --size 1280x960
    """
    from raster.formats.loading import load
    from raster.tracing.page.writing import write_stages

    if output is None and pictures is None:
        raise RasterError("say where the stages go: -o page.html, --pictures DIR, or both")
    if output is not None:
        if output.suffix.lower() not in (".html", ".htm"):
            raise RasterError(f"{output}: the page's name must end in .html; for PNG files, use --pictures DIR")
        options.check_writable(output)
    write_stages(load(source, **overrides), str(source), output, pictures)
