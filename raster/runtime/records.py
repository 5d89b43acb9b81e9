"""The data that kernels and Python share.

A record is a C struct: a class declares its fields once, and the dtype follows from it. A bundle is a named tuple of
arrays that kernels pass as one pointer; Numba would pass a hundred separate numbers, which is slow to compile.
"""

import functools
import inspect
from collections.abc import Iterable
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Generic, Self, TypeVar, cast, overload

import numba
import numpy as np
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import NativeValue, lower_getattr_generic, models, register_model, typeof_impl, unbox
from numpy.typing import NDArray

# A field is one of these, another record, or an array such as `Annotated[Array, Int32, 4, 16]`.
Bool = Annotated[bool, np.bool_]
Int32 = Annotated[int, np.int32]
Int64 = Annotated[int, np.int64]
UInt16 = Annotated[int, np.uint16]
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
        return cast(Any, np.zeros(count, cls.dtype))

    @classmethod
    def table(cls, records: Iterable[Self | tuple[Any, ...]]) -> "Table[Self]":
        return cast(Any, np.array(list(records), cls.dtype))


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


def type_of(value: Any) -> Any:
    """`numba.typeof`, which for an array would first import `numpy.ma`."""
    if type(value) is not np.ndarray:
        return numba.typeof(value)
    layout = "C" if value.flags.c_contiguous else "F" if value.flags.f_contiguous else "A"
    return _array_type(value.dtype, value.ndim, layout, not value.flags.writeable)


@functools.cache  # It also keeps the type alive, which Numba's dispatcher relies on.
def _array_type(dtype: np.dtype[Any], dimensions: int, layout: str, is_read_only: bool) -> Any:
    return numba.types.Array(numba.from_dtype(dtype), dimensions, layout, readonly=is_read_only)


Bundle = TypeVar("Bundle", bound=type)


def bundle(kind: Bundle) -> Bundle:
    """Mark a named tuple as a bundle. A kernel can read its fields by name, but cannot index, unpack or make one."""
    known: dict[tuple[Any, ...], _BundleType] = {}  # Describing an array of records takes Numba milliseconds.

    @typeof_impl.register(kind)
    def _(arrays: Any, context: Any) -> _BundleType:
        key = tuple((array.dtype, array.ndim, array.flags.c_contiguous, array.flags.writeable) for array in arrays)
        if key not in known:
            known[key] = _BundleType(
                kind.__name__, arrays._fields, numba.types.Tuple([type_of(array) for array in arrays])
            )
        return known[key]

    return kind


class _BundleType(numba.types.Type):
    def __init__(self, name: str, fields: tuple[str, ...], contents: Any) -> None:
        self.fields, self.contents = fields, contents
        super().__init__(f"{name}{fields}{contents}")
        self._short_name = name

    @property
    def mangling_args(self) -> tuple[str, tuple[()]]:
        return self._short_name, ()


@register_model(_BundleType)
class _BundleModel(models.PrimitiveModel):
    def __init__(self, manager: Any, type: _BundleType) -> None:
        super().__init__(manager, type, cgutils.voidptr_t)  # Its true type would fill pages of LLVM text.


def _field_at(builder: Any, type: _BundleType, pointer: Any, number: int) -> Any:
    """Numba describes an array by five words, and two for each dimension."""
    words = sum(5 + 2 * array.ndim for array in type.contents.types[:number])
    return builder.gep(pointer, [cgutils.intp_t(8 * words)], inbounds=True)


@unbox(_BundleType)
def _unbox(type: _BundleType, value: Any, call: Any) -> Any:
    """The arrays have been checked in finding the type."""
    memory = cgutils.alloca_once(call.builder, call.context.get_value_type(type.contents))
    pointer = call.builder.bitcast(memory, cgutils.voidptr_t)
    for number in range(len(type.fields)):
        array = call.pyapi.tuple_getitem(value, number)
        call.pyapi.numba_array_adaptor(array, _field_at(call.builder, type, pointer, number))
    return NativeValue(pointer)


@infer_getattr
class _Fields(AttributeTemplate):
    key = _BundleType

    def generic_resolve(self, type: _BundleType, name: str) -> Any:
        return type.contents[type.fields.index(name)] if name in type.fields else None


@lower_getattr_generic(_BundleType)
def _read_field(context: Any, builder: Any, type: _BundleType, pointer: Any, name: str) -> Any:
    number = type.fields.index(name)
    struct = context.get_value_type(type.contents[number])
    field = builder.load(builder.bitcast(_field_at(builder, type, pointer, number), struct.as_pointer()))
    field.set_metadata("invariant.load", builder.module.add_metadata([]))  # It may stay in a register across stores.
    return field
