"""`raster starter`."""

from pathlib import Path
from typing import Annotated

import typer

from raster.cli.printing import print_line


def command(
    file: Annotated[Path, typer.Argument(metavar="[FILE]", help="The Python file to write.")] = Path(
        "my_rasterizer.py"
    ),
) -> None:
    """Start a rasterizer of your own.

    Writes a Python file with the parts to fill in. Ten steps lead from one flat triangle to a lit, textured mesh, and
    `raster conform --step` checks each. A file that exists is never replaced.

    Examples:
      raster starter
      raster starter homework.py
    """
    from raster.conformance.course import introduction, write_starter

    module = write_starter(file)
    place = "" if file.parent == Path() else f", in the folder {file.parent}"
    print_line(f"Wrote {file}.")
    for line in (*introduction(1), "", f"To check it{place}:"):
        print_line(line)
    print_line(f"  raster conform --backend {module}:Rasterizer --step next")
