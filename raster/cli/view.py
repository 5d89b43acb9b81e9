"""`raster view`."""

import sys
from typing import Annotated

import typer

from raster.cli import options
from raster.cli.printing import print_line, print_message


@options.scene_options()
def command(
    source: options.Input,
    *,
    overrides: options.Overrides,
    backend: Annotated[str, typer.Option("--backend", metavar="NAME", help="cpu or gl, to begin with.")] = "cpu",
) -> None:
    """Look at a scene or a mesh in a window.

    Drag to orbit, click a pixel to have it explained, and press H for the keys. The scene is loaded again whenever
    one of its files changes.

    Examples:
      raster view bunny.obj
      raster view scene.toml --size 1280x720 --backend gl
    """
    from raster.scene.values import choice
    from raster.viewer.loop import run
    from raster.viewer.source import Source
    from raster.viewer.viewer import Console

    mode = choice("--backend", backend, ("cpu", "gl"))
    run(Source(source, overrides), Console(_say_at_once, print_message), mode=mode)


def _say_at_once(line: str) -> None:
    print_line(line)
    sys.stdout.flush()
