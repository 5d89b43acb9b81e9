"""The layout of a uniform block (OpenGL 3.3, section 2.11.4), in 32-bit words, and values in that layout."""

import functools
from collections.abc import Iterable

import numpy as np

from raster.compiler.tree import UINT, Type, Variable
from raster.compiler.vector.graph import BOOL, FLOAT, INT
from raster.errors import RasterError, shown

UNIFORM_ALIGNMENT = 64  # words; OpenGL binds a range of a buffer at multiples of at most 256 bytes


@functools.lru_cache(256)
def words(type: Type) -> tuple[int, ...]:
    """The offset of each scalar within a value. Every matrix column and every tuple item takes 4 words."""
    return tuple(4 * column + row for column in range(type.size // type.rows) for row in range(type.rows))


def layout(members: Iterable[Variable]) -> tuple[dict[str, int], int]:
    """Each member's offset, and the length of the block."""
    offsets, end = {}, 0
    for member in members:
        type = member.type
        length = type.rows if type.columns == 1 and not type.length else 4 * type.size // type.rows
        offsets[member.name] = round_up(end, length if length < 3 else 4)
        end = offsets[member.name] + length
    return offsets, round_up(end, 4)


def round_up(count: int, multiple: int) -> int:
    return -(-count // multiple) * multiple


def encode(uniform: Variable, value: object) -> np.ndarray:
    """A user's value as float32 words, in the order of `words`. A matrix is given row by row, as NumPy prints it."""
    type = uniform.type
    array = np.asarray(value)
    shape = tuple(
        side for side in (type.length, type.rows * (type.rows > 1), type.columns * (type.columns > 1)) if side
    )
    if array.dtype.kind not in {FLOAT: "iuf", INT: "iu", UINT: "iu", BOOL: "biu"}[type.scalar] or array.shape != shape:
        given = f"an array of {array.dtype} with the shape {array.shape}" if array.ndim else shown(value)
        wanted = f", with the shape {shape}" if shape else ""
        raise RasterError(f"{uniform.where}: the uniform {uniform.name} must be {type}{wanted}, not {given}")
    low, high = {FLOAT: (-3.4028235e38, 3.4028235e38), INT: (-(2**31), 2**31 - 1), UINT: (0, 2**32 - 1), BOOL: (0, 1)}[
        type.scalar
    ]
    if not low <= array.min().item() <= array.max().item() <= high:
        raise RasterError(f"{uniform.where}: the value of the uniform {uniform.name} does not fit in a {type.scalar}")
    return _as_words(array.swapaxes(-1, -2) if type.columns > 1 else array, type)


def default(uniform: Variable) -> np.ndarray:
    return _as_words(np.array([number.detail for number in uniform.value or ()]), uniform.type)


def _as_words(array: np.ndarray, type: Type) -> np.ndarray:
    return array.ravel().astype(np.float32 if type.scalar == FLOAT else np.int32).view(np.float32)
