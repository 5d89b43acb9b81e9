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
    full: Annotated[bool, typer.Option("--full", help="Go on to every step of every fragment.")] = False,
    as_json: options.Json = False,
) -> None:
    """Tell how one pixel came to be.

    Lists the fragments at the pixel, and shows how the visible one was shaded: each light's terms, or each variable of
    your shader. --full follows all of them from their vertices to the colour buffer. Give it the flags that you gave
    to `raster render`.

    Examples:
      raster explain bunny.obj 400 300
      raster explain scene.toml 12 34 --samples 4 --full
      raster explain scene.toml 12 34 --json
    """
    from raster.formats.loading import load
    from raster.tracing.history import explain
    from raster.tracing.text_report import summary, text_report

    explanation = explain(load(source, **overrides), x, y)
    if as_json:
        print_json(dataclasses.asdict(explanation))
        return
    colored = sys.stdout.isatty() and not os.environ.get("NO_COLOR") and os.environ.get("TERM") != "dumb"
    encoding = sys.stdout.encoding or "utf-8"
    text = (text_report if full else summary)(explanation, colored=colored)
    if not full and (explanation.fragments or explanation.culled):
        text += (
            "\n\nAdd --full for every step of every fragment: matrices, clipping, edges, texels, tests and blending."
        )
    print(text.encode(encoding, "backslashreplace").decode(encoding))
