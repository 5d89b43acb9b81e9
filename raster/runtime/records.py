"""Records: C structs that kernels and Python share. A class declares the fields once, and the dtype follows from it."""

import inspect
import typing
from collections.abc import Iterable
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Generic, Self, TypeVar, overload

import numpy as np
from numpy.typing import NDArray

# A field is one of these, another record, or an array such as `Annotated[Array, Int32, 4, 16]`.
Bool = Annotated[bool, np.bool_]
Int32 = Annotated[int, np.int32]
Int64 = Annotated[int, np.int64]
UInt32 = Annotated[int, np.uint32]
Float32 = Annotated[float, np.float32]
Float64 = Annotated[float, np.float64]

# Conversions, for use in kernels.
i32: Any = np.int32
i64: Any = np.int64
u32: Any = np.uint32
f32: Any = np.float32
f64: Any = np.float64

Array = NDArray[Any]
R = TypeVar("R", bound="Record")


class Record:
    """Never instantiated: a record is an element of a structured NumPy array, with its fields as attributes."""

    dtype: ClassVar[np.dtype[Any]]
    layout: ClassVar[np.dtype[Any]]  # the same as a field of another record: `np.record` loses the alignment

    def __init_subclass__(cls) -> None:
        annotations = {name: kind for base in cls.__mro__[::-1] for name, kind in inspect.get_annotations(base).items()}
        fields = [
            (name, _dtype(annotation)) for name, annotation in annotations.items() if name not in ("dtype", "layout")
        ]
        cls.layout = np.dtype(fields, align=True)
        cls.dtype = np.dtype((np.record, cls.layout))

    @classmethod
    def zeros(cls, count: int) -> "Table[Self]":
        return typing.cast(Any, np.zeros(count, cls.dtype))

    @classmethod
    def table(cls, records: Iterable[Self | tuple[Any, ...]]) -> "Table[Self]":
        return typing.cast(Any, np.array(list(records), cls.dtype))


def _dtype(annotation: Any) -> np.dtype[Any]:
    if not hasattr(annotation, "__metadata__"):
        return np.dtype(getattr(annotation, "layout", annotation))
    element, *shape = annotation.__metadata__
    return np.dtype((_dtype(element), tuple(shape)))


class Table(np.ndarray, Generic[R]):
    """For annotations: a one-dimensional array of records. A field's name selects its column."""

    if TYPE_CHECKING:
        # fmt: off
        @overload  # type: ignore[override]
        def __getitem__(self, index: int) -> R: ...
        @overload
        def __getitem__(self, index: str | list[str]) -> Array: ...
        @overload
        def __getitem__(self, index: slice | Array) -> Self: ...
        def __getitem__(self, index: Any) -> Any: ...
        # fmt: on
