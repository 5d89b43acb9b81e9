"""`raster demo`."""

from pathlib import Path

import raster


def command() -> None:
    """Print a scene file to start from. It needs no other files.

    Example:
      raster demo > demo.toml && raster render demo.toml -o demo.png
    """
    print(Path(raster.__file__).with_name("demo.toml").read_text(encoding="utf-8"), end="")
