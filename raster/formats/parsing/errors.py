"""Errors and warnings of the mesh readers. They give the location and the cause; `mesh_files.py` adds the path."""

import warnings

from raster.errors import RasterError, RasterWarning
from raster.scene.values import Array

LONGEST_QUOTE = 80


class LineError(RasterError):
    """An error in a line of the file that is being read."""

    def __init__(self, line: int, cause: str) -> None:
        super().__init__(f"{line}: {cause}")


def quoted(text: str) -> str:
    """Text from a file as it appears in a message: short, and with its control characters escaped."""
    return repr(text if len(text) <= LONGEST_QUOTE else text[:LONGEST_QUOTE] + "...")


def warn(where: object, cause: str) -> None:
    warnings.warn(f"{where}: {cause}", RasterWarning, stacklevel=2)


def first_out_of_range(indices: Array, count: int, lowest: int = 0) -> int | None:
    """The place of the first index that is not in lowest..count - 1, if there is one."""
    if indices.size == 0 or (indices.min() >= lowest and indices.max() < count):
        return None
    return int(((indices < lowest) | (indices >= count)).argmax())


def out_of_range(user: str, what: str, index: int, count: int) -> str:
    return f"{user} uses {what} {index}, but only {count:,} {'is' if count == 1 else 'are'} defined"
