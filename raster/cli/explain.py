"""`raster explain`."""

import dataclasses
import os
import sys
from typing import Annotated

import typer

from raster.cli import options
from raster.cli.printing import print_json


@options.scene_options()
def command(
    source: options.Input,
    x: Annotated[int, typer.Argument(metavar="X", help="The pixel's column, from 0 at the left.")],
    y: Annotated[int, typer.Argument(metavar="Y", help="Its row, from 0 at the top.")],
    *,
    overrides: options.Overrides,
    as_json: options.Json = False,
) -> None:
    """Tell how one pixel came to be.

    Follows every fragment at the pixel, in drawing order, from its vertices to the colour buffer, and the culled
    triangles that would have covered it. Give it the flags that you gave to `raster render`.

    Examples:
      raster explain bunny.obj 400 300
      raster explain scene.toml 12 34 --samples 4 --json
    """
    from raster.formats.loading import load
    from raster.tracing.history import explain
    from raster.tracing.text_report import text_report

    explanation = explain(load(source, **overrides), x, y)
    if as_json:
        print_json(dataclasses.asdict(explanation))
        return
    colored = sys.stdout.isatty() and not os.environ.get("NO_COLOR") and os.environ.get("TERM") != "dumb"
    encoding = sys.stdout.encoding or "utf-8"
    print(text_report(explanation, colored=colored).encode(encoding, "backslashreplace").decode(encoding))
