"""Named tuples of arrays that kernels pass to each other as one pointer.

Numba would pass a frame's arrays as a hundred separate numbers, which is slow to call and slower to compile. In a
kernel, a bundle's fields can be read by name; it cannot be indexed, unpacked or made.
"""

from typing import Any, TypeVar

import numba
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import NativeValue, lower_getattr_generic, models, register_model, typeof_impl, unbox

Bundle = TypeVar("Bundle", bound=type)


def bundle(kind: Bundle) -> Bundle:
    """Mark a named tuple as a bundle."""
    known: dict[tuple[Any, ...], _BundleType] = {}  # Describing an array of records takes Numba milliseconds.

    @typeof_impl.register(kind)
    def _(arrays: Any, context: Any) -> _BundleType:
        key = tuple((array.dtype, array.ndim, array.flags.c_contiguous, array.flags.writeable) for array in arrays)
        if key not in known:
            known[key] = _BundleType(kind.__name__, arrays._fields, numba.typeof(tuple(arrays)))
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
        super().__init__(manager, type, manager.lookup(type.contents).get_value_type().as_pointer())


@unbox(_BundleType)
def _unbox(type: _BundleType, value: Any, call: Any) -> Any:
    contents = call.unbox(type.contents, value)
    pointer = cgutils.alloca_once_value(call.builder, contents.value)
    return NativeValue(pointer, is_error=contents.is_error, cleanup=contents.cleanup)


@infer_getattr
class _Fields(AttributeTemplate):
    key = _BundleType

    def generic_resolve(self, type: _BundleType, name: str) -> Any:
        return type.contents[type.fields.index(name)] if name in type.fields else None


@lower_getattr_generic(_BundleType)
def _read_field(context: Any, builder: Any, type: _BundleType, pointer: Any, name: str) -> Any:
    field = builder.load(cgutils.gep_inbounds(builder, pointer, 0, type.fields.index(name)))
    field.set_metadata("invariant.load", builder.module.add_metadata([]))  # It may stay in a register across stores.
    return field
