"""`*` and `?` in the names of inputs. Windows' shells leave them for the program to expand."""

import glob
import os

from raster.errors import RasterError


def expand(name: str) -> list[str]:
    """The paths that match, in order. A name that exists, or that matches nothing, stands for itself."""
    if os.path.lexists(name) or not {"*", "?"} & set(name):
        return [name]
    return sorted(glob.glob(name.replace("[", "[[]"), recursive=True)) or [name]


def expand_to_one(name: str) -> str:
    first, *others = expand(name)
    if others:
        raise RasterError(f"{name} matches {len(others) + 1:,} files, but this command takes one input")
    return first
