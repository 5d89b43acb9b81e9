"""Helpers for the scene's values: validation with clear messages, immutability, pickling and derived data."""

import dataclasses
import difflib
import functools
import math
import numbers
import sys
from collections.abc import Callable, Collection
from types import MappingProxyType
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import DTypeLike, NDArray

from raster.errors import RasterError, shown

Array = NDArray[Any]
T = TypeVar("T")
Function = TypeVar("Function", bound=Callable[..., Any])


class Immutable:
    """Base of the frozen dataclasses. A copy or an unpickled value goes through the constructor again."""

    def _store(self, **fields: object) -> None:
        self.__dict__.update(fields)

    def __reduce__(self) -> tuple[Any, ...]:
        fields = {field.name: getattr(self, field.name) for field in dataclasses.fields(cast(Any, self))}
        plain = {name: dict(value) if isinstance(value, MappingProxyType) else value for name, value in fields.items()}
        return functools.partial(type(self), **plain), ()


def derived(function: Function) -> Function:
    """Compute `function(value, *arguments)` once, and keep the result for as long as the immutable value lives."""

    @functools.wraps(function)
    def lookup(value: Immutable, *arguments: object) -> Any:
        results = value.__dict__.setdefault("_derived", {})
        key = (function, *arguments)
        if key not in results:
            # If threads race, the first result stays: a kernel may hold its address already.
            results.setdefault(key, function(value, *arguments))
        return results[key]

    return cast(Function, lookup)


def suggestion(word: object, valid: Collection[str]) -> str:
    """The end of a message about an unknown word: the nearest valid one, then all of them."""
    nearest = difflib.get_close_matches(str(word).lower(), list(valid), n=1)
    return (f"did you mean {nearest[0]!r}? " if nearest else "") + f"valid: {', '.join(valid)}"


def choice(name: str, value: object, valid: Collection[str]) -> str:
    if not isinstance(value, str) or value not in valid:
        raise RasterError(f"unknown {name} {shown(value)}; {suggestion(value, valid)}")
    return value


def instance(name: str, value: object, *kinds: type) -> None:
    if not isinstance(value, kinds):
        wanted = " or ".join("None" if kind is type(None) else f"a {kind.__name__}" for kind in kinds)
        raise RasterError(f"{name} must be {wanted}, not {shown(value)}")


def flag(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise RasterError(f"{name} must be true or false, not {shown(value)}")
    return bool(value)


def number(name: str, value: Any, low: float = -math.inf, high: float = math.inf) -> float:
    is_real = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not is_real or (isinstance(value, int) and abs(value) > sys.float_info.max) or not math.isfinite(value):
        raise RasterError(f"{name} must be a finite number, not {shown(value)}")
    if not low <= float(value) <= high:
        bounds = f"at least {low:g}" if high == math.inf else f"from {low:g} to {high:g}"
        raise RasterError(f"{name} must be {bounds}, not {float(value):g}")
    return float(value)


def integer(name: str, value: Any, low: int, high: int) -> int:
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or not low <= value <= high:
        raise RasterError(f"{name} must be a whole number from {low:,} to {high:,}, not {shown(value)}")
    return int(value)


def items(name: str, value: Any, *lengths: int, of: str = "numbers") -> tuple[Any, ...]:
    """A sequence as a tuple, of one of the given lengths if there are any."""
    try:
        result = None if isinstance(value, str | bytes) else tuple(value)
    except TypeError:
        result = None
    if result is None or (lengths and len(result) not in lengths):
        count = " or ".join(map(str, lengths)) or "a sequence of"
        raise RasterError(f"{name} must be {count} {of}, not {shown(value)}")
    return result


def vector(name: str, value: object, length: int = 3) -> tuple[float, ...]:
    return tuple(number(name, item) for item in items(name, value, length))


def rgba(name: str, value: object) -> tuple[float, ...]:
    """Three or four channels in 0..1, as four."""
    channels = tuple(number(f"each channel of {name}", item, 0, 1) for item in items(name, value, 3, 4))
    return (*channels, 1.0)[:4]


def rgb(name: str, value: object, high: float = 1) -> tuple[float, ...]:
    """Three channels in 0..1, or one number for all three."""
    channels = (value,) * 3 if isinstance(value, numbers.Real) else items(name, value, 3)
    return tuple(number(f"each channel of {name}", item, 0, high) for item in channels)


def numeric(name: str, value: object) -> Array:
    """Anything array-like as an array of real numbers, without a copy where it is one already."""
    try:
        array = np.asarray(value)
    except (ValueError, TypeError):
        raise RasterError(f"{name} must be an array of numbers with rows of one length") from None
    if array.dtype.kind not in "iuf":
        raise RasterError(f"{name} must be an array of numbers, not {shown(value)}")
    return array


def frozen(array: Array, dtype: DTypeLike) -> Array:
    """A read-only, contiguous copy. An array that is read-only and owns its memory is shared instead."""
    if array.dtype == dtype and array.flags.c_contiguous and array.flags.owndata and not array.flags.writeable:
        return array
    if array.dtype == dtype:
        result = np.array(array, order="C")
    else:
        with np.errstate(over="ignore", invalid="ignore"):
            result = np.array(array, dtype=dtype, order="C")
    result.setflags(write=False)
    return result


def matrix(name: str, value: object) -> Array:
    array = numeric(name, value)
    if array.shape != (4, 4):
        raise RasterError(f"{name} must be a 4x4 matrix, not an array of shape {array.shape}")
    if not math.isfinite(sum(array.ravel().tolist())) and not np.isfinite(array).all():  # The sum is the faster test.
        raise RasterError(f"{name} holds a number that is not finite")
    return frozen(array, np.float64)


IDENTITY = frozen(np.eye(4), np.float64)
